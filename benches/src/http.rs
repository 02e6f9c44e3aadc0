//! Checks over HTTP under wrk: on a quiet server, and beside a runaway query and steady writes.

use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use serde_json::json;

use crate::checks::Question;
use crate::fixture::Fixture;
use crate::issuer::{self, AUDIENCE, ISSUER};
use crate::process::{rolegraph, run};
use crate::report::{Report, rounded};
use crate::server::Server;
use crate::timing::median_round;

/// Sends the bodies in a file by turns, and ends with a line of figures.
const SCRIPT: &str = r#"
local requests, turn = {}, 0
function init(arguments)
  if not arguments[1] then requests[1] = wrk.format() return end
  for body in io.lines(arguments[1]) do requests[#requests + 1] = wrk.format("POST", nil, nil, body) end
end
function request() turn = turn % #requests + 1 return requests[turn] end
function done(summary, latency)
  local e = summary.errors
  print("figures", summary.requests * 1e6 / summary.duration, latency:percentile(50),
    latency:percentile(99), e.connect + e.read + e.write + e.status + e.timeout)
end
"#;
/// A sorted cross product, which runs until a limit stops it.
const RUNAWAY: &str = "/sparql?query=SELECT*%7B?a%20?b%20?c.?d%20?e%20?f%7DORDER%20BY%20?c%20?f";
const BETWEEN_WRITES: Duration = Duration::from_millis(20);

/// An application that asks about other users. It is no administrator.
const CALLER: &str = "sample.gateway";

fn caller() -> serde_json::Value {
    let rule =
        json!({"name": "Ask", "effect": "Allow", "resources": ["user"], "operations": ["Read"]});
    json!({
        "users": [{"name": CALLER, "email": "sample.gateway@example.com", "isBot": true}],
        "roles": [{"name": "Gateway", "users": [CALLER], "rules": [rule]}],
    })
}

struct Load {
    rate: f64,
    summary: String,
}

pub fn measure(fixture: &Fixture, report: &mut Report) -> Result<()> {
    let store = fixture.copy()?;
    std::fs::write(fixture.path("caller.json"), caller().to_string())?;
    run(rolegraph(&store)?.arg("import").arg(fixture.path("caller.json")))?;
    let token =
        rolegraph(&store)?.args(["token", "create", CALLER]).stdout(Stdio::piped()).output()?;
    let token = String::from_utf8(token.stdout)?.trim().to_owned();
    let (keys, jwt) = issuer::keys_and_jwt(CALLER)?;
    let [keys_file, log] =
        ["keys.json", "decisions.log"].map(|it| fixture.path(it).display().to_string());
    std::fs::write(&keys_file, keys)?;
    let jwt_options = ["--jwks", &keys_file, "--jwt-issuer", ISSUER, "--jwt-audience", AUDIENCE];
    let server = Server::start_with(&store, &jwt_options)?;
    let logging = Server::start_with(&store, &["--decision-log", &log])?;
    let body = |it: &Question| {
        let resource = json!({"type": it.resource_type, "name": it.name});
        format!("{}\n", json!({"user": it.user, "operation": it.operation, "resource": resource}))
    };
    let bodies: String = Question::many(&fixture.organisation, 100_000).iter().map(body).collect();
    std::fs::write(fixture.path("bodies"), bodies)?;
    std::fs::write(fixture.path("wrk.lua"), SCRIPT)?;
    let wrk = |server: &Server, token: &str, path: &str, has_bodies: bool| -> Result<Load> {
        let mut wrk = Command::new("wrk");
        wrk.args(["-t1", "-c16", "-d3s", "-H", &format!("Authorization: Bearer {token}")]);
        wrk.args(["-H", "Content-Type: application/json", "-s"]).arg(fixture.path("wrk.lua"));
        wrk.arg(format!("http://{}{path}", server.address))
            .args(has_bodies.then(|| fixture.path("bodies")));
        load(&String::from_utf8(wrk.output().context("cannot run wrk")?.stdout)?)
    };
    let checks =
        |server: &Server, token: &str| wrk(server, token, "/api/v1/permissions/check", true);
    for (title, server, token) in [
        ("a user's token", &server, &token),
        ("a JWT", &server, &jwt),
        ("a token and the decision log", &logging, &token),
    ] {
        let round = || Ok((wrk(server, token, "/healthz", false)?, checks(server, token)?));
        let (health, quiet) = median_round(round, |(health, checks)| checks.rate / health.rate)?;
        let share = 100.0 * quiet.rate / health.rate;
        report.add(
            &format!("Checks a second with {title} / `/healthz`"),
            format!("{:.0} / {:.0} = {share:.0}%; {}", quiet.rate, health.rate, quiet.summary),
        );
    }
    drop(logging);

    let is_over = AtomicBool::new(false);
    let busy = std::thread::scope(|scope| {
        let runaway = scope.spawn(|| {
            while !is_over.load(Ordering::Relaxed) {
                let refusal = server.get(RUNAWAY).err().context("the runaway query ended")?;
                ensure!(refusal.to_string().contains("--max-sparql"), "{refusal}");
            }
            Ok(())
        });
        let writer = scope.spawn(|| {
            for turn in (0..).take_while(|_| !is_over.load(Ordering::Relaxed)) {
                let roles = [format!("role{}", turn % 2)];
                server.send("PUT", "/api/v1/users", &json!({"name": "user1", "roles": roles}))?;
                std::thread::sleep(BETWEEN_WRITES);
            }
            Ok(())
        });
        let busy = checks(&server, &token);
        is_over.store(true, Ordering::Relaxed);
        [runaway, writer].into_iter().try_for_each(|it| it.join().expect("no panic")).and(busy)
    })?;
    report.add("During a runaway query and writes", busy.summary);
    Ok(())
}

fn load(output: &str) -> Result<Load> {
    let line =
        output.lines().find_map(|line| line.strip_prefix("figures")).context("wrk failed")?;
    let figures: Vec<f64> = line.split_whitespace().map(str::parse).collect::<Result<_, _>>()?;
    let [rate, p50, p99, failed] = figures[..] else { anyhow::bail!("wrk printed {line}") };
    let [p50, p99] = [p50, p99].map(|micros| rounded(Duration::from_secs_f64(micros / 1e6)));
    Ok(Load { rate, summary: format!("p50 {p50}, p99 {p99}, {failed} failed") })
}

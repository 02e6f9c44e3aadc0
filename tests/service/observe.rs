//! Request ids, the log, the decision log and metrics.

use std::fs;
use std::io::{BufRead, BufReader};

use serde_json::{Value, json};

use crate::support::{Sandbox, Server, TOKEN, assert_contains, turtle};

const CHECK: &str = "/api/v1/permissions/check";

fn question(user: &str) -> Value {
    json!({"user": user, "operation": "Read", "resource": {"type": "table"}})
}

fn json_lines(text: &str) -> Vec<Value> {
    text.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

fn id_given_for(server: &Server, sent: &str) -> String {
    let reply = server.anonymous("GET", "/nowhere").header("X-Request-ID", sent).send();
    reply.header("X-Request-ID").unwrap().to_owned()
}

#[test]
fn a_request_keeps_a_sane_id_and_otherwise_gets_a_new_one() {
    let sandbox = Sandbox::new();
    let server = sandbox.serve(&[]);
    assert_eq!(id_given_for(&server, "Root=1-5759e988"), "Root=1-5759e988");
    let mut made: Vec<_> =
        ["", "a\tb", &"x".repeat(201)].map(|id| id_given_for(&server, id)).into();
    made.push(server.get("/healthz").send().header("X-Request-ID").unwrap().to_owned());
    made.sort();
    made.dedup();
    assert_eq!(made.iter().map(String::len).collect::<Vec<_>>(), [32; 4]);
}

#[test]
fn the_access_log_names_the_request_and_holds_no_secret() {
    let sandbox = Sandbox::new();
    let server = sandbox.serve(&["--access-log"]);
    server.anonymous("GET", "/sparql?access_token=hush").token("hush").send();
    server.query("ASK { ?s ?p 'hush' }").header("X-Request-ID", "last-one").send().ok();
    let lines = server.log_until("last-one").join("\n");
    assert_contains(&lines, "status=401");
    assert_contains(&lines, r#"request_id="last-one" method="GET" path="/sparql" status=200"#);
    assert_contains(&lines, r#"caller="admin""#);
    assert!(!lines.contains("hush") && !lines.contains(TOKEN), "{lines}");
}

#[test]
fn the_log_can_be_json() {
    let sandbox = Sandbox::new();
    let server = sandbox.serve(&["--log-format", "json", "--access-log"]);
    server.get("/readyz").header("X-Request-ID", "say \"hi\"").send().ok();
    let line = &json_lines(&server.log_until("readyz").join("\n"))[0];
    assert_eq!(
        ["level", "request_id", "method", "path", "status"].map(|key| &line[key]),
        [&json!("INFO"), &json!("say \"hi\""), &json!("GET"), &json!("/readyz"), &json!(200)]
    );
}

#[test]
fn the_decision_log_has_a_line_for_each_decision_given() {
    let sandbox = Sandbox::with_small_organisation();
    let server = sandbox.serve(&["--decision-log", "decisions"]);
    let resource = json!({"type": "table", "name": "a\nb", "tags": ["PII"]});
    let one = json!({"user": "ada", "operation": "Read", "resource": resource, "explain": true});
    server.post(CHECK, "application/json", one.to_string()).header("X-Request-ID", "r").send().ok();
    server.post_json(CHECK, &json!([question("bob"), question(&"é".repeat(600))])).ok();
    server.post_json(CHECK, &json!([question("refused"), {}])).fails_with(400, "question [1]");
    let mut asked = json!({
        "subject": {"type": "user", "id": "ada"},
        "action": {"name": "Read"},
        "resource": {"type": "table", "id": "t"},
    });
    server.post_json("/access/v1/evaluation", &asked).ok();
    asked["evaluations"] = json!([
        {"context": {"explain": true}},
        {"action": {"name": "Juggle"}},
        {"subject": {"type": "group", "id": "ada"}},
    ]);
    server.post_json("/access/v1/evaluations", &asked).ok();

    let mut lines = json_lines(&fs::read_to_string(sandbox.path("decisions")).unwrap());
    let time = lines[0].as_object_mut().unwrap().remove("time").unwrap();
    time.as_str().unwrap().parse::<jiff::Timestamp>().unwrap();
    let first = json!({
        "requestId": "r", "caller": "admin", "user": "ada", "operation": "Read",
        "resource": {"type": "table", "name": "a\nb", "stated": ["tags"]},
        "access": "allow", "revision": 1,
    });
    assert_eq!(lines[0], first);
    let rest = lines[1..].iter().map(|line| json!([line["user"], line["access"]]));
    let expected = json!([
        ["bob", "notAllow"],
        ["é".repeat(512) + "…", "notAllow"],
        ["ada", "allow"],
        ["ada", "allow"],
        ["ada", "notAllow"],
        [null, "notAllow"],
    ]);
    assert_eq!(rest.collect::<Value>(), expected);
}

#[test]
fn the_decision_log_can_go_to_standard_output() {
    let sandbox = Sandbox::with_small_organisation();
    let mut server = sandbox.serve(&["--decision-log", "-"]);
    server.post_json(CHECK, &question("ada")).ok();
    let line = BufReader::new(server.take_stdout()).lines().next().unwrap().unwrap();
    assert_eq!(json_lines(&line)[0]["access"], "allow");
}

#[test]
fn a_decision_that_cannot_be_logged_is_withheld() {
    let sandbox = Sandbox::with_small_organisation();
    let options = ["--decision-log", "logs/decisions"];
    let start = sandbox.run(&[&["serve", "--listen", "127.0.0.1:0"], &options[..]].concat());
    start.fails_with("cannot write the decision log logs/decisions");

    fs::create_dir(sandbox.path("logs")).unwrap();
    let server = sandbox.serve(&options);
    server.get("/readyz").send().ok();
    fs::rename(sandbox.path("logs"), sandbox.path("rotated")).unwrap();
    let reply = server.post_json(CHECK, &question("ada")).fails_with(503, "decision log");
    assert!(!reply.body.contains("logs/"), "{reply:#?}");
    let logged = server.log_until(reply.header("X-Request-ID").unwrap()).join("\n");
    assert_contains(&logged, "logs/decisions");
    assert!(!logged.contains("readyz"), "only failures are logged by default: {logged}");

    fs::create_dir(sandbox.path("logs")).unwrap();
    server.post_json(CHECK, &question("ada")).ok();
    assert_eq!(json_lines(&fs::read_to_string(sandbox.path("logs/decisions")).unwrap()).len(), 1);
}

#[test]
fn metrics_count_requests_decisions_and_entities() {
    let sandbox = Sandbox::with_small_organisation();
    let server = sandbox.serve(&[]);
    let shows = |samples: &[&str]| {
        let text = server.get("/metrics").send().ok().body;
        samples
            .iter()
            .for_each(|sample| assert_contains(&text, &format!("\nrolegraph_{sample}\n")));
    };
    server.post_json(CHECK, &json!(["ada", "ada", "bob"].map(question))).ok();
    for path in ["/api/v1/queries/a", "/api/v1/queries/b", "/nowhere"] {
        assert_eq!(server.get(path).send().status, 404);
    }
    let route = r#"route="/api/v1/queries/{name}",method="GET""#;
    shows(&[
        &format!("http_requests_total{{{route},status=\"404\"}} 2"),
        &format!("http_request_duration_seconds_bucket{{{route},le=\"+Inf\"}} 2"),
        &format!("http_request_duration_seconds_count{{{route}}} 2"),
        r#"http_requests_total{route="unmatched",method="any",status="404"} 1"#,
        r#"decisions_total{access="allow"} 2"#,
        r#"decisions_total{access="notAllow"} 1"#,
        r#"decisions_total{access="deny"} 0"#,
        r#"entities{kind="user"} 2"#,
        "revision 1",
    ]);
    sandbox.import(&turtle(r#":cy a om:User ; om:userName "cy" ."#)).succeeds();
    shows(&[r#"entities{kind="user"} 3"#, "revision 2"]);
}

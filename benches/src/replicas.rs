//! How soon a revocation on one replica holds on another, through PostgreSQL on loopback.

use std::time::Instant;

use anyhow::{Result, ensure};
use serde_json::json;

use crate::fixture::Fixture;
use crate::postgres::Postgres;
use crate::process::{rolegraph, run};
use crate::report::{Report, rounded};
use crate::server::Server;
use crate::timing::percentile;

const REVOCATIONS: usize = 500;
const ROLE: &str = "Revocable";
/// No generated rule covers it, so the role alone decides.
const OPERATION: &str = "Impersonate";

/// Both times end with the first refusal from the other replica, so they include a check.
pub fn measure(fixture: &Fixture, report: &mut Report) -> Result<()> {
    let postgres = Postgres::start()?;
    let url = postgres.url()?;
    run(rolegraph(url.as_ref())?.arg("restore").arg(fixture.store()))?;
    let (writer, reader) = (Server::start(&url)?, Server::start(&url)?);
    let rule =
        json!({"name": ROLE, "resources": ["user"], "operations": [OPERATION], "effect": "Allow"});
    writer.send("POST", "/api/v1/roles", &json!({"name": ROLE, "rules": [rule]}))?;

    let users = fixture.organisation.users.iter().enumerate().filter(|(_, user)| !user.is_admin);
    let (mut from_sending, mut from_answer) = (Vec::new(), Vec::new());
    for (position, user) in users.cycle().take(REVOCATIONS) {
        let name = format!("user{position}");
        let held: Vec<String> = user.roles.iter().map(|role| format!("role{role}")).collect();
        let assign = |roles: &[String]| {
            writer.send("PUT", "/api/v1/users", &json!({"name": name, "roles": roles}))
        };
        assign(&[&held[..], &[ROLE.to_owned()]].concat())?;
        await_answer(&reader, &name, true)?;
        let sent = Instant::now();
        assign(&held)?;
        let answered = Instant::now();
        await_answer(&reader, &name, false)?;
        from_sending.push(sent.elapsed());
        from_answer.push(answered.elapsed());
    }
    for (since, mut times) in [("being sent", from_sending), ("its answer", from_answer)] {
        let [p50, p99] = [50, 99].map(|percent| rounded(percentile(&mut times, percent)));
        let measure = format!("A revocation holds on another replica, after {since}");
        report.add(&measure, format!("p50 {p50}, p99 {p99}"));
    }
    Ok(())
}

/// Checks without a pause, and without `X-Min-Revision`.
fn await_answer(server: &Server, user: &str, allowed: bool) -> Result<()> {
    let question = json!({"user": user, "operation": OPERATION, "resource": {"type": "user"}});
    let start = Instant::now();
    while server.send("POST", "/api/v1/permissions/check", &question)?["allowed"] != allowed {
        ensure!(start.elapsed().as_secs() < 60, "a write to {user} never reached the replica");
    }
    Ok(())
}

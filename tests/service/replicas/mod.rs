//! Several servers, and every command, on a real PostgreSQL.

pub mod cluster;
mod commands;
mod connection;
mod consistency;
mod failover;
mod failures;
mod guardrails;
mod logins;
mod pooler;

use std::time::{Duration, Instant};

use serde_json::json;

use crate::support::{Reply, Request, Server};

/// The limit is only there so that a broken server fails its test instead of hanging it.
#[track_caller]
fn eventually(what: &str, mut holds: impl FnMut() -> bool) {
    let start = Instant::now();
    while !holds() {
        assert!(start.elapsed() < Duration::from_secs(120), "never happened: {what}");
        std::thread::sleep(Duration::from_millis(10));
    }
}

fn create_team(server: &Server, name: &str) -> Request {
    server.post("/api/v1/teams", "application/json", json!({"name": name}).to_string())
}

/// Gives ada the role Reader of the small organisation, or takes it away.
fn set_reader(server: &Server, holds: bool) -> Reply {
    let roles: &[&str] = if holds { &["Reader"] } else { &[] };
    let body = json!({"name": "ada", "roles": roles}).to_string();
    server.request("PUT", "/api/v1/users").body(body).send()
}

/// Asks what the role Reader decides.
fn may_ada_read(server: &Server) -> Request {
    let question = json!({"user": "ada", "operation": "Read", "resource": {"type": "table"}});
    server.post("/api/v1/permissions/check", "application/json", question.to_string())
}

#[track_caller]
fn is_allowed(check: Request) -> bool {
    check.send().ok().json()["allowed"].as_bool().unwrap()
}

/// The status of a request that any valid token of ada's may make.
fn status_with(server: &Server, token: &str) -> u16 {
    let own = server.anonymous("GET", "/api/v1/permissions?user=ada&type=table");
    own.token(token.trim()).send().status
}

fn no_earlier_than(revision: u64, request: Request) -> Request {
    request.header("X-Min-Revision", &revision.to_string())
}

#[track_caller]
fn canonical_export(server: &Server, revision: u64) -> String {
    no_earlier_than(revision, server.get("/api/v1/export?canonical=true")).send().ok().body
}

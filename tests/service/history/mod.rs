//! Reading the past, the log, revert, compaction and watch.

mod compact;
mod definitions;
mod log;
mod past;
mod revert;
mod watch;

use serde_json::{Value, json};

use crate::support::{Reply, Sandbox, Server, turtle};

/// Lets ada read the whole graph.
const AUDITOR: &str = r#"
    :auditor a om:Role ; om:roleName "Auditor" ; om:assignedToUser :ada ; om:hasRule :audit .
    :audit a om:AccessRule ; om:ruleName "Audit" ; om:ruleEffect om:Allow ;
        om:ruleResources "rdf" ; om:ruleOperations "ExecuteSparqlQuery" ."#;

#[track_caller]
fn import(sandbox: &Sandbox, statements: &str) {
    sandbox.import(&turtle(statements)).succeeds();
}

fn token_of(sandbox: &Sandbox, user: &str) -> String {
    sandbox.run(&["token", "create", user]).succeeds().trim().to_owned()
}

fn get(server: &Server, path: &str) -> Reply {
    server.get(&format!("/api/v1/{path}")).send()
}

/// Sets one field of the entity at `path`.
#[track_caller]
fn set(server: &Server, path: &str, field: &str, value: Value) {
    let patch = json!([{"op": "add", "path": format!("/{field}"), "value": value}]);
    let request = server.request("PATCH", &format!("/api/v1/{path}"));
    request.header("Content-Type", "application/json").body(patch.to_string()).send().ok();
}

#[track_caller]
fn erase(server: &Server, path: &str) {
    server.request("DELETE", &format!("/api/v1/{path}?hardDelete=true")).send().ok();
}

//! Writes that once left a wrong `allow` behind. Each is now applied safely, or refused.

mod copies;
mod deactivation;
mod identity;
mod migration;
mod restrictions;
mod unknowns;

use serde_json::{Value, json};

use crate::support::{Reply, Run, Sandbox, Server, turtle};

const FIRST_ID: &str = "11111111-1111-4111-8111-111111111111";
const SECOND_ID: &str = "22222222-2222-4222-8222-222222222222";

trait Document {
    fn to_text(&self) -> String;
}

impl Document for Value {
    fn to_text(&self) -> String {
        self.to_string()
    }
}

/// CSV if the first line is a header, and otherwise Turtle without its prefixes.
impl Document for &str {
    fn to_text(&self) -> String {
        let is_csv = self.lines().next().is_some_and(|line| !line.contains([':', '#']));
        let prefixes = "PREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#>
            PREFIX owl: <http://www.w3.org/2002/07/owl#>
            PREFIX sh: <http://www.w3.org/ns/shacl#>
            PREFIX skos: <http://www.w3.org/2004/02/skos/core#>\n";
        if is_csv { (*self).to_owned() } else { turtle(&format!("{prefixes}{self}")) }
    }
}

impl Sandbox {
    fn import_with(&self, options: &[&str], document: impl Document) -> Run {
        self.run_with_input(&[&["import", "-"], options].concat(), &document.to_text())
    }

    fn merge(&self, document: impl Document) -> Run {
        self.import_with(&[], document)
    }

    fn replace(&self, document: impl Document) -> Run {
        self.import_with(&["--replace"], document)
    }

    fn sync(&self, source: &str, document: impl Document) -> Run {
        self.import_with(&["--source", source], document)
    }

    /// The answer to `Read` on the table `cards`, or on any table if that is not stored.
    fn check_read(&self, user: &str) -> String {
        self.run(&["check", user, "Read", "table", "cards"]).stdout.trim().to_owned()
    }

    fn get_head_revision(&self) -> u64 {
        let log: Value = self.run(&["log", "--json"]).succeeds().parse().unwrap();
        log[0]["revision"].as_u64().unwrap()
    }
}

impl Server {
    fn put_json(&self, path: &str, body: Value) -> Reply {
        let request = self.request("PUT", path).header("Content-Type", "application/json");
        request.body(body.to_string()).send()
    }

    fn delete_user(&self, name_and_query: &str) -> Reply {
        self.request("DELETE", &format!("/api/v1/users/name/{name_and_query}")).send()
    }

    fn accepts_token(&self, token: &str) -> bool {
        self.anonymous("GET", "/api/v1/users").token(token.trim()).send().status != 401
    }
}

fn build_rule(effect: &str) -> Value {
    json!({"name": effect, "effect": effect, "resources": ["table"], "operations": ["Read"]})
}

fn build_deny(condition: &str) -> Value {
    let mut rule = build_rule("Deny");
    rule["condition"] = condition.into();
    rule
}

/// A store in which the team Staff has the role Reader, and nobody has the role Barred.
fn create_store() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.merge(build_roles()).succeeds();
    sandbox
}

fn build_roles() -> Value {
    json!({
        "teams": [{"name": "Staff"}],
        "roles": [
            {"name": "Reader", "teams": ["Staff"], "rules": [build_rule("Allow")]},
            {"name": "Barred", "rules": [build_rule("Deny")]},
        ],
    })
}

/// A list of users that is never empty.
fn build_directory(users: &[Value]) -> Value {
    let users = [users, &[json!({"name": "sample.other"})]].concat();
    json!({"users": users})
}

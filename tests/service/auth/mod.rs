//! Who may call: tokens, JWTs, and what each caller may read and write.

mod fields;
mod issuer;
mod jwt;
mod reading;
mod table;
mod token_types;
mod tokens;

use serde_json::{Value, json};

use crate::support::{Reply, Request, Sandbox, Server};

/// Requests that carry one token.
struct Client<'a> {
    server: &'a Server,
    token: String,
}

impl<'a> Client<'a> {
    fn of(user: &str, sandbox: &Sandbox, server: &'a Server) -> Self {
        Self { server, token: create_token(sandbox, &[user]) }
    }

    fn request(&self, method: &str, path: &str) -> Request {
        self.server.anonymous(method, path).token(&self.token)
    }

    fn get(&self, path: &str) -> Reply {
        self.request("GET", path).send()
    }

    fn send(&self, method: &str, path: &str, content_type: &str, body: impl ToString) -> Reply {
        self.request(method, path)
            .header("Content-Type", content_type)
            .body(body.to_string())
            .send()
    }

    fn post(&self, path: &str, body: &Value) -> Reply {
        self.send("POST", path, "application/json", body)
    }
}

#[track_caller]
fn create_token(sandbox: &Sandbox, arguments: &[&str]) -> String {
    let printed = sandbox.run(&[&["token", "create"], arguments].concat()).succeeds();
    printed.strip_suffix('\n').unwrap().to_owned()
}

/// Asks about a user, which that user always may.
fn ask_about(user: &str, server: &Server, token: &str) -> Reply {
    let question = json!({"user": user, "operation": "Read", "resource": {"type": "table"}});
    Client { server, token: token.to_owned() }.post("/api/v1/permissions/check", &question)
}

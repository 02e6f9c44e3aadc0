//! The REST API of the five kinds of entity.

mod deleting;
mod linked_data;
pub mod racing;
mod reading;
mod rights;
mod versions;
mod writing;

use serde_json::{Value, json};

use crate::support::{Reply, Request, Sandbox, Server};

/// A server, whose paths are given from `/api/v1/`.
struct Api {
    server: Server,
    sandbox: Sandbox,
}

impl Api {
    /// It holds ada, bob and the role Reader, which lets ada read tables.
    fn new() -> Self {
        Self::serving(Sandbox::with_small_organisation())
    }

    fn serving(sandbox: Sandbox) -> Self {
        Self { server: sandbox.serve(&[]), sandbox }
    }

    fn restarted(self) -> Self {
        drop(self.server);
        Self::serving(self.sandbox)
    }

    fn request(&self, method: &str, path: &str) -> Request {
        self.server.request(method, &format!("/api/v1/{path}"))
    }

    fn with_body(&self, method: &str, path: &str, body: &Value) -> Request {
        let json =
            if method == "PATCH" { "application/json-patch+json" } else { "application/json" };
        self.request(method, path).header("Content-Type", json).body(body.to_string())
    }

    fn send(&self, method: &str, path: &str, body: Value) -> Reply {
        self.with_body(method, path, &body).send()
    }

    fn get(&self, path: &str) -> Reply {
        self.request("GET", path).send()
    }

    #[track_caller]
    fn read(&self, path: &str) -> Value {
        self.get(path).ok().json()
    }

    fn delete(&self, path: &str) -> Reply {
        self.request("DELETE", path).send()
    }

    /// Gives the new entity's path.
    #[track_caller]
    fn create(&self, collection: &str, body: Value) -> String {
        let reply = self.send("POST", collection, body);
        assert_eq!(reply.status, 201, "{reply:#?}");
        format!("{collection}/{}", reply.json()["id"].as_str().unwrap())
    }

    #[track_caller]
    fn path_of(&self, collection: &str, name: &str) -> String {
        let entity = self.read(&format!("{collection}/name/{name}"));
        format!("{collection}/{}", entity["id"].as_str().unwrap())
    }

    /// A patch of one `add`, which also replaces.
    fn set(&self, path: &str, pointer: &str, value: Value) -> Reply {
        self.send("PATCH", path, json!([{"op": "add", "path": pointer, "value": value}]))
    }

    #[track_caller]
    fn may_read_tables(&self, user: &str) -> bool {
        let question = json!({"user": user, "operation": "Read", "resource": {"type": "table"}});
        self.send("POST", "permissions/check", question).ok().json()["allowed"] == true
    }
}

fn id(path: &str) -> &str {
    path.rsplit('/').next().unwrap()
}

#[track_caller]
fn names(list: &Value) -> Vec<&str> {
    list.as_array().unwrap().iter().map(|item| item["name"].as_str().unwrap()).collect()
}

fn rule(name: &str, effect: &str) -> Value {
    json!({"name": name, "resources": ["table"], "operations": ["Read"], "effect": effect})
}

/// Gives every writable field of every kind a value.
fn fill(api: &Api) {
    let with_common = |mut own: Value| {
        let common = json!({
            "displayName": "Shown", "description": "Said", "owners": ["bob"], "tags": ["B", "A"],
            "domains": ["Sales"], "extension": {"z": [1.5, null], "a": {"b": "é"}},
        });
        own.as_object_mut().unwrap().extend(common.as_object().unwrap().clone());
        own
    };
    let mut guarded = rule("guarded", "Deny");
    guarded["condition"] = json!("!isOwner()");
    api.create("teams", json!({"name": "Top", "defaultRoles": ["DataConsumer"]}));
    api.create("teams", json!({"name": "Low"}));
    let entities = json!([
        ["policies", {"name": "Full", "rules": [guarded], "enabled": false}],
        ["roles", {"name": "Full", "policies": ["Full"], "rules": [rule("r", "Allow")],
            "users": ["ada"], "teams": ["Low"], "disabled": true}],
        ["teams", {"name": "Full", "teamType": "Division", "parents": ["Top"], "children": ["Low"],
            "policies": ["Full"], "users": ["ada"], "defaultRoles": ["Reader"]}],
        ["users", {"name": "Full", "email": "full@example.com", "externalId": "x-1",
            "isAdmin": true, "teams": ["Low"], "roles": ["Full"]}],
        ["assets", {"resourceType": "table", "fullyQualifiedName": "shop.a/b", "createdBy": "ada",
            "reviewers": ["Top"], "assignees": ["ada"], "certification": "Gold",
            "serviceName": "shop", "serviceType": "Postgres", "serviceTags": ["Live"]}],
    ]);
    for entity in entities.as_array().unwrap() {
        api.create(entity[0].as_str().unwrap(), with_common(entity[1].clone()));
    }
}

const COLLECTIONS: [&str; 5] = ["roles", "policies", "users", "teams", "assets"];

//! Walks every route in the OpenAPI document, so that a new one is guarded or fails here.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpStream;

use serde_json::{Value, json};

use crate::support::{Reply, Request, Sandbox, Server, TOKEN, assert_contains, turtle};

const OPEN: [&str; 9] = [
    "GET /.well-known/authzen-configuration",
    "GET /context/role.jsonld",
    "GET /healthz",
    "GET /mappings",
    "GET /mappings/{name}",
    "GET /ontology",
    "GET /openapi.json",
    "GET /readyz",
    "GET /shapes",
];

/// These answer anybody who has a token, with the entities that they may read.
const FILTERED: [&str; 5] = [
    "GET /api/v1/assets",
    "GET /api/v1/policies",
    "GET /api/v1/roles",
    "GET /api/v1/teams",
    "GET /api/v1/users",
];

/// These take a body and write nothing. Every other route but `GET` counts as a write.
const READ_ONLY_PREFIXES: [&str; 4] =
    ["/access/", "/api/v1/export", "/api/v1/permissions/check", "/api/v1/validate"];

/// One entity of each kind called `thing`, and a user who holds nothing.
const THINGS: &str = r#"
    :stranger a om:User ; om:userName "stranger" .
    :user a om:User ; om:userName "thing" ; om:email "thing@example.com" .
    :team a om:Team ; om:teamName "thing" .
    :role a om:Role ; om:roleName "thing" ; om:includesPolicy :policy .
    :policy a om:Policy ; om:policyName "thing" .
    :asset a om:DataAsset ; om:resourceType "table" ; om:fullyQualifiedName "thing" ."#;

struct Operation {
    method: String,
    path: String,
    described: Value,
}

impl Operation {
    fn all(server: &Server) -> Vec<Self> {
        let document = server.anonymous("GET", "/openapi.json").send().ok().json();
        let mut all = Vec::new();
        for (path, methods) in document["paths"].as_object().unwrap() {
            all.extend(methods.as_object().unwrap().iter().map(|(method, described)| Self {
                method: method.to_uppercase(),
                path: path.clone(),
                described: described.clone(),
            }));
        }
        all
    }

    fn name(&self) -> String {
        format!("{} {}", self.method, self.path)
    }

    /// The collection, in a path such as `/api/v1/roles/{id}`.
    fn collection(&self) -> &str {
        self.path.split('/').nth(3).unwrap_or_default()
    }

    /// The path and its required parameters, about the entity with this id.
    fn target(&self, id: &str) -> String {
        let (mut path, mut query) = (self.path.clone(), Vec::new());
        let parameters = self.described["parameters"].as_array().unwrap().iter();
        for parameter in parameters.filter(|parameter| parameter["required"] == true) {
            let name = parameter["name"].as_str().unwrap();
            let value = parameter["schema"]["enum"][0].as_str().unwrap_or(match name {
                "id" => id,
                "version" => "0.1",
                "operation" => "Read",
                "type" => "table",
                _ => "thing",
            });
            match parameter["in"].as_str() {
                Some("path") => path = path.replace(&format!("{{{name}}}"), value),
                _ => query.push(format!("{name}={value}")),
            }
        }
        if query.is_empty() { path } else { format!("{path}?{}", query.join("&")) }
    }

    /// A body that an administrator could send, with its media type.
    fn body(&self, id: &str) -> Option<(&'static str, String)> {
        self.described.get("requestBody")?;
        let new = match self.collection() {
            "assets" => json!({"resourceType": "table", "fullyQualifiedName": "new"}),
            "users" => json!({"name": "new", "email": "new@example.com"}),
            "teams" => json!({"name": "new"}),
            _ => json!({"name": "new", "rules": [
                {"name": "r", "effect": "Allow", "resources": ["all"], "operations": ["All"]},
            ]}),
        };
        let json = match self.path.rsplit('/').next().unwrap() {
            "sparql" => return Some(("application/sparql-query", "ASK {}".into())),
            "import" => return Some(("text/turtle", turtle(":a :b :c ."))),
            "check" => json!({"user": "thing", "operation": "Read", "resource": {"type": "table"}}),
            "restore" => json!({"id": id}),
            "bulk" => json!([new]),
            list if self.path.contains("{id}/") => json!({list: ["thing"]}),
            _ if self.method == "PATCH" => {
                json!([{"op": "add", "path": "/description", "value": "changed"}])
            }
            _ if self.path.starts_with("/access/") => json!({
                "subject": {"type": "user", "id": "thing"},
                "action": {"name": "Read"},
                "resource": {"type": "table", "id": "thing"},
            }),
            _ => new,
        };
        Some(("application/json", json.to_string()))
    }

    fn send(&self, server: &Server, token: &str, export: &Value) -> Reply {
        self.build_request(server, token, export).send()
    }

    fn build_request(&self, server: &Server, token: &str, export: &Value) -> Request {
        let mut entities = export[self.collection()].as_array().into_iter().flatten();
        let thing = entities.find(|entity| entity["fullyQualifiedName"] == "thing");
        let id = thing.and_then(|thing| thing["id"].as_str()).unwrap_or_default();
        let request = server.anonymous(&self.method, &self.target(id)).token(token);
        match self.body(id) {
            Some((media_type, body)) => request.header("Content-Type", media_type).body(body),
            None => request,
        }
    }
}

#[test]
fn every_route_needs_a_token_unless_it_is_listed_as_open() {
    let sandbox = Sandbox::new();
    let server = sandbox.serve(&[]);
    let (open, guarded): (Vec<_>, Vec<_>) =
        Operation::all(&server).into_iter().partition(|o| o.described["security"] == json!([]));
    let mut names: Vec<String> = open.iter().map(Operation::name).collect();
    names.sort();
    assert_eq!(names, OPEN);
    for operation in open {
        server.anonymous(&operation.method, &operation.target("org")).send().ok();
    }
    assert!(guarded.len() > FILTERED.len());
    for operation in guarded {
        for authorization in ["", "Authorization: Bearer wrong\r\n"] {
            // The body that is announced never comes, so a route that read it would not answer.
            let head = format!(
                "{} {} HTTP/1.1\r\nHost: test\r\nContent-Length: 9\r\n{authorization}\r\n",
                operation.method,
                operation.target("1"),
            );
            let mut stream = TcpStream::connect(&server.address).unwrap();
            stream.set_read_timeout(Some(std::time::Duration::from_secs(60))).unwrap();
            stream.write_all(head.as_bytes()).unwrap();
            let status = BufReader::new(stream).lines().next().unwrap().unwrap();
            assert_eq!(status, "HTTP/1.1 401 Unauthorized", "{head}");
        }
    }
}

#[test]
fn every_route_refuses_a_user_without_rights_or_shows_them_nothing() {
    let sandbox = Sandbox::new();
    sandbox.import(&turtle(THINGS)).succeeds();
    let token = sandbox.run(&["token", "create", "stranger"]).succeeds();
    let server = sandbox.serve(&[]);
    let export = server.get("/api/v1/export?format=json").send().ok();
    let mut unguarded = Vec::new();
    for operation in Operation::all(&server) {
        let (name, reply) =
            (operation.name(), operation.send(&server, token.trim(), &export.json()));
        if FILTERED.contains(&name.as_str()) {
            assert_contains(&server.get(&operation.path).send().ok().body, "thing");
            let page = reply.ok().json();
            assert_eq!(
                (&page["data"], &page["paging"]["total"]),
                (&json!([]), &json!(0)),
                "{name}"
            );
        } else if reply.status != 403 && !OPEN.contains(&name.as_str()) {
            unguarded.push(format!("{name}: {} {:.200}", reply.status, reply.body));
        }
    }
    assert!(unguarded.is_empty(), "{unguarded:#?}");
    assert_eq!(server.get("/readyz").send().revision(), export.revision());
}

#[test]
fn every_write_route_evaluates_and_documents_both_preconditions() {
    let sandbox = Sandbox::new();
    sandbox.import(&turtle(THINGS)).succeeds();
    sandbox.run_with_input(&["import", "--source=thing", "-"], "user\nsynced").succeeds();
    let server = sandbox.serve(&[]);
    let export = server.get("/api/v1/export?format=json").send().ok();
    let mut operations = Operation::all(&server);
    operations.retain(|operation| {
        let is_read_only = READ_ONLY_PREFIXES.iter().any(|path| operation.path.starts_with(path));
        operation.method != "GET" && !is_read_only
    });
    assert!(operations.len() > 40);
    for operation in operations {
        let name = operation.name();
        // Each request addresses a target that exists.
        let build_request = || match (operation.method.as_str(), operation.path.as_str()) {
            (_, "/sparql") => server.post("/sparql", "application/sparql-update", "CLEAR DEFAULT"),
            (method, "/graphs") => server.request(method, "/graphs?default").body(turtle(THINGS)),
            (method, path) if path.contains("{rev}") => {
                server.request(method, &path.replace("{rev}", "2"))
            }
            ("PUT", path) if path.ends_with(operation.collection()) => {
                let body = match operation.collection() {
                    "assets" => json!({"type": "table", "name": "thing"}),
                    _ => json!({"name": "thing"}),
                };
                server.request("PUT", path).body(body.to_string())
            }
            _ => operation.build_request(&server, TOKEN, &export.json()),
        };
        // The target of a POST to a collection is the new entity, which never exists.
        let is_create =
            operation.method == "POST" && FILTERED.contains(&&*format!("GET {}", operation.path));
        for (header, value) in [("If-Match", "\"stale\""), ("If-None-Match", "*")] {
            let parameters = operation.described["parameters"].as_array().unwrap();
            assert!(parameters.iter().any(|parameter| parameter["name"] == header), "{name}");
            assert!(operation.described["responses"]["412"].is_object(), "{name}");
            if header == "If-Match" || !is_create {
                let reply = build_request().header(header, value).send();
                assert_eq!(reply.status, 412, "{name} with {header}: {}", reply.body);
            }
        }
    }
    assert_eq!(server.get("/readyz").send().revision(), export.revision());
}

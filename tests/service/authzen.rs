//! The AuthZEN API, on the Todo example.

use serde_json::{Value, json};

use crate::support::{Reply, Sandbox, Server, assert_contains, shared, turtle};

const DISCOVERY: &str = "/.well-known/authzen-configuration";

fn todo_store() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.import(include_str!("../../examples/todo.ttl")).succeeds();
    sandbox
}

fn ask(server: &Server, endpoint: &str, body: &Value) -> Reply {
    server.post_json(&format!("/access/v1/{endpoint}"), body)
}

fn todo_of(owner: &str) -> Value {
    json!({"type": "todo", "id": "1", "properties": {"ownerID": owner, "title": "Sample"}})
}

/// The editor deletes their own todo, but for the member at `path`.
fn request_with(path: &str, value: Value) -> Value {
    let mut request = json!({
        "subject": {"type": "user", "id": "sample.editor"},
        "action": {"name": "can_delete_todo"},
        "resource": todo_of("sample.editor"),
    });
    *path.split('.').fold(&mut request, |member, key| &mut member[key]) = value;
    request
}

#[test]
fn the_interoperability_cases_pass() {
    let Some(folder) = shared("authzen") else { return };
    let read = |name| -> Value {
        serde_json::from_slice(&std::fs::read(folder.join(name)).unwrap()).unwrap()
    };
    let sandbox = todo_store();
    let mut users = String::new();
    for (number, user) in read("todo-users.json").as_array().unwrap().iter().enumerate() {
        let (email, id) = (&user["email"], &user["externalId"]);
        users += &format!(
            ":u{number} a om:User ; om:userName 'u{number}' ; om:email {email} ; om:externalId {id} ."
        );
        for role in user["roles"].as_array().unwrap().iter().map(|role| role.as_str().unwrap()) {
            users += &format!("<https://example.com/todo/{role}> om:assignedToUser :u{number} .");
        }
    }
    sandbox.import(&turtle(&users)).succeeds();
    let (server, cases, mut count) = (sandbox.serve(&[]), read("todo-decisions.json"), 0);
    for (endpoint, key) in [("evaluation", "decision"), ("evaluations", "evaluations")] {
        for case in cases[endpoint].as_array().unwrap() {
            let answer = ask(&server, endpoint, &case["request"]).ok().json();
            assert_eq!(answer, json!({key: case["expected"]}), "{case}");
            count += 1;
        }
    }
    assert_eq!(count, 43);
}

#[test]
fn an_evaluation_is_true_only_for_an_allow() {
    let sandbox = todo_store();
    let server = sandbox.serve(&[]);
    let both = |owners, id| json!({"owners": [owners], "ownerID": id});
    for (path, value, decision) in [
        ("unknownMember", json!(1), true),
        ("subject.type", json!("identity"), true),
        ("subject.type", json!("group"), false),
        ("subject.id", json!("sample.viewer"), false),
        ("subject.id", json!("nobody"), false),
        ("action.name", json!("can_fly"), false),
        ("resource", todo_of("sample.viewer"), false),
        ("resource.properties", Value::Null, false),
        ("resource.properties", both("sample.editor", "sample.viewer"), true),
        ("resource.properties", both("sample.viewer", "sample.editor"), true),
    ] {
        let request = request_with(path, value);
        for endpoint in ["evaluation", "evaluations"] {
            let answer = ask(&server, endpoint, &request).ok().json();
            assert_eq!(answer, json!({"decision": decision}), "{request}");
        }
    }
    let mut request = request_with("context.explain", true.into());
    let answer = ask(&server, "evaluation", &request).ok().json();
    assert_eq!(answer["context"]["rules"][0]["name"], "ChangeOwnTodos");
    request["action"]["name"] = "can_delete_tod".into();
    let answer = ask(&server, "evaluation", &request).ok().json();
    assert_contains(answer["context"]["reason"].as_str().unwrap(), "did you mean can_delete_todo?");
}

#[test]
fn a_batch_follows_its_semantic_and_its_defaults() {
    let sandbox = todo_store();
    let server = sandbox.serve(&[]);
    // The second resource replaces the default whole, so it has no owner.
    let items = json!([{}, {"resource": {"type": "todo", "id": "1"}}, {"action": {}}, 7, {}]);
    let mut request = request_with("evaluations", items);
    let mut under = |semantic: Value| {
        request["options"]["evaluations_semantic"] = semantic;
        ask(&server, "evaluations", &request)
    };
    for (semantic, expected) in [
        (Value::Null, vec![true, false, false, false, true]),
        (json!("execute_all"), vec![true, false, false, false, true]),
        (json!("deny_on_first_deny"), vec![true, false]),
        (json!("permit_on_first_permit"), vec![true]),
    ] {
        let answer = under(semantic).ok().json();
        let decisions = answer["evaluations"].as_array().unwrap().iter().map(|e| &e["decision"]);
        assert_eq!(decisions.cloned().collect::<Value>(), json!(expected));
    }
    assert_eq!(
        under(Value::Null).json()["evaluations"][2]["context"]["error"],
        json!({"status": 400, "message": "action.name is required"})
    );
    under(json!("first")).fails_with(400, "one of execute_all");
}

#[test]
fn malformed_requests_get_400_and_their_request_id() {
    let sandbox = todo_store();
    let server = sandbox.serve(&[]);
    for (path, value, cause) in [
        ("subject", Value::Null, "subject is required"),
        ("subject", json!("sample.editor"), "subject must be an object"),
        ("subject.id", Value::Null, "subject.id is required"),
        ("action.name", json!(7), "action.name must be a string"),
        ("resource.id", Value::Null, "resource.id is required"),
        ("resource.properties.tags", json!(7), "tags"),
        ("resource.properties.ownerID", json!(["a"]), "ownerID must be a string"),
    ] {
        ask(&server, "evaluation", &request_with(path, value)).fails_with(400, cause);
    }
    let good = request_with("context", json!({})).to_string();
    let endpoints = "evaluation evaluations search/subject search/resource search/action";
    for path in endpoints.split(' ').map(|endpoint| format!("/access/v1/{endpoint}")) {
        for (request, status) in [
            (server.post(&path, "application/json; charset=utf-8", &*good), 200),
            (server.post(&path, "text/plain", &*good), 400),
            (server.post(&path, "application/json", ""), 400),
            (server.post(&path, "application/json", "[]"), 400),
            (server.post(&path, "application/json", "{}"), 400),
            (server.anonymous("POST", &path), 401),
        ] {
            let reply = request.header("X-Request-ID", "r-1").send();
            assert_eq!(
                (reply.status, reply.header("X-Request-ID")),
                (status, Some("r-1")),
                "{path}"
            );
        }
    }
}

#[test]
fn searches_find_what_evaluations_allow() {
    let sandbox = todo_store();
    let assets = r#":mine a om:DataAsset ; om:resourceType "todo" ; om:fullyQualifiedName "mine" ;
            om:hasOwner <https://example.com/todo/sample-editor> .
        :other a om:DataAsset ; om:resourceType "todo" ; om:fullyQualifiedName "other" ."#;
    sandbox.import(&turtle(assets)).succeeds();
    let server = sandbox.serve(&[]);
    let results = |sought: &str, path, value| {
        let reply = ask(&server, &format!("search/{sought}"), &request_with(path, value));
        reply.ok().json()["results"].take()
    };
    assert_eq!(
        results("subject", "subject", json!({"type": "identity"})),
        json!([{"type": "identity", "id": "sample.editor"}])
    );
    assert_eq!(
        results("resource", "resource", json!({"type": "todo"})),
        json!([{"type": "todo", "id": "mine"}])
    );
    assert_eq!(
        results("action", "resource", todo_of("sample.viewer")),
        json!([{"name": "can_create_todo"}, {"name": "can_read_todos"}])
    );
    for sought in ["subject", "resource", "action"] {
        assert_eq!(results(sought, "subject.type", json!("group")), json!([]));
        assert_eq!(results(sought, "resource.type", json!("spaceship")), json!([]));
    }
    assert_eq!(results("subject", "action.name", json!("can_fly")), json!([]));
    assert_eq!(results("action", "subject.id", json!("nobody")), json!([]));
}

#[test]
fn search_pages_stay_on_their_revision() {
    let sandbox = todo_store();
    let server = sandbox.serve(&[]);
    let page = |operation: &str, page: Value| {
        let mut request = request_with("page", page);
        request["action"]["name"] = operation.into();
        ask(&server, "search/subject", &request)
    };
    let first = page("can_read_todos", json!({"limit": 1})).ok().json();
    assert_eq!(first["results"], json!([{"type": "user", "id": "sample.editor"}]));
    sandbox.import(&turtle(":a a om:User ; om:userName 'a' ; om:isAdmin true .")).succeeds();
    let token = &first["page"]["next_token"];
    let last = json!({
        "page": {"next_token": "", "count": 1, "total": 2},
        "results": [{"type": "user", "id": "sample.viewer"}],
    });
    assert_eq!(page("can_read_todos", json!({"token": token})).json(), last);
    assert_eq!(page("can_read_todos", json!({"token": token, "limit": 1})).json(), last);
    page("can_read_todos", json!({"token": token, "limit": 2})).fails_with(400, "page.limit");
    page("can_create_todo", json!({"token": token})).fails_with(400, "another question");
    let empty = page("can_read_todos", json!({"limit": 0})).ok().json();
    assert_eq!((&empty["results"], &empty["page"]["total"]), (&json!([]), &json!(3)));
    let token = &empty["page"]["next_token"];
    let rest = page("can_read_todos", json!({"token": token, "limit": 0})).ok().json();
    assert_eq!(rest["page"], json!({"next_token": "", "count": 3, "total": 3}));
    let two = page("can_read_todos", json!({"token": token, "limit": 2})).ok().json();
    assert_eq!(two["page"]["count"], 2);
}

#[test]
fn discovery_names_the_public_url_or_a_well_formed_host() {
    let sandbox = Sandbox::new();
    let server = sandbox.serve(&[]);
    let metadata = server.anonymous("GET", DISCOVERY).send().ok().json();
    assert_eq!(metadata["policy_decision_point"], format!("http://{}", server.address));
    server.anonymous("GET", DISCOVERY).header("Host", "a/<b>").send().fails_with(400, "Host");

    let server = sandbox.serve(&["--public-url", "https://authz.example.com/t1/"]);
    let metadata = server.anonymous("GET", &format!("{DISCOVERY}/t1")).send().ok().json();
    assert_eq!(metadata["policy_decision_point"], "https://authz.example.com/t1");
    assert_eq!(
        metadata["search_action_endpoint"],
        "https://authz.example.com/t1/access/v1/search/action"
    );
    server.anonymous("GET", &format!("{DISCOVERY}/t2")).send().fails_with(404, "no route");
    sandbox.run(&["serve", "--public-url", "https://example.com/?a"]).fails_with("write a URL");
}

#[test]
fn a_token_does_not_outlive_its_context() {
    let sandbox = Sandbox::with_small_organisation();
    let server = sandbox.serve(&[]);
    let search = |context, page| {
        let subject = json!({"type": "user", "id": "ada"});
        let resource = json!({"type": "table", "id": "t"});
        let body =
            json!({"subject": subject, "resource": resource, "context": context, "page": page});
        server.post_json("/access/v1/search/action", &body)
    };
    let first = search(json!({"shift": "day"}), json!({"limit": 0})).ok().json();
    let next = json!({"token": first["page"]["next_token"]});
    search(json!({"shift": "night"}), next.clone()).fails_with(400, "another question");
    assert_eq!(
        search(json!({"shift": "day"}), next).ok().json()["results"],
        json!([{"name": "Read"}])
    );
}

//! What each caller needs for questions, for the graph, and for bulk writes.

use serde_json::{Value, json};

use super::Client;
use crate::support::{Reply, Sandbox};

/// The lead may read the one user tagged Open, and the auditor may read the graph.
fn organisation() -> Sandbox {
    let role = |name, resource, operation, condition: Option<&str>| {
        let rule = json!({"name": name, "effect": "Allow", "resources": [resource],
            "operations": [operation], "condition": condition});
        json!({"name": name, "rules": [rule]})
    };
    let document = json!({
        "roles": [
            role("Leading", "user", "Read", Some("matchAnyTag('Open')")),
            role("Auditing", "rdf", "ExecuteSparqlQuery", None),
            role("Reading", "table", "Read", None),
        ],
        "users": [
            {"name": "plain", "email": "plain@example.com", "tags": ["Open"]},
            {"name": "lead", "roles": ["Leading"]},
            {"name": "auditor", "roles": ["Auditing"]},
            {"name": "flagged", "isAdmin": true},
            {"name": "holder", "roles": ["Admin"]},
            {"name": "reader", "roles": ["Reading"]},
        ],
        "assets": [
            {"resourceType": "table", "fullyQualifiedName": "a"},
            {"resourceType": "table", "fullyQualifiedName": "b"},
        ],
    });
    let sandbox = Sandbox::new();
    sandbox.import(&document.to_string()).succeeds();
    sandbox
}

const CHECK: &str = "/api/v1/permissions/check";

fn question(user: &str) -> Value {
    json!({"user": user, "operation": "Read", "resource": {"type": "table"}, "explain": true})
}

fn evaluation(user: &str) -> Value {
    json!({"subject": {"type": "user", "id": user}, "action": {"name": "Read"},
        "resource": {"type": "table", "id": "a"}, "context": {"explain": true}})
}

fn every_question_about(user: &str, client: &Client) -> Vec<Reply> {
    let mut replies = vec![
        client.post(CHECK, &question(user)),
        client.post(CHECK, &json!([question(user)])),
        client.get(&format!("/api/v1/permissions?user={user}&type=table")),
        client.get(&format!("/api/v1/permissions/what-can?user={user}&operation=Read&type=table")),
    ];
    for path in ["evaluation", "evaluations", "search/resource", "search/action"] {
        replies.push(client.post(&format!("/access/v1/{path}"), &evaluation(user)));
    }
    replies
}

#[test]
fn asking_about_another_user_needs_read_on_that_user() {
    let sandbox = organisation();
    let server = sandbox.serve(&[]);
    for (caller, user, status) in [
        ("plain", "plain", 200),
        ("plain", "PLAIN@example.com", 200),
        ("plain", "lead", 403),
        ("lead", "plain", 200),
        ("lead", "auditor", 403),
        ("auditor", "plain", 403),
        ("flagged", "lead", 200),
        ("holder", "nobody", 200),
    ] {
        for reply in every_question_about(user, &Client::of(caller, &sandbox, &server)) {
            assert_eq!(reply.status, status, "{caller} about {user}: {reply:#?}");
        }
    }
    for caller in ["plain", "lead"] {
        let client = Client::of(caller, &sandbox, &server);
        let seen = |user| -> Vec<_> {
            let replies = every_question_about(user, &client).into_iter();
            replies.map(|reply| (reply.status, reply.body.replace(user, ""))).collect()
        };
        assert_eq!(seen("nobody"), seen("auditor"));
    }
}

#[test]
fn each_question_of_a_batch_is_guarded() {
    let sandbox = organisation();
    let server = sandbox.serve(&[]);
    let reader = Client::of("reader", &sandbox, &server);
    reader
        .post(CHECK, &json!([question("reader"), question("flagged")]))
        .fails_with(403, "flagged");
    let mut batch = evaluation("flagged");
    batch["evaluations"] = json!([evaluation("reader"), {}]);
    let answers = reader.post("/access/v1/evaluations", &batch).ok().json()["evaluations"].take();
    assert_eq!([&answers[0]["decision"], &answers[1]["decision"]], [true, false]);
    assert_eq!(answers[1]["context"]["error"]["status"], 403);
}

#[test]
fn the_graph_needs_its_operation_and_bulk_writes_an_administrator() {
    let sandbox = organisation();
    let server = sandbox.serve(&[]);
    let callers =
        [("lead", 403, 403), ("auditor", 200, 403), ("flagged", 200, 200), ("holder", 200, 200)];
    for (caller, reading, writing) in callers {
        let client = Client::of(caller, &sandbox, &server);
        let form = |name, text| client.request("POST", "/sparql").form(&[(name, text)]).send();
        for reply in [
            client.get("/sparql"),
            client.get("/sparql?query=ASK%7B%7D"),
            client.send("POST", "/sparql", "application/sparql-query", "ASK {}"),
            form("query", "ASK {}"),
            client.get("/api/v1/queries"),
            client.get("/api/v1/guardrails"),
            client.get("/api/v1/queries/unheld-roles"),
            client.get("/api/v1/export"),
            client.get("/api/v1/validate"),
            client.get("/api/v1/why?subject=om:Role&predicate=rdfs:subClassOf&object=om:Entity"),
            client.get("/api/v1/permissions/who-can?operation=Read&type=table"),
            client.post("/access/v1/search/subject", &evaluation(caller)),
        ] {
            assert_eq!(reply.status, reading, "{caller}: {reply:#?}");
        }
        let users = json!({"users": [{"name": format!("by-{caller}")}]});
        for reply in [
            client.send("POST", "/sparql", "application/sparql-update", "INSERT DATA {}"),
            form("update", "INSERT DATA {}"),
            client.post("/api/v1/import?dryRun=true", &users),
            client.post("/api/v1/import", &users),
        ] {
            assert_eq!(reply.status, writing, "{caller}: {reply:#?}");
        }
    }
    let made = "SELECT ?by { ?u om:userName ?n; om:updatedBy ?by FILTER(STRSTARTS(?n, 'by-')) }";
    assert_eq!(server.select(&format!("{made} ORDER BY ?by")), ["flagged", "holder"]);

    let auditor = Client::of("auditor", &sandbox, &server);
    for (path, media_type) in
        [("/api/v1/import", "text/turtle"), ("/sparql", "application/sparql-update")]
    {
        auditor.send("POST", path, media_type, "unparsable").fails_with(403, "administrator");
    }
}

#[test]
fn suggestions_are_for_those_who_read_the_graph() {
    let sandbox = organisation();
    let server = sandbox.serve(&[]);
    for (caller, suggests) in [("plain", false), ("auditor", true)] {
        let client = Client::of(caller, &sandbox, &server);
        for explanation in [
            client.post(CHECK, &question(caller)).ok().json()["explanation"].take(),
            client.post(CHECK, &json!([question(caller)])).ok().json()[0]["explanation"].take(),
            client.post("/access/v1/evaluation", &evaluation(caller)).ok().json()["context"].take(),
        ] {
            assert_eq!(explanation["access"], "notAllow");
            assert_eq!(explanation.to_string().contains("Reading"), suggests, "{explanation}");
        }
    }
}

#[test]
fn a_cursor_carries_no_right() {
    let sandbox = organisation();
    let server = sandbox.serve(&[]);
    let [holder, reader] = ["holder", "reader"].map(|user| Client::of(user, &sandbox, &server));
    let what_can = "/api/v1/permissions/what-can?user=reader&operation=Read&type=table&limit=1";
    let who_can = "/api/v1/permissions/who-can?operation=Read&type=table&limit=1";
    let second_pages = [what_can, who_can].map(|path| {
        format!(
            "{path}&after={}",
            holder.get(path).ok().json()["paging"]["after"].as_str().unwrap()
        )
    });
    let demote = "DELETE { ?role om:assignedToUser ?user }
        WHERE { ?role om:assignedToUser ?user . ?user om:userName 'holder' }";
    server.update(demote).ok();
    for page in &second_pages {
        holder.get(page).fails_with(403, "needs");
    }
    assert_eq!(reader.get(&second_pages[0]).ok().revision(), 1);

    // Whoever has a name today learns nothing of whoever had it then.
    let rename = "DELETE { ?user om:userName 'reader' } INSERT { ?user om:userName 'former' }
        WHERE { ?user om:userName 'reader' }";
    server.update(rename).ok();
    sandbox.import(r#"{"users": [{"name": "reader"}]}"#).succeeds();
    Client::of("reader", &sandbox, &server).get(&second_pages[0]).fails_with(403, "needs");
}

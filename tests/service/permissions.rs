//! `/api/v1/permissions`: checks, lists and their pages.

use serde_json::{Value, json};

use crate::support::{Reply, Request, Sandbox, Server, assert_contains, shared, turtle};

const CHECK: &str = "/api/v1/permissions/check";
const WHO_READS: &str = "/api/v1/permissions/who-can?operation=Read&type=table";
const ORDERS: &str = "warehouse.sales.orders";
const CUSTOMERS: &str = "warehouse.sales.customers";

fn demo() -> Server {
    Sandbox::new().serve(&["--demo"])
}

fn question(operation: &str, resource: Value) -> Value {
    json!({"user": "sample.consumer", "operation": operation, "resource": resource})
}

fn names(page: &Value) -> Vec<&str> {
    page["data"].as_array().unwrap().iter().map(|item| item["name"].as_str().unwrap()).collect()
}

#[test]
fn a_data_consumer_sees_samples_unless_they_are_personal() {
    let server = demo();
    let cases = [
        ("Read", json!({"type": "table", "name": CUSTOMERS}), "allow"),
        ("ViewSampleData", json!({"type": "table", "name": ORDERS}), "allow"),
        ("ViewSampleData", json!({"type": "table", "name": CUSTOMERS}), "deny"),
        ("ViewSampleData", json!({"type": "table"}), "conditionalDeny"),
        ("ViewSampleData", json!({"type": "table", "name": "not.stored"}), "conditionalDeny"),
        ("Delete", json!({"type": "table", "name": ORDERS}), "notAllow"),
        // Attributes replace the stored ones.
        ("ViewSampleData", json!({"type": "table", "name": ORDERS, "tags": ["PII.Email"]}), "deny"),
        ("ViewSampleData", json!({"type": "table", "name": CUSTOMERS, "tags": []}), "allow"),
        ("ViewSampleData", json!({"type": "table", "tags": [{"tagFQN": "PII.Email"}]}), "deny"),
        ("EditTags", json!({"type": "table"}), "conditionalAllow"),
        ("EditTags", json!({"type": "table", "owners": ["sample.consumer"]}), "allow"),
    ];
    let (mut questions, mut answers) = (Vec::new(), Vec::new());
    for (operation, resource, access) in cases {
        let question = question(operation, resource);
        let answer = json!({"allowed": access == "allow", "access": access, "revision": 1});
        assert_eq!(server.post_json(CHECK, &question).ok().json(), answer, "{question}");
        questions.push(question);
        answers.push(answer);
    }
    assert_eq!(server.post_json(CHECK, &questions.into()).ok().json(), Value::from(answers));
    assert_eq!(server.post_json(CHECK, &json!([])).ok().json(), json!([]));
}

#[test]
fn an_explanation_names_the_deny() {
    let mut asked = question("ViewSampleData", json!({"type": "table", "name": CUSTOMERS}));
    asked["explain"] = true.into();
    let answer = demo().post_json(CHECK, &asked).ok().json();
    assert_eq!(answer["access"], "deny");
    assert_eq!(answer["explanation"]["blockedBy"], json!(["NoSensitiveData"]));
    assert_contains(&answer["explanation"]["rules"].to_string(), "DataConsumer");
}

#[test]
fn bad_questions_are_refused_with_their_cause() {
    let server = demo();
    let good = question("Read", json!({"type": "table"}));
    for (body, cause) in [
        (question("Raed", json!({"type": "table"})), "did you mean Read?"),
        (question("Read", json!({"type": "table", "tag": "PII"})), "did you mean tags?"),
        (question("Read", json!({"type": "table", "tags": [["PII"]]})), "tags"),
        (question("Read", json!({"type": "table", "tags": false})), "tags"),
        (question("Read", json!({"name": ORDERS})), "missing field `type`"),
        (question("Read", json!("table")), "expected a resource"),
        (json!({"user": "u", "operation": "Read", "tags": []}), "unknown field `tags`"),
    ] {
        server.post_json(CHECK, &body).fails_with(400, cause);
        server.post_json(CHECK, &json!([good, body])).fails_with(400, "question [1]");
    }
    let send = |body: &str| server.post(CHECK, "application/json", body).send();
    send("").fails_with(400, "not JSON");
    send("[] []").fails_with(400, "not JSON");
    send(r#"{"resource": {"tags": ["PII"], "tags": []}}"#).fails_with(400, "appears twice");
    server.post_json(CHECK, &vec![good.clone(); 10_001].into()).fails_with(400, "at most 10000");
    server.post_json(&format!("{CHECK}?explian=1"), &good).fails_with(400, "unknown parameter");
    let get = |path: &str| server.get(&format!("/api/v1/permissions{path}")).send();
    get("/who-can?type=table").fails_with(400, "\"operation\" is required");
    get("/who-can?operation=Raed&type=table").fails_with(400, "did you mean Read?");
    get("/who-can?operation=Read&type=table&nmae=x").fails_with(400, "did you mean name?");
    get("/what-can?user=u&operation=Read&type=table&limit=-1").fails_with(400, "limit");
    for (method, path) in
        [("POST", "/check"), ("GET", "/who-can"), ("GET", "/what-can"), ("GET", "")]
    {
        let request = server.anonymous(method, &format!("/api/v1/permissions{path}"));
        request.send().fails_with(401, "token");
    }
}

#[test]
fn lists_hold_what_checks_allow() {
    let server = demo();
    let get = |path: &str| server.get(&format!("/api/v1/permissions{path}")).send().ok().json();
    let tables = get("/what-can?user=sample.consumer&operation=ViewSampleData&type=table");
    assert_eq!(names(&tables), ["warehouse.finance.invoices", ORDERS]);
    assert_eq!(tables["paging"], json!({"total": 2}));
    assert_eq!(tables["data"][1]["iri"], "https://example.com/assets/orders");
    assert_eq!(get("/what-can?user=nobody&operation=Read&type=table")["data"], json!([]));

    let users = |name| get(&format!("/who-can?operation=ViewSampleData&type=table&name={name}"));
    assert!(names(&users(ORDERS)).contains(&"sample.consumer"));
    assert!(!names(&users(CUSTOMERS)).contains(&"sample.consumer"));

    let all = get(&format!("?user=sample.consumer&type=table&name={CUSTOMERS}"));
    let all = all["permissions"].as_array().unwrap();
    assert!(all.contains(&json!({"operation": "Read", "allowed": true, "access": "allow"})));
    for permission in all {
        let operation = permission["operation"].as_str().unwrap();
        let asked = question(operation, json!({"type": "table", "name": CUSTOMERS}));
        assert_eq!(server.post_json(CHECK, &asked).json()["access"], permission["access"]);
    }
}

#[test]
fn a_declared_operation_works_like_a_built_in_one() {
    let sandbox = Sandbox::with_small_organisation();
    let server = sandbox.serve(&[]);
    let asked = json!({"user": "ada", "operation": "approve", "resource": {"type": "invoice"}});
    server.post_json(CHECK, &asked).fails_with(400, "unknown operation");
    let declared = r#":approve a om:Operation ; om:operationName "Approve" .
        :approver a om:Role ; om:roleName "Approver" ; om:assignedToUser :ada ;
            om:hasRule [ a om:AccessRule ; om:ruleName "Approve" ; om:ruleEffect om:Allow ;
                om:ruleResources "invoice" ; om:ruleOperations "Approve" ] ."#;
    sandbox.import(&turtle(declared)).succeeds();
    assert_eq!(server.post_json(CHECK, &asked).ok().json()["allowed"], true);
    let users = server.get("/api/v1/permissions/who-can?operation=Approve&type=invoice");
    assert_eq!(names(&users.send().ok().json()), ["ada"]);
}

/// Adds administrators, who may read any table.
fn add_readers(sandbox: &Sandbox, names: &[&str]) {
    let user = |name| format!(":{name} a om:User ; om:userName \"{name}\" ; om:isAdmin true .");
    sandbox.import(&turtle(&names.iter().map(user).collect::<String>())).succeeds();
}

fn follow(request: Request, page: &Reply, direction: &str) -> Reply {
    request.param(direction, page.json()["paging"][direction].as_str().unwrap()).send()
}

#[test]
fn pages_stay_on_their_revision_in_both_directions() {
    let sandbox = Sandbox::new();
    add_readers(&sandbox, &["b", "c", "d", "e", "f"]);
    let server = sandbox.serve(&[]);
    let list = || server.get(WHO_READS).param("limit", "2");
    let first = list().send().ok();
    add_readers(&sandbox, &["a", "cc"]);
    let second = follow(list(), &first, "after").ok();
    add_readers(&sandbox, &["g"]);
    // The limit carries over.
    let third = follow(server.get(WHO_READS), &second, "after").ok();
    let pages = [first.json(), second.json(), third.json()];
    assert_eq!(pages.each_ref().map(names), [vec!["b", "c"], vec!["d", "e"], vec!["f"]]);
    assert_eq!([&first, &second, &third].map(Reply::revision), [1, 1, 1]);
    assert_eq!(pages[2]["paging"]["total"], 5);
    assert_eq!((pages[0]["paging"].get("before"), pages[2]["paging"].get("after")), (None, None));
    assert_eq!(follow(list(), &third, "before").json(), pages[1]);
    assert_eq!(follow(list(), &second, "before").json(), pages[0]);
    let fresh = list().send().ok();
    assert_eq!((names(&fresh.json()), fresh.revision()), (vec!["a", "b"], 3));

    // A server whose store lacks the cursor's revision, as after restoring a backup.
    follow(demo().get(WHO_READS), &fresh, "after").fails_with(410, "expired");
}

#[test]
fn a_cursor_fits_only_its_own_question() {
    let server = demo();
    let page = server.get(WHO_READS).param("limit", "1").send().ok();
    let cursor = page.json()["paging"]["after"].as_str().unwrap().to_owned();
    assert!(cursor.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte)));
    follow(server.get(WHO_READS).param("name", ORDERS), &page, "after").fails_with(400, "cursor");
    for damaged in ["", "é", &cursor[1..], &cursor.replacen('A', "B", 1)] {
        server.get(WHO_READS).param("after", damaged).send().fails_with(400, "cursor");
    }
    follow(server.get(WHO_READS).param("before", &cursor), &page, "after").fails_with(400, "both");
}

#[test]
fn the_reference_decisions_match() {
    let Some(folder) = shared("decisions") else { return };
    let sandbox = Sandbox::new();
    sandbox.run(&["import", folder.join("org.ttl").to_str().unwrap()]).succeeds();
    let table = std::fs::read_to_string(folder.join("expected.tsv")).unwrap();
    let rows: Vec<Vec<&str>> = table.lines().skip(1).map(|row| row.split('\t').collect()).collect();
    let questions = rows.iter().map(|row| {
        let name = Some(row[3]).filter(|name| !name.is_empty());
        json!({"user": row[0], "operation": row[1], "resource": {"type": row[2], "name": name}})
    });
    let answers = sandbox.serve(&[]).post_json(CHECK, &questions.collect()).ok().json();
    let answers = answers.as_array().unwrap();
    assert_eq!((rows.len(), answers.len()), (4000, 4000));
    let wrong = rows.iter().zip(answers).filter(|(row, answer)| answer["access"] != row[4]);
    let wrong: Vec<_> = wrong.map(|(row, got)| format!("{row:?} gave {}", got["access"])).collect();
    assert!(wrong.is_empty(), "{} rows differ:\n{}", wrong.len(), wrong.join("\n"));
}

//! Kinds, keys and value types of plain JSON.

use serde_json::{Value, json};

use crate::support::{Run, Sandbox, USER_NAMES, assert_contains};

const TAGS: &str = "SELECT ?tag { [] om:hasTag ?tag } ORDER BY ?tag";

fn import(sandbox: &Sandbox, document: &Value) -> Run {
    sandbox.import(&document.to_string())
}

fn table(key: &str, value: Value) -> Value {
    json!({"type": "table", "name": "t", key: value})
}

fn served_table(key: &str, value: Value) -> Value {
    json!({"href": "https://catalog.example.com/api/v1/tables/1", "name": "t", key: value})
}

fn ada(key: &str, value: Value) -> Value {
    json!({"type": "user", "name": "ada", key: value})
}

#[test]
fn a_value_of_the_wrong_type_is_refused() {
    let sandbox = Sandbox::with_small_organisation();
    let rule = |condition: Value| {
        json!({"type": "role", "name": "R", "rules": [{"name": "r", "effect": "Allow",
            "resources": ["table"], "operations": ["Read"], "condition": condition}]})
    };
    for (document, cause) in [
        (table("tags", json!(null)), "write [] for none"),
        (table("tags", json!(7)), "7 is not a string"),
        (table("tags", json!([true])), "true is not a string"),
        (table("tags", json!({"PII": "Sensitive"})), "tagFQN"),
        (table("tags", json!("A.b;C")), "a list in one string"),
        (table("tags", json!("[\"A.b\"]")), "a list in one string"),
        (table("tags", json!(["A.b, C.d"])), "several tags in one string"),
        (table("tags", json!([{"tagFQM": "PII.Sensitive", "name": "Sensitive"}])), "tagFQN"),
        (table("domains", json!(false)), "false is not a string"),
        (table("columns", json!("PII.Sensitive")), "parts are objects"),
        (table("columns", json!([{"tags": null}])), "a tag on a part"),
        (served_table("columns", json!([{"tags": false}])), "a tag on a part"),
        (served_table("tags", json!("A.b, C.d")), "a list in one string"),
        (ada("teams", json!("Red, Blue")), "a list in one string"),
        (ada("teams", json!([{"name": "Red", "deleted": "yes"}])), "true or false"),
        (ada("deleted", json!(null)), "neither yes nor no"),
        (ada("isBot", json!([])), "one value"),
        (ada("isBot", json!(null)), "cannot be null"),
        (rule(json!([])), "one value"),
        (rule(json!(true)), "must be a string"),
    ] {
        import(&sandbox, &document).fails_with(cause);
    }
    // OpenMetadata's client writes null for what it did not ask for.
    import(&sandbox, &table("tags", json!([{"tagFQN": "Terms.a, b.c"}]))).succeeds();
    assert_contains(&import(&sandbox, &served_table("tags", json!(null))).succeeds(), "no change");
    let copy = Sandbox::new();
    copy.import(&sandbox.run(&["export", "--format", "json"]).succeeds()).succeeds();
    assert_eq!(copy.select(TAGS, &[]), ["\"Terms.a, b.c\""]);
}

#[test]
fn rest_takes_no_null_or_joined_list_for_a_restriction() {
    let sandbox = Sandbox::new();
    import(&sandbox, &table("tags", json!(["PII.Sensitive"]))).succeeds();
    let id = sandbox.select("SELECT ?id { [] om:hasTag [] ; om:id ?id }", &[]).remove(0);
    let server = sandbox.serve(&[]);
    for (tags, cause) in [
        (json!(null), "cannot be null"),
        (json!(["A.b, C.d"]), "several tags"),
        (json!([{"tagFQN": false}]), "not a string"),
    ] {
        let body = json!({"type": "table", "name": "u", "tags": tags}).to_string();
        server.post("/api/v1/assets", "application/json", body).send().fails_with(400, cause);
        let patch = json!([{"op": "replace", "path": "/tags", "value": tags}]).to_string();
        let request = server.request("PATCH", &format!("/api/v1/assets/{id}"));
        let request = request.header("Content-Type", "application/json-patch+json");
        request.body(patch).send().fails_with(400, cause);
    }
    assert_eq!(sandbox.select(TAGS, &[]), ["PII.Sensitive"]);
}

#[test]
fn a_key_that_may_restrict_is_never_ignored() {
    let sandbox = Sandbox::with_small_organisation();
    let tagged = json!([{"tags": ["PII.Sensitive"]}]);
    for (document, cause) in [
        (table("tag", json!(["A.b"])), "did you mean tags?"),
        (served_table("domians", json!(["Sales"])), "did you mean domains?"),
        (served_table("colums", tagged.clone()), "may be meant to restrict"),
        (table("mlFeature", tagged), "did you mean mlFeatures?"),
        (served_table("columns", json!([{"tgas": ["A.b"]}])), "did you mean tags?"),
        (ada("member_of", json!(["Red"])), "did you mean teams?"),
        (ada("policies", json!(["P"])), "may be meant to restrict"),
        (ada("deletd", json!(true)), "did you mean deleted?"),
        (ada("account", json!({"enabled": false})), "may say that the user is off"),
        (json!({"type": "team", "name": "T", "roles": ["R"]}), "did you mean defaultRoles?"),
        (json!({"type": "role", "name": "Reader", "isActive": false}), "the role is off"),
        (json!({"type": "role", "name": "Reader", "enabled": false}), "may be meant to restrict"),
    ] {
        import(&sandbox, &document).fails_with(cause);
    }
    assert_contains(&import(&sandbox, &ada("shoeSize", json!(38))).stderr, "ignored");
}

#[test]
fn an_account_is_off_if_any_field_says_so() {
    for (key, value) in [
        ("isActive", json!(false)),
        ("accountEnabled", json!("False")),
        ("suspended", json!(true)),
        ("status", json!("DEPROVISIONED")),
        ("deletedDateTime", json!("2024-03-01T10:00:00Z")),
    ] {
        let sandbox = Sandbox::with_small_organisation();
        let mut user = ada(key, value);
        user["deleted"] = false.into();
        import(&sandbox, &user).succeeds();
        assert_eq!(sandbox.run(&["check", "ada", "Read", "table"]).stdout, "notAllow\n", "{key}");
    }
}

#[test]
fn a_kind_is_not_guessed_against_the_evidence() {
    let sandbox = Sandbox::with_small_organisation();
    let href = |collection: &str| format!("https://catalog.example.com/api/v1/{collection}/1");
    let persona = json!({"name": "Admin", "href": href("personas"), "users": ["ada"]});
    for (document, cause) in [
        (persona.clone(), "\"personas\", which is not imported"),
        (json!({"roles": [persona]}), "so it is no role"),
        (ada("roles", json!([{"name": "Admin", "href": href("personas")}])), "so it is no role"),
        (json!({"users": [{"name": "x", "href": href("teams")}]}), "so it is no user"),
        (json!({"roles": [{"name": "Admin", "type": "persona"}]}), "so it is no role"),
        (json!({"name": "Admin", "type": "crew", "users": ["ada"]}), "cannot tell which kind"),
        (json!({"name": "Reader", "enabled": false, "rules": []}), "is the name of a role"),
        (json!([{"name": "T", "teamType": "Group"}, {"name": "T", "users": []}]), "of a team"),
    ] {
        import(&sandbox, &document).fails_with(cause);
    }
    import(&sandbox, &json!({"name": "Reader", "teamType": "Business Unit"})).succeeds();
}

#[test]
fn a_table_is_known_by_its_own_fields() {
    let sandbox = Sandbox::new();
    let table = json!({"name": "pay.2024", "databaseSchema": "s.d.x", "tableConstraints": [],
        "glossaryTerms": [{"fullyQualifiedName": "Terms.Pay"}], "dataModel": {"columns": ["a"]},
        "columns": [{"name": "a", "glossaryTerms": [{"fullyQualifiedName": "Terms.Bonus"}]}]});
    let run = import(&sandbox, &table);
    assert_eq!((run.status, &*run.stderr), (Some(0), ""));
    let tags = "SELECT ?tag { [] om:resourceType 'table' ; om:hasTag ?tag ;
        om:fullyQualifiedName 's.d.x.\"pay.2024\"' } ORDER BY ?tag";
    assert_eq!(sandbox.select(tags, &[]), ["Terms.Bonus", "Terms.Pay"]);
    let column = json!({"type": "tableColumn", "name": "s.d.x.\"pay.2024\".a", "tags": ["A.b"]});
    import(&sandbox, &column).succeeds();
    assert_eq!(sandbox.select(tags, &[]), ["A.b", "Terms.Bonus", "Terms.Pay"]);
}

#[test]
fn a_keycloak_user_list_is_read_as_users() {
    let sandbox = Sandbox::with_small_organisation();
    let users = json!([
        {"username": "ada", "enabled": false},
        {"id": "0b0e7a52-1111-4222-8333-944455566677", "username": "admin", "enabled": true,
            "emailVerified": false, "createdTimestamp": 1, "totp": true, "notBefore": 0,
            "disableableCredentialTypes": ["otp"], "requiredActions": []},
        {"userName": "bob", "name": "Bob Sample", "enabled": false},
    ]);
    sandbox.run_with_input(&["import", "--strict", "-"], &users.to_string()).succeeds();
    assert_eq!(sandbox.select(USER_NAMES, &[]), ["ada", "admin", "bob"]);
    let deleted = "SELECT ?name { [] om:userName ?name ; om:deleted true } ORDER BY ?name";
    assert_eq!(sandbox.select(deleted, &[]), ["ada", "bob"]);
    assert_eq!(sandbox.run(&["check", "ada", "Read", "table"]).stdout, "notAllow\n");
}

#[test]
fn a_shared_key_selects_a_kind_only_if_every_other_key_agrees() {
    let sandbox = Sandbox::with_small_organisation();
    for (document, class) in [
        (json!({"name": "a", "enabled": false, "email": "a@example.com"}), "User"),
        (json!({"name": "b", "enabled": true, "externalId": "b-1"}), "User"),
        (json!({"name": "c", "enabled": true, "isBot": true}), "User"),
        (json!({"name": "d", "enabled": true, "firstName": "D"}), "User"),
        (json!({"username": "e", "roles": ["Reader"]}), "User"),
        (
            json!({"name": "f", "enabled": true, "rules": [{"name": "r", "effect": "Deny",
            "resources": ["table"], "operations": ["Delete"]}]}),
            "Policy",
        ),
        (json!({"name": "g", "email": "g@example.com", "parents": []}), "Team"),
    ] {
        import(&sandbox, &document).succeeds();
        let name = document["name"].as_str().or(document["username"].as_str()).unwrap();
        let query = format!("SELECT ?s {{ ?s a om:{class} ; om:fullyQualifiedName '{name}' }}");
        assert_eq!(sandbox.select(&query, &[]).len(), 1, "{document}");
    }
    for document in [
        json!({"name": "x", "enabled": false}),
        json!({"name": "x", "enabled": false, "roles": []}),
        json!({"name": "x", "enabled": false, "users": []}),
        json!({"name": "x", "email": "x@example.com", "rules": []}),
        json!({"name": "x", "email": "x@example.com", "policies": []}),
        json!({"username": "x", "teamType": "Group"}),
    ] {
        import(&sandbox, &document).fails_with("--kind");
    }
}

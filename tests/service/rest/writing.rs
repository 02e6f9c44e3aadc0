//! Creating, upserting and patching.

use serde_json::{Value, json};

use super::{Api, COLLECTIONS, fill, id, names, rule};

#[test]
fn the_specifications_requests_work() {
    let api = Api::new();
    let [first, second] = ["DataAccessPolicy", "AdminPolicy"].map(|n| api.path_of("policies", n));
    let mut body = json!({"name": "DataEngineer", "displayName": "Data Engineer",
        "description": "Role for data engineers", "policies": [id(&first)]});
    api.send("POST", "roles", body.clone()).fails_with(409, "already names");
    body["name"] = json!("Engineer");
    let created = api.send("POST", "roles", body);
    let (role, path) = (created.json(), api.path_of("roles", "Engineer"));
    assert_eq!(created.status, 201);
    assert_eq!(
        created.header("Location").unwrap(),
        format!("http://{}/api/v1/{path}", api.server.address)
    );
    assert_eq!(role["roleType"], "Custom");
    assert_eq!((&role["version"], &role["updatedBy"]), (&json!(0.1), &json!("admin")));

    let patched = api.set(&path, "/policies/-", json!({"id": id(&second), "type": "policy"}));
    assert_eq!(names(&patched.ok().json()["policies"]), ["AdminPolicy", "DataAccessPolicy"]);

    let held = json!([{"id": id(&path), "type": "role"}]);
    let (user, team) = (api.path_of("users", "ada"), api.create("teams", json!({"name": "Data"})));
    let user = api.send("PUT", &format!("{user}/roles"), json!({"roles": held})).ok().json();
    assert_eq!(names(&user["roles"]), ["Engineer"], "the list is replaced");
    api.send("PUT", &format!("{team}/defaultRoles"), json!({"defaultRoles": held})).ok();
    let role = api.read("roles/name/Engineer?fields=policies,users,teams");
    assert_eq!((names(&role["users"]), names(&role["teams"])), (vec!["ada"], vec!["Data"]));
    api.send("PUT", &format!("{team}/defaultRoles"), json!({})).fails_with(400, "defaultRoles");
}

#[test]
fn a_write_shows_at_once_everywhere_and_after_a_restart() {
    let api = Api::new();
    assert!(api.may_read_tables("ada"));
    api.create("roles", json!({"name": "Barred", "rules": [rule("no", "deny")], "users": ["ada"]}));
    let shows = |api: &Api| {
        assert_eq!(names(&api.read("users/name/ada?fields=roles")["roles"]), ["Barred", "Reader"]);
        assert!(api.server.ask(r#"ASK { ?ada om:effectiveRole [ om:roleName "Barred" ] }"#));
        assert!(api.get("export").ok().body.contains(r#"om:roleName "Barred""#));
        assert!(!api.may_read_tables("ada"));
    };
    shows(&api);
    shows(&api.restarted());
}

#[test]
fn what_a_read_gave_can_be_put_back_and_changes_nothing() {
    let api = Api::new();
    fill(&api);
    let revision = api.get("roles").revision();
    for collection in COLLECTIONS {
        for fields in ["", "*"] {
            for entity in
                api.read(&format!("{collection}?fields={fields}"))["data"].as_array().unwrap()
            {
                let reply = api.send("PUT", collection, entity.clone()).ok();
                assert_eq!(reply.header("X-OpenMetadata-Change"), Some("entityNoChange"));
                assert_eq!(reply.revision(), revision);
            }
        }
    }
    let extension = api.read("teams/name/Full")["extension"].to_string();
    assert_eq!(extension, r#"{"z":[1.5,null],"a":{"b":"é"}}"#);
}

#[test]
fn put_replaces_the_fields_that_it_states() {
    let api = Api::new();
    let body =
        json!({"name": "cy", "email": "cy@example.com", "roles": ["Reader"], "description": "a"});
    assert_eq!(api.send("PUT", "users", body).status, 201);
    let body = json!({"name": "CY", "description": null, "isBot": false, "displayName": "C"});
    let user = api.send("PUT", "users", body).ok().json();
    assert_eq!((&user["name"], &user["version"]), (&json!("cy"), &json!(0.2)));
    assert_eq!((user.get("description"), names(&user["roles"])), (None, vec!["Reader"]));
    api.send("PUT", "users", json!({"name": "cy", "roles": []})).ok();
    assert!(!api.may_read_tables("cy"));
    let impostor = json!({"name": "cy@example.com", "email": "other@example.com"});
    api.send("PUT", "users", impostor).fails_with(409, "already names");
}

#[test]
fn a_bad_body_is_refused_with_its_cause_and_changes_nothing() {
    let api = Api::new();
    api.create("teams", json!({"name": "ada"}));
    let revision = api.get("roles").revision();
    let with = |key: &str, value: Value| {
        let mut rule = rule("r", "Allow");
        rule[key] = value;
        json!({"name": "R", "rules": [rule]})
    };
    let cases = json!([
        ["roles", {"name": "R"}, "needs \"policies\" or \"rules\""],
        ["roles", {"name": "R", "policies": []}, "needs \"policies\" or \"rules\""],
        ["roles", {"name": "R", "policies": ["Nope"]}, "$.policies[0]: there is no policy \"Nope\""],
        ["roles", {"name": "R", "policies": [{"id": "policy-uuid"}]}, "the id \"policy-uuid\""],
        ["roles", {"name": "R", "policies": [{"name": "Reader", "type": "role"}]}, "refer to a policy"],
        ["roles", {"name": "R", "policies": [{"name": "AdminPolicy", "rules": []}]}, "no field \"rules\""],
        ["roles", {"name": "R", "policies": "AdminPolicy"}, "must be an array"],
        ["roles", {"name": "R", "polices": []}, "did you mean policies?"],
        ["roles", {"name": "a.b", "policies": ["AdminPolicy"]}, "cannot have a dot"],
        ["roles", {"name": "R", "policies": ["AdminPolicy"], "roleType": "System"}, "system role"],
        ["roles", with("conditon", json!("isOwner()")), "did you mean condition?"],
        ["roles", with("condition", json!("isOwnr()")), "$.rules[0].condition"],
        ["roles", with("operations", json!(["Raed"])), "did you mean Read?"],
        ["roles", with("effect", Value::Null), "a rule needs \"effect\""],
        ["roles", {"name": "R", "rules": [rule("r", "Allow"), rule("R", "Deny")]}, "two different rules"],
        ["users", {"name": "u"}, "needs an \"email\""],
        ["users", {"name": "u", "email": "u"}, "not an email address"],
        ["users", {"name": "u", "email": "u@example.com", "isAdmin": "no"}, "true or false"],
        ["teams", {}, "needs a \"name\""],
        ["teams", [], "must be a JSON object"],
        ["teams", {"name": 7}, "must be a string"],
        ["teams", {"name": "a\nb"}, "control character"],
        ["teams", {"name": "T", "version": 3.0}, "the service manages it"],
        ["teams", {"name": "T", "deleted": true}, "use delete or restore"],
        ["teams", {"name": "T", "owners": ["ada"]}, "both a user and a team"],
        ["assets", {"name": "a"}, "needs \"resourceType\""],
        ["assets", {"name": "a", "type": "role"}, "not a type of asset"],
    ]);
    for case in cases.as_array().unwrap() {
        for method in ["POST", "PUT"] {
            let reply = api.send(method, case[0].as_str().unwrap(), case[1].clone());
            reply.fails_with(400, case[2].as_str().unwrap());
        }
    }
    let raw = |body: &str| api.request("POST", "teams").body(body).send();
    raw(r#"{"name": "a", "name": "b"}"#).fails_with(400, "appears twice");
    assert_eq!(raw("").fails_with(400, "one JSON value").revision(), revision);
}

#[test]
fn a_patch_sees_every_field_in_a_stable_order() {
    let api = Api::new();
    let roles = ["Reader", "DataSteward", "Admin"];
    let user = api.create("users", json!({"name": "cy", "email": "c@example.com", "roles": roles}));
    let consumer = api.path_of("roles", "DataConsumer");
    let patch = json!([
        {"op": "test", "path": "/roles/0/name", "value": "Admin"},
        {"op": "remove", "path": "/roles/0"},
        {"op": "replace", "path": "/roles/0/id", "value": id(&consumer)},
        {"op": "copy", "from": "/email", "path": "/description"},
        {"op": "replace", "path": "/isBot", "value": true},
    ]);
    let after = api.send("PATCH", &user, patch).ok().json();
    assert_eq!(names(&after["roles"]), ["DataConsumer", "Reader"]);
    assert_eq!((&after["description"], &after["isBot"]), (&json!("c@example.com"), &json!(true)));
    api.set(&user, "/roles/0/name", json!("Admin")).fails_with(400, "but the name is that of");
    api.set("roles/name/Reader", "/rules/0/effect", json!("Deny")).ok();
    assert!(!api.may_read_tables("ada"));
}

#[test]
fn a_patch_cannot_touch_what_the_service_manages() {
    let api = Api::new();
    let before = api.read("roles/name/Reader?fields=*");
    let patch = |operations| api.send("PATCH", "roles/name/Reader", operations);
    for field in "id fullyQualifiedName version updatedAt updatedBy roleType deleted iri".split(' ')
    {
        let path = format!("/{field}");
        patch(json!([{"op": "replace", "path": path, "value": "System"}])).fails_with(400, field);
        patch(json!([{"op": "remove", "path": path}])).fails_with(400, field);
        patch(json!([{"op": "move", "from": path, "path": "/description"}])).fails_with(400, field);
    }
    api.set("roles/name/Admin", "/roleType", json!("Custom")).fails_with(400, "system role");
    api.set("roles/name/Admin", "/name", json!("admin")).fails_with(400, "cannot be renamed");
    api.set("policies/name/AdminPolicy", "/roles", json!([])).fails_with(400, "on the role");
    api.set("users/name/ada", "/email", Value::Null).fails_with(400, "cannot do without");
    let failing = json!([
        {"op": "remove", "path": "/rules/0"}, {"op": "test", "path": "/name", "value": "x"},
    ]);
    patch(failing).fails_with(400, "operation 1");
    patch(json!({"name": "x"})).fails_with(400, "is an array");
    patch(json!([{"op": "replace", "path": "", "value": 1}])).fails_with(400, "JSON object");
    let doubling = (0..60).map(|n| json!({"op": "copy", "from": "", "path": format!("/{n}")}));
    patch(doubling.collect()).fails_with(400, "too large");
    assert_eq!(api.read("roles/name/Reader?fields=*"), before);
}

#[test]
fn editing_a_shared_rule_changes_one_holder() {
    let api = Api::new();
    let sharing = r#":other a om:Role ; om:roleName "Other" ; om:hasRule :read ."#;
    api.sandbox.import(&crate::support::turtle(sharing)).succeeds();
    api.set("roles/name/Other", "/rules/0/effect", json!("Deny")).ok();
    assert_eq!(api.read("roles/name/Other")["rules"][0]["effect"], "Deny");
    assert!(api.may_read_tables("ada"));
}

#[test]
fn a_bulk_upsert_is_one_revision_or_none() {
    let api = Api::new();
    api.create("assets", json!({"type": "table", "name": "a"}));
    let asset = |kind, name, owner| json!({"type": kind, "name": name, "owners": [owner]});
    let bulk = |last| {
        api.send(
            "PUT",
            "assets/bulk",
            json!([asset("table", "a", "ada"), asset("topic", "a", "ada"), last]),
        )
    };
    bulk(asset("table", "b", "nobody")).fails_with(400, "$[2].owners[0]");
    bulk(asset("Table", "A", "bob")).fails_with(400, "listed twice");
    assert_eq!(bulk(asset("topic", "a", "bob")).fails_with(409, "already names").revision(), 2);
    let done = bulk(asset("table", "b", "bob")).ok().json();
    assert_eq!([&done["revision"], &done["created"], &done["updated"]], [3, 2, 1]);
    assert_eq!(names(&api.read("assets/name/table/a")["owners"]), ["ada"]);
    assert_eq!(bulk(asset("table", "b", "bob")).ok().json()["committed"], false);
}

//! Versions, and what changed between them.

use serde_json::{Value, json};

use super::{Api, names, rule};

fn parsed(text: &Value) -> Value {
    text.as_str().unwrap().parse().unwrap()
}

fn versions(page: &Value) -> Vec<Value> {
    page["versions"].as_array().unwrap().iter().map(parsed).collect()
}

#[test]
fn each_real_change_adds_exactly_a_tenth() {
    let api = Api::new();
    let team = api.create("teams", json!({"name": "T"}));
    for tenths in 2..=12 {
        let change = || api.set(&team, "/description", json!(tenths.to_string())).ok();
        let (first, again) = (change(), change());
        assert_eq!(first.json()["version"].to_string(), format!("{}.{}", tenths / 10, tenths % 10));
        assert_eq!((first.json(), first.revision()), (again.json(), again.revision()));
    }
    let numbers =
        |page| versions(page).iter().map(|v| v["version"].to_string()).collect::<Vec<_>>();
    let newest = api.read(&format!("{team}/versions?limit=3"));
    assert_eq!(
        (&newest["entityType"], &newest["paging"]["after"]),
        (&json!("team"), &json!("1.0"))
    );
    assert_eq!(numbers(&newest), ["1.2", "1.1", "1.0"]);
    let oldest = api.read(&format!("{team}/versions?after=0.3"));
    assert_eq!(oldest["paging"], json!({}));
    assert_eq!(numbers(&oldest), ["0.2", "0.1"]);
    assert_eq!(api.read(&format!("{team}/versions/1"))["description"], "10");
    api.get(&format!("{team}/versions/1.3")).fails_with(404, "no version 1.3");
    api.get(&format!("{team}/versions/latest")).fails_with(400, "not a version");
}

#[test]
fn a_version_is_the_entity_as_it_was_whatever_happened_since() {
    let api = Api::new();
    let policy = api.create("policies", json!({"name": "P"}));
    let cy = api.create("users", json!({"name": "cy", "email": "cy@example.com"}));
    let rules = [rule("a", "Allow"), rule("b", "Deny")];
    let role = api.create("roles", json!({"name": "R", "policies": ["P"], "rules": rules}));
    let steps: [&dyn Fn(); 9] = [
        &|| (),
        &|| drop(api.set(&role, "/rules/0/condition", json!("isOwner()")).ok()),
        &|| drop(api.set(&cy, "/roles/-", json!("R")).ok()),
        &|| drop(api.set(&role, "/rules", json!([rule("a", "Deny")])).ok()),
        &|| drop(api.set(&role, "/policies", json!(["AdminPolicy"])).ok()),
        &|| drop(api.set(&role, "/rules/-", rule("b", "Allow")).ok()),
        &|| drop(api.delete(&format!("{cy}?hardDelete=true")).ok()),
        &|| drop(api.sandbox.import(r#"{"roles": [{"name": "R", "tags": ["t"]}]}"#).succeeds()),
        &|| drop(api.delete(&role).ok()),
    ];
    let mut seen = Vec::new();
    for step in steps {
        step();
        let mut now = api.read(&format!("{role}?fields=*&include=all"));
        now.as_object_mut().unwrap().retain(|key, _| key != "href" && key != "iri");
        seen.insert(0, now);
    }
    api.delete(&format!("{policy}?hardDelete=true")).ok();
    let api = api.restarted();
    assert_eq!(versions(&api.read(&format!("{role}/versions"))), seen);
    for version in &seen {
        assert_eq!(api.read(&format!("{role}/versions/{}", version["version"])), *version);
    }
}

#[test]
fn a_change_description_names_what_came_went_and_changed() {
    let api = Api::new();
    let (role, user) = (api.path_of("roles", "Reader"), api.path_of("users", "ada"));
    let patch = json!([
        {"op": "add", "path": "/description", "value": "new"},
        {"op": "replace", "path": "/rules/0/effect", "value": "Deny"},
        {"op": "replace", "path": "/users/0", "value": "bob"},
    ]);
    let changes = &api.send("PATCH", &role, patch).ok().json()["changeDescription"];
    assert_eq!(changes["previousVersion"], json!(0.1));
    assert_eq!(changes["fieldsAdded"][0], json!({"name": "description", "newValue": "new"}));
    assert_eq!(names(&parsed(&changes["fieldsAdded"][1]["newValue"])), ["bob"]);
    assert_eq!(names(&parsed(&changes["fieldsDeleted"][0]["oldValue"])), ["ada"]);
    let effect =
        json!({"name": "rules.ReadTables.effect", "oldValue": "Allow", "newValue": "Deny"});
    assert_eq!(changes["fieldsUpdated"], json!([effect]));

    api.delete(&format!("{role}?hardDelete=true")).ok();
    let [now, first] = &versions(&api.read(&format!("{user}/versions")))[..] else { panic!() };
    assert_eq!(names(&now["changeDescription"]["fieldsDeleted"]), ["roles"]);
    assert_eq!((names(&first["roles"]), first.get("changeDescription")), (vec!["Reader"], None));
}

#[test]
fn history_starts_at_the_version_that_an_import_gave() {
    let api = Api::new();
    api.sandbox.import(r#"{"teams": [{"name": "T", "version": 2.9, "updatedAt": 5}]}"#).succeeds();
    let team = api.path_of("teams", "T");
    api.set(&team, "/description", json!("a")).ok();
    let listed = versions(&api.read(&format!("{team}/versions")));
    assert_eq!(listed.iter().map(|v| v["version"].to_string()).collect::<Vec<_>>(), ["3.0", "2.9"]);
}

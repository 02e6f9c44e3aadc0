//! Identity is a stable key. A name or an email matches only where no key disagrees.

use super::*;
use crate::support::assert_contains;

fn build_user(name: &str, key: &str, value: &str) -> Value {
    json!({"name": name, key: value})
}

#[test]
fn a_newcomer_with_another_key_inherits_no_flag_role_or_token() {
    let keys = [
        ("id", FIRST_ID, SECOND_ID),
        ("id", "1001", "1002"),
        ("externalId", "e1", "e2"),
        ("iri", "https://hr.example.com/e1", "https://hr.example.com/e2"),
    ];
    for ((key, first, second), has_gap) in keys.into_iter().flat_map(|it| [(it, false), (it, true)])
    {
        let sandbox = create_store();
        sandbox
            .sync("directory", build_directory(&[build_user("sample.a", key, first)]))
            .succeeds();
        sandbox.merge(json!({"users": [{"name": "sample.a", "isAdmin": true}]})).succeeds();
        let assignment = json!({"roles": [{"name": "DataScientist", "users": ["sample.a"]}]});
        sandbox.sync("git", assignment).succeeds();
        let token = sandbox.run(&["token", "create", "sample.a"]).succeeds();
        if has_gap {
            sandbox.sync("directory", build_directory(&[])).succeeds();
        }
        sandbox
            .sync("directory", build_directory(&[build_user("sample.a", key, second)]))
            .succeeds();
        assert_eq!(sandbox.check_read("sample.a"), "notAllow", "{key}, {has_gap}");
        assert!(!sandbox.serve(&[]).accepts_token(&token));

        sandbox.merge("user,roles\nsample.a,Reader\n").succeeds();
        assert_eq!(sandbox.check_read("sample.a"), "allow", "{key}, {has_gap}");
        assert_eq!(sandbox.check_read(first), "notAllow", "{key}, {has_gap}");
    }
}

#[test]
fn an_entra_id_is_a_stable_key() {
    let sandbox = create_store();
    let sync = |name: &str, id: &str| {
        let rows = format!("userPrincipalName,id\n{name}@example.com,{id}\n");
        sandbox.import_with(&["--source", "entra", "--strict"], &*rows).succeeds();
    };
    sync("sample.old", FIRST_ID);
    sandbox.merge("user,isAdmin\nsample.old@example.com,yes\n").succeeds();
    sync("sample.new", FIRST_ID);
    assert_eq!(sandbox.check_read("sample.new@example.com"), "allow");
    sync("sample.new", SECOND_ID);
    assert_eq!(sandbox.check_read("sample.new@example.com"), "notAllow");
}

#[test]
fn another_key_under_a_name_in_use_is_refused() {
    let sandbox = create_store();
    sandbox
        .merge(json!({"users": [{"name": "sample.a", "id": FIRST_ID, "isAdmin": true}]}))
        .succeeds();
    let newcomer = || json!({"users": [build_user("sample.a", "id", SECOND_ID)]});
    sandbox.merge(newcomer()).fails_with("another key");
    sandbox.sync("directory", newcomer()).fails_with("another key");
    let token = sandbox.run(&["token", "create", "sample.a"]).succeeds();
    sandbox.replace(newcomer()).succeeds();
    assert_eq!(sandbox.check_read("sample.a"), "notAllow");
    assert!(!sandbox.serve(&[]).accepts_token(&token));
}

#[test]
fn a_reused_iri_is_refused_and_its_earlier_user_is_deactivated() {
    let sandbox = create_store();
    let describe =
        |key: &str| format!(r#":a a om:User ; om:userName "sample.a" ; om:externalId "{key}" ."#);
    sandbox.sync("directory", &*describe("e1")).succeeds();
    sandbox.merge("user,roles\nsample.a,Reader\n").succeeds();
    sandbox.sync("directory", &*describe("e2")).fails_with("IRI of their own");
    assert_eq!(sandbox.check_read("sample.a"), "notAllow");
}

#[test]
fn a_source_that_begins_to_give_ids_keeps_its_users() {
    let sandbox = create_store();
    sandbox.sync("directory", "user,email\nsample.a,a@example.com\n").succeeds();
    sandbox.merge("user,roles\nsample.a,Reader\n").succeeds();
    let with_id = format!("user,email,id\nsample.a,a@example.com,{FIRST_ID}\n");
    sandbox.import_with(&["--source", "directory", "--strict"], &*with_id).succeeds();
    assert_eq!(sandbox.check_read(FIRST_ID), "allow");
}

#[test]
fn a_renamed_user_keeps_links_and_tokens_and_references_resolve_through_the_former_name() {
    let sandbox = create_store();
    let sync_as =
        |name| sandbox.sync("directory", build_directory(&[build_user(name, "externalId", "e1")]));
    let sync_others = || {
        let roles = json!({"roles": [{"name": "DataScientist", "users": ["sample.old"]}]});
        let catalog = json!({"users": [{"name": "sample.old", "displayName": "Sample"}]});
        sandbox.sync("git", roles).succeeds() + &sandbox.sync("catalog", catalog).succeeds()
    };
    sync_as("sample.old").succeeds();
    sync_others();
    let token = sandbox.run(&["token", "create", "sample.old"]).succeeds();
    sync_as("sample.new").succeeds();
    assert_eq!(sync_others().matches("no change").count(), 2);
    assert_eq!(
        ["sample.old", "sample.new"].map(|it| sandbox.check_read(it)),
        ["notAllow", "allow"]
    );
    let server = sandbox.serve(&[]);
    assert!(server.accepts_token(&token));
    let user = server.get("/api/v1/users/name/sample.new").send().json();
    assert_eq!(user["formerNames"], json!(["sample.old"]));
    sandbox.merge("user,deleted\nsample.old,yes\n").fails_with("former name");
}

#[test]
fn a_new_name_under_the_same_email_keeps_denies_and_no_local_grant() {
    let sandbox = create_store();
    sandbox.sync("directory", "user,email,team\nsample.old,a@example.com,Staff\n").succeeds();
    sandbox.merge("user,roles,isAdmin\nsample.old,Barred,yes\n").succeeds();
    let token = sandbox.run(&["token", "create", "sample.old"]).succeeds();
    sandbox.sync("directory", "user,email,team\nsample.new,a@example.com,Staff\n").succeeds();
    assert_eq!(sandbox.check_read("sample.new"), "deny");
    assert!(!sandbox.serve(&[]).accepts_token(&token));
}

#[test]
fn a_condition_follows_a_renamed_team_whose_former_name_cannot_be_taken() {
    let sandbox = create_store();
    let build = |name: &str, more: &[Value]| {
        let teams = [&[json!({"id": FIRST_ID, "name": name})], more].concat();
        json!({"teams": teams, "users": [{"name": "sample.a", "teams": [name, "Staff"]}]})
    };
    sandbox.sync("directory", build("Externals", &[])).succeeds();
    let rules = [build_deny("inAnyTeam('Externals')")];
    sandbox
        .merge(json!({"roles": [{"name": "Guard", "teams": ["Staff"], "rules": rules}]}))
        .succeeds();
    let taker = [json!({"id": SECOND_ID, "name": "Externals"})];
    let server = sandbox.serve(&[]);
    sandbox.sync("directory", build("Contractors", &taker)).fails_with("change that condition");
    for name in ["Contractors", "Agency"] {
        sandbox.sync("directory", build(name, &[])).succeeds();
        assert_eq!(sandbox.check_read("sample.a"), "deny");
        let question =
            json!({"user": "sample.a", "operation": "Read", "resource": {"type": "table"}});
        assert_contains(&server.post_json("/api/v1/permissions/check", &question).body, "deny");
    }
    server.post_json("/api/v1/teams", &json!({"name": "Externals"})).fails_with(409, "Guard");
    assert_eq!(server.post_json("/api/v1/teams", &json!({"name": "Contractors"})).status, 201);
    assert_eq!(sandbox.select("SELECT ?name { [] om:formerName ?name }", &[]), ["Externals"]);

    for format in ["turtle", "json", "jsonld", "trig"] {
        let copy = Sandbox::new();
        let export = sandbox.run(&["export", "--format", format]).succeeds();
        copy.run_with_input(&["import", "--format", format, "-"], &export).succeeds();
        assert_eq!(copy.check_read("sample.a"), "deny", "{format}");
    }
}

#[test]
fn a_former_name_cannot_be_taken_while_a_source_denies_by_it() {
    let sandbox = Sandbox::new();
    let [old, new] = ["sample.old", "sample.new"].map(|name| build_user(name, "id", FIRST_ID));
    let newcomer = build_user("sample.old", "id", SECOND_ID);
    let bar = |name: &str| json!({"roles": [{"name": "Barred", "users": [name], "rules": [build_rule("Deny")]}]});
    sandbox.sync("directory", build_directory(&[old])).succeeds();
    sandbox.sync("git", bar("sample.old")).succeeds();
    sandbox.sync("directory", build_directory(std::slice::from_ref(&new))).succeeds();
    sandbox.sync("git", bar("sample.old")).succeeds();
    let both = build_directory(&[new, newcomer]);
    sandbox.sync("directory", both.clone()).fails_with("still uses the name");
    sandbox.sync("git", bar("sample.new")).succeeds();
    sandbox.sync("directory", both).succeeds();
    assert_eq!(["sample.old", "sample.new"].map(|it| sandbox.check_read(it)), ["notAllow", "deny"]);
}

#[test]
fn a_recreated_team_inherits_no_role() {
    let sandbox = create_store();
    let build = |id| json!({"teams": [{"id": id, "name": "Audit"}], "users": [{"name": "sample.a", "teams": ["Audit"]}]});
    sandbox.sync("directory", build(FIRST_ID)).succeeds();
    sandbox.merge(json!({"roles": [{"name": "DataScientist", "teams": ["Audit"]}]})).succeeds();
    assert_eq!(sandbox.check_read("sample.a"), "allow");
    sandbox.sync("directory", build(SECOND_ID)).succeeds();
    assert_eq!(sandbox.check_read("sample.a"), "notAllow");
}

#[test]
fn a_placeholder_without_a_name_has_no_access_and_no_token() {
    let (sandbox, iri) = (Sandbox::new(), "https://example.com/a");
    sandbox.merge(r#"[] om:roleName "DataScientist" ; om:assignedToUser :a ."#).succeeds();
    assert_eq!(sandbox.check_read(iri), "notAllow");
    sandbox.run(&["token", "create", iri]).fails_with("is deleted");
    sandbox.merge(r#":a om:userName "sample.a" ."#).succeeds();
    assert_eq!(sandbox.check_read(iri), "allow");
}

//! Something missing is never taken for empty.

use super::*;

fn build_users(count: usize) -> Vec<Value> {
    (0..count)
        .map(|index| json!({"name": format!("sample.u{index}"), "teams": ["Staff"]}))
        .collect()
}

#[test]
fn a_deny_that_is_still_referred_to_cannot_be_withdrawn() {
    let policy = json!({"name": "NoRead", "rules": [build_rule("Deny")]});
    let role = json!({"name": "Guard", "policies": ["NoRead"]});
    let team = json!({"name": "Temps", "defaultRoles": ["Guard"]});
    let user = json!({"name": "sample.a", "teams": ["Temps"]});
    let whole = json!({"policies": [policy], "roles": [role], "teams": [team], "users": [user]});
    for options in [&["--replace", "--force"][..], &["--source", "git", "--force"]] {
        let sandbox = Sandbox::new();
        sandbox.import_with(options, whole.clone()).succeeds();
        for omitted in ["policies", "roles", "teams"] {
            let mut partial = whole.clone();
            partial.as_object_mut().unwrap().remove(omitted);
            sandbox.import_with(options, partial).fails_with("Deny");
        }
        assert_eq!(sandbox.check_read("sample.a"), "deny");
    }
}

#[test]
fn a_whole_statement_cannot_refer_to_an_undescribed_policy() {
    let role = || json!({"roles": [{"name": "Guard", "policies": ["Elsewhere"]}]});
    let sandbox = Sandbox::new();
    sandbox.sync("git", role()).fails_with("described nowhere");
    sandbox.replace(role()).fails_with("described nowhere");
    sandbox.merge(role()).succeeds();
    let export = sandbox.run(&["export"]).succeeds();
    sandbox.run_with_input(&["import", "--replace", "-"], &export).succeeds();
}

#[test]
fn a_near_miss_of_a_stored_name_or_iri_is_refused() {
    let sandbox = create_store();
    let stored = r#":noPii a om:Policy ; om:policyName "NoSamples" . :temps a om:Team ; om:teamName "Externals" .
        :a a om:User ; om:userName "sample.clerk" . [] om:roleName "Barred" ; om:assignedToTeam :temps ."#;
    sandbox.merge(stored).succeeds();
    for document in [
        json!({"roles": [{"name": "Guard", "policies": ["NoSample"]}]}),
        json!({"roles": [{"name": "Guard", "policies": ["no_samples"]}]}),
        json!({"roles": [{"name": "Barred", "users": ["sample.clrek"]}]}),
        json!({"users": [{"name": "sample.b", "roles": ["Bared"]}]}),
        json!({"users": [{"name": "sample.b", "teams": ["External"]}]}),
    ] {
        sandbox.merge(document).fails_with("nearly names");
    }
    sandbox
        .merge(r#":guard om:roleName "Guard" ; om:includesPolicy :noPi ."#)
        .fails_with("nearly names");
    sandbox
        .merge(json!({"users": [{"name": "sample.b", "teams": ["Externals2", "Stuff"]}]}))
        .succeeds();
}

#[test]
fn a_page_or_an_empty_document_is_not_a_whole_source() {
    let (sandbox, users) = (create_store(), build_users(4));
    let pages = [
        json!({"data": users[..2], "paging": {"total": 4, "after": "b"}}),
        json!({"data": users[2..], "paging": {"total": 4, "before": "a"}}),
    ];
    sandbox.write("first.json", pages[0].to_string());
    sandbox.write("last.json", pages[1].to_string());
    sandbox.write("empty.json", r#"{"users": []}"#);
    sandbox.write("empty.ttl", turtle("# generated"));
    for mode in [&["--source", "directory"][..], &["--replace"]] {
        let import =
            |files: &[&str]| sandbox.run(&[&["import", "--kind", "user"], mode, files].concat());
        for files in [&["first.json"][..], &["last.json"], &["last.json", "last.json"]] {
            import(files).fails_with("2 of 4 entities");
        }
        for files in
            [&["empty.json"][..], &["empty.ttl"], &["first.json", "last.json", "empty.ttl"]]
        {
            import(files).fails_with("no statements");
        }
    }
    sandbox
        .run(&["import", "--kind", "user", "--source", "directory", "first.json", "last.json"])
        .succeeds();
    assert_eq!(sandbox.check_read("sample.u3"), "allow");
    sandbox.run(&["import", "--source", "directory", "--force", "empty.json"]).succeeds();
    assert_eq!(sandbox.check_read("sample.u3"), "notAllow");
}

#[test]
fn withdrawing_more_than_a_fifth_and_more_than_ten_needs_force() {
    let list = |count| json!({"users": build_users(count)});
    for mode in [&["--source", "directory"][..], &["--replace"]] {
        let sandbox = Sandbox::new();
        for count in [60, 48] {
            sandbox.import_with(mode, list(count)).succeeds();
        }
        sandbox.import_with(mode, list(37)).fails_with("11 of the 48");
        assert_eq!(sandbox.get_head_revision(), 2);
        sandbox.import_with(mode, list(38)).succeeds();
        sandbox.import_with(&[mode, &["--force"]].concat(), list(12)).succeeds();
    }
    let server_sandbox = Sandbox::new();
    let server = server_sandbox.serve(&[]);
    server.post_json("/api/v1/import?source=directory", &list(20)).ok();
    server.post_json("/api/v1/import?source=directory", &list(2)).fails_with(409, "force=true");
    server.post_json("/api/v1/import?source=directory&force=true", &list(2)).ok();
}

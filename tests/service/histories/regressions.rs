//! Minimized histories that once disagreed with the model.

use crate::support::{Run, Sandbox, turtle};

/// `Reader` allows `Read`, and `Blocked` denies it. The team `Contractors` has `Blocked`.
const CATALOG: &str = r#"{
    "roles": [
        {"name": "Reader", "rules": [
            {"name": "Read", "effect": "Allow", "resources": ["table"], "operations": ["Read"]}]},
        {"name": "Blocked", "rules": [
            {"name": "NoRead", "effect": "Deny", "resources": ["table"], "operations": ["Read"]}]}],
    "teams": [{"id": "00000000-0000-4000-8000-000000000001", "name": "Contractors",
               "defaultRoles": ["Blocked"]}]}"#;

fn sync_source(sandbox: &Sandbox, source: &str, document: &str) -> Run {
    sandbox.run_with_input(&["import", "--source", source, "-"], document)
}

fn create_store() -> Sandbox {
    let sandbox = Sandbox::new();
    sync_source(&sandbox, "git", CATALOG).succeeds();
    sandbox
}

fn get_access(sandbox: &Sandbox) -> String {
    sandbox.run(&["check", "sample.user", "Read", "table"]).stdout.trim().to_owned()
}

fn restore_user(sandbox: &Sandbox) {
    let update = "DELETE { ?user om:deleted true } WHERE { ?user om:userName 'sample.user' }";
    sandbox.serve(&[]).update(update).ok();
}

#[test]
fn a_role_named_in_rdf_does_not_hide_the_withdrawal_of_its_deny() {
    let sandbox = create_store();
    let people = turtle(
        r#"[] a om:User ; om:userName "sample.user" ; om:email "sample.user@example.com" ;
           om:hasRole [ a om:Role ; om:roleName "Reader" ], [ a om:Role ; om:roleName "Blocked" ] ."#,
    );
    sync_source(&sandbox, "directory", &people).succeeds();
    sync_source(&sandbox, "git", &CATALOG.replace("Blocked", "Unrelated"))
        .fails_with("would be withdrawn with its Deny");
    assert_eq!(get_access(&sandbox), "deny");
}

#[test]
fn a_former_team_name_in_rdf_resolves_to_the_renamed_team() {
    let sandbox = create_store();
    sync_source(&sandbox, "git", &CATALOG.replace("Contractors", "Vendors")).succeeds();
    let people = turtle(
        r#"[] a om:User ; om:userName "sample.user" ; om:email "sample.user@example.com" ;
           om:hasRole [ a om:Role ; om:roleName "Reader" ] ;
           om:memberOf [ a om:Team ; om:teamName "Contractors" ] ."#,
    );
    sync_source(&sandbox, "directory", &people).succeeds();
    assert_eq!(get_access(&sandbox), "deny");
}

#[test]
fn assignments_by_a_current_and_a_former_name_reach_one_user() {
    let sandbox = create_store();
    for name in ["sample.former", "sample.user"] {
        sync_source(&sandbox, "directory", &format!("user,externalId\n{name},e1\n")).succeeds();
    }
    let assignments = "user,roles\nsample.user,Reader\nsample.former,Blocked\n";
    sync_source(&sandbox, "assignments", assignments).succeeds();
    assert_eq!(get_access(&sandbox), "deny");
}

#[test]
fn a_forced_sync_accepts_a_csv_file_without_rows() {
    let sandbox = create_store();
    sync_source(&sandbox, "directory", "user,externalId,roles\nsample.user,e1,Reader\n").succeeds();
    sandbox.write("empty.csv", "user,externalId,roles\n");
    let arguments = ["import", "--source", "directory", "empty.csv", "--force"];
    sandbox.run(&arguments[..4]).fails_with("no row below the header");
    assert_eq!(get_access(&sandbox), "allow");
    sandbox.run(&arguments).succeeds();
    assert_eq!(get_access(&sandbox), "notAllow");
}

#[test]
fn a_lock_out_and_a_restore_do_not_describe_a_referred_user() {
    let sandbox = create_store();
    sync_source(&sandbox, "assignments", "user,roles\nsample.user,Reader\n").succeeds();
    sandbox.import("user,deleted\nsample.user,true\n").succeeds();
    assert_eq!(get_access(&sandbox), "notAllow");
    restore_user(&sandbox);
    sync_source(&sandbox, "local", "user,externalId\nsample.guest,e2\n").succeeds();
    assert_eq!(get_access(&sandbox), "allow");
}

#[test]
fn reverting_the_first_description_of_a_referred_user_does_not_deactivate_them() {
    let sandbox = create_store();
    sync_source(&sandbox, "assignments", "user,roles\nsample.user,Reader\n").succeeds();
    sync_source(&sandbox, "directory", "user,externalId\nsample.user,e1\n").succeeds();
    sandbox.run(&["revert", "3"]).succeeds();
    assert_eq!(get_access(&sandbox), "allow");
}

#[test]
fn a_newcomer_does_not_inherit_from_a_restored_leaver_with_the_same_name() {
    let sandbox = create_store();
    sync_source(&sandbox, "directory", "user,externalId\nsample.user,e1\n").succeeds();
    sandbox.import("user,roles\nsample.user,Reader\n").succeeds();
    sandbox.run(&["source", "drop", "directory"]).succeeds();
    restore_user(&sandbox);
    sync_source(&sandbox, "directory", "user,externalId\nsample.user,e2\n")
        .fails_with("another key");
    sync_source(&sandbox, "directory", "user,externalId\nsample.user,e1\n").succeeds();
    assert_eq!(get_access(&sandbox), "allow");
}

#[test]
fn an_assignment_to_the_name_from_before_a_rehire_grants_nothing() {
    let sandbox = create_store();
    for row in ["sample.user,e1", "sample.guest,e2", "sample.rehired,e1"] {
        sync_source(&sandbox, "directory", &format!("user,externalId\n{row}\n")).succeeds();
    }
    let resync = sync_source(&sandbox, "directory", "user,externalId\nsample.rehired,e1\n");
    assert!(resync.succeeds().contains("no change"));
    sync_source(&sandbox, "assignments", "user,roles\nsample.user,Reader\n").succeeds();
    assert_eq!(get_access(&sandbox), "notAllow");
}

#[test]
fn an_assignment_to_the_former_name_of_a_leaver_grants_nothing() {
    for source in ["assignments", "local"] {
        let sandbox = create_store();
        for name in ["sample.user", "sample.renamed"] {
            let people = format!("user,externalId\n{name},e1\n");
            sync_source(&sandbox, "directory", &people).succeeds();
        }
        sync_source(&sandbox, "directory", "user,externalId\nsample.guest,e2\n").succeeds();
        for _ in 0..2 {
            sync_source(&sandbox, source, "user,roles\nsample.user,Reader\n").succeeds();
            assert_eq!(get_access(&sandbox), "notAllow", "source {source}");
        }
        let people = "user,externalId\nsample.guest,e2\nsample.user,e3\n";
        sync_source(&sandbox, "directory", people).succeeds();
        assert_eq!(get_access(&sandbox), "allow", "a newcomer takes the name, source {source}");
    }
}

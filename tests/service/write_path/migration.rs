//! An older store is migrated once, by a revision that is whole or absent.

use std::path::Path;
use std::process::Stdio;
use std::time::Duration;

use super::*;

fn copy_fixture(name: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    let fixtures = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures");
    std::fs::copy(fixtures.join(name).join("sqlite.store"), sandbox.path("rolegraph.db")).unwrap();
    sandbox
}

fn list_messages(sandbox: &Sandbox) -> Vec<String> {
    let log: Vec<Value> =
        serde_json::from_str(&sandbox.run(&["log", "--json"]).succeeds()).unwrap();
    log.iter().map(|entry| entry["message"].as_str().unwrap().to_owned()).collect()
}

#[test]
fn axioms_take_effect_and_the_past_stays_as_it_was() {
    let sandbox = copy_fixture("unapplied-axioms");
    assert_eq!(sandbox.check_read("sample.staff"), "allow");
    assert_eq!(list_messages(&sandbox), ["migrate to format 4", "import", "create the store"]);
    let past = sandbox.run(&["check", "sample.staff", "Read", "table", "--at", "1"]);
    assert_eq!(past.stdout, "notAllow\n");
    sandbox.run(&["revert", "2"]).fails_with("cannot be reverted");
    sandbox.run(&["compact", "--before", "2"]).succeeds();
    assert_eq!(sandbox.get_head_revision(), 2);
}

#[test]
fn shapes_that_were_never_enforced_say_so() {
    let query = "SELECT ?shape { ?shape om:enforced false } ORDER BY ?shape";
    let expected = ["https://example.com/HasEmail", "https://example.com/Queried"];
    assert_eq!(copy_fixture("shapes").select(query, &[]), expected);
    let format_3 = copy_fixture("format-3");
    assert_eq!(format_3.select(query, &[]).len(), 1);
}

#[test]
fn a_user_who_left_before_the_migration_is_not_revived_by_a_reference() {
    let sandbox = copy_fixture("leaver");
    sandbox.sync("git", "user,roles\nsample.leaver,DataScientist\n").succeeds();
    assert_eq!(sandbox.check_read("sample.leaver"), "notAllow");
    sandbox.sync("directory", "user,email\nsample.leaver,leaver@example.com\n").succeeds();
    assert_eq!(sandbox.check_read("sample.leaver"), "allow");
}

#[test]
fn a_killed_migration_is_whole_or_absent() {
    let export = |sandbox: &Sandbox| {
        sandbox.run(&["export", "--format", "nquads", "--canonical"]).succeeds()
    };
    let expected = export(&copy_fixture("format-2"));
    for delay_ms in (0..160).step_by(10) {
        let sandbox = copy_fixture("format-2");
        let mut child = sandbox.command(&["source", "list"]).stdout(Stdio::null()).spawn().unwrap();
        std::thread::sleep(Duration::from_millis(delay_ms));
        child.kill().unwrap();
        child.wait().unwrap();
        assert_eq!(export(&sandbox), expected, "killed after {delay_ms} ms");
        assert_eq!(
            list_messages(&sandbox).iter().filter(|it| it.starts_with("migrate")).count(),
            1
        );
    }
}

//! Four authors share a store: the catalog, the directory, git and an administrator.

use rolegraph::Access::{Allow, ConditionalDeny, Deny, NotAllow};
use serde_json::{Value, json};

use super::mock::Mock;
use super::{pull, revision};
use crate::openmetadata::{ORDERS, SCRATCH, STAFF, assert_decisions, open};
use crate::support::{Run, Sandbox, assert_contains};

const STAYS: &str = "sample.auditor";
const LEAVES: &str = "sample.intern";

fn sync(sandbox: &Sandbox, source: &str, document: &str) -> Run {
    sandbox.run_with_input(&["import", "--source", source, "-"], document)
}

/// The directory's people. Payroll is a team of the catalog's.
fn people(names: &[&str]) -> String {
    let rows = names.iter().map(|name| format!("{name},{name}@example.com,Payroll\n"));
    "user,email,team\n".to_owned() + &rows.collect::<String>()
}

/// The roles in git, of which Auditor allows `operation`.
fn roles(operation: &str) -> String {
    let rules = |operation| json!([{"name": "Only", "effect": "Allow", "resources": ["table"], "operations": [operation]}]);
    let roles = json!([
        {"name": "Auditor", "rules": rules(operation), "teams": ["Payroll"], "users": [LEAVES]},
        {"name": "Cleaner", "rules": rules("Delete")},
    ]);
    json!({"roles": roles}).to_string()
}

/// The triples that a source states.
fn stated(sandbox: &Sandbox, source: &str) -> String {
    let graph = format!("https://open-metadata.org/graph/source/{source}");
    let triples = sandbox.run(&["export", "--canonical", "--graph", &graph]).succeeds();
    assert!(!triples.is_empty(), "{source} states nothing");
    triples
}

/// Runs a sync of `source`, and asserts that it changes what that source states and no other.
#[track_caller]
fn changes_only(sandbox: &Sandbox, source: &str, sync: impl FnOnce() -> Run) -> Run {
    let names = ["catalog", "git", "local", "people"];
    let before = names.map(|name| stated(sandbox, name));
    let run = sync();
    assert_eq!(run.status, Some(0), "{run:#?}");
    for (name, before) in names.into_iter().zip(before) {
        assert_eq!(stated(sandbox, name) != before, name == source, "{name}, after {source}");
    }
    run
}

#[test]
fn each_source_syncs_again_and_nothing_of_another_is_lost() {
    let (sandbox, mock) = (Sandbox::new(), Mock::start());
    let pull_catalog = || pull(&sandbox, &mock, &["--source", "catalog"]);
    pull_catalog().succeeds();
    sync(&sandbox, "people", &people(&[STAYS, LEAVES])).succeeds();
    sync(&sandbox, "git", &roles("EditLineage")).succeeds();
    let server = sandbox.serve(&[]);
    let user = server.get(&format!("/api/v1/users/name/{STAYS}")).send().ok().json();
    let their_roles = format!("/api/v1/users/{}/roles", user["id"].as_str().unwrap());
    let exception = json!({"roles": ["Cleaner"]}).to_string();
    let put = server.request("PUT", &their_roles).header("Content-Type", "application/json");
    put.body(exception).send().ok();
    let leavers_token = sandbox.run(&["token", "create", LEAVES]).succeeds();
    let leaver_asks = || server.anonymous("GET", "/api/v1/teams").token(leavers_token.trim());
    leaver_asks().send().ok();
    assert_decisions(
        &sandbox,
        &[
            (STAYS, "EditLineage", "table", ORDERS, Allow),
            (STAYS, "EditQueries", "table", ORDERS, NotAllow),
            (STAYS, "Delete", "table", ORDERS, Allow),
            (STAYS, "ViewSampleData", "table", SCRATCH, Allow),
            (LEAVES, "EditLineage", "table", ORDERS, Allow),
            (LEAVES, "Delete", "table", ORDERS, NotAllow),
        ],
    );

    assert_contains(&pull_catalog().succeeds(), "no change");
    assert_contains(&sync(&sandbox, "people", &people(&[STAYS, LEAVES])).succeeds(), "no change");
    assert_contains(&sync(&sandbox, "git", &roles("EditLineage")).succeeds(), "no change");
    assert_eq!(revision(&sandbox), 4);

    changes_only(&sandbox, "people", || sync(&sandbox, "people", &people(&[STAYS])));
    mock.edit("tables", |tables| tables.retain(|table| table["fullyQualifiedName"] != SCRATCH));
    assert_contains(&changes_only(&sandbox, "catalog", pull_catalog).stdout, "1 deleted");
    changes_only(&sandbox, "git", || sync(&sandbox, "git", &roles("EditQueries")));

    assert_decisions(
        &sandbox,
        &[
            // The leaver has nothing, though git still names them.
            (LEAVES, "EditQueries", "table", ORDERS, NotAllow),
            (LEAVES, "ViewBasic", "table", ORDERS, NotAllow),
            // Nothing is known of the dropped table.
            (STAYS, "ViewSampleData", "table", SCRATCH, ConditionalDeny),
            // The changed rule reaches the people of the directory and of the catalog.
            (STAYS, "EditLineage", "table", ORDERS, NotAllow),
            (STAYS, "EditQueries", "table", ORDERS, Allow),
            ("sample.clerk", "EditQueries", "table", ORDERS, Allow),
            // The exception holds, and so do the catalog's own rules.
            (STAYS, "Delete", "table", ORDERS, Allow),
            (STAYS, "ViewSampleData", "table", STAFF, Deny),
            ("sample.reader", "Delete", "table", ORDERS, Allow),
        ],
    );
    assert_eq!(leaver_asks().send().status, 401);

    let sources = open(&sandbox).sources().unwrap();
    let last_syncs: Vec<_> =
        sources.iter().map(|it| (&*it.name, it.last_revision.as_ref().unwrap().number)).collect();
    assert_eq!(last_syncs, [("catalog", 6), ("git", 7), ("local", 4), ("people", 5)]);
    let question = json!({"user": STAYS, "operation": "Delete", "explain": true,
        "resource": {"type": "table", "name": ORDERS}});
    let answer = server.post_json("/api/v1/permissions/check", &question).ok().json();
    let path = answer["explanation"]["rules"][0]["path"].as_array().unwrap();
    let stating: Value = path.iter().map(|hop| hop["sources"].clone()).collect();
    assert_eq!(stating, json!([null, ["local"], ["git"]]));
}

#[test]
fn a_pull_into_a_source_needs_no_empty_store_and_has_a_dry_run() {
    let (sandbox, mock) = (Sandbox::with_small_organisation(), Mock::start());
    pull(&sandbox, &mock, &["--source", "no name"]).fails_with("no name");
    assert!(mock.state().requests.is_empty());
    let dry = pull(&sandbox, &mock, &["--source", "catalog", "--dry-run"]).succeeds();
    assert_contains(&dry, "dry run, nothing written");
    assert_eq!(revision(&sandbox), 1);
    pull(&sandbox, &mock, &["--source", "catalog"]).succeeds();
    assert_decisions(
        &sandbox,
        &[
            ("ada", "Read", "table", ORDERS, Allow),
            ("sample.reader", "ViewSampleData", "table", STAFF, Deny),
        ],
    );
    let log = sandbox.run(&["log", "--limit", "1"]).succeeds();
    assert_contains(&log, &format!("pull --source catalog {}", mock.url));
}

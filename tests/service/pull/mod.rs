//! `rolegraph pull`, against a mock.

mod failures;
mod https;
pub mod mock;
mod oddities;
mod sources;

use mock::{Fault, Mock, TOKEN};
use rolegraph::Access::{Allow, ConditionalDeny, Deny, NotAllow};
use serde_json::{Value, json};

use crate::openmetadata::{
    ORDERS, SCRATCH, STAFF, assert_decisions, assert_holds_the_catalog, open,
};
use crate::support::{Run, SMALL_ORGANISATION, Sandbox, assert_contains};

fn pull_with(token: &str, sandbox: &Sandbox, url: &str, options: &[&str]) -> Run {
    let arguments = [&["pull", url, "--page-size", "2"], options].concat();
    let run = Run::of(sandbox.command(&arguments).env("OPENMETADATA_TOKEN", token), "");
    assert!(!format!("{run:?}").contains(token.trim()), "{run:?}");
    run
}

fn pull(sandbox: &Sandbox, mock: &Mock, options: &[&str]) -> Run {
    pull_with(TOKEN, sandbox, &mock.url, options)
}

fn revision(sandbox: &Sandbox) -> u64 {
    open(sandbox).snapshot().unwrap().revision()
}

#[test]
fn a_pull_is_one_revision_and_an_unchanged_one_is_none() {
    let (sandbox, mock) = (Sandbox::new(), Mock::start());
    let first = pull(&sandbox, &mock, &[]);
    assert_contains(&first.stderr, "users: 5 of 5");
    assert_contains(&first.stderr, "warning: skipped, since the server lacks them: apiService, ");
    assert_eq!(first.stderr.matches("warning").count(), 1, "{first:?}");
    assert_contains(&first.succeeds(), "revision 1:");
    assert_eq!(mock.state().requests.iter().filter(|it| *it == "users").count(), 3);
    assert_holds_the_catalog(&sandbox);
    let again = pull_with(&format!("{TOKEN}\n"), &sandbox, &format!("{}/api/", mock.url), &[]);
    assert_contains(&again.succeeds(), "no change");
}

#[test]
fn a_later_pull_mirrors_removals_and_keeps_the_tokens_of_those_who_remain() {
    let (sandbox, mock) = (Sandbox::new(), Mock::start());
    pull(&sandbox, &mock, &[]).succeeds();
    let [stays, goes] = ["sample.clerk", "sample.admin"]
        .map(|user| sandbox.run(&["token", "create", user]).succeeds().trim().to_owned());
    mock.edit("users", |users| {
        users.retain(|user| user["name"] != "sample.admin");
        users[0]["name"] = "sample.renamed".into();
        users[0].as_object_mut().unwrap().remove("teams");
    });
    mock.edit("tables", |tables| {
        tables.pop();
        tables[1]["columns"] = json!([]);
    });
    mock.edit("policies", |policies| drop(policies[0]["rules"].as_array_mut().unwrap().remove(1)));
    mock.edit("services/databaseServices", |services| services[0]["tags"] = json!([]));
    assert_contains(&pull(&sandbox, &mock, &[]).succeeds(), "2 deleted");
    assert_decisions(
        &sandbox,
        &[
            ("sample.admin", "ViewBasic", "table", STAFF, NotAllow),
            ("sample.renamed", "EditTags", "table", STAFF, NotAllow),
            ("sample.reader", "ViewSampleData", "table", STAFF, Allow),
            ("sample.reader", "ViewQueries", "table", STAFF, Allow),
            ("sample.reader", "ViewSampleData", "table", SCRATCH, ConditionalDeny),
            ("sample.reader", "Delete", "table", ORDERS, NotAllow),
        ],
    );
    let server = sandbox.serve(&[]);
    let ask = |token| server.anonymous("GET", "/api/v1/teams").token(token).send().status;
    assert_eq!([ask(&stays), ask(&goes)], [200, 401]);
}

#[test]
fn other_data_is_overwritten_only_with_replace() {
    let (sandbox, mock) = (Sandbox::with_small_organisation(), Mock::start());
    pull(&sandbox, &mock, &[]).fails_with("Add --replace");
    assert!(mock.state().requests.is_empty());
    assert_contains(&pull(&sandbox, &mock, &["--replace"]).succeeds(), "3 deleted");
    assert_holds_the_catalog(&sandbox);
    assert_contains(&pull(&sandbox, &mock, &[]).succeeds(), "no change");

    pull(&sandbox, &Mock::start(), &[]).fails_with(&format!("\"pull {}\"", mock.url));
    sandbox.import(SMALL_ORGANISATION).succeeds();
    pull(&sandbox, &mock, &[]).fails_with("revision 3 is \"import\"");
}

#[test]
fn a_change_made_during_the_pull_is_not_overwritten() {
    let (sandbox, mock) = (Sandbox::new(), Mock::start());
    let mut import = sandbox.command(&["import", "-"]);
    let write = move || drop(Run::of(&mut import, SMALL_ORGANISATION).succeeds());
    mock.fail("roles", 0, Fault::After(Box::new(write)));
    pull(&sandbox, &mock, &[]).fails_with("Add --replace");
    assert_eq!(revision(&sandbox), 1);
}

#[test]
fn a_dry_run_reports_and_writes_nothing() {
    let (sandbox, mock) = (Sandbox::new(), Mock::start());
    let report = |options| -> Value {
        serde_json::from_str(&pull(&sandbox, &mock, options).succeeds()).unwrap()
    };
    let dry = report(&["--json", "--dry-run"]);
    assert!(!sandbox.path("rolegraph.db").exists());
    let real = report(&["--json"]);
    assert_eq!([&dry["committed"], &real["committed"]], [false, true]);
    assert_eq!([&dry["created"], &real["created"]], [21, 21]);
    assert_contains(real["warnings"][0]["cause"].as_str().unwrap(), "the server lacks");
}

#[test]
fn chosen_types_come_with_their_services() {
    let (sandbox, mock) = (Sandbox::new(), Mock::start());
    let types = "SELECT DISTINCT ?type { [] om:resourceType ?type } ORDER BY ?type";
    pull(&sandbox, &mock, &["--types", "Table"]).succeeds();
    assert_eq!(sandbox.select(types, &[]), ["databaseService", "table"]);
    assert_decisions(&sandbox, &[("sample.reader", "ViewQueries", "table", STAFF, Deny)]);
    pull(&sandbox, &mock, &["--types", "none"]).succeeds();
    assert!(sandbox.select(types, &[]).is_empty());
    pull(&sandbox, &mock, &["--types", "tabel"]).fails_with("unknown type \"tabel\"");
}

#[test]
fn an_older_release_is_asked_for_the_fields_that_it_has() {
    let (sandbox, mock) = (Sandbox::new(), Mock::start());
    mock.state().unknown_fields = vec!["owners", "domains", "reviewers"];
    for entities in mock.state().catalog.values_mut() {
        for entity in entities.as_array_mut().unwrap() {
            entity["owner"] = entity["owners"][0].clone();
            entity["domain"] = entity["domains"][0].clone();
        }
    }
    pull(&sandbox, &mock, &[]).succeeds();
    assert_holds_the_catalog(&sandbox);
    mock.state().unknown_fields = vec!["tags"];
    pull(&sandbox, &mock, &[]).fails_with("Invalid field name tags");
}

#[test]
fn assets_that_differ_only_in_letter_case_stay_unknown() {
    let (sandbox, mock) = (Sandbox::new(), Mock::start());
    mock.edit("tables", |tables| tables[2]["fullyQualifiedName"] = STAFF.to_uppercase().into());
    assert_contains(&pull(&sandbox, &mock, &[]).stderr, "only in letter case");
    assert_decisions(
        &sandbox,
        &[("sample.reader", "ViewSampleData", "table", STAFF, ConditionalDeny)],
    );
}

#[test]
fn the_server_may_rename_or_delete_a_role_that_has_a_system_roles_name() {
    let (sandbox, mock) = (Sandbox::new(), Mock::start());
    for (name, deleted, access) in [
        ("DataEngineer", false, Allow),
        ("DataEngineer", true, NotAllow),
        ("Steward", false, Allow),
        ("Admin", false, Allow),
    ] {
        mock.edit("roles", |roles| {
            (roles[1]["name"], roles[1]["deleted"]) = (name.into(), deleted.into())
        });
        mock.edit("users", |users| users[4]["roles"][0]["name"] = name.into());
        mock.edit("teams", |teams| teams[1]["defaultRoles"][0]["name"] = name.into());
        pull(&sandbox, &mock, &[]).succeeds();
        assert_decisions(
            &sandbox,
            &[
                ("sample-bot", "EditTags", "table", SCRATCH, access),
                ("sample-bot", "Read", "table", SCRATCH, NotAllow),
            ],
        );
    }
    // The server's own role called Admin makes nobody an administrator here.
    let token = sandbox.run(&["token", "create", "sample-bot"]).succeeds();
    let server = sandbox.serve(&[]);
    assert_eq!(server.anonymous("GET", "/api/v1/export").token(token.trim()).send().status, 403);
}

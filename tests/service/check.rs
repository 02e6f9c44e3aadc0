//! `check`, `who-can`, `what-can` and `permissions` on the command line.

use serde_json::{Value, json};

use crate::support::{Run, Sandbox, assert_contains};

const SAMPLES: &str = "check sample.consumer ViewSampleData table";

fn example() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.import(include_str!("../../examples/organisation.ttl")).succeeds();
    sandbox
}

fn run(sandbox: &Sandbox, line: &str) -> Run {
    sandbox.run(&line.split_whitespace().collect::<Vec<_>>())
}

fn parsed(text: &str) -> Value {
    serde_json::from_str(text).unwrap()
}

#[test]
fn check_prints_the_access_and_succeeds_only_for_an_allow() {
    let sandbox = example();
    for (rest, access, status) in [
        ("warehouse.sales.orders", "allow", 0),
        ("warehouse.sales.customers", "deny", 1),
        ("", "conditionalDeny", 1),
        ("warehouse.sales.orders --tag PII.Email --tag Tier.Tier1", "deny", 1),
        ("--tag PII.Email --attribute tags=[]", "deny", 1),
        ("--attribute tags=[] --attribute isBot=true --attribute certification=Gold", "allow", 0),
    ] {
        let Run { status: code, stdout, stderr } = run(&sandbox, &format!("{SAMPLES} {rest}"));
        assert_eq!((stdout, code, stderr), (format!("{access}\n"), Some(status), String::new()));
    }
    run(&sandbox, "check sample.consumer EditTags table --owner sample.consumer").succeeds();
    assert_eq!(
        parsed(&run(&sandbox, "check sample.analyst Read table --domain Finance --json").stdout),
        json!({"allowed": true, "access": "allow", "revision": 1})
    );
    run(&sandbox, "check sample.consumer Raed table").fails_with("did you mean Read?");
    run(&sandbox, "check sample.consumer Read").fails_with("<TYPE>");
    run(&sandbox, &format!("{SAMPLES} --attribute tag=PII")).fails_with("did you mean tags?");
    run(&sandbox, &format!("{SAMPLES} --attribute tags=")).fails_with("KEY=[]");
    run(&sandbox, &format!("{SAMPLES} --attribute tags=[PII]")).fails_with("not JSON");
}

#[test]
fn a_closed_pipe_does_not_turn_a_refusal_into_success() {
    let sandbox = example();
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let mut command = sandbox.command(&["check", "sample.consumer", "Delete", "table"]);
    assert_eq!(command.stdout(writer).output().unwrap().status.code(), Some(1));
}

#[test]
fn an_explanation_shows_paths_conditions_and_remedies() {
    let sandbox = example();
    let text = run(&sandbox, &format!("{SAMPLES} warehouse.sales.customers --explain")).stdout;
    assert!(text.starts_with("deny\n"), "{text}");
    assert_contains(&text, "NoSensitiveData: true (decisive)");
    assert_contains(&text, "user sample.consumer > role DataConsumer");
    assert_contains(&text, "if hasPIITag(resource): true");
    let text = run(&sandbox, "check sample.consumer Create mlmodel --explain").stdout;
    assert_contains(text.split_once("would grant it:").unwrap().1, "role MLEngineer");
}

#[test]
fn names_that_are_not_stored_get_a_warning() {
    let sandbox = example();
    for (line, meant) in [
        ("check sample.consumr Read table", "sample.consumer"),
        ("check sample.consumer Read tabel", "table"),
        ("who-can Read table warehouse.sales.order", "warehouse.sales.orders"),
        ("what-can sample.consumr Read table", "sample.consumer"),
        ("permissions sample.consumer team Financ", "Finance"),
    ] {
        assert_contains(&run(&sandbox, line).stderr, &format!("did you mean {meant}?"));
    }
}

#[test]
fn a_batch_is_an_array_or_lines() {
    let sandbox = example();
    let ask = |operation| json!({"user": "sample.consumer", "operation": operation, "resource": {"type": "table"}});
    let batch = |input: String| sandbox.run_with_input(&["check", "--batch", "-"], &input);
    let (read, delete) = (ask("Read"), ask("Delete"));
    for input in [format!("{read}\n\n{delete}\n"), format!("[{read}, {delete}]")] {
        let Run { status, stdout, .. } = batch(input);
        assert_eq!((stdout.as_str(), status), ("allow\nnotAllow\n", Some(1)));
    }
    sandbox.write("one.jsonl", read.to_string());
    let answers = parsed(&run(&sandbox, "check --batch one.jsonl --json --explain").succeeds());
    assert_eq!(answers[0]["explanation"]["access"], "allow");
    batch(format!("{read}\n{}", ask("Raed"))).fails_with("standard input: question [1]: unknown");
    batch(format!("{read}\n{{\"usr\": 1}}")).fails_with("line 2");
    batch(String::new()).fails_with("no question");
    run(&sandbox, "check --batch one.jsonl --tag PII").fails_with("cannot be used with");
}

#[test]
fn lists_print_one_name_a_line() {
    let sandbox = example();
    assert_eq!(
        run(&sandbox, "what-can sample.consumer ViewSampleData table").succeeds(),
        "warehouse.finance.invoices\nwarehouse.sales.orders\n"
    );
    let users = run(&sandbox, "who-can EditTags mlmodel --owner sample.consumer").succeeds();
    assert!(users.starts_with("sample.admin\nsample.consumer\n"), "{users}");
    let users = parsed(&run(&sandbox, "who-can Impersonate bot --json").succeeds());
    assert_eq!(users[0]["iri"], "https://example.com/users/admin");
    let table = run(&sandbox, "permissions sample.consumer table").succeeds();
    let row = ["ViewSampleData", "conditionalDeny"];
    assert!(table.lines().any(|line| line.split_whitespace().eq(row)), "{table}");
}

#[test]
fn questions_never_create_a_store() {
    let sandbox = Sandbox::new();
    for line in ["check u Read t", "who-can Read t", "what-can u Read t", "permissions u t"] {
        run(&sandbox, line).fails_with("rolegraph.db");
    }
    assert!(!sandbox.path("rolegraph.db").exists());
}

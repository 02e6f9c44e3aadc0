//! `rolegraph test`.

use serde_json::{Value, json};

use crate::support::{Run, SMALL_ORGANISATION, Sandbox, assert_contains};

const READS: &str = "{user: ada, operation: Read, resource: {type: table}, expect: allow}";
const EXAMPLE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/organisation");

fn run(sandbox: &Sandbox, case: &str, options: &[&str]) -> Run {
    sandbox.write("t.yaml", format!("cases:\n  - {case}\n"));
    sandbox.run(&[&["test", "t.yaml"], options].concat())
}

#[test]
fn the_example_passes_and_exercises_every_rule_without_a_store() {
    let sandbox = Sandbox::new();
    let run = sandbox.run(&["test", "--require-coverage", &format!("{EXAMPLE}.test.yaml")]);
    assert_eq!(run.succeeds(), "15 passed, 0 failed, 0 rules not exercised\n");
    assert!(!sandbox.path("rolegraph.db").exists());
}

#[test]
fn a_failure_is_placed_and_explained() {
    let sandbox = Sandbox::with_small_organisation();
    let case = "{name: Both read, users: [ada, bob], operation: Read, resource: {type: table}, \
        allowed: true}";
    let text = run(&sandbox, case, &[]);
    assert_eq!(text.status, Some(1));
    let opening = "FAILED t.yaml:2: Both read\n  bob Read table: expected allow, got notAllow\n";
    assert!(text.stdout.starts_with(opening), "{text:?}");
    assert_contains(&text.stdout, "role Reader");

    let report: Value = serde_json::from_str(&run(&sandbox, case, &["--json"]).stdout).unwrap();
    assert_eq!((&report["passed"], &report["failed"]), (&json!(0), &json!(1)));
    assert_eq!(report["failures"][0]["explanation"]["reason"], "no rule allows it");
    for wrong in ["expect: deny", "allowed: false"] {
        assert_eq!(run(&sandbox, &READS.replace("expect: allow", wrong), &[]).status, Some(1));
    }
}

#[test]
fn lists_must_be_exact() {
    let (sandbox, data) = (Sandbox::new(), format!("{EXAMPLE}.ttl"));
    let who = "{operation: Delete, resource: {type: table}, whoCan: [sample.bot]}";
    let text = run(&sandbox, who, &["--data", &data]).stdout;
    assert_contains(&text, "sample.admin Delete table: expected a refusal, got allow");
    assert_contains(&text, "sample.bot Delete table: expected allow, got notAllow");
    let what = |names: &str| {
        let case = "user: sample.bot, operation: Read, resource: {type: pipeline}";
        run(&sandbox, &format!("{{{case}, whatCan: [{names}]}}"), &["--data", &data])
    };
    what("scheduler.nightly_load").succeeds();
    assert_eq!(what("").status, Some(1));
    what("scheduler.nightly_load, other").fails_with("no live pipeline is named exactly \"other\"");
}

#[test]
fn unexercised_rules_are_listed_and_fail_on_request() {
    let sandbox = Sandbox::with_small_organisation();
    let refused = "{user: ada, operation: Delete, resource: {type: table}, allowed: false}";
    assert_contains(
        &run(&sandbox, refused, &[]).succeeds(),
        "rule \"ReadTables\" of role \"Reader\"",
    );
    assert_eq!(run(&sandbox, refused, &["--require-coverage"]).status, Some(1));
    sandbox.write("more.yaml", format!("cases: [{READS}]"));
    run(&sandbox, refused, &["more.yaml", "--require-coverage"]).succeeds();
}

#[test]
fn data_is_relative_to_the_file_and_options_replace_it() {
    let sandbox = Sandbox::new();
    run(&sandbox, READS, &[]).fails_with("rolegraph.db");
    std::fs::create_dir(sandbox.path("sub")).unwrap();
    sandbox.write("sub/data.ttl", SMALL_ORGANISATION);
    sandbox.write("other.json", r#"{"users": [{"name": "ada"}]}"#);
    let text = format!("\u{feff}data: data.ttl\r\ncases: [{READS}]\r\n");
    sandbox.write("sub/t.yaml", text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    sandbox.run(&["test", "sub/t.yaml"]).succeeds();
    assert_eq!(sandbox.run(&["test", "sub/t.yaml", "--data", "other.json"]).status, Some(1));
    sandbox.run(&["test", "sub/t.yaml", "--use-store"]).fails_with("rolegraph.db");
    assert!(!sandbox.path("rolegraph.db").exists());
}

#[test]
fn a_typo_does_not_pass_as_a_refusal() {
    let sandbox = Sandbox::with_small_organisation();
    for (user, resource, name, cause) in [
        ("adda", "type: table", "adda", "did you mean ada?"),
        ("ada", "type: tabel", "tabel", "did you mean table?"),
        ("ada", "type: table, name: gone", "gone", "line 2: no table \"gone\""),
        ("ada", "type: table, owners: [bobb]", "bobb", "did you mean bob?"),
        ("ada", "type: table, owners: {type: team, name: bob}", "bob", "no team \"bob\""),
    ] {
        let case =
            format!("user: {user}, operation: Delete, resource: {{{resource}}}, allowed: false");
        run(&sandbox, &format!("{{{case}}}"), &[]).fails_with(cause);
        run(&sandbox, &format!("{{{case}, unstored: {name}}}"), &[]).succeeds();
    }
}

#[test]
fn a_malformed_file_is_an_error_with_its_line() {
    let sandbox = Sandbox::with_small_organisation();
    for (right, wrong, cause) in [
        ("expect", "expcet", "unknown key \"expcet\"; did you mean expect?"),
        ("user: ada", "user: ada, user: bob", "the key \"user\" is given twice"),
        ("user: ada", "user: ada, users: bob", "a case takes only one of user or users"),
        ("user: ada", "users: []", "users is an empty list"),
        ("user: ada, ", "", "the case needs a user"),
        (", expect: allow", "", "the case needs expect"),
        ("allow", "allow, allowed: true", "a case takes only one of expect"),
        ("allow", "yes", "\"yes\" is none of allow"),
        ("Read", "Raed", "unknown operation \"Raed\""),
        ("table", "table, tag: PII", "unknown key \"tag\"; did you mean tags?"),
        ("table", "table, tags: ~", "a value is missing"),
        ("ada", "!x ada", "YAML tags are not read"),
        ("ada", "&a [*a]", "this contains itself"),
        ("ada", "]", "this is not YAML"),
        ("ada", &format!("{}{}", "[".repeat(30), "]".repeat(30)), "this is nested"),
    ] {
        run(&sandbox, &READS.replace(right, wrong), &[]).fails_with(&format!("line 2: {cause}"));
    }
    let twice = format!("cases: [{READS}]\n---\ncases: [{READS}]");
    let level = |n: usize| format!("a{}: &a{0} [{}]\n", n + 1, format!("*a{n},").repeat(20));
    let bomb = format!("a0: &a0 x\n{}", (0..9).map(level).collect::<String>());
    for (text, cause) in [
        ("# nothing", "there is no case in it"),
        ("cases: []", "there is no case in it"),
        (&twice, "line 3: a second document"),
        (&bomb, "the aliases make this file too large"),
    ] {
        sandbox.run_with_input(&["test", "-"], text).fails_with(cause);
    }
}

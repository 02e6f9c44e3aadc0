//! The command line's conventions: streams, exit status and messages.

use serde_json::Value;

use crate::support::{SMALL_ORGANISATION, Sandbox, USER_NAMES, assert_contains};

#[test]
fn commands_that_write_nothing_create_no_store() {
    let sandbox = Sandbox::new();
    sandbox.run(&["export"]).fails_with("rolegraph.db");
    sandbox.run(&["query", "unheld-roles"]).fails_with("rolegraph.db");
    let run = sandbox.run(&["import", "one.ttl", "two.ttl"]);
    assert_contains(&run.stderr, "one.ttl: cannot be read");
    run.fails_with("two.ttl: cannot be read");
    let dry_run = sandbox.run_with_input(&["import", "--dry-run", "-"], SMALL_ORGANISATION);
    assert_contains(&dry_run.succeeds(), "nothing written");
    assert!(!sandbox.path("rolegraph.db").exists());
}

#[test]
fn import_reports_what_it_did() {
    let sandbox = Sandbox::new();
    sandbox.write("org.ttl", SMALL_ORGANISATION);
    let import = |options: &[&str]| {
        sandbox.run(&[&["import", "org.ttl", "--store", "other.db"], options].concat()).succeeds()
    };
    assert_contains(&import(&[]), "revision 1: ");
    assert_eq!(import(&[]), "no change: the store stays at revision 1\n");
    let report: Value = serde_json::from_str(&import(&["--json"])).unwrap();
    assert_eq!((&report["revision"], &report["committed"]), (&1.into(), &false.into()));
    assert!(sandbox.path("other.db").exists() && !sandbox.path("rolegraph.db").exists());
}

#[test]
fn a_long_import_shows_its_stages_on_standard_error() {
    let padding = "# padding\n".repeat(120_000);
    let run = Sandbox::new().import(&(padding + SMALL_ORGANISATION));
    assert_eq!(run.stderr, "reading\nmerging and validating\ncommitting\n");
    assert_eq!(run.succeeds().lines().count(), 1);
}

#[test]
fn a_query_comes_from_a_name_a_file_or_standard_input() {
    let sandbox = Sandbox::with_small_organisation();
    let table = sandbox.run(&["query", "user-roles", "--bind", "user=ada"]).succeeds();
    assert_eq!(table, "roleName  held    teamName\n--------  ------  --------\nReader    direct\n");

    let text = "\u{feff}# A name.\r\n# @param u user Who\r\nSELECT ?n { ?u om:userName ?n }";
    sandbox.write("name.rq", text);
    for source in ["name.rq", "-"] {
        let run =
            sandbox.run_with_input(&["query", source, "-b", "u=BOB", "--results", "tsv"], text);
        assert_eq!(run.succeeds(), "?n\n\"bob\"\n");
    }
    sandbox.write("bad.rq", "SELECT *\nWHERE ?s");
    sandbox.run(&["query", "bad.rq"]).fails_with("bad.rq: line 2");
    sandbox.run(&["query", "missing.rq"]).fails_with("missing.rq: cannot be read");
    sandbox.run(&["query", "who-can"]).fails_with("did you mean who-may?");
    sandbox.run(&["query", "-e", "DESCRIBE <urn:a>", "--results", "csv"]).fails_with("--format");
    sandbox.run(&["query", "-e", USER_NAMES, "--format", "turtle"]).fails_with("--results");
}

#[test]
fn tables_and_messages_escape_control_characters() {
    let sandbox = Sandbox::with_small_organisation();
    let query = r"SELECT ('a\u001b[2J\nb\u202e' AS ?text) {}";
    assert_contains(&sandbox.run(&["query", "-e", query]).succeeds(), r"a\u{1b}[2J\nb\u{202e}");
    sandbox.run(&["import", "a\u{1b}[2J.ttl"]).fails_with(r"a\u{1b}[2J.ttl");
}

#[test]
fn a_closed_pipe_is_no_error() {
    let sandbox = Sandbox::with_small_organisation();
    let mut commands = vec![vec!["export", "--canonical"], vec!["completions", "zsh"]];
    commands.extend([USER_NAMES, "CONSTRUCT WHERE { ?s ?p ?o }"].map(|q| vec!["query", "-e", q]));
    let formats = ["turtle", "jsonld", "ntriples", "rdfxml", "json"];
    commands.extend(formats.map(|format| vec!["export", "--format", format]));
    // More than fits in a buffer, so that the writers meet the closed pipe themselves.
    sandbox
        .import(&format!(
            "<https://example.com/ada> <https://open-metadata.org/schema/description> \"{}\" .",
            "x".repeat(200_000)
        ))
        .succeeds();
    for arguments in commands {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let output = sandbox.command(&arguments).stdout(writer).output().unwrap();
        assert!(output.status.success() && output.stderr.is_empty(), "{arguments:?}: {output:?}");
    }
}

#[test]
fn help_and_completions_name_what_can_be_run() {
    let sandbox = Sandbox::new();
    assert_contains(&sandbox.run(&["query", "--help"]).succeeds(), "user-roles --bind user=USER");
    assert_contains(&sandbox.run(&["completions", "bash"]).succeeds(), "--dry-run");
    sandbox.run(&["improt"]).fails_with("import");
}

//! Dry runs, `diff` and the log name the guardrails and axioms that a write changes.

use serde_json::{Value, json};

use super::{get, token_of};
use crate::support::{Sandbox, assert_contains, turtle};

const MEMBERS: [&str; 4] = ["guardrails", "guardrailsTotal", "axioms", "axiomsTotal"];
const GUARANTEE: &str = r#":g a om:Guarantee ; om:guaranteeName "NoDeletes" ;
    om:neverOperation "Delete" ; om:onResource "table" ."#;
const SEPARATION: &str = r#":s a om:Separation ; om:separationName "ReadOrWrite" ;
    om:separatesRole :reader, :writer ."#;
const SHAPE: &str =
    ":HasEmail sh:targetClass om:User ; sh:property [ sh:path om:email ; sh:minCount 1 ] .";

fn build_document(statements: &str) -> String {
    turtle(&format!(
        "@prefix sh: <http://www.w3.org/ns/shacl#> . @prefix owl: <http://www.w3.org/2002/07/owl#> .
         :note rdfs:label \"keeps the source non-empty\" . {statements}"
    ))
}

fn run_json(sandbox: &Sandbox, arguments: &[&str]) -> Value {
    serde_json::from_str(&sandbox.run(&[arguments, &["--json"]].concat()).succeeds()).unwrap()
}

fn select_members(report: &Value) -> Value {
    MEMBERS.into_iter().filter_map(|name| Some((name, report.get(name)?.clone()))).collect()
}

/// The lines of a text report that name a guardrail or an axiom, with IRIs shortened to `<name>`.
fn select_lines(text: &str) -> Vec<String> {
    let is_definition =
        |line: &&str| ["  removed ", "  changed ", "  added "].iter().any(|s| line.starts_with(s));
    let lines = text.lines().filter(is_definition);
    lines.map(|line| line.trim().replace("https://example.com/", "")).collect()
}

/// Syncs a source to each step's statements. The dry run, `diff` and the log must all report the
/// step's lines, and the log must still do so when read from the last revision.
fn assert_steps(sandbox: &Sandbox, steps: &[(&str, &[&str])]) {
    let sync = ["import", "--source", "rules", "rules.ttl"];
    let dry_run = [&sync[..], &["--dry-run"]].concat();
    let mut reports = Vec::new();
    for (statements, expected) in steps {
        sandbox.write("rules.ttl", build_document(statements));
        assert_eq!(select_lines(&sandbox.run(&dry_run).succeeds()), *expected, "{statements}");
        let report = select_members(&run_json(sandbox, &dry_run));
        let revision = run_json(sandbox, &sync)["revision"].as_u64().unwrap();
        let diff = ["diff", &(revision - 1).to_string()];
        assert_eq!(select_lines(&sandbox.run(&diff).succeeds()), *expected);
        assert_eq!(select_members(&run_json(sandbox, &diff)), report);
        assert_eq!(select_lines(&sandbox.run(&["log", "-n", "1"]).succeeds()), *expected);
        assert_eq!(report == json!({}), expected.is_empty());
        reports.push(report);
    }
    let log = run_json(sandbox, &["log", "-n", &steps.len().to_string()]);
    assert_eq!(Vec::from_iter(log.as_array().unwrap().iter().rev().map(select_members)), reports);
}

#[test]
fn guarantees_and_separations_are_reported() {
    let sandbox = Sandbox::with_small_organisation();
    sandbox.import(&turtle(r#":writer a om:Role ; om:roleName "Writer" ."#)).succeeds();
    let renamed = GUARANTEE.replace("NoDeletes", "NoDrops");
    assert_steps(
        &sandbox,
        &[
            (
                &format!("{GUARANTEE} {SEPARATION}"),
                &[r#"added guarantee "NoDeletes""#, r#"added separation "ReadOrWrite""#],
            ),
            (&format!("{GUARANTEE} {SEPARATION} :g rdfs:comment 'An annotation' ."), &[]),
            (
                &format!("{GUARANTEE} :g om:enforced false ; om:exempts :ada ."),
                &[
                    r#"removed separation "ReadOrWrite""#,
                    r#"changed guarantee "NoDeletes": om:enforced, om:exempts"#,
                ],
            ),
            (
                &format!("{renamed} :g om:enforced false ; om:exempts :ada ."),
                &[r#"changed guarantee "NoDrops": om:guaranteeName"#],
            ),
            ("", &[r#"removed guarantee "NoDrops""#]),
        ],
    );
}

#[test]
fn a_nested_change_is_reported_for_the_shape_with_the_target() {
    let build_shapes = |max_count: u32, last_name: &str| {
        format!(
            "{SHAPE} :Outer sh:targetClass om:User ; sh:or ( :Inner ) .
             :Inner sh:property [ sh:path om:email ; sh:maxCount {max_count} ] .
             [] sh:targetClass om:User ;
                sh:property [ sh:path om:userName ; sh:in ( 'ada' 'bob' '{last_name}' ) ] ."
        )
    };
    let unenforced = SHAPE.replace("sh:minCount 1", "sh:minCount 1 ; om:enforced false");
    assert_steps(
        &Sandbox::with_small_organisation(),
        &[
            (SHAPE, &["added shape <HasEmail>"]),
            (&unenforced, &["changed shape <HasEmail>: sh:property"]),
            (
                &format!("{unenforced} :HasEmail om:enforced false ."),
                &["changed shape <HasEmail>: om:enforced"],
            ),
            (
                &build_shapes(1, "eve"),
                &[
                    "changed shape <HasEmail>: om:enforced, sh:property",
                    "added shape <Outer>",
                    "added shape [ sh:targetClass om:User ]",
                ],
            ),
            (&build_shapes(2, "eve"), &["changed shape <Outer>: sh:or"]),
            (&build_shapes(2, "joe"), &["changed shape [ sh:targetClass om:User ]: sh:property"]),
        ],
    );
}

#[test]
fn an_implicit_class_target_makes_a_shape_a_guardrail() {
    let shape = ":Doc a sh:NodeShape ; sh:nodeKind sh:IRI .";
    assert_steps(
        &Sandbox::new(),
        &[
            (shape, &[]),
            (&format!("{shape} :Doc a owl:Class ."), &["added shape <Doc>"]),
            (":Doc a owl:Class .", &["removed shape <Doc>"]),
            ("", &[]),
        ],
    );
}

#[test]
fn an_axiom_is_reported_once_with_its_class_expressions() {
    let build_restriction =
        |value: u32| format!("[ owl:onProperty :p ; owl:hasValue {value} ] rdfs:subClassOf :A .");
    let format_restriction = |change: &str, value: u32| {
        let literal = format!("\"{value}\"^^<http://www.w3.org/2001/XMLSchema#integer>");
        format!("{change} axiom [owl:onProperty <p>; owl:hasValue {literal}] rdfs:subClassOf <A>")
    };
    let union = "axiom <A> owl:unionOf (<B> <C> <D> <E> <F> <G> …)";
    assert_steps(
        &Sandbox::new(),
        &[
            (
                ":A rdfs:subClassOf :B . :p a owl:TransitiveProperty .",
                &[
                    "added axiom <A> rdfs:subClassOf <B>",
                    "added axiom <p> a owl:TransitiveProperty",
                ],
            ),
            (
                &build_restriction(1),
                &[
                    "removed axiom <A> rdfs:subClassOf <B>",
                    "removed axiom <p> a owl:TransitiveProperty",
                    &format_restriction("added", 1),
                ],
            ),
            (
                &build_restriction(2),
                &[&format_restriction("removed", 1), &format_restriction("added", 2)],
            ),
            (
                ":A owl:unionOf (:B :C :D :E :F :G :H) .",
                &[&format_restriction("removed", 2), &format!("added {union}")],
            ),
            (":A owl:unionOf (:B :C :D :E :F :G :I) .", &[&format!("changed {union}")]),
            (":data :list (1 2) .", &[&format!("removed {union}")]),
        ],
    );
}

#[test]
fn relabelled_blank_nodes_are_not_a_change() {
    let sandbox = Sandbox::with_small_organisation();
    sandbox.import(&build_document(SHAPE)).succeeds();
    let server = sandbox.serve(&[]);
    let update = "PREFIX sh: <http://www.w3.org/ns/shacl#>
        DELETE { ?shape sh:property ?old . ?old sh:path ?path ; sh:minCount ?count }
        INSERT { ?shape sh:property [ sh:path ?path ; sh:minCount ?count ] }
        WHERE { ?shape sh:property ?old . ?old sh:path ?path ; sh:minCount ?count }";
    server.update(update);
    let entry = &get(&server, "revisions").ok().json()["data"][0];
    assert_eq!((&entry["revision"], select_members(entry)), (&json!(3), json!({})));
    assert_eq!(select_members(&get(&server, "diff?from=2").ok().json()), json!({}));
}

#[test]
fn cyclic_expressions_and_long_lists_are_reported() {
    let members: String = (0..5000).map(|index| format!(":m{index} ")).collect();
    let sandbox = Sandbox::new();
    let statements = format!(
        ":A owl:oneOf ({members}) . :B rdfs:subClassOf _:cycle . _:cycle owl:complementOf _:cycle ."
    );
    sandbox.import(&build_document(&statements)).succeeds();
    assert_eq!(run_json(&sandbox, &["diff", "0"])["axiomsTotal"], 2);
    assert_eq!(run_json(&sandbox, &["log"])[0]["axiomsTotal"], 2);
}

#[test]
fn long_lists_are_capped_with_removals_first() {
    let sandbox = Sandbox::new();
    let axioms: String =
        (0..1001).map(|index| format!(":A{index} rdfs:subClassOf :B . ")).collect();
    for statements in [":Z rdfs:subClassOf :B .", &axioms] {
        sandbox.write("rules.ttl", build_document(statements));
        sandbox.run(&["import", "--source", "rules", "rules.ttl"]).succeeds();
    }
    let server = sandbox.serve(&[]);
    for (report, expected_length) in [
        (run_json(&sandbox, &["diff", "1"]), 1002),
        (run_json(&sandbox, &["log"])[0].take(), 1000),
        (get(&server, "diff?from=1").ok().json(), 1000),
    ] {
        assert_eq!(report["axioms"].as_array().unwrap().len(), expected_length);
        assert_eq!(report["axioms"][0]["change"], "removed");
        assert_eq!(report["axiomsTotal"], 1002);
    }
    let log = sandbox.run(&["log", "-n", "1"]).succeeds();
    assert_eq!(select_lines(&log).len(), 20);
    assert_contains(&log, "  ... in all: 1002 axioms\n");
    assert_contains(&sandbox.run(&["diff", "1"]).succeeds(), "  and 982 more, which --json lists");
}

#[test]
fn http_reports_definitions_only_to_readers_of_the_graph() {
    let sandbox = Sandbox::with_small_organisation();
    let token = token_of(&sandbox, "bob");
    let server = sandbox.serve(&[]);
    let document = build_document(&format!("{GUARANTEE} :A rdfs:subClassOf owl:Thing ."));
    let expected = json!({
        "guardrails": [
            {"change": "added", "kind": "guarantee", "name": "NoDeletes", "iri": "https://example.com/g"},
        ],
        "guardrailsTotal": 1,
        "axioms": [
            {"change": "added", "kind": "axiom", "name": "<https://example.com/A> rdfs:subClassOf owl:Thing"},
        ],
        "axiomsTotal": 1,
    });
    let post = |path: &str| server.post(path, "text/turtle", document.clone()).send().ok().json();
    assert_eq!(select_members(&post("/api/v1/import?dryRun=true")), expected);
    assert_eq!(select_members(&post("/api/v1/import")), json!({}));
    assert_eq!(select_members(&get(&server, "diff?from=1&user=bob").ok().json()), expected);
    assert_eq!(select_members(&get(&server, "revisions").ok().json()["data"][0]), expected);

    let revert = "/api/v1/revisions/2/revert?dryRun=true";
    let preview = server.request("POST", revert).send().ok().json();
    assert_eq!(preview["guardrails"][0]["change"], "removed");
    for (method, path) in
        [("GET", "/api/v1/diff?from=1"), ("GET", "/api/v1/revisions"), ("POST", revert)]
    {
        assert_eq!(server.anonymous(method, path).token(&token).send().status, 403, "{path}");
    }

    let openapi = server.get("/openapi.json").send().ok().json();
    for member in MEMBERS {
        assert!(openapi["components"]["schemas"]["Impact"]["properties"][member].is_object());
        assert_contains(&openapi["paths"]["/api/v1/revisions"].to_string(), member);
    }
}

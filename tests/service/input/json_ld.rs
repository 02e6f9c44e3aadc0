//! JSON-LD means what the standard says.

use serde_json::{Value, json};

use crate::support::{Sandbox, assert_contains, turtle};

const OM: &str = "https://open-metadata.org/schema/";

/// Every triple about a subject under `urn:x:`, sorted.
fn triples(sandbox: &Sandbox) -> Vec<String> {
    let export = sandbox.run(&["export", "--format", "ntriples"]).succeeds();
    let mut lines: Vec<_> =
        export.lines().filter(|line| line.starts_with("<urn:x:")).map(str::to_owned).collect();
    lines.sort();
    lines
}

fn with_prefix(mut document: Value) -> String {
    document["@context"]["om"] = OM.into();
    document.to_string()
}

#[test]
fn what_lies_under_an_undefined_key_is_not_imported() {
    let sandbox = Sandbox::new();
    let hidden = json!({"@id": "urn:x:hidden", "@type": "om:User", "om:userName": "sample.hidden"});
    let run = sandbox.import(&with_prefix(json!({
        "comment": "beside the graph",
        "@graph": [
            {"@id": "urn:x:a", "urn:p": "kept", "draft": hidden},
            {"@context": {"draft": "urn:draft"}, "@id": "urn:x:b", "draft": "defined here"},
        ],
    })));
    assert_contains(&run.stderr, r#"does not define "draft""#);
    assert_contains(&run.stderr, r#"does not define "comment""#);
    run.succeeds();
    assert_eq!(
        triples(&sandbox),
        [r#"<urn:x:a> <urn:p> "kept" ."#, r#"<urn:x:b> <urn:draft> "defined here" ."#]
    );
}

#[test]
fn a_dropped_key_that_could_restrict_refuses_the_import() {
    let sandbox = Sandbox::with_small_organisation();
    let before = sandbox.run(&["export"]).succeeds();
    let ada = |key: &str| json!({"@id": "https://example.com/ada", key: true});
    let rule = |key: &str| {
        json!({"om:roleName": "R", "om:hasRule": {"om:ruleName": "X", "om:ruleEffect": "Allow",
            "om:ruleResources": "table", "om:ruleOperations": "Read", key: "isOwner()"}})
    };
    let mut unmapped = rule("condition");
    unmapped["@context"] = json!({"condition": null});
    let cases = [
        (ada("deleted"), "deleted"),
        (ada("Deletd"), "Deletd"),
        (ada("is_active"), "is_active"),
        (ada("tgas"), "tgas"),
        (json!({"@id": "https://example.com/ada", "om:hasTag": {"@id": "@pii"}}), "om:hasTag"),
        (ada("@tags"), "@tags"),
        (rule("provided"), "provided"),
        (rule("@condition"), "@condition"),
        (unmapped, "condition"),
        (json!({"@id": "https://example.com/read", "provided": "isOwner()"}), "provided"),
        (json!({"@id": "urn:x:a", "items": {"@id": "urn:x:t", "om:hasTag": "PII"}}), "om:hasTag"),
    ];
    for (document, cause) in cases {
        sandbox.import(&with_prefix(document)).fails_with(cause);
    }
    let bare = json!({"@type": "Role", "name": "R"}).to_string();
    sandbox.run_with_input(&["import", "--replace", "-"], &bare).fails_with("without a context");
    assert_eq!(sandbox.run(&["export"]).succeeds(), before);
}

#[test]
fn contexts_are_read_by_the_standard() {
    let sandbox = Sandbox::new();
    for context in [
        json!({"t": {"@id": "urn:p", "@type": "relative"}}),
        json!({"t": {"@container": "@set"}}),
        json!({"t": {"@reverse": "relative"}}),
        json!({"@base": "relative/"}),
    ] {
        let document = json!({"@context": context, "@id": "urn:x:s", "urn:q": 1});
        sandbox.import(&document.to_string()).fails_with("not valid JSON-LD");
    }
    let context = json!({"@base": "http://example.com/a/b", "@vocab": "terms/"});
    sandbox
        .import(&json!({"@context": context, "@id": "urn:x:s", "k": "v"}).to_string())
        .succeeds();
    assert_eq!(triples(&sandbox), [r#"<urn:x:s> <http://example.com/a/terms/k> "v" ."#]);
}

#[test]
fn maps_keep_their_meaning() {
    let sandbox = Sandbox::new();
    let document = json!({
        "@context": {
            "byType": {"@id": "urn:t", "@container": "@type"},
            "byLanguage": {"@id": "urn:l", "@container": "@language"},
        },
        "@id": "urn:x:s",
        "byType": {"urn:T": {"@id": "urn:x:o"}},
        "byLanguage": {"DE": "eins"},
        "DE": "undefined here",
    });
    sandbox.import(&document.to_string()).succeeds();
    let expected = [
        "<urn:x:o> <http://www.w3.org/1999/02/22-rdf-syntax-ns#type> <urn:T> .",
        r#"<urn:x:s> <urn:l> "eins"@de ."#,
        "<urn:x:s> <urn:t> <urn:x:o> .",
    ];
    assert_eq!(triples(&sandbox), expected);
}

#[test]
fn named_graphs_are_data_only_on_request() {
    let node = json!({"@id": "urn:x:s", "urn:p": "v"});
    for (document, cause) in [
        (json!([{"@graph": [node]}]).to_string(), "without an IRI"),
        ("<urn:g> { <urn:x:s> <urn:p> 'v' }".to_owned(), "TriG"),
        (r#"<urn:x:s> <urn:p> "v" <urn:g> ."#.to_owned(), "N-Quads"),
    ] {
        let sandbox = Sandbox::new();
        sandbox.write("data", document);
        for command in ["import", "lint"] {
            let run = sandbox.run(&[command, "data"]);
            assert_contains(&run.stderr, "--merge-graphs");
            run.fails_with(cause);
            sandbox.run(&[command, "--merge-graphs", "data"]).succeeds();
        }
        assert_eq!(triples(&sandbox), [r#"<urn:x:s> <urn:p> "v" ."#]);
    }
}

#[test]
fn a_base_resolves_relative_iris_in_each_syntax() {
    let xml = r#"<r:RDF xmlns:r="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns:u="urn:">
        <r:Description r:about="urn:x:s"><u:p r:resource="o"/></r:Description></r:RDF>"#;
    for document in ["<urn:x:s> <urn:p> <o> .", xml, r#"{"@id": "urn:x:s", "urn:p": {"@id": "o"}}"#]
    {
        let sandbox = Sandbox::new();
        sandbox.write("data", document);
        sandbox.run(&["import", "data"]).fails_with("--base");
        sandbox.run(&["import", "--base", "a/", "data"]).fails_with("not an absolute IRI");
        sandbox.run(&["import", "--base", "https://example.com/a/", "data"]).succeeds();
        assert_eq!(triples(&sandbox), ["<urn:x:s> <urn:p> <https://example.com/a/o> ."]);
    }
}

#[test]
fn the_api_takes_a_base_and_merges_graphs() {
    let sandbox = Sandbox::new();
    let server = sandbox.serve(&[]);
    let body = json!({"@id": "g", "@graph": {"@id": "s", "urn:p": "v"}}).to_string();
    let post = || {
        let request = server.post("/api/v1/import", "application/ld+json", body.clone());
        request.param("base", "https://example.com/")
    };
    post().send().ok();
    assert!(!server.ask("ASK { <https://example.com/s> <urn:p> 'v' }"));
    post().param("mergeGraphs", "true").send().ok();
    assert!(server.ask("ASK { <https://example.com/s> <urn:p> 'v' }"));
}

#[test]
fn a_carriage_return_stays_unless_the_file_ends_lines_with_it() {
    for (document, value) in [
        ("<urn:x:s> <urn:p> '''a\rb''' .", r"a\rb"),
        ("# it's\n<urn:x:s> <urn:p> \"\"\"a\"\r\nb\"\"\" .\n", r#"a\"\r\nb"#),
        ("<urn:x:s> <urn:p> '''a\rb\r\nc''' .\r\n", r"a\rb\nc"),
        ("# '''\r<urn:x:s> <urn:p> '''a\rb''' .", r"a\nb"),
    ] {
        let sandbox = Sandbox::new();
        sandbox.import(document).succeeds();
        assert_eq!(triples(&sandbox), [format!("<urn:x:s> <urn:p> \"{value}\" .")]);
    }
}

#[test]
fn a_syntax_that_is_not_read_is_named() {
    let sandbox = Sandbox::new();
    let owl = r#"xmlns="http://www.w3.org/2002/07/owl#""#;
    for (document, name) in [
        (format!(r#"<Ontology {owl}><Prefix name="a" IRI="urn:a"/></Ontology>"#), "OWL/XML"),
        (r#"<TriX xmlns="http://www.w3.org/2004/03/trix/trix-1/"><graph/></TriX>"#.into(), "TriX"),
        (r#"<?xml version="1.0"?><roles><role/></roles>"#.into(), "plain XML"),
        ("Prefix(:=<urn:a>)\nOntology(<urn:o>)".into(), "OWL functional syntax"),
        ("Prefix: : <urn:a>\nOntology: <urn:o>".into(), "OWL Manchester syntax"),
        ("PREFIX a: <urn:a>\nINSERT DATA { a:s a:p 1 }".into(), "a SPARQL update"),
        ("roles:\n  - name: R".into(), "YAML"),
    ] {
        sandbox.import(&document).fails_with(name);
    }
    let rdf = r#"xmlns:r="http://www.w3.org/1999/02/22-rdf-syntax-ns#" r:about="urn:x:o""#;
    sandbox
        .import(&format!("<Ontology {owl} {rdf}><versionInfo>1</versionInfo></Ontology>"))
        .succeeds();
    sandbox.import(&turtle(":a :b")).fails_with("not valid Turtle");
}

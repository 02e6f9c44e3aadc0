//! Parameters: a bound variable is a constant everywhere in a query, and never text in it.

use crate::support::{Sandbox, csv_rows};

const ADA: &str = "u=<https://example.com/ada>";
const BOB: &str = "u=<https://example.com/bob>";

#[test]
fn a_binding_reaches_every_part_of_a_query() {
    let sandbox = Sandbox::with_small_organisation();
    for (query, expected) in [
        ("SELECT ?n { { SELECT ?n { ?u om:userName ?n } } }", "ada"),
        ("SELECT DISTINCT ?u ?n { ?u om:userName ?n } LIMIT 5", "https://example.com/ada,ada"),
        ("SELECT * { { SELECT ?u { ?u om:userName [] } } }", "https://example.com/ada"),
        ("SELECT ?n { ?u om:effectiveRole/om:roleName ?n }", "Reader"),
        ("SELECT ?n { ?x om:userName ?n FILTER (?x != ?u && BOUND(?u)) }", "bob"),
        ("SELECT (EXISTS { ?u om:isBot true } AS ?bot) {}", "false"),
        (
            "SELECT ?u (COUNT(?u) AS ?n) { ?u om:userName [] } GROUP BY ?u",
            "https://example.com/ada,1",
        ),
        ("SELECT ?n { VALUES (?u ?n) { (<https://example.com/ada> 1) (<urn:x> 2) } }", "1"),
        ("SELECT ?n { ?u om:userName ?n MINUS { ?u om:isBot true } }", "ada"),
    ] {
        assert_eq!(sandbox.select(query, &[ADA]), [expected], "{query}");
    }
    for query in [
        "SELECT ?n { ?u om:userName ?n MINUS { ?u om:isBot true } }",
        "SELECT ?u (COUNT(*) AS ?n) { ?u om:effectiveRole [] } GROUP BY ?u",
    ] {
        assert!(sandbox.select(query, &[BOB]).is_empty(), "{query}");
    }
    for query in ["DESCRIBE ?u", "CONSTRUCT WHERE { ?u om:userName ?n }"] {
        let graph = sandbox.run(&["query", "-e", query, "--bind", BOB]).succeeds();
        assert!(graph.contains("\"bob\"") && !graph.contains("\"ada\""), "{graph}");
    }
}

#[test]
fn a_value_is_a_term_whatever_it_holds() {
    let sandbox = Sandbox::with_small_organisation();
    let query = "SELECT ?u { ?u om:userName ?n }";
    assert_eq!(sandbox.select(query, &["?n=ada"]), ["https://example.com/ada"]);
    assert!(sandbox.select(query, &["n=x\" } UNION { ?u ?p ?o } #"]).is_empty());
    assert_eq!(sandbox.select("SELECT ?n { ?r a ?c ; om:ruleName ?n ; om:ruleOperations ?o FILTER (?r = <https://example.com/read>) }", &["c=om:AccessRule", "o=\"Read\""]), ["ReadTables"]);
}

#[test]
fn a_binding_that_cannot_hold_is_an_error() {
    let sandbox = Sandbox::with_small_organisation();
    for (query, binding, cause) in [
        ("ASK { ?user ?p ?o }", "usr=ada", "no variable ?usr"),
        ("ASK { ?s ?p ?o }", "p=name", "needs an <IRI>"),
        ("ASK { ?s ?p ?o }", "s=<no iri>", "no valid <IRI>"),
        ("ASK { BIND (1 AS ?n) }", "n=2", "assigns it"),
        ("ASK { ?s ?p ?o }", "s", "VAR=VALUE"),
    ] {
        sandbox.run(&["query", "-e", query, "--bind", binding]).fails_with(cause);
    }
}

#[test]
fn declared_parameters_are_resolved_and_checked() {
    let sandbox = Sandbox::with_small_organisation();
    let server = sandbox.serve(&[]);
    let get = |path: &str| server.get(&format!("/api/v1/queries/{path}")).accept("text/csv").send();
    for user in ["ADA", "ada@example.com", "https://example.com/ada"] {
        let reply = get(&format!("may-user?user={user}&operation=read&type=Table")).ok();
        assert_eq!(csv_rows(&reply.body), ["allow,,"]);
    }
    assert_eq!(
        csv_rows(&get("may-user?user=bob&operation=Read&type=table").ok().body),
        ["notAllow,,"]
    );
    for (path, status, cause) in [
        ("user-roles?user=adda", 404, "no user is called \"adda\"; did you mean ada?"),
        ("user-roles", 400, "\"user\" is missing"),
        ("user-roles?user=ada&user=bob", 400, "twice"),
        ("user-roles?user=ada&role=x", 400, "unknown parameter \"role\""),
        ("unheld-roles?role=x", 400, "takes none"),
        ("who-may?operation=Raed&type=table", 400, "did you mean Read?"),
        ("who-may?operation=Read&type=", 400, "empty"),
        ("user-role", 404, "did you mean user-roles?"),
    ] {
        get(path).fails_with(status, cause);
    }
}

#[test]
fn every_file_in_queries_is_bundled_and_runs() {
    let sandbox = Sandbox::new();
    let server = sandbox.serve(&["--demo"]);
    let listed = server.get("/api/v1/queries").send().ok().json();
    let mut names = Vec::new();
    for query in listed["data"].as_array().unwrap() {
        let name = query["name"].as_str().unwrap();
        assert!(query["summary"].as_str().unwrap().ends_with('.'), "{name}");
        let mut request = server.get(&format!("/api/v1/queries/{name}"));
        for parameter in query["parameters"].as_array().unwrap() {
            let value = match parameter["type"].as_str().unwrap() {
                "user" => "sample.engineer",
                "role" => "DataEngineer",
                "policy" => "DataAccessPolicy",
                "team" => "Finance",
                "operation" => "Read",
                _ => "table",
            };
            request = request.param(parameter["name"].as_str().unwrap(), value);
        }
        request.send().ok();
        names.push(format!("{name}.rq"));
    }
    let folder = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/queries")).unwrap();
    let mut files: Vec<_> =
        folder.map(|file| file.unwrap().file_name().into_string().unwrap()).collect();
    files.sort();
    names.sort();
    assert_eq!(names, files);
}

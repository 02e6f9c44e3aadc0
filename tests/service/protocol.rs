//! Queries over the SPARQL 1.1 Protocol.

use oxigraph::io::{RdfFormat, RdfParser};

use crate::support::{Reply, Sandbox, USER_NAMES, assert_contains, csv_rows};

const DATA: &str = "https://open-metadata.org/graph/data";
const INFERRED: &str = "https://open-metadata.org/graph/inferred";

/// The reply's triples in N-Triples syntax, read by its own `Content-Type`.
fn triples(reply: &Reply) -> Vec<String> {
    let parser = RdfParser::from_format(RdfFormat::from_media_type(reply.media_type()).unwrap());
    parser.for_slice(&reply.body).map(|quad| quad.unwrap().to_string()).collect()
}

#[test]
fn get_and_both_kinds_of_post_give_the_same_answer() {
    let sandbox = Sandbox::with_small_organisation();
    let server = sandbox.serve(&[]);
    for request in [
        server.query(USER_NAMES).param("output", "json"),
        server.request("POST", "/sparql").form(&[("query", USER_NAMES), ("default-graph-uri", "")]),
        server.post("/sparql", "Application/SPARQL-Query; charset=UTF-8", USER_NAMES),
        server.post("/sparql", "application/sparql-query", format!("\u{feff}{USER_NAMES}")),
    ] {
        let reply = request.accept("text/csv").send().ok();
        assert_eq!((reply.body.as_str(), reply.revision()), ("name\r\nada\r\nbob\r\n", 1));
    }
}

#[test]
fn results_follow_accept() {
    let sandbox = Sandbox::with_small_organisation();
    let server = sandbox.serve(&[]);
    let (json, xml) = ("application/sparql-results+json", "application/sparql-results+xml");
    for (accept, media_type, part) in [
        ("*/*", json, r#""value":"ada""#),
        (xml, xml, "<literal>ada</literal>"),
        ("application/json", "application/json", r#""value":"ada""#),
        ("text/tab-separated-values", "text/tab-separated-values", "?name\n\"ada\"\n"),
        ("*/*, text/csv", "text/csv", "ada\r\n"),
        ("application/*;q=0.2, TEXT/CSV;q=0.5, image/png", "text/csv", "ada\r\n"),
        ("application/sparql-results+json;q=0, */*", xml, "<literal>ada</literal>"),
    ] {
        let reply = server.query(USER_NAMES).accept(accept).send().ok();
        assert_eq!((reply.media_type(), reply.header("Vary")), (media_type, Some("Accept")));
        assert_contains(&reply.body, part);
    }
    server.query(USER_NAMES).accept("text/turtle").send().fails_with(406, "text/csv");
    assert!(server.ask("ASK { ?user om:userName 'ada' }"));
    assert!(!server.ask("ASK { ?user om:userName 'eve' }"));
}

#[test]
fn graphs_come_in_every_rdf_format() {
    let sandbox = Sandbox::with_small_organisation();
    let server = sandbox.serve(&[]);
    let name = r#"<https://example.com/ada> <https://open-metadata.org/schema/userName> "ada""#;
    for format in
        ["text/turtle", "application/ld+json", "application/n-triples", "application/rdf+xml"]
    {
        let graph = |query| server.query(query).accept(format).send().ok();
        let constructed = graph("CONSTRUCT WHERE { ?user om:userName 'ada' }");
        assert_eq!((constructed.media_type(), triples(&constructed)), (format, vec![name.into()]));
        assert!(triples(&graph("DESCRIBE <https://example.com/ada>")).contains(&name.into()));
    }
}

#[test]
fn the_default_graph_is_three_named_graphs_with_each_triple_once() {
    let sandbox = Sandbox::with_small_organisation();
    let server = sandbox.serve(&[]);
    let count = |query: &str| server.select(&format!("SELECT (COUNT(*) AS ?n) {query}"));
    let distinct = count("{ SELECT DISTINCT * { ?s ?p ?o } }");
    assert_eq!(count("{ ?s ?p ?o }"), distinct);
    assert_eq!(count("{ GRAPH ?g { ?s ?p ?o } }"), distinct);
    assert_eq!(count("{ GRAPH ?g {} }"), ["3"]);
    assert_eq!(count(&format!("FROM <{DATA}> FROM <{DATA}> {{ ?u om:userName ?name }}")), ["2"]);
    assert_eq!(
        server.select("SELECT ?g { GRAPH ?g { ?user om:effectiveRole ?role } }"),
        [INFERRED]
    );
}

#[test]
fn dataset_parameters_override_the_query() {
    let sandbox = Sandbox::with_small_organisation();
    let server = sandbox.serve(&[]);
    let rows = |query: &str, name, graph| {
        csv_rows(&server.query(query).param(name, graph).accept("text/csv").send().ok().body)
    };
    let from_data = format!("SELECT ?name FROM <{DATA}> {{ ?user om:userName ?name }}");
    assert_eq!(rows(&from_data, "default-graph-uri", DATA).len(), 2);
    assert!(rows(&from_data, "default-graph-uri", INFERRED).is_empty());
    assert!(rows(&from_data, "named-graph-uri", DATA).is_empty());
    let graphs = "SELECT DISTINCT ?g { GRAPH ?g { ?s ?p ?o } }";
    assert_eq!(rows(graphs, "named-graph-uri", INFERRED), [INFERRED]);
    server.query(graphs).param("named-graph-uri", "no iri").send().fails_with(400, "takes an IRI");
}

#[test]
fn literals_match_by_value() {
    let sandbox = Sandbox::with_small_organisation();
    let server = sandbox.serve(&[]);
    server.update("INSERT DATA { <urn:a> <urn:count> 7 ; <urn:weight> 2.0 }").ok();
    for pattern in
        ["om:isBot '1'^^xsd:boolean", "<urn:count> 007", "<urn:weight> 2.00", "om:version 0.10"]
    {
        assert!(server.ask(&format!("ASK {{ ?s {pattern} }}")), "{pattern}");
    }
    assert!(!server.ask("ASK { ?s <urn:count> '7' }"));
    server.update("DELETE WHERE { ?s <urn:count> 007 }").ok();
    assert!(!server.ask("ASK { ?s <urn:count> ?count }"));
}

#[test]
fn the_service_describes_itself() {
    let sandbox = Sandbox::new();
    let server = sandbox.serve(&[]);
    let description = triples(&server.get("/sparql").send().ok()).join("\n");
    assert_contains(&description, &format!("#endpoint> <http://{}/sparql>", server.address));
    assert_contains(&description, "#SPARQL11Update>");
    assert_contains(&description, &format!("#name> <{INFERRED}>"));
}

#[test]
fn malformed_requests_are_refused() {
    let sandbox = Sandbox::new();
    let server = sandbox.serve(&[]);
    let form = |fields| server.request("POST", "/sparql").form(fields);
    for (request, status, cause) in [
        (server.query("SELECT *\n{ ?s ?p }"), 400, "line 2"),
        (server.query("ASK { ?s ex:p ?o }"), 400, "the prefix ex: is not declared"),
        (server.query(""), 400, "empty"),
        (server.query("CLEAR ALL"), 400, "an update, not a query"),
        (server.query("ASK { FILTER <urn:f>(1) }"), 400, "<urn:f>"),
        (server.query("ASK {}").param("query", "ASK {}"), 400, "twice"),
        (server.query("ASK {}").param("at", "once"), 400, "\"at\""),
        (server.get("/sparql?query=%FF"), 400, "UTF-8"),
        (server.get("/sparql").param("update", "CLEAR ALL"), 400, "POST"),
        (form(&[("query", "ASK {}"), ("update", "CLEAR ALL")]), 400, "exactly one"),
        (form(&[("update", "ASK {}")]), 400, "a query, not an update"),
        (server.post("/sparql", "text/plain", "ASK {}"), 415, "application/sparql-query"),
    ] {
        request.send().fails_with(status, cause);
    }
}

#[test]
fn service_and_load_are_refused_wherever_they_stand() {
    let sandbox = Sandbox::new();
    let server = sandbox.serve(&[]);
    let service = "SERVICE SILENT <urn:elsewhere> { ?s ?p ?o }";
    for query in [
        format!("ASK {{ {service} }}"),
        format!("ASK {{ FILTER (true || EXISTS {{ {service} }}) }}"),
        format!("SELECT * {{ {{ SELECT ?s {{ OPTIONAL {{ {service} }} }} }} }} LIMIT 0"),
        format!("SELECT * {{}} ORDER BY (EXISTS {{ {service} }})"),
        format!("SELECT (SUM(IF(EXISTS {{ {service} }}, 1, 0)) AS ?n) {{}}"),
    ] {
        server.query(&query).send().fails_with(400, "SERVICE <urn:elsewhere> is refused");
    }
    server
        .update(&format!("INSERT {{ ?s ?p ?o }} WHERE {{ {service} }}"))
        .fails_with(400, "SERVICE");
    server.update("LOAD SILENT <urn:elsewhere>").fails_with(400, "LOAD <urn:elsewhere> is refused");
}

#[test]
fn deep_nesting_is_answered_where_the_limit_allows_it() {
    let sandbox = Sandbox::new();
    let server = sandbox.serve(&["--max-sparql-nesting", "6000"]);
    let query = format!("ASK {{ FILTER {}true{} }}", "(".repeat(5000), ")".repeat(5000));
    let reply = server.post("/sparql", "application/sparql-query", query).send().ok();
    assert_eq!(reply.json()["boolean"], true);
}

#[test]
fn text_stays_text_in_csv_and_xml() {
    let sandbox = Sandbox::new();
    let server = sandbox.serve(&[]);
    assert_eq!(
        server.select("SELECT ?v { VALUES ?v { '=1+1' -5 'a-b' } }"),
        ["'=1+1", "-5", "a-b"]
    );
    let bell = server.query(r"SELECT ('\u0007' AS ?v) {}");
    bell.accept("application/sparql-results+xml").send().fails_with(400, "XML cannot hold");
}

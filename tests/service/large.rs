//! A command defers the indexes of a large store, where a server builds them. Both answer alike.

use crate::support::{Sandbox, turtle};

#[test]
fn deferred_indexes_give_the_same_answers() {
    let sandbox = Sandbox::new();
    let values: Vec<String> = (0..20_001).map(|n| n.to_string()).collect();
    sandbox
        .import(&turtle(&format!(
            "<urn:many> <urn:has> {} .
        <urn:u> a om:User; om:userName 'u'; om:hasRole [om:roleName 'DataConsumer'] .
        <urn:t> a om:DataAsset; om:resourceType 'table'; om:fullyQualifiedName 't' .
        <urn:p> a om:DataAsset; om:resourceType 'table'; om:fullyQualifiedName 'p';
            om:hasTag 'PII.Sensitive' .",
            values.join(", ")
        )))
        .succeeds();
    // A small change to a property whose index was deferred.
    sandbox.import("<urn:one> <urn:has> 7 .").succeeds();
    let server = sandbox.serve(&[]);
    for (query, expected) in [
        ("SELECT ?s { ?s <urn:has> 7 } ORDER BY ?s", &["urn:many", "urn:one"][..]),
        ("SELECT ?s { ?s ?p 20000 }", &["urn:many"]),
        ("SELECT (COUNT(*) AS ?n) { ?s <urn:has> ?o }", &["20002"]),
        ("SELECT ?name { ?u om:effectiveRole/om:roleName ?name }", &["DataConsumer"]),
    ] {
        assert_eq!(sandbox.select(query, &[]), expected, "{query}");
        assert_eq!(server.select(query), expected, "{query}");
    }
    assert_eq!(sandbox.run(&["what-can", "u", "Read", "table"]).succeeds(), "p\nt\n");
    // A single check compiles only the asset that it names.
    for (of_type, name, access) in [
        ("table", "t", "allow"),
        ("table", "p", "deny"),
        ("TABLE", " P", "deny"),
        ("table", "urn:p", "deny"),
        ("table", "other", "conditionalDeny"),
    ] {
        let run = sandbox.run(&["check", "u", "ViewSampleData", of_type, name]);
        assert_eq!(run.stdout.trim(), access, "{of_type} {name}");
    }
    let earlier = ["query", "-e", "SELECT ?s { ?s <urn:has> 7 }", "--at", "1", "--results", "csv"];
    assert_eq!(sandbox.run(&earlier).succeeds(), "s\r\nurn:many\r\n");
}

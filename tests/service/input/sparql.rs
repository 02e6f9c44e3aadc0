//! SPARQL says when it did nothing.

use crate::support::{Sandbox, Server, assert_contains};

const PREFIXES: &str =
    "PREFIX user: <https://example.com/users/> PREFIX role: <https://example.com/roles/>
    PREFIX team: <https://example.com/teams/> PREFIX asset: <https://example.com/assets/>
    PREFIX rule: <https://example.com/rules/> PREFIX ont: <https://open-metadata.org/ontology/> ";

fn example() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.import(include_str!("../../../examples/organisation.ttl")).succeeds();
    sandbox
}

/// The warnings of a dry run, one on a line.
#[track_caller]
fn update_warnings(server: &Server, update: &str) -> String {
    let text = format!("{PREFIXES}{update}");
    let reply = server.post("/sparql?dryRun=true", "application/sparql-update", text).send().ok();
    let outcome = reply.json();
    let causes = outcome["warnings"].as_array().unwrap().iter();
    causes.map(|it| format!("{}\n", it["cause"].as_str().unwrap())).collect()
}

#[track_caller]
fn query_warnings(sandbox: &Sandbox, query: &str) -> String {
    let run = sandbox.run(&["query", "-e", &format!("{PREFIXES}{query}")]);
    assert_eq!(run.status, Some(0), "{run:#?}");
    run.stderr
}

#[test]
fn a_delete_that_removes_nothing_says_why() {
    let sandbox = example();
    let server = sandbox.serve(&[]);
    for (update, cause) in [
        ("DELETE WHERE { role:admin om:assignedToUser ?u }", "alias (owl:sameAs) of role \"Admin\""),
        ("DELETE DATA { role:admin a om:Role }", "alias"),
        ("DELETE DATA { user:analyst om:hasRole role:business-user }", "through team \"Finance\""),
        ("DELETE WHERE { user:engineer om:hasRole role:data-consumer }", "team \"DataPlatform\""),
        (
            "DELETE { ?r om:assignedToUser ?u }
             WHERE { ?r om:roleName 'DataAnalyst' ; om:assignedToUser ?u . ?u om:userName 'sample.analyst' }",
            "through team \"FinanceAnalytics\"",
        ),
        ("DELETE DATA { team:finance-analytics om:hasDefaultRole role:business-user }", "through team \"Finance\""),
        ("DELETE DATA { user:analyst om:memberOf team:finance }", "through team \"FinanceAnalytics\""),
        ("DELETE WHERE { user:scientist om:hasRole ?r }", "write ?role om:assignedToUser ?user"),
        ("DELETE DATA { user:scientist om:hasRole 'MLEngineer' }", "<https://example.com/roles/ml-engineer>"),
        ("DELETE DATA { asset:payroll om:hasTag 'pii.sensitive' }", "\"PII.Sensitive\""),
        ("DELETE WHERE { ?a om:hasTag 'PII.Sensitiv' }", "but \"PII.Sensitive\" is"),
        ("DELETE WHERE { ?r om:ruleOperations om:Trigger }", "as \"Trigger\""),
        ("DELETE DATA { asset:payrol om:hasTag 'PII.Sensitive' }", "nothing is stored about"),
        ("DELETE WHERE { asset:payroll om:version ?v }", "the store manages"),
        ("DELETE WHERE { user:bot om:fullyQualifiedName ?n }", "follows the name"),
        ("DELETE DATA { user:bot a om:Entity }", "inferred"),
        ("DELETE WHERE { om:Role ?p ?o }", "ontology"),
        ("DELETE { ?u om:email ?mail } WHERE { ?u om:email ?email }", "?u om:email ?mail removed nothing"),
        ("DELETE { ?u om:email ?e } USING <urn:g> WHERE { ?u om:email ?e }", "no graph <urn:g>"),
        ("CLEAR SILENT GRAPH <urn:g>", "no graph <urn:g>"),
        ("DELETE DATA { user:bot om:isBot true . user:bot om:isAdmin true }", "om:isAdmin"),
        ("DELETE DATA { user:bot om:isBot true } ; DELETE DATA { user:bot om:isBot true }", "operation 2: "),
        ("INSERT DATA { <urn:a> <urn:p> [] } ; DELETE { ?o <urn:q> 1 } WHERE { ?s <urn:p> ?o }", "about []"),
    ] {
        let told = update_warnings(&server, update);
        assert!(told.contains(cause), "{update}: {told}");
    }
}

#[test]
fn a_delete_that_does_what_it_says_is_silent() {
    let sandbox = example();
    let server = sandbox.serve(&[]);
    for update in [
        "DELETE DATA { user:consumer om:hasRole role:data-consumer }",
        "DELETE WHERE { role:ml-engineer om:assignedToUser ?u }",
        "DELETE WHERE { asset:churn ?p ?o }",
        "DELETE { ?a om:hasTag 'PII.Sensitive' } WHERE { ?a om:resourceType 'table' }",
        "DELETE DATA { user:analyst om:memberOf team:finance-analytics } ;
         INSERT DATA { user:analyst om:memberOf team:finance }",
        "DELETE { ?u om:userName ?n ; om:fullyQualifiedName ?n } INSERT { ?u om:userName 'sample.robot' }
         WHERE { ?u om:isBot true ; om:userName ?n }",
    ] {
        assert_eq!(update_warnings(&server, update), "", "{update}");
    }
}

#[test]
fn a_role_that_a_team_still_gives_warns_and_fails_a_strict_update() {
    let sandbox = example();
    let server = sandbox.serve(&[]);
    server
        .update(&format!("{PREFIXES} INSERT DATA {{ user:analyst om:hasRole role:data-analyst }}"))
        .ok();
    let revoke = "DELETE DATA { user:analyst om:hasRole role:data-analyst }";
    assert_contains(
        &update_warnings(&server, revoke),
        "was removed, but user \"sample.analyst\" still holds",
    );
    let leave = "DELETE DATA { user:analyst om:memberOf team:finance-analytics }";
    assert_eq!(update_warnings(&server, &format!("{revoke} ; {leave}")), "");

    let strict = server.post(
        "/sparql?strict=true",
        "application/sparql-update",
        format!("{PREFIXES}{revoke}"),
    );
    assert_eq!(strict.send().fails_with(400, "FinanceAnalytics").revision(), 2);
}

#[test]
fn a_query_warns_of_what_it_cannot_match() {
    let sandbox = example();
    for (query, warning) in [
        ("SELECT * FROM <urn:g> { ?s ?p ?o }", "no graph <urn:g>"),
        ("ASK { GRAPH <https://open-metadata.org/graph/knowledge> { ?s ?p ?o } }", "graph/data"),
        (
            "ASK FROM <https://open-metadata.org/graph/data> { GRAPH <https://open-metadata.org/graph/data> {} }",
            "not among the chosen",
        ),
        ("ASK { role:admin om:assignedToUser ?u }", "alias"),
        ("ASK { ?u om:effectiveRole role:admin }", "alias"),
        ("ASK { ?u om:effectiveRole ?r FILTER (?r IN (role:admin)) }", "alias"),
        ("ASK { VALUES ?r { role:admin } ?u om:effectiveRole ?r }", "alias"),
        ("DESCRIBE role:admin", "alias"),
        ("ASK { ?d a ont:Dashboard }", "om:resourceType \"dashboard\""),
        ("ASK { ?u ont:memberOf+ ?t }", "write om:memberOf"),
        ("ASK { ?u a <http://open-metadata.org/schema/User> }", "write om:User"),
        ("ASK { ?u <https://openmetadata.org/schema#email> ?e }", "write om:email"),
        ("ASK { ?u <https://open-metadata.org/schemaemail> ?e }", "write om:email"),
        ("ASK { ?u om:userName ?n FILTER NOT EXISTS { ?u om:emial ?e } }", "write om:email"),
        ("ASK { ?u om:hasRole ?r }", "?role om:assignedToUser ?user"),
        ("ASK { ?r om:ruleEffect 'Deny' }", "as om:Deny"),
    ] {
        let told = query_warnings(&sandbox, query);
        assert!(told.starts_with("warning: ") && told.contains(warning), "{query}: {told}");
    }
}

#[test]
fn a_query_that_can_match_is_silent() {
    let sandbox = example();
    for query in [
        "ASK { ?a om:hasReviewer ?r ; om:hasTag 'Unused' ; om:deleted '1'^^xsd:boolean ; <urn:p> ?o }",
        "ASK { ?r owl:sameAs role:admin }",
        "ASK { ?r owl:sameAs? role:admin ; om:assignedToUser ?u }",
        "ASK { FILTER om:allowed(user:admin, om:Read, role:admin) }",
        "ASK { ?r <https://open-metadata.org/schema/extension/costCenter> ?c ; a om:Entity }",
        "ASK { GRAPH <https://open-metadata.org/graph/ontology> { om:All om:covers+ om:Read } }",
    ] {
        assert_eq!(query_warnings(&sandbox, query), "", "{query}");
    }
    let arguments = [
        ("user", "sample.analyst"),
        ("role", "Admin"),
        ("policy", "Owners"),
        ("team", "Finance"),
        ("operation", "Read"),
        ("type", "table"),
    ];
    for entry in std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/queries")).unwrap() {
        let path = entry.unwrap().path();
        let text = std::fs::read_to_string(&path).unwrap();
        let mut command = vec!["query".to_owned(), path.to_str().unwrap().to_owned()];
        let declared =
            arguments.iter().filter(|(name, _)| text.contains(&format!("@param {name} ")));
        command.extend(declared.map(|(name, value)| format!("--bind={name}={value}")));
        let run = sandbox.run(&command.iter().map(String::as_str).collect::<Vec<_>>());
        assert_eq!((run.status, run.stderr.as_str()), (Some(0), ""), "{path:?}");
    }
}

#[test]
fn joins_compare_terms_and_only_constants_are_respelt() {
    let sandbox = Sandbox::new();
    let server = sandbox.serve(&[]);
    server
        .update("INSERT DATA { <urn:a> <urn:p> 007 . <urn:b> <urn:q> 7 . <urn:c> <urn:q> 007 }")
        .ok();
    for pattern in [
        "<urn:a> <urn:p> ?v . ?s <urn:q> ?v",
        "?s <urn:q> ?v . <urn:a> <urn:p> ?v",
        "<urn:a> <urn:p> ?v OPTIONAL { ?s <urn:q> ?v }",
        "<urn:a> <urn:p> ?v . ?s <urn:q>+ ?v",
        "<urn:a> <urn:p>/^<urn:q> ?s",
        "?s <urn:q> ?v FILTER EXISTS { <urn:a> <urn:p> ?v }",
    ] {
        assert_eq!(server.select(&format!("SELECT ?s {{ {pattern} }}")), ["urn:c"], "{pattern}");
    }
    for pattern in ["?s <urn:q> 007", "?s <urn:q>+ 007"] {
        assert_eq!(
            server.select(&format!("SELECT * {{ {pattern} }} ORDER BY ?s")),
            ["urn:b", "urn:c"]
        );
    }
    server.update("DELETE { <urn:b> <urn:q> ?v } WHERE { <urn:a> <urn:p> ?v }").ok();
    assert!(server.ask("ASK { <urn:b> <urn:q> 7 }"));
}

#[test]
fn warnings_come_in_a_header_that_any_text_leaves_whole() {
    let sandbox = Sandbox::new();
    let server = sandbox.serve(&["--cors-origin", "https://app.example.com"]);
    let warnings = |query: &str| -> Option<Vec<String>> {
        let reply = server.query(query).header("Origin", "https://app.example.com").send().ok();
        assert_contains(reply.header("Access-Control-Expose-Headers").unwrap(), "x-warning");
        let header = reply.header("X-Warning")?;
        assert!(header.is_ascii() && header.len() < 3000, "{header}");
        Some(serde_json::from_str(&format!("[{header}]")).unwrap())
    };
    assert_eq!(warnings("ASK { ?u om:userName ?n }"), None);
    let both =
        warnings(r#"ASK FROM <urn:größe%20> { ?r om:ruleResources ' a"\r\nX: \\' }"#).unwrap();
    assert_contains(&both[0], "<urn:gr%C3%B6%C3%9Fe%2520>");
    assert_contains(&both[1], r#"a\"\r\nX: \\"#);
    let many: String = (0..50).map(|n| format!("?s om:p{n}{} ?o . ", "é".repeat(200))).collect();
    assert_contains(warnings(&format!("ASK {{ {many} }}")).unwrap().last().unwrap(), " more");

    let document = server.get("/openapi.json").send().ok().json();
    assert!(
        document["paths"]["/sparql"]["get"]["responses"]["200"]["headers"]["X-Warning"].is_object()
    );
}

//! What the planner chooses, as `explain` shows it, and how long answers are streamed.

use serde_json::Value;

use crate::support::{Sandbox, Server, turtle};

const USERS: usize = 2000;

/// Each user is in one of 20 teams, and each team owns 10 tables.
fn organisation() -> Sandbox {
    let mut text = String::from(":root a om:Team ; om:teamName 'root' .\n");
    for n in 0..20 {
        text += &format!(":t{n} a om:Team ; om:teamName 't{n}' ; om:hasParent :root .\n");
    }
    for n in 0..USERS {
        text += &format!(
            ":u{n} a om:User ; om:userName 'u{n}' ; om:email 'u{n}@example.com' ; om:memberOf :t{} .\n",
            n % 20
        );
    }
    for n in 0..200 {
        text += &format!(
            ":a{n} a om:DataAsset ; om:resourceType 'table' ; om:fullyQualifiedName 'a{n}' ; om:hasOwner :t{} .\n",
            n % 20
        );
    }
    let sandbox = Sandbox::new();
    sandbox.import(&turtle(&text)).succeeds();
    sandbox
}

fn plan(server: &Server, query: &str) -> Value {
    server.query(query).param("explain", "true").send().ok().json()
}

/// The most rows that any step gave.
fn widest_step(plan: &Value) -> u64 {
    plan["steps"]
        .as_array()
        .unwrap()
        .iter()
        .map(|step| step["rows"].as_u64().unwrap())
        .max()
        .unwrap()
}

#[test]
fn a_query_about_one_user_reads_little_wherever_the_user_is_named() {
    let sandbox = organisation();
    let server = sandbox.serve(&[]);
    let namings = [
        "?user om:userName 'u7' .",
        "?user om:userName ?n FILTER(?n = 'u7')",
        "?user om:userName ?n FILTER(?n IN ('u7', 'nobody'))",
        "?user om:userName ?n VALUES ?n { 'u7' }",
        "?same om:userName 'u7' FILTER(?same = ?user)",
    ];
    for (pattern, rows) in [
        ("?table om:resourceType 'table' ; om:hasOwner ?team . ?user om:memberOf ?team .", 10),
        ("?team om:teamName ?name . ?user om:memberOf/om:hasParent* ?team .", 2),
        ("{ ?user om:memberOf ?team } UNION { ?user om:email ?email }", 2),
        ("?user a om:User OPTIONAL { ?other om:hasOwner ?team . ?user om:memberOf ?team }", 10),
        ("?user a om:User MINUS { ?user om:memberOf [ om:teamName 't8' ] }", 1),
        (
            "?user a om:User FILTER NOT EXISTS { ?team om:teamName 't8' . ?user om:memberOf ?team }",
            1,
        ),
        ("{ SELECT ?user (COUNT(*) AS ?teams) { ?user om:effectiveTeam [] } GROUP BY ?user }", 1),
    ] {
        for naming in namings {
            for text in [format!("{pattern} {naming}"), format!("{naming} {pattern}")] {
                let plan = plan(&server, &format!("SELECT * {{ {text} }}"));
                assert_eq!(plan["rows"], rows, "{text}");
                assert!(widest_step(&plan) <= 10, "{text}\n{plan:#}");
            }
        }
    }
}

#[test]
fn estimates_follow_each_write() {
    let sandbox = organisation();
    let server = sandbox.serve(&[]);
    let estimate = || {
        plan(&server, "SELECT * { ?asset om:resourceType 'table' }")["steps"][0]["estimatedRows"]
            .clone()
    };
    assert_eq!(estimate(), 200);
    server.update("DELETE { ?a om:resourceType 'table' } INSERT { ?a om:resourceType 'topic' } WHERE { ?a om:hasOwner [ om:teamName 't1' ] }").ok();
    assert_eq!(estimate(), 190);
}

#[test]
fn the_plan_is_shown_by_name_and_by_the_command() {
    let sandbox = organisation();
    let text = sandbox.run(&["query", "user-roles", "-b", "user=u7", "--explain"]).succeeds();
    assert!(
        text.starts_with("estimated  rows  calls  ms") && text.contains("Scan ?role om:assignedTo"),
        "{text}"
    );
    let json = sandbox
        .run(&["query", "-e", "ASK { ?s om:userName ?n }", "--explain", "--results", "json"])
        .succeeds();
    let plan: Value = serde_json::from_str(&json).unwrap();
    assert_eq!(
        (&plan["steps"][0]["estimatedRows"], &plan["steps"][0]["rows"]),
        (&USERS.into(), &1.into())
    );

    let server = sandbox.serve(&[]);
    let by_name = server.get("/api/v1/queries/unheld-roles?explain=true").send().ok().json();
    assert!(widest_step(&by_name) > 0);
    let update = server.post(
        "/sparql?explain=true",
        "application/sparql-update",
        "INSERT DATA { <a:s> <a:p> 1 }",
    );
    assert_eq!(update.send().fails_with(400, "dryRun").revision(), 1);
}

#[test]
fn random_values_are_drawn_as_often_as_the_algebra_says() {
    let sandbox = organisation();
    let server = sandbox.serve(&[]);
    let distinct = |pattern: &str| {
        server.select(&format!("SELECT (COUNT(DISTINCT ?id) AS ?n) {{ {pattern} }}"))
    };
    assert_eq!(
        distinct(
            "?team om:hasParent [ om:teamName 'root' ] BIND(UUID() AS ?id) ?user om:memberOf ?team"
        ),
        ["20"]
    );
    assert_eq!(distinct("?user om:memberOf ?team { BIND(UUID() AS ?id) }"), ["1"]);
    assert_eq!(distinct("?user om:memberOf ?team BIND(NOW() AS ?id)"), ["1"]);
    let sampled: usize = distinct("?id om:userName [] FILTER(RAND() < 0.5)")[0].parse().unwrap();
    assert!(0 < sampled && sampled < USERS);
}

#[test]
fn the_command_streams_a_sorted_report_that_would_not_fit_in_its_memory() {
    let sandbox = organisation();
    let query = "SELECT ?table ?name { ?asset om:hasOwner [] ; om:fullyQualifiedName ?table . ?user om:userName ?name }
                 ORDER BY ?table ?name";
    let limits = ["--max-sparql-memory", "12MiB", "--max-sparql-time", "none"];
    for (format, header_lines) in [("csv", 1), ("table", 2)] {
        let text = sandbox
            .run(&[&["query", "-e", query, "--results", format], &limits[..]].concat())
            .succeeds();
        let rows: Vec<Vec<&str>> = text
            .lines()
            .skip(header_lines)
            .map(|line| line.split([',', ' ']).filter(|it| !it.is_empty()).collect())
            .collect();
        assert_eq!(rows.len(), 200 * USERS);
        assert!(rows.is_sorted_by(|a, b| a < b));
    }
}

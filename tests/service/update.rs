//! SPARQL Update, which goes through the store's write path.

use crate::support::{Sandbox, USER_NAMES};

const ASSIGN: &str =
    "INSERT DATA { <https://example.com/reader> om:assignedToUser <https://example.com/bob> }";
const HOLDERS: &str = "SELECT ?name { ?u om:userName ?name ; om:effectiveRole ?r } ORDER BY ?name";

#[test]
fn an_update_makes_one_revision_and_shows_at_once() {
    let sandbox = Sandbox::with_small_organisation();
    let server = sandbox.serve(&[]);
    let reply = server.request("POST", "/sparql").form(&[("update", ASSIGN)]).send().ok();
    assert_eq!((reply.revision(), &reply.json()["committed"]), (2, &true.into()));
    assert_eq!(server.select(HOLDERS), ["ada", "bob"]);
    assert_eq!(sandbox.select(HOLDERS, &[]), ["ada", "bob"]);
    assert_eq!(server.select("SELECT ?v { ?r om:roleName 'Reader' ; om:version ?v }"), ["0.2"]);

    let again = server.update(ASSIGN).ok();
    assert_eq!((again.revision(), &again.json()["committed"]), (2, &false.into()));
}

#[test]
fn later_operations_see_earlier_ones_and_their_inferences() {
    let sandbox = Sandbox::with_small_organisation();
    let server = sandbox.serve(&[]);
    let mark = "INSERT { ?u <urn:seen> true } WHERE { ?u om:effectiveRole ?r }";
    assert_eq!(server.update(&format!("{ASSIGN} ; {mark}")).ok().revision(), 2);
    assert_eq!(server.select("SELECT ?u { ?u <urn:seen> true }").len(), 2);
}

#[test]
fn all_deletions_come_before_all_insertions() {
    let sandbox = Sandbox::new();
    let server = sandbox.serve(&[]);
    server.update("INSERT DATA { <urn:a> <urn:n> 1, 2, 3 }").ok();
    server.update("DELETE { ?s <urn:n> ?n } INSERT { ?s <urn:n> ?m } WHERE { ?s <urn:n> ?n BIND (?n + 1 AS ?m) }").ok();
    assert_eq!(server.select("SELECT ?n { ?s <urn:n> ?n } ORDER BY ?n"), ["2", "3", "4"]);
}

#[test]
fn a_refused_update_changes_nothing() {
    let sandbox = Sandbox::with_small_organisation();
    let server = sandbox.serve(&[]);
    let before = server.get("/api/v1/export").send().ok().body;
    for (second, cause) in [
        (
            "INSERT DATA { <https://example.com/read> om:ruleOperations 'Raed' }",
            "did you mean Read",
        ),
        ("DELETE WHERE { <https://example.com/read> om:ruleEffect ?effect }", "ReadTables"),
        ("LOAD <urn:elsewhere>", "LOAD"),
        (
            "INSERT DATA { GRAPH <https://open-metadata.org/graph/g> { <urn:a> <urn:b> 1 } }",
            "graph/g> cannot be changed",
        ),
        ("DELETE WHERE { GRAPH ?g { ?u om:effectiveRole ?r } }", "inferred> cannot be changed"),
        ("DROP GRAPH <https://open-metadata.org/graph/ontology>", "cannot be changed"),
        ("CREATE GRAPH <https://open-metadata.org/graph/g>", "cannot be changed"),
    ] {
        let reply = server.update(&format!("{ASSIGN} ; {second}")).fails_with(400, cause);
        assert_eq!(reply.revision(), 1);
    }
    assert_eq!(server.get("/api/v1/export").send().ok().body, before);
}

#[test]
fn a_dry_run_or_a_misspelt_one_writes_nothing() {
    let sandbox = Sandbox::with_small_organisation();
    let server = sandbox.serve(&[]);
    let send = |path| server.post(path, "application/sparql-update", ASSIGN).send();
    assert_eq!(send("/sparql?dryRun=true").ok().json()["updated"], 2, "the role and the user");
    send("/sparql?dryrun=true").fails_with(400, "did you mean dryRun?");
    send("/sparql?dryRun=yes").fails_with(400, "true or false");
    assert_eq!(server.select(HOLDERS), ["ada"]);
}

#[test]
fn blank_nodes_are_new_in_each_request() {
    let sandbox = Sandbox::new();
    let server = sandbox.serve(&[]);
    server.update("INSERT DATA { _:a <urn:n> 1 . _:a <urn:m> 1 }").ok();
    server.update("INSERT DATA { _:a <urn:n> 2 . _:a <urn:m> 2 }").ok();
    assert_eq!(
        server.select("SELECT ?n ?m { [] <urn:n> ?n ; <urn:m> ?m } ORDER BY ?n"),
        ["1,1", "2,2"]
    );
    server.update("DELETE WHERE { ?s <urn:n> 1 ; <urn:m> ?m }").ok();
    assert_eq!(server.select("SELECT ?m { [] <urn:m> ?m }"), ["2"]);
}

#[test]
fn dataset_parameters_choose_what_where_reads() {
    let sandbox = Sandbox::with_small_organisation();
    let server = sandbox.serve(&[]);
    let send = |text: &str| {
        let request = server.post("/sparql", "application/sparql-update", text);
        request.param("using-graph-uri", "https://open-metadata.org/graph/inferred").send()
    };
    assert_eq!(send("DELETE { ?u ?p ?o } WHERE { ?u om:userName ?n ; ?p ?o }").ok().revision(), 1);
    send("DELETE { ?s ?p ?o } USING <urn:g> WHERE { ?s ?p ?o }").fails_with(400, "USING or WITH");
    assert_eq!(server.select(USER_NAMES), ["ada", "bob"]);
}

#[test]
fn concurrent_updates_lose_nothing() {
    let sandbox = Sandbox::new();
    let servers = [sandbox.serve(&[]), sandbox.serve(&[])];
    servers[0].update("INSERT DATA { <urn:a> <urn:n> 0 }").ok();
    let increment = "DELETE { ?s <urn:n> ?n } INSERT { ?s <urn:n> ?m } \
                     WHERE { ?s <urn:n> ?n BIND (?n + 1 AS ?m) }";
    std::thread::scope(|scope| {
        for server in servers.iter().cycle().take(4) {
            scope.spawn(move || (0..5).for_each(|_| drop(server.update(increment).ok())));
        }
    });
    assert_eq!(servers[1].select("SELECT ?n { ?s <urn:n> ?n }"), ["20"]);
}

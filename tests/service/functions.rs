//! `om:allowed` and `om:access` in queries and updates.

use crate::support::{Sandbox, Server, turtle};

const PREFIX: &str = "PREFIX : <https://example.com/>";

fn serve() -> (Sandbox, Server) {
    let sandbox = Sandbox::with_small_organisation();
    let more = r#":root a om:User ; om:userName "root" ; om:isAdmin true .
        :orders a om:DataAsset ; om:resourceType "table" ; om:fullyQualifiedName "orders" .
        :skim a om:Operation ; om:operationName "Skim" ."#;
    sandbox.import(&turtle(more)).succeeds();
    let server = sandbox.serve(&[]);
    (sandbox, server)
}

#[test]
fn each_argument_has_its_spellings_and_what_is_not_stored_is_refused() {
    let (_sandbox, server) = serve();
    for (arguments, expected) in [
        (":ada, om:Read, :orders", "true,allow"),
        ("'ada', 'read', 'TABLE'", "true,allow"),
        ("'ada@example.com', 'Read', :orders", "true,allow"),
        (":ada, :skim, :orders", "false,notAllow"),
        (":bob, 'Read', :orders", "false,notAllow"),
        (":root, :skim, :reader", "true,allow"),
        (":root, 'Read', :missing", "false,notAllow"),
        (":root, 'Read', :read", "false,notAllow"),
        (":root, 'Read', 7", "false,notAllow"),
        ("'nobody', 'Read', :orders", "false,notAllow"),
        (":reader, 'Read', :orders", "false,notAllow"),
        ("BNODE(), 'Read', :orders", "false,notAllow"),
    ] {
        let query = format!(
            "{PREFIX} SELECT (om:allowed({arguments}) AS ?a) (om:access({arguments}) AS ?b) {{}}"
        );
        assert_eq!(server.select(&query), [expected], "{arguments}");
    }
}

#[test]
fn a_bad_call_fails_the_whole_query_or_update() {
    let (_sandbox, server) = serve();
    let typo = "unknown operation \"Raed\"; did you mean Read?";
    for (pattern, cause) in [
        ("?u om:userName ?n FILTER (!om:allowed(?u, 'Raed', 'table'))", typo),
        ("?u :matchesNothing ?n FILTER om:allowed(?u, om:Raed, 'table')", typo),
        ("VALUES ?o { 'Read' 'Raed' } BIND (om:access(:ada, ?o, :missing) AS ?a)", typo),
        ("VALUES ?o { 'Raed' } FILTER NOT EXISTS { FILTER om:allowed(:ada, ?o, 'table') }", typo),
        ("FILTER om:allowed(:ada, :Read, 'table')", "unknown operation <https://example.com/Read>"),
        ("FILTER om:allowed(:ada, 'Read')", "om:allowed takes 3 arguments"),
        ("BIND (om:access(:ada, 'Read', 'table', 'orders') AS ?a)", "resource), not 4"),
    ] {
        server.query(&format!("{PREFIX} SELECT * {{ {pattern} }}")).send().fails_with(400, cause);
        let update = format!("{PREFIX} INSERT {{ :ada :noted true }} WHERE {{ {pattern} }}");
        server.update(&update).fails_with(400, cause);
    }
    assert!(!server.ask(&format!("{PREFIX} ASK {{ :ada :noted true }}")));
}

#[test]
fn an_update_decides_on_the_result_of_its_earlier_operations() {
    let (_sandbox, server) = serve();
    let update = format!(
        "{PREFIX} DELETE DATA {{ :reader om:assignedToUser :ada }} ;
         INSERT DATA {{ :reader om:assignedToUser :bob }} ;
         INSERT {{ ?user :reads true }}
         WHERE {{ ?user a om:User FILTER om:allowed(?user, 'Read', :orders) }}"
    );
    server.update(&update).ok();
    let readers = format!("{PREFIX} SELECT ?n {{ ?u :reads true ; om:userName ?n }} ORDER BY ?n");
    assert_eq!(server.select(&readers), ["bob", "root"]);
}

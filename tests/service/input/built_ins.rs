//! The built-in roles and policies, and the Organization.

use serde_json::json;

use super::{OFFICE, answer, office, warnings_of};
use crate::support::{Sandbox, assert_contains, turtle};

/// Every triple about roles, policies and rules, by name, without what the store manages.
fn definitions(sandbox: &Sandbox) -> Vec<String> {
    sandbox.select(
        "SELECT ?name ?part ?p ?value {
            GRAPH <https://open-metadata.org/graph/data> {
                ?holder om:roleName|om:policyName ?name ; om:hasRule? ?node . ?node ?p ?o .
                OPTIONAL { ?node om:ruleName ?part }
                OPTIONAL { ?o om:fullyQualifiedName|om:ruleName ?linked }
            }
            FILTER (?p NOT IN (om:id, om:version, om:updatedAt, om:updatedBy, om:formerName, owl:sameAs))
            BIND (COALESCE(?linked, ?o) AS ?value)
        } ORDER BY ?name ?part ?p ?value",
        &[],
    )
}

#[test]
fn a_replace_gives_what_the_files_give_a_new_store() {
    let used = Sandbox::new();
    let earlier = json!({
        "roles": [
            {"name": "DataScientist", "rules": [], "policies": ["AdminPolicy"]},
            {"name": "DataEngineer", "disabled": true, "tags": ["Old"]},
            {"name": "filing", "rules": []},
        ],
        "policies": [{"name": "DashboardAccess", "rules": [
            {"name": "Drop", "effect": "Allow", "resources": ["all"], "operations": ["Delete"]},
        ]}],
        "users": [{"name": "sample.gone"}],
    });
    used.import(&earlier.to_string()).succeeds();
    let files = turtle(&format!(
        r#"{OFFICE} [] a om:Role ; om:roleName "DataScientist" ; om:description "Ours" ;
            om:assignedToUser :clerk ."#
    ));
    let fresh = Sandbox::new();
    for sandbox in [&used, &fresh] {
        sandbox.run_with_input(&["import", "--replace", "-"], &files).succeeds();
        assert_eq!(answer(sandbox, "sample.clerk Delete table office.memos"), "notAllow");
        assert_eq!(answer(sandbox, "sample.clerk Update table office.memos"), "allow");
    }
    assert_eq!(definitions(&used), definitions(&fresh));
    let again = used.run_with_input(&["import", "--replace", "-"], &files).succeeds();
    assert_contains(&again, "no change");
}

#[test]
fn a_replace_does_not_find_names_in_what_it_replaces() {
    let asset = r#"{"assets": [{"type": "table", "name": "t", "owners": ["sample.clerk"]}]}"#;
    office().run_with_input(&["import", "--replace", "-"], asset).fails_with("sample.clerk");
}

#[test]
fn only_rules_or_policies_define_a_built_in() {
    for extra in [json!({"roleType": "System"}), json!({"tags": ["A"]}), json!({"disabled": false})]
    {
        let mut role = json!({"name": "DataConsumer", "users": ["sample.reader"]});
        role.as_object_mut().unwrap().extend(extra.as_object().unwrap().clone());
        let sandbox = Sandbox::new();
        sandbox.import(&json!({"roles": [role]}).to_string()).succeeds();
        assert_eq!(answer(&sandbox, "sample.reader ViewSampleData table --tag PII.Card"), "deny");
    }
}

#[test]
fn an_emptied_built_in_stays_empty_through_an_export() {
    let (first, second) = (Sandbox::new(), Sandbox::new());
    first
        .import(r#"{"roles": [{"name": "DataEngineer", "rules": [], "policies": []}]}"#)
        .succeeds();
    second.import(&first.run(&["export"]).succeeds()).succeeds();
    assert_eq!(definitions(&first), definitions(&second));
}

#[test]
fn the_organization_stays_on_every_surface() {
    const STAYS: &str = "cannot be deleted or renamed";
    let sandbox = Sandbox::new();
    sandbox.import(r#"{"users": [{"name": "sample.early"}]}"#).succeeds();
    warnings_of(&sandbox, OFFICE);
    sandbox.import(&turtle(r#":root om:teamName "Head office" ."#)).fails_with(STAYS);
    sandbox.import("team,deleted\nOrganization,yes\n").fails_with(STAYS);
    sandbox.run(&["revert", "2"]).fails_with(STAYS);
    let renamed = turtle(&OFFICE.replace("\"Organization\"", "\"organization\""));
    sandbox.run_with_input(&["import", "--replace", "-"], &renamed).fails_with(STAYS);
    let server = sandbox.serve(&[]);
    server
        .update("INSERT DATA { <https://example.com/root> om:deleted true }")
        .fails_with(400, STAYS);
    server.update("DELETE WHERE { <https://example.com/root> ?p ?o }").fails_with(400, STAYS);
}

#[test]
fn a_replace_that_lacks_the_organization_says_so() {
    let user = r#"{"users": [{"name": "sample.only"}]}"#;
    office().run_with_input(&["import", "--replace", "--strict", "-"], user).fails_with("lack it");
}

#[test]
fn the_import_that_brought_everyone_can_be_reverted() {
    office().run(&["revert", "1"]).succeeds();
}

#[test]
fn a_root_under_another_spelling_is_warned_of_and_strict_refuses_it() {
    for team in [
        json!({"name": "Organisation"}),
        json!({"name": "ORGANIZATION"}),
        json!({"name": "Sample Corp", "teamType": "Organization"}),
    ] {
        let (sandbox, file) = (Sandbox::new(), json!({"teams": [team]}).to_string());
        sandbox.run_with_input(&["import", "--strict", "-"], &file).fails_with("named exactly");
        let server = sandbox.serve(&[]);
        server.post_json("/api/v1/teams?strict=true", &team).fails_with(400, "named exactly");
        let refused = server.post("/api/v1/import?strict=true", "application/json", &*file).send();
        assert_eq!(refused.fails_with(400, "strict").revision(), 0);
        assert_contains(&sandbox.import(&file).stderr, "named exactly");
    }
}

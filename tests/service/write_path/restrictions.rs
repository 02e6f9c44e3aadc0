//! Only a write that names a restriction lifts it.

use super::*;
use crate::support::assert_contains;

const USER: &str = r#":a a om:User ; om:userName "sample.a" ; om:email "a@example.com" ."#;
const ASSIGNMENT: &str = r#"[] om:roleName "DataScientist" ; om:assignedToUser :a ."#;
const GUARANTEE: &str = r#":g a om:Guarantee ; om:guaranteeName "NoRead" ; om:neverOperation "Read" ; om:onResource "table" ."#;
const SHAPE: &str = ":g sh:targetClass om:User ; sh:property [ sh:path [ sh:inversePath om:assignedToUser ] ; sh:maxCount 0 ] .";

#[test]
fn a_write_is_checked_against_the_guardrails_that_it_omits() {
    for guardrail in [GUARANTEE, SHAPE] {
        for mode in [&["--replace"][..], &["--source", "git"]] {
            let sandbox = Sandbox::new();
            sandbox.import_with(mode, &*[USER, guardrail].concat()).succeeds();
            sandbox.import_with(mode, &*[USER, ASSIGNMENT].concat()).fails_with("sample.a");
            assert_contains(&sandbox.import_with(mode, USER).stderr, "omits the guardrail");
            sandbox.import_with(mode, &*[USER, ASSIGNMENT].concat()).succeeds();
        }
    }
}

#[test]
fn one_source_cannot_switch_off_the_guardrail_of_another() {
    let overrides = [
        (GUARANTEE, ":g om:enforced false ."),
        (GUARANTEE, ":g om:exempts :a ."),
        (GUARANTEE, r#":g om:when "false" ."#),
        (SHAPE, ":g sh:deactivated true ."),
        (SHAPE, ":g sh:severity sh:Info ."),
    ];
    for (guardrail, statement) in overrides {
        let sandbox = Sandbox::new();
        sandbox.sync("security", &*[USER, guardrail].concat()).succeeds();
        sandbox.sync("git", statement).fails_with("weakens a guardrail");
        sandbox.sync("git", &*[guardrail, statement].concat()).fails_with("weakens a guardrail");
        sandbox.merge(statement).fails_with("weakens a guardrail");
    }
}

#[test]
fn omitting_an_axiom_or_a_taxonomy_with_entailed_restrictions_needs_force() {
    let data = r#":temps a om:Team ; om:teamName "Temps" . :a a :Contractor .
        :cards a om:DataAsset ; om:resourceType "table" ; om:name "cards" ; :about :pan ."#;
    let vocabularies = [
        ":Contractor rdfs:subClassOf [ owl:onProperty om:memberOf ; owl:hasValue :temps ] .",
        ":Contractor rdfs:subClassOf [ owl:onProperty om:deleted ; owl:hasValue true ] .",
        r#":pan :label "PII.Sensitive" ."#,
    ];
    for vocabulary in vocabularies {
        let sandbox = Sandbox::new();
        sandbox
            .merge(&*[USER, data, "om:hasTag owl:propertyChainAxiom (:about :label) ."].concat())
            .succeeds();
        sandbox.sync("ontology", vocabulary).succeeds();
        sandbox.sync("ontology", ":other a owl:Class .").fails_with("--force");
        sandbox.run(&["source", "drop", "ontology"]).fails_with("no longer be entailed");
        sandbox.run(&["source", "drop", "ontology", "--force"]).succeeds();
    }
}

#[test]
fn a_team_with_live_teams_under_it_is_not_deleted_alone() {
    let sandbox = create_store();
    let teams = json!([
        {"name": "Externals", "defaultRoles": ["Barred"]},
        {"name": "Agency", "parents": ["Externals"]},
        {"name": "Night", "parents": ["Agency", "Staff"]},
    ]);
    sandbox
        .merge(json!({"teams": teams, "users": [{"name": "sample.a", "teams": ["Night"]}]}))
        .succeeds();
    let (server, cause) = (sandbox.serve(&[]), "live teams under it");
    sandbox.merge("team,teamType,active\nAgency,Group,no\n").fails_with(cause);
    sandbox.sync("hr", json!({"teams": [{"name": "Agency", "deleted": true}]})).fails_with(cause);
    server
        .update("INSERT { ?t om:deleted true } WHERE { ?t om:teamName 'Agency' }")
        .fails_with(400, cause);
    let erase = "DELETE { ?t ?p ?o . ?child om:hasParent ?t } WHERE {
        GRAPH <https://open-metadata.org/graph/data> { ?t om:teamName 'Agency' ; ?p ?o . ?child om:hasParent ?t } }";
    server.update(erase).fails_with(400, cause);
    assert_eq!(sandbox.check_read("sample.a"), "deny");
    sandbox.merge("team,parents,active\nAgency,Externals,no\nNight,Externals,yes\n").succeeds();
}

#[test]
fn a_team_that_a_condition_names_is_not_omitted() {
    let sandbox = Sandbox::new();
    let role = json!({"name": "Guard", "rules": [build_deny("inAnyTeam('Temps')")]});
    sandbox.replace(json!({"roles": [role], "teams": [{"name": "Temps"}]})).succeeds();
    sandbox.replace(json!({"roles": [role], "teams": [{"name": "Interim"}]})).fails_with("--force");
}

#[test]
fn a_referred_team_that_a_condition_names_goes_only_with_its_last_member() {
    let sandbox = Sandbox::new();
    sandbox
        .merge(json!({"roles": [{"name": "Guard", "rules": [build_deny("inAnyTeam('Temps')")]}]}))
        .succeeds();
    sandbox.sync("directory", "user,team\nsample.a,Temps\nsample.b,Staff\n").succeeds();
    sandbox
        .sync("directory", "user,team\nsample.a,Interim\nsample.b,Staff\n")
        .fails_with("--force");
    sandbox.sync("directory", "user,team\nsample.b,Staff\n").succeeds();
}

#[test]
fn a_value_that_differs_from_a_deny_only_by_letter_case_is_refused() {
    let cases = [
        (
            "matchAnyTag('Secret.High')",
            json!({"assets": [{"type": "table", "name": "cards", "tags": ["secret.high"]}]}),
        ),
        (
            "matchAnyCertification('Gold')",
            json!({"assets": [{"type": "table", "name": "cards", "certification": "GOLD"}]}),
        ),
        ("inAnyTeam('Externals')", json!({"teams": [{"name": "externals"}]})),
    ];
    for (condition, value) in cases {
        let role = json!({"roles": [{"name": "Guard", "rules": [build_deny(condition)]}]});
        for [first, second] in [[&role, &value], [&value, &role]] {
            let sandbox = Sandbox::new();
            sandbox.merge(first.clone()).succeeds();
            sandbox.merge(second.clone()).fails_with("only in letter case");
        }
    }
    let sandbox = Sandbox::new();
    let rules = [build_deny("matchAnyTag('Secret.High', 'secret.high')")];
    sandbox.merge(json!({"roles": [{"name": "Guard", "rules": rules}]})).succeeds();
    sandbox.merge("type,name,tags\ntable,cards,secret.high\n").succeeds();
}

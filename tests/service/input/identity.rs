//! A name, an id or an IRI leads to one entity, however it is spelt.

use serde_json::json;

use super::{answer, office, warnings_of};
use crate::support::{Sandbox, assert_contains, turtle};

const CASES_ID: &str = "0b0e7a52-1111-4222-8333-944455566677";

#[test]
fn no_name_hides_an_id_or_an_iri() {
    let sandbox = office();
    warnings_of(
        &sandbox,
        r#":old a om:DataAsset ; om:resourceType "table" ; om:name "office.cases" ."#,
    );
    let server = sandbox.serve(&[]);
    let upper = CASES_ID.to_uppercase();
    for name in [CASES_ID, &upper, "HTTPS://example.com/Cases", "https://example.com/old"] {
        let asset = json!({"type": "table", "name": name});
        server.post_json("/api/v1/assets", &asset).fails_with(409, "would hide it");
        sandbox.import(&json!({"assets": [asset]}).to_string()).fails_with("would hide it");
    }
    let team = json!({"name": "https://example.com/clerk"});
    server.post_json("/api/v1/teams", &team).fails_with(409, "would hide it");
    assert_eq!(answer(&sandbox, &format!("sample.clerk ViewSampleData table {CASES_ID}")), "deny");
}

#[test]
fn no_id_or_iri_is_made_behind_a_stored_name() {
    let sandbox = office();
    let id = "7c0e7a52-1111-4222-8333-944455566677";
    let table = |name: &str| json!({"type": "table", "name": name});
    sandbox.import(&json!({"assets": [table("urn:sample:t"), table(id)]}).to_string()).succeeds();
    let described = r#"a om:DataAsset ; om:resourceType "table" ; om:name "new""#;
    for statements in [
        format!("<urn:sample:t> {described} ."),
        format!(r#":new {described} ; om:id "{id}" ."#),
        ":cases <http://www.w3.org/2002/07/owl#sameAs> <urn:sample:t> .".to_owned(),
    ] {
        sandbox.import(&turtle(&statements)).fails_with("already names");
    }
}

#[test]
fn two_iris_or_ids_are_two_entities() {
    let team = |iri: &str, more: &str| format!(r#"{iri} a om:Team ; om:teamName "Audit" {more} ."#);
    let two = team(":a", "") + &team(":b", "");
    Sandbox::new().import(&turtle(&two)).fails_with("owl:sameAs");
    let local = json!({"teams": [{"id": "t1", "name": "Audit"}, {"id": "t2", "name": "audit"}]});
    Sandbox::new().import(&local.to_string()).fails_with("t1 and t2");
    let referred = json!({
        "users": [{"id": CASES_ID, "name": "sample.one"}],
        "roles": [{"name": "Admin", "users": [{"id": CASES_ID.replace("0b", "1b"), "name": "sample.one"}]}],
    });
    Sandbox::new().import(&referred.to_string()).fails_with("have this name");

    let sandbox = Sandbox::new();
    warnings_of(
        &sandbox,
        &(team(":a", "; <http://www.w3.org/2002/07/owl#sameAs> :b") + &team(":b", "")),
    );
    assert_eq!(sandbox.select("SELECT ?name { ?team om:teamName ?name }", &[]), ["Audit"]);
}

#[test]
fn tags_that_look_alike_are_one_in_data_conditions_and_questions() {
    let sandbox = office();
    for tag in ["Le\u{301}gal.Hold", "Légal.\u{200B}Hold", "\u{FEFF}Légal.Hold", "Ｌégal.Hold"]
    {
        assert_eq!(
            answer(&sandbox, &format!("sample.clerk ViewSampleData table --tag {tag}")),
            "deny"
        );
        let asset = json!({"assets": [{"type": "table", "name": "office.memos", "tags": [tag]}]});
        sandbox.import(&asset.to_string()).succeeds();
        assert_eq!(answer(&sandbox, "sample.clerk ViewSampleData table office.memos"), "deny");
        assert_eq!(
            sandbox.select("SELECT DISTINCT ?tag { [] om:hasTag ?tag }", &[]),
            ["Légal.Hold"]
        );
    }
    let rule = r#":filing om:hasRule [ om:ruleName "NoReading" ; om:ruleEffect om:Deny ;
        om:ruleResources "ta\u00ADble" ; om:ruleOperations "Read" ;
        om:ruleCondition "matchAnyTag('Le\u0301gal.Hold') && inAnyTeam('Cler\u200Dks')" ] ."#;
    warnings_of(&sandbox, rule);
    assert_eq!(answer(&sandbox, "sample.clerk Read table office.cases"), "deny");
    assert_eq!(answer(&sandbox, "sample.\u{2060}clerk Read table office.\u{200B}cases"), "deny");
}

#[test]
fn names_that_look_alike_are_one() {
    let sandbox = office();
    sandbox.import(r#"{"users": [{"name": "sample.zoe\u0308", "teams": ["Clerks"]}]}"#).succeeds();
    assert_eq!(answer(&sandbox, "sample.zoë Read table office.memos"), "allow");
    let server = sandbox.serve(&[]);
    let twin = json!({"name": "sample.zoë", "email": "zoe@example.com"});
    server.post_json("/api/v1/users", &twin).fails_with(409, "already names");
    server.post_json("/api/v1/teams", &json!({"name": "\u{200B}"})).fails_with(400, "empty");
    sandbox.import("user,deleted\nsample.zoë\u{200E},yes\n").succeeds();
    assert_eq!(answer(&sandbox, "sample.zoe\u{308} Read table office.memos"), "notAllow");
}

#[test]
fn only_a_close_name_is_suggested() {
    let sandbox = office();
    let told = |user| sandbox.run(&["check", user, "Read", "table"]).stderr;
    assert_contains(&told("sample.clerc"), "did you mean sample.clerk?");
    assert!(!told("sample.cook").contains("did you mean"), "{}", told("sample.cook"));
}

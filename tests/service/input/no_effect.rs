//! A statement that would have no effect is refused if it looks like a restriction, and else told.

use super::{answer, office, warnings_of};
use crate::support::{assert_contains, turtle};

#[test]
fn a_restriction_without_effect_is_refused_by_import_and_update() {
    let sandbox = office();
    let server = sandbox.serve(&[]);
    for (statements, cause) in [
        (r#":memo om:belongsToDomain "Legal" ."#, "example.com/memo>"),
        (r#":memo om:certification "Gold" ."#, "om:certification"),
        (r#":memo om:tags "Légal.Hold" ."#, "om:tags"),
        (r#"[] om:hasTag "Légal.Hold" ."#, "a blank node"),
        (r#":clerk om:serviceName "hr" ."#, "a user has no property"),
        (
            r#":memos om:hasTga "Légal.Hold" ."#,
            "an asset has no property om:hasTga; did you mean hasTag?",
        ),
        (r#":memos :hasTag "Légal.Hold" ."#, "is not om:hasTag"),
        (":clerk om:is_deleted true .", "om:is_deleted"),
        (":clerk :hasRole :filing . :memos :hasOwner :clerk .", "is not om:hasOwner"),
        (r#":view <urn:x:conditon> "isOwner()" ."#, "is not om:ruleCondition"),
        (":clerk a om:Bot .", "no class om:Bot"),
        (r#":memos <https://open-metadata.org/schema#hasTag> "A" ."#, "the namespace of om:"),
        (r#":memo <https://openmetadata.org/schema/hasTag> "A" ."#, "the namespace of om:"),
    ] {
        let run = sandbox.import(&turtle(statements));
        assert!(!run.stderr.contains("_:"), "{run:#?}");
        run.fails_with(cause);
        let update = format!("PREFIX : <https://example.com/> INSERT DATA {{ {statements} }}");
        assert_eq!(server.update(&update).fails_with(400, cause).revision(), 1);
    }
}

#[test]
fn what_is_said_of_a_mistyped_iri_makes_no_placeholder() {
    let sandbox = office();
    for statements in [
        ":clerc om:memberOf :clerks .",
        ":clerc a om:User ; om:deleted true .",
        ":polcy om:enabled false .",
    ] {
        sandbox.import(&turtle(statements)).fails_with("is not stored and is given no name");
    }
}

#[test]
fn anything_else_without_effect_gets_a_warning() {
    const OWL: &str = "@prefix owl: <http://www.w3.org/2002/07/owl#> .";
    let sandbox = office();
    for (statements, cause) in [
        (":Outsider owl:complementOf om:User .", "not applied"),
        (":leads owl:inverseOf om:effectiveTeam .", "not applied"),
        ("om:memberOf a owl:TransitiveProperty .", "not applied"),
        (":in owl:propertyChainAxiom (om:effectiveTeam :partOf) .", "not applied"),
        (
            ":badge a owl:InverseFunctionalProperty ; owl:equivalentProperty om:externalId .",
            "not applied",
        ),
        (":thing a om:Gadget .", "no class om:Gadget"),
        (r#":memo om:description "Notes" ."#, "is no entity"),
        (":x a <http://www.open-metadata.org/schema/Team> .", "https://open-metadata.org/schema/"),
    ] {
        assert_contains(&warnings_of(&sandbox, &format!("{OWL} {statements}")), cause);
    }
}

#[test]
fn a_vocabulary_of_ones_own_is_left_in_peace() {
    let sandbox = office();
    let own = r#":Auditor rdfs:subClassOf om:Role . :a rdfs:subPropertyOf :b .
        :clerk <http://www.w3.org/ns/org#memberOf> :root ; :users 3 ; :floor 2 .
        :view rdfs:comment "For filing" ; :ticket "T-1" .
        :hasTag a <http://www.w3.org/1999/02/22-rdf-syntax-ns#Property> . :memos :hasTag "blue" ."#;
    assert_eq!(warnings_of(&sandbox, own), "");
    assert_eq!(answer(&sandbox, "sample.clerk ViewSampleData table office.memos"), "allow");
}

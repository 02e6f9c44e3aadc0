//! Names that lead to two entities. Writes refuse them, but an older store may hold them.

use foldhash::HashMap;

use super::{Code, FindingSubject, LintFinding};
use crate::model::{Key, Kind, Model, uuid};
use crate::rdf::{Node, vocab};
use crate::util::names::fold;

pub fn ambiguous_names(model: &Model) -> Vec<LintFinding> {
    let mut findings = shadowing_names(model);
    for kind in Kind::ENTITIES {
        for node in model.all(kind) {
            let (name, description) = (model.name_of(node), model.graph.describe(node));
            let mut handles = vec![("name", name, Key::of(kind, description))];
            if kind == Kind::User {
                for (noun, property) in
                    [("email", &vocab::EMAIL), ("external id", &vocab::EXTERNAL_ID)]
                {
                    let text = description.text(property);
                    handles.extend(text.map(|text| (noun, text, Some(Key::new(kind, text)))));
                }
            }
            for (noun, text, key) in handles {
                let holders = key.as_ref().map_or(&[][..], |key| model.holders(key));
                for other in holders.iter().filter(|other| *other != node) {
                    let message = format!(
                        "its {noun} \"{}\" also names {} ({other}) once Unicode normalisation and \
                         invisible characters are set aside",
                        text.escape_default(),
                        model.label(other),
                    );
                    findings.push(finding(
                        model,
                        node,
                        &message,
                        "change one, or delete it for good",
                    ));
                }
            }
        }
    }
    findings
}

/// Names that are another entity's id or IRI, in any letter case, since names are looked up so.
fn shadowing_names(model: &Model) -> Vec<LintFinding> {
    let entities = || Kind::ENTITIES.into_iter().flat_map(|kind| model.all(kind));
    let mut suspects: HashMap<_, Vec<&Node>> = HashMap::default();
    for node in entities() {
        let name = fold(model.name_of(node));
        if name.contains(':') || uuid(&name).is_some() {
            suspects.entry(name).or_default().push(node);
        }
    }
    let mut findings = Vec::new();
    for owner in entities().take_while(|_| !suspects.is_empty()) {
        let description = model.graph.describe(owner);
        let iris = description.objects(&vocab::SAME_AS).chain([owner]).map(|it| ("IRI", it));
        for (noun, handle) in iris.chain(description.object(&vocab::ID).map(|id| ("id", id))) {
            let named = suspects.get(&fold(handle.value())).into_iter().flatten();
            for node in named.filter(|node| **node != owner) {
                let message = format!("its name is the {noun} of {}", model.label(owner));
                findings.push(finding(model, node, &message, "rename it"));
            }
        }
    }
    findings
}

fn finding(model: &Model, node: &Node, message: &str, remedy: &str) -> LintFinding {
    LintFinding::new(Code::AmbiguousName, FindingSubject::of(model, node), message, remedy)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::rdf::ChangeSet;

    #[test]
    fn what_only_an_older_store_can_hold() {
        let graph = crate::rdf::bundled(
            r#"@prefix om: <https://open-metadata.org/schema/> .
            <urn:t1> a om:Team ; om:teamName "Caf\u00E9" .
            <urn:t2> a om:Team ; om:teamName "Cafe\u0301" .
            <urn:role> a om:Role ; om:roleName "Caf\u00E9" ;
                om:id "0a000000-0000-4000-8000-000000000001" .
            <urn:u1> a om:User ; om:userName "one" ; om:email "a@example.com" .
            <urn:u2> a om:User ; om:userName "two" ; om:email "a\u200B@example.com" .
            <urn:a1> a om:DataAsset ; om:resourceType "table" ; om:fullyQualifiedName "urn:a1" .
            <urn:a2> a om:DataAsset ; om:resourceType "topic" ; om:fullyQualifiedName "URN:A3" .
            <urn:a3> a om:DataAsset ; om:resourceType "topic" ;
                om:fullyQualifiedName "0A000000-0000-4000-8000-000000000001" ."#,
        );
        let (model, _) = Model::default().changed(&ChangeSet::adding(&graph));
        let findings = ambiguous_names(&model);
        let mut found: Vec<&str> = findings.iter().map(|it| it.entity.entity_iri()).collect();
        found.sort_unstable();
        assert_eq!(found, ["urn:a2", "urn:a3", "urn:t1", "urn:t2", "urn:u1", "urn:u2"]);
    }
}

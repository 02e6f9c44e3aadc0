//! Rules of our own vocabulary. Each is added only if a user's rule needs it.

use std::collections::BTreeSet;

use crate::model::{Kind, ontology};
use crate::rdf::{Graph, Node, Triple, vocab};
use crate::reasoner::{Atom, Builtin, Rule, Slot, compile, is_schema};

pub fn add_needed(rules: &mut Vec<Rule>) {
    let ours = |atom: &Atom| vocab::local_name(atom.term()).map(|_| atom.term().clone());
    let read: BTreeSet<Node> = rules.iter().flat_map(|it| &it.body).filter_map(ours).collect();
    let derived: BTreeSet<Node> = rules.iter().flat_map(|it| &it.head).filter_map(ours).collect();
    rules.extend(hierarchy(&read));
    rules.extend(read.iter().filter(|it| it.value().starts_with(vocab::EXT)).map(extension_member));
    for kind in Kind::ALL {
        // The store fills this in only after reasoning, for an entity that is entailed.
        if read.contains(&vocab::FULLY_QUALIFIED_NAME) && kind.is_entity() && kind != Kind::Asset {
            let body =
                vec![Atom::link(0, kind.name_property(), 1), Atom::instance(0, kind.class())];
            rules.push(rule("om-filled-in", body, Atom::link(0, &vocab::FULLY_QUALIFIED_NAME, 1)));
        }
        for property in read.union(&derived).filter(|it| **it != vocab::ASSIGNED_TO) {
            let Some([spelt, stored]) = other_spelling(kind, property) else { continue };
            let rule = |from: &Atom, to: &Atom| {
                rule("om-spelling", vec![from.clone(), Atom::instance(0, kind.class())], to.clone())
            };
            if derived.contains(property) {
                rules.push(rule(&spelt, &stored));
            }
            let is_stored = Kind::ALL.iter().any(|it| it.stored_field(property).is_some());
            if read.contains(property) && !is_stored {
                rules.push(rule(&stored, &spelt));
            }
        }
    }
}

fn rule(name: &'static str, body: Vec<Atom>, head: Atom) -> Rule {
    Rule { name, axiom: Vec::new(), body, builtins: Vec::new(), head: Some(head), variables: 3 }
}

/// The rules that derive `om:Entity` and `om:assignedTo`.
fn hierarchy(read: &BTreeSet<Node>) -> Vec<Rule> {
    let schema: Graph = (read.iter().flat_map(|term| ontology().inbound(term)))
        .filter(|(_, predicate, object)| is_schema(predicate, object))
        .map(|(subject, predicate, object)| Triple::new(subject, predicate, object))
        .collect();
    let (mut rules, _) = compile(&schema);
    rules.retain(|rule| matches!(rule.name, "cax-sco" | "prp-spo1"));
    rules
}

fn extension_member(property: &Node) -> Rule {
    let [json, value] = [1, 2].map(Slot::Variable);
    Rule {
        builtins: vec![Builtin::ExtensionMember { json, property: property.clone(), value }],
        ..rule(
            "om-extension",
            vec![Atom::link(0, &vocab::EXTENSION, 1)],
            Atom::link(0, property, 2),
        )
    }
}

/// A link as `property` gives it on a node of this kind, and as it is stored, if those differ.
fn other_spelling(kind: Kind, property: &Node) -> Option<[Atom; 2]> {
    let field =
        kind.field_meant_by(property, None).filter(|_| kind.stored_field(property).is_none())?;
    let (from, to) = if field.inverse { (1, 0) } else { (0, 1) };
    Some([Atom::link(0, property, 1), Atom::link(from, field.property, to)])
}

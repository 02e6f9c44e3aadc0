//! Placeholders: entities that are referred to and not described.
//!
//! A placeholder has the entity's class and name, `om:placeholder true`, and whatever else is stated
//! of it. One that was given no name has its IRI as its name.

use crate::model::Kind;
use crate::rdf::{Description, Node, vocab};

type Pair = (Node, Node);

pub fn is_placeholder(description: &Description) -> bool {
    description.is(&vocab::PLACEHOLDER)
}

pub fn describes(description: &Description) -> bool {
    description.object(&vocab::TYPE).is_some() && !is_placeholder(description)
}

pub fn is_nameless(node: &Node, kind: Kind, description: &Description) -> bool {
    description.text(kind.name_property()).is_none_or(|name| name == node.value())
}

/// Whether a statement has a property of another vocabulary, from which a description may follow.
pub fn has_premises(statement: &Description) -> bool {
    statement.pairs().iter().any(|(predicate, _)| {
        *predicate != vocab::TYPE
            && *predicate != vocab::SAME_AS
            && vocab::local_name(predicate).is_none()
    })
}

/// Whether a pair only tells which entity is meant.
pub fn is_identity(kind: Kind, (predicate, object): &Pair) -> bool {
    is_name(kind, predicate)
        || *predicate == vocab::PLACEHOLDER
        || (*predicate == vocab::TYPE && object == kind.class())
}

/// Whether a statement is a reference that says nothing else.
pub fn is_bare_reference(kind: Kind, statement: &Description) -> bool {
    is_placeholder(statement) && statement.pairs().iter().all(|pair| is_identity(kind, pair))
}

/// A bare reference to the entity that `pairs` describe.
pub fn build_reference(kind: Kind, pairs: &[Pair]) -> Vec<Pair> {
    let mut reference: Vec<Pair> =
        pairs.iter().filter(|(predicate, _)| is_name(kind, predicate)).cloned().collect();
    reference.push((vocab::TYPE.clone(), kind.class().clone()));
    mark(&mut reference);
    reference
}

pub fn mark(pairs: &mut Vec<Pair>) {
    unmark(pairs);
    pairs.push((vocab::PLACEHOLDER.clone(), Node::boolean(true)));
}

pub fn unmark(pairs: &mut Vec<Pair>) {
    pairs.retain(|(predicate, _)| *predicate != vocab::PLACEHOLDER);
}

/// Turns `pairs` into a placeholder that has its IRI as its name.
pub fn remove_name(node: &Node, kind: Kind, pairs: &mut Vec<Pair>) {
    pairs.retain(|(predicate, _)| predicate != kind.name_property());
    pairs.push((kind.name_property().clone(), Node::text(node.value())));
    mark(pairs);
}

/// An asset's name is unique only within its type.
fn is_name(kind: Kind, predicate: &Node) -> bool {
    predicate == kind.name_property() || (kind == Kind::Asset && *predicate == vocab::RESOURCE_TYPE)
}

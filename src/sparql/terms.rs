//! The constants of a pattern, and how warnings show terms.

use spargebra::term::{NamedNodePattern, TermPattern, TriplePattern};

use crate::model::Model;
use crate::rdf::{Node, vocab};
use crate::util::names::shorten;

const MAX_TERM_BYTES: usize = 200;

/// A triple pattern's constants. A variable is `None`.
#[derive(Clone, PartialEq)]
pub struct Constants {
    pub subject: Option<Node>,
    pub predicate: Option<Node>,
    pub object: Option<Node>,
}

impl From<&TriplePattern> for Constants {
    fn from(triple: &TriplePattern) -> Self {
        Self {
            subject: constant(&triple.subject),
            predicate: predicate_constant(&triple.predicate),
            object: constant(&triple.object),
        }
    }
}

pub fn constant(term: &TermPattern) -> Option<Node> {
    match term {
        TermPattern::NamedNode(iri) => Some(Node::new(iri.clone())),
        TermPattern::Literal(literal) => Some(Node::new(literal.clone())),
        TermPattern::BlankNode(_) | TermPattern::Variable(_) => None,
    }
}

pub fn predicate_constant(term: &NamedNodePattern) -> Option<Node> {
    match term {
        NamedNodePattern::NamedNode(iri) => Some(Node::new(iri.clone())),
        NamedNodePattern::Variable(_) => None,
    }
}

/// A term as a query would write it. A blank node's label is internal, so it is left out.
pub fn shown(node: &Node) -> String {
    if node.is_blank() {
        return "[]".to_owned();
    }
    shorten(&vocab::short(node), MAX_TERM_BYTES).into_owned()
}

/// The warning for an IRI that an entity keeps as `owl:sameAs`, if `node` is one.
pub fn alias_warning(model: &Model, node: &Node) -> Option<String> {
    node.as_iri()?;
    let entity = model.by_iri(node).filter(|entity| entity != node)?;
    Some(format!(
        "{} is an alias (owl:sameAs) of {}, whose triples are stored under {}",
        shown(node),
        model.label(&entity),
        shown(&entity)
    ))
}

//! Complete lists: who can, and what can. Each evaluates a rule once, for all users or all
//! resources together, with the same functions as a check.

mod batch_evaluator;
mod cached_index;
mod postings;
mod resource_index;
mod rule_set_postings;
mod truths;
mod what;
mod who;

pub use batch_evaluator::BatchEvaluator;
pub use cached_index::CachedIndex;
pub use resource_index::{Ownership, ResourceIndex};
pub use what::Sweep;
pub use who::UserIndex;

use super::Engine;
use crate::model::Model;
use crate::rdf::{Description, Node, vocab};

/// A user or resource in a list.
#[derive(Clone, Copy)]
pub struct Found<'a> {
    name: &'a str,
    node: &'a Node,
    model: &'a Model,
}

impl<'a> Found<'a> {
    /// Its name; of an asset, the fully qualified one.
    pub fn name(self) -> &'a str {
        self.name
    }

    /// Its UUID.
    pub fn id(self) -> &'a str {
        self.stored().text(&vocab::ID).unwrap_or_default()
    }

    /// Its IRI.
    pub fn iri(self) -> &'a str {
        self.node.value()
    }

    /// The name to show to people, if it has one.
    pub fn display_name(self) -> Option<&'a str> {
        self.stored().text(&vocab::DISPLAY_NAME)
    }

    pub(crate) fn node(self) -> &'a Node {
        self.node
    }

    pub(crate) fn stored(self) -> &'a Description {
        self.model.graph.describe(self.node)
    }
}

impl<'a> Engine<'a> {
    fn found(self, name: &'a str, node: &'a Node) -> Found<'a> {
        Found { name, node, model: self.model }
    }
}

impl std::fmt::Debug for Found<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Found").field(&self.name()).finish()
    }
}

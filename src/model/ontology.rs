//! The bundled ontology as a graph.

use std::sync::LazyLock;

use crate::rdf::{Graph, Node, bundled, vocab};

/// The classes, properties and built-in operations.
pub fn ontology() -> &'static Graph {
    static ONTOLOGY: LazyLock<Graph> = LazyLock::new(|| bundled(vocab::ONTOLOGY));
    &ONTOLOGY
}

/// Whether the bundled ontology defines this `om:` term.
pub fn is_in_ontology(term: &Node) -> bool {
    vocab::local_name(term).is_some() && !ontology().describe(term).is_empty()
}

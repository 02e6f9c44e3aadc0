//! Turtle that is known to be valid.

use oxigraph::io::{RdfFormat, RdfParser};

use super::{Graph, Interner, Triple, vocab};

/// Parses a Turtle file that is compiled into the binary.
pub fn bundled(turtle: &str) -> Graph {
    let mut nodes: Interner = vocab::terms().collect();
    let quads = RdfParser::from_format(RdfFormat::Turtle).for_slice(turtle);
    quads
        .map(|quad| quad.expect("the tests parse every bundled file"))
        .map(|quad| Triple {
            subject: nodes.intern(quad.subject),
            predicate: nodes.intern(quad.predicate),
            object: nodes.intern(quad.object),
        })
        .collect()
}

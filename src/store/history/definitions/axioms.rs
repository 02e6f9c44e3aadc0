//! The axioms of two definition graphs that a change can affect.

use std::collections::BTreeSet;

use foldhash::HashSet;

use super::change::DefinitionKind;
use super::digest::{Digester, hash_sequence, is_inline, is_list_property};
use super::graph::DefinitionDelta;
use super::matching::{Content, Definition};
use crate::model::reachable;
use crate::rdf::{Graph, Node, Triple};
use crate::reasoner::{is_definition, is_schema, triple_text};

/// The axioms of each side that have a changed triple, at any depth of their class expressions.
pub fn read_affected_axioms(delta: &DefinitionDelta) -> [BTreeSet<Definition>; 2] {
    let [before, after] = &delta.sides;
    let is_nested = |node: &Node| is_inline(before, node) || is_inline(after, node);
    let subjects = reachable(&delta.subjects, |node| {
        let referrers = is_nested(node).then(|| before.inbound(node).chain(after.inbound(node)));
        referrers.into_iter().flatten().map(|(subject, ..)| subject)
    });
    let nested: HashSet<&Node> = subjects.iter().copied().filter(|node| is_nested(node)).collect();
    [(before, after), (after, before)].map(|(graph, other_graph)| {
        let mut digester = Digester::new(graph, is_definition);
        let mut axioms = BTreeSet::new();
        for subject in subjects.iter().copied() {
            let is_expression = is_used_expression(graph, subject);
            for (predicate, object) in graph.describe(subject).pairs() {
                let is_part =
                    is_list_property(predicate) || (is_expression && is_definition(predicate));
                let is_affected = nested.contains(subject)
                    || nested.contains(object)
                    || !other_graph.contains(subject, predicate, object);
                if is_part || !is_affected || !is_schema(predicate, object) {
                    continue;
                }
                // All triples that define an unused blank expression form one axiom.
                let terms: &[&Node] = match subject.is_blank() && is_definition(predicate) {
                    true => &[subject],
                    false => &[subject, predicate, object],
                };
                let digests = terms.iter().map(|term| digester.hash_value(predicate, term));
                axioms.insert(Definition {
                    kind: DefinitionKind::Axiom,
                    name: triple_text(graph, &Triple::new(subject, predicate, object)),
                    iri: None,
                    content: Content::Statement(hash_sequence(digests)),
                });
            }
        }
        axioms
    })
}

/// Whether `node` is a blank class or property expression that is a part of another statement.
fn is_used_expression(graph: &Graph, node: &Node) -> bool {
    let is_statement = |(predicate, object): &(Node, Node)| {
        is_schema(predicate, object) && !is_definition(predicate)
    };
    node.is_blank()
        && (graph.describe(node).pairs().iter().any(is_statement)
            || graph.inbound(node).any(|(_, predicate, object)| is_schema(predicate, object)))
}

//! One source cannot weaken a guardrail that another source defines.

use foldhash::HashSet;

use super::listed;
use crate::error::Problem;
use crate::model::{Model, NamedGraphs, Shape, marks_guardrail, stored_form};
use crate::rdf::{Description, Node, vocab};
use crate::shacl;

/// A conflict for each such statement about `nodes` that `sources` has and `model` lacks.
pub fn find_overrides(model: &Model, sources: &NamedGraphs, nodes: &HashSet<Node>) -> Vec<Problem> {
    let mut conflicts = Vec::new();
    // Entities are most subjects, and cannot be guardrails.
    for node in nodes.iter().filter(|node| model.entry(node).is_none()) {
        for Override { writer, definer, pair } in list_overrides(sources, node) {
            if !list_overrides(&model.graphs, node).iter().any(|earlier| earlier.pair == pair) {
                let cause = format!(
                    "{} states {} {}, which weakens a guardrail of {}: change it there",
                    listed(&[writer]),
                    shacl::short(&pair.0),
                    model.label(&pair.1),
                    listed(&[definer])
                );
                conflicts.push(Problem::new(cause).about(model.label(node)));
            }
        }
    }
    conflicts
}

struct Override<'a> {
    writer: &'a str,
    definer: &'a str,
    pair: &'a (Node, Node),
}

fn list_overrides<'a>(sources: &'a NamedGraphs, node: &Node) -> Vec<Override<'a>> {
    let statements = || sources.sources().map(|(name, graph)| (name, graph.describe(node)));
    let mut overrides = Vec::new();
    for (writer, statement) in statements() {
        for pair in statement.pairs().iter().filter(|pair| weakens_guardrail(pair)) {
            let definers = statements()
                .filter(|(_, it)| !it.contains(&pair.0, &pair.1) && defines_guardrail(it));
            overrides.extend(definers.map(|(definer, _)| Override { writer, definer, pair }));
        }
    }
    overrides
}

fn defines_guardrail(statement: &Description) -> bool {
    statement.pairs().iter().any(|pair @ (predicate, object)| {
        (marks_guardrail(predicate, object) || shacl::is_shacl(predicate))
            && !weakens_guardrail(pair)
    })
}

fn weakens_guardrail((predicate, object): &(Node, Node)) -> bool {
    *predicate == vocab::EXEMPTS
        || *predicate == vocab::WHEN
        || (*predicate == vocab::ENFORCED
            && stored_form(Shape::Boolean, object) == Ok(Node::boolean(false)))
        || matches!(
            shacl::local_name(predicate),
            Some("deactivated" | "severity" | "ignoredProperties")
        )
}

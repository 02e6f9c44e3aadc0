//! Guardrails that a sync, a replace or a drop removes by omission. They bind that write still.

use foldhash::HashSet;

use crate::error::Problem;
use crate::model::{Model, Step, reachable};
use crate::rdf::{ChangeSet, Node};
use crate::shacl::{is_shacl, shape_name};
use crate::store::validation::stored_shapes;

/// The guarantees, the separations and the shapes that have a target.
pub fn list_guardrails(model: &Model) -> Vec<Node> {
    let shapes = stored_shapes(model);
    let shapes = shapes.iter().flat_map(|shapes| shapes.with_targets());
    model.guardrails().into_iter().chain(shapes).cloned().collect()
}

pub fn find_omitted(step: &Step) -> Vec<Node> {
    let mut omitted = list_guardrails(step.before);
    if !omitted.is_empty() {
        let kept: HashSet<Node> = list_guardrails(step.after).into_iter().collect();
        omitted.retain(|node| !kept.contains(node));
    }
    omitted
}

/// The step's changes to the data, with every guardrail left as it was before.
pub fn keep_guardrails(step: &Step) -> ChangeSet {
    let (before, guardrails) = (step.before, list_guardrails(step.before));
    // A class or a target node that a shape names is data, and not a part of the shape.
    let is_part = |node: &&Node| {
        let properties = || before.stated.describe(node).pairs().iter().map(|pair| &pair.0);
        before.entry(node).is_none() && (node.is_blank() || properties().any(is_shacl))
    };
    let parts = reachable(&guardrails, |part| {
        before.stated.describe(part).pairs().iter().map(|pair| &pair.1).filter(is_part)
    });
    let parts: HashSet<&Node> = parts.into_iter().collect();
    let mut changes = step.changes.clone();
    for triples in [&mut changes.added, &mut changes.removed] {
        triples.retain(|triple| !parts.contains(&triple.subject) && !is_shacl(&triple.predicate));
    }
    changes
}

pub fn describe_removal(before: &Model, guardrail: &Node) -> Problem {
    let label = match before.is_guardrail(guardrail) {
        true => before.label(guardrail),
        false => format!("shape {}", shape_name(&before.stated, guardrail)),
    };
    Problem::new("this write omits the guardrail, so it is removed").about(label)
}

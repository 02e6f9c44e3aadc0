//! A statement that omits much of what its source stated is more likely truncated than meant.

use super::FORCE_ADVICE;
use crate::error::Problem;
use crate::model::placeholder::{describes, has_premises, is_placeholder};
use crate::model::{Kind, Model};
use crate::rdf::{Description, Node};
use crate::store::sources::{StatedChange, get_statement};

/// A sync is refused if it withdraws more than this many entities, and more than this share.
const MAX_WITHDRAWN_COUNT: usize = 10;
const MAX_WITHDRAWN_SHARE: usize = 5;

pub fn limit_withdrawals(model: &Model, change: &StatedChange) -> Result<(), Problem> {
    let Some(source) = change.scope.restated_source() else { return Ok(()) };
    // A source describes an entailed entity in another vocabulary.
    let is_description = |node: &Node, statement: &Description| {
        describes(statement)
            || (!model.reasoning.in_force.describe(node).is_empty() && has_premises(statement))
    };
    let was_described = |node: &&Node| {
        model.kind_of(node).is_some_and(Kind::is_entity)
            && is_description(node, get_statement(model, source, node))
            && !is_placeholder(model.graph.describe(node))
            && !model.is_permanent(node)
    };
    let withdrawn_count = (change.subjects.keys())
        .filter(was_described)
        .filter(|node| !is_description(node, change.get_statement(model, source, node)))
        .count();
    if withdrawn_count <= MAX_WITHDRAWN_COUNT {
        return Ok(());
    }
    let graph = model.graphs.source(source).unwrap_or(&model.stated);
    let total_count = graph.descriptions().map(|(node, _)| node).filter(was_described).count();
    if withdrawn_count * MAX_WITHDRAWN_SHARE <= total_count {
        return Ok(());
    }
    Err(Problem::new(format!(
        "this would withdraw {withdrawn_count} of the {total_count} entities that the source \
         {source:?} describes, which is more than a fifth; {FORCE_ADVICE}"
    )))
}

//! Brings a store of format 1, 2 or 3 to format 4, as one revision.
//!
//! Its axioms take effect, the guardrails that were never enforced say so, `local` loses its copies
//! of what a source states, and each deactivation gets a record.

mod history;
#[cfg(test)]
mod tests;

use self::history::History;
use super::guardrails::list_guardrails;
use super::write::{Scope, prepare};
use super::{SourceChange, Store, WriteOptions};
use crate::error::{Error, Result};
use crate::model::placeholder::{describes, is_nameless};
use crate::model::{
    ANY_SOURCE, Cause, DEACTIVATIONS_GRAPH, Kind, LOCAL, Model, format_marker, source_graph,
};
use crate::rdf::{ChangeSet, Description, Node, Triple, vocab};
use crate::reasoner::is_schema;

pub const MIGRATION_MESSAGE: &str = "migrate to format 4";
/// Where axioms go that cannot take effect, because they contradict the data or break the model.
const REJECTED_AXIOMS_GRAPH: &str = "urn:rolegraph:rejected-axioms";

impl Store {
    /// Does nothing if the store has the current format.
    pub(super) fn migrate(&self) -> Result<()> {
        if self.0.current.load().model.has_current_format {
            return Ok(());
        }
        self.with_write_lock(|current, epoch| {
            let model = &current.model;
            if model.has_current_format {
                return Ok(Some(()));
            }
            let history = History::read(&*self.0.ledger, current.revision)?;
            let mut options = WriteOptions {
                message: MIGRATION_MESSAGE.to_owned(),
                skips_guardrails: true,
                ..WriteOptions::default()
            };
            let prepared = match prepare(&current, build_change(model, &history), &options) {
                Ok(prepared) => prepared,
                Err(refusal) if model.reasoning.is_on() || model.reasoning.schema.is_empty() => {
                    return Err(refusal.error);
                }
                Err(refusal) => {
                    let reason = refusal.error.to_string();
                    options.message = format!(
                        "{MIGRATION_MESSAGE}; the axioms were moved to the graph <{REJECTED_AXIOMS_GRAPH}>: {}",
                        reason.lines().take(2).collect::<Vec<_>>().join(" ")
                    );
                    tracing::warn!("{}", options.message);
                    let mut change = build_change(model, &history);
                    move_axioms(model, &mut change);
                    prepare(&current, change, &options).map_err(Error::from)?
                }
            };
            Ok(self.commit(&current, prepared, &options, epoch)?.map(drop))
        })
    }
}

fn build_change(model: &Model, history: &History) -> SourceChange {
    let mut change = SourceChange::new(Scope::Migration);
    change.graphs.extend([format_marker()]);
    for guardrail in list_guardrails(model) {
        if !history.checked_guardrails.contains(&guardrail)
            && model.stated_enforcement(&guardrail).is_none()
        {
            change.add(model, &guardrail, &vocab::ENFORCED, &Node::boolean(false));
        }
    }
    let flagged = model.graph.subjects(&vocab::DELETED, &Node::boolean(true));
    for user in flagged.filter(|node| model.kind_of(node) == Some(Kind::User)) {
        change.assertions.added_causes.insert(user.clone(), find_causes(model, history, user));
    }
    let mut records = ChangeSet::default();
    for record in history.list_departed(model) {
        records.record(&record.departed_subject(), Description::empty(), &record.to_description());
    }
    change.graphs.insert(DEACTIVATIONS_GRAPH.clone(), records);
    change
}

/// Why a stored user is deleted. It is empty if the flag is entailed, or only marks a nameless user.
fn find_causes(model: &Model, history: &History, user: &Node) -> Vec<Cause> {
    let (stored, flag) = (model.graph.describe(user), Node::boolean(true));
    let mut sources = model.graphs.sources_of(user, &vocab::DELETED, &flag);
    if !model.graphs.has_sources() && model.stated.contains(user, &vocab::DELETED, &flag) {
        sources.push(LOCAL);
    }
    let to_cause = |source: &str| match source {
        LOCAL => Cause::LockedOut,
        _ => Cause::SuspendedBy(source.to_owned()),
    };
    let mut causes: Vec<Cause> = sources.into_iter().map(to_cause).collect();
    if !describes(stored) && !is_nameless(user, Kind::User, stored) {
        let source = history.withdrawing_sources.get(user).map_or(ANY_SOURCE, String::as_str);
        causes.push(Cause::WithdrawnBy(source.to_owned()));
    }
    causes
}

/// Moves every axiom but the named subclasses, which have always applied, to a graph of its own.
fn move_axioms(model: &Model, change: &mut SourceChange) {
    let is_moved = |triple: &Triple| {
        let is_named_subclass = triple.predicate == vocab::SUB_CLASS_OF
            && !triple.subject.is_blank()
            && !triple.object.is_blank();
        is_schema(&triple.predicate, &triple.object) && !is_named_subclass
    };
    let mut axioms = ChangeSet::adding(&model.reasoning.schema).added;
    axioms.retain(is_moved);
    for Triple { subject, predicate, object } in &axioms {
        change.remove(model, subject, predicate, object);
    }
    for (source, graph) in model.graphs.sources().filter(|(source, _)| *source != LOCAL) {
        change
            .graphs
            .insert(source_graph(source), ChangeSet::of_edit(graph, axioms.clone(), Vec::new()));
    }
    let name = Node::iri(REJECTED_AXIOMS_GRAPH);
    let additions = ChangeSet::of_edit(model.graphs.get_or_empty(&name), Vec::new(), axioms);
    change.graphs.insert(name, additions);
}

//! Undoes what a revision did to named graphs and to sources.

use crate::error::{Error, Problem, Result};
use crate::model::{Cause, DEACTIVATIONS_GRAPH, GraphKind, Kind, LOCAL, Model, source_graph};
use crate::rdf::{ChangeSet, Graph, Node, vocab};
use crate::store::SourceChange;
use crate::store::sources::stated_graph;
use crate::store::write::Scope;

/// A user's graph is a plain set, so undoing never conflicts with a later change.
pub fn undo_own(changes: &ChangeSet, head: &Model, draft: &mut SourceChange) {
    for (name, changes) in changes.graphs.iter().filter(|it| GraphKind::of(it.0) == GraphKind::Own)
    {
        let graph = head.graphs.get_or_empty(name);
        let undo = ChangeSet::of_edit(graph, changes.added.clone(), changes.removed.clone());
        draft.graphs.insert(name.clone(), undo);
    }
}

/// Ends the causes of deactivation that the revision added, and adds those that it ended.
pub fn undo_deactivations(changes: &ChangeSet, models: [&Model; 2], draft: &mut SourceChange) {
    let records = changes.graphs.get(&DEACTIVATIONS_GRAPH).into_iter().flat_map(ChangeSet::triples);
    let flags = changes.triples().filter(|triple| triple.predicate == vocab::DELETED);
    for user in records.chain(flags).map(|triple| &triple.subject) {
        let [before, after] = models.map(|model| {
            let mut causes = model.get_deactivation(user).causes;
            // Before format 4, a lock-out was only the flag.
            let is_flagged =
                !model.has_current_format && model.graph.describe(user).is(&vocab::DELETED);
            causes.extend(is_flagged.then_some(Cause::LockedOut));
            causes
        });
        // The record of a user who came or went follows them by its keys.
        if models.iter().all(|model| model.kind_of(user) == Some(Kind::User)) {
            let assertions = &mut draft.assertions;
            assertions
                .ended_causes
                .insert(user.clone(), after.difference(&before).cloned().collect());
            assertions
                .added_causes
                .insert(user.clone(), before.difference(&after).cloned().collect());
        }
    }
    let filled_in = changes.removed.iter().filter(|triple| triple.predicate == vocab::PLACEHOLDER);
    let was_active = |user: &&Node| !models[0].graph.describe(user).is(&vocab::DELETED);
    let references = filled_in.map(|triple| &triple.subject).filter(was_active);
    draft.assertions.restored_references.extend(references.cloned());
}

pub fn is_sync(changes: &ChangeSet) -> bool {
    changes
        .graphs
        .keys()
        .any(|name| matches!(GraphKind::of(name), GraphKind::Source(it) if it != LOCAL))
}

/// Puts back what each source stated, unless it has since changed the same subjects.
pub fn undo_sync(changes: &ChangeSet, [before, after, head]: [&Model; 3]) -> Result<SourceChange> {
    let mut draft = SourceChange::new(Scope::RevertSync);
    let mut conflicts = Vec::new();
    let all_local =
        (!before.graphs.has_sources()).then(|| Graph::empty().changed(&stated_graph(before)));
    for (name, changed) in &changes.graphs {
        let GraphKind::Source(source) = GraphKind::of(name) else { continue };
        let [mut then, made, now] = [before, after, head].map(|it| it.graphs.get_or_empty(name));
        let mut subjects = changed.subjects();
        if let Some(all) = all_local.as_ref().filter(|_| source == LOCAL) {
            then = all;
            subjects.extend(
                all.descriptions()
                    .map(|it| it.0)
                    .filter(|it| made.describe(it).is_empty())
                    .cloned(),
            );
        }
        let mut undo = ChangeSet::default();
        for subject in subjects.iter().filter(|it| then.describe(it) != made.describe(it)) {
            if ![then, made].iter().any(|it| it.describe(subject) == now.describe(subject)) {
                let cause = format!("the source {source:?} has since changed it");
                conflicts.push(Problem::new(cause).about(label([head, after, before], subject)));
            }
            undo.record(subject, now.describe(subject), then.describe(subject));
            // An entity that comes back has its id again.
            *draft.edit(head, subject) = before.stated.describe(subject).pairs().to_vec();
            draft.identity.named_elsewhere.insert(subject.clone());
        }
        draft.graphs.insert(source_graph(source), undo);
    }
    conflicts.sort();
    if conflicts.is_empty() { Ok(draft) } else { Err(Error::Conflict(conflicts)) }
}

fn label(models: [&Model; 3], node: &Node) -> String {
    models.into_iter().find(|model| model.entry(node).is_some()).unwrap_or(models[0]).label(node)
}

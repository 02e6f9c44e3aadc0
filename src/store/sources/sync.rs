//! Makes a source's graph hold exactly what a draft states.

use foldhash::HashMap;

use super::statement::{kind_in, stated, stated_graph};
use crate::model::placeholder::{
    build_reference, has_premises, is_identity, is_nameless, is_placeholder,
};
use crate::model::{Kind, LOCAL, Model, source_graph};
use crate::rdf::{ChangeSet, Description, Graph, Node, vocab};
use crate::store::write::{DraftPairs, SourceChange};

pub fn record(model: &Model, source: &str, draft: &mut SourceChange) {
    let before = model.graphs.get_or_empty(&source_graph(source));
    let mut changes = ChangeSet::default();
    for (node, pairs) in &draft.subjects {
        changes.record(node, before.describe(node), &statement(model, draft, node, pairs));
    }
    for (node, stated) in
        before.descriptions().filter(|(node, _)| !draft.subjects.contains_key(node))
    {
        changes.record(node, stated, Description::empty());
    }
    draft.graphs.insert(source_graph(source), changes);

    let mut graphs = model.graphs.clone();
    if !graphs.has_sources() {
        draft.graphs.insert(source_graph(LOCAL), stated_graph(model));
        if !draft.identity.successors.is_empty() {
            graphs = graphs.changed(&draft.graphs, model.graph.indexing());
        }
    }
    for (name, graph) in graphs
        .sources()
        .filter(|(name, _)| *name != source && !draft.identity.successors.is_empty())
    {
        let redirected = redirect(model, graph, draft);
        let changes = match model.graphs.has_sources() {
            true => redirected,
            false => ChangeSet::adding(&graph.changed(&redirected)),
        };
        draft.graphs.insert(source_graph(name), changes);
    }
    draft.identity.fresh.extend(
        draft.identity.successors.iter().filter(|(old, new)| old == new).map(|it| it.0.clone()),
    );
}

/// A reference names a stored entity as the store does, unless the documents use a former name.
fn statement(model: &Model, draft: &SourceChange, node: &Node, pairs: &DraftPairs) -> Description {
    let statement = stated(model, pairs);
    match model.entry(node) {
        Some((kind, stored))
            if is_placeholder(&statement)
                && !statement
                    .objects(kind.name_property())
                    .any(|it| stored.contains(&vocab::FORMER_NAME, it))
                && !draft.identity.fresh.contains(node)
                && model.name_of(node) != node.value()
                && !has_entailed_name(model, node, kind, &statement) =>
        {
            let facts = statement.pairs().iter().filter(|pair| !is_identity(kind, pair)).cloned();
            Description::new(facts.chain(build_reference(kind, stored.pairs())).collect())
        }
        _ => statement,
    }
}

/// Whether `statement` has premises from which the reasoner derives the name that it lacks.
fn has_entailed_name(model: &Model, node: &Node, kind: Kind, statement: &Description) -> bool {
    model.reasoning.in_force.describe(node).object(kind.name_property()).is_some()
        && is_nameless(node, kind, statement)
        && has_premises(statement)
}

/// Points another source's references at the entities that its placeholders turn out to be.
fn redirect(model: &Model, graph: &Graph, draft: &SourceChange) -> ChangeSet {
    let mut edits: HashMap<&Node, DraftPairs> = HashMap::default();
    let current = |node: &Node| graph.describe(node).pairs().to_vec();
    for (old, new) in
        draft.identity.successors.iter().filter(|(old, _)| !graph.describe(old).is_empty())
    {
        let described =
            draft.subjects.get(new).map_or(model.graph.describe(new).pairs(), Vec::as_slice);
        let (Some(old_kind), Some(kind)) = (model.kind_of(old), kind_in(model, described)) else {
            continue;
        };
        let mut facts = std::mem::take(edits.entry(old).or_insert_with(|| current(old)));
        facts.retain(|pair| !is_identity(old_kind, pair));
        let successor = edits.entry(new).or_insert_with(|| current(new));
        if successor.is_empty() {
            *successor = build_reference(kind, described);
        }
        successor.append(&mut facts);
        for (subject, _, _) in model.graph.inbound(old) {
            let subject = draft
                .identity
                .successors
                .iter()
                .find(|it| it.0 == *subject)
                .map_or(subject, |it| &it.1);
            let pairs = edits.entry(subject).or_insert_with(|| current(subject));
            for (predicate, object) in pairs.iter_mut().filter(|(_, object)| object == old) {
                *object = new.clone();
                // A holder that nothing described was taken for a user.
                if kind == Kind::Team && *predicate == vocab::ASSIGNED_TO_USER {
                    *predicate = vocab::ASSIGNED_TO_TEAM.clone();
                }
            }
        }
    }
    let mut changes = ChangeSet::default();
    for (node, pairs) in edits {
        changes.record(node, graph.describe(node), &Description::new(pairs));
    }
    changes
}

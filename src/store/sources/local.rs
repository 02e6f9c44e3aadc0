//! Credits an ordinary write to the source `local`.

use foldhash::{HashMap, HashSet};

use super::statement::{compete, kind_in, stated};
use super::{StatedChange, listed};
use crate::error::Problem;
use crate::model::placeholder::{build_reference, describes, is_identity};
use crate::model::{LOCAL, Model, source_graph};
use crate::rdf::{ChangeSet, Description, Graph, Node, Triple, vocab};
use crate::store::write::{DraftPairs, SourceChange};

/// What `local` will state about each subject that changes.
struct LocalEdit<'a> {
    model: &'a Model,
    draft: &'a SourceChange,
    graph: &'a Graph,
    statements: HashMap<Node, DraftPairs>,
}

/// Records an edit in `local`'s graph.
pub fn record(model: &Model, draft: &mut SourceChange) {
    let graph = model.graphs.get_or_empty(&source_graph(LOCAL));
    let mut edit = LocalEdit { model, draft, graph, statements: HashMap::default() };
    for (node, pairs) in &draft.subjects {
        let before = stated(model, model.graph.describe(node).pairs());
        edit.subject(node, &before, &stated(model, pairs));
    }
    edit.refer_to_link_targets();
    let mut changes = ChangeSet::default();
    for (node, pairs) in edit.statements {
        changes.record(&node, graph.describe(&node), &Description::new(pairs));
    }
    draft.graphs.entry(source_graph(LOCAL)).or_default().append(changes);
}

impl LocalEdit<'_> {
    fn subject(&mut self, node: &Node, before: &Description, after: &Description) {
        let (model, stated) = (self.model, self.graph.describe(node));
        let restated = self.draft.assertions.stated.get(node).into_iter().flatten();
        let added: DraftPairs = after
            .without(before)
            .chain(restated.filter(|(p, o)| after.contains(p, o)))
            .cloned()
            .collect();
        let kind = kind_in(model, after.pairs());
        let is_kept = |pair: &&(Node, Node)| {
            let is_removed = before.contains(&pair.0, &pair.1) && !after.contains(&pair.0, &pair.1);
            let is_replaced = kind.is_some_and(|kind| {
                compete(kind, pair, pair) && added.iter().any(|it| compete(kind, it, pair))
            });
            !after.is_empty() && !is_removed && !is_replaced
        };
        let mut pairs: DraftPairs = stated.pairs().iter().filter(is_kept).cloned().collect();
        pairs.extend_from_slice(&added);
        let is_filled_in = describes(after) && !describes(before);
        if let Some(kind) =
            kind.filter(|kind| kind.is_entity() && (is_filled_in || !pairs.is_empty()))
        {
            let is_named = added.iter().any(|(predicate, _)| predicate == kind.name_property());
            let is_described =
                is_filled_in || (describes(after) && (describes(stated) || is_named));
            // An entailed class or name must go with its premises.
            let is_stated =
                |it: &&(Node, Node)| !model.is_entailed(node, &it.0, &it.1) || added.contains(it);
            pairs.retain(|pair| !is_identity(kind, pair));
            let has_kind = |(p, o): &(Node, Node)| {
                *p == vocab::TYPE && !model.classes.kinds_of_class(o).is_empty()
            };
            match is_described {
                true => pairs.extend(
                    after
                        .pairs()
                        .iter()
                        .filter(|it| is_identity(kind, it) || has_kind(it))
                        .filter(is_stated)
                        .cloned(),
                ),
                false => pairs.extend(build_reference(kind, after.pairs())),
            }
        }
        self.statements.insert(node.clone(), pairs);
    }

    fn stated(&self, node: &Node) -> &[(Node, Node)] {
        self.statements.get(node).map_or(self.graph.describe(node).pairs(), Vec::as_slice)
    }

    /// So that a link keeps its target when the source that describes it withdraws it.
    fn refer_to_link_targets(&mut self) {
        let links = self
            .statements
            .values()
            .flatten()
            .filter(|(p, o)| !o.is_literal() && vocab::local_name(p).is_some());
        let targets: HashSet<Node> =
            links.map(|(_, it)| it).filter(|it| self.stated(it).is_empty()).cloned().collect();
        for target in targets {
            let pairs = self.draft.pairs(self.model, &target);
            if let Some(kind) = kind_in(self.model, pairs).filter(|kind| kind.is_entity()) {
                self.statements.insert(target, build_reference(kind, pairs));
            }
        }
    }
}

/// The removals that the merge undoes. The next sync would put them back.
pub fn kept_by_others(model: &Model, change: &StatedChange) -> Vec<Problem> {
    let StatedChange { sources: graphs, removed, subjects: merged, .. } = change;
    let is_kept = |it: &&Triple| {
        merged.get(&it.subject).is_some_and(|d| d.contains(&it.predicate, &it.object))
            && !model.reasoning.in_force.has(it)
    };
    let problem = |Triple { subject, predicate, object }: &Triple| {
        let mut sources = graphs.sources_of(subject, predicate, object);
        sources.retain(|source| *source != LOCAL);
        let fact = format!("{} {}", vocab::short(predicate), model.label(object));
        let cause = match sources[..] {
            [] => format!("{fact} follows from what the sources state, as no source describes it"),
            _ => format!("{fact} is stated by {}: change it there", listed(&sources)),
        };
        Problem::new(cause).about(model.label(subject))
    };
    removed.iter().filter(is_kept).map(problem).collect()
}

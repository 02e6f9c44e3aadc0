//! The merge stage: from one writer's change to what all sources together state.

use std::collections::BTreeMap;

use foldhash::{HashMap, HashSet};

use super::merge::Merger;
use super::statement::{kind_in, stated};
use super::{guardrails, local, sync, takeover};
use crate::model::placeholder::is_identity;
use crate::model::{
    DEACTIVATIONS_GRAPH, Deactivation, GraphKind, Kind, LOCAL, Model, NamedGraphs, is_managed,
    source_graph,
};
use crate::rdf::{ChangeSet, Description, Node, Triple, vocab};
use crate::store::reasoning::Descriptions;
use crate::store::write::{
    Assertions, Diagnostics, DraftPairs, IdentityChanges, Scope, SourceChange, drop_unlinked_rules,
    value,
};

/// What is stated after a write, before anything is derived from it.
pub struct StatedChange {
    pub scope: Scope,
    /// The merged description of each subject that the write touches.
    pub subjects: Descriptions,
    /// The ids and versions that the writer gave. No source's graph holds them.
    pub managed_values: HashMap<Node, DraftPairs>,
    /// The changes to named graphs, sources' among them.
    pub graphs: BTreeMap<Node, ChangeSet>,
    /// The named graphs after those changes.
    pub sources: NamedGraphs,
    /// The triples that an edit takes out of force.
    pub removed: Vec<Triple>,
    /// Entailed facts that an import lists, and that are left unstated.
    pub restated_entailments: Vec<(Node, (Node, Node))>,
    pub identity: IdentityChanges,
    pub assertions: Assertions,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Target {
    Local,
    AllSources,
    Data,
}

/// An edit that a later stage makes to what is stated about one subject.
pub struct Amendment {
    node: Node,
    target: Target,
    edit: Box<dyn Fn(&mut DraftPairs)>,
}

impl Amendment {
    pub fn to_local(node: Node, edit: impl Fn(&mut DraftPairs) + 'static) -> Self {
        Self { node, target: Target::Local, edit: Box::new(edit) }
    }

    /// Applies to every source that states anything about `node`, and to the data.
    pub fn to_all_sources(node: Node, edit: impl Fn(&mut DraftPairs) + 'static) -> Self {
        Self { node, target: Target::AllSources, edit: Box::new(edit) }
    }

    /// Applies to the merged description, and so belongs to no source.
    pub fn to_data(node: Node, edit: impl Fn(&mut DraftPairs) + 'static) -> Self {
        Self { node, target: Target::Data, edit: Box::new(edit) }
    }
}

/// If the diagnostics have conflicts, the write must be refused.
pub fn merge_sources(model: &Model, mut change: SourceChange) -> (StatedChange, Diagnostics) {
    let is_edit = !change.scope.is_whole();
    let mut removed = Vec::new();
    if is_edit {
        drop_unlinked_rules(model, &mut change.subjects);
        record_reactivations(model, &mut change);
        if model.graphs.has_sources() || model.reasoning.is_on() {
            removed = find_removed_triples(model, &change);
        }
    }
    let restated_entailments = find_restated_entailments(model, &mut change);
    let uses_graphs = match change.scope.clone() {
        Scope::Replace | Scope::Dataset => false,
        Scope::Sync(source) | Scope::Drop(source) => {
            sync::record(model, &source, &mut change);
            true
        }
        Scope::RevertSync => true,
        Scope::Edit | Scope::Revert | Scope::Migration if model.graphs.has_sources() => {
            local::record(model, &mut change);
            true
        }
        Scope::Edit | Scope::Revert | Scope::Migration => false,
    };
    let SourceChange { scope, mut subjects, graphs, identity, assertions, mut diagnostics } =
        change;
    let mut result = StatedChange {
        sources: model.graphs.changed(&graphs, model.graph.indexing()),
        subjects: Descriptions::default(),
        managed_values: HashMap::default(),
        scope,
        graphs,
        removed,
        restated_entailments,
        identity,
        assertions,
    };
    if uses_graphs {
        for (node, pairs) in &mut subjects {
            pairs.retain(|(p, o)| is_managed(p) && !model.is_entailed(node, p, o));
        }
        result.managed_values = subjects;
        result.merge_graphs(model, &mut diagnostics);
        return (result, diagnostics);
    }
    drop_unlinked_rules(model, &mut subjects);
    for (node, mut pairs) in subjects {
        if is_edit && model.reasoning.is_on() {
            let stated = result.assertions.stated.get(&node).map_or(&[][..], Vec::as_slice);
            pairs.retain(|pair| {
                !model.is_entailed(&node, &pair.0, &pair.1) || stated.contains(pair)
            });
        }
        result.subjects.insert(node, Description::new(pairs));
    }
    (result, diagnostics)
}

/// An edit that sets a user's `deleted` to false ends the deactivations that `local` caused.
fn record_reactivations(model: &Model, change: &mut SourceChange) {
    if change.scope != Scope::Edit {
        return;
    }
    for (node, pairs) in &change.subjects {
        let is_reactivated = match value(pairs, &vocab::DELETED) {
            Some(flag) => {
                flag.value() == "false" && !model.graph.contains(node, &vocab::DELETED, flag)
            }
            None => model.graph.describe(node).is(&vocab::DELETED),
        };
        if is_reactivated && kind_in(model, pairs) == Some(Kind::User) {
            let ended = change.assertions.ended_causes.entry(node.clone()).or_default();
            ended.extend(Deactivation::local_causes());
        }
    }
}

fn find_removed_triples(model: &Model, change: &SourceChange) -> Vec<Triple> {
    let mut removed = Vec::new();
    for (node, pairs) in change.subjects.iter().filter(|it| !model.graph.describe(it.0).is_empty())
    {
        let [before, after] =
            [model.graph.describe(node).pairs(), pairs].map(|it| stated(model, it));
        removed.extend(before.without(&after).map(|(p, o)| Triple::new(node, p, o)));
    }
    removed
}

/// The entailed facts that `local` lists. It also takes them out of a whole statement.
fn find_restated_entailments(
    model: &Model,
    change: &mut SourceChange,
) -> Vec<(Node, (Node, Node))> {
    let listed = match change.scope.restated_source() {
        _ if !model.reasoning.is_on() => return Vec::new(),
        Some(LOCAL) => &mut change.subjects,
        Some(_) => return Vec::new(),
        None => &mut change.assertions.listed,
    };
    let mut restated = Vec::new();
    for (node, pairs) in listed {
        // The reasoner needs a placeholder's class and name to recognise it.
        let placeholder_kind =
            value(pairs, &vocab::PLACEHOLDER).and_then(|_| kind_in(model, pairs));
        let entailed = pairs.extract_if(.., |pair| {
            model.is_entailed(node, &pair.0, &pair.1)
                && !placeholder_kind.is_some_and(|kind| is_identity(kind, pair))
        });
        restated.extend(entailed.filter(|it| !is_managed(&it.0)).map(|pair| (node.clone(), pair)));
    }
    restated
}

impl StatedChange {
    /// Merges every subject whose statements change, after `local` has lost its copies.
    fn merge_graphs(&mut self, model: &Model, diagnostics: &mut Diagnostics) {
        let mut touched: HashSet<Node> = self.identity.fresh.iter().cloned().collect();
        touched.extend(self.removed.iter().map(|triple| triple.subject.clone()));
        for (old, new) in &self.identity.successors {
            touched.extend(model.graph.inbound(old).map(|it| it.0).chain([old, new]).cloned());
        }
        for (name, changes) in &self.graphs {
            match GraphKind::of(name) {
                // The data is already what `local` is now said to state.
                GraphKind::Source(LOCAL) if !model.graphs.has_sources() => {}
                GraphKind::Source(_) => touched.extend(changes.subjects()),
                _ => {}
            }
        }
        if self.scope == Scope::Migration {
            let local = self.sources.get_or_empty(&source_graph(LOCAL));
            touched.extend(local.descriptions().map(|(node, _)| node.clone()));
        } else {
            diagnostics.conflicts.extend(guardrails::find_overrides(
                model,
                &self.sources,
                &touched,
            ));
        }

        let copies = takeover::remove_copies(model, &self.sources, &touched);
        let unlinked: Vec<Triple> = copies.removed.iter().chain(&self.removed).cloned().collect();
        self.change_graph(model, source_graph(LOCAL), copies);
        touched.extend(self.remove_idle_references(model, &unlinked));

        let mut merger = Merger::new(model, &self.sources, &self.identity.fresh);
        self.subjects = merger.merge_all(touched);
        let Diagnostics { conflicts, mut warnings, placeholder_warnings, .. } = merger.diagnostics;
        warnings.sort();
        diagnostics.warnings.extend(warnings);
        diagnostics.placeholder_warnings.extend(placeholder_warnings);
        diagnostics.conflicts.extend(conflicts);
        diagnostics.conflicts.extend(local::kept_by_others(model, self));
    }

    /// Returns the nodes that `local` no longer refers to.
    fn remove_idle_references(&mut self, model: &Model, unlinked: &[Triple]) -> Vec<Node> {
        let name = source_graph(LOCAL);
        let added = self.graphs.get(&name).map_or(&[][..], |changes| &changes.added);
        let local = self.sources.get_or_empty(&name);
        let changes = takeover::remove_idle_references(model, local, added, unlinked);
        let nodes = changes.subjects();
        self.change_graph(model, name, changes);
        nodes
    }

    fn change_graph(&mut self, model: &Model, name: Node, changes: ChangeSet) {
        if changes.is_empty() {
            return;
        }
        let step = BTreeMap::from([(name, changes)]);
        self.sources = self.sources.changed(&step, model.graph.indexing());
        for (name, changes) in step {
            self.graphs.entry(name).or_default().append(changes);
        }
    }

    pub fn change_deactivations(&mut self, model: &Model, changes: ChangeSet) {
        self.change_graph(model, DEACTIVATIONS_GRAPH.clone(), changes);
    }

    /// The merged description of any subject.
    pub fn describe<'a>(&'a self, model: &'a Model, node: &Node) -> &'a Description {
        self.subjects.get(node).unwrap_or_else(|| model.stated.describe(node))
    }

    /// What `source` states about `node` after the write.
    pub fn get_statement<'a>(
        &'a self,
        model: &'a Model,
        source: &str,
        node: &Node,
    ) -> &'a Description {
        match self.sources.has_sources() {
            true => self.sources.get_or_empty(&source_graph(source)).describe(node),
            false => self.describe(model, node),
        }
    }

    /// Returns whether there was any amendment.
    pub fn amend(&mut self, model: &Model, amendments: Vec<Amendment>) -> bool {
        let has_sources = self.sources.has_sources();
        if has_sources {
            self.amend_graphs(model, &amendments);
        }
        let mut edits: HashMap<&Node, DraftPairs> = HashMap::default();
        for Amendment { node, target, edit } in &amendments {
            if !has_sources || *target != Target::Local {
                edit(
                    edits
                        .entry(node)
                        .or_insert_with(|| self.describe(model, node).pairs().to_vec()),
                );
            }
        }
        self.subjects
            .extend(edits.into_iter().map(|(node, it)| (node.clone(), Description::new(it))));
        !amendments.is_empty()
    }

    fn amend_graphs(&mut self, model: &Model, amendments: &[Amendment]) {
        let (mut touched, mut unlinked) = (HashSet::default(), Vec::new());
        for (source, graph) in self.sources.clone().sources() {
            let mut edits: HashMap<&Node, DraftPairs> = HashMap::default();
            for Amendment { node, target, edit } in amendments {
                let applies = match target {
                    Target::Local => source == LOCAL,
                    Target::AllSources => !graph.describe(node).is_empty(),
                    Target::Data => false,
                };
                if applies {
                    edit(
                        edits.entry(node).or_insert_with(|| graph.describe(node).pairs().to_vec()),
                    );
                }
            }
            let mut changes = ChangeSet::default();
            for (node, pairs) in edits {
                changes.record(node, graph.describe(node), &Description::new(pairs));
                touched.insert(node.clone());
            }
            unlinked.extend(changes.removed.iter().filter(|_| source == LOCAL).cloned());
            self.change_graph(model, source_graph(source), changes);
        }
        touched.extend(self.remove_idle_references(model, &unlinked));
        for (node, merged) in
            Merger::new(model, &self.sources, &self.identity.fresh).merge_all(touched)
        {
            if let Some(earlier) = self.subjects.insert(node.clone(), merged) {
                // A dataset gives ids and versions among the data.
                let managed = earlier.pairs().iter().filter(|pair| is_managed(&pair.0)).cloned();
                self.managed_values.entry(node).or_default().extend(managed);
            }
        }
    }
}

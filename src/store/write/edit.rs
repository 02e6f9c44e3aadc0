//! A write made of steps that each delete and insert triples, as SPARQL Update's are.

use std::collections::BTreeSet;

use foldhash::{HashMap, HashSet};

use super::value;
use crate::error::{Error, Problem, Result};
use crate::formats::read::Statements;
use crate::model::{CLOSURE_GRAPH, IN_FORCE_GRAPH, Kind, Model, Shape, stored_form};
use crate::rdf::{ChangeSet, Description, Node, Triple, vocab};
use crate::store::import::{Mode, resolve_identities};
use crate::store::{Snapshot, SourceChange};

/// The steps so far. Each sees the result of those before it, and only the end must be valid.
pub struct Edit {
    state: Snapshot,
    touched: HashSet<Node>,
    /// The subjects that changed in each named graph.
    touched_in_graphs: HashMap<Node, HashSet<Node>>,
    /// Deactivated users that a step deleted whole.
    erased_users: HashSet<Node>,
    /// Inserted triples that may hold already, and are stated from now on: entailed ones, and a
    /// user's `om:deleted true`.
    restated: Vec<Triple>,
    /// Deleted triples. Only the write reasons, so only it can tell whether they still follow.
    retracted: Vec<Triple>,
    warnings: Vec<Problem>,
}

impl Edit {
    pub fn new(snapshot: &Snapshot) -> Self {
        let (touched, touched_in_graphs, erased_users, restated, retracted, warnings) =
            Default::default();
        Self {
            state: snapshot.clone(),
            touched,
            touched_in_graphs,
            erased_users,
            restated,
            retracted,
            warnings,
        }
    }

    pub fn snapshot(&self) -> &Snapshot {
        &self.state
    }

    pub fn apply(&mut self, delete: Vec<Triple>, insert: Vec<Triple>) -> Result<()> {
        // Both halves are read against the state before either: a step may delete an entity's
        // type and insert it again.
        let mut statements = Statements::default();
        for Triple { subject, predicate, object } in insert {
            statements.add(&subject, predicate, object, statements.nowhere());
        }
        let mut draft = SourceChange::default();
        for triple in &delete {
            for Triple { subject, predicate, object } in
                Self::stored_spellings(&self.state.model, triple)
            {
                draft.remove(&self.state.model, &subject, &predicate, &object);
            }
        }
        // A user who is deleted whole and inserted again is replaced, and not restored.
        let erased =
            draft.subjects.iter().filter(|(_, pairs)| value(pairs, &vocab::TYPE).is_none());
        let erased =
            erased.filter(|(node, _)| self.state.model.graph.has(&build_deleted_flag(node)));
        self.erased_users.extend(erased.map(|(node, _)| node.clone()));
        let mut draft = resolve_identities(&self.state, statements, Mode::Insert, false, draft);
        if !draft.diagnostics.problems.is_empty() {
            return Err(Error::Invalid(draft.diagnostics.problems));
        }
        self.warnings.append(&mut draft.diagnostics.warnings);
        for (subject, pairs) in &draft.assertions.listed {
            let triples = pairs.iter().map(|(p, o)| Triple::new(subject, p, o));
            self.restated.extend(triples.filter(|it| self.state.model.reasoning.in_force.has(it)));
        }
        self.restated.extend(draft.assertions.added_causes.keys().map(build_deleted_flag));
        let mut changes = ChangeSet::default();
        for (subject, pairs) in draft.subjects {
            let before = self.state.model.graph.describe(&subject);
            changes.record(&subject, before, &Description::new(pairs));
            self.touched.insert(subject);
        }
        self.state = self.state.changed(&changes);
        self.refuse_false_revocation(&delete)?;
        if !self.state.model.reasoning.schema.is_empty() {
            self.retracted.extend(delete);
        }
        Ok(())
    }

    /// Changes a graph of the user's own, which holds its triples exactly as given.
    pub fn apply_to_graph(&mut self, name: &Node, delete: Vec<Triple>, insert: Vec<Triple>) {
        let changes =
            ChangeSet::of_edit(self.state.model.graphs.get_or_empty(name), delete, insert);
        self.touched_in_graphs.entry(name.clone()).or_default().extend(changes.subjects());
        let graphs = [(name.clone(), changes)].into();
        self.state = self.state.changed(&ChangeSet { graphs, ..ChangeSet::default() });
    }

    /// All that the steps changed in `start`, and their warnings.
    pub fn finish(self, start: &Snapshot) -> (ChangeSet, Vec<Problem>) {
        let (before, after) = (&start.model.graph, &self.state.model.graph);
        let mut changes = ChangeSet::default();
        for subject in &self.touched {
            changes.record(subject, before.describe(subject), after.describe(subject));
        }
        changes.removed.retain(|triple| {
            triple.predicate != vocab::DELETED
                || !self.erased_users.contains(&triple.subject)
                || self.state.model.kind_of(&triple.subject) != Some(Kind::User)
                || after.describe(&triple.subject).object(&vocab::DELETED).is_some()
        });
        let restated: Vec<_> = self.restated.iter().filter(|it| after.has(it)).cloned().collect();
        if !restated.is_empty() {
            changes.graphs.entry(IN_FORCE_GRAPH.clone()).or_default().removed = restated;
        }
        let retracted = self.retracted.into_iter().filter(|it| !after.has(it));
        let retracted: Vec<_> = retracted.collect::<BTreeSet<_>>().into_iter().collect();
        if !retracted.is_empty() {
            changes.graphs.entry(CLOSURE_GRAPH.clone()).or_default().removed = retracted;
        }
        for (name, subjects) in &self.touched_in_graphs {
            let [before, after] = [start, &self.state].map(|it| it.model.graphs.get_or_empty(name));
            let changes = changes.graphs.entry(name.clone()).or_default();
            subjects
                .iter()
                .for_each(|it| changes.record(it, before.describe(it), after.describe(it)));
        }
        (changes, self.warnings)
    }

    /// The draft that makes the changes of a finished edit.
    pub fn draft(start: &Snapshot, changes: &ChangeSet, warnings: Vec<Problem>) -> SourceChange {
        let mut draft = SourceChange { graphs: changes.graphs.clone(), ..SourceChange::default() };
        draft.diagnostics.warnings = warnings;
        draft.assertions.retracted =
            draft.graphs.remove(&CLOSURE_GRAPH).unwrap_or_default().removed;
        let restated = draft.graphs.remove(&IN_FORCE_GRAPH).unwrap_or_default().removed;
        for triple in restated {
            draft.edit(&start.model, &triple.subject);
            if triple == build_deleted_flag(&triple.subject) {
                draft.lock_out(&triple.subject);
            }
            let Triple { subject, predicate, object } = triple;
            if start.model.is_entailed(&subject, &predicate, &object) {
                draft.assertions.stated.entry(subject).or_default().push((predicate, object));
            }
        }
        for group in changes.removed.chunk_by(|a, b| a.subject == b.subject) {
            let gone: HashSet<_> = group.iter().map(|t| (&t.predicate, &t.object)).collect();
            draft.edit(&start.model, &group[0].subject).retain(|(p, o)| !gone.contains(&(p, o)));
        }
        for Triple { subject, predicate, object } in &changes.added {
            draft.add(&start.model, subject, predicate, object);
        }
        for Triple { subject, .. } in
            changes.removed.iter().filter(|it| **it == build_deleted_flag(&it.subject))
        {
            if value(draft.pairs(&start.model, subject), &vocab::TYPE).is_some() {
                draft.restore_user(&start.model, subject);
            }
        }
        draft
    }

    /// The stored triples that deleting `triple` means. An insert accepts other spellings, so a
    /// delete must too, or a revocation would silently do nothing.
    pub fn stored_spellings(model: &Model, triple: &Triple) -> Vec<Triple> {
        let mut spellings = vec![triple.clone(), Self::meant_by(model, triple)];
        spellings.retain(|t| model.graph.contains(&t.subject, &t.predicate, &t.object));
        spellings
    }

    /// `triple` as the store would hold it, if it states a field. Any other is returned as it is.
    pub fn meant_by(model: &Model, triple: &Triple) -> Triple {
        let subject = resolved(model, &triple.subject);
        let Some(kind) = model.kind_of(&subject) else { return triple.clone() };
        let (predicate, object) = (kind.opposite_meant_by(&triple.predicate, &triple.object))
            .unwrap_or_else(|| (triple.predicate.clone(), triple.object.clone()));
        let linked = resolved(model, &object);
        let Some(field) = kind.field_meant_by(&predicate, model.kind_of(&linked)) else {
            return triple.clone();
        };
        let mut object = match field.shape {
            Shape::Link(_) => linked,
            shape => stored_form(shape, &object).unwrap_or(object),
        };
        if let Shape::OperationName = field.shape
            && let Some(id) = model.operations.find(object.value())
        {
            object = Node::text(&model.operations[id].name);
        }
        let (from, to) = if field.inverse { (&object, &subject) } else { (&subject, &object) };
        Triple::new(from, field.property, to)
    }

    fn refuse_false_revocation(&self, deleted: &[Triple]) -> Result<()> {
        let is_inferred = |t: &&Triple| {
            t.predicate == vocab::EFFECTIVE_ROLE || t.predicate == vocab::EFFECTIVE_TEAM
        };
        let model = &self.state.model;
        let resolved = |t: &Triple| {
            Triple::new(&resolved(model, &t.subject), &t.predicate, &resolved(model, &t.object))
        };
        let stands =
            |t: &Triple| self.state.inferred().contains(&t.subject, &t.predicate, &t.object);
        let Some(triple) = deleted.iter().filter(is_inferred).map(resolved).find(stands) else {
            return Ok(());
        };
        let cause = format!(
            "{} {} is inferred; delete the assignment or membership that it comes from",
            vocab::short(&triple.predicate),
            model.label(&triple.object)
        );
        Err(Problem::new(cause).about(model.label(&triple.subject)).into())
    }
}

fn build_deleted_flag(node: &Node) -> Triple {
    Triple::new(node, &vocab::DELETED, &Node::boolean(true))
}

/// The entity that keeps `node` as another IRI, or else `node` itself.
fn resolved(model: &Model, node: &Node) -> Node {
    model.by_iri(node).unwrap_or_else(|| node.clone())
}

//! What a revision's axioms are, and what they entail.
//!
//! The reasoner's results are committed with the revision, as two graphs that no interface names.
//! So nothing reasons but a writer, and the past does not depend on the reasoner's version.

mod axioms;
mod built_in;
mod in_force;
mod proof;
mod prove;

use std::sync::{Arc, LazyLock, OnceLock};

use foldhash::HashSet;

pub use self::axioms::{Axioms, Unapplied, is_computed};
pub use self::in_force::in_force_form;
pub use self::proof::{Justification, Proof, ProofStep};
use super::{Kind, Model};
use crate::rdf::{ChangeSet, Description, Graph, Indexing, Node, Triple, vocab};
use crate::reasoner::is_schema;

pub static CLOSURE_GRAPH: LazyLock<Node> =
    LazyLock::new(|| Node::iri([vocab::INTERNAL_GRAPHS, "closure"].concat()));
pub static IN_FORCE_GRAPH: LazyLock<Node> =
    LazyLock::new(|| Node::iri([vocab::INTERNAL_GRAPHS, "in-force"].concat()));

/// The closure holds this triple while the store has axioms that are applied.
pub fn switch() -> Triple {
    Triple::new(&CLOSURE_GRAPH, &CLOSURE_GRAPH, &CLOSURE_GRAPH)
}

/// Cloning takes constant time.
#[derive(Clone)]
pub struct Reasoning {
    /// The stated triples that are axioms, or parts of one.
    pub schema: Graph,
    /// The entailed triples that are not stated, as the rules derive them.
    pub closure: Graph,
    pub closure_size: usize,
    /// The part of the data that is not stated: entailed `om:` facts in their stored form, and
    /// what the store fills in for an entailed entity.
    pub in_force: Graph,
    axioms: Arc<OnceLock<Axioms>>,
}

impl Default for Reasoning {
    fn default() -> Self {
        // Few of their properties are ever searched by value.
        let [closure, in_force] = [Indexing::Lazy; 2].map(Graph::new);
        let (schema, closure_size, axioms) = Default::default();
        Self { schema, closure, closure_size, in_force, axioms }
    }
}

impl Reasoning {
    pub fn is_on(&self) -> bool {
        self.closure_size > 0
    }

    pub fn axioms(&self) -> &Axioms {
        self.axioms.get_or_init(|| Axioms::of(&self.schema))
    }

    pub fn has_axioms_of(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.axioms, &other.axioms)
    }

    /// The axioms that are not applied, and were not in `before`.
    pub fn unapplied_since(&self, before: &Self) -> Vec<&Unapplied> {
        if self.has_axioms_of(before) {
            return Vec::new();
        }
        let known: HashSet<_> =
            before.axioms().unapplied.iter().map(|it| (&it.axiom, &it.cause)).collect();
        self.axioms()
            .unapplied
            .iter()
            .filter(|it| !known.contains(&(&it.axiom, &it.cause)))
            .collect()
    }

    pub fn changed(&self, changes: &ChangeSet) -> Self {
        let mut next = self.clone();
        let [added, removed] = [&changes.added, &changes.removed].map(|triples| {
            triples.iter().filter(|it| is_schema(&it.predicate, &it.object)).cloned().collect()
        });
        let schema = ChangeSet { added, removed, ..ChangeSet::default() };
        if !schema.is_empty() {
            (next.schema, next.axioms) = (self.schema.changed(&schema), Arc::default());
        }
        if let Some(closure) = changes.graphs.get(&CLOSURE_GRAPH) {
            next.closure = self.closure.changed(closure);
            next.closure_size =
                (self.closure_size + closure.added.len()).saturating_sub(closure.removed.len());
        }
        if let Some(in_force) = changes.graphs.get(&IN_FORCE_GRAPH) {
            next.in_force = self.in_force.changed(in_force);
        }
        next
    }

    /// The stated part of `data`, given what was stated before `changes` touched `subjects`.
    pub fn stated(
        &self,
        data: &Graph,
        before: &Graph,
        changes: &ChangeSet,
        subjects: &[Node],
    ) -> Graph {
        // Starting from the data shares its memory, and after a large change is also less work.
        let (base, subjects): (_, HashSet<&Node>) =
            if self.in_force.subject_count() <= subjects.len() {
                (data, self.in_force.descriptions().map(|it| it.0).collect())
            } else {
                let moved =
                    changes.graphs.get(&IN_FORCE_GRAPH).into_iter().flat_map(ChangeSet::triples);
                (before, moved.map(|it| &it.subject).chain(subjects).collect())
            };
        if subjects.is_empty() {
            return base.clone();
        }
        let mut difference = ChangeSet::default();
        for node in subjects {
            let stated = data.describe(node).without(self.in_force.describe(node));
            difference.record(
                node,
                base.describe(node),
                &Description::new(stated.cloned().collect()),
            );
        }
        base.changed(&difference)
    }

    /// The two graphs, under the names that the ledger gives them.
    pub fn graphs(&self) -> [(&Node, &Graph); 2] {
        [(&CLOSURE_GRAPH, &self.closure), (&IN_FORCE_GRAPH, &self.in_force)]
    }

    /// The subjects of which more or less is entailed than `before`.
    pub fn subjects_changed_since<'a>(
        &'a self,
        before: &Self,
        changes: &'a ChangeSet,
    ) -> Vec<&'a Node> {
        if !before.is_on() {
            return self
                .graphs()
                .iter()
                .flat_map(|it| it.1.descriptions())
                .map(|it| it.0)
                .collect();
        }
        let changed = self.graphs().into_iter().filter_map(|(name, _)| changes.graphs.get(name));
        changed.flat_map(ChangeSet::triples).map(|it| &it.subject).collect()
    }

    /// What the inferred graph shows of all that is entailed of a node. Of our own vocabulary, that
    /// is only what is in force.
    pub fn shown(&self, node: &Node) -> impl Iterator<Item = &(Node, Node)> {
        let is_rdf = !node.is_literal() && *node != CLOSURE_GRAPH;
        let is_shown = move |(predicate, object): &&(Node, Node)| {
            let is_blank = if *predicate == vocab::TYPE { object } else { predicate }.is_blank();
            is_rdf && !is_blank && !Self::is_ours(predicate, object)
        };
        let entailed = self.closure.describe(node).pairs().iter().filter(is_shown);
        entailed.chain(self.in_force.describe(node).pairs())
    }

    /// Whether a pair gives an entity's kind, or has a property of our vocabulary.
    pub fn is_ours(predicate: &Node, object: &Node) -> bool {
        match *predicate == vocab::TYPE {
            true => Kind::ALL.iter().any(|kind| kind.class() == object),
            false => vocab::local_name(predicate).is_some(),
        }
    }
}

impl Model {
    /// Whether a triple is in force without being stated.
    pub fn is_entailed(&self, subject: &Node, predicate: &Node, object: &Node) -> bool {
        self.reasoning.in_force.contains(subject, predicate, object)
    }
}

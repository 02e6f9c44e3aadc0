//! An immutable view of the store at one revision.

use std::sync::{Arc, OnceLock};

use super::guardrails::GuardrailCache;
use crate::decision::Index;
use crate::model::{Model, Step, infer};
use crate::rdf::{ChangeSet, Graph, Indexing};
use crate::util::parallel::both;

/// The store at one revision. Later writes do not change it, and reading it takes no lock.
#[derive(Clone)]
pub struct Snapshot {
    pub(super) revision: u64,
    pub(super) timestamp: i64,
    /// How many triples were added and removed on the way to this snapshot, in this process.
    pub(super) churn: usize,
    /// What the IRIs that the store mints begin with.
    pub(crate) base_iri: Arc<str>,
    pub(crate) model: Model,
    /// These two are empty only while they are [deferred](Indexing::Lazy).
    pub(super) inferred: Arc<OnceLock<Graph>>,
    pub(super) index: Arc<OnceLock<Index>>,
    pub(super) guardrails: GuardrailCache,
}

impl Snapshot {
    pub(super) fn empty(base_iri: &str, indexing: Indexing) -> Self {
        Self {
            revision: 0,
            timestamp: 0,
            churn: 0,
            base_iri: base_iri.into(),
            model: Model::empty(indexing),
            inferred: Arc::new(Graph::new(indexing).into()),
            index: Arc::new(Index::default().into()),
            guardrails: GuardrailCache::default(),
        }
    }

    pub(super) fn indexing(&self) -> Indexing {
        self.model.graph.indexing()
    }

    /// The number of this revision. A new store is at 0.
    pub fn revision(&self) -> u64 {
        self.revision
    }

    /// This snapshot after `changes`, under the same revision number.
    pub(super) fn changed(&self, changes: &ChangeSet) -> Self {
        let (after, touched) = self.model.changed(changes);
        self.advanced(&Step { before: &self.model, after: &after, changes, touched: &touched })
    }

    /// Brings everything that is derived from the triples up to the end of `step`.
    pub(super) fn advanced(&self, step: &Step) -> Self {
        let size = step.changes.added.len() + step.changes.removed.len();
        let is_kept_up = size < self.churn || !self.indexing().defers(size);
        let (inferred, index) = both(
            step.touched.len(),
            || self.inferred.get().filter(|_| is_kept_up).map(|it| infer(it, step)),
            || self.index.get().filter(|_| is_kept_up).map(|it| it.updated(step)),
        );
        let guardrails = self.guardrails.carried(step, self.index.get().zip(index.as_ref()));
        Self {
            guardrails,
            churn: self.churn
                + size
                + step.changes.graphs.values().flat_map(ChangeSet::triples).count(),
            model: step.after.clone(),
            inferred: Arc::new(inferred.map(OnceLock::from).unwrap_or_default()),
            index: Arc::new(index.map(OnceLock::from).unwrap_or_default()),
            ..self.clone()
        }
    }

    pub(crate) fn inferred(&self) -> &Graph {
        self.inferred.get_or_init(|| self.derive(|step| infer(&Graph::new(self.indexing()), step)))
    }

    /// Makes the snapshots derived from this one share its index, which keeps comparing them quick.
    pub(super) fn share_index(&self) {
        self.index();
    }

    pub(super) fn index(&self) -> &Index {
        self.index.get_or_init(|| self.derive(|step| Index::default().updated(step)))
    }

    /// Derives something from scratch, as one step from an empty store.
    fn derive<T>(&self, derive: impl FnOnce(&Step) -> T) -> T {
        let described = self.model.graph.descriptions_in_memory_order();
        let touched: Vec<_> = described.into_iter().map(|(node, _)| node.clone()).collect();
        let (before, changes) = (&Model::default(), &ChangeSet::default());
        derive(&Step { before, after: &self.model, changes, touched: &touched })
    }
}

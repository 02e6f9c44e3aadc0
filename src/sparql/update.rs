//! Turns a SPARQL update into one write of the store.

use std::io::Write;
use std::sync::Arc;

use oxigraph::model::NamedNode;
use serde::{Deserialize, Serialize};
use spargebra::GraphUpdateOperation as Operation;
use spargebra::algebra::QueryDataset;

use super::complexity;
use super::dataset::Graphs;
use super::deletion::DeleteReview;
use super::engine::Budget;
use super::parse::{graph_copies, parse_update};
use super::step::{GraphEdit, Step};
use super::worker::{self, Job, SentProblem};
use crate::error::{Error, Problem, Result};
use crate::ledger::{self, LedgerEntry, Revision};
use crate::rdf::{ChangeSet, Interner, vocab};
use crate::store::{Edit, Outcome, Snapshot, SourceChange, Store, WriteOptions, speaks_of_access};
use crate::util::cancellation::Cancellation;

/// An update, and what the caller gives beside it.
#[derive(Serialize, Deserialize)]
pub struct Update {
    text: String,
    /// Acts as `USING` and `USING NAMED`, which the text must then be without.
    dataset: Option<Graphs>,
}

/// What an update does to one snapshot.
pub struct Evaluated {
    snapshot: Arc<Snapshot>,
    changes: ChangeSet,
    warnings: Vec<Problem>,
}

impl Update {
    /// Fails if the text is too large or too deep.
    pub fn new(text: String, dataset: Option<Graphs>) -> Result<Self> {
        complexity::check(&text)?;
        Ok(Self { text, dataset })
    }

    /// Runs before the write lock is taken, so that a runaway holds up no other write.
    pub fn evaluate(
        &self,
        snapshot: Arc<Snapshot>,
        cancellation: &Cancellation,
    ) -> Result<Evaluated> {
        let (Summary { added, removed, chunk_lengths, warnings }, body) =
            worker::run(&snapshot, self, cancellation)?;
        let mut rest = body.as_slice();
        let chunk = |length| rest.split_off(..length).unwrap_or_default().to_vec();
        let entry = LedgerEntry {
            revision: Revision { added, removed, ..Revision::default() },
            chunks: chunk_lengths.into_iter().map(chunk).collect(),
        };
        let changes = ledger::decode(&entry, &mut Interner::default())
            .ok_or_else(|| std::io::Error::other("a worker sent a damaged change"))?;
        let warnings = warnings.into_iter().map(SentProblem::received).collect();
        Ok(Evaluated { snapshot, changes, warnings })
    }

    /// Makes one revision or none. If the head has moved, the update is evaluated again.
    pub fn commit(
        &self,
        evaluated: &Evaluated,
        store: &Store,
        options: &WriteOptions,
        cancellation: &Cancellation,
    ) -> Result<Outcome> {
        store.write(options, |head| {
            if std::ptr::eq(head, &*evaluated.snapshot) {
                return Ok(evaluated.draft());
            }
            Ok(self.evaluate(Arc::new(head.clone()), cancellation)?.draft())
        })
    }
}

impl Evaluated {
    fn draft(&self) -> SourceChange {
        Edit::draft(&self.snapshot, &self.changes, self.warnings.clone())
    }
}

/// Comes from a worker with the change set, which is in the ledger's encoding.
#[derive(Serialize, Deserialize)]
pub struct Summary {
    added: u64,
    removed: u64,
    chunk_lengths: Vec<usize>,
    warnings: Vec<SentProblem>,
}

impl Job for Update {
    type Head = Summary;

    /// Each operation sees the ones before it.
    fn run(&self, snapshot: &Snapshot, budget: &Budget, out: &mut dyn Write) -> Result<Summary> {
        let mut parsed = parse_update(&self.text)?;
        let copies = graph_copies(&self.text, &parsed);
        for (position, operation) in parsed.operations.iter_mut().enumerate() {
            let Operation::DeleteInsert { using, .. } = operation else { continue };
            if copies.binary_search(&position).is_ok() {
                // DEFAULT is the data at both ends, or a copy would take in what is only inferred.
                let default = vec![NamedNode::new_unchecked(vocab::DATA_GRAPH)];
                *using = Some(QueryDataset { default, named: None });
            } else if let Some(dataset) = &self.dataset
                && using.replace(dataset.into()).is_some()
            {
                return Err(Error::invalid(
                    "using-graph-uri and using-named-graph-uri cannot go with USING or WITH",
                ));
            }
        }
        let mut edit = Edit::new(snapshot);
        let mut review = DeleteReview::default();
        for operation in &parsed.operations {
            let before = edit.snapshot().clone();
            let mut step = Step::of(operation, &parsed, &before, budget)?;
            let delete = step.triples_to_delete(&before.model.stated);
            edit.apply(delete, std::mem::take(&mut step.insert))?;
            for (name, GraphEdit { delete, insert }) in std::mem::take(&mut step.graphs) {
                if insert.iter().any(speaks_of_access) {
                    step.warnings.push(format!(
                        "the graph {name} describes roles, users or the like, which are not in \
                         force there"
                    ));
                }
                edit.apply_to_graph(&name, delete, insert);
            }
            review.record(before, step);
        }
        let of_deletes = review.warnings(snapshot, edit.snapshot());
        let (changes, mut warnings) = edit.finish(snapshot);
        warnings.extend(of_deletes);
        let chunks = ledger::encode(&changes)?;
        let summary = Summary {
            added: changes.counts().0 as u64,
            removed: changes.counts().1 as u64,
            chunk_lengths: chunks.iter().map(Vec::len).collect(),
            warnings: warnings.into_iter().map(Into::into).collect(),
        };
        chunks.iter().try_for_each(|chunk| out.write_all(chunk))?;
        Ok(summary)
    }
}

//! Erases old history for good.

use serde::Serialize;

use crate::error::{Error, Result};
use crate::ledger;
use crate::ledger::{LedgerEntry, Revision};
use crate::model::format_marker;
use crate::rdf::ChangeSet;
use crate::store::{Moment, Store};

#[derive(Serialize)]
pub struct Compaction {
    /// The oldest revision that is left.
    pub oldest: u64,
    /// How many revisions went.
    pub erased: u64,
}

impl Store {
    /// Makes `moment` the oldest revision. If none is older, it only clears away what an
    /// interrupted compaction may have left.
    pub(crate) fn compact(&self, moment: Moment) -> Result<Compaction> {
        let epoch = self.epoch();
        let former = self.0.ledger.status()?.oldest;
        let oldest = match self.revision_at(moment) {
            Err(Error::Gone(_) | Error::NotFound(_)) => former,
            number => number?.max(former),
        };
        let model = &self.at(oldest)?.model;
        let graphs = model.graphs.iter().chain(model.reasoning.graphs());
        let graphs = graphs.map(|(name, graph)| (name.clone(), ChangeSet::adding(graph)));
        let graphs = graphs.chain(model.has_current_format.then(format_marker));
        let state = ChangeSet { graphs: graphs.collect(), ..ChangeSet::adding(&model.graph) };
        let revision =
            Revision { added: state.counts().0 as u64, removed: 0, ..self.revision(oldest)? };
        self.0.ledger.compact(&LedgerEntry { revision, chunks: ledger::encode(&state)? }, epoch)?;
        Ok(Compaction { oldest, erased: oldest - former })
    }
}

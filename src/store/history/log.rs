//! Who changed what, and when.

use std::ops::Range;

use serde::Serialize;

use super::definitions::{DefinitionChanges, DefinitionDelta, DefinitionWalk};
use super::synced_source;
use super::touched::{Change, Touched, Walk};
use crate::error::{GoneError, Result};
use crate::ledger;
use crate::ledger::Revision;
use crate::model::GraphKind;
use crate::rdf::{ChangeSet, Interner};
use crate::store::{Snapshot, Store};
use crate::util::names::fold;

/// An import can touch every entity there is.
const MAX_NAMED: usize = 1000;

/// Which revisions a log holds.
#[derive(Default, Serialize)]
pub struct LogFilter {
    /// A name, id or IRI, present or past, or a user's present email or external id.
    pub entity: Option<String>,
    pub author: Option<String>,
}

/// A part of the log, newest first.
pub struct LogPage {
    pub entries: Vec<LogEntry>,
    /// How many revisions pass the filter.
    pub total: usize,
}

#[derive(Serialize)]
pub struct LogEntry {
    #[serde(flatten)]
    pub revision: Revision,
    /// The sources whose statements it changed. None in a store without sources.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub sources: Vec<String>,
    /// Whether history was compacted into this revision, so that what it changed is not known.
    pub compacted: bool,
    pub created: usize,
    pub updated: usize,
    pub deleted: usize,
    /// The first entities that it touched. With a filter by entity, only those that match.
    pub entities: Vec<Touched>,
    /// The first guardrails and axioms that it added, changed or removed, whatever the filter.
    #[serde(flatten)]
    pub definitions: DefinitionChanges,
}

/// A sync or drop counts for its own source alone, though a store's first also gives `local` a graph.
fn changed_sources(revision: &Revision, changes: &ChangeSet) -> Vec<String> {
    if let Some(name) = synced_source(&revision.message) {
        return vec![name.to_owned()];
    }
    let source = |graph| match GraphKind::of(graph) {
        GraphKind::Source(name) => Some(name.to_owned()),
        _ => None,
    };
    changes.graphs.keys().filter_map(source).collect()
}

impl Store {
    /// The revisions up to `snapshot` that pass `filter`, at the `wanted` positions.
    pub(crate) fn log(
        &self,
        snapshot: &Snapshot,
        filter: &LogFilter,
        wanted: Range<usize>,
    ) -> Result<LogPage> {
        let oldest = self.oldest();
        let author = filter.author.as_deref().map(fold);
        let mut walk = Walk::back_from(&snapshot.model, filter.entity.as_deref());
        let mut definition_walk = DefinitionWalk::new(&snapshot.model);
        let mut log = LogPage { entries: Vec::new(), total: 0 };
        for number in (oldest..=snapshot.revision).rev() {
            let only_counts = log.total >= wanted.end && filter.entity.is_none();
            if only_counts && author.is_none() {
                log.total += (number - oldest + 1) as usize;
                break;
            }
            let revision = self.revision(number)?;
            let compacted = number == oldest && oldest > 0;
            let mut entities = Vec::new();
            let mut sources = Vec::new();
            let mut delta = DefinitionDelta::default();
            if !only_counts && !compacted {
                let changes = self.changes_of(number)?;
                // Before `walk.undo`, so that the outlines are still those of this revision.
                delta = definition_walk.undo_revision(&changes, |node| walk.outline(node));
                entities = walk.undo(&changes);
                sources = changed_sources(&revision, &changes);
            }
            let count = |change| entities.iter().filter(|it| it.change == change).count();
            let [created, updated, deleted] =
                [Change::Created, Change::Updated, Change::Deleted].map(count);
            entities.retain(|entity| entity.is_wanted);
            if (filter.entity.is_some() && entities.is_empty())
                || author.as_ref().is_some_and(|author| *author != fold(&revision.author))
            {
                continue;
            }
            if wanted.contains(&log.total) {
                entities.sort_unstable();
                entities.truncate(MAX_NAMED);
                entities.shrink_to_fit();
                let mut definitions = delta.list_changes();
                definitions.truncate();
                log.entries.push(LogEntry {
                    revision,
                    sources,
                    compacted,
                    created,
                    updated,
                    deleted,
                    entities,
                    definitions,
                });
            }
            log.total += 1;
        }
        Ok(log)
    }

    /// The revision after `number`, as it was made. It must have been committed.
    pub(crate) fn revision_after(&self, number: u64) -> Result<Revision> {
        let revision = self.revision(number + 1)?;
        // Afterwards, since a compaction rewrites the revision that it leaves oldest.
        match self.0.ledger.status()?.oldest {
            oldest if oldest > number => {
                Err(GoneError::ChangeSet { revision: number + 1, oldest }.into())
            }
            _ => Ok(revision),
        }
    }

    /// A revision that was committed.
    pub(super) fn revision(&self, number: u64) -> Result<Revision> {
        let ledger = &self.0.ledger;
        if let Some(revision) = ledger.revision(number)? {
            return Ok(revision);
        }
        Err(match ledger.status()?.oldest {
            oldest if oldest > number => GoneError::Revision { revision: number, oldest }.into(),
            _ => ledger::damaged(ledger.name(), format_args!("revision {number} is missing")),
        })
    }

    pub(in crate::store) fn changes_of(&self, number: u64) -> Result<ChangeSet> {
        let (ledger, mut changes) = (&self.0.ledger, ChangeSet::default());
        ledger.read(number..=number, &mut |entry| {
            ledger.changes(&entry, &mut Interner::default()).map(|read| changes = read)
        })?;
        Ok(changes)
    }
}

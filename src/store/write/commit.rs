//! Commits a prepared change to the ledger, and publishes its snapshot.

use std::sync::Arc;

use serde::Serialize;

use super::SourceChange;
use super::pipeline::{Prepared, Refusal, prepare};
use crate::error::{Error, Problem, Result, StaleError};
use crate::ledger::{LedgerEntry, Revision, encode};
use crate::rdf::ChangeSet;
use crate::store::access::deleted_user_ids;
use crate::store::{Actor, Snapshot, SnapshotCheck, Store};

/// Who writes, and why.
#[derive(Clone, Debug, Default)]
pub struct WriteOptions {
    pub actor: Actor,
    pub author: String,
    pub message: String,
    /// Checks and reports the change, but commits nothing.
    pub dry_run: bool,
    /// Refuses the write if it has any warning.
    pub strict: bool,
    /// Warnings from reading the input. They join the draft's own.
    pub warnings: Vec<Problem>,
    /// Refuses the write as stale unless the store is at this revision.
    pub expected_revision: Option<u64>,
    /// Refuses the write unless this passes on the snapshot that it is drafted on.
    pub precondition: Option<SnapshotCheck>,
    /// Commits a change that breaks a guardrail, or would let access escape a restriction.
    pub skips_guardrails: bool,
    /// Confirms a large withdrawal, or the omission of something that restricts access.
    pub force: bool,
}

impl WriteOptions {
    pub(super) fn author(&self) -> &str {
        if self.author.is_empty() { "rolegraph" } else { &self.author }
    }
}

/// What a write did or, in a dry run, would do.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Outcome {
    /// The store's revision afterwards.
    pub revision: u64,
    /// False for a dry run, and for a write that changes nothing.
    pub committed: bool,
    /// Triples added.
    pub added: usize,
    /// Triples removed.
    pub removed: usize,
    /// Entities created.
    pub created: usize,
    /// Entities changed.
    pub updated: usize,
    /// Entities removed for good.
    pub deleted: usize,
    /// What was accepted but deserves a look.
    pub warnings: Vec<Problem>,
    /// Set only by a dry run.
    #[serde(skip)]
    pub(crate) preview: Option<Preview>,
}

/// The revision that a dry run found, and the one that it would have made.
#[derive(Clone)]
pub struct Preview {
    sides: [Arc<Snapshot>; 2],
    /// Also true if only a source's graph changes, which no count of the outcome shows.
    pub would_commit: bool,
}

impl Preview {
    pub fn sides(&self) -> [&Snapshot; 2] {
        self.sides.each_ref().map(Arc::as_ref)
    }
}

impl std::fmt::Debug for Preview {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Preview").finish_non_exhaustive()
    }
}

impl Store {
    /// Commits what `draft` makes of the newest revision. If another process commits first,
    /// `draft` is called again with the revision that it made.
    pub(crate) fn write(
        &self,
        options: &WriteOptions,
        draft: impl Fn(&Snapshot) -> Result<SourceChange>,
    ) -> Result<Outcome> {
        let draft = |current: &Snapshot| match options.expected_revision {
            Some(expected) if expected != current.revision => {
                Err(Error::Stale(StaleError::Revision { expected, current: current.revision }))
            }
            _ => {
                options.precondition.iter().try_for_each(|check| check.check_snapshot(current))?;
                draft(current)
            }
        };
        // A store can fall back to an older format, as after a restore under a running server.
        self.migrate()?;
        if options.dry_run {
            let current = self.snapshot()?;
            let Prepared { changes, next, outcome } = prepare(&current, draft(&current)?, options)?;
            let preview = Preview { sides: [current, next], would_commit: !changes.is_empty() };
            return Ok(Outcome { preview: Some(preview), ..outcome });
        }
        self.with_write_lock(|current, epoch| match prepare(&current, draft(&current)?, options) {
            Ok(prepared) => self.commit(&current, prepared, options, epoch),
            Err(refusal) if refusal.deactivations.is_empty() => Err(refusal.error),
            Err(refusal) => self.commit_deactivations(&current, refusal, options, epoch),
        })
    }

    /// None if another process committed first.
    pub(in crate::store) fn commit(
        &self,
        current: &Snapshot,
        Prepared { changes, next, outcome }: Prepared,
        options: &WriteOptions,
        epoch: u64,
    ) -> Result<Option<Outcome>> {
        if changes.is_empty() {
            return Ok(Some(outcome));
        }
        let entry = build_entry(&next, &changes, options)?;
        let deleted_user_ids = deleted_user_ids(&current.model, &next.model, &changes);
        if !self.0.ledger.append(&entry, &deleted_user_ids, epoch)? {
            return Ok(None);
        }
        self.publish(next, epoch);
        Ok(Some(Outcome { revision: entry.revision.number, committed: true, ..outcome }))
    }

    /// Commits the deactivations of a refused sync as a revision of their own, and then fails with
    /// the refusal. None if another process committed first.
    fn commit_deactivations(
        &self,
        current: &Snapshot,
        Refusal { mut error, deactivations }: Refusal,
        options: &WriteOptions,
        epoch: u64,
    ) -> Result<Option<Outcome>> {
        let mut change = SourceChange::default();
        for (user, cause) in deactivations {
            change.assertions.added_causes.entry(user).or_default().push(cause);
        }
        let user_count = change.assertions.added_causes.len();
        let options = WriteOptions {
            actor: options.actor.clone(),
            author: options.author.clone(),
            message: format!("deactivations of the refused {}", options.message),
            skips_guardrails: true,
            ..WriteOptions::default()
        };
        let summary = match prepare(current, change, &options) {
            Ok(prepared) => match self.commit(current, prepared, &options, epoch)? {
                Some(Outcome { revision, .. }) => format!("were committed as revision {revision}"),
                None => return Ok(None),
            },
            Err(refusal) => format!("were refused too: {}", refusal.error),
        };
        if let Error::Conflict(problems) = &mut error {
            problems.push(Problem::new(format!(
                "the sync is refused, but its deactivations (users: {user_count}) {summary}"
            )));
        }
        Err(error)
    }
}

pub fn build_entry(
    next: &Snapshot,
    changes: &ChangeSet,
    options: &WriteOptions,
) -> Result<LedgerEntry> {
    let revision = Revision {
        number: next.revision,
        timestamp: next.timestamp,
        author: options.author().to_owned(),
        message: options.message.clone(),
        added: changes.counts().0 as u64,
        removed: changes.counts().1 as u64,
    };
    Ok(LedgerEntry { revision, chunks: encode(changes)? })
}

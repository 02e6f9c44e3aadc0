//! Reads revisions from the ledger into a snapshot.

use std::ops::RangeInclusive;

use foldhash::HashMap;

use crate::error::{Error, GoneError, Result};
use crate::ledger::{Ledger, Revision};
use crate::rdf::{ChangeSet, Interner, Node, Triple, vocab};
use crate::store::Snapshot;

/// The newest revision, read from the oldest on.
pub fn load_head(ledger: &dyn Ledger, empty: &Snapshot) -> Result<Snapshot> {
    loop {
        let head = ledger.head()?;
        match replay(ledger, empty, 0..=head.unwrap_or(0)) {
            // A write and a compaction came in between.
            Err(Error::Gone(_)) if ledger.head()? > head => {}
            snapshot => return snapshot,
        }
    }
}

/// `from` after the revisions in `range`, which are applied as one net change.
pub fn replay(
    ledger: &dyn Ledger,
    from: &Snapshot,
    range: RangeInclusive<u64>,
) -> Result<Snapshot> {
    let (changes, timestamp) = net_change(ledger, range.clone())?;
    Ok(Snapshot { revision: *range.end(), timestamp, ..from.changed(&changes) })
}

/// The earlier revision `to`, reached by undoing those between it and `from`.
pub fn rewind(ledger: &dyn Ledger, from: &Snapshot, to: u64) -> Result<Snapshot> {
    let (changes, _) = net_change(ledger, to + 1..=from.revision)?;
    let Some(Revision { timestamp, .. }) = ledger.revision(to)? else {
        return Err(GoneError::Revision { revision: to, oldest: ledger.status()?.oldest }.into());
    };
    from.share_index();
    Ok(Snapshot { revision: to, timestamp, ..from.changed(&changes.inverse()) })
}

/// What the revisions in `range` change together, and when the last was made.
fn net_change(ledger: &dyn Ledger, range: RangeInclusive<u64>) -> Result<(ChangeSet, i64)> {
    let mut net = NetChange::default();
    let mut nodes: Interner = vocab::terms().collect();
    let mut timestamp = 0;
    ledger.read(range, &mut |entry| {
        timestamp = entry.revision.timestamp;
        if net.push(ledger.changes(&entry, &mut nodes)?) {
            nodes = vocab::terms().collect();
        }
        Ok(())
    })?;
    drop(nodes);
    Ok((net.finish(), timestamp))
}

/// The sum of consecutive change sets.
#[derive(Default)]
struct NetChange {
    sum: ChangeSet,
    /// How many removals were left after the last cancelling.
    uncancelled: usize,
    graphs: HashMap<Node, Self>,
}

impl NetChange {
    /// Adds a step, and says whether it cancelled triples, which bounds memory over a long history.
    fn push(&mut self, mut step: ChangeSet) -> bool {
        const MIN_BATCH: usize = 50_000;
        let mut has_cancelled = false;
        for (name, changes) in std::mem::take(&mut step.graphs) {
            has_cancelled |= self.graphs.entry(name).or_default().push(changes);
        }
        // The order does not matter, so the shorter list is the one that is copied.
        if step.added.len() > self.sum.added.len() {
            std::mem::swap(&mut self.sum.added, &mut step.added);
        }
        self.sum.added.append(&mut step.added);
        self.sum.removed.append(&mut step.removed);
        let pending = self.sum.removed.len() - self.uncancelled;
        let is_due = pending > MIN_BATCH.max(self.uncancelled).max(self.sum.added.len() / 4);
        if is_due {
            self.cancel();
        }
        is_due || has_cancelled
    }

    /// A triple is added and removed by turns, so each removal cancels one addition.
    fn cancel(&mut self) {
        let mut removals: HashMap<Triple, u32> = HashMap::default();
        for triple in self.sum.removed.drain(..) {
            *removals.entry(triple).or_default() += 1;
        }
        self.sum.added.retain(|triple| match removals.get_mut(triple) {
            Some(count @ 1..) => {
                *count -= 1;
                false
            }
            _ => true,
        });
        self.sum.removed.extend(removals.into_iter().filter(|(_, n)| *n > 0).map(|(t, _)| t));
        self.uncancelled = self.sum.removed.len();
    }

    fn finish(mut self) -> ChangeSet {
        if !self.sum.removed.is_empty() {
            self.cancel();
            // A graph takes in the triples of one subject fastest when they come together.
            self.sum.added.sort_by(|a, b| a.subject.cmp(&b.subject));
            self.sum.removed.sort_by(|a, b| a.subject.cmp(&b.subject));
        }
        self.sum.graphs = self.graphs.into_iter().map(|(name, net)| (name, net.finish())).collect();
        self.sum
    }
}

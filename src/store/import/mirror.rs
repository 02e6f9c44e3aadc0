//! Makes a store the copy of another system. The newest revision's message says whose copy it is.

use super::ImportOptions;
use crate::error::{Error, Problem, Result};
use crate::formats::Document;
use crate::store::migration::MIGRATION_MESSAGE;
use crate::store::{Outcome, Snapshot, Store};

impl Store {
    /// Makes the store hold `documents` and nothing else. Unless `options.replace` is set, it
    /// fails rather than overwrite what did not come from `source`.
    pub(crate) fn mirror(
        &self,
        source: &str,
        documents: &[Document],
        options: &ImportOptions,
    ) -> Result<Outcome> {
        let replacing = ImportOptions { replace: true, ..options.clone() };
        self.import_if(documents, &replacing, &message(source), |snapshot| {
            if options.replace { Ok(()) } else { self.require_mirror_of(source, snapshot) }
        })
    }

    /// Fails unless `snapshot` is a new store, or just what `source` last gave.
    pub(crate) fn require_mirror_of(&self, source: &str, snapshot: &Snapshot) -> Result<()> {
        let read_revision =
            |number| Ok::<_, Error>(self.0.ledger.revision(number)?.unwrap_or_default());
        let mut last = read_revision(snapshot.revision)?;
        if last.message.starts_with(MIGRATION_MESSAGE) {
            last = read_revision(snapshot.revision.saturating_sub(1))?;
        }
        if (last.number == 0 && self.oldest() == 0) || last.message == message(source) {
            return Ok(());
        }
        Err(Error::Conflict(vec![Problem::new(format!(
            "the store holds data that did not come from {source}: revision {} is {:?}, by {}. \
             Add --replace to overwrite it, and --dry-run to see first what that changes",
            snapshot.revision, last.message, last.author
        ))]))
    }
}

fn message(source: &str) -> String {
    format!("pull {source}")
}

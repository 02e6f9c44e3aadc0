//! Import: parses documents, and resolves their statements into a change for the write path.

mod apply;
mod blanks;
mod built_ins;
mod columns;
mod completeness;
mod graphs;
mod identity;
mod key_matching;
mod kinds;
mod locate;
mod mirror;
mod mismatches;
mod namesakes;
pub mod openmetadata;
mod references;
mod resolve;
mod rules;
mod spelling;

use std::cell::Cell;
use std::sync::Arc;

pub use graphs::speaks_of_access;
pub use identity::key;
pub use resolve::resolve_identities;
pub(super) use rules::{replaced_rule, rule_iris};

use super::sources::check_name;
use super::write::{Prepared, Scope, build_entry, prepare};
use super::{Actor, Outcome, Snapshot, SnapshotCheck, SourceChange, Store, WriteOptions};
use crate::error::{Problem, Result};
use crate::formats::read::{Statements, read};
use crate::formats::{Document, Format};
use crate::ledger::LedgerEntry;
use crate::model::{LOCAL, format_marker};
use crate::rdf::vocab;

/// How to import.
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct ImportOptions {
    /// Makes the store hold the documents and the system roles, and nothing else but what other
    /// sources state and the named graphs that the documents lack.
    pub replace: bool,
    /// Makes this source state exactly what the documents say. What it no longer states is withdrawn.
    pub source: Option<String>,
    /// Also stores each tagged column of a table, as an asset of the type `column`.
    pub columns: bool,
    /// Checks the documents and reports the change, but commits nothing.
    pub dry_run: bool,
    /// Refuses the import if it has any warning.
    pub strict: bool,
    /// Confirms a sync, replace or drop that is otherwise refused as a likely mistake: one that is
    /// empty or partial, withdraws more than a fifth of its entities, or omits what a restriction needs.
    pub force: bool,
    /// Who the history says made the change.
    pub author: String,
    pub(crate) actor: Actor,
    /// For reading files into a scratch store, where a breach is to be reported and not refused.
    pub(crate) skips_guardrails: bool,
    /// For a pull, which reads each collection to its end, so an empty one is really empty.
    pub(crate) allows_empty_documents: bool,
    /// What was found while fetching the documents.
    pub(crate) warnings: Vec<Problem>,
    pub(crate) expected_revision: Option<u64>,
    pub(crate) precondition: Option<SnapshotCheck>,
    pub(crate) progress: Option<Arc<dyn Fn(Progress) + Send + Sync>>,
}

/// How far an import has come.
#[derive(Clone, Copy, Debug)]
pub enum Progress {
    Reading { done: u64, total: u64 },
    Merging,
    Committing,
}

/// How statements are merged with stored data.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Mode {
    /// Entities are found by IRI, id or name. Single values and stated fields are overwritten.
    Import,
    /// Like an import, after which nothing else is left.
    Replace,
    /// The documents are all that one source states. They may refer to what is stored.
    Source,
    /// Triples are only added, and to the IRIs that they name.
    Insert,
    /// An import into a store that has nothing, with ids that are the same everywhere.
    Seed,
}

impl Mode {
    /// Whether the documents stand alone, and take over no values from stored entities.
    pub fn is_whole(self) -> bool {
        matches!(self, Self::Replace | Self::Source)
    }
}

impl ImportOptions {
    pub(super) fn for_write(&self, message: &str) -> WriteOptions {
        WriteOptions {
            actor: self.actor.clone(),
            author: self.author.clone(),
            message: message.to_owned(),
            dry_run: self.dry_run,
            strict: self.strict,
            force: self.force,
            warnings: self.warnings.clone(),
            expected_revision: self.expected_revision,
            precondition: self.precondition.clone(),
            skips_guardrails: self.skips_guardrails,
        }
    }
}

impl Store {
    /// Imports documents as one revision: all of them, or nothing.
    ///
    /// ```
    /// use rolegraph::{Document, ImportOptions, Store};
    ///
    /// let store = Store::in_memory()?;
    /// let users = Document::new("users.json", r#"{"users": [{"name": "sample.reader"}]}"#);
    /// let outcome = store.import(&[users], &ImportOptions::default())?;
    /// assert_eq!((outcome.revision, outcome.created), (1, 1));
    /// # Ok::<(), rolegraph::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::Invalid`](crate::Error::Invalid) or [`Error::Conflict`](crate::Error::Conflict)
    /// with the problems found, and [`Error::Storage`](crate::Error::Storage) if the database
    /// fails. After [`Error::Uncertain`](crate::Error::Uncertain) the import may have been
    /// committed: read before you repeat it.
    pub fn import(&self, documents: &[Document], options: &ImportOptions) -> Result<Outcome> {
        let message = match &options.source {
            Some(source) => &format!("import --source {source}"),
            None if options.replace => "import --replace",
            None => "import",
        };
        self.import_as(documents, options, message)
    }

    /// Imports under another message.
    pub(crate) fn import_as(
        &self,
        documents: &[Document],
        options: &ImportOptions,
        message: &str,
    ) -> Result<Outcome> {
        self.import_if(documents, options, message, |_| Ok(()))
    }

    /// Imports, provided that `accept` passes on the revision being written to.
    fn import_if(
        &self,
        documents: &[Document],
        options: &ImportOptions,
        message: &str,
        accept: impl Fn(&Snapshot) -> Result<()>,
    ) -> Result<Outcome> {
        options.source.as_deref().map_or(Ok(()), check_name)?;
        let report = |progress| options.progress.iter().for_each(|report| report(progress));
        let total = documents.iter().map(|document| document.bytes.len() as u64).sum();
        let read_all = || read(documents, &|done| report(Progress::Reading { done, total }));
        // Parse before taking the write lock. A retry after a conflict is rare, and parses again.
        let statements = Cell::new(Some(read_all()?));
        let has_data = documents.is_empty() || documents.iter().any(|it| it.graph.is_none());
        self.write(&options.for_write(message), |snapshot| {
            snapshot.rights(&options.actor).require_administrator()?;
            accept(snapshot)?;
            let statements = statements.take().map_or_else(read_all, Ok)?;
            report(Progress::Merging);
            let change = build_change(snapshot, statements, options, has_data);
            report(Progress::Committing);
            Ok(change)
        })
    }
}

/// Without `has_data`, the documents are all for named graphs.
fn build_change(
    snapshot: &Snapshot,
    mut statements: Statements,
    options: &ImportOptions,
    has_data: bool,
) -> SourceChange {
    let mut change = SourceChange::default();
    let named = options.source.as_deref().filter(|source| *source != LOCAL);
    let replaces = options.replace || options.source.is_some();
    if !(replaces && options.force) {
        completeness::refuse_empty_tables(&mut statements);
    }
    if !has_data && named.is_none() {
        graphs::apply(snapshot, &mut statements, &[], replaces, &mut change);
        change.diagnostics.problems = statements.problems;
        change.diagnostics.warnings = statements.warnings;
        return change;
    }
    let mut mode = match named {
        Some(_) => Mode::Source,
        None if replaces => Mode::Replace,
        None => Mode::Import,
    };
    graphs::check(snapshot, &statements, mode, &mut change);
    if replaces && change.scope != Scope::Dataset {
        (mode, change.scope) = match named.or(snapshot.model.graphs.has_sources().then_some(LOCAL))
        {
            Some(source) => (Mode::Source, Scope::Sync(source.to_owned())),
            None => (Mode::Replace, Scope::Replace),
        };
    }
    if replaces && !options.force {
        completeness::check(&mut statements, options.allows_empty_documents);
    }
    resolve_identities(snapshot, statements, mode, options.columns, change)
}

/// Revision 0 of a new store: the system roles and their policies.
pub(super) fn first_revision(empty: &Snapshot) -> Result<LedgerEntry> {
    let document = Document::new("system roles", vocab::SYSTEM_ROLES).with_format(Format::Turtle);
    let statements = read(&[document], &|_| ())?;
    let mut change =
        resolve_identities(empty, statements, Mode::Seed, false, SourceChange::default());
    change.graphs.extend([format_marker()]);
    let options =
        WriteOptions { message: "create the store".to_owned(), ..WriteOptions::default() };
    let Prepared { changes, next, .. } = prepare(empty, change, &options)?;
    build_entry(&Snapshot { revision: 0, ..Snapshot::clone(&next) }, &changes, &options)
}

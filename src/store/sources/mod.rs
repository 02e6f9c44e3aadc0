//! Several authors in one store. Each source's graph holds what it states, and the data is their
//! merge. Every write is turned into a change of one source's graph, and the subjects that this
//! touches are merged again.

mod guardrails;
mod local;
mod merge;
mod shipped;
mod stated_change;
mod statement;
mod sync;
mod takeover;
#[cfg(test)]
mod tests;

use foldhash::HashSet;

use self::merge::Merger;
pub(super) use self::stated_change::{Amendment, StatedChange, merge_sources};
pub(super) use self::statement::{get_statement, kind_in, stated, stated_graph};
use super::write::{Scope, SourceChange};
use super::{ImportOptions, Outcome, Store};
use crate::error::{Error, NotFoundError, Problem, Result};
use crate::model::placeholder::{self, is_placeholder};
use crate::model::{LOCAL, Model};
use crate::rdf::{Description, Node, vocab};

const MAX_NAME_BYTES: usize = 64;

impl Store {
    /// Withdraws everything that a source states, as one revision.
    ///
    /// ```
    /// use rolegraph::{Document, ImportOptions, Store};
    ///
    /// let store = Store::in_memory()?;
    /// let mut options = ImportOptions::default();
    /// options.source = Some("people".into());
    /// let users = Document::new("users.json", r#"{"users": [{"name": "sample.reader"}]}"#);
    /// store.import(&[users], &options)?;
    /// assert_eq!(store.drop_source("people", &ImportOptions::default())?.deleted, 1);
    /// # Ok::<(), rolegraph::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::NotFound`] if there is no such source, and [`Error::Conflict`] if another source
    /// would lose a Deny. Otherwise as for [`Self::import`].
    pub fn drop_source(&self, name: &str, options: &ImportOptions) -> Result<Outcome> {
        check_name(name)?;
        if name == LOCAL {
            return Err(Error::invalid(
                "the source \"local\" cannot be dropped: import with --replace",
            ));
        }
        self.write(&options.for_write(&format!("source drop {name}")), |snapshot| {
            snapshot.rights(&options.actor).require_administrator()?;
            if snapshot.model.graphs.source(name).is_none() {
                return Err(Error::NotFound(NotFoundError::Source { name: name.to_owned() }));
            }
            Ok(SourceChange::new(Scope::Drop(name.to_owned())))
        })
    }
}

/// Lower case only, so that no two names look like one source.
pub fn check_name(name: &str) -> Result<()> {
    let is_plain = |byte: u8| byte.is_ascii_lowercase() || byte.is_ascii_digit();
    let is_valid = name.len() <= MAX_NAME_BYTES
        && name.bytes().next().is_some_and(is_plain)
        && name.bytes().all(|byte| is_plain(byte) || b"._-".contains(&byte));
    if is_valid {
        return Ok(());
    }
    Err(Error::invalid(format!(
        "{name:?} cannot name a source: use up to {MAX_NAME_BYTES} lower-case letters, digits, \
         dots, hyphens and underscores, starting with a letter or digit"
    )))
}

/// Fails unless a restored dataset's data is the merge of its sources.
pub fn verify(model: &Model) -> Result<()> {
    let graphs = model.graphs.sources().map(|(_, graph)| graph).chain([&model.stated]);
    let subjects = graphs.flat_map(|graph| graph.descriptions()).map(|(node, _)| node.clone());
    let fresh = HashSet::default();
    let mut merger = Merger::new(model, &model.graphs, &fresh);
    let merged = merger.merge_all(subjects.collect());
    let mut problems = merger.diagnostics.conflicts;
    for (node, merged) in merged {
        let stored = stated(model, model.stated.describe(&node).pairs());
        // An import may have given an entity another of its IRIs, the lifecycle sets `deleted`, and
        // an entailed description replaces a placeholder.
        let replaced_placeholder = kind_in(model, merged.pairs()).filter(|_| {
            is_placeholder(&merged) && !model.reasoning.in_force.describe(&node).is_empty()
        });
        let is_excused = |pair: &(Node, Node)| {
            pair.0 == vocab::SAME_AS
                || (pair.0 == vocab::DELETED && stored.is(&vocab::DELETED))
                || replaced_placeholder.is_some_and(|kind| placeholder::is_identity(kind, pair))
        };
        let differs = |a: &Description, b: &Description| {
            a.without(b).find(|pair| !is_excused(pair)).map(|pair| vocab::short(&pair.0))
        };
        if let Some(property) = differs(&stored, &merged).or_else(|| differs(&merged, &stored)) {
            let cause = format!(
                "the dataset's data and its sources' graphs differ in {property}; to change what a \
                 source states, import its triples with --source"
            );
            problems.push(Problem::new(cause).about(model.label(&node)));
        }
    }
    problems.sort();
    if problems.is_empty() { Ok(()) } else { Err(Error::Invalid(problems)) }
}

/// `the source "a"`, or `the sources "a" and "b"`.
pub fn listed(sources: &[&str]) -> String {
    let quoted: Vec<String> = sources.iter().map(|name| format!("{name:?}")).collect();
    format!("the source{} {}", if sources.len() == 1 { "" } else { "s" }, quoted.join(" and "))
}

//! The stages of every write, from a writer's change to a revision that is ready to commit.

use std::sync::Arc;

use super::authorize::authorize;
use super::commit::{Outcome, WriteOptions};
use super::stamp::{Stamp, stamp_changes};
use super::validate::validate;
use super::{Scope, SourceChange};
use crate::error::{Error, Problem, Result};
use crate::model::{Cause, Kind, LOCAL, Model, Step};
use crate::rdf::{ChangeSet, Node};
use crate::store::derive::{DerivedChange, derive};
use crate::store::restrictions::limit_withdrawals;
use crate::store::sources::merge_sources;
use crate::store::{Snapshot, guardrails};

/// A valid change, ready to commit.
pub struct Prepared {
    pub changes: ChangeSet,
    pub next: Arc<Snapshot>,
    pub outcome: Outcome,
}

/// Why a change is refused.
pub struct Refusal {
    pub error: Error,
    /// The deactivations of a well-formed sync, which are committed without the rest of it.
    pub deactivations: Vec<(Node, Cause)>,
}

impl From<Error> for Refusal {
    fn from(error: Error) -> Self {
        Self { error, deactivations: Vec::new() }
    }
}

impl From<Refusal> for Error {
    fn from(refusal: Refusal) -> Self {
        refusal.error
    }
}

/// Runs every stage but the commit. An import comes here after `parse` and `resolve_identities`.
pub fn prepare(
    current: &Snapshot,
    change: SourceChange,
    options: &WriteOptions,
) -> Result<Prepared, Refusal> {
    let (model, rights) = (&current.model, current.rights(&options.actor));
    let hides_proofs = !rights.reads_graph();
    let timestamp = jiff::Timestamp::now().as_millisecond().max(current.timestamp);
    let stamp = Stamp::new(options.author(), timestamp);
    let requested = (!rights.is_administrator()).then(|| DerivedChange::from_request(&change));

    let (stated, mut diagnostics) = merge_sources(model, change);
    if !options.force {
        limit_withdrawals(model, &stated).map_err(|it| diagnostics.reject(vec![it]))?;
    }
    let (derived, mut deactivations) = derive(model, stated, hides_proofs, &mut diagnostics);
    if !matches!(&derived.scope, Scope::Sync(source) if source != LOCAL) {
        deactivations.clear();
    }
    let refuse = |error| match error {
        Error::Conflict(_) => Refusal { error, deactivations: deactivations.clone() },
        error => error.into(),
    };

    let conflicts = std::mem::take(&mut diagnostics.conflicts);
    if !conflicts.is_empty() {
        // Conflicts reveal stored data, so the change is first authorized as it was requested.
        if let Some(requested) = requested {
            let (changes, ..) = stamp_changes(model, requested, &stamp);
            let (after, touched) = &model.changed(&changes);
            authorize(&Step { before: model, after, changes: &changes, touched }, rights)?;
        }
        return Err(refuse(diagnostics.reject(conflicts)));
    }
    let (changes, scope, identity) = stamp_changes(model, derived, &stamp);
    let (after, touched) = &model.changed(&changes);
    let step = Step { before: model, after, changes: &changes, touched };

    // Authorize before validating, since validation errors reveal stored data.
    authorize(&step, rights)?;
    diagnostics.warnings.splice(..0, options.warnings.iter().cloned());
    let mut warnings =
        validate(&step, &scope, &identity, diagnostics, options, hides_proofs).map_err(refuse)?;

    if options.dry_run {
        current.share_index();
    }
    let next = Snapshot { revision: current.revision + 1, timestamp, ..current.advanced(&step) };
    if !options.skips_guardrails {
        let checks_omitted = scope.removes_by_omission();
        warnings.extend(
            guardrails::check(current, &next, &step, checks_omitted, hides_proofs)
                .map_err(refuse)?,
        );
    }
    if options.strict && !warnings.is_empty() {
        let problems = warnings.into_iter().map(promote_warning_to_error).collect();
        return Err(Error::Invalid(problems).into());
    }
    let outcome = Outcome { revision: current.revision, warnings, ..count_changes(&step) };
    Ok(Prepared { changes, next: Arc::new(next), outcome })
}

fn count_changes(step: &Step) -> Outcome {
    let (added, removed) = step.changes.counts();
    let mut outcome = Outcome { added, removed, ..Outcome::default() };
    for node in &step.changes.subjects() {
        let is_entity = |model: &Model| model.kind_of(node).is_some_and(Kind::is_entity);
        match (is_entity(step.before), is_entity(step.after)) {
            (false, true) => outcome.created += 1,
            (true, true) => outcome.updated += 1,
            (true, false) => outcome.deleted += 1,
            (false, false) => {}
        }
    }
    outcome
}

fn promote_warning_to_error(warning: Problem) -> Problem {
    Problem { cause: format!("{} (a strict write takes no warning)", warning.cause), ..warning }
}

//! The validation stage: everything that is wrong with a change, reported at once.

use super::{Diagnostics, IdentityChanges, Scope, WriteOptions};
use crate::error::{Error, Problem, Result};
use crate::limits;
use crate::model::{Fault, Model, Step, false_roots, faults, misnamed_roles, no_effect};
use crate::rdf::vocab;
use crate::store::reasoning::proofs_of_fault;
use crate::store::sources::verify;
use crate::store::{guardrails, restrictions};

/// One wrong axiom can put every entity at fault, and each proof is a search.
const MAX_PROVED_FAULTS: usize = 20;

/// Fails with the input's problems and every fault of the result. Otherwise it returns the warnings.
pub fn validate(
    step: &Step,
    scope: &Scope,
    identity: &IdentityChanges,
    mut diagnostics: Diagnostics,
    options: &WriteOptions,
    hides_proofs: bool,
) -> Result<Vec<Problem>> {
    check_graph_counts(step)?;
    diagnostics.resolve_placeholders(step.after);
    let (mut faults, mut fault_warnings) = (faults(step), false_roots(step));
    let restrictions = (!options.skips_guardrails)
        .then(|| restrictions::review(step, scope, identity, options.force));
    for findings in [no_effect(step), guardrails::review(step)].into_iter().chain(restrictions) {
        faults.extend(findings.faults);
        fault_warnings.extend(findings.warnings);
    }
    faults
        .extend(misnamed_roles(step).filter(|it| !identity.named_elsewhere.contains(&it.subject)));
    if !scope.is_whole() {
        faults.extend(
            find_deleted_system_roles(step).filter(|it| !identity.fresh.contains(&it.subject)),
        );
    }
    for fault in faults.iter_mut().filter(|_| !hides_proofs).take(MAX_PROVED_FAULTS) {
        fault.cause += &proofs_of_fault(step.after, fault);
    }

    let Diagnostics { mut problems, mut warnings, locator, .. } = diagnostics;
    let to_problem = |fault: &Fault| {
        let exists =
            step.after.entry(&fault.subject).is_some() || step.after.is_guardrail(&fault.subject);
        let model = if exists { step.after } else { step.before };
        let problem = Problem::new(&fault.cause).about(model.label(&fault.subject));
        match &locator {
            Some(locate) => locate(fault, problem),
            None => problem,
        }
    };
    let has_only_conflicts = problems.is_empty() && faults.iter().all(|fault| fault.is_conflict);
    problems.extend(faults.iter().map(to_problem));
    // By length first, so that line 9 comes before line 10.
    problems.sort_by_cached_key(|p| (p.file.clone(), p.place.as_ref().map(String::len), p.clone()));
    problems.dedup();
    match (problems.is_empty(), has_only_conflicts) {
        (true, _) => {}
        (false, true) => return Err(Error::Conflict(problems)),
        (false, false) => return Err(Error::Invalid(problems)),
    }
    if *scope == Scope::Dataset {
        verify(step.after)?;
    }
    let first_index = warnings.len();
    warnings.extend(fault_warnings.iter().map(to_problem));
    warnings[first_index..].sort();
    Ok(warnings)
}

/// Lowering a limit leaves a store that is past it working, as long as it gains no more.
fn check_graph_counts(step: &Step) -> Result<()> {
    if step.changes.graphs.keys().all(|name| step.before.graphs.get(name).is_some()) {
        return Ok(());
    }
    let limits = limits::current();
    let own = [step.before, step.after].map(|it| it.graphs.own().count());
    let sources = [step.before, step.after].map(|it| it.graphs.sources().count().saturating_sub(1));
    for ([before, after], limit, what) in
        [(own, limits.graphs.0, "graphs"), (sources, limits.sources.0, "sources")]
    {
        if after > limit.max(before) {
            return Err(Error::invalid(format!(
                "the store would have more than {limit} {what} (--max-{what})"
            )));
        }
    }
    Ok(())
}

fn find_deleted_system_roles<'a>(step: &'a Step) -> impl Iterator<Item = Fault> + 'a {
    let exists = |model: &Model, role| {
        model.entry(role).is_some_and(|(_, description)| !description.is(&vocab::DELETED))
    };
    let system_roles = step.touched.iter().filter(|node| step.before.is_system_role(node));
    let deleted =
        system_roles.filter(move |role| exists(step.before, role) && !exists(step.after, role));
    deleted.map(|role| Fault::new(role, "a system role cannot be deleted or renamed"))
}

//! Only a write that names a restriction lifts it. These checks find the writes that would lift one
//! as a side effect.

mod denies;
mod entailed;
mod in_use;
mod letter_case;
mod teams;
mod unknown;
mod withdrawals;

pub use self::denies::{only_restricts, restricts};
pub use self::withdrawals::limit_withdrawals;
use super::write::{IdentityChanges, Scope};
use crate::model::{Fault, NoEffect, Step};
use crate::rdf::Node;

const FORCE_ADVICE: &str = "to confirm that, use --force (force=true)";

/// With `force`, the omissions that it confirms are warnings.
pub fn review(step: &Step, scope: &Scope, identity: &IdentityChanges, force: bool) -> NoEffect {
    let mut findings = NoEffect::default();
    findings.faults.extend(in_use::find_withdrawn_denies(step));
    findings.faults.extend(in_use::find_taken_names(step));
    findings.faults.extend(letter_case::find_mismatches(step));
    findings.faults.extend(unknown::find_unknown_references(step, scope, identity));

    let mut removals = in_use::find_removed_in_use(step);
    removals.extend(teams::find_orphaning_deletions(step, scope));
    teams::review_organization(step, scope, &mut removals, &mut findings);
    if scope.removes_by_omission() {
        removals.extend(entailed::find_lost_entailments(step));
    }
    match (scope.is_whole(), force) {
        (false, _) => findings.faults.extend(removals),
        (true, true) => findings.warnings.extend(removals),
        (true, false) => findings.faults.extend(removals.into_iter().map(|fault| Fault {
            cause: format!("{}; {FORCE_ADVICE}", fault.cause),
            is_conflict: true,
            ..fault
        })),
    }
    findings
}

fn build_conflict(subject: &Node, cause: impl Into<String>) -> Fault {
    Fault { is_conflict: true, ..Fault::new(subject, cause) }
}

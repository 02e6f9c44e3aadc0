//! Mistakes in roles and policies. A finding about what a rule does is proved; one about a
//! spelling is a likely typo.

mod ambiguous;
mod axioms;
mod domains;
mod entities;
mod finding;
mod labels;
mod names;
mod namesakes;
mod overlap;
mod pii;
mod reach;
mod rules;
mod search;
mod types;
mod typos;
mod values;

pub use axioms::unapplied_axioms;
pub use finding::{Code, FindingSubject, LintFinding};
pub use rules::is_shipped;
use serde::Serialize;

use crate::store::Snapshot;

/// What the command prints as JSON, and what the route answers.
#[derive(Serialize)]
pub struct LintReport {
    pub revision: u64,
    /// By code, then by entity.
    pub findings: Vec<LintFinding>,
}

pub fn lint(snapshot: &Snapshot, ignored: &[Code]) -> LintReport {
    let model = &snapshot.model;
    let rules = rules::all(model);
    let mut findings = overlap::ineffective_rules(model, &rules);
    findings.extend(names::unknown_names(model, &rules));
    findings.extend(labels::near_misses(model, &rules));
    findings.extend(domains::near_misses(model, &rules));
    findings.extend(namesakes::near_misses(model));
    findings.extend(types::unmatched_types(model, &rules));
    findings.extend(ambiguous::ambiguous_names(model));
    findings.extend(entities::placeholders(model));
    findings.extend(entities::unused(model));
    findings.extend(entities::grants_of_everything(model, &rules));
    findings.extend(unapplied_axioms(model));
    findings.retain(|finding| !ignored.contains(&finding.code));
    findings.sort();
    findings.dedup();
    LintReport { revision: snapshot.revision(), findings }
}

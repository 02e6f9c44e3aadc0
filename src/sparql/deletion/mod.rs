//! Warns of each delete that did not do what it says.

mod absent;
mod remaining;

use super::step::{Deletion, Step};
use super::terms::shown;
use super::warnings::Warnings;
use crate::error::Problem;
use crate::rdf::Triple;
use crate::store::{Edit, Snapshot};
use absent::{why_absent, why_unmatched};
use remaining::{inherited_membership, inherited_role, read_only};

/// The deletes of one request. They are judged at its end, since a later operation may remove
/// what an earlier one left, such as the membership that gives a role.
#[derive(Default)]
pub struct DeleteReview {
    count: usize,
    operations: Vec<Operation>,
}

struct Operation {
    number: usize,
    before: Snapshot,
    deletions: Vec<Deletion>,
    warnings: Vec<String>,
}

impl DeleteReview {
    /// Records an operation and the state that it starts from.
    pub fn record(&mut self, before: Snapshot, step: Step) {
        self.count += 1;
        let Step { deletions, warnings, .. } = step;
        if !(deletions.is_empty() && warnings.is_empty()) {
            self.operations.push(Operation { number: self.count, before, deletions, warnings });
        }
    }

    pub fn warnings(self, start: &Snapshot, end: &Snapshot) -> Vec<Problem> {
        let mut warnings = Warnings::default();
        for operation in &self.operations {
            let place = if self.count > 1 {
                format!("operation {}: ", operation.number)
            } else {
                String::new()
            };
            let mut warn = |find: &dyn Fn() -> Option<String>| {
                warnings.check(|| find().map(|warning| format!("{place}{warning}")));
            };
            operation.warnings.iter().for_each(|warning| warn(&|| Some(warning.clone())));
            for deletion in &operation.deletions {
                review(deletion, &States { start, before: &operation.before, end }, &mut warn);
            }
        }
        warnings.into_list().into_iter().map(Problem::new).collect()
    }
}

struct States<'a> {
    /// Before the request.
    start: &'a Snapshot,
    /// Before the operation.
    before: &'a Snapshot,
    /// After the request.
    end: &'a Snapshot,
}

fn review(
    deletion: &Deletion,
    states: &States,
    warn: &mut impl FnMut(&dyn Fn() -> Option<String>),
) {
    let States { start, before, end } = *states;
    let was_stored = |triple: &Triple| !Edit::stored_spellings(&before.model, triple).is_empty();
    let mut is_accounted_for = false;
    let mut read_only_causes = Vec::new();
    for triple in &deletion.triples {
        let meant = Edit::meant_by(&before.model, triple);
        let was_stored = was_stored(triple);
        is_accounted_for |= was_stored;
        // Moving a user down to a sub-team keeps them in the team above, as it is meant to.
        let inherited = inherited_role(end, &meant)
            .or_else(|| if was_stored { None } else { inherited_membership(end, &meant) });
        if let Some(cause) = inherited {
            is_accounted_for = true;
            let outcome = if was_stored { "was removed, but" } else { "was not removed:" };
            warn(&|| Some(format!("{} {outcome} {cause}", written(triple))));
        } else if is_entailed(start, triple) || is_entailed(start, &meant) {
            // The write is refused if it still follows.
            is_accounted_for = true;
        } else if let Some(cause) = read_only(start, end, triple, &meant) {
            is_accounted_for = true;
            // One example of each, since a pattern can match the whole ontology.
            if !read_only_causes.contains(&cause) {
                read_only_causes.push(cause);
                warn(&|| Some(format!("{} was not removed: {cause}", written(triple))));
            }
        } else if !was_stored && is_inferred(before, &meant) {
            // It went with the triples that it was inferred from.
            is_accounted_for = true;
        }
    }
    if is_accounted_for {
        return;
    }
    warn(&|| {
        let inherited = |triple| {
            let meant = Edit::meant_by(&before.model, triple);
            inherited_role(end, &meant).or_else(|| inherited_membership(end, &meant))
        };
        let cause = match deletion.triples.first() {
            Some(triple) => why_absent(before, triple),
            None => (deletion.near_matches.iter().find_map(inherited))
                .unwrap_or_else(|| why_unmatched(before, deletion)),
        };
        Some(format!("deleting {} removed nothing: {cause}", deletion.written))
    });
}

fn is_entailed(snapshot: &Snapshot, triple: &Triple) -> bool {
    snapshot.model.reasoning.graphs().iter().any(|(_, graph)| graph.has(triple))
}

fn is_inferred(snapshot: &Snapshot, triple: &Triple) -> bool {
    snapshot.inferred().contains(&triple.subject, &triple.predicate, &triple.object)
}

pub fn written(triple: &Triple) -> String {
    [&triple.subject, &triple.predicate, &triple.object].map(shown).join(" ")
}

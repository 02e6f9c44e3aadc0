//! Shapes in the write path: the results that a write brings, and the shapes that it may not.

use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use super::shape_terms::unused_terms;
use super::{Breach, GuardrailFilter};
use crate::error::{Error, Problem, Result};
use crate::model::{Model, Step, inferred_subjects};
use crate::rdf::{ChangeSet, Node, Triple};
use crate::shacl::{
    Budget, Data, Refusal, Shapes, ValidationReport, ValidationResult, Violation, shape_name,
};
use crate::store::Snapshot;
use crate::store::validation::{stored_shapes, with_entities};

/// For those that refuse a write, and again for those that warn.
const MAX_LISTED: usize = 20;

/// The results that `after` has and `before` lacks. It fails for a shape that the step writes and
/// that cannot be applied.
pub fn new_breaches(
    before: &Snapshot,
    after: &Snapshot,
    step: &Step,
    is_selected: &GuardrailFilter,
    hides_details: bool,
) -> Result<Vec<Breach>> {
    let Some(shapes) = stored_shapes(&after.model) else { return Ok(Vec::new()) };
    let earlier = stored_shapes(&before.model).unwrap_or_default();
    let mut breaches = Vec::new();
    let mut violations = if !Arc::ptr_eq(&shapes, &earlier) {
        refuse_new_faults([&earlier, &shapes], step)?;
        let warnings = capped(unused_terms([&earlier, &shapes], &after.model), "terms are unused");
        breaches.extend(warnings.into_iter().map(|problem| Breach { problem, is_enforced: false }));
        shapes.validate(after.data_graph(), &Budget::default())?
    } else if shapes.with_targets().next().is_some() {
        let sides = [before.data_graph(), after.data_graph()];
        shapes.validate_change(sides, &changed_triples(sides, step))?
    } else {
        Vec::new()
    };
    violations.retain(|violation| is_selected(&violation.targeted_shape));
    let violations = without_known(violations, &earlier, [before, after])?;
    let (enforced, advisory) = violations.into_iter().partition(|it| is_enforced(&after.model, it));
    for (violations, is_enforced) in [(enforced, true), (advisory, false)] {
        let problems = problems(&after.model, violations, hides_details);
        breaches.extend(problems.into_iter().map(|problem| Breach { problem, is_enforced }));
    }
    Ok(breaches)
}

/// Drops the results that `before` had too, unless they were not enforced then and are now.
fn without_known(
    mut violations: Vec<Violation>,
    earlier: &Shapes,
    [before, after]: [&Snapshot; 2],
) -> Result<Vec<Violation>> {
    if violations.is_empty() {
        return Ok(violations);
    }
    let origins: HashSet<_> =
        violations.iter().map(|it| (&it.targeted_shape, &it.target_node)).collect();
    let known = earlier.validate_nodes(before.data_graph(), &Vec::from_iter(origins))?;
    let was_enforced: HashMap<_, _> =
        known.iter().map(|it| (it.key(), is_enforced(&before.model, it))).collect();
    violations.retain(|it| match was_enforced.get(&it.key()).copied() {
        Some(was_enforced) => !was_enforced && is_enforced(&after.model, it),
        None => true,
    });
    Ok(violations)
}

/// A refused shape that an older store holds may stay, but may not be switched on.
fn refuse_new_faults([before, after]: [&Shapes; 2], step: &Step) -> Result<()> {
    let known: HashSet<_> =
        before.refusals.iter().map(|it| (&it.shape, &it.problem.cause)).collect();
    let is_switched_on = |shape| {
        [step.before, step.after].map(|it| it.stated_enforcement(shape) == Some(true))
            == [false, true]
    };
    let is_new = |it: &&Refusal| !known.contains(&(&it.shape, &it.problem.cause));
    let mut refused: Vec<_> =
        after.refusals.iter().filter(|it| is_new(it) || is_switched_on(&it.shape)).collect();
    if refused.iter().any(|it| !it.is_repeated) {
        refused.retain(|it| !it.is_repeated);
    }
    if refused.is_empty() {
        return Ok(());
    }
    let problems = refused.into_iter().map(|it| it.problem.clone()).collect();
    Err(Error::Invalid(capped(problems, "shapes are refused")))
}

fn is_enforced(model: &Model, violation: &Violation) -> bool {
    !violation.is_advisory()
        && model.is_enforced(&violation.targeted_shape)
        && model.stated_enforcement(violation.source_shape()) != Some(false)
}

/// The stated and inferred triples that only one side has.
fn changed_triples([before, after]: [Data; 2], step: &Step) -> Vec<Triple> {
    let mut changes = ChangeSet::default();
    for subject in inferred_subjects(step) {
        for (before, after) in [(before.stated, after.stated), (before.inferred, after.inferred)] {
            changes.record(subject, before.describe(subject), after.describe(subject));
        }
    }
    changes.added.append(&mut changes.removed);
    changes.added
}

fn problems(model: &Model, violations: Vec<Violation>, hides_details: bool) -> Vec<Problem> {
    let about = |shape: &Node| format!("shape {}", shape_name(&model.stated, shape));
    if hides_details {
        let shapes: HashSet<_> = violations.iter().map(|it| &it.targeted_shape).collect();
        let problem = |shape| Problem::new("the write breaks it").about(about(shape));
        let mut problems: Vec<_> = shapes.into_iter().map(problem).collect();
        problems.sort();
        return capped(problems, "shapes are broken");
    }
    let mut results = with_entities(ValidationReport::new(violations, Vec::new()), model).results;
    results.dedup_by(|a, b| a.violation.key() == b.violation.key());
    let problem = |it: &ValidationResult| {
        Problem::new(describe(it)).about(about(&it.violation.targeted_shape))
    };
    let listed = results.iter().take(MAX_LISTED).map(problem);
    listed.chain(remainder(results.len(), "breaches of shapes are new")).collect()
}

fn describe(result: &ValidationResult) -> String {
    let mut parts = vec![result.focus_label()];
    parts.extend(result.violation.path().map(|path| path.to_string()));
    let value = result.value_label().filter(|it| *it != parts[0]);
    parts.extend(value.map(|value| format!("value {value}")));
    format!("{}: {}", parts.join(", "), result.message)
}

fn capped(problems: Vec<Problem>, what: &str) -> Vec<Problem> {
    let remainder = remainder(problems.len(), what);
    problems.into_iter().take(MAX_LISTED).chain(remainder).collect()
}

fn remainder(count: usize, what: &str) -> Option<Problem> {
    (count > MAX_LISTED).then(|| Problem::new(format!("{} more {what}", count - MAX_LISTED)))
}

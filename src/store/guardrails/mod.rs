//! Guardrails in the write path: a write that makes a new breach is refused.

mod cache;
mod guarantees;
mod leavers;
mod omitted;
mod report;
mod review;
mod shape_terms;
mod shapes;

pub use self::cache::GuardrailCache;
pub use self::omitted::list_guardrails;
pub use self::report::{Guardrail, GuardrailKind, RoleConflict};
pub use self::review::review;
use super::Snapshot;
use crate::error::{Error, Problem, Result};
use crate::model::Step;
use crate::rdf::Node;

type GuardrailFilter<'a> = dyn Fn(&Node) -> bool + Sync + 'a;

/// A way in which a guardrail is broken, and was not before.
pub struct Breach {
    pub problem: Problem,
    pub is_enforced: bool,
}

/// Fails with the new breaches that refuse a write, or else returns the others as warnings. With
/// `checks_omitted`, the guardrails that the write removes count too.
pub fn check(
    before: &Snapshot,
    after: &Snapshot,
    step: &Step,
    checks_omitted: bool,
    hides_details: bool,
) -> Result<Vec<Problem>> {
    let omitted = if checks_omitted { omitted::find_omitted(step) } else { Vec::new() };
    let mut breaches = find_new_breaches(before, after, step, &|_| true, hides_details)?;
    if omitted.iter().any(|guardrail| step.before.is_enforced(guardrail)) {
        let changes = omitted::keep_guardrails(step);
        let (model, touched) = &step.before.changed(&changes);
        let step = Step { before: step.before, after: model, changes: &changes, touched };
        let is_selected = |node: &Node| omitted.contains(node) && model.is_enforced(node);
        let found =
            find_new_breaches(before, &before.advanced(&step), &step, &is_selected, hides_details)?;
        breaches.extend(found.into_iter().filter(|breach| breach.is_enforced));
    }
    let may_refuse = breaches.iter().any(|it| it.is_enforced) && !leavers::only_removes_users(step);
    if may_refuse {
        return Err(Error::Conflict(
            breaches.into_iter().filter(|it| it.is_enforced).map(|it| it.problem).collect(),
        ));
    }
    let removals = omitted.iter().map(|node| omitted::describe_removal(step.before, node));
    Ok(breaches.into_iter().map(|it| it.problem).chain(removals).collect())
}

fn find_new_breaches(
    before: &Snapshot,
    after: &Snapshot,
    step: &Step,
    is_selected: &GuardrailFilter,
    hides_details: bool,
) -> Result<Vec<Breach>> {
    let mut breaches = guarantees::new_breaches(before, after, step, is_selected, hides_details);
    breaches.extend(shapes::new_breaches(before, after, step, is_selected, hides_details)?);
    Ok(breaches)
}

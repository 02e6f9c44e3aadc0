//! The users who break a guarantee or a separation after a write, and did not before.

use super::cache::{CachedGuardrail, separated_roles};
use super::{Breach, GuardrailFilter};
use crate::decision::{Reach, Verdict};
use crate::error::Problem;
use crate::limits;
use crate::model::{Definition, Kind, Step};
use crate::rdf::Node;
use crate::store::Snapshot;
use crate::util::parallel::in_parallel;

const MAX_NAMED_USERS: usize = 5;
/// Threads are worth starting only for a change that takes milliseconds to prove.
const MIN_PARALLEL_USERS: usize = 200;

pub fn new_breaches(
    before: &Snapshot,
    after: &Snapshot,
    step: &Step,
    is_selected: &GuardrailFilter,
    hides_details: bool,
) -> Vec<Breach> {
    let guardrails = after.cached_guardrails();
    if guardrails.is_empty() {
        return Vec::new();
    }
    let reach = Reach::of(step, before.index(), after.index());
    let breach = |guardrail: &CachedGuardrail| {
        let definition =
            guardrail.definition.as_ref().as_ref().ok().filter(|_| is_selected(&guardrail.node))?;
        let users = new_users(before, after, &reach, guardrail, definition);
        let cause = match hides_details {
            _ if users.is_empty() => return None,
            true => "this change would break it".to_owned(),
            false => cause(after, guardrail, definition, &users),
        };
        let problem = Problem::new(cause).about(after.model.label(&guardrail.node));
        Some(Breach { problem, is_enforced: definition.is_enforced })
    };
    let breaches = match reach.recompiles_rules || reach.users.len() >= MIN_PARALLEL_USERS {
        true => in_parallel(guardrails, breach),
        false => guardrails.iter().map(breach).collect(),
    };
    let mut breaches: Vec<Breach> = breaches.into_iter().flatten().collect();
    breaches.sort_by(|a, b| a.problem.cmp(&b.problem));
    breaches
}

/// Sorted by name.
fn new_users<'a>(
    before: &Snapshot,
    after: &'a Snapshot,
    reach: &Reach<'a>,
    guardrail: &CachedGuardrail,
    definition: &Definition,
) -> Vec<(&'a Node, Verdict)> {
    // Whoever starts to enforce a guardrail answers for all its breaches.
    let earlier = before.cached_guardrails().iter().find(|it| {
        it.node == guardrail.node
            && it
                .definition
                .as_ref()
                .as_ref()
                .is_ok_and(|it| it.is_enforced || !definition.is_enforced)
    });
    let is_unchanged = earlier.is_some_and(|it| it.definition == guardrail.definition);
    if is_unchanged && reach.users.is_empty() && !reach.alters_owners {
        return Vec::new();
    }
    let (then, now) = (before.engine(), after.engine());
    let concerns_everyone = !is_unchanged
        || guardrail.prover(now).is_some_and(|it| it.concerns_everyone(then, now, reach));
    let users =
        if concerns_everyone { after.model.all(Kind::User).collect() } else { reach.users.clone() };
    let mut verdicts: Vec<_> =
        users.into_iter().map(|user| (user, guardrail.verdict(now, user))).collect();
    verdicts.retain(|(user, verdict)| {
        *verdict != Verdict::Holds
            && earlier.is_none_or(|it| it.verdict(then, user) == Verdict::Holds)
    });
    verdicts.sort_by_cached_key(|(user, _)| after.model.name_of(user));
    verdicts
}

fn cause(
    after: &Snapshot,
    guardrail: &CachedGuardrail,
    definition: &Definition,
    users: &[(&Node, Verdict)],
) -> String {
    let (model, engine) = (&after.model, after.engine());
    let quoted = |node: &Node| format!("{:?}", model.name_of(node));
    let mut names =
        users.iter().take(MAX_NAMED_USERS).map(|it| quoted(it.0)).collect::<Vec<_>>().join(", ");
    if users.len() > MAX_NAMED_USERS {
        names += &format!(" and {} more", users.len() - MAX_NAMED_USERS);
    }
    let Some(&(user, _)) = users.iter().find(|it| it.1 == Verdict::Broken) else {
        let limit = limits::current().proof_steps;
        return format!(
            "its proof for {names} was not finished in {limit} steps (--max-proof-steps), which counts as a breach"
        );
    };
    let example = match guardrail.prover(engine) {
        Some(prover) => prover
            .counterexample(engine, user)
            .map(|it| format!("this is allowed: {}", it.question)),
        None => {
            let roles: Vec<String> =
                separated_roles(model, definition, user).into_iter().map(quoted).collect();
            Some(format!("{} holds {}", quoted(user), roles.join(" and ")))
        }
    };
    [format!("it is broken for {names}")].into_iter().chain(example).collect::<Vec<_>>().join("; ")
}

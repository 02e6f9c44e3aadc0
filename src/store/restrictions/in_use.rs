//! Entities and names that a write removes while something depends on them.

use std::collections::{BTreeMap, BTreeSet};

use super::build_conflict;
use super::denies::{NamedArgument, brings_deny, format_rule, list_named_arguments, restricts};
use crate::model::placeholder::{describes, is_nameless, is_placeholder};
use crate::model::{Fault, Key, Kind, LOCAL, Step};
use crate::rdf::{Node, Triple, vocab};
use crate::store::sources::listed;

/// The roles, policies and teams that become placeholders, or nameless, while a Deny depends on them.
pub fn find_withdrawn_denies(step: &Step) -> Vec<Fault> {
    let Step { before, after, .. } = *step;
    let to_fault = |node: &Node| {
        let (kind, stored) = before.entry(node)?;
        let now = after.graph.describe(node);
        let is_withdrawn = matches!(kind, Kind::Role | Kind::Policy | Kind::Team)
            && is_placeholder(now)
            && (describes(stored)
                || (is_nameless(node, kind, now) && !is_nameless(node, kind, stored)));
        if !is_withdrawn || !restricts(before, node) {
            return None;
        }
        let referring =
            after.graphs.sources().filter(|(_, graph)| !graph.describe(node).is_empty());
        let mut sources: Vec<&str> = referring.map(|(source, _)| source).collect();
        sources.extend(sources.is_empty().then_some(LOCAL));
        let cause =
            format!("it would be withdrawn with its Deny, but is used by {}", listed(&sources));
        Some(build_conflict(node, cause))
    };
    step.touched.iter().filter_map(to_fault).collect()
}

/// Each policy that goes while something has it, and each role or team whose name goes while a
/// condition uses it.
pub fn find_removed_in_use(step: &Step) -> Vec<Fault> {
    let Step { before, after, .. } = *step;
    let mut dependents: BTreeMap<(&Node, &str), BTreeSet<String>> = BTreeMap::new();
    let removed_policies = step.touched.iter().filter(|node| {
        before.kind_of(node) == Some(Kind::Policy)
            && after.entry(node).is_none()
            && after.by_key(&Key::new(Kind::Policy, before.name_of(node))).is_none()
    });
    for policy in removed_policies {
        let links = [&vocab::INCLUDES_POLICY, &vocab::HAS_POLICY].into_iter();
        let holders = links.flat_map(|link| before.graph.subjects(link, policy));
        for holder in holders.filter(|holder| after.entry(holder).is_some()) {
            dependents.entry((policy, "it")).or_default().insert(after.label(holder));
        }
    }
    for NamedArgument { rule, kind, name, .. } in list_arguments_if_names_change(step) {
        let Some(node) = before.find_condition_target(kind, name.value()) else { continue };
        // An export omits what is derived of an entailed entity, so its former name cannot serve.
        let is_lost = after.find_condition_target(kind, name.value()).is_none_or(|target| {
            before.name_of(target) != after.name_of(target)
                && before.entry(target).is_some()
                && after.reasoning.in_force.describe(target).object(&vocab::FORMER_NAME).is_some()
        });
        if is_lost && !ends_with_last_holder(step, node) {
            dependents.entry((node, "its name")).or_default().insert(format_rule(after, rule));
        }
    }
    let to_fault = |((node, what), users): ((&Node, &str), BTreeSet<String>)| {
        let users = Vec::from_iter(users).join(", ");
        build_conflict(node, format!("{what} would be gone, but is used by {users}"))
    };
    dependents.into_iter().map(to_fault).collect()
}

/// Whether a team or role existed only by being referred to or entailed, and nobody who stays had it.
fn ends_with_last_holder(step: &Step, node: &Node) -> bool {
    let Step { before, after, .. } = *step;
    let had_it = |user: &Node| {
        let memberships = before.effective_memberships(user);
        memberships.teams.contains(&node) || memberships.roles.contains(&node)
    };
    !describes(before.stated.describe(node))
        && !before.all(Kind::User).any(|user| after.is_live(user) && had_it(user))
}

/// The names that pass to another entity while a Deny depends on their earlier holder having them.
pub fn find_taken_names(step: &Step) -> Vec<Fault> {
    let Step { before, after, .. } = *step;
    let mut faults = Vec::new();
    for NamedArgument { rule, kind, name, is_restricting } in list_arguments_if_names_change(step) {
        let [Some(holder), Some(taker)] =
            [before, after].map(|model| model.find_condition_target(kind, name.value()))
        else {
            continue;
        };
        let [was, is] =
            [before, after].map(|it| it.graph.describe(rule).with(&vocab::RULE_CONDITION));
        if is_restricting && holder != taker && was == is && after.entry(holder).is_some() {
            let (rule, holder) = (format_rule(after, rule), after.label(holder));
            faults.push(build_conflict(
                taker,
                format!("{rule} uses the name {name} for {holder}; change that condition first"),
            ));
        }
    }
    for Triple { subject: holder, predicate, object: name } in &step.changes.removed {
        let Some(kind) = after.kind_of(holder).filter(|it| it.is_entity() && *it != Kind::Asset)
        else {
            continue;
        };
        if *predicate != vocab::FORMER_NAME && predicate != kind.name_property() {
            continue;
        }
        let taker = after.by_key(&Key::new(kind, name.value())).filter(|it| *it != holder);
        // The source's next sync would resolve the name to the taker, and move the Deny there.
        let mut sources = after.graphs.sources_of(holder, kind.name_property(), name);
        sources.retain(|source| *source != LOCAL);
        if let Some(taker) = taker.filter(|_| !sources.is_empty() && brings_deny(after, holder)) {
            faults.push(build_conflict(
                taker,
                format!(
                    "{} still uses the name {name} for {}, and a Deny depends on that; change it there first",
                    listed(&sources),
                    after.label(holder)
                ),
            ));
        }
    }
    faults
}

fn list_arguments_if_names_change<'a>(step: &Step<'a>) -> impl Iterator<Item = NamedArgument<'a>> {
    let changes_names = step.changes.removed.iter().any(|triple| {
        [&vocab::TEAM_NAME, &vocab::ROLE_NAME, &vocab::FORMER_NAME]
            .iter()
            .any(|it| triple.predicate == **it)
    });
    changes_names.then(|| list_named_arguments(step.after)).into_iter().flatten()
}

//! Why a deleted statement still holds after the request.

use super::is_inferred;
use crate::model::{Kind, Model, is_managed, ontology};
use crate::rdf::{Node, Triple, vocab};
use crate::store::Snapshot;

const MAX_TEAMS_NAMED: usize = 5;

/// The teams through which a user or team has a role that is not assigned to it.
pub fn inherited_role(snapshot: &Snapshot, assignment: &Triple) -> Option<String> {
    let Triple { subject: role, predicate, object: holder } = assignment;
    let model = &snapshot.model;
    let teams: Vec<&Node> = if *predicate == vocab::ASSIGNED_TO_USER {
        let inferred = snapshot.inferred().describe(holder);
        if !inferred.contains(&vocab::EFFECTIVE_ROLE, role) {
            return None;
        }
        inferred.objects(&vocab::EFFECTIVE_TEAM).collect()
    } else if *predicate == vocab::ASSIGNED_TO_TEAM && model.is_live(role) && model.is_live(holder)
    {
        model.teams_above([holder])
    } else {
        return None;
    };
    if model.graph.contains(role, predicate, holder) {
        return None;
    }
    let gives_role = |team: &&Node| model.graph.contains(role, &vocab::ASSIGNED_TO_TEAM, team);
    let teams = listed(model, teams.into_iter().filter(gives_role))?;
    Some(format!("{} still holds {} through {teams}", model.label(holder), model.label(role)))
}

/// The sub-teams through which a user is in a team that they are not a member of.
pub fn inherited_membership(snapshot: &Snapshot, membership: &Triple) -> Option<String> {
    let Triple { subject: user, predicate, object: team } = membership;
    let model = &snapshot.model;
    if *predicate != vocab::MEMBER_OF
        || model.graph.contains(user, predicate, team)
        || !snapshot.inferred().contains(user, &vocab::EFFECTIVE_TEAM, team)
    {
        return None;
    }
    if model.organization() == Some(team) {
        return Some(format!("every user is in {}", model.label(team)));
    }
    let own = model.graph.objects(user, &vocab::MEMBER_OF);
    let below = listed(model, own.filter(|it| model.teams_above([*it]).contains(&team)))?;
    Some(format!("{} is still in {} through {below}", model.label(user), model.label(team)))
}

/// Why no update can remove a triple. `meant` is its stored spelling.
pub fn read_only(
    start: &Snapshot,
    end: &Snapshot,
    written: &Triple,
    meant: &Triple,
) -> Option<&'static str> {
    let Triple { subject, predicate, object } = meant;
    if is_inferred(end, written) || is_inferred(end, meant) {
        return Some("it is inferred, so it is read-only; delete what it is inferred from");
    }
    if ontology().contains(&written.subject, &written.predicate, &written.object) {
        return Some("it belongs to the ontology, which is read-only");
    }
    // The write path puts these back.
    let (kind, after) = end.model.entry(subject).filter(|(kind, _)| kind.is_entity())?;
    if after.contains(predicate, object) || !start.model.graph.contains(subject, predicate, object)
    {
        return None;
    }
    if is_managed(predicate) {
        Some("the store manages that property, so it is read-only")
    } else if *predicate == vocab::FULLY_QUALIFIED_NAME && kind != Kind::Asset {
        after
            .contains(kind.name_property(), object)
            .then_some("it follows the name, so it is read-only")
    } else if *predicate == vocab::ROLE_TYPE && *object == vocab::CUSTOM_ROLE {
        after.object(predicate).is_none().then_some("a role without a type is a custom role")
    } else {
        None
    }
}

fn listed<'a>(model: &Model, teams: impl Iterator<Item = &'a Node>) -> Option<String> {
    let mut labels: Vec<String> = teams.map(|team| model.label(team)).collect();
    labels.sort();
    if labels.len() > MAX_TEAMS_NAMED {
        let more = labels.split_off(MAX_TEAMS_NAMED).len();
        labels.push(format!("{more} more"));
    }
    (!labels.is_empty()).then(|| labels.join(" and "))
}

//! The inheritance paths of a role or policy, and the others that always apply along each.

use crate::model::Model;
use crate::rdf::{Node, vocab};

/// The team that a rule comes through, which `matchTeam()` reads.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Via<'a> {
    NoTeam,
    Team(&'a Node),
    /// Any team or none, but the same for each rule that has this.
    Any,
}

/// One inheritance path of a role or policy.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub struct HolderPath<'a> {
    pub via: Via<'a>,
    /// The roles and policies that apply whenever it arrives this way.
    pub co_applied: Vec<(&'a Node, Via<'a>)>,
}

/// The part common to every path of a role or policy: a role brings its policies.
pub fn anywhere<'a>(model: &'a Model, holder: &'a Node) -> HolderPath<'a> {
    HolderPath { via: Via::Any, co_applied: with_policies(model, holder, Via::Any).collect() }
}

/// A policy on each team that has it. It also reaches bots and outsiders, on what the team owns,
/// so the team's roles are not sure to come with it.
pub fn of_policy<'a>(model: &'a Model, policy: &'a Node) -> Vec<HolderPath<'a>> {
    let teams = model.graph.subjects(&vocab::HAS_POLICY, policy).filter(|team| model.is_live(team));
    let path = |team| {
        let above = model.teams_above([team]).into_iter();
        HolderPath {
            via: Via::Team(team),
            co_applied: above.flat_map(|it| policies(model, it)).collect(),
        }
    };
    teams.map(path).collect()
}

/// A role with each team and user that has it today. Rules do not bind administrators.
pub fn of_role<'a>(model: &'a Model, role: &'a Node) -> Vec<HolderPath<'a>> {
    let given = |link| model.graph.objects(role, link).filter(|it| model.is_live(it));
    let to_team = |team| HolderPath {
        via: Via::Team(team),
        co_applied: for_members(model, model.teams_above([team])),
    };
    let mut paths: Vec<HolderPath> = given(&vocab::ASSIGNED_TO_TEAM).map(to_team).collect();
    for user in given(&vocab::ASSIGNED_TO_USER) {
        let stored = model.graph.describe(user);
        if stored.is(&vocab::IS_ADMIN) {
            continue;
        }
        let mut co_applied: Vec<_> = roles(model, user, Via::NoTeam).collect();
        co_applied.extend(for_members(model, model.inherited_teams(user)));
        co_applied.sort_unstable();
        co_applied.dedup();
        paths.push(HolderPath { via: Via::NoTeam, co_applied });
    }
    paths.sort_unstable();
    paths.dedup();
    paths
}

type BoundHolder<'a> = (&'a Node, Via<'a>);

fn for_members<'a>(model: &'a Model, teams: Vec<&'a Node>) -> Vec<BoundHolder<'a>> {
    let of_team = |team| roles(model, team, Via::Team(team)).chain(policies(model, team));
    teams.into_iter().flat_map(of_team).collect()
}

fn roles<'a>(
    model: &'a Model,
    holder: &'a Node,
    via: Via<'a>,
) -> impl Iterator<Item = BoundHolder<'a>> {
    model.roles_given_to(holder).flat_map(move |role| with_policies(model, role, via))
}

fn policies<'a>(model: &'a Model, team: &'a Node) -> impl Iterator<Item = BoundHolder<'a>> {
    model.policies_of_team(team).map(move |policy| (policy, Via::Team(team)))
}

fn with_policies<'a>(
    model: &'a Model,
    holder: &'a Node,
    via: Via<'a>,
) -> impl Iterator<Item = BoundHolder<'a>> {
    model.with_policies(holder).map(move |it| (it, via))
}

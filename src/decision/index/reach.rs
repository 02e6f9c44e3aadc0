//! Whose possible answers a change can alter.

use super::update::Stale;
use super::{BoundRule, Index};
use crate::model::Step;
use crate::rdf::Node;

pub struct Reach<'a> {
    /// The users who may have other rules, teams, roles or domains, or who come or go.
    pub users: Vec<&'a Node>,
    /// Whether any rule, role or team is compiled anew.
    pub recompiles_rules: bool,
    /// Whether a team is another owner than it was, which concerns every user.
    pub alters_owners: bool,
}

impl<'a> Reach<'a> {
    pub fn of(step: &Step<'a>, before: &Index, after: &Index) -> Self {
        let stale = Stale::after(step);
        let is_another_owner = |team: &&Node| {
            let [before, after] = [before, after].map(|index| {
                let team = index.team(team)?;
                let rules: Vec<_> =
                    team.for_owned.bound_rules().iter().map(BoundRule::key).collect();
                Some((rules, &team.memberships.teams))
            });
            before.is_none() || before != after
        };
        Self {
            recompiles_rules: !(stale.rules.is_empty()
                && stale.roles.is_empty()
                && stale.teams.is_empty()),
            alters_owners: stale.teams.iter().any(is_another_owner),
            users: stale.users.into_iter().collect(),
        }
    }
}

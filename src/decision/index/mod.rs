//! Rules, roles, teams, users and resources, compiled for checks.
//!
//! Each role and team has a [`RuleSet`] of the rules that it brings, and each user shares the rule
//! sets of their direct roles and teams. So a check never looks at a rule that does not reach the
//! user.

mod catalog;
mod effect_mask;
mod flat_map;
mod name;
mod principals;
mod reach;
mod rule;
mod rule_set;
#[cfg(test)]
mod tests;
mod update;

use std::sync::Arc;

use foldhash::HashMap;

pub use catalog::{Catalog, StoredResource};
pub use principals::{Addition, PrincipalAttribute, Team, User, UserEntry};
pub use reach::Reach;
pub use rule::Rule;
pub use rule_set::{BoundRule, BoundRuleKey, RuleSet};

use self::effect_mask::EffectMask;
use self::flat_map::{FlatMap, PendingLookup};
use self::name::Name;
use super::lists::{CachedIndex, UserIndex};
use super::resource_type::TypeId;
use crate::rdf::{Node, SharedMap};

/// A lookup by exact name whose slot has been prefetched.
pub type PendingName<'map, 'key, V> = PendingLookup<'map, 'key, Name, [u8], V>;

/// By folded type. None is ever removed, so a [`TypeId`] stays valid.
type Catalogs = HashMap<Arc<str>, Catalog>;

/// One revision, compiled for checks. It holds only live entities, except in the catalogs: a
/// deleted resource keeps its tags.
#[derive(Clone, Default)]
pub struct Index {
    rules: SharedMap<Node, Arc<Rule>>,
    roles: SharedMap<Node, RuleSet>,
    teams: FlatMap<Node, Team>,
    users: SharedMap<Node, Arc<User>>,
    users_by_name: FlatMap<Name, UserEntry>,
    catalogs: Catalogs,
    pub(super) user_index: CachedIndex<UserIndex>,
}

impl Index {
    pub(super) fn rule(&self, node: &Node) -> Option<&Rule> {
        self.rules.get(node).map(Arc::as_ref)
    }

    pub(super) fn rules(&self) -> impl Iterator<Item = &Rule> {
        self.rules.values().map(Arc::as_ref)
    }

    pub(super) fn user(&self, node: &Node) -> Option<&User> {
        self.users.get(node).map(Arc::as_ref)
    }

    /// Prefetches the slot of the user with exactly this name.
    #[inline]
    pub(super) fn start_user_lookup<'key>(
        &self,
        name: &'key str,
    ) -> PendingName<'_, 'key, UserEntry> {
        self.users_by_name.start_lookup(name.as_bytes())
    }

    pub(super) fn users(&self) -> impl Iterator<Item = &Arc<User>> {
        self.users.values()
    }

    pub(super) fn team(&self, node: &Node) -> Option<&Team> {
        self.teams.get(node)
    }

    /// Every rule set that a user can have, or that an owner can bring.
    pub(super) fn rule_sets(&self) -> impl Iterator<Item = &RuleSet> {
        let of_teams = self.teams.iter().flat_map(|(_, it)| [&it.for_members, &it.for_owned]);
        self.roles.values().chain(of_teams)
    }

    pub(super) fn catalog(&self, folded_type: &str) -> Option<&Catalog> {
        self.catalogs.get(folded_type)
    }

    pub(super) fn types(&self) -> impl Iterator<Item = &str> {
        self.catalogs.keys().map(Arc::as_ref)
    }

    /// The names of the teams that a user or team is in or under, a team's own too.
    pub(super) fn teams_of(&self, owner: &Node) -> &[Node] {
        let team = self.teams.get(owner).map(|team| &*team.memberships);
        let memberships = team.or_else(|| self.user(owner).map(|user| &user.memberships));
        memberships.map_or(&[], |memberships| &memberships.teams)
    }

    /// The rules that the teams that own a resource bring, whoever asks.
    #[inline]
    pub(super) fn rule_sets_of_owners<'a>(
        &'a self,
        owners: &'a [Node],
    ) -> impl Iterator<Item = &'a RuleSet> {
        owners.iter().filter_map(|owner| Some(&self.teams.get(owner)?.for_owned))
    }
}

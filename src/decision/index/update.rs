//! Brings the index up to date with a change, compiling only what the change can reach.

use std::collections::BTreeMap;
use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use super::catalog::CatalogChanges;
use super::principals::Memberships;
use super::{
    BoundRule, Catalog, Catalogs, Index, Name, Rule, RuleSet, Team, TypeId, User, UserEntry,
};
use crate::decision::Engine;
use crate::decision::resource_type::Family;
use crate::model::{Key, Kind, Model, Step, placeholder};
use crate::rdf::{Node, SharedMap, vocab};
use crate::util::names::fold;
use crate::util::parallel::both;

impl Index {
    pub fn updated(&self, step: &Step) -> Self {
        let (mut next, model) = (self.clone(), step.after);
        let stale = Stale::after(step);
        for &node in &stale.rules {
            let type_id = |name: &str| catalog(&mut next.catalogs, name).id;
            let rule = is_live(model, node, Kind::Rule)
                .then(|| Rule::compile(model.graph.describe(node), model, type_id));
            put(&mut next.rules, node, rule.map(Arc::new));
        }
        let with_new_types = std::mem::take(&mut next.catalogs);
        let catalogs = || updated_catalogs(with_new_types.clone(), step);
        (next.catalogs, ()) =
            both(step.touched.len(), catalogs, || next.update_holders(model, &stale));
        if !stale.users.is_empty() {
            next.user_index.record_changes(stale.users.iter().copied());
        }
        let changes_teams = |user: &&Node| self.teams_of(user) != next.teams_of(user);
        if !stale.teams.is_empty() || stale.users.iter().any(changes_teams) {
            next.catalogs.values_mut().for_each(|catalog| catalog.ownership = Arc::default());
        }
        next
    }

    /// Roles, then the teams that hold them, then the users of both.
    fn update_holders(&mut self, model: &Model, stale: &Stale<'_>) {
        for &role in &stale.roles {
            let rule_set = is_live(model, role, Kind::Role).then(|| {
                let holders = model.with_policies(role);
                holders.flat_map(|holder| self.bound_rules_of(model, holder)).collect()
            });
            put(&mut self.roles, role, rule_set);
        }
        let mut memo = TeamMemo::default();
        for &node in &stale.teams {
            if is_live(model, node, Kind::Team) {
                self.teams.insert(node.clone(), self.compile_team(model, node, &mut memo));
            } else {
                self.teams.remove(node);
            }
        }
        self.update_users(model, &stale.users);
    }

    fn update_users(&mut self, model: &Model, stale: &HashSet<&Node>) {
        for node in stale {
            if let Some(user) = self.users.remove(*node) {
                self.users_by_name.remove(user.name.as_bytes());
            }
        }
        let live: Vec<&Node> =
            stale.iter().copied().filter(|it| is_live(model, it, Kind::User)).collect();
        self.users_by_name.reserve(live.len());
        for node in live {
            let user = Arc::new(User::compile(Engine { model, index: self }, node, None));
            self.users_by_name.insert(Name::new(&user.name), UserEntry::of(Arc::clone(&user)));
            self.users.insert(node.clone(), user);
        }
    }

    fn bound_rules_of<'a>(
        &'a self,
        model: &'a Model,
        holder: &Node,
    ) -> impl Iterator<Item = BoundRule> + use<'a> {
        let rules = model.graph.objects(holder, &vocab::HAS_RULE);
        rules.filter_map(|rule| self.rules.get(rule)).map(BoundRule::of)
    }

    fn compile_team<'a>(&self, model: &'a Model, node: &'a Node, memo: &mut TeamMemo<'a>) -> Team {
        let mut above = model.teams_above([node]);
        above.sort_unstable();
        for &team in &above {
            if memo.for_owned.own_rules.contains_key(team) {
                continue;
            }
            let name = Arc::new(model.compared_name(Kind::Team, &Node::text(model.name_of(team))));
            let of_policies =
                model.policies_of_team(team).flat_map(|policy| self.bound_rules_of(model, policy));
            let for_owned: Vec<BoundRule> = of_policies.map(|it| it.through(&name)).collect();
            let roles = model.roles_given_to(team).filter_map(|role| self.roles.get(role));
            let of_roles = roles.flat_map(RuleSet::bound_rules).map(|it| it.through(&name));
            let for_members = of_roles.chain(for_owned.iter().cloned()).collect();
            memo.for_members.own_rules.insert(team, for_members);
            memo.for_owned.own_rules.insert(team, for_owned);
        }
        let for_members = memo.for_members.merged(&above);
        let for_owned = memo.for_owned.merged(&above);
        Team { memberships: Arc::new(Memberships::of_teams(model, &above)), for_members, for_owned }
    }
}

fn updated_catalogs<'a>(mut catalogs: Catalogs, step: &Step<'a>) -> Catalogs {
    let mut by_type: BTreeMap<_, CatalogChanges> = BTreeMap::new();
    for node in step.touched {
        let listed = |model: &'a Model| {
            let (resource_type, name) = model.as_resource(node)?;
            let description = model.graph.describe(node);
            // Nothing is known of an asset that nobody describes. Listed, it would seem to have no
            // tags, and so escape the Denies that it had before its source withdrew it.
            let is_unknown = placeholder::is_placeholder(description)
                && model.kind_of(node) == Some(Kind::Asset);
            (!is_unknown).then(|| (fold(resource_type), (name, node, description)))
        };
        if let Some((folded, resource)) = listed(step.before) {
            by_type.entry(folded).or_default().removed.push(resource);
        }
        if let Some((folded, resource)) = listed(step.after) {
            by_type.entry(folded).or_default().added.push(resource);
        }
    }
    for (folded, changes) in by_type {
        catalog(&mut catalogs, &folded).update(&changes, Family::of(&folded));
    }
    catalogs
}

/// Work that the teams compiled in one update share.
#[derive(Default)]
struct TeamMemo<'a> {
    for_members: TeamRules<'a>,
    for_owned: TeamRules<'a>,
}

#[derive(Default)]
struct TeamRules<'a> {
    /// Each team's rules, without those it inherits.
    own_rules: HashMap<&'a Node, Vec<BoundRule>>,
    /// Keyed by the teams that contribute a rule, so teams that inherit the same share one set.
    merged: HashMap<Vec<&'a Node>, RuleSet>,
}

impl<'a> TeamRules<'a> {
    fn merged(&mut self, teams: &[&'a Node]) -> RuleSet {
        let own = |team: &Node| self.own_rules.get(team).map_or(&[][..], Vec::as_slice);
        let sources: Vec<&Node> = teams.iter().copied().filter(|it| !own(it).is_empty()).collect();
        let merge = |sources: &Vec<&Node>| sources.iter().flat_map(|it| own(it)).cloned().collect();
        self.merged.entry(sources).or_insert_with_key(merge).clone()
    }
}

/// What must be compiled again, or dropped.
#[derive(Default)]
pub(super) struct Stale<'a> {
    pub rules: HashSet<&'a Node>,
    policies: HashSet<&'a Node>,
    pub roles: HashSet<&'a Node>,
    pub teams: HashSet<&'a Node>,
    pub users: HashSet<&'a Node>,
}

impl<'a> Stale<'a> {
    pub fn after(step: &Step<'a>) -> Self {
        let Step { before, after, .. } = *step;
        let mut stale = Self::default();
        let mut altered = HashSet::default();
        for triple in step.changes.triples() {
            if triple.predicate == vocab::ASSIGNED_TO_USER {
                stale.users.insert(&triple.object);
            } else if triple.predicate == vocab::ASSIGNED_TO_TEAM {
                stale.teams.insert(&triple.object);
            } else if !is_descriptive(&triple.predicate) {
                altered.insert(&triple.subject);
            }
        }
        for node in step.touched {
            let kinds = [before, after].map(|model| model.entry(node).map(|(kind, _)| kind));
            let matters = kinds[0] != kinds[1] || altered.contains(node);
            for kind in kinds.into_iter().flatten() {
                match kind {
                    Kind::Rule if matters => stale.rules.insert(node),
                    Kind::Policy if matters => stale.policies.insert(node),
                    Kind::Role if matters => stale.roles.insert(node),
                    Kind::Team if matters => stale.teams.insert(node),
                    Kind::User if matters => stale.users.insert(node),
                    _ => false,
                };
            }
        }
        // Conditions resolve former names when they are compiled.
        let renames = step.changes.triples().any(|it| {
            it.predicate == vocab::FORMER_NAME
                && [before, after]
                    .iter()
                    .all(|model| model.kind_of(&it.subject) != Some(Kind::User))
        });
        if renames || !Arc::ptr_eq(&before.operations, &after.operations) {
            stale.rules.extend(after.all(Kind::Rule));
        }
        if stale.affects_look_alikes(before) {
            stale.rules.extend(after.all(Kind::Rule));
            stale.teams.extend(after.all(Kind::Team));
            stale.users.extend(after.all(Kind::User));
        }
        stale.spread(step);
        stale
    }

    /// Whether one of two look-alike teams or roles changes, and with it perhaps the
    /// [compared name](Model::compared_name) of the other.
    fn affects_look_alikes(&self, before: &Model) -> bool {
        let keys = self.teams.iter().chain(&self.roles).filter_map(|node| {
            before.entry(node).and_then(|(kind, description)| Key::of(kind, description))
        });
        keys.into_iter().any(|key| before.holders(&key).len() > 1)
    }

    /// Follows the links that remain. One that was removed made its own subject or object stale.
    fn spread(&mut self, step: &Step<'a>) {
        let model = step.after;
        let graph = &model.graph;
        for holder in self.rules.iter().flat_map(|rule| graph.subjects(&vocab::HAS_RULE, rule)) {
            match model.kind_of(holder) {
                Some(Kind::Role) => self.roles.insert(holder),
                _ => self.policies.insert(holder),
            };
        }
        for policy in &self.policies {
            self.roles.extend(graph.subjects(&vocab::INCLUDES_POLICY, policy));
            self.teams.extend(graph.subjects(&vocab::HAS_POLICY, policy));
        }
        for role in &self.roles {
            self.users.extend(graph.objects(role, &vocab::ASSIGNED_TO_USER));
            self.teams.extend(graph.objects(role, &vocab::ASSIGNED_TO_TEAM));
        }
        let below = step.descendants(self.teams.drain());
        self.teams.extend(below.teams);
        self.users.extend(below.users);
    }
}

/// Whether a property has no bearing on any decision.
fn is_descriptive(property: &Node) -> bool {
    use vocab::*;
    [&VERSION, &UPDATED_AT, &UPDATED_BY, &DESCRIPTION, &DISPLAY_NAME, &EXTENSION]
        .into_iter()
        .any(|descriptive| property == descriptive)
}

fn is_live(model: &Model, node: &Node, kind: Kind) -> bool {
    model.kind_of(node) == Some(kind) && model.is_live(node)
}

fn catalog<'a>(catalogs: &'a mut Catalogs, folded_type: &str) -> &'a mut Catalog {
    let next_id = catalogs.len() as TypeId;
    catalogs.entry(folded_type.into()).or_insert_with(|| Catalog::new(next_id))
}

fn put<V: Clone>(map: &mut SharedMap<Node, V>, node: &Node, value: Option<V>) {
    match value {
        Some(value) => map.insert(node.clone(), value),
        None => map.remove(node),
    };
}

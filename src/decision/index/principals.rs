//! Teams and users, compiled: what they are, and which rules reach them.

use std::sync::{Arc, OnceLock};

use smallvec::SmallVec;

use super::RuleSet;
use crate::decision::Engine;
use crate::model::{Kind, Model, inherits_from_teams, normalized};
use crate::rdf::{Node, vocab};

/// The rule sets that fit inline in a [`UserEntry`]. A user with more gets a merged one.
const MAX_INLINE_RULE_SETS: usize = 7;

/// Something about a user that a condition can ask for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum PrincipalAttribute<'a> {
    /// The user, or one of their direct teams.
    Person(&'a Node),
    /// The name of a team that they are in or under.
    Team(&'a Node),
    /// The name of a role that they hold.
    Role(&'a Node),
    /// One of their own or their teams' domains.
    Domain(&'a str),
}

/// The names of teams, roles and domains that somebody has. Each list is sorted.
#[derive(Debug)]
pub struct Memberships {
    pub teams: Box<[Node]>,
    roles: Box<[Node]>,
    domains: Box<[Node]>,
}

impl Memberships {
    /// The union of these teams' names, default roles and domains.
    pub fn of_teams(model: &Model, teams: &[&Node]) -> Self {
        let roles = teams.iter().flat_map(|team| model.roles_given_to(team));
        let domains =
            teams.iter().flat_map(|it| model.graph.objects(it, &vocab::BELONGS_TO_DOMAIN));
        Self {
            teams: sorted(compared_names(model, Kind::Team, teams.iter().copied())),
            roles: sorted(compared_names(model, Kind::Role, roles)),
            domains: sorted(domains.map(normalized)),
        }
    }
}

fn compared_names<'a>(
    model: &'a Model,
    kind: Kind,
    nodes: impl Iterator<Item = &'a Node>,
) -> impl Iterator<Item = Node> {
    let names = nodes.flat_map(move |node| model.graph.objects(node, kind.name_property()));
    names.map(move |name| model.compared_name(kind, name))
}

/// A live team, with all that it inherits from the teams above it.
#[derive(Clone)]
pub struct Team {
    pub memberships: Arc<Memberships>,
    /// The rules of default roles and of policies.
    pub for_members: RuleSet,
    /// The rules of policies alone, which apply to what the team owns.
    pub for_owned: RuleSet,
}

/// A hypothetical extra role or team, for finding what would grant access.
#[derive(Clone, Copy)]
pub enum Addition<'a> {
    Role(&'a Node),
    Team(&'a Node),
}

/// A live user.
pub struct User {
    pub node: Node,
    pub name: Arc<str>,
    pub is_admin: bool,
    pub memberships: Memberships,
    /// The user and their direct teams, sorted.
    persons: Box<[Node]>,
    /// The rule sets of their direct roles and teams, shared with everyone else who has them.
    pub shared_rule_sets: SmallVec<RuleSet, 4>,
    merged: Option<Box<OnceLock<RuleSet>>>,
}

impl User {
    /// The roles and teams in `engine` must be up to date.
    pub fn compile(engine: Engine<'_>, node: &Node, addition: Option<Addition<'_>>) -> Self {
        let Engine { model, index } = engine;
        let description = model.graph.describe(node);
        let mut roles: Vec<&Node> = model.graph.subjects(&vocab::ASSIGNED_TO_USER, node).collect();
        let mut direct: Vec<&Node> = description.objects(&vocab::MEMBER_OF).collect();
        match addition {
            Some(Addition::Role(role)) => roles.push(role),
            Some(Addition::Team(team)) => direct.push(team),
            None => {}
        }
        // The index holds exactly the live roles and teams, and is quicker to ask than the model.
        roles.retain(|role| index.roles.contains_key(*role));
        direct.retain(|team| index.teams.get(*team).is_some());
        let teams = model.nearest_teams(&direct);
        let teams: Vec<&Team> = teams.filter_map(|team| index.teams.get(team)).collect();

        let inherits = inherits_from_teams(description);
        let of_teams = teams.iter().filter(|_| inherits).map(|team| &team.for_members);
        let rule_sets = roles.iter().filter_map(|role| index.roles.get(*role)).chain(of_teams);
        let shared_rule_sets: SmallVec<_, _> =
            rule_sets.filter(|rule_set| !rule_set.bound_rules().is_empty()).cloned().collect();
        let is_worth_merging = shared_rule_sets.len() > MAX_INLINE_RULE_SETS && addition.is_none();

        let inherited = |list: fn(&Memberships) -> &[Node]| {
            teams.iter().flat_map(move |team| list(&team.memberships)).cloned()
        };
        let role_names = compared_names(model, Kind::Role, roles.iter().copied());
        let domains = description.objects(&vocab::BELONGS_TO_DOMAIN).map(normalized);
        Self {
            is_admin: description.is(&vocab::IS_ADMIN),
            memberships: Memberships {
                teams: sorted(inherited(|team| &team.teams)),
                roles: sorted(role_names.chain(inherited(|team| &team.roles))),
                domains: sorted(domains.chain(inherited(|team| &team.domains))),
            },
            persons: sorted(direct.into_iter().chain([node]).cloned()),
            shared_rule_sets,
            merged: is_worth_merging.then(Box::default),
            node: node.clone(),
            name: model.name_of(node).into(),
        }
    }

    /// Every rule that reaches the user, whatever the resource.
    pub fn rule_sets(&self) -> &[RuleSet] {
        let merge =
            || self.shared_rule_sets.iter().flat_map(RuleSet::bound_rules).cloned().collect();
        match &self.merged {
            Some(merged) => std::slice::from_ref(merged.get_or_init(merge)),
            None => &self.shared_rule_sets,
        }
    }

    /// The user and their direct teams.
    pub fn persons(&self) -> &[Node] {
        &self.persons
    }

    #[cfg(feature = "grants")]
    pub fn without_persons(self) -> Self {
        Self { persons: Box::default(), ..self }
    }

    pub fn domains(&self) -> &[Node] {
        &self.memberships.domains
    }

    pub fn has(&self, attribute: PrincipalAttribute<'_>) -> bool {
        match attribute {
            PrincipalAttribute::Person(node) => is_in(&self.persons, node),
            PrincipalAttribute::Team(name) => is_in(&self.memberships.teams, name),
            PrincipalAttribute::Role(name) => is_in(&self.memberships.roles, name),
            PrincipalAttribute::Domain(name) => {
                self.memberships.domains.iter().any(|domain| domain.value() == name)
            }
        }
    }

    /// Every attribute that the user [has](Self::has).
    pub fn attributes(&self) -> impl Iterator<Item = PrincipalAttribute<'_>> {
        let Memberships { teams, roles, domains } = &self.memberships;
        let persons = self.persons.iter().map(PrincipalAttribute::Person);
        let named = teams
            .iter()
            .map(PrincipalAttribute::Team)
            .chain(roles.iter().map(PrincipalAttribute::Role));
        persons
            .chain(named)
            .chain(domains.iter().map(|domain| PrincipalAttribute::Domain(domain.value())))
    }
}

/// A user in the map by name, with all that most checks read of them.
#[derive(Clone)]
pub struct UserEntry {
    pub user: Arc<User>,
    /// None for an administrator, and for a user whose rule sets are merged.
    pub rule_sets: Option<[Option<RuleSet>; MAX_INLINE_RULE_SETS]>,
}

impl UserEntry {
    pub fn of(user: Arc<User>) -> Self {
        let is_plain = !user.is_admin && user.shared_rule_sets.len() <= MAX_INLINE_RULE_SETS;
        let rule_sets =
            is_plain.then(|| std::array::from_fn(|at| user.shared_rule_sets.get(at).cloned()));
        Self { user, rule_sets }
    }
}

fn is_in(sorted: &[Node], node: &Node) -> bool {
    const SHORT: usize = 32;
    if sorted.len() <= SHORT { sorted.contains(node) } else { sorted.binary_search(node).is_ok() }
}

fn sorted(nodes: impl Iterator<Item = Node>) -> Box<[Node]> {
    let mut nodes: Vec<Node> = nodes.collect();
    nodes.sort_unstable();
    nodes.dedup();
    nodes.into()
}

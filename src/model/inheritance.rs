//! Which rules reach a user. The index, explanations, inference, lint and entity views all build
//! on these functions.
//!
//! - Only [live](Model::is_live) users, teams, roles and policies count. Nothing is inherited
//!   through a deleted team.
//! - A user has their direct roles. A role brings its own rules and those of its policies.
//! - A user is under their direct teams, those teams' ancestors, and the Organization.
//! - Each of those teams brings its default roles and its policies, except to a bot.
//! - A team that owns the resource brings its own and its ancestors' policies, to every user.

use super::{Key, Kind, Model, Step, reachable};
use crate::rdf::{Description, Node, vocab};
use crate::util::names::normalize;

/// The name of the team that is above every other.
pub const ORGANIZATION: &str = "Organization";

/// Whether a user gets the roles and policies of their teams. A bot does not.
pub fn inherits_from_teams(user: &Description) -> bool {
    !user.is(&vocab::IS_BOT)
}

/// The teams that a user is under, and the roles that they hold. A role may be repeated.
#[derive(Default)]
pub struct EffectiveMemberships<'a> {
    pub teams: Vec<&'a Node>,
    pub roles: Vec<&'a Node>,
}

/// The teams and users that inherit from some teams.
pub struct Descendants<'a> {
    pub teams: Vec<&'a Node>,
    pub users: Vec<&'a Node>,
}

impl Model {
    /// Whether an entity exists and is neither deleted nor switched off.
    pub fn is_live(&self, node: &Node) -> bool {
        self.entry(node).is_some_and(|(kind, description)| {
            let switched_off = match kind {
                Kind::Role => description.is(&vocab::DISABLED),
                Kind::Policy => description.flag(&vocab::ENABLED) == Some(false),
                _ => false,
            };
            !switched_off && !description.is(&vocab::DELETED)
        })
    }

    /// The team that is above every team and user, if it exists and is live.
    pub fn organization(&self) -> Option<&Node> {
        let team = self.by_key(&Key::new(Kind::Team, ORGANIZATION))?;
        (normalize(self.name_of(team)) == ORGANIZATION && self.is_live(team)).then_some(team)
    }

    /// The live ones of these teams, their ancestors through live teams, and the Organization.
    pub fn teams_above<'a>(&'a self, teams: impl IntoIterator<Item = &'a Node>) -> Vec<&'a Node> {
        let start = teams.into_iter().filter(|team| self.is_live(team)).chain(self.organization());
        reachable(start, |team| self.parents_of(team))
    }

    /// The fewest teams that give a user all they inherit: their live `direct` teams, each of which
    /// is under the Organization, or else the Organization itself.
    pub fn nearest_teams<'a>(&'a self, direct: &[&'a Node]) -> impl Iterator<Item = &'a Node> {
        direct.iter().copied().chain(direct.is_empty().then(|| self.organization()).flatten())
    }

    /// A team's live parents. The Organization is among them only if it is linked.
    pub fn parents_of<'a>(&'a self, team: &Node) -> impl Iterator<Item = &'a Node> + use<'a> {
        self.live_objects(team, &vocab::HAS_PARENT)
    }

    /// The live roles that a user is given directly, or that a team has as defaults.
    pub fn roles_given_to<'a>(&'a self, holder: &Node) -> impl Iterator<Item = &'a Node> + use<'a> {
        let to_user = self.graph.subjects(&vocab::ASSIGNED_TO_USER, holder);
        let to_team = self.graph.subjects(&vocab::ASSIGNED_TO_TEAM, holder);
        to_user.chain(to_team).filter(|role| self.is_live(role))
    }

    /// The live policies that a role includes.
    pub fn policies_of_role<'a>(&'a self, role: &Node) -> impl Iterator<Item = &'a Node> + use<'a> {
        self.live_objects(role, &vocab::INCLUDES_POLICY)
    }

    /// A team's own live policies. They reach its members, and anyone on a resource that it owns.
    pub fn policies_of_team<'a>(&'a self, team: &Node) -> impl Iterator<Item = &'a Node> + use<'a> {
        self.live_objects(team, &vocab::HAS_POLICY)
    }

    /// The holders of the rules that a role brings: its live policies, and itself.
    pub fn with_policies<'a>(&'a self, role: &'a Node) -> impl Iterator<Item = &'a Node> {
        self.policies_of_role(role).chain([role])
    }

    /// The teams whose roles and policies a user or team inherits, other than itself.
    pub fn inherited_teams(&self, node: &Node) -> Vec<&Node> {
        let stored = self.graph.describe(node);
        if !inherits_from_teams(stored) {
            return Vec::new();
        }
        let direct = stored.objects(&vocab::MEMBER_OF).chain(stored.objects(&vocab::HAS_PARENT));
        let mut teams = self.teams_above(direct);
        teams.retain(|team| *team != node);
        teams
    }

    /// A user's teams and roles, direct and inherited. A deleted user has none.
    pub fn effective_memberships(&self, user: &Node) -> EffectiveMemberships<'_> {
        let stored = self.graph.describe(user);
        if stored.is(&vocab::DELETED) {
            return EffectiveMemberships::default();
        }
        let teams = self.teams_above(stored.objects(&vocab::MEMBER_OF));
        let mut roles: Vec<&Node> = self.roles_given_to(user).collect();
        if inherits_from_teams(stored) {
            roles.extend(teams.iter().flat_map(|team| self.roles_given_to(team)));
        }
        EffectiveMemberships { teams, roles }
    }

    fn live_objects<'a>(
        &'a self,
        node: &Node,
        link: &Node,
    ) -> impl Iterator<Item = &'a Node> + use<'a> {
        self.graph.objects(node, link).filter(|target| self.is_live(target))
    }
}

impl<'a> Step<'a> {
    /// Inheritance in reverse: the `changed` teams, and all that may inherit from them. That is
    /// every team and user if the Organization changes, appears or disappears.
    pub fn descendants(&self, changed: impl IntoIterator<Item = &'a Node>) -> Descendants<'a> {
        let model = self.after;
        let graph = &model.graph;
        let mut teams = reachable(changed, |team| graph.subjects(&vocab::HAS_PARENT, team));
        let root = model.organization();
        let users =
            if root != self.before.organization() || root.is_some_and(|it| teams.contains(&it)) {
                teams.extend(model.all(Kind::Team));
                model.all(Kind::User).collect()
            } else {
                teams.iter().flat_map(|team| graph.subjects(&vocab::MEMBER_OF, team)).collect()
            };
        Descendants { teams, users }
    }
}

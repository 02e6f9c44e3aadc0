//! The paths by which rules reach a question, which the index does not keep.

use foldhash::HashMap;

use super::resource::ResolvedResource;
use crate::model::{Kind, Model, inherits_from_teams, reachable};
use crate::rdf::{Node, Triple, vocab};

/// An inheritance path to a live role or policy whose rules apply.
pub struct GrantPath<'a> {
    /// From the user or the resource, through teams, to the [holder](Self::holder).
    pub path: Vec<&'a Node>,
    /// The team that the rules come through.
    pub team: Option<&'a Node>,
}

impl<'a> GrantPath<'a> {
    /// The policy if there is one, and else the role.
    pub fn holder(&self) -> &'a Node {
        self.path[self.path.len() - 1]
    }

    pub fn rules(&self, model: &'a Model) -> impl Iterator<Item = &'a Node> + use<'a> {
        model.graph.objects(self.holder(), &vocab::HAS_RULE)
    }

    /// A path prefix that does not yet reach a holder.
    fn start(path: Vec<&'a Node>, team: Option<&'a Node>) -> Self {
        Self { path, team }
    }

    fn then(&self, next: &'a Node) -> Self {
        Self { path: self.path.iter().copied().chain([next]).collect(), ..*self }
    }

    fn add_roles(&self, model: &'a Model, grant_paths: &mut Vec<Self>) {
        for role in model.roles_given_to(self.holder()) {
            let grant_path = self.then(role);
            grant_path.add_policies(model.policies_of_role(role), grant_paths);
            grant_paths.push(grant_path);
        }
    }

    fn add_policies(&self, policies: impl Iterator<Item = &'a Node>, grant_paths: &mut Vec<Self>) {
        grant_paths.extend(policies.map(|policy| self.then(policy)));
    }
}

/// The triples that join the nodes of a path, which starts at the user, at the stored `resource`,
/// or at a team that owns it.
pub(super) fn links_of(model: &Model, path: &[&Node], resource: Option<&Node>) -> Vec<Triple> {
    let link = |(at, pair): (usize, &[&Node])| {
        let (from, to) = (pair[0], pair[1]);
        let may_be_owner = at == 0 && resource == Some(from);
        match (model.kind_of(from), model.kind_of(to)) {
            (_, Some(Kind::Rule)) => Triple::new(from, &vocab::HAS_RULE, to),
            (Some(Kind::Role), Some(Kind::Policy)) => {
                Triple::new(from, &vocab::INCLUDES_POLICY, to)
            }
            (Some(Kind::Team), Some(Kind::Policy)) => Triple::new(from, &vocab::HAS_POLICY, to),
            (Some(Kind::User), Some(Kind::Role)) => Triple::new(to, &vocab::ASSIGNED_TO_USER, from),
            (_, Some(Kind::Role)) => Triple::new(to, &vocab::ASSIGNED_TO_TEAM, from),
            _ if may_be_owner && !model.graph.contains(from, &vocab::MEMBER_OF, to) => {
                Triple::new(from, &vocab::HAS_OWNER, to)
            }
            (Some(Kind::User), _) => Triple::new(from, &vocab::MEMBER_OF, to),
            _ => Triple::new(from, &vocab::HAS_PARENT, to),
        }
    };
    path.windows(2).enumerate().map(link).collect()
}

/// The paths that apply whatever the resource. A deleted user has none.
pub(super) fn grant_paths_to<'a>(model: &'a Model, user: &'a Node) -> Vec<GrantPath<'a>> {
    let (stored, mut grant_paths) = (model.graph.describe(user), Vec::new());
    if stored.is(&vocab::DELETED) {
        return grant_paths;
    }
    GrantPath::start(vec![user], None).add_roles(model, &mut grant_paths);
    if inherits_from_teams(stored) {
        for (team, path) in paths_to_ancestors(model, Some(user), stored.objects(&vocab::MEMBER_OF))
        {
            let to_team = GrantPath::start(path, Some(team));
            to_team.add_roles(model, &mut grant_paths);
            to_team.add_policies(model.policies_of_team(team), &mut grant_paths);
        }
    }
    grant_paths
}

/// The user's paths, and those through the teams that own the resource.
pub(super) fn grant_paths_for<'a>(
    model: &'a Model,
    user: &'a Node,
    resolved: &'a ResolvedResource<'_>,
) -> Vec<GrantPath<'a>> {
    let mut grant_paths = grant_paths_to(model, user);
    let is_live_team =
        |node: &&Node| model.kind_of(node) == Some(Kind::Team) && model.is_live(node);
    let owners: Vec<&Node> = resolved.listed_owners().iter().filter(is_live_team).collect();
    if !owners.is_empty() {
        for (team, path) in paths_to_ancestors(model, resolved.stored, owners.into_iter()) {
            GrantPath::start(path, Some(team))
                .add_policies(model.policies_of_team(team), &mut grant_paths);
        }
    }
    grant_paths
}

/// Each live team at or above `teams`, with a shortest way to it from `start`.
pub(super) fn paths_to_ancestors<'a>(
    model: &'a Model,
    start: Option<&'a Node>,
    teams: impl Iterator<Item = &'a Node>,
) -> Vec<(&'a Node, Vec<&'a Node>)> {
    let live_by_name = |teams: &mut dyn Iterator<Item = &'a Node>| {
        let mut teams: Vec<&Node> = teams.filter(|team| model.is_live(team)).collect();
        teams.sort_by_cached_key(|team| model.name_of(team));
        teams
    };
    let direct = live_by_name(&mut { teams });
    let mut child_of: HashMap<&Node, Option<&Node>> = direct.iter().map(|t| (*t, None)).collect();
    let mut found = reachable(direct, |team| {
        let parents = live_by_name(&mut model.parents_of(team));
        for parent in &parents {
            child_of.entry(parent).or_insert(Some(team));
        }
        parents
    });
    found.extend(model.organization().filter(|team| !child_of.contains_key(team)));
    let way = |team: &'a Node| {
        let down = std::iter::successors(Some(team), |team| child_of.get(team).copied().flatten());
        let mut way: Vec<&Node> = down.chain(start).collect();
        way.reverse();
        (team, way)
    };
    found.into_iter().map(way).collect()
}

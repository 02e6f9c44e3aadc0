//! The stored facts that make a call in a condition true.

use super::grant_paths::{grant_paths_to, links_of, paths_to_ancestors};
use super::is_pii;
use super::resource::ResolvedResource;
use crate::condition::Function;
use crate::model::{Kind, Model};
use crate::rdf::{Node, Triple, vocab};

pub(super) struct ConditionFacts<'a> {
    pub model: &'a Model,
    pub user: &'a Node,
    pub resolved: &'a ResolvedResource<'a>,
    /// The team that the rule came through.
    pub via: Option<&'a Node>,
}

impl ConditionFacts<'_> {
    /// The facts behind a call that is known to be true. One that tests an absence has none.
    pub fn behind(&self, function: Function, names: &[Node]) -> Vec<Triple> {
        use Function::*;
        let model = self.model;
        let is_named = |kind: Kind, node: &Node| {
            let name = model.graph.describe(node).object(kind.name_property());
            model.kind_of(node) == Some(kind)
                && name.is_some_and(|name| names.contains(&model.compared_name(kind, name)))
        };
        let listed = |property: &Node| self.attributes(property, |value| names.contains(value));
        let all = |property: &Node| self.attributes(property, |_| true);
        match function {
            InAnyTeam => self.memberships(self.user, |team| is_named(Kind::Team, team)),
            HasAnyRole => {
                let paths = grant_paths_to(model, self.user);
                let to_role = paths.iter().filter(|it| is_named(Kind::Role, it.holder()));
                to_role.flat_map(|it| links_of(model, &it.path, None)).collect()
            }
            MatchTeam => self.owners_in_team(),
            IsOwner => self.links_to_user(&vocab::HAS_OWNER),
            IsTaskFiler => self.links_to_user(&vocab::CREATED_BY),
            IsTaskAssignee => self.links_to_user(&vocab::HAS_ASSIGNEE),
            IsReviewer | IsTaskReviewer => self.links_to_user(&vocab::HAS_REVIEWER),
            HasPiiTag => self.attributes(&vocab::HAS_TAG, |tag| is_pii(tag.value())),
            MatchAnyTag | MatchAllTags => listed(&vocab::HAS_TAG),
            MatchAnyCertification => listed(&vocab::CERTIFICATION),
            MatchAnyServiceTag => listed(&vocab::HAS_SERVICE_TAG),
            MatchAnyServiceName => listed(&vocab::SERVICE_NAME),
            MatchAnyServiceType => all(&vocab::SERVICE_TYPE),
            HasDomain => all(&vocab::BELONGS_TO_DOMAIN),
            IsAdminUser => all(&vocab::IS_ADMIN),
            IsBotUser => all(&vocab::IS_BOT),
            NoOwner | NoDomain => Vec::new(),
        }
    }

    fn attributes(&self, property: &Node, is_wanted: impl Fn(&Node) -> bool) -> Vec<Triple> {
        let Some(resource) = self.resolved.stored else { return Vec::new() };
        let values = self.resolved.read(property).into_iter().flatten();
        values.filter(|it| is_wanted(it)).map(|it| Triple::new(resource, property, it)).collect()
    }

    /// The links from a user or team up to each wanted team.
    fn memberships(&self, member: &Node, is_wanted: impl Fn(&Node) -> bool) -> Vec<Triple> {
        let stored = self.model.graph.describe(member);
        let direct = stored.objects(&vocab::MEMBER_OF).chain(stored.objects(&vocab::HAS_PARENT));
        let paths = paths_to_ancestors(self.model, Some(member), direct);
        let wanted = paths.iter().filter(|(team, _)| is_wanted(team));
        wanted.flat_map(|(_, path)| links_of(self.model, path, None)).collect()
    }

    /// The resource's links to the user or to a team of theirs, with the user's way to that team.
    fn links_to_user(&self, property: &Node) -> Vec<Triple> {
        let mut facts = Vec::new();
        for link in self.attributes(property, |_| true) {
            let way = self.memberships(self.user, |team| *team == link.object);
            if link.object == *self.user || !way.is_empty() {
                facts.extend(way.into_iter().chain([link]));
            }
        }
        facts
    }

    /// The resource's links to owners within the rule's team, with their ways to it and the user's.
    fn owners_in_team(&self) -> Vec<Triple> {
        let is_via = |team: &Node| self.via == Some(team);
        let mut facts = self.memberships(self.user, is_via);
        for link in self.attributes(&vocab::HAS_OWNER, |_| true) {
            let way = self.memberships(&link.object, is_via);
            if is_via(&link.object) || !way.is_empty() {
                facts.extend(way.into_iter().chain([link]));
            }
        }
        facts
    }
}

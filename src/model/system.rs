//! What a store always has: the roles and policies that it ships with, and its root team.

use std::sync::LazyLock;

use super::inheritance::ORGANIZATION;
use super::{Fault, Key, Kind, Model, Step};
use crate::rdf::{ChangeSet, Node, bundled, vocab};
use crate::util::names::{nearest, normalize};

/// The roles and policies of a new store, as blank nodes.
pub fn shipped() -> &'static Model {
    static SHIPPED: LazyLock<Model> = LazyLock::new(|| {
        Model::default().changed(&ChangeSet::adding(&bundled(vocab::SYSTEM_ROLES))).0
    });
    &SHIPPED
}

impl Model {
    /// Whether this role or policy has the name of one that a new store starts with.
    pub fn is_permanent(&self, node: &Node) -> bool {
        let entry = self.entry(node).filter(|(kind, _)| matches!(kind, Kind::Role | Kind::Policy));
        let key = entry.and_then(|(kind, entry)| Key::of(kind, entry));
        key.is_some_and(|key| shipped().by_key(&key).is_some() && self.by_key(&key) == Some(node))
    }

    pub fn is_system_role(&self, node: &Node) -> bool {
        self.graph.contains(node, &vocab::ROLE_TYPE, &vocab::SYSTEM_ROLE)
    }
}

/// The Organization's policies and roles reach everyone by its name alone, so renaming or deleting
/// it would lift their Denies. It may go with the last user and team.
pub fn lost_organization(step: &Step) -> Option<Fault> {
    let Step { before, after, .. } = *step;
    let team = before.organization().filter(|_| after.organization().is_none())?;
    after.all(Kind::User).chain(after.all(Kind::Team)).next()?;
    Some(Fault::new(team, "it is above every team and user, and cannot be deleted or renamed"))
}

/// The teams that look like the Organization, and so reach fewer users than their author thinks.
pub fn false_roots(step: &Step) -> Vec<Fault> {
    let model = step.after;
    let given = step.changes.added.iter().filter(|triple| {
        (triple.predicate == vocab::TEAM_TYPE && triple.object == vocab::ORGANIZATION_TYPE)
            || (triple.predicate == vocab::TEAM_NAME
                && nearest(triple.object.value(), [ORGANIZATION]).is_some())
    });
    let mut teams: Vec<&Node> = given.map(|triple| &triple.subject).collect();
    teams.dedup();
    let is_root = |team: &&Node| model.graph.objects(team, &vocab::HAS_PARENT).next().is_none();
    let is_misnamed = |team: &&Node| normalize(model.name_of(team)) != ORGANIZATION;
    let cause = format!(
        "only a team named exactly {ORGANIZATION:?} is above every team and user, so this one's \
         roles and policies reach only those linked to it"
    );
    teams.into_iter().filter(is_root).filter(is_misnamed).map(|it| Fault::new(it, &cause)).collect()
}

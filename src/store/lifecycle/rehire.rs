//! A rehired user starts without what `local` granted them before.

use super::Context;
use crate::model::LOCAL;
use crate::rdf::{Node, Triple, vocab};
use crate::store::restrictions::only_restricts;
use crate::store::sources::{Amendment, get_statement};

/// Removes `local`'s earlier roles, teams and `isAdmin`, but for those that the write lists again
/// and those that only restrict access.
pub fn remove_local_grants(context: &Context, user: &Node) -> Vec<Amendment> {
    if context.stated.scope.restated_source() == Some(LOCAL) {
        return Vec::new();
    }
    let model = context.model;
    let roles = (model.graph.subjects(&vocab::ASSIGNED_TO_USER, user))
        .filter(|role| !only_restricts(model, role))
        .map(|role| Triple::new(role, &vocab::ASSIGNED_TO_USER, user));
    let teams = (model.graph.objects(user, &vocab::MEMBER_OF))
        .filter(|team| !only_restricts(model, team))
        .map(|team| Triple::new(user, &vocab::MEMBER_OF, team));
    let flag = Triple::new(user, &vocab::IS_ADMIN, &Node::boolean(true));
    let is_earlier_grant = |Triple { subject, predicate, object }: &Triple| {
        let mut listed = context.stated.assertions.listed.get(subject).into_iter().flatten();
        get_statement(model, LOCAL, subject).contains(predicate, object)
            && !listed.any(|(p, o)| p == predicate && o == object)
    };
    let to_removal = |Triple { subject, predicate, object }| {
        Amendment::to_local(subject, move |pairs| {
            pairs.retain(|(p, o)| *p != predicate || *o != object)
        })
    };
    roles.chain(teams).chain([flag]).filter(is_earlier_grant).map(to_removal).collect()
}

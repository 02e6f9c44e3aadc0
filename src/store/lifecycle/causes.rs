//! The causes of deactivation that a write adds to a user, and those that it ends.

use super::{Context, UserChange};
use crate::model::placeholder::{describes, has_premises, is_identity, is_placeholder};
use crate::model::{ANY_SOURCE, Cause, Deactivation, GraphKind, Kind, LOCAL, Model, is_managed};
use crate::rdf::{Description, Node, vocab};
use crate::store::sources::{StatedChange, get_statement, kind_in};
use crate::store::write::Scope;

#[derive(Default)]
pub struct CauseUpdate {
    /// A source that had withdrawn the user describes them again.
    pub is_rehired: bool,
    /// An explicit restore ends every cause.
    pub is_restored: bool,
    /// `local` lists the user as active, and that does not end every cause.
    pub is_blocked: bool,
}

/// The sources whose statements the writer gives.
pub fn list_writers(stated: &StatedChange) -> Vec<&str> {
    match &stated.scope {
        Scope::Migration => Vec::new(),
        Scope::Edit | Scope::Revert | Scope::Replace => vec![LOCAL],
        Scope::Sync(source) | Scope::Drop(source) => vec![source],
        Scope::RevertSync | Scope::Dataset => (stated.graphs.keys())
            .filter_map(|name| match GraphKind::of(name) {
                GraphKind::Source(source) => Some(source),
                _ => None,
            })
            .collect(),
    }
}

/// `is_unknown` says that the user is undescribed, and so has no access without a recorded cause.
pub fn update_causes(
    context: &Context,
    user: &UserChange,
    is_unknown: bool,
    record: &mut Deactivation,
) -> CauseUpdate {
    let Context { model, stated, .. } = *context;
    let mut update = CauseUpdate::default();
    let ended = stated.assertions.ended_causes.get(user.node);
    if let Some(ended) = ended {
        record.causes.retain(|cause| !ended.contains(cause));
        update.is_restored = stated.scope == Scope::Edit && record.causes.is_empty();
    }
    let mut is_listed_by_local = false;
    for source in &context.writers {
        let listing = Listing::new(context, user, source);
        if listing.is_withdrawn && !stated.assertions.restored_references.contains(user.node) {
            record.had_only_name = has_only_name(listing.before);
            record.causes.insert(Cause::WithdrawnBy((*source).to_owned()));
            continue;
        }
        let is_suspended = listing.after.is(&vocab::DELETED);
        // An old dataset is no evidence that a user is active now.
        if listing.is_described && stated.scope != Scope::Dataset {
            let is_return = [source, ANY_SOURCE]
                .map(|it| record.causes.remove(&Cause::WithdrawnBy(it.to_owned())))
                .contains(&true);
            let keeps_grants = matches!(stated.scope, Scope::Revert | Scope::RevertSync)
                || stated.scope.restated_source() == Some(LOCAL)
                || (!listing.was_described && listing.before == listing.after);
            update.is_rehired |= is_return && !keeps_grants;
            if !is_suspended {
                record.causes.remove(&Cause::SuspendedBy((*source).to_owned()));
            }
            is_listed_by_local |= *source == LOCAL && !listing.was_described && !is_suspended;
        }
        // An export repeats the flag of a user who is deactivated for any cause.
        let is_repeated = is_placeholder(listing.after) || listing.before.is(&vocab::DELETED);
        let is_echo =
            *source == LOCAL && (is_unknown || (is_repeated && !record.causes.is_empty()));
        let is_stated_now =
            stated.scope.restated_source().is_some() || listing.before != listing.after;
        if is_suspended && stated.scope.is_whole() && is_stated_now && !is_echo {
            record.causes.insert(Cause::SuspendedBy((*source).to_owned()));
        }
    }
    record
        .causes
        .extend(stated.assertions.added_causes.get(user.node).into_iter().flatten().cloned());
    let was_deleted = user.before.is_some() && model.stated.describe(user.node).is(&vocab::DELETED);
    let is_deleted = user.after.is_some() && stated.describe(model, user.node).is(&vocab::DELETED);
    if is_deleted && !was_deleted && !is_unknown && record.causes.is_empty() {
        record.causes.insert(Cause::LockedOut);
    }
    update.is_restored &= record.causes.is_empty();
    update.is_blocked = !record.causes.is_empty()
        && (is_listed_by_local || (ended.is_some() && stated.scope == Scope::Edit));
    update
}

/// How one source lists a user, before and after the write.
struct Listing<'a> {
    before: &'a Description,
    after: &'a Description,
    was_described: bool,
    is_described: bool,
    is_withdrawn: bool,
}

impl<'a> Listing<'a> {
    fn new(context: &Context<'a>, user: &UserChange, source: &str) -> Self {
        let Context { model, stated, .. } = *context;
        let before = get_statement(model, source, user.node);
        let after = stated.get_statement(model, source, user.node);
        let (existed, exists) =
            (user.before.is_some_and(describes), user.after.is_some_and(describes));
        let is_entailed = exists && !describes_user(model, stated.describe(model, user.node));
        let was_described = existed
            && describes_user(model, before)
            && !is_assignment_only(model, source, user.node);
        let is_described = exists
            && (describes_user(model, after) || (is_entailed && (!existed || has_premises(after))));
        // `local` hands a user over to a source, and undoing a sync hands them back.
        let is_handover = exists && (source == LOCAL || stated.scope == Scope::RevertSync);
        let is_responsible = context.writers.len() == 1 || (source != LOCAL && before != after);
        let is_withdrawn = (was_described && !is_described && !is_handover)
            || (existed && !exists && is_responsible);
        Self { before, after, was_described, is_described, is_withdrawn }
    }
}

/// Whether `source` gave only a name and role assignments, of a user whom another one describes.
fn is_assignment_only(model: &Model, source: &str, user: &Node) -> bool {
    let mut roles = model.graph.subjects(&vocab::ASSIGNED_TO_USER, user);
    let mut others = model.graphs.sources().filter(|(name, _)| *name != source);
    has_only_name(get_statement(model, source, user))
        && roles
            .any(|role| get_statement(model, source, role).contains(&vocab::ASSIGNED_TO_USER, user))
        && others.any(|(_, graph)| {
            describes(graph.describe(user)) && !has_only_name(graph.describe(user))
        })
}

/// Whether a statement describes a user, in our vocabulary or by a subclass of `om:User` with facts
/// of its own.
fn describes_user(model: &Model, statement: &Description) -> bool {
    let is_user = kind_in(model, statement.pairs()) == Some(Kind::User);
    let has_subclass = || {
        let mut classes = statement.objects(&vocab::TYPE).filter(|class| **class != vocab::USER);
        classes.any(|class| model.classes.kinds_of_class(class).contains(&Kind::User))
    };
    is_user && (describes(statement) || (has_subclass() && has_premises(statement)))
}

/// Whether a user's description has nothing but a name.
pub fn has_only_name(statement: &Description) -> bool {
    describes(statement)
        && statement.pairs().iter().all(|pair @ (predicate, _)| {
            is_identity(Kind::User, pair)
                || is_managed(predicate)
                || [&vocab::FULLY_QUALIFIED_NAME, &vocab::DELETED, &vocab::SAME_AS]
                    .iter()
                    .any(|it| predicate == *it)
        })
}

//! What a write does to identities: who is deactivated or active again, who is rehired, and which
//! names pass to another entity.

mod causes;
mod names;
mod rehire;

use std::cell::LazyCell;

use foldhash::{HashMap, HashSet};

pub use self::causes::has_only_name;
use super::reasoning::Descriptions;
use super::sources::{Amendment, StatedChange, kind_in};
use super::write::{Diagnostics, Scope, set};
use crate::error::Problem;
use crate::model::placeholder::{self, is_nameless, is_placeholder};
use crate::model::{
    Cause, DEACTIVATIONS_GRAPH, Deactivation, IdentityKeys, KeyMatch, Kind, Model, find_records,
};
use crate::rdf::{ChangeSet, Description, Graph, Node, vocab};

/// What the lifecycle adds to a write.
#[derive(Default)]
pub struct Transitions {
    /// The change to the graph of deactivations.
    pub records: ChangeSet,
    pub amendments: Vec<Amendment>,
    /// The causes that stored users gain.
    pub added_causes: Vec<(Node, Cause)>,
}

/// The store before a write, and as the write would leave it without the lifecycle.
struct Context<'a> {
    model: &'a Model,
    stated: &'a StatedChange,
    in_force: Option<&'a Descriptions>,
    /// The sources whose statements the writer gives.
    writers: Vec<&'a str>,
}

/// One user's description on both sides of a write. It is None where the node is no user.
struct UserChange<'a> {
    node: &'a Node,
    before: Option<&'a Description>,
    after: Option<&'a Description>,
}

/// `in_force` is the reasoner's result: None if no axiom applies, and an error if it failed.
pub fn plan_transitions(
    model: &Model,
    stated: &StatedChange,
    in_force: Result<Option<&Descriptions>, ()>,
    diagnostics: &mut Diagnostics,
) -> Transitions {
    let writers = causes::list_writers(stated);
    let context = Context { model, stated, in_force: in_force.unwrap_or(None), writers };
    let assigned_users = LazyCell::new(|| context.list_assigned_users());
    let mut transitions = Transitions::default();
    let mut records: HashMap<Node, Deactivation> = HashMap::default();
    for node in context.list_candidates() {
        let Some(user) = context.get_user_change(node) else { continue };
        // If the reasoner failed, an entailed user would seem to be gone.
        if in_force.is_err()
            && model.is_entailed(node, &vocab::USER_NAME, &Node::text(model.name_of(node)))
        {
            continue;
        }
        // Nobody can be identified by an IRI alone, and among sources a mere mention grants nothing.
        let is_unknown = user.after.is_some_and(|after| {
            is_placeholder(after)
                && (is_nameless(node, Kind::User, after)
                    || context.is_alias_of_leaver(node, after)
                    || (stated.sources.has_sources()
                        && !context.has_unchanged_role(node)
                        && !assigned_users.contains(node)))
        });
        let stored = Deactivation::parse(context.deactivations().describe(node));
        let mut record = stored.clone();
        let mut departed_keys = Vec::new();
        for (subject, departed) in context.find_earlier_records(&user) {
            record.causes.extend(departed.causes);
            record.keys = record.keys.fill_from(&departed.keys);
            record.had_only_name |= departed.had_only_name;
            if context.get_user_change(&subject).is_none() {
                records.insert(subject, Deactivation::default());
                departed_keys.push(departed.keys);
            }
        }
        let update = causes::update_causes(&context, &user, is_unknown, &mut record);
        if update.is_rehired || stated.identity.matched_by_email.contains(node) {
            transitions.amendments.extend(rehire::remove_local_grants(&context, node));
        }
        transitions.amendments.extend(context.sync_flags(
            &user,
            &record,
            is_unknown,
            update.is_restored && (is_unknown || stored.is_withdrawal()),
        ));
        context.report(&user, &record, is_unknown, update.is_blocked, diagnostics);
        if record.causes.is_empty() && stored == Deactivation::default() && departed_keys.is_empty()
        {
            continue;
        }
        if user.before.is_some() {
            let added = record.causes.difference(&stored.causes);
            transitions.added_causes.extend(added.map(|cause| (node.clone(), cause.clone())));
        }
        record.keys = context.collect_record_keys(&user, &record.keys);
        record.keys = departed_keys.iter().fold(record.keys, IdentityKeys::with_names_of);
        // A new user's id is minted after this stage, and is no reason for another revision.
        let has_same_keys = record.keys.clone().without_minted_id() == stored.keys;
        if user.after.is_some() && record.causes == stored.causes && has_same_keys {
            record.keys = stored.keys;
        }
        if record.causes.is_empty() {
            // A restored leaver has lost the keys that the source stated. Without their digests, a
            // newcomer with the same name would be taken for them.
            let keeps_keys = user.after.is_some()
                && (update.is_restored || stored.causes.is_empty())
                && record.keys.has_stable_key_beyond(&context.get_keys(node));
            if !keeps_keys {
                let keys = record.keys.into_former_names();
                record = Deactivation { keys, ..Deactivation::default() };
            }
        }
        if user.after.is_none() {
            records.insert(record.departed_subject(), std::mem::take(&mut record));
        }
        records.insert(node.clone(), record);
    }
    transitions.amendments.extend(names::release_names(&context, &records));
    for (subject, record) in records {
        let stored = context.deactivations().describe(&subject);
        transitions.records.record(&subject, stored, &record.to_description());
    }
    transitions
}

impl<'a> Context<'a> {
    /// The descriptions that may differ from the stored ones.
    fn changed(&self) -> &'a Descriptions {
        self.in_force.unwrap_or(&self.stated.subjects)
    }

    fn describe(&self, node: &Node) -> &'a Description {
        self.changed().get(node).unwrap_or_else(|| self.model.graph.describe(node))
    }

    fn deactivations(&self) -> &'a Graph {
        self.stated.sources.get_or_empty(&DEACTIVATIONS_GRAPH)
    }

    fn list_candidates(&self) -> HashSet<&'a Node> {
        let Self { model, stated, .. } = *self;
        let mut nodes = HashSet::default();
        for (node, after) in self.changed() {
            let kinds = [kind_in(model, after.pairs()), model.kind_of(node)];
            if kinds.contains(&Some(Kind::User)) {
                nodes.insert(node);
            } else if kinds.contains(&Some(Kind::Role)) {
                let before = model.graph.describe(node);
                let links = before.without(after).chain(after.without(before));
                let assignments =
                    links.filter(|(property, _)| *property == vocab::ASSIGNED_TO_USER);
                nodes.extend(assignments.map(|(_, user)| user));
            }
        }
        nodes.extend(stated.assertions.added_causes.keys());
        nodes.extend(stated.assertions.ended_causes.keys());
        if stated.sources.has_sources() != model.graphs.has_sources() {
            nodes.extend(model.graph.links(&vocab::PLACEHOLDER).map(|(node, _)| node));
        }
        // A source may list a user as active again without any change to its statement.
        if stated.scope != Scope::Edit || stated.graphs.contains_key(&DEACTIVATIONS_GRAPH) {
            nodes.extend(self.deactivations().descriptions().map(|(node, _)| node));
        }
        nodes
    }

    fn get_user_change<'b>(&'b self, node: &'b Node) -> Option<UserChange<'b>> {
        let before = self.model.entry(node).filter(|it| it.0 == Kind::User).map(|it| it.1);
        let after = Some(self.describe(node))
            .filter(|it| kind_in(self.model, it.pairs()) == Some(Kind::User));
        before.or(after).map(|_| UserChange { node, before, after })
    }

    /// The users that the changed roles are assigned to.
    fn list_assigned_users(&self) -> HashSet<&'a Node> {
        self.changed().values().flat_map(|it| it.objects(&vocab::ASSIGNED_TO_USER)).collect()
    }

    fn has_unchanged_role(&self, user: &Node) -> bool {
        let mut roles = self.model.graph.subjects(&vocab::ASSIGNED_TO_USER, user);
        roles.any(|role| !self.changed().contains_key(role))
    }

    /// Whether the placeholder `node` has a former name of another user, who was withdrawn.
    fn is_alias_of_leaver(&self, node: &Node, placeholder: &Description) -> bool {
        let name = placeholder.text(&vocab::USER_NAME);
        !self.model.get_deactivation(node).is_withdrawal()
            && name.is_some_and(|it| self.model.is_former_name_of_leaver(it))
    }

    /// The keys of an entity after the write, with an id that the writer gave.
    fn get_keys(&self, node: &Node) -> IdentityKeys {
        let managed = self.stated.managed_values.get(node).into_iter().flatten();
        let pairs = self.describe(node).pairs().iter().chain(managed);
        IdentityKeys::from_pairs(node, pairs.map(|(predicate, object)| (predicate, object)))
    }

    /// The records of other nodes that this user turns out to be. One who already had an identity
    /// is matched by a stable key alone.
    fn find_earlier_records(&self, user: &UserChange) -> Vec<(Node, Deactivation)> {
        let Some(after) = user.after.filter(|_| !self.deactivations().is_empty()) else {
            return Vec::new();
        };
        if user.before == Some(after) {
            return Vec::new();
        }
        let is_new = user.before.is_none_or(is_placeholder);
        let found = find_records(self.deactivations(), &self.get_keys(user.node));
        let is_match = |(subject, _, result): &(Node, Deactivation, KeyMatch)| {
            let is_departed = self.get_user_change(subject).is_none();
            subject != user.node && (*result == KeyMatch::Same || (is_new && is_departed))
        };
        let found: Vec<_> = found.into_iter().filter(|it| is_match(it)).collect();
        // A stable key outranks the name, which an unrelated leaver may have had.
        let has_same_key = found.iter().any(|it| it.2 == KeyMatch::Same);
        let matches = found.into_iter().filter(|it| !has_same_key || it.2 == KeyMatch::Same);
        matches.map(|(subject, record, _)| (subject, record)).collect()
    }

    /// The user's current keys, with those that the write or an earlier one withdraws.
    fn collect_record_keys(&self, user: &UserChange, recorded: &IdentityKeys) -> IdentityKeys {
        let before = user.before.map(|it| IdentityKeys::from_description(user.node, it.pairs()));
        let after = user.after.filter(|it| !is_placeholder(it) || user.before.is_none());
        let keys = after.map(|_| self.get_keys(user.node)).unwrap_or_default();
        let withdrawn = user.before.filter(|_| user.after.is_none_or(is_placeholder));
        let former_names = withdrawn.into_iter().flat_map(|it| it.objects(&vocab::FORMER_NAME));
        (keys.fill_from(&before.unwrap_or_default()).fill_from(recorded))
            .with_former_names(former_names)
    }

    /// The amendments that make `deleted` and `placeholder` agree with the user's record.
    fn sync_flags(
        &self,
        user: &UserChange,
        record: &Deactivation,
        is_unknown: bool,
        is_restored: bool,
    ) -> Vec<Amendment> {
        let (node, mut amendments) = (user.node, Vec::new());
        let Some(after) = user.after else { return amendments };
        let becomes_described =
            is_restored && is_placeholder(after) && !is_nameless(node, Kind::User, after);
        if becomes_described {
            let identity = placeholder::build_reference(Kind::User, after.pairs());
            amendments.push(Amendment::to_local(node.clone(), move |pairs| {
                pairs.retain(|pair| !placeholder::is_identity(Kind::User, pair));
                pairs.extend_from_slice(&identity);
                placeholder::unmark(pairs);
            }));
        }
        if !record.causes.is_empty() || (is_unknown && !becomes_described) {
            // Another amendment may merge the user's statements again, which drops the flag.
            let is_entailed = after.is(&vocab::DELETED)
                && !self.stated.describe(self.model, node).is(&vocab::DELETED);
            if !is_entailed && (!after.is(&vocab::DELETED) || self.changed().contains_key(node)) {
                amendments.push(Amendment::to_data(node.clone(), |pairs| {
                    set(pairs, &vocab::DELETED, Some(Node::boolean(true)));
                }));
            }
        } else if self.stated.describe(self.model, node).is(&vocab::DELETED) {
            amendments
                .push(Amendment::to_local(node.clone(), |pairs| set(pairs, &vocab::DELETED, None)));
        }
        amendments
    }

    fn report(
        &self,
        user: &UserChange,
        record: &Deactivation,
        is_unknown: bool,
        is_blocked: bool,
        diagnostics: &mut Diagnostics,
    ) {
        let Some(after) = user.after else { return };
        let about = |cause: String| {
            let name = after.text(&vocab::USER_NAME).unwrap_or(user.node.value());
            Problem::new(cause).about(format!("user {name:?}"))
        };
        let was_deleted = user.before.is_some_and(|it| it.is(&vocab::DELETED));
        if is_blocked {
            diagnostics.warnings.push(about(format!(
                "the user was {}, and stays deactivated until restored",
                record.format_causes()
            )));
        } else if is_unknown && record.causes.is_empty() && self.stated.sources.has_sources() {
            let cause = "no source describes it, so the user counts as deleted".to_owned();
            diagnostics.warnings.extend((!was_deleted).then(|| about(cause)));
        }
    }
}

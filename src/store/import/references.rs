//! Entities that an import only refers to, and what else it asserts about an entity's state.

use foldhash::HashSet;

use super::identity::Identities;
use crate::formats::read::{Record, Statements};
use crate::model::placeholder::{self, describes, is_placeholder};
use crate::model::{Deactivation, IdentityKeys, Kind, LOCAL, Model, find_records};
use crate::rdf::{Node, vocab};
use crate::store::SourceChange;
use crate::store::lifecycle::has_only_name;
use crate::store::restrictions::restricts;
use crate::store::sources::get_statement;

/// The indexes of the records that give a name and assignments, and nothing else: a user's roles, a
/// role's holders or a team's members. RDF has no other way to refer to an entity by its name.
pub fn find_assignment_records(statements: &Statements) -> HashSet<usize> {
    let facts = statements.records.iter().flat_map(|record| &record.facts);
    let links: HashSet<(&Node, &Node)> = facts
        .filter(|fact| ASSIGNMENT_KINDS.iter().any(|it| is_assignment(*it, &fact.predicate)))
        .map(|fact| (&fact.predicate, &fact.object))
        .collect();
    let has_only_assignments = |record: &Record| {
        let Some(kind) = record.kind.filter(|kind| ASSIGNMENT_KINDS.contains(kind)) else {
            return false;
        };
        let properties = || {
            let facts = record.facts.iter();
            facts
                .filter(|it| it.predicate != vocab::TYPE || it.object != *kind.class())
                .map(|fact| &fact.predicate)
                .chain(record.stated.iter().map(|field| field.property))
        };
        let is_allowed = |property: &Node| {
            is_assignment(kind, property)
                || property == kind.name_property()
                || *property == vocab::FULLY_QUALIFIED_NAME
        };
        let is_linked = |property: &Node| {
            is_assignment(kind, property) && links.contains(&(property, &record.node))
        };
        record.reference.is_none()
            && record.name().is_some()
            && properties().all(is_allowed)
            && (properties().any(|property| is_assignment(kind, property))
                || is_linked(&vocab::ASSIGNED_TO_USER)
                || is_linked(&vocab::ASSIGNED_TO_TEAM)
                || is_linked(&vocab::MEMBER_OF))
    };
    (0..statements.records.len())
        .filter(|index| has_only_assignments(&statements.records[*index]))
        .collect()
}

const ASSIGNMENT_KINDS: [Kind; 3] = [Kind::User, Kind::Role, Kind::Team];

/// Whether `property` is a link that a reference to an entity of `kind` may have.
fn is_assignment(kind: Kind, property: &Node) -> bool {
    match kind {
        Kind::User => *property == vocab::ASSIGNED_TO_USER,
        Kind::Role => *property == vocab::ASSIGNED_TO_USER || *property == vocab::ASSIGNED_TO_TEAM,
        Kind::Team => *property == vocab::MEMBER_OF,
        _ => false,
    }
}

pub fn record_assertions(
    model: &Model,
    statements: &Statements,
    identities: &Identities,
    change: &mut SourceChange,
) {
    let mut described: HashSet<&Node> = HashSet::default();
    for (index, (record, node)) in statements.records.iter().zip(&identities.nodes).enumerate() {
        let is_set = |flag: &Node| record.reference.is_none() && record.text(flag) == Some("true");
        if is_set(&vocab::PLACEHOLDER) {
            change.identity.declared_placeholders.insert(node.clone());
        }
        // An export repeats the flag of a user who is deactivated for any cause.
        let is_export = record.text(&vocab::UPDATED_AT).is_some();
        let is_user = record.kind == Some(Kind::User);
        if is_user && is_set(&vocab::DELETED) && !is_export && !change.scope.is_whole() {
            change.lock_out(node);
            // As by REST or SPARQL, a lock-out does not describe a user who is only referred to.
            if is_placeholder(model.graph.describe(node)) && has_only_name_and_flag(record) {
                placeholder::mark(change.edit(model, node));
            }
        }
        if record.reference.is_none()
            && record.name().is_some()
            && !identities.assignment_records.contains(&index)
        {
            described.insert(node);
        }
    }
    for index in &identities.assignment_records {
        let node = &identities.nodes[*index];
        let is_reference = match statements.records[*index].kind {
            _ if described.contains(node) => false,
            Some(Kind::User) => is_user_reference(model, change, node),
            _ => is_role_or_team_reference(model, change, node),
        };
        if is_reference {
            placeholder::mark(change.edit(model, node));
        }
    }
}

fn has_only_name_and_flag(record: &Record) -> bool {
    let allowed = [&*vocab::TYPE, &vocab::USER_NAME, &vocab::DELETED];
    record.facts.iter().all(|fact| allowed.contains(&&fact.predicate))
}

/// Whether a name with assignments only refers to the stored role or team `node`. As a description
/// it would outlast the real one, whose withdrawal would then lose a Deny without a refusal.
fn is_role_or_team_reference(model: &Model, change: &SourceChange, node: &Node) -> bool {
    if !change.scope.is_whole() || model.entry(node).is_none() || model.is_permanent(node) {
        return false;
    }
    let source = change.scope.restated_source().unwrap_or(LOCAL);
    let mut others = model.graphs.sources().filter(|(name, _)| *name != source);
    let earlier = get_statement(model, source, node);
    let has_rules = |it: &Node| earlier.object(it).is_some();
    others.any(|(_, graph)| describes(graph.describe(node)))
        || ((has_rules(&vocab::HAS_RULE) || has_rules(&vocab::INCLUDES_POLICY))
            && restricts(model, node))
}

/// Whether a name with role assignments only refers to `user`. It describes a user whom the writer
/// never gave more than a name, since the two cannot be told apart in RDF.
fn is_user_reference(model: &Model, change: &SourceChange, user: &Node) -> bool {
    let (source, stored) =
        (change.scope.restated_source().unwrap_or(LOCAL), model.graph.describe(user));
    if !change.scope.is_whole() && describes(stored) {
        return false;
    }
    let mut records = vec![model.get_deactivation(user)];
    if stored.is_empty() && !model.deactivations().is_empty() {
        let keys = IdentityKeys::from_description(user, change.pairs(model, user));
        records.extend(find_records(model.deactivations(), &keys).into_iter().map(|it| it.1));
    }
    let earlier = get_statement(model, source, user);
    if records.iter().any(Deactivation::is_withdrawal) {
        !records.iter().any(|record| record.is_ended_by_name(source))
    } else if describes(earlier) {
        !has_only_name(earlier)
    } else {
        let mut names = change.pairs(model, user).iter().filter(|it| it.0 == vocab::USER_NAME);
        source != LOCAL
            || (is_placeholder(stored) && model.graphs.has_sources())
            || names.any(|(_, name)| model.is_former_name_of_leaver(name.value()))
    }
}

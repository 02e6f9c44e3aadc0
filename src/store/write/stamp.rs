//! Turns a derived change into a change set, filling in what the store manages: ids, former names
//! and versions.

use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use super::former_names::{TakenNames, carry_former_names};
use super::{DraftPairs, IdentityChanges, Scope, set, value};
use crate::model::{
    Classes, Kind, Model, is_managed, mint_id, ontology, tenths, timestamp_node, version_node,
};
use crate::rdf::{ChangeSet, Description, Node, vocab};
use crate::store::derive::DerivedChange;

/// Also returns the parts of `change` that validation reads.
pub fn stamp_changes(
    model: &Model,
    change: DerivedChange,
    stamp: &Stamp,
) -> (ChangeSet, Scope, IdentityChanges) {
    let DerivedChange { scope, mut subjects, mut graphs, identity, entailment } = change;
    drop_unlinked_rules(model, &mut subjects);
    let classes = classes_after(model, &subjects);
    let kind_of = |pairs: &DraftPairs| {
        let types = pairs.iter().filter(|(predicate, _)| *predicate == vocab::TYPE);
        types.flat_map(|(_, class)| classes.kinds_of_class(class)).copied().next()
    };
    let mut taken_names = TakenNames::default();
    for (node, pairs) in &subjects {
        if let Some(kind) = kind_of(pairs).filter(|kind| kind.is_entity()) {
            taken_names.record(model, node, kind, pairs);
        }
    }
    for holder in taken_names.find_former_holders(model) {
        let stored = || model.graph.describe(holder).pairs().to_vec();
        subjects.entry(holder.clone()).or_insert_with(stored);
    }
    graphs.retain(|_, changes| !changes.is_empty());
    let mut changes = ChangeSet { graphs, ..ChangeSet::default() };
    let mut revised: HashMap<Node, DraftPairs> = HashMap::default();
    let mut neighbours: Vec<Node> = Vec::new();
    // Deleted or recreated entities, whose version is not bumped when a neighbour changes.
    let mut replaced: HashSet<Node> = HashSet::default();
    for (node, mut pairs) in subjects {
        let (before, kind) = (model.graph.describe(&node), kind_of(&pairs));
        let entity = kind.filter(|kind| kind.is_entity());
        let is_stored = model.entry(&node).is_some() && !identity.fresh.contains(&node);
        if let Some(kind) = entity {
            complete(kind, &mut pairs);
            if is_stored {
                pairs.retain(|(predicate, _)| !is_managed(predicate));
                pairs.extend(before.pairs().iter().filter(|(p, _)| is_managed(p)).cloned());
            } else {
                stamp.first(&mut pairs);
            }
            if model.kind_of(&node) == Some(kind) {
                carry_former_names(model, &node, kind, &mut pairs);
            }
            taken_names.remove_taken(&node, kind, &mut pairs);
        }
        let after = Description::new(pairs);
        if after == *before {
            continue;
        }
        let differing = after.without(before).chain(before.without(&after));
        let ends = differing.filter(|(predicate, _)| shows_on_both_ends(predicate));
        neighbours.extend(ends.map(|(_, other)| other.clone()));
        if kind == Some(Kind::Rule) {
            neighbours.extend(model.graph.subjects(&vocab::HAS_RULE, &node).cloned());
        }
        if entity.is_some() && is_stored {
            revised.insert(node, after.pairs().to_vec());
        } else {
            changes.record(&node, before, &after);
            if !before.is_empty() {
                replaced.insert(node);
            }
        }
    }
    for node in neighbours.into_iter().filter(|node| !replaced.contains(node)) {
        if let Some((_, stored)) = model.entry(&node).filter(|(kind, _)| kind.is_entity()) {
            revised.entry(node).or_insert_with(|| stored.pairs().to_vec());
        }
    }
    for (node, mut pairs) in revised {
        stamp.next(&mut pairs);
        changes.record(&node, model.graph.describe(&node), &Description::new(pairs));
    }
    if let Some(entailment) = entailment {
        entailment.record(model, &mut changes);
    }
    (changes, scope, identity)
}

/// The author and the time of a write.
pub struct Stamp {
    first_version: Node,
    time: Node,
    author: Node,
}

impl Stamp {
    pub fn new(author: &str, timestamp: i64) -> Self {
        let (time, author) = (timestamp_node(timestamp), Node::text(author));
        Self { first_version: version_node(1), time, author }
    }

    /// Gives a new entity whichever managed values it did not come with.
    fn first(&self, pairs: &mut DraftPairs) {
        let mut default = |predicate: &Node, make: &dyn Fn() -> Node| {
            if value(pairs, predicate).is_none() {
                pairs.push((predicate.clone(), make()));
            }
        };
        default(&vocab::ID, &|| Node::text(mint_id()));
        default(&vocab::VERSION, &|| self.first_version.clone());
        default(&vocab::UPDATED_AT, &|| self.time.clone());
        default(&vocab::UPDATED_BY, &|| self.author.clone());
    }

    fn next(&self, pairs: &mut DraftPairs) {
        let version = value(pairs, &vocab::VERSION).and_then(|version| tenths(version.value()));
        set(pairs, &vocab::VERSION, Some(version_node(version.unwrap_or(0) + 1)));
        set(pairs, &vocab::UPDATED_AT, Some(self.time.clone()));
        set(pairs, &vocab::UPDATED_BY, Some(self.author.clone()));
        self.first(pairs);
    }
}

/// Fills in what follows from an entity's other values.
pub fn complete(kind: Kind, pairs: &mut DraftPairs) {
    if kind != Kind::Asset
        && let Some(name) = value(pairs, kind.name_property()).cloned()
    {
        set(pairs, &vocab::FULLY_QUALIFIED_NAME, Some(name));
    }
    if kind == Kind::Role && value(pairs, &vocab::ROLE_TYPE).is_none() {
        set(pairs, &vocab::ROLE_TYPE, Some(vocab::CUSTOM_ROLE.clone()));
    }
}

/// Links that either end can edit. A change to one makes a new version of both.
pub fn shows_on_both_ends(predicate: &Node) -> bool {
    [&vocab::ASSIGNED_TO_USER, &vocab::ASSIGNED_TO_TEAM, &vocab::MEMBER_OF, &vocab::HAS_PARENT]
        .iter()
        .any(|link| predicate == *link)
}

/// A rule lives only as part of a role or policy, so it goes with its last link.
pub fn drop_unlinked_rules(model: &Model, subjects: &mut HashMap<Node, DraftPairs>) {
    let drafted = subjects.values().flatten();
    let linked: HashSet<&Node> =
        drafted.filter(|(predicate, _)| *predicate == vocab::HAS_RULE).map(|(_, o)| o).collect();
    let has_other_holder = |rule: &Node| {
        let mut holders = model.graph.subjects(&vocab::HAS_RULE, rule);
        holders.any(|holder| !subjects.contains_key(holder))
    };
    let held = subjects.keys().flat_map(|node| model.stated.objects(node, &vocab::HAS_RULE));
    let unlinked: Vec<&Node> =
        held.filter(|rule| !linked.contains(rule) && !has_other_holder(rule)).collect();
    unlinked.into_iter().for_each(|rule| drop(subjects.insert(rule.clone(), Vec::new())));
}

fn classes_after(model: &Model, subjects: &HashMap<Node, DraftPairs>) -> Arc<Classes> {
    let is_subclass = |pair: &&(Node, Node)| pair.0 == vocab::SUB_CLASS_OF;
    let drafted: Vec<(&Node, &Node)> = (subjects.iter())
        .flat_map(|(class, pairs)| {
            pairs.iter().filter(is_subclass).map(move |pair| (class, &pair.1))
        })
        .collect();
    let stored = || model.graph.links(&vocab::SUB_CLASS_OF);
    let is_drafted = |class: &Node| subjects.contains_key(class);
    if drafted.is_empty() && !stored().any(|(class, _)| is_drafted(class)) {
        return model.classes.clone();
    }
    let kept = stored().filter(|(class, _)| !is_drafted(class));
    Arc::new(Classes::from_links(ontology().links(&vocab::SUB_CLASS_OF).chain(kept).chain(drafted)))
}

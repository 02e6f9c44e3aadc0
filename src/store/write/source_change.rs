//! The input of the write path: what a writer states, with its identities resolved.

use std::collections::BTreeMap;

use foldhash::{HashMap, HashSet};

use super::Diagnostics;
use crate::model::{Cause, LOCAL, Model};
use crate::rdf::{ChangeSet, Node, Triple};

pub type DraftPairs = Vec<(Node, Node)>;

/// Whose statement a change is, and how much of that statement it gives.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum Scope {
    /// `local` changes some subjects of the data.
    #[default]
    Edit,
    /// An edit that undoes an earlier one.
    Revert,
    /// The edit that brings a store to the current format.
    Migration,
    /// The subjects are all the data of a store that has no sources.
    Replace,
    /// The subjects are all that this source states.
    Sync(String),
    /// This source states nothing any more.
    Drop(String),
    /// `graphs` undoes a sync or a drop, and the data follows.
    RevertSync,
    /// The subjects and the sources' graphs come from an exported dataset, and must agree.
    Dataset,
}

impl Scope {
    /// Whether what the change leaves out is withdrawn.
    pub fn is_whole(&self) -> bool {
        !matches!(self, Self::Edit | Self::Revert | Self::Migration)
    }

    /// Whether a writer's omission, and not an explicit removal or undo, withdraws facts.
    pub fn removes_by_omission(&self) -> bool {
        self.is_whole() && *self != Self::RevertSync
    }

    /// The source whose whole statement the documents are.
    pub fn restated_source(&self) -> Option<&str> {
        match self {
            Self::Replace => Some(LOCAL),
            Self::Sync(source) => Some(source),
            _ => None,
        }
    }
}

/// The new description of each subject that a writer touches.
#[derive(Default)]
pub struct SourceChange {
    pub(in crate::store) scope: Scope,
    pub(in crate::store) subjects: HashMap<Node, DraftPairs>,
    /// The changes to named graphs.
    pub(in crate::store) graphs: BTreeMap<Node, ChangeSet>,
    pub(in crate::store) identity: IdentityChanges,
    pub(in crate::store) assertions: Assertions,
    pub(in crate::store) diagnostics: Diagnostics,
}

/// What resolving identities found, beyond the node of each subject.
#[derive(Default)]
pub struct IdentityChanges {
    /// Stored entities that keep a given id and version, as new ones do.
    pub fresh: HashSet<Node>,
    /// Placeholders, each with the entity that a source shows it to be.
    pub successors: Vec<(Node, Node)>,
    /// Users with a new name, whom only their email matched.
    pub matched_by_email: HashSet<Node>,
    /// Roles whose names another system or an earlier revision gave, which are not validated.
    pub named_elsewhere: HashSet<Node>,
    /// Entities that the writer marks as placeholders, as an export does.
    pub declared_placeholders: HashSet<Node>,
}

/// What a writer says that the difference from the stored data does not show.
#[derive(Default)]
pub struct Assertions {
    /// What an import lists, whether or not it holds already.
    pub listed: HashMap<Node, DraftPairs>,
    /// Entailed facts that `local` states from now on.
    pub stated: HashMap<Node, DraftPairs>,
    /// Triples of any vocabulary that the writer deletes, and that must not be entailed afterwards.
    pub retracted: Vec<Triple>,
    /// The causes of deactivation that each user gains.
    pub added_causes: HashMap<Node, Vec<Cause>>,
    /// The causes of deactivation that an explicit restore ends.
    pub ended_causes: HashMap<Node, Vec<Cause>>,
    /// The users whom a revert returns to being active references, which is no withdrawal.
    pub restored_references: HashSet<Node>,
}

impl SourceChange {
    pub fn new(scope: Scope) -> Self {
        Self { scope, ..Self::default() }
    }

    /// The description of `node` to change, which starts as the stored one.
    pub fn edit(&mut self, model: &Model, node: &Node) -> &mut DraftPairs {
        let is_empty = self.starts_empty();
        let stored =
            || if is_empty { Vec::new() } else { model.graph.describe(node).pairs().to_vec() };
        self.subjects.entry(node.clone()).or_insert_with(stored)
    }

    /// The description of `node` as drafted so far.
    pub fn pairs<'a>(&'a self, model: &'a Model, node: &Node) -> &'a [(Node, Node)] {
        match self.subjects.get(node) {
            Some(pairs) => pairs,
            None if self.starts_empty() => &[],
            None => model.graph.describe(node).pairs(),
        }
    }

    /// A source's statement starts from nothing, and not from what is stored.
    fn starts_empty(&self) -> bool {
        matches!(self.scope, Scope::Sync(_))
    }

    pub fn add(&mut self, model: &Model, subject: &Node, predicate: &Node, object: &Node) {
        self.edit(model, subject).push((predicate.clone(), object.clone()));
    }

    pub fn remove(&mut self, model: &Model, subject: &Node, predicate: &Node, object: &Node) {
        self.edit(model, subject).retain(|(p, o)| p != predicate || o != object);
    }

    pub fn clear(&mut self, node: &Node) {
        self.subjects.insert(node.clone(), Vec::new());
    }

    /// Turns descriptions of what is stated into ones of what is in force, as an edit's are.
    pub fn add_entailed(&mut self, model: &Model) {
        for (node, pairs) in &mut self.subjects {
            let entailed = model.reasoning.in_force.describe(node);
            let stated = pairs.iter().filter(|(p, o)| entailed.contains(p, o));
            self.assertions.stated.entry(node.clone()).or_default().extend(stated.cloned());
            pairs.extend_from_slice(entailed.pairs());
        }
    }

    /// Records a lock-out, also of a user who is already deactivated for another cause.
    pub fn lock_out(&mut self, user: &Node) {
        self.assertions.added_causes.entry(user.clone()).or_default().push(Cause::LockedOut);
    }

    /// Ends every cause of a user's deactivation.
    pub fn restore_user(&mut self, model: &Model, user: &Node) {
        let causes = model.get_deactivation(user).causes;
        self.assertions.ended_causes.insert(user.clone(), causes.into_iter().collect());
    }
}

pub fn value<'a>(pairs: &'a [(Node, Node)], predicate: &Node) -> Option<&'a Node> {
    pairs.iter().find(|(p, _)| p == predicate).map(|(_, object)| object)
}

/// Gives `predicate` this one value, or none.
pub fn set(pairs: &mut DraftPairs, predicate: &Node, object: Option<Node>) {
    pairs.retain(|(p, _)| p != predicate);
    pairs.extend(object.map(|object| (predicate.clone(), object)));
}

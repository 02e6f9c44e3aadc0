//! An entity's earlier versions, made by undoing only the revisions that changed it. Each
//! version's `updatedAt` is the timestamp of its revision, which a binary search then finds.

use std::collections::VecDeque;
use std::rc::Rc;

use foldhash::HashMap;
use serde_json::Value;

use super::view::CHANGE_DESCRIPTION;
use super::{Entity, Object, change_description};
use crate::error::{Error, GoneError, Result};
use crate::model::{Kind, Model, tenths};
use crate::rdf::{ChangeSet, Description, Node, Triple, vocab};
use crate::store::write::shows_on_both_ends;
use crate::store::{Snapshot, Store};

/// Revisions that touch this many nodes are cached, as a list's next item may need them.
const MIN_CACHED_NODES: usize = 100;
const MAX_CACHED_REVISIONS: usize = 4;

/// One revision's changes, by the node that they show on.
type ChangesByNode = HashMap<Node, ChangeSet>;

/// Reads the history up to one snapshot. It serves one request.
pub struct History<'a> {
    store: &'a Store,
    snapshot: &'a Snapshot,
    large: VecDeque<(u64, Rc<ChangesByNode>)>,
}

/// A partly rewound model, valid only for one version of one entity.
struct Version {
    model: Model,
    /// The last revision in which this version may have been made.
    latest: u64,
}

impl Version {
    fn of(&self, entity: &Entity) -> Entity<'_> {
        Entity { model: &self.model, kind: entity.kind, node: entity.node.clone() }
    }
}

impl<'a> History<'a> {
    pub fn new(store: &'a Store, snapshot: &'a Snapshot) -> Self {
        Self { store, snapshot, large: VecDeque::new() }
    }

    /// The change that made the entity's current version, or `None` for its oldest stored version.
    pub fn change_description(&mut self, entity: &Entity) -> Result<Option<Value>> {
        let previous = self.previous(entity, &self.present())?;
        Ok(previous.map(|previous| {
            let before = previous.of(entity).versioned_json();
            change_description::between(entity.kind, &before, &entity.versioned_json())
        }))
    }

    /// Up to `limit` versions, newest first, that are at most `highest` tenths.
    pub fn versions(&mut self, entity: &Entity, highest: u64, limit: usize) -> Result<Vec<Object>> {
        let (mut found, mut next) = (Vec::new(), Some(self.present()));
        while let Some(version) = next.filter(|_| found.len() < limit) {
            next = self.previous(entity, &version)?;
            if tenths(version.of(entity).version()) > Some(highest) {
                continue;
            }
            let mut object = version.of(entity).versioned_json();
            if let Some(previous) = &next {
                let before = previous.of(entity).versioned_json();
                let changes = change_description::between(entity.kind, &before, &object);
                object.insert(CHANGE_DESCRIPTION.to_owned(), changes);
            }
            found.push(object);
        }
        if found.is_empty() && limit > 0 && highest > 0 {
            let oldest = self.store.0.ledger.status()?.oldest;
            if oldest > 0 {
                let entity = entity.model.label(&entity.node);
                return Err(GoneError::EntityVersions { entity, oldest }.into());
            }
        }
        Ok(found)
    }

    fn present(&self) -> Version {
        Version { model: self.snapshot.model.clone(), latest: self.snapshot.revision }
    }

    fn previous(&mut self, entity: &Entity, version: &Version) -> Result<Option<Version>> {
        let (node, model) = (&entity.node, &version.model);
        let Some((number, changes)) = self.revision_of(&version.of(entity), version.latest)? else {
            return Ok(None);
        };
        let own = &changes[node];
        let removes =
            |p: &Node| own.removed.iter().any(|t| t.subject == *node && t.predicate == *p);
        if !removes(&vocab::VERSION) || removes(&vocab::ID) {
            return Ok(None);
        }
        let mut undo = own.clone().inverse();
        let rules = model.graph.objects(node, &vocab::HAS_RULE);
        for rule in rules.filter_map(|rule| changes.get(rule)) {
            undo.added.extend_from_slice(&rule.removed);
            undo.removed.extend_from_slice(&rule.added);
        }
        let mut model = model.changed(&undo).0;
        // A former link's target may have been deleted since, and a shared rule may have been
        // edited through another holder.
        for link in own.removed.iter().filter(|triple| !triple.object.is_literal()) {
            let other = if link.subject == *node { &link.object } else { &link.subject };
            let is_field = entity
                .kind
                .fields()
                .iter()
                .any(|field| *field.property == link.predicate && !field.targets().is_empty());
            if is_field && model.kind_of(other).is_none_or(|kind| kind == Kind::Rule) {
                let mut undo = ChangeSet::default();
                let then = self.description_before(other, number)?;
                undo.record(other, model.graph.describe(other), &then);
                model = model.changed(&undo).0;
            }
        }
        Ok(Some(Version { model, latest: number.saturating_sub(1) }))
    }

    /// The revision that made this version from an earlier one, if the ledger may have it.
    fn revision_of(
        &mut self,
        entity: &Entity,
        latest: u64,
    ) -> Result<Option<(u64, Rc<ChangesByNode>)>> {
        let stored = entity.description();
        let time = stored.text(&vocab::UPDATED_AT).and_then(|time| time.parse::<i64>().ok());
        let version = stored.object(&vocab::VERSION).filter(|v| tenths(v.value()) > Some(1));
        let Some((time, version)) = time.zip(version) else { return Ok(None) };
        let ledger = &self.store.0.ledger;
        let time_of = |number| ledger.revision(number).map(|r| r.map(|r| r.timestamp));
        let (mut end, mut high) = (0, latest + 1);
        while end < high {
            // The latest first: it is the one in the answer to a write, and each try is a query.
            let middle = if high > latest { latest } else { end.midpoint(high) };
            if time_of(middle)? <= Some(time) { end = middle + 1 } else { high = middle }
        }
        let stamp = Triple::new(&entity.node, &vocab::VERSION, version);
        // Several revisions can share a millisecond.
        for number in (0..end).rev() {
            if time_of(number)? != Some(time) {
                break;
            }
            let changes = match self.changes(number) {
                Err(Error::Gone(_)) => break,
                changes => changes?,
            };
            if changes.get(&entity.node).is_some_and(|own| own.added.contains(&stamp)) {
                return Ok(Some((number, changes)));
            }
        }
        Ok(None)
    }

    /// A node's description before revision `first`. Scans forward until the node is removed, most
    /// often in `first` itself.
    fn description_before(&mut self, node: &Node, first: u64) -> Result<Description> {
        let mut was_there: HashMap<(Node, Node), bool> = HashMap::default();
        let mut rest = self.snapshot.model.graph.describe(node).pairs();
        for number in first..=self.snapshot.revision {
            let changes = self.changes(number)?;
            let Some(own) = changes.get(node) else { continue };
            for (triples, is_removed) in [(&own.removed, true), (&own.added, false)] {
                for triple in triples.iter().filter(|triple| triple.subject == *node) {
                    let pair = (triple.predicate.clone(), triple.object.clone());
                    was_there.entry(pair).or_insert(is_removed);
                }
            }
            if own.added.is_empty() && own.removed.iter().any(|t| t.predicate == vocab::TYPE) {
                rest = &[];
                break;
            }
        }
        for pair in rest {
            was_there.entry(pair.clone()).or_insert(true);
        }
        Ok(Description::new(was_there.into_iter().filter(|(_, was)| *was).map(|p| p.0).collect()))
    }

    fn changes(&mut self, number: u64) -> Result<Rc<ChangesByNode>> {
        if let Some((_, known)) = self.large.iter().find(|(known, _)| *known == number) {
            return Ok(Rc::clone(known));
        }
        let mut changes = ChangesByNode::default();
        let ChangeSet { added, removed, .. } = self.store.changes_of(number)?;
        for (triples, is_added) in [(added, true), (removed, false)] {
            for triple in triples {
                let other = shows_on_both_ends(&triple.predicate).then_some(&triple.object);
                for node in other.into_iter().chain([&triple.subject]) {
                    let own = changes.entry(node.clone()).or_default();
                    if is_added { &mut own.added } else { &mut own.removed }.push(triple.clone());
                }
            }
        }
        let changes = Rc::new(changes);
        if changes.len() >= MIN_CACHED_NODES {
            self.large.push_front((number, Rc::clone(&changes)));
            self.large.truncate(MAX_CACHED_REVISIONS);
        }
        Ok(changes)
    }
}

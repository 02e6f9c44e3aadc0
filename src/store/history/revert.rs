//! Undoes one revision with a new one, unless a later revision has built on it.

use std::collections::BTreeSet;

use foldhash::HashMap;

use super::revert_graphs::{is_sync, undo_deactivations, undo_own, undo_sync};
use super::touched::field_name;
use crate::error::{Error, Problem, Result};
use crate::model::{IN_FORCE_GRAPH, Kind, Model, is_managed, tenths, version_node};
use crate::rdf::{ChangeSet, Description, Node, vocab};
use crate::store::write::{DraftPairs, Scope, set};
use crate::store::{Moment, Outcome, SourceChange, Store, WriteOptions};

impl Store {
    /// The message of `options` is replaced by one that names the revision.
    pub(crate) fn revert(&self, moment: Moment, options: &WriteOptions) -> Result<Outcome> {
        let number = self.revision_at(moment)?;
        if number == 0 {
            return Err(Error::invalid("revision 0 made the store, and cannot be reverted"));
        }
        let after = self.at(number)?;
        let changes = self.changes_of(number)?;
        let before = self.at(number - 1)?;
        if before.model.has_current_format != after.model.has_current_format {
            return Err(Error::invalid(format!(
                "revision {number} migrated the store, and cannot be reverted"
            )));
        }
        // Only what was stated is undone. What is entailed follows.
        let [stated_before, stated_after] = [&before, &after].map(|it| it.model.as_stated());
        let mut subjects = changes.subjects();
        subjects
            .extend(changes.graphs.get(&IN_FORCE_GRAPH).into_iter().flat_map(ChangeSet::subjects));
        subjects.sort_unstable();
        subjects.dedup();
        let options = WriteOptions { message: format!("revert {number}"), ..options.clone() };
        self.write(&options, |head| {
            if is_sync(&changes) {
                let mut draft = undo_sync(&changes, [&before.model, &after.model, &head.model])?;
                undo_own(&changes, &head.model, &mut draft);
                undo_deactivations(&changes, [&before.model, &after.model], &mut draft);
                return Ok(draft);
            }
            let stated_head = head.model.as_stated();
            let mut undo = Undo {
                before: &stated_before,
                after: &stated_after,
                head: &stated_head,
                draft: SourceChange::new(Scope::Revert),
                conflicts: Vec::new(),
            };
            subjects.iter().for_each(|subject| undo.subject(subject));
            subjects.iter().for_each(|subject| undo.check_neighbours(subject));
            if undo.conflicts.is_empty() {
                undo_own(&changes, &head.model, &mut undo.draft);
                undo_deactivations(&changes, [&before.model, &after.model], &mut undo.draft);
                undo.draft.identity.named_elsewhere.extend(subjects.iter().cloned());
                undo.draft.add_entailed(&head.model);
                return Ok(undo.draft);
            }
            Err(Error::Conflict(self.blame(undo.conflicts, number + 1..=head.revision)?))
        })
    }

    /// Names in each clash the last of the `later` revisions that had a part in it.
    fn blame(
        &self,
        conflicts: Vec<RevertConflict>,
        later: impl Iterator<Item = u64>,
    ) -> Result<Vec<Problem>> {
        let mut last: HashMap<_, u64> = conflicts.iter().map(|it| (it.slot.clone(), 0)).collect();
        for number in later {
            for triple in self.changes_of(number)?.triples() {
                let slot = (triple.subject.clone(), triple.predicate.clone());
                last.entry(slot).and_modify(|last| *last = number);
            }
        }
        let problems =
            conflicts.into_iter().map(|RevertConflict { entity, field, action, slot }| {
                Problem::new(format!("{field}: revision {} has since {action}", last[&slot]))
                    .about(entity)
            });
        Ok(problems.collect::<BTreeSet<_>>().into_iter().collect())
    }
}

/// A field that cannot be put back.
struct RevertConflict {
    entity: String,
    field: String,
    /// What a later revision did.
    action: String,
    /// The subject and the property that the later revision changed.
    slot: (Node, Node),
}

/// A three-way merge: the step from `after` to `before`, taken from `head`.
struct Undo<'a> {
    before: &'a Model,
    after: &'a Model,
    head: &'a Model,
    draft: SourceChange,
    conflicts: Vec<RevertConflict>,
}

impl<'a> Undo<'a> {
    fn subject(&mut self, node: &Node) {
        let [before, after, head] = self.models().map(|model| stated(model, node));
        if before == after || before == head {
            return;
        }
        let [id_then, id_now] =
            [self.after, self.head].map(|it| it.graph.describe(node).object(&vocab::ID));
        let kind = self.kind_of(node);
        if kind.is_some() && after.is_empty() != head.is_empty() {
            let action = if head.is_empty() { "deleted it" } else { "created it again" };
            for property in differing(&before, &after) {
                self.conflict(node, property, action, (node, &vocab::TYPE));
            }
        } else if kind.is_some_and(Kind::is_entity) && id_then != id_now {
            self.conflict(node, &vocab::ID, "replaced it", (node, &vocab::ID));
        } else if kind.is_some_and(|it| it == Kind::Rule || before.is_empty() || after.is_empty()) {
            // A rule goes back whole: a mix of two versions could allow what neither did.
            for property in differing(&after, &head) {
                self.conflict(node, property, "changed it", (node, property));
            }
            *self.draft.edit(self.head, node) = self.restored(node, &before);
        } else {
            for property in differing(&before, &after) {
                self.field(node, property, [&before, &after, &head]);
            }
        }
    }

    /// A list takes back its own additions and removals, and keeps those of later revisions.
    fn field(&mut self, node: &Node, property: &Node, states: [&Description; 3]) {
        let [before, after, head] = states.map(|it| it.objects(property).collect::<BTreeSet<_>>());
        let (added, missing) = (&after - &before, &(&before - &after) - &head);
        let field = self.kind_of(node).and_then(|kind| kind.stored_field(property));
        let merges = field.is_some_and(|field| field.many)
            // Unless a later revision has overwritten the replacement too.
            && (missing.is_empty() || added.is_subset(&head));
        if head != after && head != before && !merges {
            return self.conflict(node, property, "changed it", (node, property));
        }
        let pairs = self.draft.edit(self.head, node);
        pairs.retain(|(p, object)| p != property || !added.contains(object));
        pairs.extend(missing.into_iter().map(|object| (property.clone(), object.clone())));
    }

    /// An entity that comes back has its id, and the version after its last.
    fn restored(&self, node: &Node, stated: &Description) -> DraftPairs {
        let mut pairs = stated.pairs().to_vec();
        if self.before.kind_of(node).is_some_and(Kind::is_entity) {
            let was = self.before.graph.describe(node);
            let version = was.text(&vocab::VERSION).and_then(tenths).unwrap_or(0);
            set(&mut pairs, &vocab::ID, was.object(&vocab::ID).cloned());
            set(&mut pairs, &vocab::VERSION, Some(version_node(version + 1)));
        }
        pairs
    }

    /// Finds later links to a node that goes, links to one that went, and names that were taken.
    fn check_neighbours(&mut self, node: &Node) {
        let head = self.head;
        let Some(kind) = self.kind_of(node) else { return };
        let drafted = Description::new(self.draft.pairs(head, node).to_vec());
        if drafted.is_empty() {
            for (other, link, _) in head.graph.inbound(node) {
                if vocab::local_name(link).is_some()
                    && !self.after.graph.contains(other, link, node)
                {
                    let action = format!("linked it to {}", head.label(node));
                    self.conflict(other, link, &action, (other, link));
                }
            }
        }
        for (property, value) in drafted.without(head.graph.describe(node)) {
            if self.before.entry(value).is_some()
                && head.entry(value).is_none()
                && self.draft.pairs(head, value).is_empty()
            {
                let action = format!("deleted {}", self.before.label(value));
                self.conflict(node, property, &action, (value, &vocab::TYPE));
            }
            let unique = [kind.name_property(), &vocab::EMAIL, &vocab::EXTERNAL_ID];
            if !kind.is_entity() || !unique.contains(&property) {
                continue;
            }
            for successor in head.graph.subjects(property, value) {
                let theirs = Description::new(self.draft.pairs(head, successor).to_vec());
                if theirs.contains(property, value)
                    && head.kind_of(successor) == Some(kind)
                    && theirs.with(&vocab::RESOURCE_TYPE) == drafted.with(&vocab::RESOURCE_TYPE)
                {
                    let action = format!("given it to another {kind}");
                    self.conflict(node, property, &action, (successor, property));
                }
            }
        }
    }

    fn conflict(&mut self, node: &Node, property: &Node, action: &str, slot: (&Node, &Node)) {
        let model = self.models().into_iter().rfind(|model| model.entry(node).is_some());
        let field = self.kind_of(node).map(|kind| field_name(kind, property, false));
        let model = model.unwrap_or(self.head);
        let mut entity = model.label(node);
        if let Some(holder) = model.graph.subjects(&vocab::HAS_RULE, node).next() {
            entity += &format!(" of {}", model.label(holder));
        }
        self.conflicts.push(RevertConflict {
            entity,
            field: field.unwrap_or_else(|| vocab::short(property)),
            action: action.to_owned(),
            slot: (slot.0.clone(), slot.1.clone()),
        });
    }

    fn kind_of(&self, node: &Node) -> Option<Kind> {
        self.models().into_iter().find_map(|model| Some(model.entry(node)?.0))
    }

    fn models(&self) -> [&'a Model; 3] {
        [self.before, self.after, self.head]
    }
}

/// A node's description without what the store manages.
fn stated(model: &Model, node: &Node) -> Description {
    let is_entity = model.kind_of(node).is_some_and(Kind::is_entity);
    let pairs = model.graph.describe(node).pairs().iter();
    Description::new(pairs.filter(|(p, _)| !(is_entity && is_managed(p))).cloned().collect())
}

fn differing<'a>(one: &'a Description, other: &'a Description) -> BTreeSet<&'a Node> {
    one.without(other).chain(other.without(one)).map(|(property, _)| property).collect()
}

//! Applies identified records to a draft: removes what they replace, then adds their facts.

use foldhash::{HashMap, HashSet};

use super::Mode;
use super::identity::Identities;
use super::rules::describes;
use crate::formats::read::{Fact, Record, Statements};
use crate::model::placeholder::{self, is_placeholder};
use crate::model::{Kind, Model, is_built_in, is_managed, is_single_guardrail_property, uuid};
use crate::rdf::{Node, vocab};
use crate::store::write::{DraftPairs, SourceChange, set, value};
use crate::util::names::fold;

pub fn apply(
    model: &Model,
    statements: &mut Statements,
    identities: &Identities,
    mode: Mode,
    draft: &mut SourceChange,
) {
    let mut merge = Merge { model, statements, identities, mode, draft };
    if mode == Mode::Source {
        let restarted = identities.restarted.iter().map(|node| (node.clone(), node.clone()));
        merge
            .draft
            .identity
            .successors
            .extend(restarted.chain(identities.superseded.iter().cloned()));
    } else if mode != Mode::Insert {
        merge.restart_and_supersede();
    }
    if mode != Mode::Insert {
        merge.remove_replaced();
    }
    merge.add_facts();
    let placeholders = merge.finish_entities();
    for (at, cause) in placeholders {
        let place = statements.records[at].place;
        let warning = statements.warn(place, cause).clone();
        draft.diagnostics.placeholder_warnings.push((identities.nodes[at].clone(), warning));
    }
}

struct Merge<'a> {
    model: &'a Model,
    statements: &'a Statements,
    identities: &'a Identities,
    mode: Mode,
    draft: &'a mut SourceChange,
}

impl<'a> Merge<'a> {
    fn records(&self) -> impl Iterator<Item = (&'a Record, &'a Node)> + use<'a> {
        self.statements.records.iter().zip(&self.identities.nodes)
    }

    fn object(&self, fact: &'a Fact) -> &'a Node {
        if fact.object.is_literal() || (fact.predicate == vocab::SAME_AS && !fact.object.is_blank())
        {
            return &fact.object;
        }
        let position = self.statements.positions.get(&fact.object);
        position.map_or(&fact.object, |at| &self.identities.nodes[*at])
    }

    fn restart_and_supersede(&mut self) {
        let model = self.model;
        let Identities { restarted, superseded, .. } = self.identities;
        for node in restarted {
            self.draft.clear(node);
            self.draft.identity.fresh.insert(node.clone());
        }
        for (old, successor) in superseded {
            let own = std::mem::take(self.draft.edit(model, old));
            let is_single = |predicate: &Node| {
                model.kind_of(old).and_then(|k| k.stored_field(predicate)).is_some_and(|f| !f.many)
            };
            let inherited = own.into_iter().filter(|(p, _)| !is_single(p) && *p != vocab::TYPE);
            self.draft.edit(model, successor).extend(inherited);
        }
        let kinds: HashMap<&Node, Option<Kind>> = (self.records())
            .filter(|(_, node)| {
                restarted.contains(node) || superseded.iter().any(|s| s.1 == **node)
            })
            .map(|(record, node)| (node, record.kind))
            .collect();
        let successors: HashMap<&Node, &Node> = (restarted.iter().map(|node| (node, node)))
            .chain(superseded.iter().map(|(old, successor)| (old, successor)))
            .collect();
        for (old, successor) in &successors {
            let is_team = kinds.get(successor) == Some(&Some(Kind::Team));
            for (subject, _, _) in model.graph.inbound(old) {
                let subject = successors.get(subject).copied().unwrap_or(subject);
                for (predicate, object) in self.draft.edit(model, subject) {
                    if object == *old {
                        *object = (*successor).clone();
                        // A holder that nothing described was taken for a user.
                        if is_team && *predicate == vocab::ASSIGNED_TO_USER {
                            *predicate = vocab::ASSIGNED_TO_TEAM.clone();
                        }
                    }
                }
            }
        }
    }

    /// Removes the single values, stated fields and rules that the records give anew.
    fn remove_replaced(&mut self) {
        let model = self.model;
        let mut unlinked: HashMap<&Node, HashSet<(&Node, &Node)>> = HashMap::default();
        for (record, node) in self.records().filter(|(record, _)| record.reference.is_none()) {
            for fact in record
                .facts
                .iter()
                .filter(|it| record.kind.is_none() && is_single_guardrail_property(&it.predicate))
            {
                set(self.draft.edit(model, node), &fact.predicate, None);
            }
            let Some(kind) = record.kind.filter(|_| model.entry(node).is_some()) else { continue };
            for field in record.stated.iter().filter(|field| field.inverse) {
                for holder in model.graph.subjects(field.property, node) {
                    unlinked.entry(holder).or_default().insert((field.property, node));
                }
            }
            let rule_names: HashSet<_> = (record.facts.iter())
                .filter(|fact| fact.predicate == vocab::HAS_RULE)
                .map(|fact| {
                    let given = self.statements.get(&fact.object).and_then(Record::name);
                    fold(given.unwrap_or_else(|| model.name_of(&fact.object)))
                })
                .collect();
            let is_whole_rule = kind == Kind::Rule && describes(record);
            let is_given = |predicate: &Node| {
                record.stated.iter().any(|field| !field.inverse && field.property == predicate)
                    || (kind.stored_field(predicate).is_some_and(|field| !field.many)
                        && record.values(predicate).next().is_some())
            };
            let is_filled_in =
                is_placeholder(model.graph.describe(node)) && record.name().is_some();
            self.draft.edit(model, node).retain(|(predicate, object)| {
                !(is_given(predicate)
                    || (is_whole_rule && vocab::local_name(predicate).is_some())
                    || (is_filled_in && *predicate == vocab::PLACEHOLDER)
                    || (*predicate == vocab::HAS_RULE
                        && rule_names.contains(&fold(model.name_of(object)))))
            });
            if is_filled_in && record.values(&vocab::PLACEHOLDER).next().is_none() {
                self.fill_in(node, record);
            }
        }
        for (holder, links) in unlinked {
            self.draft.edit(model, holder).retain(|(p, o)| !links.contains(&(p, o)));
        }
    }

    /// A placeholder's first description is a new entity's: the id and version it gives are kept.
    fn fill_in(&mut self, node: &Node, record: &Record) {
        let gives_managed = |fact: &Fact| is_managed(&fact.predicate) && !is_local_id(fact);
        if record.facts.iter().any(gives_managed) {
            self.draft.identity.fresh.insert(node.clone());
        }
    }

    fn add_facts(&mut self) {
        let model = self.model;
        let records_listed =
            !self.mode.is_whole() && (model.reasoning.is_on() || !model.deactivations().is_empty());
        for (record, node) in self.records().filter(|(record, _)| record.reference.is_none()) {
            let name_property =
                record.kind.filter(|kind| kind.is_entity()).map(Kind::name_property);
            for fact in &record.facts {
                let object = self.object(fact);
                // A reference that is still blank has been refused, in its author's words.
                let is_reference = |it: &Record| it.reference.is_some();
                if object.is_blank() && self.statements.get(&fact.object).is_some_and(is_reference)
                {
                    continue;
                }
                if records_listed {
                    let (subject, object) =
                        if fact.inverse { (object, node) } else { (node, object) };
                    let is_name = Some(&fact.predicate) == name_property;
                    // The stored spelling of a name is kept.
                    let stored =
                        model.graph.describe(node).object(&fact.predicate).filter(|_| is_name);
                    let pair = (fact.predicate.clone(), stored.unwrap_or(object).clone());
                    self.draft.assertions.listed.entry(subject.clone()).or_default().push(pair);
                }
                if fact.inverse {
                    self.draft.add(model, object, &fact.predicate, node);
                } else if Some(&fact.predicate) == name_property && self.mode != Mode::Insert {
                    self.name(node, &fact.predicate, object);
                } else if !(record.kind.is_some() && is_local_id(fact)) {
                    self.draft.add(model, node, &fact.predicate, object);
                }
            }
        }
    }

    /// Conditions compare names exactly, so another letter case in a document renames nothing.
    fn name(&mut self, node: &Node, property: &Node, name: &Node) {
        let is_same = |other: &&Node| other.is_text() && fold(other.value()) == fold(name.value());
        let stored = self.model.graph.describe(node);
        let is_kept = self.mode != Mode::Replace || self.model.is_permanent(node);
        let keeps_name =
            is_kept && !is_placeholder(stored) && !self.draft.identity.fresh.contains(node);
        let name = stored.object(property).filter(|old| keeps_name && is_same(old)).unwrap_or(name);
        let pairs = self.draft.edit(self.model, node);
        if value(pairs, property).filter(is_same).is_none() {
            pairs.push((property.clone(), name.clone()));
        }
    }

    /// Supplies types, aliases and ids, and makes placeholders. It returns a warning for each.
    fn finish_entities(&mut self) -> Vec<(usize, String)> {
        let model = self.model;
        let typed: HashSet<&Node> =
            self.records().filter(|(r, _)| r.is_typed).map(|(_, n)| n).collect();
        let mut placeholders = Vec::new();
        for (at, (record, node)) in self.records().enumerate() {
            let Some(kind) = record.kind.filter(|_| !is_built_in(node)) else { continue };
            let is_mention = record.facts.is_empty() || record.reference.is_some();
            let is_undescribed = match kind {
                Kind::Rule => !describes(record),
                Kind::Operation => is_mention,
                _ => is_mention && self.mode == Mode::Insert,
            };
            // Validation reports a link to nothing. A node still blank has been refused already.
            if is_undescribed || node.is_blank() {
                continue;
            }
            let drafted = self.draft.pairs(model, node);
            let is_alias = record.node != *node && !record.node.is_blank();
            let is_named = value(drafted, kind.name_property()).is_some();
            let mut classes = drafted.iter().filter(|(predicate, _)| *predicate == vocab::TYPE);
            let has_class = typed.contains(node)
                || classes.any(|(_, class)| model.classes.kinds_of_class(class).contains(&kind));
            let minted = self.identities.minted.get(node).filter(|_| kind.is_entity());
            if is_named && has_class && !is_alias && minted.is_none() {
                continue;
            }
            let pairs = self.draft.edit(model, node);
            if !has_class {
                pairs.push((vocab::TYPE.clone(), kind.class().clone()));
            }
            if is_alias {
                pairs.push((vocab::SAME_AS.clone(), record.node.clone()));
            }
            if let Some(id) = minted.filter(|_| value(pairs, &vocab::ID).is_none()) {
                pairs.push((vocab::ID.clone(), id.clone()));
            }
            if !is_named && kind.is_entity() && self.mode != Mode::Insert {
                let warning = make_placeholder(pairs, kind, node, record, self.mode);
                // Merging the sources tells which stored entities, and which users, are undescribed.
                if self.mode != Mode::Source || (model.entry(node).is_none() && kind != Kind::User)
                {
                    placeholders.push((at, warning));
                }
            }
        }
        placeholders
    }
}

fn make_placeholder(
    pairs: &mut DraftPairs,
    kind: Kind,
    node: &Node,
    record: &Record,
    mode: Mode,
) -> String {
    if record.reference.is_some() {
        // What a reference says in passing must not contradict the source that describes the entity.
        let identifies =
            |it: &Node| [kind.name_property(), &vocab::ID, &vocab::RESOURCE_TYPE].contains(&it);
        let given = record.facts.iter().filter(|fact| !is_local_id(fact));
        let given = given.filter(|fact| mode != Mode::Source || identifies(&fact.predicate));
        given.for_each(|fact| set(pairs, &fact.predicate, Some(fact.object.clone())));
    }
    placeholder::mark(pairs);
    if let Some(name) = value(pairs, kind.name_property()) {
        return format!("the {kind} {name} is described nowhere, so a placeholder stands for it");
    }
    set(pairs, kind.name_property(), Some(Node::text(node.value())));
    format!("the {kind} {node} is given no name, so it is a placeholder called by its IRI")
}

/// An id such as `policy-uuid-1`, which only links references within one import.
fn is_local_id(fact: &Fact) -> bool {
    fact.predicate == vocab::ID && fact.object.is_literal() && uuid(fact.object.value()).is_none()
}

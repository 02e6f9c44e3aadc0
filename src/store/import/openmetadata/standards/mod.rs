//! Reads the catalog vocabulary of OpenMetadata Standards, in which a table has a class of its own
//! and a tag, a domain or a column is a node. The store has one class of asset, and labels.

mod assets;
mod labels;
mod names;
mod parts;

use std::collections::{BTreeMap, BTreeSet};

use foldhash::{HashMap, HashSet};

use self::names::{NAMES, name, qualified_name, shown};
use crate::formats::read::openmetadata::AssetType;
use crate::formats::read::{Fact, Place, Record, Statements};
use crate::model::{Classes, Kind, Model, Shape, reachable, resembles_attribute, stored_form};
use crate::rdf::vocab::{local_name, short};
use crate::rdf::{Node, vocab};

/// Classes and links of nodes that are not kept.
const UNKEPT_CLASSES: &str = "Tag TagLabel Classification AssetCertification Persona";
const UNKEPT_LINKS: &str = "profile hasProfile votes hasVotes lifeCycle hasLifeCycle";

fn is_one_of(words: &str, node: &Node) -> bool {
    local_name(node).is_some_and(|local| words.split(' ').any(|w| w.eq_ignore_ascii_case(local)))
}

pub fn translate(model: &Model, classes: &Classes, statements: &mut Statements) {
    let mut properties: HashSet<&Node> = HashSet::default();
    for fact in statements.records.iter().flat_map(|record| &record.facts) {
        properties.insert(&fact.predicate);
    }
    let properties = properties.into_iter().cloned().collect();
    let (unkept, types, linked, label_names) = Default::default();
    let mut reader = StandardsReader {
        model,
        classes,
        statements,
        properties,
        unkept,
        types,
        linked,
        label_names,
    };
    reader.find_classes();
    reader.find_unkept_details();
    reader.invert_ownership();
    let columns = reader.lift_tags_of_parts();
    reader.resolve_labels();
    reader.list_columns(columns);
    reader.link_services();
    reader.finish_assets();
    reader.discard();
}

struct StandardsReader<'a> {
    model: &'a Model,
    classes: &'a Classes,
    statements: &'a mut Statements,
    /// Every property in use, so that each is judged once and not for each fact.
    properties: Vec<Node>,
    /// The positions of the nodes that have no place in the store.
    unkept: BTreeSet<usize>,
    /// The types of the nodes of `om:Table` and its siblings, by position. Two are a mistake.
    types: BTreeMap<usize, Vec<&'static AssetType>>,
    /// The positions of the nodes that something links to.
    linked: HashSet<usize>,
    /// The name of each node that stands for a tag or another label.
    label_names: HashMap<Node, Node>,
}

impl StandardsReader<'_> {
    fn refuse(&mut self, at: usize, place: Place, cause: String) {
        let record = &self.statements.records[at];
        let entity = (!record.node.is_blank()).then(|| short(&record.node));
        let entity =
            entity.or_else(|| qualified_name(record).or(name(record)).map(|n| format!("{n:?}")));
        self.statements.refuse(place, cause).entity = entity;
    }

    /// Takes the chosen facts out of their records, and gives each with its record's position.
    fn extract(
        &mut self,
        has_property: impl Fn(&Node) -> bool,
        has_object: impl Fn(&Node) -> bool,
    ) -> Vec<(usize, Fact)> {
        let properties: HashSet<&Node> =
            self.properties.iter().filter(|it| has_property(it)).collect();
        let mut chosen = Vec::new();
        if properties.is_empty() {
            return chosen;
        }
        for (at, record) in self.statements.records.iter_mut().enumerate() {
            let facts = record.facts.extract_if(.., |fact| {
                !fact.inverse && properties.contains(&fact.predicate) && has_object(&fact.object)
            });
            chosen.extend(facts.map(|fact| (at, fact)));
        }
        chosen
    }

    /// Whether a node is an entity, a rule or an operation, in the documents or in the store.
    fn has_kind(&self, at: usize) -> bool {
        let record = &self.statements.records[at];
        let mut types = record.values(&vocab::TYPE);
        record.kind.is_some()
            || self.types.contains_key(&at)
            || types.any(|class| !self.classes.kinds_of_class(class).is_empty())
            || record.text(&vocab::RESOURCE_TYPE).is_some()
            || (!record.node.is_blank() && self.model.by_iri(&record.node).is_some())
    }

    fn find_classes(&mut self) {
        let classes = self.classes;
        let mut known: HashMap<&Node, (Vec<&'static AssetType>, bool)> = HashMap::default();
        for (at, record) in self.statements.records.iter().enumerate() {
            for class in record.values(&vocab::TYPE) {
                let (types, is_unkept) = known.entry(class).or_insert_with(|| {
                    let above = classes.with_ancestors([class].into_iter());
                    let is_unkept = above.iter().any(|class| is_one_of(UNKEPT_CLASSES, class));
                    let is_entity = !classes.kinds_of_class(class).is_empty();
                    (above.into_iter().filter_map(asset_type).collect(), is_unkept && !is_entity)
                });
                if !types.is_empty() {
                    self.types.entry(at).or_default().extend(types.iter());
                }
                self.unkept.extend(is_unkept.then_some(at));
            }
        }
        self.unkept = self.unkept.iter().copied().filter(|at| !self.has_kind(*at)).collect();
        if !(self.types.is_empty() && self.unkept.is_empty()) {
            let facts = self.statements.records.iter().flat_map(|record| &record.facts);
            self.linked.extend(facts.filter_map(|it| self.statements.positions.get(&it.object)));
        }
        let unused: Vec<_> = self.unkept.iter().filter(|at| !self.linked.contains(at)).collect();
        if let Some(first) = unused.first().map(|at| &self.statements.records[**at]) {
            let cause = format!(
                "tags, classifications and personas are not kept, and nothing here uses {} of \
                 them, such as {}",
                unused.len(),
                shown(&first.node)
            );
            self.statements.warn(first.place, cause);
        }
    }

    fn find_unkept_details(&mut self) {
        for (at, fact) in self.extract(|it| is_one_of(UNKEPT_LINKS, it), Node::is_blank) {
            let statements = &*self.statements;
            let nested = reachable([&fact.object], |node| {
                let facts = statements.get(node).into_iter().flat_map(|record| &record.facts);
                facts.map(|fact| &fact.object).filter(|object| object.is_blank())
            });
            let nested: Vec<usize> =
                nested.iter().filter_map(|node| statements.positions.get(*node)).copied().collect();
            if nested.iter().any(|at| self.has_kind(*at)) {
                self.statements.records[at].facts.push(fact);
            } else {
                self.unkept.extend(nested);
            }
        }
    }

    /// A value of the stored asset that has this IRI.
    fn stored(&self, iri: &Node, property: &Node) -> Option<String> {
        let node = self.model.by_iri(iri).filter(|_| iri.as_iri().is_some())?;
        let (_, description) = self.model.entry(&node).filter(|(kind, _)| *kind == Kind::Asset)?;
        description
            .text(property)
            .filter(|_| !description.is(&vocab::PLACEHOLDER))
            .map(str::to_owned)
    }

    /// Records that a stored asset is relied on, so that `--replace` cannot go without it.
    fn mention(&mut self, link: &Fact) {
        self.statements.record(&link.object, link.place).kind = Some(Kind::Asset);
    }

    /// Removes what the `om:` vocabulary says of the nodes that are not kept, and all of blank ones.
    fn discard(&mut self) {
        let mut blanks = HashSet::default();
        for at in std::mem::take(&mut self.unkept) {
            let record = &mut self.statements.records[at];
            let is_blank = record.node.is_blank();
            blanks.extend(is_blank.then(|| record.node.clone()));
            let is_ours = |fact: &mut Fact| {
                let is_class = fact.predicate == vocab::TYPE && local_name(&fact.object).is_some();
                is_blank
                    || is_class
                    || local_name(&fact.predicate).is_some()
                    || resembles_attribute(fact.predicate.value())
            };
            let removed: Vec<Fact> = record.facts.extract_if(.., is_ours).collect();
            let is_lost = |fact: &&Fact| resembles_attribute(fact.predicate.value());
            for fact in removed.iter().filter(is_lost) {
                let cause = format!(
                    "{} would have no effect: this is no entity, and only the tags of an asset's \
                     columns and other parts count as its own",
                    short(&fact.predicate)
                );
                self.refuse(at, fact.place, cause);
            }
        }
        if !blanks.is_empty() {
            // A link that bears on access stays, to be refused as a link to nothing.
            self.extract(is_informative, |it| blanks.contains(it));
        }
    }
}

/// Whether the Standards' pages define this property, which no decision reads. It is kept as given.
pub fn is_informative(property: &Node) -> bool {
    const PROPERTIES: &str = "allowDelete allowEdit roleAllowDelete roleAllowEdit roleProvider \
        scimUserName timezone isEmailVerified lastLoginTime lastActivityTime hasPersona personas \
        hasDefaultPersona defaultPersona follows followedBy followers teamEmail isJoinable \
        userCount childrenCount tableType belongsToSchema databaseSchema belongsToDatabase \
        database partOfDataProduct dataProducts hierarchyLevel";
    is_one_of(PROPERTIES, property)
}

/// Respells the properties whose meaning depends on the record's kind and on its other facts.
pub fn respell(model: &Model, record: &mut Record) {
    let Some(kind) = record.kind.filter(|kind| kind.is_entity()) else { return };
    if record.is_typed && record.name().is_none() && kind != Kind::Asset {
        // A stray property must not rename a stored entity.
        let stored = model
            .by_iri(&record.node)
            .filter(|node| !model.graph.describe(node).is(&vocab::PLACEHOLDER));
        let has_own = record.facts.iter().any(|fact| is_one_of("name roleName", &fact.predicate));
        for fact in record.facts.iter_mut().filter(|f| !has_own && is_one_of(NAMES, &f.predicate)) {
            if stored.as_ref().is_none_or(|node| model.name_of(node) == fact.object.value()) {
                fact.predicate = kind.name_property().clone();
            }
        }
    }
    if kind == Kind::User {
        // The two flags are independent, and either one switches the account off.
        let says = |fact: &Fact, off: bool| {
            let (property, value) = (kind.opposite_meant_by(&fact.predicate, &fact.object))
                .unwrap_or_else(|| (fact.predicate.clone(), fact.object.clone()));
            property == vocab::DELETED
                && stored_form(Shape::Boolean, &value) == Ok(Node::boolean(off))
        };
        let has_both = record.facts.iter().any(|fact| is_one_of("isActive", &fact.predicate));
        if has_both && record.facts.iter().any(|fact| says(fact, true)) {
            record.facts.retain(|fact| !says(fact, false));
        }
    }
}

fn asset_type(class: &Node) -> Option<&'static AssetType> {
    AssetType::named(local_name(class).filter(|name| name.starts_with(char::is_uppercase))?)
}

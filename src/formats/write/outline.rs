//! The order in which every format writes a graph.

use std::ops::Range;

use foldhash::HashMap;

use crate::model::{Classes, Field, Kind};
use crate::rdf::{Description, Graph, Node, vocab};
use crate::util::names::fold;

/// Every subject once: by kind and then name, those of no kind last, and rules with their holder.
pub struct Outline<'a> {
    pub subjects: Vec<OutlineSubject<'a>>,
}

pub struct OutlineSubject<'a> {
    pub node: &'a Node,
    pub kind: Option<Kind>,
    pub description: &'a Description,
    /// The rules of a role or policy, by name. A shared rule is with its first holder only.
    pub rules: Vec<OutlineSubject<'a>>,
}

/// The values that one subject has for one predicate.
pub struct Property<'a> {
    pub predicate: &'a Node,
    pub field: Option<&'static Field>,
    pub values: Vec<&'a Node>,
}

impl<'a> Outline<'a> {
    pub fn of(graph: &'a Graph, classes: &Classes) -> Self {
        let mut subjects = Vec::new();
        let mut rules: HashMap<&Node, OutlineSubject<'a>> = HashMap::default();
        for (node, description) in graph.descriptions_in_memory_order() {
            let kind = classes.kinds(description).min();
            let subject = OutlineSubject { node, kind, description, rules: Vec::new() };
            if kind == Some(Kind::Rule) {
                rules.insert(node, subject);
            } else {
                subjects.push(subject);
            }
        }
        sort(&mut subjects);
        for holder in subjects.iter_mut().take_while(|subject| subject.can_hold_rules()) {
            let held = holder.description.objects(&vocab::HAS_RULE);
            holder.rules = held.filter_map(|rule| rules.remove(rule)).collect();
            sort(&mut holder.rules);
        }
        let mut unheld: Vec<_> = rules.into_values().collect();
        sort(&mut unheld);
        let at = subjects.partition_point(|subject| subject.kind.is_some_and(Kind::is_entity));
        subjects.splice(at..at, unheld);
        Self { subjects }
    }

    /// Every subject, each holder followed by its rules.
    pub fn flattened(&self) -> impl Iterator<Item = &OutlineSubject<'a>> {
        self.subjects.iter().flat_map(OutlineSubject::with_rules)
    }
}

fn sort(subjects: &mut Vec<OutlineSubject<'_>>) {
    // Copy the sort keys into one buffer, to avoid a cache miss for each comparison.
    let mut names = String::new();
    let mut named = Vec::with_capacity(subjects.len());
    for subject @ OutlineSubject { kind, description, .. } in subjects.drain(..) {
        let own = kind.into_iter().flat_map(|kind| description.objects(kind.name_property()));
        let start = names.len();
        names.extend(own.map(Node::value).min().map(fold));
        named.push((start..names.len(), subject));
    }
    named.sort_unstable_by(|a, b| {
        let key = |(name, it): &(Range<usize>, OutlineSubject)| {
            (it.kind.is_none(), it.kind, &names.as_bytes()[name.clone()])
        };
        key(a).cmp(&key(b)).then_with(|| a.1.node.sort_key().cmp(&b.1.node.sort_key()))
    });
    subjects.extend(named.into_iter().map(|(_, subject)| subject));
}

impl<'a> OutlineSubject<'a> {
    fn can_hold_rules(&self) -> bool {
        matches!(self.kind, Some(Kind::Role | Kind::Policy))
    }

    pub fn with_rules(&self) -> impl Iterator<Item = &Self> {
        std::iter::once(self).chain(&self.rules)
    }

    /// Types first, then fields in the order of their table, then the rest by IRI.
    pub fn properties(&self) -> Vec<Property<'a>> {
        let fields = self.kind.map_or(&[][..], Kind::fields);
        let mut ranked: Vec<(usize, Property<'a>)> = Vec::new();
        for pairs in self.description.pairs().chunk_by(|a, b| a.0 == b.0) {
            let predicate = &pairs[0].0;
            let at = fields.iter().position(|field| !field.inverse && field.property == predicate);
            let rank = if *predicate == vocab::TYPE { 0 } else { at.unwrap_or(fields.len()) + 1 };
            let mut values: Vec<&Node> = pairs.iter().map(|(_, value)| value).collect();
            values.sort_unstable_by_key(|value| value.sort_key());
            ranked.push((rank, Property { predicate, field: at.map(|at| &fields[at]), values }));
        }
        ranked.sort_unstable_by_key(|(rank, property)| (*rank, property.predicate.value()));
        ranked.into_iter().map(|(_, property)| property).collect()
    }
}

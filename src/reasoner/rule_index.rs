//! Rules, indexed by the triples that they read and derive.

use foldhash::{HashMap, HashSet};

use super::{Atom, Rule};
use crate::rdf::{Node, Triple};

#[derive(Default)]
pub struct RuleIndex {
    rules: Vec<Rule>,
    /// A rule's position, and that of the atom in its body.
    bodies: AtomIndex<(usize, usize)>,
    heads: AtomIndex<usize>,
}

impl RuleIndex {
    pub fn new(rules: Vec<Rule>) -> Self {
        let mut index = Self::default();
        for (at, rule) in rules.iter().enumerate() {
            for (position, atom) in rule.body.iter().enumerate() {
                index.bodies.insert(atom, (at, position));
            }
            rule.head.iter().for_each(|head| index.heads.insert(head, at));
        }
        Self { rules, ..index }
    }

    pub fn is_empty(&self) -> bool {
        self.rules.is_empty()
    }

    /// The rules that `other` lacks.
    pub fn without(&self, other: &Self) -> Vec<&Rule> {
        if std::ptr::eq(self, other) {
            return Vec::new();
        }
        let theirs: HashSet<&Rule> = other.rules.iter().collect();
        self.rules.iter().filter(|rule| !theirs.contains(rule)).collect()
    }

    /// Each rule with the position of an atom of its body that `triple` may match.
    pub fn reading(&self, triple: &Triple) -> impl Iterator<Item = (&Rule, usize)> + use<'_> {
        let found = self.bodies.get(&triple.predicate, &triple.object);
        found.map(|(rule, atom)| (&self.rules[*rule], *atom))
    }

    pub fn deriving(&self, triple: &Triple) -> impl Iterator<Item = &Rule> + use<'_> {
        self.heads.get(&triple.predicate, &triple.object).map(|rule| &self.rules[*rule])
    }

    /// Whether any rule may read or derive a triple with this property and value.
    pub fn concerns(&self, predicate: &Node, object: &Node) -> bool {
        self.bodies.get(predicate, object).next().is_some()
            || self.heads.get(predicate, object).next().is_some()
    }
}

#[derive(Default)]
struct AtomIndex<T>(HashMap<Node, ByObject<T>>);

#[derive(Default)]
struct ByObject<T> {
    any: Vec<T>,
    constant: HashMap<Node, Vec<T>>,
}

impl<T: Default> AtomIndex<T> {
    fn insert(&mut self, atom: &Atom, entry: T) {
        let entries = self.0.entry(atom.predicate.clone()).or_default();
        match atom.object.constant() {
            Some(object) => entries.constant.entry(object.clone()).or_default().push(entry),
            None => entries.any.push(entry),
        }
    }

    fn get(&self, predicate: &Node, object: &Node) -> impl Iterator<Item = &T> + use<'_, T> {
        let entries = self.0.get(predicate);
        let constant = entries.and_then(|it| it.constant.get(object));
        constant.into_iter().chain(entries.map(|it| &it.any)).flatten()
    }
}

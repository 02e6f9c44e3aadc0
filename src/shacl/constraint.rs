//! A shape, with its targets and constraints.

use std::cmp::Ordering;
use std::ops::RangeInclusive;
use std::sync::Arc;

use foldhash::HashSet;
use regex::Regex;

use super::path::Path;
use crate::rdf::Node;

/// A position in `Shapes::all`. A shape comes after those that it refers to.
pub type ShapeId = usize;

#[derive(Debug)]
pub struct Shape {
    pub node: Node,
    pub targets: Vec<Target>,
    pub path: Option<Path>,
    pub severity: Node,
    pub messages: Vec<Node>,
    /// A deactivated shape has none.
    pub constraints: Constraints,
    /// The longest chain of shapes under this one.
    pub height: usize,
}

#[derive(Debug)]
pub enum Target {
    Node(Node),
    Class(Node),
    SubjectsOf(Node),
    ObjectsOf(Node),
}

#[derive(Debug, Default)]
pub struct Constraints {
    pub on_each: Vec<Constraint<ValueTest>>,
    pub on_all: Vec<Constraint<SetTest>>,
    pub properties: Vec<ShapeId>,
}

#[derive(Debug)]
pub struct Constraint<T> {
    pub test: T,
    pub source: Arc<ConstraintSource>,
}

/// The parameter that declares a constraint, and the message for a shape that has none.
#[derive(Debug, PartialEq, Eq, Hash)]
pub struct ConstraintSource {
    pub parameter: String,
    pub argument: Node,
    pub message: String,
}

/// A test of one value node.
#[derive(Debug)]
pub enum ValueTest {
    Class(Node),
    Datatype(Node),
    NodeKind {
        blank: bool,
        iri: bool,
        literal: bool,
    },
    /// The value's order relative to the bound must be in the range.
    Range(Node, RangeInclusive<Ordering>),
    Length(RangeInclusive<i128>),
    Pattern(Arc<Regex>),
    LanguageIn(Vec<Node>),
    In(HashSet<Node>),
    /// How many of the shapes the value must conform to: `sh:node`, `not`, `and`, `or` and `xone`.
    Shapes(Vec<ShapeId>, RangeInclusive<usize>),
}

/// A test of all the value nodes of a focus node.
#[derive(Debug)]
pub enum SetTest {
    Count(RangeInclusive<i128>),
    UniqueLang,
    HasValue(Node),
    Equals(Node),
    Disjoint(Node),
    /// The predicate, and the greatest order that a value may have relative to its objects.
    LessThan(Node, Ordering),
    /// The predicates that are allowed.
    Closed(HashSet<Node>),
    Qualified {
        shape: ShapeId,
        siblings: Vec<ShapeId>,
        count: RangeInclusive<i128>,
    },
}

impl Shape {
    /// The classes and predicates that it looks for in the data.
    pub fn terms(&self) -> impl Iterator<Item = &Node> {
        let targets = self.targets.iter().filter_map(|target| match target {
            Target::Class(term) | Target::SubjectsOf(term) | Target::ObjectsOf(term) => Some(term),
            Target::Node(_) => None,
        });
        let steps = self.path.iter().flat_map(|path| &path.transitions);
        let classes = self.constraints.on_each.iter().filter_map(|it| match &it.test {
            ValueTest::Class(class) => Some(class),
            _ => None,
        });
        let compared = self.constraints.on_all.iter().filter_map(|it| match &it.test {
            SetTest::Equals(term) | SetTest::Disjoint(term) | SetTest::LessThan(term, _) => {
                Some(term)
            }
            _ => None,
        });
        targets.chain(steps.filter_map(|it| it.predicate.as_ref())).chain(classes).chain(compared)
    }
}

impl Constraints {
    /// The shapes of which these constraints ask only whether a value conforms.
    pub fn tested_shapes(&self) -> Vec<ShapeId> {
        let mut shapes = Vec::new();
        for constraint in &self.on_each {
            if let ValueTest::Shapes(members, _) = &constraint.test {
                shapes.extend(members);
            }
        }
        for constraint in &self.on_all {
            if let SetTest::Qualified { shape, siblings, .. } = &constraint.test {
                shapes.extend(siblings.iter().chain([shape]));
            }
        }
        shapes
    }
}

//! Finds the nodes whose results a change can alter.
//!
//! A walk that differs between the two graphs has a first changed triple, and all that comes before
//! it is in both. So walking backwards from each changed triple, in the later graph alone, finds
//! every focus node whose values differ.

use foldhash::{HashMap, HashSet};

use super::budget::{Budget, Meter};
use super::constraint::{SetTest, Shape, ShapeId, Target, ValueTest};
use super::data::Data;
use super::path::END;
use super::shapes::Shapes;
use super::validator::Validator;
use crate::error::Result;
use crate::rdf::{Node, Triple, vocab};

/// Up to this many values are tested on both sides, so that one whose conformance is unchanged does
/// not make every node that links to it a focus node.
const MAX_RETESTED: usize = 64;

type NodeSet<'a> = HashSet<&'a Node>;

pub struct Affected<'a> {
    pub before: Data<'a>,
    /// For each shape, the nodes whose results as its focus node may differ.
    pub focus_nodes: Vec<NodeSet<'a>>,
    /// For each shape, the nodes whose results as one of its values may differ.
    pub value_nodes: Vec<NodeSet<'a>>,
    /// The target nodes to validate, each with its shape.
    pub targets: Vec<(ShapeId, &'a Node)>,
    /// Those of `targets` that were targets before the change too.
    pub were_targets: HashSet<(ShapeId, &'a Node)>,
}

/// The changed triples, by predicate.
struct Changed<'a>(HashMap<&'a Node, Vec<&'a Triple>>);

impl<'a> Changed<'a> {
    fn ends(&self, predicate: &Node, are_objects: bool) -> impl Iterator<Item = &'a Node> {
        let triples = self.0.get(predicate).into_iter().flatten();
        triples.map(move |it| if are_objects { &it.object } else { &it.subject })
    }

    fn subjects(&self, predicate: &Node) -> impl Iterator<Item = &'a Node> {
        self.ends(predicate, false)
    }

    /// The nodes that may have become targets.
    fn targets(&self, shape: &Shape) -> NodeSet<'a> {
        let mut nodes = NodeSet::default();
        for target in &shape.targets {
            match target {
                Target::Node(_) => {}
                Target::Class(_) => nodes.extend(self.subjects(&vocab::TYPE)),
                Target::SubjectsOf(predicate) => nodes.extend(self.subjects(predicate)),
                Target::ObjectsOf(predicate) => nodes.extend(self.ends(predicate, true)),
            }
        }
        nodes
    }

    /// The focus nodes and the value nodes whose own triples a shape reads, and that changed.
    fn read_by(&self, shape: &Shape) -> (NodeSet<'a>, NodeSet<'a>) {
        let (mut focus_nodes, mut value_nodes) = (NodeSet::default(), NodeSet::default());
        if shape.constraints.on_each.iter().any(|it| matches!(it.test, ValueTest::Class(_))) {
            value_nodes.extend(self.subjects(&vocab::TYPE));
        }
        for constraint in &shape.constraints.on_all {
            match &constraint.test {
                SetTest::Equals(other) | SetTest::Disjoint(other) | SetTest::LessThan(other, _) => {
                    focus_nodes.extend(self.subjects(other));
                }
                SetTest::Closed(allowed) => {
                    let others = self.0.keys().filter(|it| !allowed.contains(**it));
                    value_nodes.extend(others.flat_map(|it| self.subjects(it)));
                }
                _ => {}
            }
        }
        (focus_nodes, value_nodes)
    }
}

impl<'a> Affected<'a> {
    /// The change must leave `rdfs:subClassOf` alone.
    pub fn new(
        shapes: &'a Shapes,
        [before, after]: [Data<'a>; 2],
        triples: &'a [Triple],
        budget: &'a Budget,
    ) -> Result<Self> {
        let mut changed = Changed(HashMap::default());
        triples.iter().for_each(|it| changed.0.entry(&it.predicate).or_default().push(it));
        let [mut earlier, mut later] = [before, after].map(|it| Validator::new(shapes, it, budget));
        let mut affected = Self {
            before,
            focus_nodes: Vec::with_capacity(shapes.all.len()),
            value_nodes: Vec::with_capacity(shapes.all.len()),
            targets: Vec::new(),
            were_targets: HashSet::default(),
        };
        for (id, shape) in shapes.all.iter().enumerate() {
            let (mut focus_nodes, mut value_nodes) = changed.read_by(shape);
            for &property in &shape.constraints.properties {
                value_nodes.extend(&affected.focus_nodes[property]);
            }
            for tested in shape.constraints.tested_shapes() {
                let nodes = &affected.focus_nodes[tested];
                let is_retested = shape.path.is_some() && nodes.len() <= MAX_RETESTED;
                for node in nodes {
                    if !is_retested
                        || earlier.conforms(tested, node)? != later.conforms(tested, node)?
                    {
                        value_nodes.insert(node);
                    }
                }
            }
            if let Some(path) = &shape.path {
                let mut reached: Vec<_> = value_nodes.iter().map(|node| (END, *node)).collect();
                for step in &path.transitions {
                    let ends =
                        step.predicate.iter().flat_map(|it| changed.ends(it, step.is_inverse));
                    reached.extend(ends.map(|node| (step.from, node)));
                }
                focus_nodes.extend(path.origins(after, reached, &mut Meter::new(budget))?);
            } else {
                focus_nodes.extend(&value_nodes);
            }
            if !shape.targets.is_empty() {
                for node in focus_nodes.union(&changed.targets(shape)) {
                    if later.is_target(id, node) {
                        affected.targets.push((id, node));
                        affected
                            .were_targets
                            .extend(earlier.is_target(id, node).then_some((id, *node)));
                    }
                }
            }
            affected.focus_nodes.push(focus_nodes);
            affected.value_nodes.push(value_nodes);
        }
        Ok(affected)
    }
}

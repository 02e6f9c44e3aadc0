//! The shapes of a shapes graph, and validation against all of them.

use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use super::budget::Budget;
use super::constraint::{Shape, ShapeId, Target};
use super::data::Data;
use super::incremental::Affected;
use super::parse::Footprint;
use super::report::Violation;
use super::validator::Validator;
use crate::error::{Problem, Result};
use crate::rdf::{Graph, Node, Triple, vocab};
use crate::util::parallel::in_parallel;

/// The focus nodes that a thread takes at a time.
const BATCH: usize = 2048;

#[derive(Default)]
pub struct Shapes {
    pub(super) all: Vec<Arc<Shape>>,
    /// The shapes that have a target, by node. Refused ones are left out.
    pub(super) targeted: HashMap<Node, ShapeId>,
    pub refusals: Vec<Refusal>,
    pub(super) footprint: Footprint,
}

/// A shape that is ill-formed, recursive, or beyond SHACL Core.
#[derive(Clone, Debug)]
pub struct Refusal {
    pub shape: Node,
    pub problem: Problem,
    pub has_target: bool,
    /// The refusal of a shape that refers to this one says the same.
    pub is_repeated: bool,
}

impl Shapes {
    /// Whether parsing `graph` would give these shapes again. The cost follows their size.
    pub fn are_those_of(&self, graph: &Graph) -> bool {
        self.footprint.matches(graph)
    }

    /// Every shape that has a target, refused or not.
    pub fn with_targets(&self) -> impl Iterator<Item = &Node> {
        let refused = self.refusals.iter().filter(|it| it.has_target);
        self.targeted.keys().chain(refused.map(|it| &it.shape))
    }

    /// Each shape with the classes and predicates that it looks for in the data.
    pub fn terms(&self) -> impl Iterator<Item = (&Node, &Node)> {
        self.all.iter().flat_map(|shape| shape.terms().map(|term| (&shape.node, term)))
    }

    pub fn problems(&self) -> Vec<Problem> {
        self.refusals.iter().filter(|it| !it.is_repeated).map(|it| it.problem.clone()).collect()
    }

    pub fn validate(&self, data: Data, budget: &Budget) -> Result<Vec<Violation>> {
        let mut work = Vec::new();
        for &id in self.targeted.values() {
            let mut nodes = Vec::new();
            for target in &self.all[id].targets {
                budget.check_time()?;
                nodes.extend(focus_nodes(target, data));
            }
            let mut seen = HashSet::default();
            work.extend(nodes.into_iter().filter(|it| seen.insert(*it)).map(|node| (id, node)));
        }
        self.in_batches(&work, data, budget, |validator, id, node| validator.report(id, node, None))
    }

    /// Validates each node against its shape, if that shape targets it.
    pub fn validate_nodes(&self, data: Data, pairs: &[(&Node, &Node)]) -> Result<Vec<Violation>> {
        let known =
            pairs.iter().filter_map(|(shape, node)| Some((*self.targeted.get(shape)?, *node)));
        let work: Vec<_> = known.collect();
        self.in_batches(&work, data, &Budget::default(), |validator, id, node| {
            if validator.is_target(id, node) { validator.report(id, node, None) } else { Ok(()) }
        })
    }

    /// Every result that `after` has and `before` lacks, and perhaps some that both have. `changed`
    /// must hold every triple that only one of them has.
    pub fn validate_change(
        &self,
        [before, after]: [Data; 2],
        changed: &[Triple],
    ) -> Result<Vec<Violation>> {
        let budget = &Budget::default();
        if changed.iter().any(|it| it.predicate == vocab::SUB_CLASS_OF) {
            return self.validate(after, budget);
        }
        let affected = Affected::new(self, [before, after], changed, budget)?;
        self.in_batches(&affected.targets, after, budget, |validator, id, node| {
            let was_target = affected.were_targets.contains(&(id, node));
            validator.report(id, node, was_target.then_some(&affected))
        })
    }

    fn in_batches<'a>(
        &'a self,
        work: &[(ShapeId, &'a Node)],
        data: Data<'a>,
        budget: &'a Budget,
        validate: impl Fn(&mut Validator<'a>, ShapeId, &'a Node) -> Result<()> + Sync,
    ) -> Result<Vec<Violation>> {
        let batches: Vec<_> = work.chunks(BATCH).collect();
        let found = in_parallel(&batches, |batch| {
            budget.check_time()?;
            let mut validator = Validator::new(self, data, budget);
            batch.iter().try_for_each(|&(id, node)| validate(&mut validator, id, node))?;
            Ok(validator.violations)
        });
        Ok(found.into_iter().collect::<Result<Vec<_>>>()?.into_iter().flatten().collect())
    }
}

fn focus_nodes<'a>(target: &'a Target, data: Data<'a>) -> Vec<&'a Node> {
    match target {
        Target::Node(node) => vec![node],
        Target::Class(class) => {
            let classes = data.subclasses(class).into_iter();
            classes.flat_map(|class| data.subjects(&vocab::TYPE, class)).collect()
        }
        Target::SubjectsOf(predicate) => data.links(predicate).map(|(node, _)| node).collect(),
        Target::ObjectsOf(predicate) => data.links(predicate).map(|(_, node)| node).collect(),
    }
}

//! Validates one focus node against one shape.

use std::cmp::Ordering;
use std::sync::Arc;

use foldhash::{HashMap, HashSet};
use smallvec::SmallVec;

use super::budget::{Budget, Meter};
use super::constraint::{ConstraintSource, SetTest, ShapeId, Target, ValueTest};
use super::data::Data;
use super::incremental::Affected;
use super::literal::{compare, is_well_formed, language_matches};
use super::path::Nodes;
use super::report::Violation;
use super::shapes::Shapes;
use crate::error::Result;
use crate::rdf::{Node, vocab};

/// A result is reported once for each route of `sh:property` links to it, and shared shapes can
/// make exponentially many routes.
const MAX_ROUTES: usize = 16;

/// What a result says beyond its shape and focus node.
#[derive(Clone, Copy, Default)]
struct Failure<'a> {
    value: Option<&'a Node>,
    /// The predicate that `sh:closed` does not allow.
    predicate: Option<&'a Node>,
}

impl<'a> Failure<'a> {
    fn of(value: &'a Node) -> Self {
        Self { value: Some(value), predicate: None }
    }
}

/// Takes a failure, and says whether to look for more.
type OnFailure<'f, 'a> = &'f mut dyn FnMut(&mut Validator<'a>, Failure<'a>) -> Result<bool>;

pub struct Validator<'a> {
    shapes: &'a Shapes,
    data: Data<'a>,
    meter: Meter<'a>,
    subclasses: HashMap<&'a Node, HashSet<&'a Node>>,
    /// Memoized, so that a shape that many others share is evaluated once for a node.
    conformance: HashMap<(ShapeId, &'a Node), bool>,
    routes: HashMap<(ShapeId, &'a Node, bool), usize>,
    pub violations: Vec<Violation>,
}

/// The targeted shape and focus node that a validation began with.
#[derive(Clone, Copy)]
struct Origin<'a> {
    shape: ShapeId,
    node: &'a Node,
}

impl<'a> Validator<'a> {
    pub fn new(shapes: &'a Shapes, data: Data<'a>, budget: &'a Budget) -> Self {
        Self {
            shapes,
            data,
            meter: Meter::new(budget),
            subclasses: HashMap::default(),
            conformance: HashMap::default(),
            routes: HashMap::default(),
            violations: Vec::new(),
        }
    }

    pub fn is_target(&mut self, id: ShapeId, node: &Node) -> bool {
        let (data, shapes) = (self.data, self.shapes);
        shapes.all[id].targets.iter().any(|target| match target {
            Target::Node(target) => target == node,
            Target::Class(class) => self.is_any_under(data.objects(node, &vocab::TYPE), class),
            Target::SubjectsOf(predicate) => data.objects(node, predicate).next().is_some(),
            Target::ObjectsOf(predicate) => data.subjects(predicate, node).next().is_some(),
        })
    }

    /// Adds the results of a target node. With `change`, the node was a target before it too, and
    /// what the change cannot have affected is skipped.
    pub fn report(
        &mut self,
        id: ShapeId,
        node: &'a Node,
        change: Option<&Affected<'a>>,
    ) -> Result<()> {
        self.routes.clear();
        self.report_shape(Origin { shape: id, node }, id, node, change)
    }

    fn report_shape(
        &mut self,
        origin: Origin<'a>,
        id: ShapeId,
        focus: &'a Node,
        change: Option<&Affected<'a>>,
    ) -> Result<()> {
        let shape = &self.shapes.all[id];
        if change.is_some_and(|it| !it.focus_nodes[id].contains(focus)) {
            return Ok(());
        }
        if id != origin.shape && !shape.constraints.properties.is_empty() {
            // A route that skips what is unchanged cannot stand for one that skips nothing.
            let routes = self.routes.entry((id, focus, change.is_some())).or_default();
            *routes += 1;
            if *routes > MAX_ROUTES {
                return Ok(());
            }
        }
        let values = self.values(id, focus)?;
        for constraint in &shape.constraints.on_all {
            self.test_all(&constraint.test, focus, &values, &mut |validator, failure| {
                validator.record(origin, id, focus, &constraint.source, failure).map(|()| true)
            })?;
        }
        if shape.constraints.on_each.is_empty() && shape.constraints.properties.is_empty() {
            return Ok(());
        }
        let earlier: HashSet<&Node> = match (change, &shape.path) {
            (None, _) => HashSet::default(),
            (Some(_), None) => HashSet::from_iter([focus]),
            (Some(change), Some(path)) => {
                path.values(change.before, focus, &mut self.meter)?.into_iter().collect()
            }
        };
        for value in values {
            let change = change.filter(|_| earlier.contains(value));
            if change.is_some_and(|it| !it.value_nodes[id].contains(value)) {
                continue;
            }
            for constraint in &shape.constraints.on_each {
                if !self.test_value(&constraint.test, value)? {
                    self.record(origin, id, focus, &constraint.source, Failure::of(value))?;
                }
            }
            for &property in &shape.constraints.properties {
                self.report_shape(origin, property, value, change)?;
            }
        }
        Ok(())
    }

    fn record(
        &mut self,
        origin: Origin,
        id: ShapeId,
        focus: &Node,
        source: &Arc<ConstraintSource>,
        failure: Failure,
    ) -> Result<()> {
        self.meter.budget.count_result()?;
        self.violations.push(Violation {
            targeted_shape: self.shapes.all[origin.shape].node.clone(),
            target_node: origin.node.clone(),
            focus: focus.clone(),
            value: failure.value.cloned(),
            predicate: failure.predicate.cloned(),
            shape: Arc::clone(&self.shapes.all[id]),
            source: Arc::clone(source),
        });
        Ok(())
    }

    pub fn conforms(&mut self, id: ShapeId, focus: &'a Node) -> Result<bool> {
        let shape = &self.shapes.all[id];
        if shape.height == 0 && shape.path.is_none() {
            return self.evaluate(id, focus);
        }
        if let Some(known) = self.conformance.get(&(id, focus)) {
            return Ok(*known);
        }
        let conforms = self.evaluate(id, focus)?;
        self.conformance.insert((id, focus), conforms);
        Ok(conforms)
    }

    fn evaluate(&mut self, id: ShapeId, focus: &'a Node) -> Result<bool> {
        let constraints = &self.shapes.all[id].constraints;
        let values = self.values(id, focus)?;
        for constraint in &constraints.on_all {
            if !self.test_all(&constraint.test, focus, &values, &mut |_, _| Ok(false))? {
                return Ok(false);
            }
        }
        for value in values {
            for constraint in &constraints.on_each {
                if !self.test_value(&constraint.test, value)? {
                    return Ok(false);
                }
            }
            for &property in &constraints.properties {
                if !self.conforms(property, value)? {
                    return Ok(false);
                }
            }
        }
        Ok(true)
    }

    fn values(&mut self, id: ShapeId, focus: &'a Node) -> Result<Nodes<'a>> {
        let values = match &self.shapes.all[id].path {
            Some(path) => path.values(self.data, focus, &mut self.meter)?,
            None => SmallVec::from([focus]),
        };
        self.meter.spend(1 + values.len())?;
        Ok(values)
    }

    fn is_any_under(&mut self, mut types: impl Iterator<Item = &'a Node>, class: &'a Node) -> bool {
        let classes = self.subclasses.entry(class).or_insert_with(|| self.data.subclasses(class));
        types.any(|it| classes.contains(it))
    }

    fn test_value(&mut self, test: &'a ValueTest, value: &'a Node) -> Result<bool> {
        self.meter.spend(1)?;
        Ok(match test {
            ValueTest::Class(class) => {
                let Data { stated, inferred, ontology } = self.data;
                let graphs = [stated, inferred, ontology].into_iter();
                self.is_any_under(graphs.flat_map(|it| it.objects(value, &vocab::TYPE)), class)
            }
            ValueTest::Datatype(datatype) => {
                value.as_literal().is_some_and(|it| it.datatype().as_str() == datatype.value())
                    && is_well_formed(value)
            }
            ValueTest::NodeKind { blank, .. } if value.is_blank() => *blank,
            ValueTest::NodeKind { literal, .. } if value.is_literal() => *literal,
            ValueTest::NodeKind { iri, .. } => *iri,
            ValueTest::Range(bound, orders) => {
                compare(value, bound).is_some_and(|it| orders.contains(&it))
            }
            ValueTest::Length(lengths) => {
                !value.is_blank() && lengths.contains(&(value.value().chars().count() as i128))
            }
            ValueTest::Pattern(pattern) => {
                self.meter.spend(value.value().len())?;
                !value.is_blank() && pattern.is_match(value.value())
            }
            ValueTest::LanguageIn(ranges) => {
                self.meter.spend(ranges.len())?;
                let matches = |tag| ranges.iter().any(|range| language_matches(tag, range.value()));
                value.language().is_some_and(matches)
            }
            ValueTest::In(members) => members.contains(value),
            ValueTest::Shapes(shapes, wanted) => {
                self.meter.spend(shapes.len())?;
                let mut count = 0;
                for (done, &shape) in shapes.iter().enumerate() {
                    let most = count + shapes.len() - done;
                    let is_settled = wanted.contains(&count) && wanted.contains(&most);
                    if is_settled || most < *wanted.start() || count > *wanted.end() {
                        break;
                    }
                    count += usize::from(self.conforms(shape, value)?);
                }
                wanted.contains(&count)
            }
        })
    }

    /// Passes each failure to `fail`, and returns false as soon as that does.
    fn test_all(
        &mut self,
        test: &'a SetTest,
        focus: &'a Node,
        values: &[&'a Node],
        fail: OnFailure<'_, 'a>,
    ) -> Result<bool> {
        self.meter.spend(1 + values.len())?;
        let data = self.data;
        let unless = |holds: bool| if holds { Vec::new() } else { vec![Failure::default()] };
        let failures = match test {
            SetTest::Count(counts) => unless(counts.contains(&(values.len() as i128))),
            SetTest::HasValue(wanted) => unless(values.contains(&wanted)),
            SetTest::UniqueLang => {
                let mut tags: Vec<&str> = values.iter().filter_map(|it| it.language()).collect();
                tags.sort_unstable();
                let repeated = tags.chunk_by(|a, b| a == b).filter(|same| same.len() > 1);
                repeated.map(|_| Failure::default()).collect()
            }
            SetTest::Equals(predicate) | SetTest::Disjoint(predicate) => {
                let ours: HashSet<&Node> = values.iter().copied().collect();
                let theirs: HashSet<&Node> = data.objects(focus, predicate).collect();
                match test {
                    SetTest::Equals(_) => {
                        ours.symmetric_difference(&theirs).map(|it| Failure::of(it)).collect()
                    }
                    _ => ours.intersection(&theirs).map(|it| Failure::of(it)).collect(),
                }
            }
            SetTest::LessThan(predicate, greatest) => {
                return self.test_order(values, focus, (predicate, *greatest), fail);
            }
            SetTest::Closed(allowed) => {
                let pairs = values.iter().flat_map(|value| data.pairs(value));
                let others = pairs.filter(|(predicate, _)| !allowed.contains(predicate));
                others.map(|(p, o)| Failure { value: Some(o), predicate: Some(p) }).collect()
            }
            SetTest::Qualified { shape, siblings, count: wanted } => {
                let mut count = 0;
                for (done, value) in values.iter().enumerate() {
                    let most = count + (values.len() - done) as i128;
                    if wanted.contains(&count) && wanted.contains(&most) {
                        break;
                    }
                    count += i128::from(self.qualifies(*shape, siblings, value)?);
                }
                unless(wanted.contains(&count))
            }
        };
        for failure in failures {
            if !fail(self, failure)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// There can be a failure for each pair of values, so they are not collected first.
    fn test_order(
        &mut self,
        values: &[&'a Node],
        focus: &'a Node,
        (predicate, greatest): (&Node, Ordering),
        fail: OnFailure<'_, 'a>,
    ) -> Result<bool> {
        for value in values {
            for other in self.data.objects(focus, predicate) {
                self.meter.spend(1)?;
                let is_ordered = compare(value, other).is_some_and(|it| it <= greatest);
                if !is_ordered && !fail(self, Failure::of(value))? {
                    return Ok(false);
                }
            }
        }
        Ok(true)
    }

    fn qualifies(&mut self, shape: ShapeId, siblings: &[ShapeId], value: &'a Node) -> Result<bool> {
        self.meter.spend(1 + siblings.len())?;
        for &sibling in siblings {
            if self.conforms(sibling, value)? {
                return Ok(false);
            }
        }
        self.conforms(shape, value)
    }
}

//! A plan as people read it, with estimated and measured rows.

use serde::{Deserialize, Serialize};

use super::algebra::{Generator, Place, SolutionModifier};
use super::plan::{Condition, Operation, Step};
use super::slots::Slot;
use crate::rdf::vocab;
use crate::sparql::terms::shown;
use crate::util::names::shorten;

const MAX_DETAIL_BYTES: usize = 300;

/// One step. Steps are listed in the order in which they run, each before those within it.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct PlanStep {
    /// How many steps it lies within.
    pub depth: usize,
    pub operator: String,
    pub detail: String,
    pub estimated_rows: u64,
    pub rows: u64,
    /// The rows that came into it.
    pub calls: u64,
    /// With the steps within it, and without those after it.
    pub milliseconds: f64,
    /// The rows of its hash table, if it went over to a hash join.
    pub hashed_rows: Option<usize>,
}

pub fn steps(plan: &[Step<'_>], names: &[&str]) -> Vec<PlanStep> {
    let mut listing = Listing { names, steps: Vec::new() };
    listing.plan(plan, 0, 1.0);
    listing.steps
}

struct Listing<'l> {
    names: &'l [&'l str],
    steps: Vec<PlanStep>,
}

impl Listing<'_> {
    /// `runs` is how often the plan was expected to run.
    fn plan(&mut self, plan: &[Step<'_>], depth: usize, runs: f64) {
        let mut input_rows = runs;
        for step in plan {
            let (operator, detail) = self.label(&step.operation);
            let measured = step.measured.get();
            let hash_join = step.hash_join.as_ref();
            let hashed_rows = hash_join.and_then(|join| join.state.borrow().table_rows());
            self.steps.push(PlanStep {
                depth,
                operator: operator.to_owned(),
                detail: shorten(&self.abbreviated(detail), MAX_DETAIL_BYTES).into_owned(),
                estimated_rows: (runs * step.estimated_rows).round() as u64,
                rows: measured.rows,
                calls: measured.calls,
                milliseconds: (measured.time.as_secs_f64() * 1e6).round() / 1e3,
                hashed_rows,
            });
            match hash_join.and_then(|join| join.build.as_ref()).filter(|_| hashed_rows.is_some()) {
                Some(build) => self.plan(build, depth + 1, 1.0),
                None => self.within(&step.operation, depth + 1, input_rows),
            }
            input_rows = runs * step.estimated_rows;
        }
    }

    fn within(&mut self, operation: &Operation<'_>, depth: usize, runs: f64) {
        let mut conditions: &[Condition<'_>] = &[];
        match operation {
            Operation::Union(plans) => plans.iter().for_each(|plan| self.branch(plan, depth, runs)),
            Operation::Nested { plan, .. }
            | Operation::Minus(plan, _)
            | Operation::Subquery { plan, .. } => {
                self.plan(plan, depth, runs);
            }
            Operation::Optional(plan, tests) => {
                self.plan(plan, depth, runs);
                conditions = tests;
            }
            Operation::Filter(condition) | Operation::Bind(_, condition) => {
                conditions = std::slice::from_ref(condition);
            }
            _ => {}
        }
        for exists in conditions.iter().flat_map(|condition| &condition.exists) {
            self.part("Exists", &exists.plan, depth, runs);
        }
    }

    fn branch(&mut self, plan: &[Step<'_>], depth: usize, runs: f64) {
        self.part("Branch", plan, depth, runs);
    }

    /// A plan under a heading that sums it up.
    fn part(&mut self, heading: &str, plan: &[Step<'_>], depth: usize, runs: f64) {
        let time: f64 = plan.iter().map(|step| step.measured.get().time.as_secs_f64()).sum();
        self.steps.push(PlanStep {
            depth,
            operator: heading.to_owned(),
            detail: String::new(),
            estimated_rows: (runs * plan.last().map_or(1.0, |it| it.estimated_rows)).round() as u64,
            rows: plan.last().map_or(0, |step| step.measured.get().rows),
            calls: plan.first().map_or(0, |step| step.measured.get().calls),
            milliseconds: (time * 1e6).round() / 1e3,
            hashed_rows: None,
        });
        self.plan(plan, depth + 1, runs);
    }

    fn label(&self, operation: &Operation<'_>) -> (&'static str, String) {
        let in_graph = |graph: Option<Slot>| {
            graph.map(|it| format!(" in {}", self.name(it))).unwrap_or_default()
        };
        match operation {
            Operation::Scan(it) => {
                let places = [it.subject, it.predicate, it.object].map(|place| self.place(place));
                ("Scan", places.join(" ") + &in_graph(it.graph))
            }
            Operation::Path { pattern: it, is_backward, .. } => {
                let operator = if *is_backward { "Path backward" } else { "Path" };
                let (subject, object) = (self.place(it.subject), self.place(it.object));
                (operator, format!("{subject} {} {object}{}", it.text, in_graph(it.graph)))
            }
            Operation::Values(values) => ("Values", self.list(&values.slots)),
            Operation::Parameter { to, .. } => ("Parameter", self.name(*to)),
            Operation::Union(_) => ("Union", String::new()),
            Operation::Nested { hidden, .. } if hidden.is_empty() => ("Group", String::new()),
            Operation::Nested { hidden, .. } => ("Group, then join", self.list(hidden)),
            Operation::Filter(test) => ("Filter", test.expression.text.clone()),
            Operation::Generate(generator, test) => {
                let operator = match generator {
                    Generator::Copy { .. } => "Copy",
                    Generator::AllowedUsers(_) => "Allowed users",
                    Generator::AllowedResources(_) => "Allowed resources",
                };
                (operator, test.text.clone())
            }
            Operation::Bind(slot, value) => {
                ("Bind", format!("{} = {}", self.name(*slot), value.expression.text))
            }
            Operation::Optional(_, tests) => {
                let tests: Vec<&str> = tests.iter().map(|test| &*test.expression.text).collect();
                ("Optional", tests.join(" && "))
            }
            Operation::Minus(_, shared) => {
                ("Minus", self.list(&shared.iter().map(|it| it.left).collect::<Vec<_>>()))
            }
            Operation::Subquery { operator, presorted, .. } => {
                self.modifier(operator, presorted.is_some())
            }
        }
    }

    fn modifier(
        &self,
        modifier: &SolutionModifier,
        is_incremental: bool,
    ) -> (&'static str, String) {
        match modifier {
            SolutionModifier::Distinct(slots) => ("Distinct", self.list(slots)),
            SolutionModifier::Aggregate { keys, .. } => ("Aggregate", self.list(keys)),
            SolutionModifier::Slice { offset, limit: Some(limit) } => {
                ("Slice", format!("offset {offset} limit {limit}"))
            }
            SolutionModifier::Slice { offset, limit: None } => {
                ("Slice", format!("offset {offset}"))
            }
            SolutionModifier::Sort { keys, wanted, .. } => {
                let keys = keys.iter().map(|key| match key.is_descending {
                    true => format!("DESC({})", self.name(key.slot)),
                    false => self.name(key.slot),
                });
                let operator = match (is_incremental, wanted) {
                    (true, _) => "Incremental sort",
                    (false, Some(_)) => "Top-k sort",
                    (false, None) => "Sort",
                };
                (operator, keys.collect::<Vec<_>>().join(" "))
            }
        }
    }

    fn place(&self, place: Place<'_>) -> String {
        match place {
            Place::Constant(node) => shown(node),
            Place::Variable(slot) => self.name(slot),
        }
    }

    fn list(&self, slots: &[Slot]) -> String {
        slots.iter().map(|slot| self.name(*slot)).collect::<Vec<_>>().join(" ")
    }

    fn name(&self, slot: Slot) -> String {
        match self.names[slot] {
            "" => format!("_:{slot}"),
            name => format!("?{name}"),
        }
    }

    /// The parser names an aggregate's result with a long random number.
    fn abbreviated(&self, mut text: String) -> String {
        for (slot, name) in self.names.iter().enumerate() {
            if name.len() > 24 && name.bytes().all(|byte| byte.is_ascii_hexdigit()) {
                text = text.replace(&self.name(slot), &format!("_:{slot}"));
            }
        }
        with_prefixes(text)
    }
}

/// Abbreviates the IRIs that have a predeclared prefix.
fn with_prefixes(mut text: String) -> String {
    for (prefix, namespace) in vocab::PREFIXES {
        let opening = format!("<{namespace}");
        let mut parts = text.split(&opening);
        let start = parts.next().unwrap_or_default().to_owned();
        text =
            parts.fold(start, |text, part| format!("{text}{prefix}:{}", part.replacen('>', "", 1)));
    }
    text
}

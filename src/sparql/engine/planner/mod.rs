//! Chooses the order of a group's steps, and how each is joined, by estimated cost.

mod estimate;
mod join_method;
mod order;
mod steps;

use foldhash::HashMap;
use smallvec::SmallVec;

use super::Context;
use super::algebra::Group;
use super::plan::{Operation, Plan, Step};
use super::slots::{Slot, SlotSet};
use crate::error::Result;

/// For one input row.
#[derive(Clone, Copy)]
pub struct Estimate {
    pub rows: f64,
    pub cost: f64,
}

#[derive(Clone)]
pub struct Planned<'a> {
    pub steps: Plan<'a>,
    pub estimate: Estimate,
}

/// What is known of the rows at one point of a plan.
#[derive(Clone, Default)]
struct Known {
    bound: SlotSet,
    /// Includes `bound`.
    maybe_bound: SlotSet,
    /// Subjects whose descriptions have been looked up.
    described: SlotSet,
    /// From how many distinct terms a variable's values are drawn.
    domains: SmallVec<(Slot, f64), 8>,
}

impl Known {
    fn only(&self, slots: &SlotSet) -> Self {
        let mut domains = self.domains.clone();
        domains.retain(|(slot, _)| slots.contains(*slot));
        Self {
            bound: self.bound.intersection(slots),
            maybe_bound: self.maybe_bound.intersection(slots),
            described: self.described.intersection(slots),
            domains,
        }
    }

    fn without(&self, slots: &SlotSet) -> Self {
        self.only(&self.maybe_bound.difference(slots))
    }

    fn domain(&self, slot: Slot) -> f64 {
        self.domains.iter().find(|(known, _)| *known == slot).map_or(1.0, |(_, size)| *size)
    }
}

/// A group's address, and which of its variables are bound and may be bound.
type PlanKey = (usize, SlotSet, SlotSet);

pub struct Planner<'a> {
    context: &'a Context<'a>,
    plans: HashMap<PlanKey, Planned<'a>>,
    /// Candidates costed so far.
    effort: u64,
}

impl<'a> Planner<'a> {
    pub fn new(context: &'a Context<'a>) -> Self {
        Self { context, plans: HashMap::default(), effort: 0 }
    }

    pub fn root(mut self, group: &Group<'a>) -> Result<Planned<'a>> {
        self.group(group, &Known::default())
    }

    /// A plan that joins the group with rows of which `known` holds.
    fn group(&mut self, group: &Group<'a>, known: &Known) -> Result<Planned<'a>> {
        let known = known.only(&group.usage.mentions().union(&group.isolated));
        let key =
            (std::ptr::from_ref(group).addr(), known.bound.clone(), known.maybe_bound.clone());
        if let Some(planned) = self.plans.get(&key) {
            return Ok(planned.clone());
        }
        let hidden = group.isolated.intersection(&known.maybe_bound);
        let planned = self.best_order(group, &known.without(&hidden))?.hiding(&hidden);
        self.plans.insert(key, planned.clone());
        Ok(planned)
    }
}

impl<'a> Planned<'a> {
    fn of(operation: Operation<'a>, estimate: Estimate) -> Self {
        Self { steps: Plan::from([Step::new(operation, estimate.rows)]), estimate }
    }

    fn hiding(self, hidden: &SlotSet) -> Self {
        if hidden.is_empty() {
            return self;
        }
        let Estimate { rows, cost } = self.estimate;
        let operation = Operation::Nested { plan: self.steps, hidden: hidden.to_vec() };
        Self::of(operation, Estimate { rows: rows.min(rows.sqrt()), cost })
    }

    fn nested(self) -> (Operation<'a>, Estimate) {
        (Operation::Nested { plan: self.steps, hidden: Vec::new() }, self.estimate)
    }
}

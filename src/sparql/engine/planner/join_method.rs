//! Chooses between a lookup for each row and a hash join.

use super::order::MAX_EFFORT;
use super::{Estimate, Known, Planned, Planner};
use crate::error::Result;
use crate::sparql::engine::algebra::Usage;
use crate::sparql::engine::cost;
use crate::sparql::engine::plan::{HashJoin, Operation, Plan, Step};
use crate::sparql::engine::slots::SlotSet;

/// Lookups that cost less than this in all are not worth planning a hash join for.
const NEGLIGIBLE_COST: f64 = 20_000.0;

/// A join that has cheap lookups keeps to them rather than hold more rows than this.
const MAX_TABLE_ROWS: usize = 500_000;
/// A table with more rows than this no longer fits the processor's nearer caches.
const CACHED_TABLE_ROWS: f64 = 30_000.0;

/// A step that could come next.
pub struct Candidate<'a> {
    pub operation: Operation<'a>,
    /// Rows out for each row in.
    pub fanout: f64,
    /// For all the input rows.
    pub cost: f64,
    pub is_batched: bool,
    hash_join: Option<HashChoice<'a>>,
}

struct HashChoice<'a> {
    build: Option<Plan<'a>>,
    keys: SlotSet,
    columns: SlotSet,
    parameters: SlotSet,
    after_rows: f64,
    max_rows: usize,
    is_expected: bool,
}

impl<'a> Candidate<'a> {
    pub fn new((operation, each): (Operation<'a>, Estimate), rows: f64) -> Self {
        Self {
            operation,
            fanout: each.rows,
            cost: rows * each.cost,
            is_batched: false,
            hash_join: None,
        }
    }

    pub fn expects_hash_join(&self) -> bool {
        self.hash_join.as_ref().is_some_and(|choice| choice.is_expected)
    }

    /// Adds a hash join over the results of `build`, which is the step's own operation if `None`.
    pub(super) fn or_hashed(
        mut self,
        (build, whole): (Option<Plan<'a>>, Estimate),
        usage: &Usage,
        known: &Known,
        rows: f64,
    ) -> Self {
        let columns = usage.possible.difference(&usage.parameters);
        let given = if usage.is_volatile { &known.bound } else { &known.maybe_bound };
        let keys = columns.intersection(&usage.certain).intersection(given);
        let has_cheap_lookups = !usage.is_volatile && self.cost / rows < whole.cost / 100.0;
        let max_rows = if has_cheap_lookups { MAX_TABLE_ROWS } else { usize::MAX };
        if whole.rows > max_rows as f64 {
            return self;
        }
        let misses = if whole.rows > CACHED_TABLE_ROWS { 3 } else { 1 };
        let probe = (misses * cost::HASH_PROBE) as f64 + self.fanout * cost::ROW as f64;
        let table = whole.cost + whole.rows * cost::HASH_INSERT as f64 + cost::HASH_SETUP as f64;
        let saving = self.cost / rows - probe;
        let break_even = table / saving;
        let is_expected = saving > 0.0 && rows > 1.5 * break_even && usage.parameters.is_empty();
        let after_rows = match (usage.is_volatile, is_expected) {
            // Every row must meet the same random values.
            (true, _) => 0.0,
            (false, true) => break_even / 8.0,
            (false, false) if saving > 0.0 => (2.0 * break_even).max(1.0),
            (false, false) => return self,
        };
        if is_expected || usage.is_volatile {
            self.cost = table + rows * probe + after_rows.floor() * saving;
        }
        let (columns, parameters) = (columns.difference(&keys), usage.parameters.clone());
        self.hash_join = Some(HashChoice {
            build,
            keys,
            columns,
            parameters,
            after_rows,
            max_rows,
            is_expected,
        });
        self
    }

    pub fn into_step(self, estimated_rows: f64, bound: SlotSet) -> Step<'a> {
        let hash_join = self.hash_join.map(|choice| {
            Box::new(HashJoin {
                build: choice.build,
                keys: choice.keys.to_vec(),
                columns: choice.columns.to_vec(),
                parameters: choice.parameters.to_vec(),
                after_rows: choice.after_rows as u64,
                max_rows: choice.max_rows,
                state: Default::default(),
            })
        });
        Step {
            hash_join,
            bound,
            is_batched: self.is_batched,
            ..Step::new(self.operation, estimated_rows)
        }
    }

    /// As the right side of `OPTIONAL`, `MINUS` or `EXISTS`.
    pub fn into_plan(self) -> Plan<'a> {
        match self {
            Self { operation: Operation::Nested { plan, hidden }, hash_join: None, .. }
                if hidden.is_empty() =>
            {
                plan
            }
            Self { fanout, .. } => Plan::from([self.into_step(fanout, SlotSet::default())]),
        }
    }
}

impl<'a> Planner<'a> {
    /// Joins a pattern that `plan` can plan for whatever is known.
    pub(super) fn join(
        &mut self,
        usage: &Usage,
        known: &Known,
        rows: f64,
        plan: impl Fn(&mut Self, &Known) -> Result<(Operation<'a>, Estimate)>,
    ) -> Result<Candidate<'a>> {
        let lookups = Candidate::new(plan(self, known)?, rows);
        let is_worth_planning = lookups.cost > NEGLIGIBLE_COST && self.effort < MAX_EFFORT;
        if !is_worth_planning && !usage.is_volatile {
            return Ok(lookups);
        }
        let build = match plan(self, &known.only(&usage.parameters))? {
            (Operation::Nested { plan, hidden }, whole) if hidden.is_empty() => (Some(plan), whole),
            (operation, whole) => (Some(Planned::of(operation, whole).steps), whole),
        };
        Ok(lookups.or_hashed(build, usage, known, rows))
    }
}

//! Plans and evaluates a graph pattern.
//!
//! `algebra` turns the parser's tree into groups that may be reordered, `planner` orders them by
//! estimated cost, and `executor` runs the plan. Nothing here recognises a particular query.

mod algebra;
mod budget;
pub mod cost;
mod executor;
mod explain;
mod expression;
mod plan;
mod planner;
mod slots;
#[cfg(test)]
mod tests;

use std::collections::BTreeSet;
use std::fmt::Display;

use oxigraph::model::Variable;
use oxiri::Iri;
use spargebra::algebra::GraphPattern;
use typed_arena::Arena;

use self::algebra::Lowering;
pub use self::budget::Budget;
use self::budget::Stop;
use self::executor::{BATCH_ROWS, Executor, prefetch_text};
pub use self::explain::PlanStep;
use self::plan::Plan;
use self::planner::Planner;
use self::slots::Slot;
use super::dataset::Dataset;
use crate::error::Result;
use crate::rdf::Node;
use crate::store::Snapshot;

/// Builds the engine's statics, so that a worker never inherits one half made.
pub fn initialize() {
    expression::Value::initialize();
}

/// What one evaluation reads.
pub struct Context<'a> {
    /// Answers the permission functions.
    pub snapshot: &'a Snapshot,
    pub dataset: &'a Dataset<'a>,
    pub budget: &'a Budget,
    /// Holds the query's constants and computed terms, so that rows only borrow.
    pub terms: &'a Arena<Node>,
    pub base_iri: Option<&'a Iri<String>>,
    /// Whether rows and times are recorded for [`Prepared::explain`].
    pub explains: bool,
}

impl<'a> Context<'a> {
    pub fn keep(&self, node: Node) -> &'a Node {
        self.terms.alloc(node)
    }

    fn describe(&self, written: &impl Display) -> String {
        if self.explains { written.to_string() } else { String::new() }
    }
}

/// Takes the values of one solution, and tells whether more are wanted.
pub type Visit<'v, 'a> = &'v mut dyn FnMut(&[Option<&'a Node>]) -> Result<bool>;

/// A pattern with its plan.
pub struct Prepared<'a> {
    context: &'a Context<'a>,
    plan: Plan<'a>,
    outputs: Vec<Slot>,
    names: Vec<&'a str>,
    /// The kinds of rewrite that were applied.
    pub rewrites: BTreeSet<&'static str>,
    /// In the units of [`cost`].
    pub estimated_cost: f64,
}

impl<'a> Prepared<'a> {
    /// Each solution will hold the values of `outputs`.
    pub fn new(
        context: &'a Context<'a>,
        pattern: &'a GraphPattern,
        outputs: &'a [Variable],
    ) -> Result<Self> {
        let mut lowering = Lowering::new(context);
        let group = lowering.pattern(pattern)?;
        let outputs = outputs.iter().map(|variable| lowering.slot(variable)).collect();
        let planned = Planner::new(context).root(&group)?;
        let Lowering { names, rewrites, .. } = lowering;
        let estimated_cost = planned.estimate.cost;
        Ok(Self { context, plan: planned.steps, outputs, names, rewrites, estimated_cost })
    }

    /// Visits the solutions as they are found. After an error, those so far are not the answer.
    pub fn run(&self, visit: Visit<'_, 'a>) -> Result<()> {
        let budget = self.context.budget;
        let width = self.outputs.len();
        // The visitor reads the terms, so they are prefetched a batch at a time.
        let mut flush = |batch: &mut Vec<Option<&'a Node>>, rows: usize| {
            prefetch_text(batch.iter().flatten().copied());
            for at in 0..rows {
                if !visit(&batch[at * width..][..width]).map_err(|error| budget.fail(error))? {
                    return Err(Stop::Enough);
                }
            }
            batch.clear();
            Ok(())
        };
        let (mut row, mut batch, mut rows) = (vec![None; self.names.len()], Vec::new(), 0);
        let flow = Executor::new(self.context).run(&self.plan, &mut row, &mut |row| {
            budget.spend(cost::ROW)?;
            batch.extend(self.outputs.iter().map(|slot| row[*slot]));
            rows += 1;
            if batch.len() < BATCH_ROWS * width {
                Ok(())
            } else {
                flush(&mut batch, std::mem::take(&mut rows))
            }
        });
        let _ = flow.and_then(|()| flush(&mut batch, rows));
        budget.result()
    }

    /// The plan, with what [`Self::run`] measured.
    pub fn explain(&self) -> Vec<PlanStep> {
        explain::steps(&self.plan, &self.names)
    }
}

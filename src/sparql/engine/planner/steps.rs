//! Makes and costs the step for one operand or modifier.

use std::cell::RefCell;
use std::rc::Rc;

use super::join_method::Candidate;
use super::order::Move;
use super::{Estimate, Known, Planned, Planner, estimate};
use crate::error::Result;
use crate::sparql::engine::algebra::{
    Expression, Group, ModifierKind, Operand, OperandKind, SolutionModifier,
};
use crate::sparql::engine::cost;
use crate::sparql::engine::executor::ExistsCache;
use crate::sparql::engine::plan::{Condition, ExistsPlan, Operation, Step};
use crate::sparql::engine::slots::SlotSet;

/// An `EXISTS` that costs more than this for a row has its answers cached.
const CACHED_EXISTS_COST: f64 = 800.0;

impl<'a> Planner<'a> {
    pub(super) fn candidate(
        &mut self,
        group: &Group<'a>,
        next: Move,
        known: &Known,
        rows: f64,
    ) -> Result<Candidate<'a>> {
        let (at, generator) = match next {
            Move::Join(at) => return self.operand(&group.operands[at], known, rows),
            Move::Modify(at) => (at, None),
            Move::Generate(at, generator) => (at, Some(generator)),
        };
        let step = match (&group.modifiers[at].kind, generator) {
            (ModifierKind::Filter(test, _), Some(generator)) => {
                let estimate = estimate::generator(generator, self.context.snapshot);
                (Operation::Generate(generator, Rc::clone(test)), estimate)
            }
            (ModifierKind::Filter(test, _), None) => {
                let (condition, estimate) = self.condition(test, known, rows)?;
                (Operation::Filter(condition), estimate)
            }
            (ModifierKind::Bind(slot, value), _) => {
                let (condition, estimate) = self.condition(value, known, rows)?;
                (Operation::Bind(*slot, condition), Estimate { rows: 1.0, ..estimate })
            }
            (ModifierKind::Optional(right, tests), _) => {
                self.optional(right, tests, known, rows)?
            }
            (ModifierKind::Minus(right, shared), _) => {
                let mut known = known.clone();
                for variable in shared.iter().filter(|it| it.is_certain) {
                    if known.bound.contains(variable.left) {
                        known.bound.insert(variable.right);
                    }
                    if known.maybe_bound.contains(variable.left) {
                        known.maybe_bound.insert(variable.right);
                        known.domains.push((variable.right, known.domain(variable.left)));
                    }
                }
                let right = self.test(right, &known, rows)?;
                let remaining = 1.0 - estimate::match_probability(right.fanout);
                let estimate = Estimate { rows: remaining, cost: right.cost / rows };
                (Operation::Minus(right.into_plan(), Rc::clone(shared)), estimate)
            }
            (ModifierKind::Lateral(right), _) => self.group(right, known)?.nested(),
        };
        Ok(Candidate::new(step, rows))
    }

    fn operand(
        &mut self,
        operand: &Operand<'a>,
        known: &Known,
        rows: f64,
    ) -> Result<Candidate<'a>> {
        let usage = &operand.usage;
        let or_hashed = |operation, estimate: &dyn Fn(&Known) -> Estimate| {
            let lookups = Candidate::new((operation, estimate(known)), rows);
            if !usage.certain.intersects(&known.maybe_bound) {
                return lookups;
            }
            lookups.or_hashed((None, estimate(&Known::default())), usage, known, rows)
        };
        match &operand.kind {
            OperandKind::Triple(triple) => {
                let scan = Operation::Scan(Rc::clone(triple));
                Ok(or_hashed(scan, &|known| estimate::triple(triple, known)))
            }
            OperandKind::Values(values) => {
                let operation = Operation::Values(Rc::clone(values));
                Ok(or_hashed(operation, &|known| estimate::values(values, known)))
            }
            OperandKind::Path(pattern) => {
                let (estimate, is_backward) = estimate::path(pattern, known, rows);
                let (pattern, cache) = (Rc::clone(pattern), Rc::default());
                Ok(Candidate::new(
                    (Operation::Path { pattern, is_backward, cache }, estimate),
                    rows,
                ))
            }
            // It costs nothing and may bind a variable, so it should come first.
            &OperandKind::Parameter { from, to } => {
                let estimate = Estimate { rows: 0.0, cost: 0.0 };
                Ok(Candidate::new((Operation::Parameter { from, to }, estimate), rows))
            }
            OperandKind::Group(group) => {
                self.join(usage, known, rows, |this, known| Ok(this.group(group, known)?.nested()))
            }
            OperandKind::Union(branches) => self.join(usage, known, rows, |this, known| {
                let (mut plans, mut total) = (Vec::new(), Estimate { rows: 0.0, cost: 0.0 });
                for branch in branches {
                    let Planned { steps, estimate } = this.group(branch, known)?;
                    total.rows += estimate.rows;
                    total.cost += estimate.cost;
                    plans.push(steps);
                }
                Ok((Operation::Union(plans), total))
            }),
            OperandKind::Subquery { input, operator, isolated } => {
                self.join(usage, known, rows, |this, known| {
                    this.subquery(input, operator, isolated, known)
                })
            }
        }
    }

    fn subquery(
        &mut self,
        input: &Group<'a>,
        operator: &Rc<SolutionModifier>,
        isolated: &SlotSet,
        known: &Known,
    ) -> Result<(Operation<'a>, Estimate)> {
        let hidden = isolated.intersection(&known.maybe_bound);
        let known = known.without(&hidden);
        let Planned { steps, estimate } = self.group(input, &known)?;
        let estimate = estimate::subquery(operator, estimate, &known);
        let presorted = presorted_steps(operator, &steps);
        let operation =
            Operation::Subquery { plan: steps, operator: Rc::clone(operator), presorted };
        if hidden.is_empty() {
            return Ok((operation, estimate));
        }
        Ok(Planned::of(operation, estimate).hiding(&hidden).nested())
    }

    fn optional(
        &mut self,
        right: &Group<'a>,
        tests: &[Rc<Expression<'a>>],
        known: &Known,
        rows: f64,
    ) -> Result<(Operation<'a>, Estimate)> {
        let matches = self.join(&right.usage, known, rows, |this, known| {
            Ok(this.group(right, known)?.nested())
        })?;
        let mut estimate = Estimate { rows: matches.fanout.max(1.0), cost: matches.cost / rows };
        let (mut merged, mut conditions) = (known.clone(), Vec::new());
        merged.bound.insert_all(&right.usage.certain);
        merged.maybe_bound.insert_all(&right.usage.possible);
        for test in tests {
            let (condition, each) = self.condition(test, &merged, rows)?;
            estimate.cost += each.cost * matches.fanout;
            conditions.push(condition);
        }
        Ok((Operation::Optional(matches.into_plan(), conditions), estimate))
    }

    /// Joins a group of which only the first match matters.
    fn test(&mut self, group: &Group<'a>, outer: &Known, rows: f64) -> Result<Candidate<'a>> {
        self.join(&group.usage, outer, rows, |this, known| {
            let (operation, mut estimate) = this.group(group, known)?.nested();
            if std::ptr::eq(known, outer) {
                estimate.cost /= estimate.rows.max(1.0).sqrt();
            }
            Ok((operation, estimate))
        })
    }

    /// The estimate's rows are the share that pass, if it is used as a filter.
    fn condition(
        &mut self,
        expression: &Rc<Expression<'a>>,
        known: &Known,
        rows: f64,
    ) -> Result<(Condition<'a>, Estimate)> {
        let (mut exists, mut probabilities) = (Vec::new(), Vec::new());
        let mut cost = (cost::ROW + expression.cost) as f64;
        for (group, reads) in &expression.exists {
            let test = self.test(group, known, rows)?;
            let is_cached = test.cost / rows > CACHED_EXISTS_COST && !expression.is_volatile;
            let cache = is_cached.then(|| RefCell::new(ExistsCache::new(reads.to_vec())));
            cost += if is_cached && reads.is_empty() {
                test.cost / rows / rows
            } else {
                test.cost / rows
            };
            probabilities.push(estimate::match_probability(test.fanout));
            exists.push(Rc::new(ExistsPlan { plan: test.into_plan(), cache }));
        }
        let rows = estimate::selectivity(&expression.root, &probabilities);
        Ok((Condition { expression: Rc::clone(expression), exists }, Estimate { rows, cost }))
    }
}

/// How many steps to run before sorting by the first key, if that is better than running them all.
/// The rest then need not run past a `LIMIT`, and a long report need not be held in memory.
fn presorted_steps(operator: &SolutionModifier, steps: &[Step<'_>]) -> Option<usize> {
    let SolutionModifier::Sort { keys, wanted, .. } = operator else { return None };
    let (last, before) = steps.split_last()?;
    let mut able = before.iter().enumerate().filter(|(_, step)| step.bound.contains(keys[0].slot));
    let (at, step) = match wanted {
        Some(wanted) if last.estimated_rows > 4.0 * *wanted as f64 => {
            return Some(able.next()?.0 + 1);
        }
        _ => able.rev().min_by(|a, b| a.1.estimated_rows.total_cmp(&b.1.estimated_rows))?,
    };
    (last.estimated_rows > 4.0 * step.estimated_rows).then_some(at + 1)
}

//! Orders a group's steps: greedily, from each promising first step.

use super::join_method::Candidate;
use super::{Estimate, Known, Planned, Planner};
use crate::error::Result;
use crate::sparql::engine::algebra::{Generator, Group, ModifierKind, OperandKind, Place};
use crate::sparql::engine::cost;
use crate::sparql::engine::plan::Operation;
use crate::sparql::engine::slots::SlotSet;

/// What a row is taken to cost in the steps that are not chosen yet.
const LATER_COST: f64 = 1000.0;
/// What remains of the rows of an `OPTIONAL` or `BIND` after the filter that waits for it.
const AWAITED_SELECTIVITY: f64 = 0.3;
/// After a step that gives this many rows for each, the older variables repeat, and so are cached.
const REPEATING_FANOUT: f64 = 16.0;
const MIN_BATCHED_ROWS: f64 = 32.0;
const MAX_FIRST_STEPS: usize = 12;
/// Past this many costed candidates, each group gets the first order that is found.
pub const MAX_EFFORT: u64 = 200_000;
/// Keeps estimates finite, so that they can still be compared.
const MAX_ROWS: f64 = 1e30;

#[derive(Clone, Copy)]
pub enum Move {
    Join(usize),
    Modify(usize),
    Generate(usize, Generator),
}

/// A plan that is partly made.
struct Order<'a> {
    known: Known,
    /// The positions of the operands and modifiers that are still to come.
    operands: Vec<usize>,
    modifiers: Vec<usize>,
    steps: Vec<(Candidate<'a>, f64, SlotSet)>,
    total: Estimate,
}

struct Choice<'a> {
    score: f64,
    next: Move,
    candidate: Candidate<'a>,
}

impl<'a> Planner<'a> {
    pub(super) fn best_order(&mut self, group: &Group<'a>, known: &Known) -> Result<Planned<'a>> {
        let awaited = awaited_modifiers(group);
        let start = || Order {
            known: known.clone(),
            operands: (0..group.operands.len()).collect(),
            modifiers: (0..group.modifiers.len()).collect(),
            steps: Vec::new(),
            total: Estimate { rows: 1.0, cost: 0.0 },
        };
        let effort_before = self.effort;
        let mut first_steps = Vec::new();
        self.choices(group, &start(), &awaited, |choice| first_steps.push(choice))?;
        first_steps.sort_by(|a, b| a.score.total_cmp(&b.score));
        let mut best: Option<Order<'a>> = None;
        for first in first_steps.into_iter().take(MAX_FIRST_STEPS) {
            let bound = best.as_ref().map_or(f64::INFINITY, |best| best.total.cost);
            // Searching must not cost more than it can save.
            let searched = ((self.effort - effort_before) * cost::PLANNING) as f64;
            if best.is_some() && (bound < 4.0 * searched || self.effort > MAX_EFFORT) {
                break;
            }
            let (mut order, mut next) = (start(), Some(first));
            while let Some(choice) = next.take() {
                order.push(group, choice);
                if best.is_some() && order.total.cost >= bound {
                    break;
                }
                self.choices(group, &order, &awaited, |choice| {
                    if next.as_ref().is_none_or(|best: &Choice| choice.score < best.score) {
                        next = Some(choice);
                    }
                })?;
            }
            if best.is_none() || order.total.cost < bound {
                best = Some(order);
            }
        }
        let Order { steps, total, .. } = best.unwrap_or_else(start);
        let steps = steps.into_iter().map(|(it, rows, bound)| it.into_step(rows, bound));
        Ok(Planned { steps: steps.collect(), estimate: total })
    }

    /// Offers each step that may come next.
    fn choices(
        &mut self,
        group: &Group<'a>,
        order: &Order<'a>,
        awaited: &[bool],
        mut offer: impl FnMut(Choice<'a>),
    ) -> Result<()> {
        let rows = order.total.rows.max(1.0);
        let mut moves = order.moves(group, awaited);
        if self.effort > 10 * MAX_EFFORT {
            moves.truncate(1);
        }
        for next in moves {
            self.effort += 1;
            self.context.budget.charge(cost::PLANNING)?;
            let candidate = self.candidate(group, next, &order.known, rows)?;
            let selectivity = match next {
                Move::Modify(at) if !group.modifiers[at].writes.is_empty() => AWAITED_SELECTIVITY,
                _ => 1.0,
            };
            let score = candidate.cost + rows * candidate.fanout * selectivity * LATER_COST;
            offer(Choice { score, next, candidate });
        }
        Ok(())
    }
}

impl<'a> Order<'a> {
    /// A modifier may overtake what is written before it once every variable that they share is
    /// bound. One that only adds values waits until the end, unless a filter needs them.
    fn moves(&self, group: &Group<'a>, awaited: &[bool]) -> Vec<Move> {
        let mut moves: Vec<Move> = self.operands.iter().map(|at| Move::Join(*at)).collect();
        if self.modifiers.is_empty() {
            return moves;
        }
        let mut writes = SlotSet::default();
        self.operands.iter().for_each(|at| writes.insert_all(&group.operands[*at].usage.possible));
        let (mut mentions, bound) = (writes.clone(), &self.known.bound);
        for (position, &at) in self.modifiers.iter().enumerate() {
            let modifier = &group.modifiers[at];
            if modifier.is_volatile {
                if self.operands.is_empty() && position == 0 {
                    moves.push(Move::Modify(at));
                }
                break;
            }
            let is_ready = !modifier.mentions.intersects_outside(&writes, bound)
                && !modifier.writes.intersects_outside(&mentions, bound);
            if is_ready && awaited[at] {
                moves.push(Move::Modify(at));
            } else if let ModifierKind::Filter(_, generators) = &modifier.kind {
                for generator in generators {
                    let mut settled = bound.clone();
                    settled.insert(generator.output());
                    if !self.known.maybe_bound.contains(generator.output())
                        && !modifier.mentions.intersects_outside(&writes, &settled)
                    {
                        moves.push(Move::Generate(at, *generator));
                    }
                }
            }
            writes.insert_all(&modifier.writes);
            mentions.insert_all(&modifier.mentions);
        }
        if moves.is_empty() {
            moves.push(Move::Modify(self.modifiers[0]));
        }
        moves
    }

    fn push(&mut self, group: &Group<'a>, Choice { next, mut candidate, .. }: Choice<'a>) {
        let known = &mut self.known;
        candidate.is_batched =
            self.total.rows >= MIN_BATCHED_ROWS && reads_memory(&candidate.operation, known);
        if candidate.fanout >= REPEATING_FANOUT {
            known.described.insert_all(&known.bound);
        }
        match next {
            Move::Join(at) => {
                self.operands.retain(|it| *it != at);
                let operand = &group.operands[at];
                if let OperandKind::Triple(triple) = &operand.kind {
                    let sizes = triple.statistics;
                    for (place, size) in [
                        (triple.subject, sizes.subject_domain),
                        (triple.object, sizes.object_domain),
                    ] {
                        let Place::Variable(slot) = place else { continue };
                        if !known.maybe_bound.contains(slot) {
                            known.domains.push((slot, size));
                        }
                    }
                    let subject = triple.subject.slot().filter(|it| known.bound.contains(*it));
                    if let Some(slot) = subject.filter(|_| !candidate.expects_hash_join()) {
                        known.described.insert(slot);
                    }
                }
                known.bound.insert_all(&operand.usage.certain);
                known.maybe_bound.insert_all(&operand.usage.possible);
            }
            Move::Modify(at) => {
                self.modifiers.retain(|it| *it != at);
                let modifier = &group.modifiers[at];
                match &modifier.kind {
                    ModifierKind::Bind(slot, value) if value.root.is_total(&known.bound) => {
                        known.bound.insert(*slot);
                    }
                    ModifierKind::Lateral(right) => known.bound.insert_all(&right.usage.certain),
                    _ => {}
                }
                known.maybe_bound.insert_all(&modifier.writes);
            }
            Move::Generate(at, generator) => {
                self.modifiers.retain(|it| *it != at);
                known.bound.insert(generator.output());
                known.maybe_bound.insert(generator.output());
            }
        }
        self.total.cost += candidate.cost;
        self.total.rows = (self.total.rows.max(0.5) * candidate.fanout).min(MAX_ROWS);
        self.steps.push((candidate, self.total.rows, known.bound.clone()));
    }
}

/// Whether a step starts by reading something of its input row that is unlikely to be cached.
fn reads_memory(operation: &Operation<'_>, known: &Known) -> bool {
    match operation {
        Operation::Scan(pattern) => pattern
            .subject
            .slot()
            .is_some_and(|it| known.bound.contains(it) && !known.described.contains(it)),
        Operation::Filter(condition) | Operation::Bind(_, condition) => {
            !condition.expression.reads.is_empty()
        }
        Operation::Optional(..) | Operation::Minus(..) => !known.bound.is_empty(),
        _ => false,
    }
}

/// For each modifier, whether it removes rows or binds what such a one reads.
fn awaited_modifiers(group: &Group<'_>) -> Vec<bool> {
    let (mut awaited, mut wanted) = (vec![false; group.modifiers.len()], SlotSet::default());
    for (at, modifier) in group.modifiers.iter().enumerate().rev() {
        awaited[at] = matches!(modifier.kind, ModifierKind::Filter(..) | ModifierKind::Minus(..))
            || modifier.writes.intersection(&group.isolated).intersects(&wanted);
        if awaited[at] {
            wanted.insert_all(&modifier.mentions);
        }
    }
    awaited
}

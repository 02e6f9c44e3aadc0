//! Runs a plan.
//!
//! There is one row. A step binds its variables in it, calls the next step, and unbinds them again,
//! so a join copies nothing. Every step leaves the row as it found it.

mod aggregate;
mod exists;
mod hash_join;
mod ordering;
mod path;
mod prefetch;
mod row_set;
mod scan;
mod sort;

use std::time::{Duration, Instant};

use smallvec::SmallVec;

pub use self::exists::ExistsCache;
pub use self::hash_join::HashState;
pub use self::path::PathCache;
pub use self::prefetch::{BATCH_ROWS, prefetch_text};
use self::row_set::RowSet;
use self::scan::DescriptionCache;
use super::algebra::{Expression, Generator, SharedVariable, SolutionModifier};
use super::budget::{Flow, Stop};
use super::expression::{Expr, Permissions};
use super::plan::{Condition, Operation, Step};
use super::slots::{Row, Slot};
use super::{Context, cost};
use crate::rdf::Node;

/// Takes each row that a step gives.
pub type Sink<'s, 'a> = &'s mut dyn FnMut(&mut Row<'a>) -> Flow;

/// Some of a row's values.
type Cells<'a> = SmallVec<Option<&'a Node>, 8>;

pub struct Executor<'a> {
    pub context: &'a Context<'a>,
    pub permissions: Permissions<'a>,
    descriptions: DescriptionCache<'a>,
}

impl<'a> Executor<'a> {
    pub fn new(context: &'a Context<'a>) -> Self {
        let (permissions, descriptions) = (Permissions::new(context), DescriptionCache::new());
        Self { context, permissions, descriptions }
    }

    pub fn run(&self, steps: &[Step<'a>], row: &mut Row<'a>, sink: Sink<'_, 'a>) -> Flow {
        match steps.iter().rposition(|step| step.is_batched) {
            Some(at @ 1..) => self.in_batches(&steps[..at], &steps[at..], row, sink),
            _ => self.pipeline(steps, row, sink),
        }
    }

    /// Runs the steps a row at a time.
    fn pipeline(&self, steps: &[Step<'a>], row: &mut Row<'a>, sink: Sink<'_, 'a>) -> Flow {
        match steps {
            [] => sink(row),
            [last] => self.step(last, row, sink),
            [first, rest @ ..] => self.step(first, row, &mut |row| self.pipeline(rest, row, sink)),
        }
    }

    #[inline]
    pub fn spend(&self, work: u64) -> Flow {
        self.context.budget.spend(work)
    }

    #[inline]
    fn step(&self, step: &Step<'a>, row: &mut Row<'a>, sink: Sink<'_, 'a>) -> Flow {
        self.spend(cost::ROW)?;
        if self.context.explains {
            self.measured(step, row, sink)
        } else {
            self.join(step, row, sink)
        }
    }

    /// Records the step's rows, and its time without that of later steps.
    #[cold]
    fn measured(&self, step: &Step<'a>, row: &mut Row<'a>, sink: Sink<'_, 'a>) -> Flow {
        let (start, mut later, mut rows) = (Instant::now(), Duration::ZERO, 0);
        let flow = self.join(step, row, &mut |row| {
            let start = Instant::now();
            let flow = sink(row);
            later += start.elapsed();
            rows += 1;
            flow
        });
        let mut measured = step.measured.get();
        measured.calls += 1;
        measured.rows += rows;
        measured.time += start.elapsed().saturating_sub(later);
        step.measured.set(measured);
        flow
    }

    fn operation(&self, operation: &Operation<'a>, row: &mut Row<'a>, sink: Sink<'_, 'a>) -> Flow {
        match operation {
            Operation::Scan(pattern) => self.scan(pattern, row, sink),
            Operation::Path { pattern, is_backward, cache } => {
                self.path(pattern, *is_backward, cache, row, sink)
            }
            Operation::Values(values) => values.rows.iter().try_for_each(|cells| {
                self.spend(cost::ROW + cells.len() as u64)?;
                merge(row, &values.slots, cells, sink)
            }),
            Operation::Parameter { from, to } => merge(row, &[*to], &[row[*from]], sink),
            Operation::Union(plans) => plans.iter().try_for_each(|plan| {
                self.spend(cost::ROW)?;
                self.run(plan, row, sink)
            }),
            Operation::Nested { plan, hidden } if hidden.is_empty() => self.run(plan, row, sink),
            Operation::Nested { plan, hidden } => hiding(row, hidden, |row, values| {
                self.run(plan, row, &mut |row| merge(row, hidden, values, sink))
            }),
            Operation::Filter(test) if self.holds(test, row)? => sink(row),
            Operation::Filter(_) => Ok(()),
            Operation::Generate(generator, test) => self.generate(*generator, test, row, sink),
            Operation::Bind(slot, value) => match self.term_of(value, row)? {
                Some(value) => bind(row, Some(*slot), value, sink),
                None => sink(row),
            },
            Operation::Optional(plan, tests) => self.optional(plan, tests, row, sink),
            Operation::Minus(plan, shared) if self.is_removed(plan, shared, row)? => Ok(()),
            Operation::Minus(..) => sink(row),
            Operation::Subquery { plan, operator, presorted } => match &**operator {
                SolutionModifier::Distinct(slots) => self.distinct(plan, slots, row, sink),
                SolutionModifier::Slice { offset, limit } => {
                    self.slice(plan, *offset, *limit, row, sink)
                }
                SolutionModifier::Sort { keys, columns, wanted } => {
                    let sort = sort::Sort { keys, columns, wanted: *wanted };
                    self.sort(sort, plan, *presorted, row, sink)
                }
                SolutionModifier::Aggregate { keys, aggregates } => {
                    self.aggregate(plan, keys, aggregates, row, sink)
                }
            },
        }
    }

    fn optional(
        &self,
        plan: &[Step<'a>],
        tests: &[Condition<'a>],
        row: &mut Row<'a>,
        sink: Sink<'_, 'a>,
    ) -> Flow {
        let mut has_match = false;
        self.run(plan, row, &mut |row| {
            for test in tests {
                if !self.holds(test, row)? {
                    return Ok(());
                }
            }
            has_match = true;
            sink(row)
        })?;
        if has_match { Ok(()) } else { sink(row) }
    }

    /// Whether the right side of a `MINUS` has a compatible row that shares a bound variable.
    fn is_removed(
        &self,
        plan: &[Step<'a>],
        shared: &[SharedVariable],
        row: &mut Row<'a>,
    ) -> Result<bool, Stop> {
        let left: Cells<'a> = shared.iter().map(|it| row[it.left]).collect();
        if left.iter().all(Option::is_none) {
            return Ok(false);
        }
        let passed = shared.iter().filter(|it| it.is_certain);
        let (slots, values): (SmallVec<Slot, 8>, Cells<'a>) =
            passed.map(|it| (it.right, row[it.left])).unzip();
        found(merge(row, &slots, &values, &mut |row| {
            self.run(plan, row, &mut |row| {
                let pairs =
                    shared.iter().zip(&left).filter_map(|(it, left)| left.zip(row[it.right]));
                let mut pairs = pairs.peekable();
                let removes = pairs.peek().is_some() && pairs.all(|(left, right)| left == right);
                if removes { Err(Stop::Enough) } else { Ok(()) }
            })
        }))
    }

    fn generate(
        &self,
        generator: Generator,
        test: &Expression<'a>,
        row: &mut Row<'a>,
        sink: Sink<'_, 'a>,
    ) -> Flow {
        let values = match (generator, &test.root) {
            (Generator::Copy { from, to }, _) => {
                return row[from].map_or(Ok(()), |value| bind(row, Some(to), value, sink));
            }
            (Generator::AllowedUsers(_), Expr::Permission(call)) => {
                self.permissions.users(call, row)?
            }
            (_, Expr::Permission(call)) => self.permissions.resources(call, row)?,
            _ => unreachable!("only a permission call lists users or resources"),
        };
        values
            .into_iter()
            .try_for_each(|value| bind(row, Some(generator.output()), value, &mut *sink))
    }

    fn distinct(
        &self,
        plan: &[Step<'a>],
        slots: &[Slot],
        row: &mut Row<'a>,
        sink: Sink<'_, 'a>,
    ) -> Flow {
        let mut seen = RowSet::new(slots.len());
        self.run(plan, row, &mut |row| {
            self.spend(cost::HASH_INSERT + cost::CELL * slots.len() as u64)?;
            if seen.insert(row, slots).is_new { sink(row) } else { Ok(()) }
        })
    }

    fn slice(
        &self,
        plan: &[Step<'a>],
        mut offset: usize,
        limit: Option<usize>,
        row: &mut Row<'a>,
        sink: Sink<'_, 'a>,
    ) -> Flow {
        let mut remaining = limit.unwrap_or(usize::MAX);
        if remaining == 0 {
            return Ok(());
        }
        let flow = self.run(plan, row, &mut |row| {
            if offset > 0 {
                offset -= 1;
                return Ok(());
            }
            sink(row)?;
            remaining -= 1;
            if remaining == 0 { Err(Stop::Enough) } else { Ok(()) }
        });
        // Any other stop comes from a later step, and is passed up.
        if remaining == 0 { Ok(()) } else { flow }
    }
}

/// Whether a search that stops at its first match found one.
fn found(flow: Flow) -> Result<bool, Stop> {
    match flow {
        Ok(()) => Ok(false),
        Err(Stop::Enough) => Ok(true),
        Err(Stop::Failed) => Err(Stop::Failed),
    }
}

/// Goes on with the slot bound to the value, unless it has another. With no slot it just goes on.
#[inline]
fn bind<'a>(
    row: &mut Row<'a>,
    slot: Option<Slot>,
    value: &'a Node,
    next: impl FnOnce(&mut Row<'a>) -> Flow,
) -> Flow {
    let Some(slot) = slot else { return next(row) };
    let before = row[slot];
    if before.is_some_and(|bound| bound != value) {
        return Ok(());
    }
    row[slot] = Some(value);
    let flow = next(row);
    row[slot] = before;
    flow
}

/// Goes on with the row joined to these values, if they are compatible.
fn merge<'a>(
    row: &mut Row<'a>,
    slots: &[Slot],
    values: &[Option<&'a Node>],
    sink: Sink<'_, 'a>,
) -> Flow {
    if let ([slot], [Some(value)]) = (slots, values) {
        return bind(row, Some(*slot), value, sink);
    }
    let mut added: SmallVec<Slot, 8> = SmallVec::new();
    let is_compatible = slots.iter().zip(values).all(|(slot, value)| match (row[*slot], value) {
        (None, Some(_)) => {
            row[*slot] = *value;
            added.push(*slot);
            true
        }
        (Some(bound), Some(value)) => bound == *value,
        (_, None) => true,
    });
    let flow = if is_compatible { sink(row) } else { Ok(()) };
    added.iter().for_each(|slot| row[*slot] = None);
    flow
}

/// Runs `work` with the slots unbound. It gets the values that they had.
fn hiding<'a>(
    row: &mut Row<'a>,
    slots: &[Slot],
    work: impl FnOnce(&mut Row<'a>, &[Option<&'a Node>]) -> Flow,
) -> Flow {
    let values: Cells<'a> = slots.iter().map(|slot| row[*slot].take()).collect();
    let flow = work(row, &values);
    slots.iter().zip(values).for_each(|(slot, value)| row[*slot] = value);
    flow
}

//! Hides cache misses. Reading a term or a description costs several that depend on each other, but
//! those of different rows can overlap. So rows wait in a small batch before a step that reads them.

use std::time::Instant;

use super::{Executor, Sink};
use crate::rdf::Node;
use crate::sparql::engine::budget::Flow;
use crate::sparql::engine::plan::{Measured, Operation, Step};
use crate::sparql::engine::slots::{Row, Slot};
use crate::util::prefetch::prefetch;

/// Enough to keep the memory system busy, and few enough to stay in the first-level cache.
pub const BATCH_ROWS: usize = 32;
/// Of many named graphs, a row mostly reads one.
const MAX_PREFETCHED_GRAPHS: usize = 3;

/// Starts to load the terms, and then the text that they point to.
pub fn prefetch_text<'a>(nodes: impl Iterator<Item = &'a Node> + Clone) {
    nodes.clone().for_each(|node| prefetch(node.term()));
    nodes.for_each(|node| prefetch(node.value()));
}

impl<'a> Executor<'a> {
    /// Runs `later` on the rows of `earlier`, in their order.
    pub(super) fn in_batches(
        &self,
        earlier: &[Step<'a>],
        later: &[Step<'a>],
        row: &mut Row<'a>,
        sink: Sink<'_, 'a>,
    ) -> Flow {
        let (width, mut batch) = (row.len(), Vec::new());
        let mut flush = |batch: &mut Vec<Option<&'a Node>>| {
            let start = self.context.explains.then(Instant::now);
            self.prefetch(&later[0], batch, width, &|slot| Some(slot));
            if let Some(start) = start {
                later[0].measured.update(|it| Measured { time: it.time + start.elapsed(), ..it });
            }
            batch.chunks_exact_mut(width).try_for_each(|row| self.pipeline(later, row, sink))?;
            batch.clear();
            Ok(())
        };
        self.run(earlier, row, &mut |row| {
            self.spend(width as u64)?;
            batch.extend_from_slice(row);
            if batch.len() < BATCH_ROWS * width { Ok(()) } else { flush(&mut batch) }
        })?;
        flush(&mut batch)
    }

    /// `outer` tells which slot of the batch a step's slot will be copied from.
    fn prefetch(
        &self,
        step: &Step<'a>,
        batch: &[Option<&'a Node>],
        width: usize,
        outer: &dyn Fn(Slot) -> Option<Slot>,
    ) {
        if step.hash_join.as_ref().is_some_and(|join| join.state.borrow().table_rows().is_some()) {
            return;
        }
        let column =
            |slot| outer(slot).into_iter().flat_map(|slot| batch.iter().skip(slot).step_by(width));
        let first_of = |plan: &[Step<'a>], outer: &dyn Fn(Slot) -> Option<Slot>| {
            plan.iter().take(1).for_each(|step| self.prefetch(step, batch, width, outer));
        };
        match &step.operation {
            Operation::Scan(pattern) => {
                let Some(slot) = pattern.subject.slot() else { return };
                for source in pattern.sources.iter().take(MAX_PREFETCHED_GRAPHS) {
                    column(slot)
                        .flatten()
                        .for_each(|it| prefetch(source.graph.describe(it).pairs()));
                }
            }
            Operation::Filter(condition) | Operation::Bind(_, condition) => {
                let inspected = condition.expression.inspected.iter();
                inspected.for_each(|slot| prefetch_text(column(slot).flatten().copied()));
                condition.exists.iter().for_each(|exists| first_of(&exists.plan, outer));
            }
            Operation::Optional(plan, _) | Operation::Nested { plan, .. } => first_of(plan, outer),
            Operation::Minus(plan, shared) => {
                first_of(plan, &|slot| outer(shared.iter().find(|it| it.right == slot)?.left));
            }
            _ => {}
        }
    }
}

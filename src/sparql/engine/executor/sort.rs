//! `ORDER BY`. Under a `LIMIT` it sorts only as far as rows are taken.

use std::cmp::Ordering;

use smallvec::SmallVec;

use super::ordering::OrderKey;
use super::{BATCH_ROWS, Executor, Sink, merge, prefetch_text};
use crate::rdf::Node;
use crate::sparql::engine::algebra::SortKey;
use crate::sparql::engine::budget::Flow;
use crate::sparql::engine::cost;
use crate::sparql::engine::plan::Step;
use crate::sparql::engine::slots::{Row, Slot};

/// Comparing this many bytes of a key costs one unit, over all the comparisons of a sort.
const BYTES_PER_UNIT: usize = 2;

#[derive(Clone, Copy)]
pub struct Sort<'s> {
    pub keys: &'s [SortKey],
    /// In ascending order. The keys are among them.
    pub columns: &'s [Slot],
    /// How many rows will probably be taken.
    pub wanted: Option<usize>,
}

/// The rows to be sorted.
#[derive(Default)]
struct Buffer<'a> {
    cells: Vec<Option<&'a Node>>,
    /// Each row's first key, which settles most comparisons, and its number.
    entries: Vec<(OrderKey<'a>, usize)>,
    other_keys: Vec<OrderKey<'a>>,
}

impl<'a> Executor<'a> {
    pub(super) fn sort(
        &self,
        sort: Sort<'_>,
        plan: &[Step<'a>],
        presorted: Option<usize>,
        row: &mut Row<'a>,
        sink: Sink<'_, 'a>,
    ) -> Flow {
        let (first_steps, later_steps) = plan.split_at(presorted.unwrap_or(0));
        let mut buffer = Buffer::default();
        if first_steps.is_empty() {
            self.run(plan, row, &mut |row| buffer.add(self, sort, row))?;
            return buffer.drain(self, sort, |_, cells| merge(row, sort.columns, cells, sink));
        }
        let by_first_key = Sort { keys: &sort.keys[..1], ..sort };
        let (mut prefixes, mut current) = (Buffer::default(), OrderKey::Unbound);
        self.run(first_steps, row, &mut |row| prefixes.add(self, by_first_key, row))?;
        prefixes.drain(self, by_first_key, |key, cells| {
            if std::mem::replace(&mut current, key).cmp(&key).is_ne() {
                buffer.drain(self, sort, |_, cells| merge(row, sort.columns, cells, sink))?;
            }
            merge(row, sort.columns, cells, &mut |row| {
                self.run(later_steps, row, &mut |row| buffer.add(self, sort, row))
            })
        })?;
        buffer.drain(self, sort, |_, cells| merge(row, sort.columns, cells, sink))
    }
}

impl<'a> Buffer<'a> {
    fn add(&mut self, executor: &Executor<'a>, sort: Sort<'_>, row: &Row<'a>) -> Flow {
        self.cells.extend(sort.columns.iter().map(|slot| row[*slot]));
        executor
            .spend(cost::CELL * sort.columns.len() as u64 + cost::SORT_ROW * sort.keys.len() as u64)
    }

    fn read_keys(&mut self, executor: &Executor<'a>, sort: Sort<'_>) -> Flow {
        let (width, column_of) =
            (sort.columns.len(), |slot| sort.columns.partition_point(|it| *it < slot));
        let positions: SmallVec<usize, 4> =
            sort.keys.iter().map(|key| column_of(key.slot)).collect();
        self.entries.reserve(self.cells.len() / width);
        for batch in self.cells.chunks(BATCH_ROWS * width) {
            let rows = batch.chunks_exact(width);
            let values = rows.clone().flat_map(|row| positions.iter().filter_map(|at| row[*at]));
            prefetch_text(values.clone());
            executor
                .spend(values.map(|it| it.value().len() / BYTES_PER_UNIT).sum::<usize>() as u64)?;
            for row in rows {
                self.entries.push((OrderKey::of(row[positions[0]]), self.entries.len()));
                self.other_keys.extend(positions[1..].iter().map(|at| OrderKey::of(row[*at])));
            }
        }
        Ok(())
    }

    /// Gives each row in order, with its first key, and leaves the buffer empty.
    fn drain(
        &mut self,
        executor: &Executor<'a>,
        sort: Sort<'_>,
        mut take: impl FnMut(OrderKey<'a>, &[Option<&'a Node>]) -> Flow,
    ) -> Flow {
        self.read_keys(executor, sort)?;
        let Self { entries, other_keys, cells } = self;
        let (width, other_count) = (sort.columns.len(), sort.keys.len() - 1);
        let directed = |key: &SortKey, order: Ordering| {
            if key.is_descending { order.reverse() } else { order }
        };
        let compare = |a: &(OrderKey<'a>, usize), b: &(OrderKey<'a>, usize)| {
            directed(&sort.keys[0], a.0.cmp(&b.0)).then_with(|| {
                let pairs =
                    other_keys[a.1 * other_count..].iter().zip(&other_keys[b.1 * other_count..]);
                let mut orders =
                    sort.keys[1..].iter().zip(pairs).map(|(key, (a, b))| directed(key, a.cmp(b)));
                orders.find(|order| order.is_ne()).unwrap_or(a.1.cmp(&b.1))
            })
        };
        let (mut rest, mut batch) =
            (&mut entries[..], sort.wanted.map_or(usize::MAX, |it| it.saturating_add(1)));
        while !rest.is_empty() {
            if batch < rest.len() {
                rest.select_nth_unstable_by(batch, compare);
            }
            let next;
            (next, rest) = rest.split_at_mut(batch.min(rest.len()));
            next.sort_unstable_by(compare);
            next.iter().try_for_each(|(key, at)| take(*key, &cells[at * width..][..width]))?;
            batch = batch.saturating_mul(8);
        }
        entries.clear();
        other_keys.clear();
        cells.clear();
        Ok(())
    }
}

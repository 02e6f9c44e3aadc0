//! Switches a step from lookups to a hash table.

use std::rc::Rc;

use super::{Cells, Executor, RowSet, Sink, found, hiding, merge};
use crate::rdf::Node;
use crate::sparql::engine::budget::{Flow, Stop};
use crate::sparql::engine::cost;
use crate::sparql::engine::plan::{HashJoin, Step};
use crate::sparql::engine::slots::Row;

const END_OF_CHAIN: usize = usize::MAX;

#[derive(Default)]
pub struct HashState<'a> {
    /// The values of the join's parameters that the rest holds for.
    arguments: Cells<'a>,
    lookups: u64,
    is_too_large: bool,
    table: Option<Rc<Table<'a>>>,
}

impl HashState<'_> {
    /// The table's rows, if one was built.
    pub fn table_rows(&self) -> Option<usize> {
        self.table.as_ref().map(|table| table.next.len())
    }
}

/// The rows of each key are chained in the order in which they came.
struct Table<'a> {
    keys: RowSet<'a>,
    first: Vec<usize>,
    next: Vec<usize>,
    cells: Vec<Option<&'a Node>>,
}

impl<'a> Executor<'a> {
    #[inline]
    pub(super) fn join(&self, step: &Step<'a>, row: &mut Row<'a>, sink: Sink<'_, 'a>) -> Flow {
        if let Some(join) = &step.hash_join
            && let Some(table) = self.table(step, join, row)?
        {
            return self.probe(join, &table, row, sink);
        }
        self.operation(&step.operation, row, sink)
    }

    fn probe(
        &self,
        join: &HashJoin<'a>,
        table: &Table<'a>,
        row: &mut Row<'a>,
        sink: Sink<'_, 'a>,
    ) -> Flow {
        self.spend(cost::HASH_PROBE)?;
        let width = join.columns.len();
        let Some(key) = table.keys.find(row, &join.keys) else { return Ok(()) };
        if table.keys.len() == table.next.len() {
            // No key repeats, so each has the row of its own number.
            return merge(row, &join.columns, &table.cells[key * width..][..width], sink);
        }
        let mut at = table.first[key];
        while at != END_OF_CHAIN {
            self.spend(cost::ROW + width as u64)?;
            merge(row, &join.columns, &table.cells[at * width..][..width], sink)?;
            at = table.next[at];
        }
        Ok(())
    }

    /// The table to use for this row, if it is time for one.
    #[inline]
    fn table(
        &self,
        step: &Step<'a>,
        join: &HashJoin<'a>,
        row: &mut Row<'a>,
    ) -> Result<Option<Rc<Table<'a>>>, Stop> {
        let mut state = join.state.borrow_mut();
        let arguments = || join.parameters.iter().map(|slot| row[*slot]);
        if !join.parameters.is_empty() && !arguments().eq(state.arguments.iter().copied()) {
            *state = HashState { arguments: arguments().collect(), ..HashState::default() };
        }
        state.lookups += 1;
        if state.lookups <= join.after_rows || join.keys.iter().any(|key| row[*key].is_none()) {
            return Ok(None);
        }
        if state.table.is_none() && !state.is_too_large {
            state.table = self.build(step, join, row)?.map(Rc::new);
            state.is_too_large = state.table.is_none();
        }
        Ok(state.table.clone())
    }

    #[cold]
    fn build(
        &self,
        step: &Step<'a>,
        join: &HashJoin<'a>,
        row: &mut Row<'a>,
    ) -> Result<Option<Table<'a>>, Stop> {
        self.spend(cost::HASH_SETUP)?;
        let keys = RowSet::new(join.keys.len());
        let mut table = Table { keys, first: Vec::new(), next: Vec::new(), cells: Vec::new() };
        let mut last = Vec::new();
        let mut add = |row: &mut Row<'a>| {
            let width = join.keys.len() + join.columns.len();
            self.spend(cost::HASH_INSERT + cost::CELL * width as u64)?;
            let (at, key) = (table.next.len(), table.keys.insert(row, &join.keys));
            if key.is_new {
                table.first.push(at);
                last.push(at);
            } else {
                table.next[std::mem::replace(&mut last[key.number], at)] = at;
            }
            table.next.push(END_OF_CHAIN);
            table.cells.extend(join.columns.iter().map(|slot| row[*slot]));
            if at < join.max_rows { Ok(()) } else { Err(Stop::Enough) }
        };
        let flow =
            hiding(row, &[&*join.keys, &join.columns].concat(), |row, _| match &join.build {
                Some(plan) => self.run(plan, row, &mut add),
                None => self.operation(&step.operation, row, &mut add),
            });
        Ok((!found(flow)?).then_some(table))
    }
}

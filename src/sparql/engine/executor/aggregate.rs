//! `GROUP BY` and the aggregate functions.

use std::borrow::Cow;

use oxigraph::model::{Literal, Term};
use spareval::ExpressionTerm;
use spargebra::algebra::AggregateFunction;

use super::ordering::OrderKey;
use super::{Cells, Executor, RowSet, Sink, merge};
use crate::rdf::Node;
use crate::sparql::engine::algebra::Aggregate;
use crate::sparql::engine::budget::{Flow, Stop};
use crate::sparql::engine::cost;
use crate::sparql::engine::expression::{Call, Operator, Value};
use crate::sparql::engine::plan::Step;
use crate::sparql::engine::slots::{Row, Slot};

/// The state of one aggregate in one group.
enum Accumulator<'a> {
    Count(i64),
    Sum {
        total: Value<'a>,
        count: i64,
    },
    /// Of `MIN`, `MAX` and `SAMPLE`.
    Chosen(Option<(&'a Node, OrderKey<'a>)>),
    /// The language is kept only if all parts have the same.
    Concatenation(Option<(String, Option<&'a str>)>),
    /// An input was unbound or of the wrong type, so the result is unbound.
    Failed,
}

/// One aggregate over all groups.
struct Column<'c, 'a> {
    aggregate: &'c Aggregate,
    groups: Vec<Accumulator<'a>>,
    /// For `DISTINCT`: the slots of the keys and the inputs, and their values so far.
    seen: Option<(Vec<Slot>, RowSet<'a>)>,
}

impl<'a> Executor<'a> {
    pub(super) fn aggregate(
        &self,
        plan: &[Step<'a>],
        keys: &[Slot],
        aggregates: &[Aggregate],
        row: &mut Row<'a>,
        sink: Sink<'_, 'a>,
    ) -> Flow {
        self.spend(cost::HASH_SETUP)?;
        let add = Call::new(Operator::Add, Vec::new());
        let mut groups = RowSet::new(keys.len());
        let mut columns: Vec<Column<'_, 'a>> =
            aggregates.iter().map(|it| Column::new(it, keys)).collect();
        if keys.is_empty() {
            groups.insert(row, keys);
            columns.iter_mut().for_each(Column::add_group);
        }
        let mut group = 0;
        self.run(plan, row, &mut |row| {
            self.spend(
                cost::HASH_INSERT * (1 + columns.len()) as u64 + cost::CELL * keys.len() as u64,
            )?;
            // The rows of a group often come together.
            if groups.len() == 0
                || !groups.get(group).iter().zip(keys).all(|(it, key)| *it == row[*key])
            {
                let inserted = groups.insert(row, keys);
                group = inserted.number;
                if inserted.is_new {
                    columns.iter_mut().for_each(Column::add_group);
                }
            }
            columns.iter_mut().try_for_each(|column| column.accumulate(self, &add, group, row))
        })?;
        let slots: Vec<Slot> =
            keys.iter().copied().chain(aggregates.iter().map(|it| it.output)).collect();
        (0..groups.len()).try_for_each(|group| {
            let mut cells = Cells::from(groups.get(group));
            for column in &mut columns {
                cells.push(column.finish(self, group)?);
            }
            merge(row, &slots, &cells, sink)
        })
    }
}

impl<'c, 'a> Column<'c, 'a> {
    fn new(aggregate: &'c Aggregate, keys: &[Slot]) -> Self {
        let seen = aggregate.is_distinct.then(|| {
            let slots = [keys, &aggregate.inputs].concat();
            let set = RowSet::new(slots.len());
            (slots, set)
        });
        Self { aggregate, groups: Vec::new(), seen }
    }

    fn add_group(&mut self) {
        use AggregateFunction as F;
        self.groups.push(match self.aggregate.function {
            None | Some(F::Count) => Accumulator::Count(0),
            Some(F::Sum | F::Avg) => Accumulator::Sum { total: Value::Integer(0), count: 0 },
            Some(F::Min | F::Max | F::Sample) => Accumulator::Chosen(None),
            Some(F::GroupConcat { .. }) => Accumulator::Concatenation(None),
            Some(F::Custom(_)) => Accumulator::Failed,
        });
    }

    #[inline]
    fn accumulate(
        &mut self,
        executor: &Executor<'a>,
        add: &Call<'a>,
        group: usize,
        row: &Row<'a>,
    ) -> Flow {
        use AggregateFunction as F;
        if let Some((slots, seen)) = &mut self.seen {
            executor.spend(cost::HASH_INSERT + cost::CELL * slots.len() as u64)?;
            if !seen.insert(row, slots).is_new {
                return Ok(());
            }
        }
        let (function, state) = (self.aggregate.function.as_ref(), &mut self.groups[group]);
        let input = function.and_then(|_| row[self.aggregate.inputs[0]]);
        match (&mut *state, input) {
            (Accumulator::Count(count), _) => {
                *count += i64::from(function.is_none() || input.is_some())
            }
            (Accumulator::Chosen(chosen), _) if function == Some(&F::Sample) => {
                *chosen = chosen.or(input.map(|node| (node, OrderKey::Unbound)));
            }
            (Accumulator::Chosen(chosen), Some(node)) => {
                executor.spend(node.value().len() as u64)?;
                let key = OrderKey::of(input);
                let is_min = function == Some(&F::Min);
                if chosen.is_none_or(|(_, best)| if is_min { key < best } else { key > best }) {
                    *chosen = Some((node, key));
                }
            }
            (Accumulator::Sum { total, count }, Some(node)) => {
                let so_far = std::mem::replace(total, Value::Integer(0));
                match add.apply(executor.context, &[so_far, Value::Node(node)]) {
                    Some(sum) => (*total, *count) = (sum, *count + 1),
                    _ => *state = Accumulator::Failed,
                }
            }
            (Accumulator::Concatenation(parts), Some(node))
                if node.is_text() || node.language().is_some() =>
            {
                let separator = match function {
                    Some(F::GroupConcat { separator: Some(separator) }) => separator,
                    _ => " ",
                };
                executor.spend(2 * (separator.len() + node.value().len()) as u64)?;
                match parts {
                    Some((text, language)) => {
                        text.extend([separator, node.value()]);
                        *language = language.filter(|it| Some(*it) == node.language());
                    }
                    None => *parts = Some((node.value().to_owned(), node.language())),
                }
            }
            _ => *state = Accumulator::Failed,
        }
        Ok(())
    }

    fn finish(&mut self, executor: &Executor<'a>, group: usize) -> Result<Option<&'a Node>, Stop> {
        let is_average = self.aggregate.function == Some(AggregateFunction::Avg);
        let value = match std::mem::replace(&mut self.groups[group], Accumulator::Failed) {
            Accumulator::Count(count) => Some(Value::Integer(count)),
            Accumulator::Sum { total, count: count @ 1.. } if is_average => {
                Call::new(Operator::Divide, Vec::new())
                    .apply(executor.context, &[total, Value::Integer(count)])
            }
            Accumulator::Sum { total, .. } => Some(total),
            Accumulator::Chosen(chosen) => chosen.map(|(node, _)| canonical(node)),
            Accumulator::Concatenation(parts) => Some(match parts.unwrap_or_default() {
                (text, Some(language)) => {
                    Value::of(Literal::new_language_tagged_literal_unchecked(text, language).into())
                }
                (text, None) => Value::Text(Cow::Owned(text)),
            }),
            Accumulator::Failed => None,
        };
        value.map(|value| value.into_node(executor.context)).transpose()
    }
}

/// A typed value in its usual spelling.
fn canonical(node: &Node) -> Value<'_> {
    if !node.is_literal() || node.is_text() {
        return Value::Node(node);
    }
    Value::of(Term::from(ExpressionTerm::from(node.term().clone())))
}

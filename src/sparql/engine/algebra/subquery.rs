//! Lowers projection, `DISTINCT`, `ORDER BY`, `LIMIT` and grouping.

use std::rc::Rc;

use oxigraph::model::Variable;
use spargebra::algebra::{
    AggregateExpression, AggregateFunction, Expression as Written, GraphPattern, OrderExpression,
};

use super::lower::Scope;
use super::{Aggregate, Group, Lowering, OperandKind, Place, SolutionModifier, SortKey, Usage};
use crate::error::{Error, Result};
use crate::sparql::engine::slots::{Slot, SlotSet};

impl<'q, 'a> Lowering<'q, 'a> {
    /// A projection only ends the scope of the other variables, which get slots of their own.
    pub(super) fn project(
        &mut self,
        inner: &'q GraphPattern,
        variables: &'q [Variable],
    ) -> Result<Group<'a>> {
        let mut scope = self.scope_of(variables);
        if let Some(Place::Variable(graph)) = scope.graph
            && !scope.slots.values().any(|slot| *slot == graph)
        {
            scope.graph = Some(Place::Variable(self.new_slot("")));
        }
        Ok(self.in_scope(scope, |this| this.pattern(inner))?.0)
    }

    pub(super) fn distinct(&mut self, inner: &'q GraphPattern) -> Result<Group<'a>> {
        let mut input = self.pattern(inner)?;
        let mut slots = SlotSet::default();
        inner.on_in_scope_variable(|variable| slots.insert(self.slot(variable)));
        let slots = slots.intersection(&input.usage.possible);
        if let Some(keys) = sort_keys(&input)
            && keys.iter().all(|key| slots.contains(key.slot))
            && let Some(OperandKind::Subquery { input, .. }) =
                input.operands.pop().map(|it| it.kind)
        {
            self.rewrites.insert("DISTINCT moved before ORDER BY");
            let distinct = self.distinct_on(*input, slots);
            return Ok(self.sorted(distinct, keys));
        }
        Ok(self.distinct_on(input, slots))
    }

    pub(super) fn slice(
        &mut self,
        inner: &'q GraphPattern,
        offset: usize,
        limit: Option<usize>,
    ) -> Result<Group<'a>> {
        let mut input = self.pattern(inner)?;
        if let Some(limit) = limit {
            want_rows(&mut input, offset.saturating_add(limit));
        }
        let usage = input.usage.clone();
        let operator = SolutionModifier::Slice { offset, limit };
        Ok(self.subquery(input, operator, usage, &SlotSet::default()))
    }

    pub(super) fn sort(
        &mut self,
        inner: &'q GraphPattern,
        order: &'q [OrderExpression],
    ) -> Result<Group<'a>> {
        let (mut input, mut keys) = (self.pattern(inner)?, Vec::new());
        for key in order {
            let (OrderExpression::Asc(written) | OrderExpression::Desc(written)) = key;
            let slot;
            (input, slot) = self.as_variable(input, written)?;
            if input.usage.possible.contains(slot) {
                keys.push(SortKey { slot, is_descending: matches!(key, OrderExpression::Desc(_)) });
            }
        }
        Ok(if keys.is_empty() { input } else { self.sorted(input, keys) })
    }

    pub(super) fn aggregate(
        &mut self,
        inner: &'q GraphPattern,
        variables: &'q [Variable],
        written: &'q [(Variable, AggregateExpression)],
    ) -> Result<Group<'a>> {
        let scope = self.scope_of(variables);
        let keys: SlotSet = scope.slots.values().copied().collect();
        let outputs: Vec<Slot> = written.iter().map(|(variable, _)| self.slot(variable)).collect();
        let ((input, aggregates), _) = self.in_scope(scope, |this| {
            let (mut input, mut aggregates) = (this.pattern(inner)?, Vec::new());
            for ((_, written), output) in written.iter().zip(&outputs) {
                let aggregate;
                (input, aggregate) = this.aggregate_call(input, written, *output)?;
                aggregates.push(aggregate);
            }
            Ok((input, aggregates))
        })?;
        let certain = keys.intersection(&input.usage.certain);
        let possible =
            keys.intersection(&input.usage.possible).union(&outputs.into_iter().collect());
        let usage = Usage { certain: certain.clone(), possible, ..input.usage.clone() };
        let operator = SolutionModifier::Aggregate { keys: keys.to_vec(), aggregates };
        Ok(self.subquery(input, operator, usage, &certain))
    }

    fn aggregate_call(
        &mut self,
        input: Group<'a>,
        written: &'q AggregateExpression,
        output: Slot,
    ) -> Result<(Group<'a>, Aggregate)> {
        match written {
            AggregateExpression::FunctionCall { name: AggregateFunction::Custom(iri), .. } => {
                Err(Error::invalid(format!("The custom function {iri} is not supported")))
            }
            AggregateExpression::FunctionCall { name, expr, distinct } => {
                let (input, slot) = self.as_variable(input, expr)?;
                let (function, inputs) = (Some(name.clone()), vec![slot]);
                Ok((input, Aggregate { function, inputs, is_distinct: *distinct, output }))
            }
            AggregateExpression::CountSolutions { distinct } => {
                let visible = self.scope.slots.values().copied();
                let inputs = visible.filter(|it| input.usage.possible.contains(*it)).collect();
                Ok((input, Aggregate { function: None, inputs, is_distinct: *distinct, output }))
            }
        }
    }

    /// A scope that shares only these variables with the present one.
    fn scope_of(&mut self, variables: &'q [Variable]) -> Scope<'q, 'a> {
        let slots = variables.iter().map(|it| (it.as_str(), self.slot(it))).collect();
        let mut scope = Scope { slots, parameters: self.scope.parameters.clone(), ..self.scope };
        scope.parameters.retain(|(name, _)| scope.slots.contains_key(name));
        scope
    }

    /// The slot that holds an expression's value in each row of the group.
    fn as_variable(&mut self, group: Group<'a>, written: &'q Written) -> Result<(Group<'a>, Slot)> {
        if let Written::Variable(variable) = written
            && let Some(&slot) = self.scope.slots.get(variable.as_str())
            && group.usage.possible.contains(slot)
        {
            return Ok((group, slot));
        }
        let slot = self.new_slot("");
        Ok((self.bind(group, slot, written)?, slot))
    }

    fn distinct_on(&self, input: Group<'a>, slots: SlotSet) -> Group<'a> {
        let certain = input.usage.certain.intersection(&slots);
        let operator = SolutionModifier::Distinct(slots.to_vec());
        let usage = Usage { certain: certain.clone(), possible: slots, ..input.usage.clone() };
        self.subquery(input, operator, usage, &certain)
    }

    fn sorted(&self, input: Group<'a>, keys: Vec<SortKey>) -> Group<'a> {
        let usage = input.usage.clone();
        let operator =
            SolutionModifier::Sort { keys, columns: usage.possible.to_vec(), wanted: None };
        self.subquery(input, operator, usage.clone(), &usage.certain)
    }

    /// `transparent` holds the variables whose bindings may be carried into the input.
    fn subquery(
        &self,
        input: Group<'a>,
        operator: SolutionModifier,
        mut usage: Usage,
        transparent: &SlotSet,
    ) -> Group<'a> {
        let opaque = usage.possible.difference(transparent);
        usage.parameters.insert_all(&opaque.intersection(&self.fixed));
        let resources = input.resources.intersection(&usage.certain);
        let (input, isolated) = (Box::new(input), opaque.difference(&self.fixed));
        let kind = OperandKind::Subquery { input, operator: Rc::new(operator), isolated };
        Group { resources, ..Group::of(kind, usage) }
    }
}

/// The keys, if the group is nothing but an `ORDER BY`.
fn sort_keys(group: &Group<'_>) -> Option<Vec<SortKey>> {
    let ([only], []) = (&*group.operands, &*group.modifiers) else { return None };
    let OperandKind::Subquery { operator, .. } = &only.kind else { return None };
    let SolutionModifier::Sort { keys, .. } = &**operator else { return None };
    Some(keys.clone())
}

/// Tells the `ORDER BY` under a `LIMIT` how many rows are wanted.
fn want_rows(group: &mut Group<'_>, rows: usize) {
    for operand in &mut group.operands {
        let OperandKind::Subquery { input, operator, .. } = &mut operand.kind else { continue };
        match Rc::get_mut(operator) {
            Some(SolutionModifier::Sort { wanted, .. }) => *wanted = Some(rows),
            Some(SolutionModifier::Distinct(_)) => want_rows(input, rows),
            _ => {}
        }
    }
}

//! Visits every pattern and expression of a query, however deeply nested.

use spargebra::algebra::{AggregateExpression, Expression, GraphPattern, OrderExpression};

use crate::error::Result;

/// Sees each part before its children, and may change it.
pub trait Visitor {
    fn pattern(&mut self, pattern: &mut GraphPattern) -> Result<()>;

    fn expression(&mut self, _expression: &mut Expression) -> Result<()> {
        Ok(())
    }
}

/// The `WHERE` clause of any query form, with its solution modifiers.
pub fn pattern_of(query: &mut spargebra::Query) -> &mut GraphPattern {
    use spargebra::Query::{Ask, Construct, Describe, Select};
    let (Select { pattern, .. }
    | Construct { pattern, .. }
    | Describe { pattern, .. }
    | Ask { pattern, .. }) = query;
    pattern
}

pub fn walk(pattern: &mut GraphPattern, visitor: &mut impl Visitor) -> Result<()> {
    use GraphPattern as P;
    visitor.pattern(pattern)?;
    match pattern {
        P::Bgp { .. } | P::Path { .. } | P::Values { .. } => Ok(()),
        P::Join { left, right }
        | P::Lateral { left, right }
        | P::Union { left, right }
        | P::Minus { left, right } => {
            walk(left, visitor)?;
            walk(right, visitor)
        }
        P::LeftJoin { left, right, expression } => {
            walk(left, visitor)?;
            walk(right, visitor)?;
            walk_expressions(expression, visitor)
        }
        P::Filter { inner, expr: expression } | P::Extend { inner, expression, .. } => {
            walk(inner, visitor)?;
            walk_expression(expression, visitor)
        }
        P::OrderBy { inner, expression } => {
            walk(inner, visitor)?;
            expression.iter_mut().try_for_each(|order| {
                let (OrderExpression::Asc(key) | OrderExpression::Desc(key)) = order;
                walk_expression(key, visitor)
            })
        }
        P::Group { inner, aggregates, .. } => {
            walk(inner, visitor)?;
            aggregates.iter_mut().try_for_each(|(_, aggregate)| match aggregate {
                AggregateExpression::FunctionCall { expr, .. } => walk_expression(expr, visitor),
                AggregateExpression::CountSolutions { .. } => Ok(()),
            })
        }
        P::Graph { inner, .. }
        | P::Project { inner, .. }
        | P::Distinct { inner }
        | P::Reduced { inner }
        | P::Slice { inner, .. }
        | P::Service { inner, .. } => walk(inner, visitor),
    }
}

fn walk_expression(expression: &mut Expression, visitor: &mut impl Visitor) -> Result<()> {
    use Expression as E;
    visitor.expression(expression)?;
    match expression {
        E::NamedNode(_) | E::Literal(_) | E::Variable(_) | E::Bound(_) => Ok(()),
        E::Or(a, b)
        | E::And(a, b)
        | E::Equal(a, b)
        | E::SameTerm(a, b)
        | E::Greater(a, b)
        | E::GreaterOrEqual(a, b)
        | E::Less(a, b)
        | E::LessOrEqual(a, b)
        | E::Add(a, b)
        | E::Subtract(a, b)
        | E::Multiply(a, b)
        | E::Divide(a, b) => walk_expressions([&mut **a, b], visitor),
        E::UnaryPlus(a) | E::UnaryMinus(a) | E::Not(a) => walk_expression(a, visitor),
        E::If(a, b, c) => walk_expressions([&mut **a, b, c], visitor),
        E::In(a, list) => walk_expressions(list.iter_mut().chain([&mut **a]), visitor),
        E::Coalesce(list) | E::FunctionCall(_, list) => walk_expressions(list, visitor),
        E::Exists(pattern) => walk(pattern, visitor),
    }
}

fn walk_expressions<'a>(
    expressions: impl IntoIterator<Item = &'a mut Expression>,
    visitor: &mut impl Visitor,
) -> Result<()> {
    expressions.into_iter().try_for_each(|expression| walk_expression(expression, visitor))
}

//! Operators and functions that need all their arguments.

use std::borrow::Cow;
use std::cell::OnceCell;

use memchr::memmem::Finder;
use oxigraph::model::{NamedNode, Variable};
use spareval::QueryEvaluator;
use spargebra::algebra::Function;
use sparopt::algebra::Expression;

use super::Expr;
use super::value::{Value, View};
use crate::sparql::engine::{Context, cost};

/// How much larger than its arguments the result of one of Oxigraph's functions can be.
const MAX_GROWTH: u64 = 4;

pub enum Operator {
    Equal,
    SameTerm,
    Less,
    LessOrEqual,
    Add,
    Subtract,
    Multiply,
    Divide,
    Plus,
    Minus,
    Function(Function),
}

/// What is done here for the usual types of argument.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Builtin {
    Equal,
    SameTerm,
    Less,
    LessOrEqual,
    Add,
    Subtract,
    Multiply,
    Str,
    Length,
    Lowercase,
    Uppercase,
    Contains,
    StartsWith,
    EndsWith,
    Before,
    After,
    Concatenate,
    IsIri,
    IsBlank,
    IsLiteral,
}

pub struct Call<'a> {
    pub arguments: Vec<Expr<'a>>,
    pub builtin: Option<Builtin>,
    operator: Operator,
    /// For `CONTAINS` with a constant, since preparing a search costs more than making one.
    needle: Option<Box<Finder<'a>>>,
    /// The operator over variables, for Oxigraph.
    delegate: OnceCell<Delegate>,
}

struct Delegate {
    evaluator: QueryEvaluator,
    expression: Expression,
    variables: Vec<Variable>,
}

impl<'a> Call<'a> {
    pub fn new(operator: Operator, arguments: Vec<Expr<'a>>) -> Self {
        let builtin = Builtin::of(&operator);
        let needle = match (builtin, &*arguments) {
            (Some(Builtin::Contains), &[_, Expr::Constant(needle)]) if needle.is_text() => {
                Some(Box::new(Finder::new(needle.value())))
            }
            _ => None,
        };
        Self { arguments, builtin, operator, needle, delegate: OnceCell::new() }
    }

    #[inline]
    pub fn apply(&self, context: &Context<'a>, values: &[Value<'a>]) -> Option<Value<'a>> {
        context.budget.spend(values.iter().map(Value::size).sum()).ok()?;
        if let Some(needle) = &self.needle
            && let View::Text(text) = values[0].view()
        {
            return Some(Value::Boolean(needle.find(text.as_bytes()).is_some()));
        }
        let known = self.builtin.and_then(|builtin| builtin.apply(values));
        known.or_else(|| self.delegated(context, values))
    }

    fn delegated(&self, context: &Context<'a>, values: &[Value<'a>]) -> Option<Value<'a>> {
        let size: u64 = values.iter().map(Value::size).sum();
        context.budget.spend(cost::DELEGATED_CALL + MAX_GROWTH * size).ok()?;
        // Oxigraph evaluates a lone expression without the query's base.
        if let (Operator::Function(Function::Iri), [value]) = (&self.operator, values)
            && let (View::Text(relative), Some(base)) = (value.view(), context.base_iri)
        {
            return Some(Value::of(NamedNode::from(base.resolve(relative).ok()?).into()));
        }
        let delegate = self.delegate.get_or_init(|| Delegate::new(&self.operator, values.len()));
        let terms = delegate.variables.iter().zip(values.iter().map(Value::to_term));
        delegate.evaluator.evaluate_expression(&delegate.expression, terms).map(Value::of)
    }
}

/// `a = b`.
pub fn equal<'a>(context: &Context<'a>, a: &Value<'a>, b: &Value<'a>) -> Option<bool> {
    context.budget.spend(a.size().min(b.size())).ok()?;
    equal_views(a.view(), b.view()).or_else(|| {
        let values = [a, b].map(|value| Value::of(value.to_term()));
        Call::new(Operator::Equal, Vec::new()).delegated(context, &values)?.truth()
    })
}

#[inline]
fn equal_views(a: View<'_>, b: View<'_>) -> Option<bool> {
    match (a, b) {
        (View::Iri(a), View::Iri(b))
        | (View::Blank(a), View::Blank(b))
        | (View::Text(a), View::Text(b)) => Some(a == b),
        (View::Iri(_) | View::Blank(_), _) | (_, View::Iri(_) | View::Blank(_)) => Some(false),
        (View::Boolean(a), View::Boolean(b)) => Some(a == b),
        _ => a.compare(b).map(|order| order.is_eq()),
    }
}

impl Delegate {
    fn new(operator: &Operator, arity: usize) -> Self {
        let variables: Vec<Variable> =
            (0..arity).map(|at| Variable::new_unchecked(at.to_string())).collect();
        let argument = |at: usize| Box::new(Expression::Variable(variables[at].clone()));
        let binary = |make: fn(_, _) -> Expression| make(argument(0), argument(1));
        let expression = match operator {
            Operator::Equal => binary(Expression::Equal),
            Operator::SameTerm => binary(Expression::SameTerm),
            Operator::Less => binary(Expression::Less),
            Operator::LessOrEqual => binary(Expression::LessOrEqual),
            Operator::Add => binary(Expression::Add),
            Operator::Subtract => binary(Expression::Subtract),
            Operator::Multiply => binary(Expression::Multiply),
            Operator::Divide => binary(Expression::Divide),
            Operator::Plus => Expression::UnaryPlus(argument(0)),
            Operator::Minus => Expression::UnaryMinus(argument(0)),
            Operator::Function(function) => Expression::FunctionCall(
                function.clone(),
                (0..arity).map(|at| *argument(at)).collect(),
            ),
        };
        Self { evaluator: QueryEvaluator::new(), expression, variables }
    }
}

impl Builtin {
    fn of(operator: &Operator) -> Option<Self> {
        Some(match operator {
            Operator::Equal => Self::Equal,
            Operator::SameTerm => Self::SameTerm,
            Operator::Less => Self::Less,
            Operator::LessOrEqual => Self::LessOrEqual,
            Operator::Add => Self::Add,
            Operator::Subtract => Self::Subtract,
            Operator::Multiply => Self::Multiply,
            Operator::Function(Function::Str) => Self::Str,
            Operator::Function(Function::StrLen) => Self::Length,
            Operator::Function(Function::LCase) => Self::Lowercase,
            Operator::Function(Function::UCase) => Self::Uppercase,
            Operator::Function(Function::Contains) => Self::Contains,
            Operator::Function(Function::StrStarts) => Self::StartsWith,
            Operator::Function(Function::StrEnds) => Self::EndsWith,
            Operator::Function(Function::StrBefore) => Self::Before,
            Operator::Function(Function::StrAfter) => Self::After,
            Operator::Function(Function::Concat) => Self::Concatenate,
            Operator::Function(Function::IsIri) => Self::IsIri,
            Operator::Function(Function::IsBlank) => Self::IsBlank,
            Operator::Function(Function::IsLiteral) => Self::IsLiteral,
            _ => return None,
        })
    }

    /// `None` leaves the call to Oxigraph.
    #[inline]
    fn apply<'a>(self, values: &[Value<'a>]) -> Option<Value<'a>> {
        match (self, values) {
            (Self::Concatenate, _) => {
                let parts = values
                    .iter()
                    .map(|it| if let View::Text(text) = it.view() { Some(text) } else { None });
                Some(Value::Text(Cow::Owned(parts.collect::<Option<String>>()?)))
            }
            (Self::SameTerm, [Value::Node(a), Value::Node(b)]) => Some(Value::Boolean(a == b)),
            (Self::SameTerm, [a, b]) => Some(Value::Boolean(a.to_term() == b.to_term())),
            (_, [only]) => self.unary(only),
            (_, [first, second]) => self.binary(first.view(), second.view()),
            _ => None,
        }
    }

    fn unary<'a>(self, value: &Value<'a>) -> Option<Value<'a>> {
        let owned = |text| Value::Text(Cow::Owned(text));
        let unchanged = |text: &str| match value {
            Value::Node(node) => Value::Text(Cow::Borrowed(node.value())),
            Value::Text(Cow::Borrowed(text)) => Value::Text(Cow::Borrowed(text)),
            _ => owned(text.to_owned()),
        };
        let is_lowercase =
            |text: &str| text.is_ascii() && !text.bytes().any(|it| it.is_ascii_uppercase());
        Some(match (self, value.view()) {
            (Self::Str, View::Iri(text) | View::Text(text)) => unchanged(text),
            (Self::Length, View::Text(text)) => {
                Value::Integer(text.chars().count().try_into().ok()?)
            }
            (Self::Lowercase, View::Text(text)) if is_lowercase(text) => unchanged(text),
            (Self::Lowercase, View::Text(text)) => owned(text.to_lowercase()),
            (Self::Uppercase, View::Text(text)) => owned(text.to_uppercase()),
            (Self::IsIri, view) => Value::Boolean(matches!(view, View::Iri(_))),
            (Self::IsBlank, view) => Value::Boolean(matches!(view, View::Blank(_))),
            (Self::IsLiteral, view) => {
                Value::Boolean(!matches!(view, View::Iri(_) | View::Blank(_)))
            }
            _ => return None,
        })
    }

    #[inline]
    fn binary<'a>(self, a: View<'_>, b: View<'_>) -> Option<Value<'a>> {
        let part =
            |text: Option<&str>| Value::Text(Cow::Owned(text.unwrap_or_default().to_owned()));
        Some(match (self, a, b) {
            (Self::Equal, ..) => Value::Boolean(equal_views(a, b)?),
            (Self::Less, ..) => Value::Boolean(a.compare(b)?.is_lt()),
            (Self::LessOrEqual, ..) => Value::Boolean(a.compare(b)?.is_le()),
            (Self::Add, View::Integer(a), View::Integer(b)) => Value::Integer(a.checked_add(b)?),
            (Self::Subtract, View::Integer(a), View::Integer(b)) => {
                Value::Integer(a.checked_sub(b)?)
            }
            (Self::Multiply, View::Integer(a), View::Integer(b)) => {
                Value::Integer(a.checked_mul(b)?)
            }
            (Self::Contains, View::Text(a), View::Text(b)) => Value::Boolean(a.contains(b)),
            (Self::StartsWith, View::Text(a), View::Text(b)) => Value::Boolean(a.starts_with(b)),
            (Self::EndsWith, View::Text(a), View::Text(b)) => Value::Boolean(a.ends_with(b)),
            (Self::Before, View::Text(a), View::Text(b)) => part(a.split_once(b).map(|it| it.0)),
            (Self::After, View::Text(a), View::Text(b)) => part(a.split_once(b).map(|it| it.1)),
            _ => return None,
        })
    }
}

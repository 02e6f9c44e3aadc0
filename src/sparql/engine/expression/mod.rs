//! Evaluates expressions on borrowed terms.
//!
//! Logic, and the commonest tests on IRIs, plain strings, integers and times, are done here without
//! copying a term. Every other call is Oxigraph's.

mod call;
mod permission;
mod regex;
mod value;

use smallvec::SmallVec;

pub use self::call::{Builtin, Call, Operator};
pub use self::permission::{PermissionCall, Permissions};
pub use self::regex::RegexCall;
pub use self::value::Value;
use super::budget::Stop;
use super::executor::Executor;
use super::plan::Condition;
use super::slots::{Row, Slot, SlotSet};
use crate::rdf::Node;

pub enum Expr<'a> {
    Constant(&'a Node),
    Variable(Slot),
    /// A variable that is not in scope.
    Unbound,
    Bound(Option<Slot>),
    /// By its position in the whole expression.
    Exists(usize),
    And(Vec<Self>),
    Or(Vec<Self>),
    Not(Box<Self>),
    If(Box<[Self; 3]>),
    Coalesce(Vec<Self>),
    In(Box<Self>, Vec<Self>),
    Call(Box<Call<'a>>),
    Regex(Box<RegexCall<'a>>),
    Permission(Box<PermissionCall<'a>>),
}

impl Expr<'_> {
    /// Whether it has a value whenever these variables are bound.
    pub fn is_total(&self, bound: &SlotSet) -> bool {
        match self {
            Self::Constant(_) | Self::Bound(_) | Self::Exists(_) => true,
            Self::Variable(slot) => bound.contains(*slot),
            Self::Coalesce(list) => list.iter().any(|it| it.is_total(bound)),
            _ => false,
        }
    }
}

/// One evaluation of an expression. `None` is SPARQL's error. A failure of the whole query also
/// gives `None`, and stays in the budget for the caller to find.
struct Evaluation<'e, 'a> {
    executor: &'e Executor<'a>,
    condition: &'e Condition<'a>,
    row: &'e mut Row<'a>,
}

impl<'a> Executor<'a> {
    pub fn holds(&self, condition: &Condition<'a>, row: &mut Row<'a>) -> Result<bool, Stop> {
        let truth = Evaluation { executor: self, condition, row }.truth(&condition.expression.root);
        self.spend(condition.expression.cost)?;
        Ok(truth == Some(true))
    }

    pub fn term_of(
        &self,
        condition: &Condition<'a>,
        row: &mut Row<'a>,
    ) -> Result<Option<&'a Node>, Stop> {
        let value = Evaluation { executor: self, condition, row }.value(&condition.expression.root);
        self.spend(condition.expression.cost)?;
        value.map(|value| value.into_node(self.context)).transpose()
    }
}

impl<'a> Evaluation<'_, 'a> {
    fn truth(&mut self, expr: &Expr<'a>) -> Option<bool> {
        match expr {
            Expr::Bound(slot) => Some(slot.is_some_and(|slot| self.row[slot].is_some())),
            Expr::Exists(at) => self.executor.exists(&self.condition.exists[*at], self.row).ok(),
            Expr::And(operands) => {
                any(operands.iter().map(|it| Some(!self.truth(it)?))).map(|it| !it)
            }
            Expr::Or(operands) => any(operands.iter().map(|it| self.truth(it))),
            Expr::Not(operand) => Some(!self.truth(operand)?),
            Expr::In(needle, list) => self.is_in(needle, list),
            other => self.value(other)?.truth(),
        }
    }

    fn value(&mut self, expr: &Expr<'a>) -> Option<Value<'a>> {
        let context = self.executor.context;
        match expr {
            Expr::Constant(node) => Some(Value::Node(node)),
            Expr::Variable(slot) => self.row[*slot].map(Value::Node),
            Expr::Unbound => None,
            Expr::If(parts) => {
                let [test, then, otherwise] = &**parts;
                let chosen = if self.truth(test)? { then } else { otherwise };
                self.value(chosen)
            }
            Expr::Coalesce(list) => list.iter().find_map(|it| self.value(it)),
            Expr::Call(call) => match &*call.arguments {
                [only] => call.apply(context, &[self.value(only)?]),
                [first, second] => call.apply(context, &[self.value(first)?, self.value(second)?]),
                all => call.apply(context, &self.values(all)?),
            },
            Expr::Regex(call) => call.apply(context, &self.values(&call.arguments)?),
            Expr::Permission(call) => {
                let mut node = |expr| self.value(expr)?.into_node(context).ok();
                let arguments = [node(&call.user)?, node(&call.operation)?, node(&call.resource)?];
                self.executor.permissions.call(call, arguments).ok()
            }
            Expr::Bound(_)
            | Expr::Exists(_)
            | Expr::And(_)
            | Expr::Or(_)
            | Expr::Not(_)
            | Expr::In(..) => self.truth(expr).map(Value::Boolean),
        }
    }

    fn values(&mut self, list: &[Expr<'a>]) -> Option<SmallVec<Value<'a>, 4>> {
        list.iter().map(|it| self.value(it)).collect()
    }

    fn is_in(&mut self, needle: &Expr<'a>, list: &[Expr<'a>]) -> Option<bool> {
        let (needle, context) = (self.value(needle)?, self.executor.context);
        if list.is_empty() {
            return Some(false);
        }
        any(list.iter().map(|item| call::equal(context, &needle, &self.value(item)?)))
    }
}

/// SPARQL's `||`: one true operand outweighs an error in another.
fn any(truths: impl Iterator<Item = Option<bool>>) -> Option<bool> {
    let mut result = Some(false);
    for truth in truths {
        match truth {
            Some(true) => return Some(true),
            Some(false) => {}
            None => result = None,
        }
    }
    result
}

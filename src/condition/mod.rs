//! The language of rule conditions.

mod error;
mod function;
mod grammar;
#[cfg(test)]
mod tests;
mod token;
mod truth;

use std::ops::Range;

pub use error::SyntaxError;
pub use function::Function;
pub use truth::{Logic, Truth};

use crate::limits;
use crate::rdf::Node;

/// A parsed condition, with the text that its spans point into.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Condition {
    pub source: String,
    pub root: Expr,
}

/// One part of a condition. Parsing bounds its depth, so a walk over it may recurse.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Expr {
    /// Its bytes in the source, with any parentheses around it.
    pub span: Range<usize>,
    pub kind: ExprKind,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum ExprKind {
    Literal(bool),
    Not(Box<Expr>),
    /// Two or more operands.
    And(Vec<Expr>),
    /// Two or more operands.
    Or(Vec<Expr>),
    Equal(Box<Expr>, Box<Expr>),
    NotEqual(Box<Expr>, Box<Expr>),
    /// `test ? then : otherwise`.
    If(Box<[Expr; 3]>),
    /// The `resource` of `hasPIITag(resource)` is not among the arguments, which are text nodes
    /// so that they compare quickly with stored values.
    Call(Function, Vec<Node>),
}

impl Expr {
    pub fn operands(&self) -> Vec<&Self> {
        match &self.kind {
            ExprKind::Literal(_) | ExprKind::Call(..) => Vec::new(),
            ExprKind::Not(inner) => vec![inner],
            ExprKind::And(parts) | ExprKind::Or(parts) => parts.iter().collect(),
            ExprKind::Equal(left, right) | ExprKind::NotEqual(left, right) => vec![left, right],
            ExprKind::If(parts) => parts.iter().collect(),
        }
    }

    /// Calls `edit` on the arguments of every call within.
    pub fn edit_arguments(&mut self, edit: &impl Fn(Function, &mut Node)) {
        match &mut self.kind {
            ExprKind::Literal(_) => {}
            ExprKind::Call(function, names) => {
                names.iter_mut().for_each(|name| edit(*function, name))
            }
            ExprKind::Not(inner) => inner.edit_arguments(edit),
            ExprKind::If(parts) => parts.iter_mut().for_each(|part| part.edit_arguments(edit)),
            ExprKind::And(parts) | ExprKind::Or(parts) => {
                parts.iter_mut().for_each(|part| part.edit_arguments(edit));
            }
            ExprKind::Equal(left, right) | ExprKind::NotEqual(left, right) => {
                left.edit_arguments(edit);
                right.edit_arguments(edit);
            }
        }
    }

    /// Every call within, with its arguments, from left to right.
    pub fn calls(&self) -> Vec<(Function, &[Node])> {
        match &self.kind {
            ExprKind::Call(function, names) => vec![(*function, names)],
            _ => self.operands().into_iter().flat_map(Self::calls).collect(),
        }
    }
}

impl Condition {
    /// Blank text is an error here: it stands for no condition, which is the caller's to represent.
    pub fn parse(source: &str) -> Result<Self, SyntaxError> {
        Self::parse_within(source, limits::MAX_CONDITION_DEPTH)
    }

    /// Like [`Self::parse`], for a condition that is being written and so meets today's limit.
    pub fn parse_new(source: &str) -> Result<Self, SyntaxError> {
        Self::parse_within(source, limits::current().condition_nesting.0)
    }

    fn parse_within(source: &str, max_depth: usize) -> Result<Self, SyntaxError> {
        let tokens = token::scan(source, max_depth)?;
        let root = grammar::parse(source, &tokens)?;
        Ok(Self { source: source.to_owned(), root })
    }
}

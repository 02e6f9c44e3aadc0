//! Three-valued logic, and the value of a condition in it.

use std::fmt;

use serde::Serialize;

use super::{Expr, ExprKind, Function};
use crate::rdf::Node;

/// The value of a condition. It is unknown when it depends on something that was not given.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Truth {
    /// It does not hold.
    False,
    /// It may or may not hold.
    Unknown,
    /// It holds.
    True,
}

impl From<bool> for Truth {
    fn from(value: bool) -> Self {
        if value { Self::True } else { Self::False }
    }
}

impl fmt::Display for Truth {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::False => "false",
            Self::Unknown => "unknown",
            Self::True => "true",
        })
    }
}

/// Kleene's logic, over one [`Truth`] or over many at once.
pub trait Logic: Clone + From<Truth> {
    fn negated(self) -> Self;

    fn and(self, other: Self) -> Self;

    /// Whether this is certainly `truth` throughout. It only saves work, so it may say no.
    fn is(&self, truth: Truth) -> bool;

    fn or(self, other: Self) -> Self {
        self.negated().and(other.negated()).negated()
    }

    fn equals(self, other: Self) -> Self {
        self.clone().and(other.clone()).or(self.negated().and(other.negated()))
    }
}

impl Logic for Truth {
    fn negated(self) -> Self {
        match self {
            Self::False => Self::True,
            Self::Unknown => Self::Unknown,
            Self::True => Self::False,
        }
    }

    fn and(self, other: Self) -> Self {
        self.min(other)
    }

    fn is(&self, truth: Truth) -> bool {
        *self == truth
    }
}

impl Expr {
    /// The value of this expression, given that of each call.
    pub fn evaluate<L: Logic>(&self, call: &mut impl FnMut(Function, &[Node]) -> L) -> L {
        let mut fold = |parts: &[Self], neutral: Truth, join: fn(L, L) -> L| {
            let mut value = L::from(neutral);
            for part in parts {
                value = join(value, part.evaluate(call));
                if value.is(neutral.negated()) {
                    break;
                }
            }
            value
        };
        match &self.kind {
            ExprKind::And(parts) => fold(parts, Truth::True, L::and),
            ExprKind::Or(parts) => fold(parts, Truth::False, L::or),
            ExprKind::Literal(value) => Truth::from(*value).into(),
            ExprKind::Not(inner) => inner.evaluate(call).negated(),
            ExprKind::Equal(left, right) => left.evaluate(call).equals(right.evaluate(call)),
            ExprKind::NotEqual(left, right) => {
                left.evaluate(call).equals(right.evaluate(call)).negated()
            }
            ExprKind::If(parts) => {
                let [test, then, otherwise] = parts.each_ref().map(|part| part.evaluate(call));
                // If the branches agree, an unknown test does not matter.
                let both = then.clone().and(otherwise.clone());
                test.clone().and(then).or(test.negated().and(otherwise)).or(both)
            }
            ExprKind::Call(function, names) => call(*function, names),
        }
    }
}

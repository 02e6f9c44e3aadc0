//! The order of terms in `ORDER BY`, `MIN` and `MAX`.

use std::cmp::Ordering;

use oxigraph::model::Term;
use oxsdatatypes::{DateTime, DayTimeDuration, Double, Duration, TimezoneOffset};
use spareval::ExpressionTerm;

use crate::rdf::Node;

/// A total order that agrees with `<` wherever SPARQL defines that.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum OrderKey<'a> {
    Unbound,
    Blank(&'a str),
    Iri(&'a str),
    /// The nearest float, and for a large integer what that leaves over.
    Number(FloatKey, i64),
    Instant(FloatKey),
    Duration(FloatKey),
    Boolean(bool),
    Other(Lexical<'a>),
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct FloatKey(i64);

/// By lexical form, then datatype, then language.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Lexical<'a> {
    text: &'a str,
    node: &'a Node,
}

impl<'a> OrderKey<'a> {
    pub fn of(value: Option<&'a Node>) -> Self {
        let Some(node) = value else { return Self::Unbound };
        let lexical = Self::Other(Lexical { text: node.value(), node });
        match node.term() {
            Term::BlankNode(blank) => Self::Blank(blank.as_str()),
            Term::NamedNode(iri) => Self::Iri(iri.as_str()),
            Term::Literal(_) if node.is_text() || node.language().is_some() => lexical,
            typed => Self::of_value(typed.clone().into()).unwrap_or(lexical),
        }
    }

    fn of_value(value: ExpressionTerm) -> Option<Self> {
        use ExpressionTerm as T;
        let number = |value: Double| Self::Number(FloatKey::of(value.into()), 0);
        Some(match value {
            T::IntegerLiteral(value) => {
                let exact = i64::from(value);
                let rest = i128::from(exact) - exact as f64 as i128;
                Self::Number(FloatKey::of(exact as f64), rest as i64)
            }
            T::DecimalLiteral(value) => number(value.into()),
            T::FloatLiteral(value) => number(value.into()),
            T::DoubleLiteral(value) => number(value),
            T::BooleanLiteral(value) => Self::Boolean(value.into()),
            T::DateTimeLiteral(value) => Self::instant(value)?,
            T::DateLiteral(value) => Self::instant(value.try_into().ok()?)?,
            T::DurationLiteral(value) => Self::duration(value),
            T::DayTimeDurationLiteral(value) => Self::duration(value.into()),
            T::YearMonthDurationLiteral(value) => Self::duration(value.into()),
            _ => return None,
        })
    }

    /// One without a time zone counts as UTC.
    fn instant(value: DateTime) -> Option<Self> {
        let epoch: DateTime = "2000-01-01T00:00:00Z".parse().ok()?;
        let since: DayTimeDuration = value.adjust(Some(TimezoneOffset::UTC))?.checked_sub(epoch)?;
        Some(Self::Instant(FloatKey::of(Double::from(since.as_seconds()).into())))
    }

    fn duration(value: Duration) -> Self {
        const DAYS_IN_MONTH: f64 = 365.25 / 12.0;
        let months = value.years() as f64 * 12.0 + value.months() as f64;
        let hours = (months * DAYS_IN_MONTH + value.days() as f64) * 24.0 + value.hours() as f64;
        let seconds = f64::from(Double::from(value.seconds()));
        Self::Duration(FloatKey::of((hours * 60.0 + value.minutes() as f64) * 60.0 + seconds))
    }
}

impl FloatKey {
    /// Integers that sort as the floats do. Adding zero turns -0 into 0.
    fn of(value: f64) -> Self {
        let bits = (value + 0.0).to_bits().cast_signed();
        Self(if bits < 0 { bits ^ i64::MAX } else { bits })
    }
}

impl Ord for Lexical<'_> {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        if std::ptr::eq(self.text, other.text) && self.node == other.node {
            return Ordering::Equal;
        }
        self.text.cmp(other.text).then_with(|| self.node.sort_key().cmp(&other.node.sort_key()))
    }
}

impl PartialOrd for Lexical<'_> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

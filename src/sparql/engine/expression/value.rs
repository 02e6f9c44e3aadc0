//! The value of an expression, which becomes a term only if it is bound to a variable.

use std::borrow::Cow;
use std::sync::LazyLock;

use oxigraph::model::vocab::xsd;
use oxigraph::model::{Literal, Term};
use oxsdatatypes::{Boolean, DateTime};
use spareval::ExpressionTerm;

use crate::rdf::Node;
use crate::sparql::engine::budget::Stop;
use crate::sparql::engine::{Context, cost};

static BOOLEANS: LazyLock<[Node; 2]> = LazyLock::new(|| [false, true].map(Node::boolean));

pub enum Value<'a> {
    Node(&'a Node),
    Boolean(bool),
    Integer(i64),
    Text(Cow<'a, str>),
    Term(Box<Term>),
}

/// A value as far as it is understood without Oxigraph.
#[derive(Clone, Copy)]
pub enum View<'v> {
    Iri(&'v str),
    Blank(&'v str),
    /// A plain string.
    Text(&'v str),
    Integer(i64),
    Boolean(bool),
    /// An `xsd:dateTime`, not yet parsed.
    Time(&'v str),
    Other,
}

impl<'a> Value<'a> {
    pub fn of(term: Term) -> Self {
        Self::Term(Box::new(term))
    }

    /// Builds the statics, so that a worker never inherits one half made.
    pub fn initialize() {
        LazyLock::force(&BOOLEANS);
    }

    #[inline]
    pub fn view(&self) -> View<'_> {
        let term = match self {
            Self::Boolean(value) => return View::Boolean(*value),
            Self::Integer(value) => return View::Integer(*value),
            Self::Text(text) => return View::Text(text),
            Self::Node(node) => node.term(),
            Self::Term(term) => term,
        };
        match term {
            Term::NamedNode(iri) => View::Iri(iri.as_str()),
            Term::BlankNode(blank) => View::Blank(blank.as_str()),
            Term::Literal(literal) => match (literal.datatype(), literal.value()) {
                (xsd::STRING, text) => View::Text(text),
                (xsd::BOOLEAN, "true") => View::Boolean(true),
                (xsd::BOOLEAN, "false") => View::Boolean(false),
                (xsd::INTEGER, digits) => digits.parse().map_or(View::Other, View::Integer),
                (xsd::DATE_TIME, time) => View::Time(time),
                _ => View::Other,
            },
        }
    }

    /// The bytes of its lexical form, for the budget.
    #[inline]
    pub fn size(&self) -> u64 {
        let bytes = match self {
            Self::Boolean(_) | Self::Integer(_) => 8,
            Self::Text(text) => text.len(),
            Self::Node(node) => node.value().len(),
            Self::Term(term) => match &**term {
                Term::NamedNode(iri) => iri.as_str().len(),
                Term::BlankNode(blank) => blank.as_str().len(),
                Term::Literal(literal) => literal.value().len(),
            },
        };
        bytes as u64
    }

    /// The text and language of a string.
    pub fn as_string(&self) -> Option<(&str, Option<&str>)> {
        match (self.view(), self) {
            (View::Text(text), _) => Some((text, None)),
            (_, Self::Node(node)) => node.language().map(|it| (node.value(), Some(it))),
            (_, Self::Term(term)) => match &**term {
                Term::Literal(literal) => literal.language().map(|it| (literal.value(), Some(it))),
                _ => None,
            },
            _ => None,
        }
    }

    pub fn to_term(&self) -> Term {
        match self {
            Self::Node(node) => node.term().clone(),
            Self::Boolean(value) => Literal::from(*value).into(),
            Self::Integer(value) => Literal::from(*value).into(),
            Self::Text(text) => Literal::from(&**text).into(),
            Self::Term(term) => (**term).clone(),
        }
    }

    pub fn into_node(self, context: &Context<'a>) -> Result<&'a Node, Stop> {
        let size = self.size();
        let term = match self {
            Self::Node(node) => return Ok(node),
            Self::Boolean(value) => return Ok(&BOOLEANS[usize::from(value)]),
            Self::Integer(value) => Literal::from(value).into(),
            Self::Text(text) => Literal::from(text.into_owned()).into(),
            Self::Term(term) => *term,
        };
        context.budget.spend(cost::NEW_TERM + cost::NEW_BYTE * size)?;
        Ok(context.keep(Node::new(term)))
    }

    /// The effective boolean value.
    #[inline]
    pub fn truth(&self) -> Option<bool> {
        match self.view() {
            View::Boolean(value) => Some(value),
            View::Integer(value) => Some(value != 0),
            View::Text(text) => Some(!text.is_empty()),
            View::Iri(_) | View::Blank(_) | View::Time(_) => None,
            View::Other => match ExpressionTerm::from(self.to_term()) {
                ExpressionTerm::BooleanLiteral(value) => Some(value.into()),
                ExpressionTerm::IntegerLiteral(value) => Some(Boolean::from(value).into()),
                ExpressionTerm::DecimalLiteral(value) => Some(Boolean::from(value).into()),
                ExpressionTerm::FloatLiteral(value) => Some(Boolean::from(value).into()),
                ExpressionTerm::DoubleLiteral(value) => Some(Boolean::from(value).into()),
                _ => None,
            },
        }
    }
}

impl View<'_> {
    /// The order of two values of one kind, if they have one.
    #[inline]
    pub fn compare(self, other: View<'_>) -> Option<std::cmp::Ordering> {
        match (self, other) {
            (Self::Text(a), View::Text(b)) => Some(a.cmp(b)),
            (Self::Integer(a), View::Integer(b)) => Some(a.cmp(&b)),
            (Self::Time(a), View::Time(b)) => {
                a.parse::<DateTime>().ok()?.partial_cmp(&b.parse().ok()?)
            }
            _ => None,
        }
    }
}

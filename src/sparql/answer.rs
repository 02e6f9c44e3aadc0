//! A query's answer, and the SPARQL result formats.

use std::borrow::Cow;
use std::io::{BufWriter, Write};

use oxigraph::model::{Literal, Term, Variable};
use oxigraph::sparql::results::{QueryResultsFormat, QueryResultsSerializer};
use serde::{Deserialize, Serialize};
use spareval::ExpressionTerm;

use super::engine::PlanStep;
use crate::error::{Error, Result};
use crate::rdf::{Graph, Node};

pub enum QueryResult<'a> {
    /// Of `SELECT` and `ASK`.
    Table(Table<'a>),
    /// Of `CONSTRUCT` and `DESCRIBE`.
    Graph(Graph),
    /// Of any query that is to be explained.
    Plan(QueryPlan),
}

/// What the SPARQL result formats can hold.
pub enum Table<'a> {
    Boolean(bool),
    Solutions(Solutions<'a>),
}

/// Takes the value of each variable.
pub type RowVisitor<'v> = &'v mut dyn FnMut(&[Option<&Node>]) -> Result<()>;

/// Rows that are computed as they are read.
pub struct Solutions<'a> {
    pub variables: &'a [Variable],
    pub(super) run: &'a dyn Fn(RowVisitor<'_>) -> Result<()>,
}

/// How a query was answered.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct QueryPlan {
    /// The solutions of the pattern.
    pub rows: u64,
    /// With parsing.
    pub planning_milliseconds: f64,
    pub execution_milliseconds: f64,
    pub rewrites: Vec<String>,
    pub steps: Vec<PlanStep>,
}

impl Solutions<'_> {
    /// If this fails, the rows so far are not the answer.
    pub fn for_each(&self, mut visit: impl FnMut(&[Option<&Node>]) -> Result<()>) -> Result<()> {
        (self.run)(&mut visit)
    }
}

impl Table<'_> {
    pub fn serialize(&self, format: QueryResultsFormat, out: &mut dyn Write) -> Result<()> {
        let (serializer, out) = (QueryResultsSerializer::from_format(format), BufWriter::new(out));
        let mut out = match self {
            Self::Boolean(value) => serializer.serialize_boolean_to_writer(out, *value)?,
            Self::Solutions(solutions) => {
                let variables = solutions.variables;
                let mut rows = serializer.serialize_solutions_to_writer(out, variables.to_vec())?;
                solutions.for_each(|row| {
                    let cells = || {
                        variables
                            .iter()
                            .zip(row)
                            .filter_map(|(name, it)| Some((name, (*it)?.term())))
                    };
                    if !cells().any(|(_, term)| needs_care(term, format)) {
                        return Ok(rows.serialize(cells())?);
                    }
                    let safe = cells().map(|(name, term)| Ok((name, as_text(term, format)?)));
                    let safe: Vec<_> = safe.collect::<Result<_>>()?;
                    Ok(rows.serialize(safe.iter().map(|(name, term)| (*name, &**term)))?)
                })?;
                rows.finish()?
            }
        };
        let is_in_lines = matches!(format, QueryResultsFormat::Csv | QueryResultsFormat::Tsv);
        if !is_in_lines || matches!(self, Self::Boolean(_)) {
            writeln!(out)?;
        }
        Ok(out.flush()?)
    }
}

fn needs_care(term: &Term, format: QueryResultsFormat) -> bool {
    match (term, format) {
        (Term::Literal(literal), QueryResultsFormat::Csv) => reads_as_formula(literal),
        (Term::Literal(literal), QueryResultsFormat::Xml) => {
            literal.value().contains(is_outside_xml)
        }
        _ => false,
    }
}

/// The term as `format` can carry it and keep it text.
fn as_text(term: &Term, format: QueryResultsFormat) -> Result<Cow<'_, Term>> {
    match term {
        Term::Literal(literal) if needs_care(term, format) => match format {
            QueryResultsFormat::Csv => {
                Ok(Cow::Owned(Literal::from(format!("'{}", literal.value())).into()))
            }
            _ => Err(Error::invalid(format!(
                "XML cannot hold a character of {literal}: ask for the results as JSON"
            ))),
        },
        _ => Ok(Cow::Borrowed(term)),
    }
}

/// Whether a spreadsheet would run this cell.
fn reads_as_formula(literal: &Literal) -> bool {
    use ExpressionTerm::{DecimalLiteral, DoubleLiteral, FloatLiteral, IntegerLiteral};
    literal.value().starts_with(['=', '+', '-', '@', '\t', '\r'])
        && !matches!(
            ExpressionTerm::from(Term::from(literal.clone())),
            IntegerLiteral(_) | DecimalLiteral(_) | FloatLiteral(_) | DoubleLiteral(_)
        )
}

fn is_outside_xml(c: char) -> bool {
    (c < ' ' && !matches!(c, '\t' | '\n' | '\r')) || matches!(c, '\u{fffe}' | '\u{ffff}')
}

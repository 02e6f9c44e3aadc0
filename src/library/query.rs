//! SPARQL queries.

use std::fmt;
use std::sync::Arc;

use oxigraph::model as rdf;

use crate::error::Result;
use crate::rdf::Node;
use crate::sparql::{Query, QueryResult, Table, run_trusted};
use crate::store::Snapshot;

/// An RDF term. It displays in N-Triples syntax.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Term(rdf::Term);

impl Term {
    /// The IRI, the blank node's label, or the literal's lexical form.
    pub fn value(&self) -> &str {
        match &self.0 {
            rdf::Term::NamedNode(iri) => iri.as_str(),
            rdf::Term::BlankNode(blank) => blank.as_str(),
            rdf::Term::Literal(literal) => literal.value(),
        }
    }

    /// Whether this is an IRI.
    pub fn is_iri(&self) -> bool {
        self.0.is_named_node()
    }

    /// A literal's datatype IRI.
    pub fn datatype(&self) -> Option<&str> {
        self.literal().map(|literal| literal.datatype().as_str())
    }

    /// A literal's language tag.
    pub fn language(&self) -> Option<&str> {
        self.literal()?.language()
    }

    fn literal(&self) -> Option<&rdf::Literal> {
        if let rdf::Term::Literal(literal) = &self.0 { Some(literal) } else { None }
    }
}

impl fmt::Display for Term {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// One solution of a `SELECT` query.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Row {
    variables: Arc<[String]>,
    terms: Vec<Option<Term>>,
}

impl Row {
    /// The value of a variable, named without its `?`, unless it is unbound.
    pub fn get(&self, variable: &str) -> Option<&Term> {
        self.iter().find(|(name, _)| *name == variable)?.1
    }

    /// Each selected variable with its value.
    pub fn iter(&self) -> impl Iterator<Item = (&str, Option<&Term>)> {
        self.variables.iter().map(String::as_str).zip(self.terms.iter().map(Option::as_ref))
    }
}

/// The whole answer to a query.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum QueryAnswer {
    /// Of `SELECT`.
    Rows(Vec<Row>),
    /// Of `ASK`.
    Boolean(bool),
    /// Of `CONSTRUCT` and `DESCRIBE`: subject, predicate and object.
    Triples(Vec<[Term; 3]>),
}

impl Snapshot {
    /// Answers a SPARQL 1.1 query, as `/sparql` would. The prefix `om:` and the function
    /// `om:allowed` are there. It runs in this process, where only the time of
    /// evaluation is limited, so give it only queries that you trust.
    ///
    /// ```
    /// # fn main() -> rolegraph::Result<()> {
    /// let now = rolegraph::Store::in_memory()?.snapshot()?;
    /// let query = "SELECT ?name { ?role om:roleName ?name } ORDER BY ?name";
    /// let rolegraph::QueryAnswer::Rows(rows) = now.query(query)? else { unreachable!() };
    /// assert_eq!(rows[0].get("name").unwrap().value(), "Admin");
    /// # Ok(())
    /// # }
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::Invalid`](crate::Error::Invalid) if the query is malformed, too large, or calls a
    /// remote service. [`Error::Stopped`](crate::Error::Stopped) if it runs past the time limit.
    pub fn query(&self, sparql: &str) -> Result<QueryAnswer> {
        let query = Query::new(sparql.to_owned(), None, None)?;
        run_trusted(|budget| Ok(query.answer(self, budget, QueryAnswer::of)?.0))
    }
}

impl QueryAnswer {
    fn of(result: QueryResult<'_>) -> Result<Self> {
        let term = |node: &Node| Term(node.term().clone());
        Ok(match result {
            QueryResult::Table(Table::Boolean(value)) => Self::Boolean(value),
            QueryResult::Table(Table::Solutions(solutions)) => {
                let names = solutions.variables.iter().map(|it| it.as_str().to_owned());
                let (names, mut rows): (Arc<[String]>, _) = (names.collect(), Vec::new());
                solutions.for_each(|row| {
                    let terms = row.iter().map(|value| value.map(term)).collect();
                    rows.push(Row { variables: Arc::clone(&names), terms });
                    Ok(())
                })?;
                Self::Rows(rows)
            }
            QueryResult::Graph(graph) => {
                Self::Triples(graph.triples().map(|(s, p, o)| [s, p, o].map(term)).collect())
            }
            QueryResult::Plan(_) => unreachable!("the query is not explained"),
        })
    }
}

//! Answers a query from one snapshot.

use std::time::Instant;

use serde::{Deserialize, Serialize};
use typed_arena::Arena;

use super::answer::QueryResult;
use super::bind::bind;
use super::bundled::Bundled;
use super::dataset::{Dataset, Graphs};
use super::engine::{Budget, Context};
use super::graph_clause::expand_graph_clauses;
use super::parameters::Header;
use super::parse::parse_query;
use super::respell::respell_constants;
use super::unmatched::unmatched_names;
use super::walk::pattern_of;
use super::{complexity, forms, parse_cost};
use crate::error::{Error, Result};
use crate::store::Snapshot;

/// A query, and what the caller gives beside it.
#[derive(Serialize, Deserialize)]
pub struct Query {
    text: String,
    /// Variable names and values, read as the query's [`Header`] declares. With `None` the header
    /// is only a comment, as it is to any other SPARQL endpoint.
    arguments: Option<Vec<(String, String)>>,
    /// Takes the place of `FROM` and `FROM NAMED`.
    dataset: Option<Graphs>,
    /// Its name, if it is a bundled query.
    bundled: Option<String>,
    /// Whether the answer is the plan, with measured rows and times.
    pub explains: bool,
}

impl Query {
    /// A caller's own text, unless it is too large or too deep.
    pub fn new(
        text: String,
        arguments: Option<Vec<(String, String)>>,
        dataset: Option<Graphs>,
    ) -> Result<Self> {
        complexity::check(&text)?;
        Ok(Self { text, arguments, dataset, bundled: None, explains: false })
    }

    /// A bundled query takes its declared parameters only, even when it declares none.
    pub fn bundled(bundled: &'static Bundled, arguments: Vec<(String, String)>) -> Result<Self> {
        if let Some((name, _)) = arguments.first()
            && Header::of(bundled.text).parameters.is_empty()
        {
            return Err(Error::invalid(format!(
                "unknown parameter {name:?}: the query takes none"
            )));
        }
        let (text, arguments) = (bundled.text.to_owned(), Some(arguments));
        let bundled = Some(bundled.name.to_owned());
        Ok(Self { text, arguments, dataset: None, bundled, explains: false })
    }

    /// Hands the answer to `take`. Also returns warnings about what the query names and cannot match.
    pub fn answer<T>(
        &self,
        snapshot: &Snapshot,
        budget: &Budget,
        take: impl FnOnce(QueryResult<'_>) -> Result<T>,
    ) -> Result<(T, Vec<String>)> {
        let started = Instant::now();
        let mut parsed = self.parse(budget)?;
        if let Some(arguments) = &self.arguments {
            bind(
                &mut parsed,
                &Header::of(&self.text).resolve(arguments, &snapshot.model, budget)?,
            )?;
        }
        let graphs = self.dataset.as_ref().map(Into::into).or_else(|| parsed.dataset().cloned());
        let pattern = pattern_of(&mut parsed);
        let dataset = Dataset::for_pattern(snapshot, pattern, graphs.as_ref(), budget)?;
        let warnings = match self.bundled {
            // The caller did not write it, so warnings about its text are of no use to them.
            Some(_) => Vec::new(),
            None => unmatched_names(pattern, graphs.as_ref(), snapshot, &dataset, budget)?,
        };
        expand_graph_clauses(pattern, &dataset, budget)?;
        respell_constants(pattern, &dataset)?;
        let context = Context {
            snapshot,
            dataset: &dataset,
            budget,
            terms: &Arena::new(),
            base_iri: parsed.base_iri(),
            explains: self.explains,
        };
        Ok((forms::answer(context, &parsed, started, take)?, warnings))
    }

    fn parse(&self, budget: &Budget) -> Result<spargebra::Query> {
        if budget.limits_work() {
            // Each use of an argument copies it.
            let arguments = self.arguments.iter().flatten().map(|(_, value)| value.len() as u64);
            budget.charge(arguments.sum::<u64>() * self.text.len() as u64 / 8)?;
        }
        if let Some(name) = &self.bundled {
            return Ok(Bundled::named(name)?.parsed());
        }
        if budget.limits_work() {
            budget.charge(parse_cost::bound(&self.text).unwrap_or(u64::MAX))?;
        }
        parse_query(&self.text)
    }
}

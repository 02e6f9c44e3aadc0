//! Answers, reduced to what must be equal between engines and between pattern orders.

use std::collections::HashMap;
use std::hash::{DefaultHasher, Hash, Hasher};

use anyhow::{Result, ensure};
use oxigraph::io::{RdfFormat, RdfParser};
use oxigraph::sparql::results::{
    QueryResultsFormat, QueryResultsParser, SliceQueryResultsParserOutput,
};
use serde::{Deserialize, Serialize};

use super::catalogue::{Order, Subject};

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Answer {
    pub rows: usize,
    digest: u64,
}

impl Answer {
    /// Reads N-Triples for a graph, and SPARQL JSON results otherwise.
    pub fn parse(order: &Order, body: &[u8]) -> Result<Self> {
        let mut rows = if order.is_graph() { triples(body)? } else { solutions(body)? };
        if !order.is_sorted() {
            rows.sort_unstable();
        }
        if order.is_graph() {
            rows.dedup();
        }
        Ok(Self { rows: rows.len(), digest: digest(&rows) })
    }
}

pub fn digest(value: &impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}

fn triples(body: &[u8]) -> Result<Vec<String>> {
    let triples = RdfParser::from_format(RdfFormat::NTriples).for_slice(body);
    triples.map(|triple| Ok(triple?.to_string())).collect()
}

fn solutions(body: &[u8]) -> Result<Vec<String>> {
    match QueryResultsParser::from_format(QueryResultsFormat::Json).for_slice(body)? {
        SliceQueryResultsParserOutput::Boolean(value) => Ok(vec![value.to_string()]),
        SliceQueryResultsParserOutput::Solutions(rows) => rows
            .map(|row| Ok(row?.iter().map(|(name, term)| format!("{name}={term} ")).collect()))
            .collect(),
    }
}

/// The first answer to each repeat of one query, and who gave it.
#[derive(Default)]
pub struct Agreement(HashMap<usize, (Answer, String)>);

impl Agreement {
    /// Fails unless the answers, one for each subject in turn, equal those seen before.
    pub fn check(
        &mut self,
        engine: &str,
        order: &Order,
        subjects: &[Subject],
        answers: &[Answer],
    ) -> Result<()> {
        let source = format!("{engine}, {}", order.name);
        for (repeat, answer) in answers.iter().enumerate() {
            let key = if order.has_subject() { repeat } else { 0 };
            let (first, first_source) = self.0.entry(key).or_insert((*answer, source.clone()));
            ensure!(
                answer == first,
                "the answers differ: {} rows ({source}) and {} rows ({first_source}) for\n{}",
                answer.rows,
                first.rows,
                order.text(&subjects[repeat])
            );
        }
        Ok(())
    }
}

//! Oxigraph in process, on the triples that our server's queries see.

use std::collections::HashMap;
use std::path::Path;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use anyhow::{Context, Result};
use oxigraph::io::{RdfFormat, RdfSerializer};
use oxigraph::sparql::results::{QueryResultsFormat, QueryResultsSerializer};
use oxigraph::sparql::{CancellationToken, QueryResults, SparqlEvaluator};
use oxigraph::store::Store;

use super::answer::digest;
use super::catalogue::{Order, Subject};
use super::sampling::{Sample, TIMEOUT};
use crate::fixture::Fixture;
use crate::server::{N_TRIPLES, Server};
use crate::timing::timed;

pub struct Peer<'a> {
    fixture: &'a Fixture,
    /// Loaded for the first sample that is not cached.
    store: Option<Store>,
    data_digest: u64,
    /// By the digest of the data and the texts.
    cache: HashMap<u64, Sample>,
    cache_file: Option<&'a Path>,
    pub cache_hits: usize,
}

impl<'a> Peer<'a> {
    pub fn new(fixture: &'a Fixture, cache_file: Option<&'a Path>) -> Result<Self> {
        let cache = match cache_file.filter(|file| file.exists()) {
            Some(file) => serde_json::from_slice(&std::fs::read(file)?).with_context(|| {
                format!("{} is not a cache of Oxigraph's times", file.display())
            })?,
            None => HashMap::new(),
        };
        let data_digest = digest(&std::fs::read(fixture.turtle())?);
        Ok(Self { fixture, store: None, data_digest, cache, cache_file, cache_hits: 0 })
    }

    pub fn sample(&mut self, order: &Order, subjects: &[Subject]) -> Result<Sample> {
        let texts: Vec<String> = subjects.iter().map(|subject| order.text(subject)).collect();
        let key = digest(&(self.data_digest, texts));
        if let Some(sample) = self.cache.get(&key) {
            self.cache_hits += 1;
            return Ok(sample.clone());
        }
        let store = match &self.store {
            Some(store) => store,
            None => self.store.insert(load(self.fixture)?),
        };
        let sample = Sample::take(order, subjects, |text| run_with_timeout(store, text))?;
        if let Some(file) = self.cache_file {
            self.cache.insert(key, sample.clone());
            std::fs::write(file, serde_json::to_vec(&self.cache)?)?;
        }
        Ok(sample)
    }
}

/// The data, the ontology and the inferred triples, all in the default graph.
fn load(fixture: &Fixture) -> Result<Store> {
    let limits = "--max-sparql-time none --max-sparql-result 16GiB --max-sparql-memory 16GiB";
    let server = Server::start_with(fixture.store(), &limits.split(' ').collect::<Vec<_>>())?;
    let triples = server.sparql("CONSTRUCT WHERE { ?s ?p ?o }", N_TRIPLES)?;
    let store = Store::new()?;
    store.load_from_slice(RdfFormat::NTriples, &triples)?;
    Ok(store)
}

/// Oxigraph sees a cancellation only when it reads data, so this may return well after the timeout.
fn run_with_timeout(store: &Store, text: &str) -> Result<Option<(Duration, Vec<u8>)>> {
    let token = CancellationToken::new();
    let (running, ended) = mpsc::channel::<()>();
    let outcome = std::thread::scope(|scope| {
        let token = &token;
        let (started, has_started) = mpsc::channel();
        scope.spawn(move || {
            started.send(()).ok();
            if ended.recv_timeout(TIMEOUT) == Err(RecvTimeoutError::Timeout) {
                token.cancel();
            }
        });
        // Keeps the timer's start-up out of the measured time.
        has_started.recv()?;
        let outcome = timed(|| run(store, text, token.clone()));
        drop(running);
        outcome
    });
    if token.is_cancelled() { Ok(None) } else { outcome.map(Some) }
}

/// Parses, evaluates, and writes the format that our server is asked for.
fn run(store: &Store, text: &str, token: CancellationToken) -> Result<Vec<u8>> {
    let query = SparqlEvaluator::new().with_cancellation_token(token).parse_query(text)?;
    let json = QueryResultsSerializer::from_format(QueryResultsFormat::Json);
    Ok(match query.on_store(store).execute()? {
        QueryResults::Boolean(value) => json.serialize_boolean_to_writer(Vec::new(), value)?,
        QueryResults::Solutions(rows) => {
            let mut out =
                json.serialize_solutions_to_writer(Vec::new(), rows.variables().into())?;
            for row in rows {
                out.serialize(&row?)?;
            }
            out.finish()?
        }
        QueryResults::Graph(triples) => {
            let mut out = RdfSerializer::from_format(RdfFormat::NTriples).for_writer(Vec::new());
            for triple in triples {
                out.serialize_triple(&triple?)?;
            }
            out.finish()?
        }
    })
}

//! JSON-LD, read offline. The triples are those that the standard gives.

mod contexts;
pub mod dropped;
pub mod supplied;

use std::sync::Arc;
use std::thread::{Scope, ScopedJoinHandle};
use std::{panic, thread};

use foldhash::HashMap;
use oxigraph::model::Quad;
use oxjsonld::{JsonLdErrorCode, JsonLdParser, JsonLdRemoteDocument, JsonLdSyntaxError};
use serde_json::Value;

use self::dropped::Dropped;
use self::supplied::{SuppliedContexts, supplied_contexts};
use super::Statements;
use super::rdf::{add_quad, invalid_base};
use crate::error::Problem;
use crate::formats::Document;
use crate::rdf::vocab;

/// The parser recurses for each level of nesting, and for each term that is defined through another.
/// Only the pages that are touched take memory.
const STACK_FOR_NESTING: usize = 64 << 20;
const STACK_PER_TERM: usize = 64 << 10;

pub fn is_json_ld(value: &Value) -> bool {
    match value {
        Value::Array(items) => items.iter().any(is_json_ld),
        _ => ["@context", "@graph", "@id", "@type"].iter().any(|key| value.get(key).is_some()),
    }
}

pub fn read(
    document: &Document,
    text: &str,
    values: &[(usize, Value)],
    statements: &mut Statements,
) -> Result<(), Problem> {
    let terms = values.iter().map(|(_, value)| most_members(value)).max().unwrap_or_default();
    let contexts = supplied_contexts(document)?;
    let terms = terms + contexts.values().map(most_members).sum::<usize>();
    let stack = STACK_FOR_NESTING.saturating_add(terms.saturating_mul(STACK_PER_TERM));
    let rdf = match &document.base {
        Some(base) => {
            JsonLdParser::new().with_base_iri(base).map_err(|cause| invalid_base(base, cause))?
        }
        None => JsonLdParser::new(),
    };
    let parser = Parser { rdf, contexts: Arc::new(contexts) };
    let each = || values.iter().map(|(_, value)| value);
    let parsed = thread::scope(|scope| {
        let verdicts = spawn(scope, stack, || -> Vec<_> {
            each().map(|value| parser.validate(value)).collect()
        })?;
        let parsed = spawn(scope, stack, || {
            let found: Vec<_> = each().map(|value| Dropped::find(&parser, value)).collect();
            let mut parsed = Vec::new();
            for (found, verdict) in found.into_iter().zip(join(verdicts)) {
                verdict?;
                parsed.push(found?);
            }
            Ok::<_, Problem>(parsed)
        })?;
        join(parsed)
    })?;
    let lines = first_lines(text);
    for ((first_line, value), (quads, dropped)) in values.iter().zip(parsed) {
        let (start, place) = (statements.records.len(), statements.line(*first_line as u32));
        if quads.is_empty() && !dropped.is_empty() && value.get("@context").is_none() {
            let url = vocab::CONTEXT_URL;
            let cause = format!("it says nothing without a context; add \"@context\": \"{url}\"");
            return Err(Problem::new(cause));
        }
        dropped.report(&quads, statements, |word| lines.get(word).map(|(_, line)| *line));
        for quad in quads {
            add_quad(statements, document, quad, place)?;
        }
        locate(statements, start, &lines);
    }
    Ok(())
}

fn spawn<'scope, T: Send + 'scope>(
    scope: &'scope Scope<'scope, '_>,
    stack: usize,
    work: impl FnOnce() -> T + Send + 'scope,
) -> Result<ScopedJoinHandle<'scope, T>, Problem> {
    let builder = thread::Builder::new().name("json-ld".into()).stack_size(stack);
    let spawned = builder.spawn_scoped(scope, work);
    spawned.map_err(|cause| Problem::new(format!("no room to read it: {cause}")))
}

fn join<T>(thread: ScopedJoinHandle<'_, T>) -> T {
    thread.join().unwrap_or_else(|cause| panic::resume_unwind(cause))
}

/// The size of the largest object, which no context exceeds.
fn most_members(value: &Value) -> usize {
    match value {
        Value::Array(items) => items.iter().map(most_members).max().unwrap_or_default(),
        Value::Object(members) => {
            members.values().map(most_members).fold(members.len(), usize::max)
        }
        _ => 0,
    }
}

/// A JSON-LD parser with the document's base IRI, its supplied contexts and the built-in ones.
pub struct Parser {
    rdf: JsonLdParser,
    contexts: Arc<SuppliedContexts>,
}

impl Parser {
    /// Gives also the quads that the standard drops, with their terms as they were written.
    pub fn parse_leniently(&self, value: &Value) -> Result<Vec<Quad>, Problem> {
        self.quads(self.rdf.clone().lenient(), &value.to_string())
            .map(|quad| quad.map_err(describe_syntax_error))
            .collect()
    }

    /// Checks what a lenient parse lets pass, such as a term whose type is no IRI.
    fn validate(&self, value: &Value) -> Result<(), Problem> {
        let text = value.to_string();
        let mut errors = self.quads(self.rdf.clone(), &text).filter_map(Result::err);
        // Key order matters only in streaming JSON-LD, but the parser enforces it on type maps too.
        errors
            .find(|error| !matches!(error.code(), Some(JsonLdErrorCode::InvalidStreamingKeyOrder)))
            .map_or(Ok(()), |error| Err(describe_syntax_error(error)))
    }

    fn quads(
        &self,
        parser: JsonLdParser,
        text: &str,
    ) -> impl Iterator<Item = Result<Quad, JsonLdSyntaxError>> {
        let supplied = Arc::clone(&self.contexts);
        parser.for_slice(text).with_load_document_callback(move |url, _| {
            let content =
                supplied.get(url).map(Value::to_string).or_else(|| contexts::built_in(url));
            let content = content.ok_or_else(|| {
                let known = vocab::CONTEXT_URL;
                format!(
                    "the context {url} is not fetched; put it inline, or use {known}, or supply \
                     it with --context URL=FILE"
                )
            })?;
            Ok(JsonLdRemoteDocument { document: content.into(), document_url: url.to_owned() })
        })
    }
}

fn describe_syntax_error(error: JsonLdSyntaxError) -> Problem {
    Problem::new(format!("not valid JSON-LD: {error}"))
}

/// The parser reorders what it reads, so a node is placed by the rarest string it holds.
fn locate(statements: &mut Statements, start: usize, lines: &HashMap<&str, (u32, u32)>) {
    for at in start..statements.records.len() {
        let record = &statements.records[at];
        let strings = record.facts.iter().map(|fact| &fact.object).chain([&record.node]);
        let rarest = strings.filter_map(|node| lines.get(node.value())).min();
        let Some(&(count, line)) = rarest else { continue };
        let place = statements.path(&format!("near line {line}"));
        for fact in 0..statements.records[at].facts.len() {
            let own = lines.get(statements.records[at].facts[fact].object.value());
            statements.records[at].facts[fact].place = match own {
                Some(&(1, line)) if count == 1 => statements.line(line),
                _ => place,
            };
        }
        statements.records[at].place = place;
    }
}

/// How often each JSON string without escapes occurs, and on which line first.
fn first_lines(text: &str) -> HashMap<&str, (u32, u32)> {
    let mut found = HashMap::default();
    for (number, line) in (1..).zip(text.lines()) {
        for string in line.split('"').skip(1).step_by(2) {
            found.entry(string).or_insert((0, number)).0 += 1;
        }
    }
    found
}

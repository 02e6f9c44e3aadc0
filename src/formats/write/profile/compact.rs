//! Compaction with a reader's context, by the `json-ld` crate. Nothing is fetched.

use std::fmt::Display;
use std::io::Write;
use std::panic::{AssertUnwindSafe, catch_unwind};

use foldhash::HashSet;
use json_ld::json_syntax::{self, JsonParse, JsonValue};
use json_ld::{
    JsonLdDocument, JsonLdOptions, JsonLdProcessor, NoJsonLdLoader, RemoteJsonLdContext,
};
use oxigraph::io::{JsonLdProfileSet, RdfFormat, RdfParser};
use oxigraph::model::Quad;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use super::expand::Expansion;
use crate::error::{Problem, Result};
use crate::formats::read::parse_context;
use crate::formats::write::json::write_pretty;
use crate::formats::write::{Dataset, buffered};
use crate::rdf::vocab;

const JSON_LD: RdfFormat = RdfFormat::JsonLd { profile: JsonLdProfileSet::empty() };
/// The crate's form of a node is large, so only this many exist at once.
const NODES_PER_BATCH: usize = 500;

/// A JSON-LD context that refers to no other.
#[derive(Serialize, Deserialize)]
pub struct UserContext {
    /// What messages call it.
    name: String,
    /// The value of `@context`, as text, which is how it can be sent to a worker.
    json: String,
}

impl UserContext {
    /// Reads a document that has a `@context`, or the context alone.
    pub fn parse(name: &str, bytes: &[u8], encoding: Option<&str>) -> Result<Self> {
        let refuse = |cause: String| Err(Problem::new(cause).in_file(name).into());
        let document = parse_context(bytes, encoding).map_err(|problem| problem.in_file(name))?;
        let context = document.get("@context").unwrap_or(&document);
        if let Some(url) = remote_reference(context) {
            return refuse(format!("the context {url:?} is not fetched; put its terms inline"));
        }
        if !matches!(context, Value::Object(_) | Value::Array(_) | Value::Null) {
            return refuse("a context is a JSON object, or an array of them".into());
        }
        Ok(Self { name: name.to_owned(), json: context.to_string() })
    }

    pub(super) fn bundled() -> Self {
        Self::parse(vocab::CONTEXT_URL, vocab::CONTEXT.as_bytes(), None)
            .expect("the tests parse it")
    }

    /// Writes a flattened, compacted document, or nothing.
    ///
    /// A context decides how much time and stack this takes, so a caller's belongs in a worker.
    pub fn compact(&self, dataset: &Dataset, out: &mut dyn Write) -> Result<()> {
        // The crate unwraps in places that an odd context can reach.
        let compacted = catch_unwind(AssertUnwindSafe(|| self.document(dataset)));
        let document = compacted
            .unwrap_or_else(|_| Err(unusable("the JSON-LD processor failed on it")))
            .map_err(|problem| problem.in_file(&self.name))?;
        buffered(out, |out| Ok(write_pretty(&document, out)?))
    }

    fn document(&self, dataset: &Dataset) -> Result<Value, Problem> {
        let written: Value = self.json.parse().map_err(invalid)?;
        // Oxigraph goes first because its messages name the term at fault.
        let alone = json!({"@context": written}).to_string();
        let mut parsed = RdfParser::from_format(JSON_LD).for_slice(&alone);
        parsed.try_for_each(|quad| quad.map(drop)).map_err(invalid)?;

        // The context may have an alias for `@graph`, which the crate gives only by using it.
        let probe = r#"[{"@id": "_:a", "@type": "_:t"}, {"@id": "_:b", "@type": "_:t"}]"#;
        let probed = compact_nodes(probe, &alone)?;
        let graph_key =
            probed.keys().next().ok_or_else(|| unusable("it has no term for @graph"))?;
        let wrap = |nodes: Vec<Value>| {
            let mut document = json!({"@context": written});
            document[graph_key] = nodes.into();
            document
        };

        let expansion = Expansion::of(dataset);
        let mut objects = expansion.node_objects().peekable();
        let mut nodes = Vec::new();
        while objects.peek().is_some() {
            let batch: Vec<Value> = objects.by_ref().take(NODES_PER_BATCH).collect();
            let (node_count, batch) = (batch.len(), Value::from(batch).to_string());
            let mut compacted = compact_nodes(&batch, &alone)?;
            // Compaction writes a single node without the `@graph` wrapper.
            let compacted = match compacted.get_mut(graph_key) {
                Some(Value::Array(nodes)) if node_count > 1 => std::mem::take(nodes),
                _ => vec![compacted.into()],
            };
            let mut document = wrap(compacted);
            check_same_quads(&batch, &document.to_string())?;
            if let Value::Array(checked) = document[graph_key].take() {
                nodes.extend(checked);
            }
        }
        Ok(wrap(nodes))
    }
}

/// The first URL that a context would load, at any depth of scoped contexts.
fn remote_reference(context: &Value) -> Option<&str> {
    match context {
        Value::String(url) => Some(url),
        Value::Array(contexts) => contexts.iter().find_map(remote_reference),
        Value::Object(terms) => terms.get("@import").and_then(Value::as_str).or_else(|| {
            terms.values().filter_map(|term| term.get("@context")).find_map(remote_reference)
        }),
        _ => None,
    }
}

/// Compaction is lossy with some contexts, and a lost triple could be a restriction. So a second
/// processor reads the result back.
fn check_same_quads(expanded: &str, compacted: &str) -> Result<(), Problem> {
    let quads = |text: &str| -> Result<HashSet<Quad>, Problem> {
        // A strict parse demands the key order of streaming JSON-LD in type maps.
        let parser = RdfParser::from_format(JSON_LD).lenient();
        parser.for_slice(text).collect::<Result<_, _>>().map_err(unusable)
    };
    let (before, after) = (quads(expanded)?, quads(compacted)?);
    let lost = before.difference(&after).map(|quad| format!("lose {quad}")).min();
    let change = lost.or_else(|| after.difference(&before).map(|quad| format!("add {quad}")).min());
    change.map_or(Ok(()), |change| Err(unusable(format!("the result would {change}"))))
}

/// Compacts an array of expanded nodes, and returns the result without its `@context`.
fn compact_nodes(nodes: &str, context_document: &str) -> Result<Map<String, Value>, Problem> {
    let context = json_syntax::from_str(context_document).map_err(invalid)?;
    let context = RemoteJsonLdContext::Loaded(JsonLdDocument::new(None, None, context));
    let (nodes, _) = JsonValue::parse_str(nodes).map_err(unusable)?;
    let options = JsonLdOptions { ordered: true, ..JsonLdOptions::default() };
    let compacted =
        JsonLdDocument::new(None, None, nodes).compact_with(context, NoJsonLdLoader, options);
    let mut compacted: Map<String, Value> =
        compacted.map_err(unusable)?.to_string().parse().map_err(unusable)?;
    compacted.shift_remove("@context");
    Ok(compacted)
}

fn invalid(cause: impl Display) -> Problem {
    Problem::new(format!("not a valid JSON-LD context: {cause}"))
}

fn unusable(cause: impl Display) -> Problem {
    Problem::new(format!("the data cannot be compacted with this context: {cause}"))
}

//! The remote contexts that come with a document, since none is fetched.

use std::collections::BTreeMap;

use oxigraph::model::NamedNode;
use serde_json::Value;

use crate::error::Problem;
use crate::formats::read::parse_json;
use crate::formats::{Document, decode_text};

/// Context documents by URL.
pub type SuppliedContexts = BTreeMap<String, Value>;

pub fn supplied_contexts(document: &Document) -> Result<SuppliedContexts, Problem> {
    let mut contexts = SuppliedContexts::new();
    for (url, bytes) in &document.contexts {
        let refuse = |cause: &dyn std::fmt::Display| {
            Problem::new(format!("the context supplied for {url}: {cause}"))
        };
        NamedNode::new(url).map_err(|_| refuse(&"that is not an absolute URL"))?;
        let context = parse_context(bytes, document.encoding.as_deref())
            .map_err(|problem| refuse(&problem))?;
        if context.get("@context").is_none() {
            return Err(refuse(&"it must be an object with the key \"@context\""));
        }
        if contexts.insert(url.clone(), context).is_some() {
            return Err(refuse(&"there is more than one"));
        }
    }
    Ok(contexts)
}

/// The one JSON value of a context's file, within the limit on nesting and without repeated keys.
pub fn parse_context(bytes: &[u8], encoding: Option<&str>) -> Result<Value, Problem> {
    let values = parse_json(&decode_text(bytes, encoding)?)?;
    match <[_; 1]>::try_from(values) {
        Ok([(_, value)]) => Ok(value),
        Err(values) if values.is_empty() => Err(Problem::new("it is empty")),
        Err(_) => Err(Problem::new("it holds more than one JSON value")),
    }
}

//! An entity's JSON extension as triples.

use oxigraph::model::vocab::xsd;
use percent_encoding::utf8_percent_encode;
use serde_json::Value;

use super::{Node, vocab};
use crate::util::names::IRI_SEGMENT;

/// The top-level scalar members of an extension, as properties in their own namespace.
pub fn extension_members(json: &str) -> impl Iterator<Item = (Node, Node)> + use<> {
    let members: serde_json::Map<String, Value> = serde_json::from_str(json).unwrap_or_default();
    members.into_iter().filter_map(|(key, value)| {
        let value = match value {
            Value::String(text) => Node::text(text),
            Value::Bool(flag) => Node::boolean(flag),
            Value::Number(number) => {
                let lexical = number.to_string();
                let datatype = match (lexical.contains(['e', 'E']), lexical.contains('.')) {
                    (true, _) => xsd::DOUBLE,
                    (false, true) => xsd::DECIMAL,
                    (false, false) => xsd::INTEGER,
                };
                Node::typed(lexical, datatype)
            }
            _ => return None,
        };
        let property = format!("{}{}", vocab::EXT, utf8_percent_encode(&key, IRI_SEGMENT));
        Some((Node::iri(property), value))
    })
}

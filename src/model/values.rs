//! The one form in which each value is stored, so that equal values are equal triples.

use oxigraph::model::vocab::xsd;
use uuid::Uuid;

use super::fields::Choices;
use super::{Shape, known_type};
use crate::condition::Condition;
use crate::rdf::{Node, vocab};
use crate::util::names::normalize;
use crate::util::unique_keys;

/// The stored form of `value`, or why it does not fit. Links are returned as they are, and whether
/// an operation exists is for the caller to check.
pub fn stored_form(shape: Shape, value: &Node) -> Result<Node, String> {
    let lexical = match shape {
        Shape::Link(_) => return Ok(value.clone()),
        Shape::Choice(choices) => return choice(choices, value),
        Shape::OperationName => vocab::local_name(value).or(literal(value)),
        _ => literal(value),
    };
    let lexical = lexical.ok_or_else(|| format!("{} must be a literal", vocab::short(value)))?;
    let trimmed = lexical.trim();
    let text = |text: &str| {
        if value.is_text() && text == lexical { value.clone() } else { Node::text(text) }
    };
    let stored = match shape {
        Shape::Text => text(lexical),
        Shape::Condition => {
            Condition::parse_new(lexical).map_err(|error| format!("{lexical:?}: {error}"))?;
            text(lexical)
        }
        _ if normalize(trimmed).is_empty() => return Err("it cannot be empty".to_owned()),
        Shape::ResourceType if trimmed == "*" => {
            return Err(r#""*" is not a resource type; write "all""#.to_owned());
        }
        Shape::ResourceType if trimmed.contains(['*', ',', ';']) => {
            return Err(format!("{trimmed:?} is not one resource type; list each by its name"));
        }
        Shape::ResourceType => text(known_type(trimmed).unwrap_or(trimmed)),
        Shape::Uuid => text(&uuid(trimmed).ok_or_else(|| format!("{trimmed:?} is not a UUID"))?),
        Shape::Boolean => boolean(trimmed)?,
        Shape::Version => version_node(
            tenths(trimmed).ok_or_else(|| format!("{trimmed:?} is not a version such as 1.2"))?,
        ),
        Shape::Timestamp => timestamp(trimmed)?,
        Shape::Json => json_object(lexical)?,
        Shape::Tag => text(&normalize(trimmed)),
        _ => text(trimmed),
    };
    Ok(if stored == *value { value.clone() } else { stored })
}

/// A UUID in its stored spelling.
pub fn uuid(text: &str) -> Option<String> {
    Uuid::try_parse(text).ok().map(|id| id.to_string())
}

/// A version as a count of tenths, in which adding 0.1 is exact.
pub fn tenths(version: &str) -> Option<u64> {
    let scaled = version.parse::<f64>().ok()? * 10.0;
    let is_whole = (scaled - scaled.round()).abs() < 1e-6;
    (is_whole && (0.0..1e12).contains(&scaled)).then(|| scaled.round() as u64)
}

pub fn version_node(tenths: u64) -> Node {
    Node::typed(format!("{}.{}", tenths / 10, tenths % 10), xsd::DECIMAL)
}

pub fn timestamp_node(milliseconds: i64) -> Node {
    Node::typed(milliseconds.to_string(), xsd::INTEGER)
}

fn literal(value: &Node) -> Option<&str> {
    value.is_literal().then(|| value.value())
}

fn choice(choices: Choices, value: &Node) -> Result<Node, String> {
    let given = vocab::local_name(value).or(literal(value)).unwrap_or_default().trim();
    let given = given.strip_prefix("om:").unwrap_or(given).replace([' ', '_', '-'], "");
    let found = choices.iter().find(|(name, node)| {
        name.eq_ignore_ascii_case(&given)
            || vocab::local_name(node).is_some_and(|local| local.eq_ignore_ascii_case(&given))
    });
    found.map(|(_, node)| Node::clone(node)).ok_or_else(|| {
        let names: Vec<&str> = choices.iter().map(|(name, _)| *name).collect();
        format!("{} is not one of {}", vocab::short(value), names.join(", "))
    })
}

fn boolean(text: &str) -> Result<Node, String> {
    match text.to_ascii_lowercase().as_str() {
        "true" | "1" => Ok(Node::boolean(true)),
        "false" | "0" => Ok(Node::boolean(false)),
        _ => Err(format!("{text:?} is neither true nor false")),
    }
}

fn timestamp(text: &str) -> Result<Node, String> {
    let as_time = || text.parse().ok().map(jiff::Timestamp::as_millisecond);
    let milliseconds = text.parse::<i64>().ok().or_else(as_time).filter(|time| *time >= 0);
    milliseconds
        .map(timestamp_node)
        .ok_or_else(|| format!("{text:?} is neither milliseconds since 1970 nor an RFC 3339 time"))
}

fn json_object(text: &str) -> Result<Node, String> {
    match unique_keys::check(text, &[]).and_then(|()| serde_json::from_str(text)) {
        Ok(object @ serde_json::Value::Object(_)) => {
            Ok(Node::typed(object.to_string(), vocab::RDF_JSON))
        }
        Ok(_) => Err("it must be a JSON object".to_owned()),
        Err(error) => Err(format!("it is not JSON: {error}")),
    }
}

//! The spelling of single terms, where the formats agree on it.

use std::borrow::Cow;
use std::io::{self, Write};

use oxigraph::model::vocab::xsd;
use oxigraph::model::{LiteralRef, Term};
use serde_json::Value;

use crate::rdf::{Node, vocab};

/// Writes several strings, without the cost of `write!`.
pub fn put(out: &mut impl Write, parts: &[&str]) -> io::Result<()> {
    parts.iter().try_for_each(|part| out.write_all(part.as_bytes()))
}

/// Whether this is a valid name in Turtle, XML and JSON-LD alike.
fn is_plain_name(name: &str) -> bool {
    name.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_')
        && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'-'))
}

/// The declared prefix and the local name that an IRI can be shortened to.
pub fn prefixed(iri: &str) -> Option<(&'static str, &str)> {
    vocab::PREFIXES.iter().find_map(|(prefix, namespace)| {
        Some((*prefix, iri.strip_prefix(namespace).filter(|local| is_plain_name(local))?))
    })
}

/// A blank node's label, escaped unless every format allows it. Distinct labels stay distinct.
pub fn blank_label(label: &str) -> Cow<'_, str> {
    const ESCAPED: &str = "x-";
    if is_plain_name(label) && !label.starts_with(ESCAPED) {
        return label.into();
    }
    let mut escaped = ESCAPED.to_owned();
    for byte in label.bytes() {
        if byte.is_ascii_alphanumeric() {
            escaped.push(byte.into());
        } else {
            escaped.push_str(&format!("_{byte:02x}"));
        }
    }
    escaped.into()
}

/// A string with the quotes and escapes of canonical N-Triples.
pub fn write_quoted(text: &str, out: &mut impl Write) -> io::Result<()> {
    // 0xEF starts U+FFFE and U+FFFF.
    if text.bytes().any(|byte| matches!(byte, ..0x20 | b'"' | b'\\' | 0x7F | 0xEF)) {
        write!(out, "{}", LiteralRef::new_simple_literal(text))
    } else {
        put(out, &["\"", text, "\""])
    }
}

/// One N-Triples statement, without the line end.
pub fn write_statement(triple: [&Node; 3], out: &mut impl Write) -> io::Result<()> {
    write_quad(triple, None, out)
}

/// One N-Quads statement, without the line end.
pub fn write_quad(
    triple: [&Node; 3],
    graph: Option<&Node>,
    out: &mut impl Write,
) -> io::Result<()> {
    for node in triple.into_iter().chain(graph) {
        write_in_full(node, out)?;
        out.write_all(b" ")?;
    }
    out.write_all(b".")
}

/// A term in N-Triples syntax.
pub fn write_in_full(node: &Node, out: &mut impl Write) -> io::Result<()> {
    match node.term() {
        Term::NamedNode(iri) => put(out, &["<", iri.as_str(), ">"]),
        Term::BlankNode(blank) => put(out, &["_:", &blank_label(blank.as_str())]),
        Term::Literal(literal) => {
            write_quoted(literal.value(), out)?;
            match literal.language() {
                Some(language) => put(out, &["@", language]),
                None if node.is_text() => Ok(()),
                None => put(out, &["^^<", literal.datatype().as_str(), ">"]),
            }
        }
    }
}

/// Whether this is a boolean that a bare `true` or `false` stands for.
pub fn is_bare_boolean(node: &Node) -> bool {
    node.has_datatype(xsd::BOOLEAN) && matches!(node.value(), "true" | "false")
}

/// Whether this is an integer that bare digits stand for, even to a reader that uses doubles.
pub fn is_bare_integer(node: &Node) -> bool {
    let digits = node.value().strip_prefix('-').unwrap_or(node.value());
    node.has_datatype(xsd::INTEGER)
        && (1..=15).contains(&digits.len())
        && digits.bytes().all(|byte| byte.is_ascii_digit())
        && (!digits.starts_with('0') || node.value() == "0")
}

/// The object in an `rdf:JSON` literal, if it reads back from an export as the same literal.
pub fn embeddable_object(node: &Node) -> Option<Value> {
    if !node.has_datatype(vocab::RDF_JSON) {
        return None;
    }
    // A reader limits nesting, and in a named graph the object already lies this deep.
    let embedded = format!("[[[[[[[{}]]]]]]]", node.value());
    let object =
        serde_json::from_str::<Value>(&embedded).ok()?.pointer_mut("/0/0/0/0/0/0/0")?.take();
    (object.is_object() && serde_json::to_string(&object).ok()? == node.value()).then_some(object)
}

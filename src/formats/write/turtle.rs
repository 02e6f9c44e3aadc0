//! Turtle and TriG, prefixed and grouped by subject, and the line formats N-Triples and N-Quads.

use std::io;

use oxigraph::model::Term;
use oxigraph::model::vocab::xsd;

use super::outline::{Outline, Property};
use super::terms::{
    is_bare_boolean, is_bare_integer, prefixed, put, write_in_full, write_quad, write_quoted,
};
use super::{GraphOutline, Out};
use crate::rdf::{Node, vocab};

/// Values longer than this together get a line each, so that a diff shows the one that changed.
const ONE_LINE: usize = 60;

/// TriG, which is Turtle if no graph has a name.
pub fn write(graphs: &[GraphOutline<'_>], out: &mut Out<'_>) -> io::Result<()> {
    for (prefix, namespace) in vocab::PREFIXES {
        put(out, &["@prefix ", prefix, ": <", namespace, "> .\n"])?;
    }
    for (name, outline) in graphs {
        match name {
            None => write_subjects(outline, "", out)?,
            Some(name) => {
                put(out, &["\n"])?;
                write_term(name, out)?;
                put(out, &[" {"])?;
                write_subjects(outline, "    ", out)?;
                put(out, &["}\n"])?;
            }
        }
    }
    Ok(())
}

/// N-Quads, which is N-Triples if no graph has a name.
pub fn write_lines(graphs: &[GraphOutline<'_>], out: &mut Out<'_>) -> io::Result<()> {
    for (name, outline) in graphs {
        for subject in outline.flattened() {
            for Property { predicate, values, .. } in subject.properties() {
                for value in values {
                    write_quad([subject.node, predicate, value], *name, out)?;
                    put(out, &["\n"])?;
                }
            }
        }
    }
    Ok(())
}

fn write_subjects(outline: &Outline<'_>, indent: &str, out: &mut Out<'_>) -> io::Result<()> {
    let between_properties = format!(" ;\n    {indent}");
    let before_long_value = format!("\n        {indent}");
    for subject in outline.flattened() {
        put(out, &["\n", indent])?;
        write_term(subject.node, out)?;
        for (at, property) in subject.properties().iter().enumerate() {
            put(out, &[if at == 0 { " " } else { &between_properties }])?;
            write_property(property, &before_long_value, out)?;
        }
        put(out, &[" .\n"])?;
    }
    Ok(())
}

fn write_property(property: &Property<'_>, new_line: &str, out: &mut Out<'_>) -> io::Result<()> {
    let Property { predicate, values, .. } = property;
    if **predicate == vocab::TYPE {
        put(out, &["a"])?;
    } else {
        write_term(predicate, out)?;
    }
    let length: usize = values.iter().map(|value| value.value().len()).sum();
    let gap = if values.len() > 1 && length > ONE_LINE { new_line } else { " " };
    for (at, value) in values.iter().enumerate() {
        put(out, &[if at == 0 { "" } else { "," }, gap])?;
        write_term(value, out)?;
    }
    Ok(())
}

fn write_term(node: &Node, out: &mut Out<'_>) -> io::Result<()> {
    match node.term() {
        Term::NamedNode(iri) => write_iri(iri.as_str(), out),
        _ if is_bare_boolean(node) || is_bare_integer(node) || is_bare_decimal(node) => {
            put(out, &[node.value()])
        }
        Term::Literal(literal) if literal.language().is_none() && !node.is_text() => {
            write_quoted(literal.value(), out)?;
            put(out, &["^^"])?;
            write_iri(literal.datatype().as_str(), out)
        }
        _ => write_in_full(node, out),
    }
}

fn write_iri(iri: &str, out: &mut Out<'_>) -> io::Result<()> {
    match prefixed(iri) {
        Some((prefix, local)) => put(out, &[prefix, ":", local]),
        None => put(out, &["<", iri, ">"]),
    }
}

fn is_bare_decimal(node: &Node) -> bool {
    let is_digits = |part: &str| !part.is_empty() && part.bytes().all(|b| b.is_ascii_digit());
    node.has_datatype(xsd::DECIMAL)
        && node.value().split_once('.').is_some_and(|(a, b)| is_digits(a) && is_digits(b))
}

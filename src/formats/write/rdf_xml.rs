//! RDF/XML. Oxigraph's serialiser is not used: it writes carriage returns, control characters,
//! blank node labels and unsplittable predicates as XML that reads back wrongly or not at all.

use std::borrow::Cow;
use std::io;

use oxigraph::model::Term;

use super::Out;
use super::outline::{Outline, OutlineSubject, Property};
use super::terms::{blank_label, prefixed, put};
use crate::error::{Error, Problem, Result};
use crate::rdf::{Node, vocab};

/// Names in the `rdf:` namespace that are syntax, and so cannot stand for a property.
const RESERVED: [&str; 12] = [
    "Description",
    "ID",
    "RDF",
    "about",
    "aboutEach",
    "aboutEachPrefix",
    "bagID",
    "datatype",
    "li",
    "nodeID",
    "parseType",
    "resource",
];

pub fn write(outline: &Outline<'_>, out: &mut Out<'_>) -> Result<()> {
    outline.flattened().try_for_each(check)?;
    put(out, &["<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<rdf:RDF"])?;
    for (prefix, namespace) in vocab::PREFIXES {
        put(out, &["\n    xmlns:", prefix, "=\"", namespace, "\""])?;
    }
    put(out, &[">\n"])?;
    for subject in outline.flattened() {
        put(out, &["  <rdf:Description"])?;
        write_name("about", subject.node, out)?;
        put(out, &[">\n"])?;
        for Property { predicate, values, .. } in subject.properties() {
            let element = Element::of(predicate).ok_or_else(|| unnameable(subject, predicate))?;
            values.iter().try_for_each(|value| element.write(value, out))?;
        }
        put(out, &["  </rdf:Description>\n"])?;
    }
    Ok(put(out, &["</rdf:RDF>\n"])?)
}

fn check(subject: &OutlineSubject<'_>) -> Result<()> {
    for (predicate, value) in subject.description.pairs() {
        if Element::of(predicate).is_none() {
            return Err(unnameable(subject, predicate));
        }
        // IRIs cannot hold such characters, and blank node labels are escaped.
        let text = value.as_literal().map_or("", |literal| literal.value());
        if let Some(character) = text.chars().find(|&c| !is_xml_character(c)) {
            let (code, predicate) = (u32::from(character), vocab::short(predicate));
            return Err(refusal(subject, &format!("the character U+{code:04X} in {predicate}")));
        }
    }
    Ok(())
}

fn unnameable(subject: &OutlineSubject<'_>, predicate: &Node) -> Error {
    refusal(subject, &format!("{predicate} as a property, since no XML element can have that name"))
}

fn refusal(subject: &OutlineSubject<'_>, what: &str) -> Error {
    let cause = format!("RDF/XML cannot express {what}; use turtle, jsonld or ntriples");
    Problem::new(cause).about(vocab::short(subject.node)).into()
}

/// The XML name of a predicate.
struct Element<'a> {
    prefix: &'a str,
    local: &'a str,
    /// The namespace, if the root element does not declare it.
    undeclared: Option<&'a str>,
}

impl<'a> Element<'a> {
    fn of(predicate: &'a Node) -> Option<Self> {
        let iri = predicate.value();
        if let Some((prefix, local)) = prefixed(iri) {
            let is_reserved = prefix == "rdf" && RESERVED.contains(&local);
            return (!is_reserved).then_some(Self { prefix, local, undeclared: None });
        }
        let tail = &iri[iri.trim_end_matches(continues_name).len()..];
        let local = &tail[tail.find(starts_name)?..];
        let namespace = &iri[..iri.len() - local.len()];
        let is_reserved = namespace == "http://www.w3.org/2000/xmlns/";
        (!is_reserved).then_some(Self { prefix: "ns", local, undeclared: Some(namespace) })
    }

    fn write(&self, value: &Node, out: &mut Out<'_>) -> io::Result<()> {
        let Self { prefix, local, undeclared } = *self;
        put(out, &["    <", prefix, ":", local])?;
        if let Some(namespace) = undeclared {
            put(out, &[" xmlns:", prefix, "=\"", &escaped(namespace), "\""])?;
        }
        let Term::Literal(literal) = value.term() else {
            write_name("resource", value, out)?;
            return put(out, &["/>\n"]);
        };
        match literal.language() {
            Some(language) => put(out, &[" xml:lang=\"", language, "\""])?,
            None if value.is_text() => {}
            None => put(out, &[" rdf:datatype=\"", &escaped(literal.datatype().as_str()), "\""])?,
        }
        put(out, &[">", &escaped(literal.value()), "</", prefix, ":", local, ">\n"])
    }
}

fn write_name(iri_attribute: &str, node: &Node, out: &mut Out<'_>) -> io::Result<()> {
    match node.as_iri() {
        Some(iri) => put(out, &[" rdf:", iri_attribute, "=\"", &escaped(iri), "\""]),
        None => put(out, &[" rdf:nodeID=\"", &blank_label(node.value()), "\""]),
    }
}

/// Text for an element, or an IRI (which holds no quote) for an attribute.
fn escaped(text: &str) -> Cow<'_, str> {
    if !text.bytes().any(|byte| matches!(byte, b'&' | b'<' | b'>' | b'\r')) {
        return text.into();
    }
    // A parser turns a raw carriage return into a line feed.
    let text = text.replace('&', "&amp;").replace('\r', "&#13;");
    text.replace('<', "&lt;").replace('>', "&gt;").into()
}

fn is_xml_character(c: char) -> bool {
    matches!(c, '\t' | '\n' | '\r' | ' '..='\u{FFFD}' | '\u{10000}'..)
}

/// XML 1.0's `NameStartChar`, less the colon.
fn starts_name(c: char) -> bool {
    matches!(c, 'A'..='Z' | '_' | 'a'..='z' | '\u{C0}'..='\u{D6}' | '\u{D8}'..='\u{F6}'
        | '\u{F8}'..='\u{2FF}' | '\u{370}'..='\u{37D}' | '\u{37F}'..='\u{1FFF}'
        | '\u{200C}'..='\u{200D}' | '\u{2070}'..='\u{218F}' | '\u{2C00}'..='\u{2FEF}'
        | '\u{3001}'..='\u{D7FF}' | '\u{F900}'..='\u{FDCF}' | '\u{FDF0}'..='\u{FFFD}'
        | '\u{10000}'..='\u{EFFFF}')
}

fn continues_name(c: char) -> bool {
    starts_name(c)
        || matches!(c, '-' | '.' | '0'..='9' | '\u{B7}' | '\u{300}'..='\u{36F}' | '‿' | '⁀')
}

//! Turtle, N-Triples, RDF/XML, TriG and N-Quads, with the line of each triple.

use std::cell::Cell;
use std::io::{self, Read};

use oxigraph::io::{RdfFormat, RdfParseError, RdfParser};
use oxigraph::model::{GraphName, IriParseError, NamedNode, Quad, Term};

use super::{NamedGraph, Place, Statements, other_syntax};
use crate::error::Problem;
use crate::formats::{Document, Format};
use crate::model::GraphKind;
use crate::rdf::{Node, Triple};

/// After this many, further syntax errors mostly follow from the earlier ones.
const MAX_SYNTAX_ERRORS: usize = 20;
const MERGE_GRAPHS: &str = "to read every graph as data, use --merge-graphs (mergeGraphs=true)";
const TRIPLES_PER_REPORT: usize = 8192;

pub fn read(
    document: &Document,
    text: &str,
    format: Format,
    statements: &mut Statements,
    progress: &dyn Fn(f64),
) -> Result<(), Vec<Problem>> {
    let mut syntax = match format {
        Format::RdfXml => RdfFormat::RdfXml,
        Format::NTriples => RdfFormat::NTriples,
        Format::TriG => RdfFormat::TriG,
        Format::NQuads => RdfFormat::NQuads,
        _ => RdfFormat::Turtle,
    };
    if syntax == RdfFormat::RdfXml {
        super::xml::check(text).map_err(|problem| vec![problem])?;
        other_syntax::of_xml(text).map_or(Ok(()), |problem| Err(vec![problem]))?;
    } else if document.merges_graphs && !syntax.supports_datasets() {
        syntax = dataset_syntax(document, text).unwrap_or(syntax);
    }
    let parser = with_base(syntax, document).map_err(|problem| vec![problem])?;
    let position = Cell::new(Position::default());
    let lines = Lines { text: text.as_bytes(), position: &position };
    let mut errors: Vec<Problem> = Vec::new();
    for (count, quad) in parser.for_reader(lines).enumerate() {
        let Position { offset, line } = position.get();
        match quad {
            Ok(quad) => {
                let added = add_quad(statements, document, quad, statements.line(line));
                added.map_err(|problem| vec![problem.at(format!("line {line}"))])?;
            }
            Err(error) => {
                let needs_base = errors.is_empty() && is_valid_with_base(syntax, text, offset);
                errors.push(syntax_error(syntax, &error, line, needs_base));
                if syntax == RdfFormat::RdfXml || errors.len() == MAX_SYNTAX_ERRORS {
                    break;
                }
            }
        }
        if count % TRIPLES_PER_REPORT == 0 {
            progress(offset as f64 / text.len() as f64);
        }
    }
    if errors.is_empty() {
        return Ok(());
    }
    if let Some(dataset) = dataset_syntax(document, text).filter(|_| !syntax.supports_datasets()) {
        let format = if dataset == RdfFormat::TriG { Format::TriG } else { Format::NQuads };
        let cause = format!(
            "this is {}, with graphs: give its format as {format}, or {MERGE_GRAPHS}",
            dataset.name()
        );
        return Err(vec![Problem::new(cause)]);
    }
    Err(other_syntax::of_text(text).map_or(errors, |problem| vec![problem]))
}

/// The syntax of a text that is valid N-Quads or TriG, and is not Turtle.
fn dataset_syntax(document: &Document, text: &str) -> Option<RdfFormat> {
    let is_valid = |syntax: &RdfFormat| {
        with_base(*syntax, document).is_ok_and(|it| it.for_slice(text).all(|quad| quad.is_ok()))
    };
    [RdfFormat::NQuads, RdfFormat::TriG]
        .into_iter()
        .find(is_valid)
        .filter(|_| !is_valid(&RdfFormat::Turtle))
}

/// A parser that has the document's base IRI, if it was given one.
fn with_base(syntax: RdfFormat, document: &Document) -> Result<RdfParser, Problem> {
    let parser = RdfParser::from_format(syntax);
    let Some(base) = &document.base else { return Ok(parser) };
    let invalid = |cause| invalid_base(base, cause);
    // The parsers of the syntaxes without relative IRIs would ignore a bad base.
    NamedNode::new(base).map_err(invalid)?;
    parser.with_base_iri(base).map_err(invalid)
}

pub fn invalid_base(base: &str, cause: IriParseError) -> Problem {
    Problem::new(format!("the base {base:?} is not an absolute IRI: {cause}"))
}

/// Whether `text` has no syntax error up to `end_offset` once it has a base IRI. The parsers have
/// no error code for a relative IRI.
fn is_valid_with_base(syntax: RdfFormat, text: &str, end_offset: usize) -> bool {
    let position = Cell::new(Position::default());
    let lines = Lines { text: text.as_bytes(), position: &position };
    RdfParser::from_format(syntax).with_base_iri("https://example.com/").is_ok_and(|parser| {
        parser
            .for_reader(lines)
            .take_while(|_| position.get().offset <= end_offset)
            .all(|quad| quad.is_ok())
    })
}

/// Notes the graph that a document is read into, even if it has no triple.
pub fn begin_graph(iri: &str, statements: &mut Statements) -> Result<(), Problem> {
    let invalid = |cause| Problem::new(format!("{iri:?} cannot name a graph: {cause}"));
    let (name, place) = (Node::new(NamedNode::new(iri).map_err(invalid)?), statements.nowhere());
    if GraphKind::of(&name) != GraphKind::Own {
        return Err(reserved(&name));
    }
    statements.graphs.entry(name).or_insert(NamedGraph { triples: Vec::new(), place });
    Ok(())
}

/// A named graph may hold a proposal or a past state, so it is data only on request.
pub fn add_quad(
    statements: &mut Statements,
    document: &Document,
    quad: Quad,
    place: Place,
) -> Result<(), Problem> {
    let name = match (quad.graph_name, &document.graph) {
        (GraphName::DefaultGraph, target) => target.as_ref().map(Node::iri),
        (_, target) if document.merges_graphs => target.as_ref().map(Node::iri),
        (_, Some(_)) => {
            return Err(Problem::new("it has named graphs, and is to be read into one graph"));
        }
        (GraphName::NamedNode(name), None) => {
            Some(Node::new(name)).filter(|it| GraphKind::of(it) != GraphKind::Data)
        }
        (GraphName::BlankNode(_), None) => {
            return Err(Problem::new(format!(
                "it has a named graph without an IRI; {MERGE_GRAPHS}"
            )));
        }
    };
    let Some(name) = name else {
        add_data(statements, Quad { graph_name: GraphName::DefaultGraph, ..quad }, place);
        return Ok(());
    };
    if GraphKind::of(&name) == GraphKind::Reserved {
        return Err(reserved(&name));
    }
    // Nothing is respelled, but blank nodes of different documents stay apart.
    let mut node = |term: Term| {
        if term.is_blank_node() { statements.node(term) } else { statements.share(Node::new(term)) }
    };
    let triple = Triple {
        subject: node(quad.subject.into()),
        predicate: node(quad.predicate.into()),
        object: node(quad.object),
    };
    statements
        .graphs
        .entry(name)
        .or_insert(NamedGraph { triples: Vec::new(), place })
        .triples
        .push(triple);
    Ok(())
}

/// Adds a parsed triple to the data, whatever its graph.
pub fn add_data(statements: &mut Statements, quad: Quad, place: Place) {
    let subject = statements.node(quad.subject);
    let (predicate, object) = (statements.node(quad.predicate), statements.node(quad.object));
    statements.add(&subject, predicate, object, place);
}

fn reserved(name: &Node) -> Problem {
    Problem::new(format!(
        "the graph {name} is the store's own: name yours outside https://open-metadata.org/graph/"
    ))
}

fn syntax_error(syntax: RdfFormat, error: &RdfParseError, line: u32, needs_base: bool) -> Problem {
    let location = match error {
        RdfParseError::Syntax(error) => error.location(),
        RdfParseError::Io(_) => None,
    };
    let message = error.to_string();
    // The parser's message opens with the place, which has its own field here.
    let (place, cause) = match (location, message.split_once(": ")) {
        (Some(range), Some((_, cause))) if syntax != RdfFormat::RdfXml => {
            (format!("line {}, column {}", range.start.line + 1, range.start.column + 1), cause)
        }
        _ => (format!("line {line}"), message.as_str()),
    };
    let hint = if needs_base { "; set a base in the document, or with --base" } else { "" };
    Problem::new(format!("not valid {}: {cause}{hint}", syntax.name())).at(place)
}

#[derive(Clone, Copy, Default)]
struct Position {
    offset: usize,
    line: u32,
}

/// Hands a parser one line at a time, which shows on which line it finishes each triple.
struct Lines<'a> {
    text: &'a [u8],
    position: &'a Cell<Position>,
}

impl Read for Lines<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let Position { offset, line } = self.position.get();
        let rest = &self.text[offset..self.text.len().min(offset + buffer.len())];
        let length = rest.iter().position(|byte| *byte == b'\n').map_or(rest.len(), |at| at + 1);
        buffer[..length].copy_from_slice(&rest[..length]);
        let starts_line = length > 0 && (offset == 0 || self.text[offset - 1] == b'\n');
        self.position
            .set(Position { offset: offset + length, line: line + u32::from(starts_line) });
        Ok(length)
    }
}

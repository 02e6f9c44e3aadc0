//! Reads documents of every format into the same statements.

mod account_status;
mod columns;
mod csv;
pub mod json;
mod json_ld;
pub mod labels;
pub mod openmetadata;
mod other_syntax;
mod pending;
mod rdf;
pub mod restricting;
mod statements;
mod xml;

pub use columns::{ColumnName, ListedColumn, with_nested};
pub(super) use csv::has_header;
pub use json::REFERENCE_KEYS;
pub use json::syntax::{check_plain_json, json_text, parse_json};
pub use json::values::{Object, scalar};
pub use json_ld::dropped::UNDEFINED;
#[cfg(feature = "cli")]
pub use json_ld::supplied::parse_context;
pub use labels::{ancestors, quoted, unquoted};
pub use pending::{ColumnTags, Page};
pub use restricting::can_restrict;
pub use statements::{Fact, NamedGraph, Place, Record, Reference, Statements};

use super::gzip::{is_gzip, unpack};
use super::text::{LINE_ENDINGS, decode_unpacked, with_line_feeds};
use super::{Document, Format};
use crate::error::{Error, Problem, Result};
use crate::limits;

/// Reads all of `documents`, telling `progress` how many of their bytes are done.
///
/// Syntax errors fail here. Other problems are kept in the statements, to be reported together
/// with those that only the store can find.
pub fn read(documents: &[Document], progress: &dyn Fn(u64)) -> Result<Statements> {
    let mut statements = Statements::default();
    let mut errors = Vec::new();
    let mut done = 0;
    let limit = limits::current().import_bytes;
    let plain = documents.iter().map(|document| &document.bytes).filter(|bytes| !is_gzip(bytes));
    let mut room = limit.0.saturating_sub(plain.map(Vec::len).sum());
    for document in documents {
        statements.begin(&document.name);
        let size = document.bytes.len() as u64;
        let report = |share: f64| progress(done + (size as f64 * share) as u64);
        let read = match unpack(&document.bytes, room) {
            Ok(bytes) => {
                room -= if is_gzip(&document.bytes) { bytes.len() } else { 0 };
                read_one(document, &bytes, &mut statements, &report)
            }
            Err(cause) => Err(vec![cause.problem(limit, "--max-import")]),
        };
        if let Err(problems) = read {
            errors.extend(problems.into_iter().map(|problem| problem.in_file(&document.name)));
        }
        done += size;
        progress(done);
    }
    openmetadata::translate(&mut statements);
    if errors.is_empty() { Ok(statements) } else { Err(Error::Invalid(errors)) }
}

fn read_one(
    document: &Document,
    unpacked: &[u8],
    statements: &mut Statements,
    progress: &dyn Fn(f64),
) -> Result<(), Vec<Problem>> {
    let decoded = decode_unpacked(unpacked, document.encoding_labels());
    let text = &*decoded.map_err(|problem| vec![problem])?;
    if let Some(graph) = &document.graph {
        rdf::begin_graph(graph, statements).map_err(|problem| vec![problem])?;
        if text.trim().is_empty() {
            return Ok(());
        }
    }
    let not_rdf = || vec![Problem::new("a named graph takes RDF, not plain JSON or CSV")];
    if text.trim().is_empty() {
        // A pipeline that failed upstream must not empty the store through --replace.
        return Err(vec![Problem::new("the document is empty")]);
    }
    match document.format_of(text) {
        format @ (Format::Json | Format::JsonLd) => {
            let values = parse_json(text).map_err(|problem| vec![problem])?;
            if format == Format::JsonLd
                || values.iter().any(|(_, value)| json_ld::is_json_ld(value))
            {
                return json_ld::read(document, text, &values, statements)
                    .map_err(|problem| vec![problem]);
            }
            if document.graph.is_some() {
                return Err(not_rdf());
            }
            check_plain_json(text).map_err(|problem| vec![problem])?;
            json::read(&values, document.kind, statements);
            Ok(())
        }
        Format::Csv if document.graph.is_some() => Err(not_rdf()),
        Format::Csv => {
            // A line break in a cell separates its items, however it is written.
            let text = with_line_feeds(text.into(), &LINE_ENDINGS);
            csv::read(&text, document.kind, statements).map_err(|problem| vec![problem])
        }
        format => rdf::read(document, text, format, statements, progress),
    }
}

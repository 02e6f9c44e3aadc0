//! Text to algebra, refusing whatever would fetch from elsewhere.

use std::sync::LazyLock;

use spargebra::algebra::GraphPattern;
use spargebra::term::TermPattern;
use spargebra::{GraphUpdateOperation, SparqlParser, SparqlSyntaxError};

use super::walk::{Visitor, pattern_of, walk};
use crate::error::{Error, Problem, Result};
use crate::rdf::vocab;

pub fn parse_query(text: &str) -> Result<spargebra::Query> {
    let mut query =
        parser().parse_query(text).map_err(|error| match parser().parse_update(text) {
            Ok(update) if update.operations.is_empty() => Error::invalid("the query is empty"),
            Ok(_) => {
                Error::invalid("this is an update, not a query: POST it to /sparql as an update")
            }
            Err(_) => syntax_error(text, &error, |parser| parser.parse_query(text).err()),
        })?;
    walk(pattern_of(&mut query), &mut RefuseService)?;
    Ok(query)
}

/// `LOAD` is left for the evaluation to refuse.
pub fn parse_update(text: &str) -> Result<spargebra::Update> {
    let mut update =
        parser().parse_update(text).map_err(|error| match parser().parse_query(text) {
            Ok(_) => Error::invalid("this is a query, not an update: send it as a query"),
            Err(_) => syntax_error(text, &error, |parser| parser.parse_update(text).err()),
        })?;
    for operation in &mut update.operations {
        if let GraphUpdateOperation::DeleteInsert { pattern, .. } = operation {
            walk(pattern, &mut RefuseService)?;
        }
    }
    Ok(update)
}

/// The positions of the operations that copy a graph for `ADD`, `COPY` or `MOVE`.
///
/// The parser rewrites those as `INSERT { ?s ?p ?o } WHERE { ?s ?p ?o }`, which a caller could have
/// written too. Parsing again with the caller's `?s` renamed tells the two apart.
pub fn graph_copies(text: &str, update: &spargebra::Update) -> Vec<usize> {
    let inserts_s = |operation: &GraphUpdateOperation| {
        let GraphUpdateOperation::DeleteInsert { insert, .. } = operation else { return false };
        let [quad] = insert.as_slice() else { return false };
        matches!(&quad.subject, TermPattern::Variable(subject) if subject.as_str() == "s")
    };
    if !update.operations.iter().any(inserts_s) {
        return Vec::new();
    }
    let renamed = parser().parse_update(&text.replace("?s", "?s_").replace("$s", "$s_"));
    let operations = renamed.map(|it| it.operations).unwrap_or_default();
    (0..operations.len()).filter(|at| inserts_s(&operations[*at])).collect()
}

/// With the predeclared prefixes.
pub fn parser() -> SparqlParser {
    static PARSER: LazyLock<SparqlParser> = LazyLock::new(|| {
        vocab::PREFIXES.iter().fold(SparqlParser::new(), |parser, (prefix, namespace)| {
            parser.with_prefix(*prefix, *namespace).expect("the namespaces are IRIs")
        })
    });
    PARSER.clone()
}

/// Refuses before evaluation, which would pass over `SERVICE SILENT` and unreached branches.
struct RefuseService;

impl Visitor for RefuseService {
    fn pattern(&mut self, pattern: &mut GraphPattern) -> Result<()> {
        match pattern {
            GraphPattern::Service { name, .. } => Err(Error::invalid(format!(
                "SERVICE {name} is refused: rolegraph fetches nothing that a query names"
            ))),
            _ => Ok(()),
        }
    }
}

/// `retry` parses the text again with another parser, and gives its error.
fn syntax_error(
    text: &str,
    error: &SparqlSyntaxError,
    retry: impl Fn(SparqlParser) -> Option<SparqlSyntaxError>,
) -> Error {
    let message = error.to_string();
    let Some((line, column, expected)) = position(&message) else {
        return Error::invalid(format!("SPARQL syntax error: {message}"));
    };
    let lines_before: usize = text.split_inclusive('\n').take(line - 1).map(str::len).sum();
    let (before, after) = text.split_at(lines_before);
    let offset = before.len() + after.chars().take(column).map(char::len_utf8).sum::<usize>();
    // The parser blames what follows an undeclared prefix. Declaring it shows whether it was that.
    let mends = |prefix: &&str| {
        let declared = parser().with_prefix(*prefix, vocab::OM).ok();
        declared.is_some_and(|parser| retry(parser).is_none_or(|e| e.to_string() != message))
    };
    let cause = match last_prefixes(&text[..offset]).find(mends) {
        Some(prefix) => format!("the prefix {prefix}: is not declared"),
        None => {
            let source = after.lines().next().unwrap_or_default();
            let near: String = source.chars().skip(column.saturating_sub(25)).take(40).collect();
            format!("SPARQL syntax error near {:?}{}", near.trim(), brief(expected))
        }
    };
    Problem::new(cause).at(format!("line {line}, column {column}")).into()
}

/// The parser gives line, column and what it expected only as text: `error at 1:8: expected …`.
fn position(message: &str) -> Option<(usize, usize, &str)> {
    let (position, expected) = message.strip_prefix("error at ")?.split_once(": ")?;
    let (line, column) = position.split_once(':')?;
    Some((line.parse().ok().filter(|line| *line > 0)?, column.parse().ok()?, expected))
}

/// The words before the last few colons.
fn last_prefixes(text: &str) -> impl Iterator<Item = &str> {
    let ends_word = |c: char| !c.is_alphanumeric() && !matches!(c, '_' | '-');
    text.rsplit(':').skip(1).take(4).filter_map(move |part| part.rsplit(ends_word).next())
}

/// A list of alternatives can run on into Unicode ranges. A lone keyword is only the longest one
/// that the parser tried, and would mislead.
fn brief(expected: &str) -> String {
    if expected.trim_start_matches("expected ").bytes().all(|byte| byte.is_ascii_uppercase()) {
        return String::new();
    }
    let first: String = expected.chars().take_while(|c| *c != '\n').take(160).collect();
    format!(": {first}{}", if first.len() < expected.len() { " …" } else { "" })
}

//! `rolegraph query`.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use clap::{ArgGroup, Args, ValueEnum};
use oxigraph::sparql::results::QueryResultsFormat;
use serde::{Deserialize, Serialize};

use crate::cli::StoreArgs;
use crate::cli::args::at::At;
use crate::cli::args::input::{EncodingArgs, Input, is_stdin};
use crate::cli::render::{output, plan, table};
use crate::error::{Error, Result};
use crate::formats::Format;
use crate::formats::write::write_graph;
use crate::sparql;
use crate::sparql::{BUNDLED, Budget, Bundled, Header, Job, QueryResult};
use crate::store::Snapshot;
use crate::util::cancellation::Cancellation;

#[derive(Args)]
#[command(group = ArgGroup::new("query").required(true).args(["source", "expression"]))]
pub struct QueryArgs {
    /// A bundled query's name, or a file; - is standard input
    #[arg(value_name = "NAME|FILE")]
    source: Option<PathBuf>,
    /// The query itself; om:, rdf:, rdfs:, owl: and xsd: are predeclared
    #[arg(short, long, value_name = "TEXT")]
    expression: Option<String>,
    /// Give a variable a value: as its @param line declares, or else a string, an <IRI> or a
    /// quoted literal
    #[allow(rustdoc::invalid_html_tags, reason = "it is help text")]
    #[arg(short, long, value_name = "VAR=VALUE", value_parser = split_binding)]
    bind: Vec<(String, String)>,
    /// How to print the answer; a graph comes as Turtle, or as JSON-LD or RDF/XML
    #[arg(long, value_enum, default_value = "table")]
    results: ResultsFormat,
    /// How to print the graph of a CONSTRUCT or DESCRIBE: turtle, jsonld, ntriples or rdfxml
    #[arg(long, conflicts_with = "results")]
    format: Option<Format>,
    /// Run the query, and print its plan with estimated and real rows and times instead of the answer
    #[arg(long, conflicts_with = "format")]
    explain: bool,
    #[command(flatten)]
    encoding: EncodingArgs,
    #[command(flatten)]
    at: At,
}

#[derive(Clone, Copy, ValueEnum, Serialize, Deserialize)]
enum ResultsFormat {
    Table,
    Json,
    Csv,
    Tsv,
    Xml,
}

impl QueryArgs {
    pub fn run(self, store: &StoreArgs) -> Result<()> {
        let (mut query, file) = self.load()?;
        query.explains = self.explain;
        let format = self.format.map(|format| format.to_string());
        let job = PrintJob { query, results: self.results, format };
        let snapshot = self.at.snapshot(store)?;
        let answered = sparql::run_on_thread(&snapshot, &job).unwrap_or_else(|| {
            let print = &mut |chunk: &[u8]| output::print(chunk);
            sparql::run_streaming(&snapshot, &job, &Cancellation::default(), print)
        });
        let (warnings, bytes) = answered.map_err(|error| in_file(error, file.as_deref()))?;
        for warning in warnings {
            output::note(format_args!("warning: {}", output::escape_controls(&warning, &[])));
        }
        output::print(bytes)
    }

    /// The query, and the name of its file if it has one. A bundled name wins over a file's.
    fn load(&self) -> Result<(sparql::Query, Option<String>)> {
        let arguments = self.bind.clone();
        let (text, file) = match &self.source {
            None => (self.expression.clone().unwrap_or_default(), None),
            Some(path) => match Bundled::named(&path.to_string_lossy()) {
                Ok(bundled) => return Ok((sparql::Query::bundled(bundled, arguments)?, None)),
                Err(unknown) if !is_meant_as_file(path) => return Err(unknown),
                Err(_) => read_query(path, self.encoding.label())
                    .map(|(text, name)| (text, Some(name)))?,
            },
        };
        let query = sparql::Query::new(text, Some(arguments), None);
        Ok((query.map_err(|error| in_file(error, file.as_deref()))?, file))
    }
}

fn in_file(error: Error, file: Option<&str>) -> Error {
    match (error, file) {
        (Error::Invalid(problems), Some(file)) => {
            Error::Invalid(problems.into_iter().map(|problem| problem.in_file(file)).collect())
        }
        (error, _) => error,
    }
}

/// A query, and how to print its answer.
#[derive(Serialize, Deserialize)]
struct PrintJob {
    query: sparql::Query,
    results: ResultsFormat,
    /// The name of a [`Format`].
    format: Option<String>,
}

impl Job for PrintJob {
    /// The warnings.
    type Head = Vec<String>;

    const STREAMS: bool = true;

    fn run(
        &self,
        snapshot: &Snapshot,
        budget: &Budget,
        out: &mut dyn Write,
    ) -> Result<Vec<String>> {
        Ok(self.query.answer(snapshot, budget, |result| self.write(result, out))?.1)
    }
}

impl PrintJob {
    fn write(&self, result: QueryResult<'_>, out: &mut dyn Write) -> Result<()> {
        match result {
            QueryResult::Table(table) => match self.table_format()? {
                Some(format) => table.serialize(format, out),
                None => table::write(&table, out),
            },
            QueryResult::Graph(graph) => write_graph(&graph, self.graph_format()?, out),
            QueryResult::Plan(explained) => {
                let text = match self.results {
                    ResultsFormat::Table => plan::render(&explained),
                    ResultsFormat::Json => {
                        serde_json::to_string_pretty(&explained).map_err(io::Error::from)? + "\n"
                    }
                    _ => {
                        return Err(Error::invalid(
                            "--explain prints a table, or JSON with --results json",
                        ));
                    }
                };
                Ok(out.write_all(text.as_bytes())?)
            }
        }
    }

    fn table_format(&self) -> Result<Option<QueryResultsFormat>> {
        if self.format.is_some() {
            return Err(Error::invalid("--format is for graphs: SELECT and ASK take --results"));
        }
        Ok(match self.results {
            ResultsFormat::Table => None,
            ResultsFormat::Json => Some(QueryResultsFormat::Json),
            ResultsFormat::Csv => Some(QueryResultsFormat::Csv),
            ResultsFormat::Tsv => Some(QueryResultsFormat::Tsv),
            ResultsFormat::Xml => Some(QueryResultsFormat::Xml),
        })
    }

    fn graph_format(&self) -> Result<Format> {
        match (self.format.as_deref().map(str::parse).transpose()?, self.results) {
            (Some(Format::Json), _) | (None, ResultsFormat::Json) => Ok(Format::JsonLd),
            (Some(format), _) => Ok(format),
            (None, ResultsFormat::Table) => Ok(Format::Turtle),
            (None, ResultsFormat::Xml) => Ok(Format::RdfXml),
            (None, ResultsFormat::Csv | ResultsFormat::Tsv) => Err(Error::invalid(
                "this query gives a graph: use --format turtle, jsonld, ntriples or rdfxml",
            )),
        }
    }
}

fn is_meant_as_file(path: &Path) -> bool {
    is_stdin(path) || path.exists() || path.extension().is_some() || path.components().count() > 1
}

fn read_query(path: &Path, encoding: Option<&str>) -> Result<(String, String)> {
    let input = Input::read(path)?;
    Ok((input.decode_text(encoding)?.into_owned(), input.name))
}

fn split_binding(text: &str) -> Result<(String, String), &'static str> {
    let (name, value) = text.split_once('=').ok_or("write VAR=VALUE, as in type=table")?;
    Ok((name.to_owned(), value.to_owned()))
}

/// The list that ends `query --help`.
pub fn bundled_help() -> String {
    let entries = BUNDLED.iter().map(|Bundled { name, text, .. }| {
        let Header { summary, parameters } = Header::of(text);
        let binds = parameters.iter().map(|parameter| {
            format!(" --bind {}={}", parameter.name, parameter.type_name.to_uppercase())
        });
        format!("\n  {name}{}\n      {summary}", binds.collect::<String>())
    });
    format!("Bundled queries:{}", entries.collect::<String>())
}

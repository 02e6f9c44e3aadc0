//! `rolegraph validate`.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::Args;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};

use crate::cli::StoreArgs;
use crate::cli::args::at::At;
use crate::cli::args::input::{Input, RdfArgs};
use crate::cli::render::{output, table};
use crate::error::{Error, Problem, Result};
use crate::formats::{Document, Format};
use crate::rdf::{Graph, Node, vocab};
use crate::shacl::{Budget, Data, ValidationReport, ValidationResult, short};
use crate::store::validation::{read_graphs, require_shapes, validate_data};
use crate::store::{ImportOptions, Snapshot, Store};

#[derive(Args)]
#[command(after_help = "Exit status: 0 if the data conforms, 1 if it does not, 2 for an error.")]
pub struct ValidateArgs {
    /// Data files to validate in place of the store; - is standard input
    #[arg(value_name = "FILE", conflicts_with = "at")]
    files: Vec<PathBuf>,
    /// Use the shapes of this RDF file, and not those in the data; may be repeated
    #[arg(long, value_name = "FILE")]
    shapes: Vec<PathBuf>,
    /// Report as a table, as json, or in an RDF format such as turtle
    #[arg(long, value_name = "FORMAT", default_value = "table", value_parser = report_format)]
    report: ReportFormat,
    /// The same as --report json
    #[arg(long, conflicts_with = "report")]
    json: bool,
    #[command(flatten)]
    rdf: RdfArgs,
    #[command(flatten)]
    at: At,
}

#[derive(Clone, Copy)]
enum ReportFormat {
    Table,
    Json,
    Rdf(Format),
}

fn report_format(word: &str) -> Result<ReportFormat, &'static str> {
    match word.parse() {
        Ok(Format::Json) => Ok(ReportFormat::Json),
        Ok(format) if format != Format::Csv => Ok(ReportFormat::Rdf(format)),
        _ if word.eq_ignore_ascii_case("table") => Ok(ReportFormat::Table),
        _ => Err("use table, json, turtle, jsonld, ntriples, rdfxml, trig or nquads"),
    }
}

impl ValidateArgs {
    pub fn run(self, store: &StoreArgs) -> Result<ExitCode> {
        let report = self.validate(store)?;
        let printed = match if self.json { ReportFormat::Json } else { self.report } {
            ReportFormat::Table => output::print(as_table(&report)),
            ReportFormat::Json => output::print_json(&report),
            ReportFormat::Rdf(format) => output::print_with(|out| report.write(format, out)),
        };
        output::verdict(printed, report.conforms)
    }

    fn validate(&self, store: &StoreArgs) -> Result<ValidationReport> {
        // Reading one file twice would give it two sets of blank nodes.
        let shape_files = if self.shapes == self.files { &[] } else { &self.shapes[..] };
        let shapes = located(self.rdf.documents(Input::read_all(shape_files)?)?, shape_files);
        let of_snapshot = |snapshot: &Snapshot| {
            if shapes.is_empty() {
                return snapshot.validate();
            }
            let ([graph], warnings) = read_graphs([&shapes])?;
            warn(&warnings);
            require_shapes(&graph, &shapes)?;
            snapshot.validate_against(&graph, &Budget::default())
        };
        if self.files.is_empty() {
            return of_snapshot(&*self.at.snapshot(store)?);
        }
        let documents = self.rdf.documents(Input::read_all(&self.files)?)?;
        let based = located(documents.clone(), &self.files);
        match read_graphs([&based, &shapes]) {
            Ok(([data, given], warnings)) if !describes_entities(&data) => {
                warn(&warnings);
                require_shapes(&given, &shapes)?;
                let shapes = if shapes.is_empty() { &data } else { &given };
                validate_data(Data::of(&data), shapes, &Budget::default())
            }
            // What is not one RDF graph may be JSON, CSV or a dataset. Else the import says why not.
            _ => {
                read_graphs([&shapes])?;
                match of_snapshot(&*imported(&documents, self.rdf.columns)?.snapshot()?)? {
                    report if report.problems.is_empty() => Ok(report),
                    report => Err(Error::Invalid(report.problems)),
                }
            }
        }
    }
}

fn imported(documents: &[Document], columns: bool) -> Result<Store> {
    let store = Store::in_memory()?;
    let options = ImportOptions { columns, skips_guardrails: true, ..ImportOptions::default() };
    warn(&store.import(documents, &options)?.warnings);
    Ok(store)
}

fn warn(warnings: &[Problem]) {
    warnings.iter().for_each(|warning| output::note(format_args!("warning: {warning}")));
}

/// Whether a graph uses our properties or classes, or maps others to them. Shapes only name them.
fn describes_entities(graph: &Graph) -> bool {
    let starts = |node: &Node, prefixes: &[&str]| {
        node.as_iri().is_some_and(|iri| prefixes.iter().any(|it| iri.starts_with(it)))
    };
    let is_ours = |node| starts(node, &["https://open-metadata.org/", "om:"]);
    graph.triples().any(|(_, predicate, object)| {
        let classifies = *predicate == vocab::TYPE || starts(predicate, &[vocab::RDFS, vocab::OWL]);
        (is_ours(predicate) && *predicate != vocab::ENFORCED) || (classifies && is_ours(object))
    })
}

/// Gives each document its file's URL as the base, unless it was given another.
fn located(documents: Vec<Document>, files: &[PathBuf]) -> Vec<Document> {
    let located = |(document, file): (Document, &PathBuf)| match file_url(file) {
        Some(url) => document.with_default_base(url),
        None => document,
    };
    documents.into_iter().zip(files).map(located).collect()
}

fn file_url(file: &Path) -> Option<String> {
    const ESCAPED: &AsciiSet =
        &NON_ALPHANUMERIC.remove(b'/').remove(b'-').remove(b'.').remove(b'_').remove(b'~');
    Some(format!("file://{}", utf8_percent_encode(file.canonicalize().ok()?.to_str()?, ESCAPED)))
}

fn as_table(report: &ValidationReport) -> String {
    if report.conforms {
        return "conforms\n".to_owned();
    }
    let row = |result: &ValidationResult| {
        let violation = &result.violation;
        let named = [violation.source_shape(), &violation.targeted_shape];
        let cells = [
            short(violation.severity()).trim_start_matches("sh:").to_owned(),
            result.focus_label(),
            violation.path().map(|path| path.to_string()).unwrap_or_default(),
            result.value_label().unwrap_or_default(),
            named.into_iter().find(|it| !it.is_blank()).map(short).unwrap_or_default(),
            result.message.clone(),
        ];
        cells.iter().map(|cell| output::escape_controls(cell, &[])).collect()
    };
    let header = ["severity", "focus node", "path", "value", "shape", "message"];
    let mut text = String::new();
    if !report.results.is_empty() {
        text = table::align(header.map(String::from).into(), report.results.iter().map(row)) + "\n";
    }
    text.extend(report.problems.iter().map(|it| output::line(&format!("not applied: {it}"))));
    let count = report.results.len();
    text + &format!("does not conform: {count} result{}\n", if count == 1 { "" } else { "s" })
}

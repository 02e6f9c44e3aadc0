//! Importing a file. Between the preview and Confirm, the page holds its content.

use axum::http::Method;
use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use maud::{Html, html};

use super::flow;
use super::flow::EditForm;
use super::form::{Control, FormInput, FormState};
use crate::console::{Page, PageContext, page, upload_page};
use crate::error::{Error, Problem, Result};
use crate::formats::Document;
use crate::http::error::{ApiError, ApiResult};
use crate::http::routing::route::Route;
use crate::limits;
use crate::store::{ImportOptions, Outcome, Snapshot, WriteOptions};

const PATH: &str = "/console/import";

const MODES: Control = Control::Choice(&[
    ("merge", "Merge it with what is stored"),
    ("replace", "Replace what is stored"),
]);
const KINDS: Control = Control::Choice(&[
    ("", "Tell from the file"),
    ("role", "Roles"),
    ("policy", "Policies"),
    ("user", "Users"),
    ("team", "Teams"),
    ("asset", "Assets"),
]);
const GRAPHS: Control =
    Control::Choice(&[("", "Keep them apart from the data"), ("merge", "Read them as data")]);
const COLUMNS: Control = Control::Choice(&[
    ("", "Give their tags to the table"),
    ("store", "Also store the tagged ones"),
]);

const WITHDRAWALS: Control =
    Control::Choice(&[("", "Refuse a likely mistake"), ("force", "Confirm them, however many")]);

struct ImportFile;

pub fn routes() -> Vec<Route> {
    vec![
        page(Method::GET, PATH, |context| flow::open(&ImportFile, context)),
        upload_page(Method::POST, PATH, submit),
    ]
}

fn submit(mut context: PageContext) -> ApiResult<Page> {
    let mut form = FormState::take(ImportFile.inputs(), &mut context.params)?;
    if let Some((name, content)) = context.file.take() {
        let max = limits::current().body_bytes;
        if content.len() > max.0 {
            return Err(ApiError::bad_request(format!(
                "the console takes a file of up to {max} (--max-body): gzip it, or use rolegraph import"
            )));
        }
        form.set("fileName", name);
        form.set("content", BASE64_STANDARD.encode(content));
    }
    flow::proceed(&ImportFile, context, &form)
}

impl EditForm for ImportFile {
    const UPLOADS: bool = true;

    fn inputs(&self) -> Vec<FormInput> {
        vec![
            FormInput::new("mode", "Mode", MODES)
                .hint("Replacing removes all that the file lacks, but for the system roles and what sources state."),
            FormInput::new("source", "Source", Control::Line)
                .hint("If you name one, it then states exactly this file, and withdraws the rest."),
            FormInput::new("withdrawals", "Withdrawals", WITHDRAWALS)
                .hint("A replacing file is refused if it is empty, is one page, or drops more than a fifth."),
            FormInput::new("kind", "Entities", KINDS).hint("What a plain JSON or CSV file lists."),
            FormInput::new("encoding", "Encoding", Control::Line)
                .hint("Such as windows-1250, if it is not UTF-8 and declares none."),
            FormInput::new("base", "Base IRI", Control::Line)
                .hint("For the relative IRIs of Turtle, TriG, RDF/XML or JSON-LD."),
            FormInput::new("graphs", "Named graphs", GRAPHS).hint("In JSON-LD, TriG or N-Quads."),
            FormInput::new("columns", "Columns", COLUMNS)
                .hint("A stored column is an asset, so a rule can deny it apart from its table."),
            FormInput::new("fileName", "", Control::Hidden),
            FormInput::new("content", "", Control::Hidden),
        ]
    }

    fn title(&self, context: &PageContext, _: &FormState) -> Result<(String, String)> {
        Ok(("Import a file".to_owned(), context.url("/console/roles")))
    }

    /// Only an upload gives content, so that a link cannot bring its own.
    fn fill(&self, _: &PageContext, form: &mut FormState) -> Result<()> {
        form.set("fileName", "");
        form.set("content", "");
        Ok(())
    }

    fn preamble(&self, form: &FormState) -> Html {
        let kept = form.get("fileName");
        html! {
            div.edit-field {
                label for="file" { "File" }
                input #file type="file" name="file" required[kept.is_empty()];
                small {
                    "Turtle, TriG, JSON-LD, N-Triples, N-Quads, RDF/XML, JSON or CSV, gzipped or not."
                    @if !kept.is_empty() { " Unless you choose one, " (kept) " is used as it was sent." }
                }
            }
        }
    }

    fn summary(&self, _: &PageContext, form: &FormState) -> Html {
        html! {
            p { "Import " strong { (form.get("fileName")) } "." }
            (form.summary())
        }
    }

    fn input_for(&self, _: &Problem) -> Option<&'static str> {
        None
    }

    fn write(
        &self,
        context: &PageContext,
        _: &Snapshot,
        form: &FormState,
        options: WriteOptions,
    ) -> Result<(Outcome, String)> {
        let content = BASE64_STANDARD.decode(form.get("content")).ok();
        let content = content.filter(|content| !content.is_empty());
        let content = content.ok_or_else(|| Error::invalid("choose a file that is not empty"))?;
        let mut document = Document::new(form.get("fileName"), content);
        if !form.get("kind").is_empty() {
            document = document.with_kind(form.get("kind").parse()?);
        }
        if !form.get("encoding").trim().is_empty() {
            document = document.with_encoding(form.get("encoding").trim());
        }
        if !form.get("base").trim().is_empty() {
            document = document.with_base(form.get("base").trim());
        }
        if form.get("graphs") == "merge" {
            document = document.with_merged_graphs();
        }
        let WriteOptions { actor, author, dry_run, expected_revision, .. } = options;
        let replace = form.get("mode") == "replace";
        let options = ImportOptions {
            replace,
            source: Some(form.get("source").trim().to_owned()).filter(|name| !name.is_empty()),
            columns: form.get("columns") == "store",
            force: form.get("withdrawals") == "force",
            dry_run,
            author,
            actor,
            expected_revision,
            ..ImportOptions::default()
        };
        Ok((context.store.import(&[document], &options)?, context.url("/console/history")))
    }
}

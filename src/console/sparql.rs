//! The SPARQL editor. It runs queries only, through the API's workers and limits.

use axum::http::header::CONTENT_DISPOSITION;
use axum::http::{HeaderValue, StatusCode};
use maud::{Html, html};

use super::completion::terms_json;
use super::results::ExcerptJob;
use super::suggest::TextField;
use super::urls::with_query;
use super::widgets::{error_view, sentence};
use super::{Page, PageContext};
use crate::http::api::sparql_runner::{answer, busy_error, head_of};
use crate::http::error::{ApiError, ApiResult};
use crate::http::extract::negotiate::Accept;
use crate::rdf::vocab;
use crate::sparql::{BUNDLED, Bundled, Header, Query};

pub const PATH: &str = "/console/sparql";
const ARGUMENT: &str = "argument.";
const FIRST_QUERY: &str = "\
SELECT ?user ?role ?iri WHERE {
  ?person om:userName ?user ;
          om:effectiveRole ?iri .
  ?iri om:roleName ?role .
}
ORDER BY ?user ?role
LIMIT 100
";

/// Label, file extension, media type, and whether it is a format of graphs.
const DOWNLOADS: [(&str, &str, &str, bool); 5] = [
    ("CSV", "csv", "text/csv", false),
    ("JSON", "json", "application/sparql-results+json", false),
    ("XML", "xml", "application/sparql-results+xml", false),
    ("Turtle", "ttl", "text/turtle", true),
    ("JSON-LD", "jsonld", "application/ld+json", true),
];

/// The editor's query text and parameter values.
struct Editor {
    text: String,
    arguments: Vec<(String, String)>,
}

impl Editor {
    fn take(context: &mut PageContext) -> ApiResult<Self> {
        context.rights().require_graph()?;
        let text = match (context.params.take("query")?, context.params.take("bundled")?) {
            // Browsers send every line break of a form as CRLF.
            (Some(text), _) => text.replace("\r\n", "\n"),
            (None, Some(name)) => Bundled::named(&name)?.text.to_owned(),
            (None, None) => FIRST_QUERY.to_owned(),
        };
        let declared = Header::of(&text).parameters;
        let argument = |(name, value): (String, String)| {
            let name = name.strip_prefix(ARGUMENT)?;
            declared.iter().any(|it| it.name == name).then(|| (name.to_owned(), value))
        };
        let arguments = std::mem::take(&mut context.params)
            .into_pairs()
            .into_iter()
            .filter_map(argument)
            .collect();
        Ok(Self { text, arguments })
    }

    fn query(&self) -> ApiResult<Query> {
        Ok(Query::new(self.text.clone(), Some(self.arguments.clone()), None)?)
    }

    fn page(&self, context: &PageContext, outcome: Html) -> Page {
        let Header { parameters, .. } = Header::of(&self.text);
        let given = |name| self.arguments.iter().find(|it| it.0 == name).map_or("", |it| &it.1);
        let prefixes = vocab::PREFIXES.map(|(prefix, _)| format!("{prefix}:")).join(" ");
        let content = html! {
            h1 { "SPARQL" }
            p.lead { "Query the stored and inferred triples. These prefixes are declared: " code { (prefixes) } }
            div.split {
                nav.card aria-label="Bundled queries" {
                    h2 { "Bundled queries" }
                    @for Bundled { name, text, .. } in &BUNDLED {
                        a href=(with_query(&context.url(PATH), [("bundled", *name)]))
                            title=(Header::of(text).summary)
                            aria-current=[(*text == self.text).then_some("true")] { (name) }
                    }
                }
                div {
                    form.card.stack id="editor" method="post" action={ (context.url(PATH)) "#outcome" } {
                        (context.csrf_field())
                        label for="query" { "Query" }
                        div.field {
                            // A parser drops the first line break, which must not be the query's own.
                            textarea.code id="query" name="query" rows="12" spellcheck="false" required
                                data-terms=(terms_json()) { "\n" (self.text) }
                        }
                        @if !parameters.is_empty() {
                            div.fields { @for it in &parameters {
                                @let name = format!("{ARGUMENT}{}", it.name);
                                @let label = format!("?{}", it.name);
                                (TextField::new(&label, &name, it.type_name).required().render(context, given(it.name)))
                            } }
                            ul.plain.muted { @for it in &parameters {
                                li { code { "?" (it.name) } " " (sentence(it.description)) }
                            } }
                        }
                        div.row {
                            button.primary { "Run" }
                            button name="explain" value="true" { "Explain" }
                            span.muted { "Ctrl+Enter runs the query" }
                        }
                    }
                    div id="outcome" { (outcome) }
                }
            }
        };
        Page::new("SPARQL", content)
    }

    /// The error, with the line that it names. The script puts the caret there.
    fn error_excerpt(&self, error: &ApiError) -> Html {
        let line = error.problems().first().and_then(|problem| {
            let (line, column) =
                problem.place.as_ref()?.strip_prefix("line ")?.split_once(", column ")?;
            let (line, column): (usize, usize) = (line.parse().ok()?, column.parse().ok()?);
            Some((line, column, self.text.split('\n').nth(line.checked_sub(1)?)?))
        });
        html! {
            (error_view(error))
            @if let Some((line, column, source)) = line {
                @let at = source.char_indices().nth(column.saturating_sub(1)).map_or(source.len(), |it| it.0);
                pre.excerpt data-line=(line) data-column=(column) {
                    span.muted { (line) " │ " } (source[..at]) mark { (source[at..]) " " }
                }
            }
        }
    }
}

/// A link only fills the editor, so that another site cannot make a visitor run a query.
pub fn show(mut context: PageContext) -> ApiResult<Page> {
    Ok(Editor::take(&mut context)?.page(&context, html! {}))
}

pub async fn run(mut context: PageContext) -> ApiResult<Page> {
    let extension = context.params.take("download")?;
    let explain = context.params.take("explain")?;
    let editor = Editor::take(&mut context)?;
    let outcome = match (extension, explain.as_deref()) {
        (Some(extension), None) => download(&context, &editor, &extension).await,
        (None, None | Some("true")) => display(&context, &editor, explain.is_some()).await,
        (_, Some(_)) => Err(ApiError::bad_request("explain takes only \"true\", and no download")),
    };
    Ok(outcome.unwrap_or_else(|error| match error.cause() {
        Some(_) => Page::of_error(&error, context.site()),
        None => editor.page(&context, editor.error_excerpt(&error)).status(error.status()),
    }))
}

async fn display(context: &PageContext, editor: &Editor, explains: bool) -> ApiResult<Page> {
    let mut query = editor.query()?;
    query.explains = explains;
    let results = head_of(context.snapshot.clone(), ExcerptJob(query)).await?;
    let downloads = DOWNLOADS.iter().filter(|it| it.3 == results.is_graph());
    let buttons = html! {
        @for (label, extension, ..) in downloads {
            button form="editor" name="download" value=(extension) { "Download " (label) }
        }
    };
    let outcome = results.render(context, buttons).await;
    Ok(editor.page(context, outcome))
}

async fn download(context: &PageContext, editor: &Editor, extension: &str) -> ApiResult<Page> {
    let unknown = || ApiError::bad_request(format!("there is no download format {extension:?}"));
    let (_, _, media_type, _) =
        DOWNLOADS.iter().find(|it| it.1 == extension).ok_or_else(unknown)?;
    let mut response =
        answer(context.snapshot.clone(), editor.query()?, Accept::only(media_type)).await?;
    if response.status() == StatusCode::SERVICE_UNAVAILABLE {
        return Err(busy_error());
    }
    let attachment = format!("attachment; filename=\"results.{extension}\"");
    let attachment = HeaderValue::try_from(attachment).map_err(ApiError::internal)?;
    response.headers_mut().insert(CONTENT_DISPOSITION, attachment);
    Ok(Page::Raw(response))
}

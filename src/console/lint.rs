//! The findings of lint, by code.

use maud::html;

use super::urls::with_query;
use super::widgets::{counted, sentence};
use super::{Page, PageContext};
use crate::analysis::lint::{Code, lint};
use crate::http::error::ApiResult;
use crate::rdf::Node;

pub const PATH: &str = "/console/lint";
/// The findings shown for each code on the unfiltered page.
const PREVIEW_SIZE: usize = 10;
const PAGE_SIZE: usize = 100;

pub fn show(mut context: PageContext) -> ApiResult<Page> {
    context.rights().require_graph()?;
    let only: Option<Code> = context.params.parsed("code")?;
    let start = context.params.parsed::<u32>("skip")?.unwrap_or(0) as usize;
    let size = if only.is_some() { PAGE_SIZE } else { PREVIEW_SIZE };
    let findings = lint(&context.snapshot, &[]).findings;
    let groups: Vec<_> = findings.chunk_by(|a, b| a.code == b.code).collect();
    let from = |code: Code, skip: usize| {
        with_query(&context.url(PATH), [("code", code.as_str()), ("skip", &skip.to_string())])
    };
    let content = html! {
        h1 { "Lint" }
        p.lead { "Mistakes in roles and policies, those that most often hide a breach first." }
        @if findings.is_empty() { p.empty { "Lint finds nothing to mend." } } @else {
            nav.row aria-label="Codes" {
                a.button.primary[only.is_none()] href=(context.url(PATH)) { (counted(findings.len(), "finding")) }
                @for group in &groups {
                    @let code = group[0].code;
                    a.button.primary[only == Some(code)] href=(from(code, 0)) { (code.as_str()) " (" (group.len()) ")" }
                }
            }
        }
        @for group in groups.iter().filter(|group| only.is_none_or(|code| code == group[0].code)) {
            section.card {
                h2 { (group[0].code.as_str()) }
                @for finding in group.iter().skip(start).take(size) {
                    div.trace {
                        @let name = sentence(&finding.entity.to_string());
                        strong { @match context.page_of(&Node::iri(finding.entity.entity_iri())) {
                            Some(url) => a href=(url) { (name) },
                            None => (name),
                        } }
                        @if finding.advisory { " " span.badge { "advisory" } }
                        div { (sentence(&finding.message)) }
                        div.muted { (sentence(&finding.remedy)) }
                    }
                }
                @if group.len() > start + size {
                    p { a href=(from(group[0].code, start + size)) { (group.len() - start - size) " more" } }
                }
            }
        }
    };
    Ok(Page::new("Lint", content))
}

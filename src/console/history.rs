//! The log, and what each revision did to access.

use jiff::Timestamp;
use maud::{Html, html};

use super::suggest::TextField;
use super::urls::with_query;
use super::widgets::counted;
use super::{Page, PageContext, impact_view, sources};
use crate::error::{Error, GoneError};
use crate::http::api::impact::{bounded_impact, full_scope};
use crate::http::blocking;
use crate::http::error::ApiResult;
use crate::http::extract::past::Past;
use crate::store::{Change, LogEntry, LogFilter, Snapshot};

pub const PATH: &str = "/console/history";
const PAGE_SIZE: usize = 25;
const MAX_NAMED: usize = 3;

pub fn list(mut context: PageContext) -> ApiResult<Page> {
    context.rights().require_graph()?;
    let mut given = |name| ApiResult::Ok(context.params.take(name)?.filter(|it| !it.is_empty()));
    let filter = LogFilter { entity: given("entity")?, author: given("author")? };
    let start = context.params.parsed::<u32>("skip")?.unwrap_or(0) as usize;
    let log = context.store.log(&context.snapshot, &filter, start..start + PAGE_SIZE)?;
    let [entity, author] = [&filter.entity, &filter.author].map(|it| it.as_deref().unwrap_or(""));
    let from = |skip: usize| {
        with_query(
            &context.url(PATH),
            [("entity", entity), ("author", author), ("skip", &skip.to_string())],
        )
    };
    let end = start + log.entries.len();
    let content = html! {
        h1 { "History" }
        p.lead { "Every change, newest first. Open a revision to see its effect on access." }
        form.card.fields action=(context.url(PATH)) {
            (TextField::new("Entity (name, id or IRI)", "entity", "").render(&context, entity))
            (TextField::new("Author", "author", "user").render(&context, author))
            button { "Filter" }
        }
        @if log.entries.is_empty() {
            p.empty { "No revision matches. " a href=(context.url(PATH)) { "Show them all" } }
        } @else {
            div.card.scroll tabindex="0" { table.stacks {
                thead { tr { th { "Revision" } th { "Time" } th { "Author" } th { "Change" } } }
                tbody { @for entry in &log.entries {
                    @let revision = &entry.revision;
                    tr {
                        td.nowrap { a href={ (context.url(PATH)) "/" (revision.number) } { "Revision " (revision.number) } }
                        td.nowrap { (time(revision.timestamp)) }
                        td { (revision.author) }
                        td.roomy { (revision.message) (sources::labels(&entry.sources)) div.muted { (change_summary(entry)) } (render_definitions(entry)) }
                    }
                } }
            } }
            nav.pager aria-label="Pages" {
                span { (start + 1) "–" (end) " of " (counted(log.total, "revision")) }
                div.row {
                    @if start > 0 { a.button href=(from(start.saturating_sub(PAGE_SIZE))) { "Newer" } }
                    @if end < log.total { a.button href=(from(end)) { "Older" } }
                }
            }
        }
    };
    Ok(Page::new("History", content))
}

pub fn time(milliseconds: i64) -> String {
    let time = Timestamp::from_millisecond(milliseconds).unwrap_or_default();
    time.strftime("%Y-%m-%d %H:%M:%S UTC").to_string()
}

/// A few entities by name, and more by number.
fn change_summary(entry: &LogEntry) -> String {
    let counts = [
        (Change::Created, entry.created),
        (Change::Updated, entry.updated),
        (Change::Deleted, entry.deleted),
    ];
    let phrases = counts.into_iter().filter(|it| it.1 > 0).map(|(change, count)| {
        let named = entry.entities.iter().filter(|it| it.change == change);
        let names: Vec<_> =
            named.take(MAX_NAMED).map(|it| format!("{} {}", it.kind, it.name)).collect();
        match count.saturating_sub(names.len()) {
            0 => format!("{change} {}", names.join(", ")),
            _ if names.is_empty() => format!("{change} {count}"),
            rest => format!("{change} {} and {rest} more", names.join(", ")),
        }
    });
    phrases.collect::<Vec<_>>().join("; ")
}

/// The first guardrails and axioms by name, and a count of the rest.
fn render_definitions(entry: &LogEntry) -> Html {
    html! {
        @for section in entry.definitions.list_sections() {
            div.muted.definitions {
                @for change in section.changes.iter().take(MAX_NAMED) { div { (change) } }
                @if section.total > MAX_NAMED {
                    div { "and " (counted(section.total - MAX_NAMED, &format!("more {}", section.noun))) }
                }
            }
        }
    }
}

pub async fn revision(context: PageContext) -> ApiResult<Page> {
    context.rights().require_graph()?;
    let past = Past::at(context.segment("revision").parse()?, context.store.clone()).await?;
    // Move all of `past` into the closure, so that its permit is held until the work ends.
    blocking(move || revision_page(&context, &{ past }.snapshot)).await
}

fn revision_page(context: &PageContext, after: &Snapshot) -> ApiResult<Page> {
    let entry = context.store.log(after, &LogFilter::default(), 0..1)?.entries.pop();
    let entry =
        entry.ok_or_else(|| Error::Gone(GoneError::LogEntry { revision: after.revision() }))?;
    let (revision, number) = (&entry.revision, entry.revision.number);
    let previous = number.checked_sub(1).filter(|_| !entry.compacted);
    let effect: Html = match previous {
        Some(previous) => impact_view(&bounded_impact(
            [&*context.store.at(previous)?, after],
            &full_scope(&context.params),
        )?),
        None => {
            html! { p.empty { "History starts here, so there is nothing to compare this revision with." } }
        }
    };
    let link = |number: u64| format!("{}/{number}", context.url(PATH));
    let content = html! {
        h1 { "Revision " (number) }
        p.lead {
            (revision.message) (sources::labels(&entry.sources)) " · " (revision.author) " · " (time(revision.timestamp)) " · "
            (counted(revision.added as usize, "triple")) " added, " (revision.removed) " removed"
        }
        (effect)
        nav.pager aria-label="Revisions" {
            a href=(context.url(PATH)) { "All revisions" }
            div.row {
                @if number < context.snapshot.revision() { a.button href=(link(number + 1)) { "Newer" } }
                @if let Some(previous) = previous { a.button href=(link(previous)) { "Older" } }
            }
        }
    };
    Ok(Page::new(format!("Revision {number}"), content))
}

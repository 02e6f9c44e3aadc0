//! The home page: the check form, broken guardrails, questions, counts, findings and changes.

mod inventory;
mod summaries;

use maud::{Html, html};

use self::inventory::Inventory;
use super::urls::with_query;
use super::widgets::counted;
use super::{Page, PageContext, check, guardrails, history, lint};
use crate::error::{Error, Result};
use crate::http::error::ApiResult;
use crate::model::Kind;

const MAX_QUESTIONS: usize = 4;
const MAX_GUARDRAILS: usize = 3;
const MAX_REVISIONS: usize = 5;

pub fn show(context: PageContext) -> ApiResult<Page> {
    // Shared links to a check have the form `/?user=…`.
    if !context.params.is_empty() {
        return check::show(context);
    }
    let inventory = Inventory::of(&context);
    let is_empty = inventory.count(Kind::User) + inventory.count(Kind::Asset) == 0;
    let content = html! {
        h1 { "Overview" }
        p.lead { "Ask whether a user may do something to a resource, and see why." }
        @if is_empty && context.rights().is_administrator() { (getting_started(&context)) }
        (check::blank_form(&context))
        @if context.rights().reads_graph() { (broken_guardrails(&context)) }
        (questions(&context, &inventory))
        (counts(&context, &inventory))
        @if context.rights().reads_graph() {
            div.panels { (findings(&context)) (recent_changes(&context)?) }
        }
    };
    Ok(Page::new("Overview", content))
}

fn getting_started(context: &PageContext) -> Html {
    html! {
        section.notice #getting-started {
            p { strong { "This store has no users or assets yet." } }
            p {
                a href=(context.url("/console/import")) { "Upload a file" }
                " of Turtle, JSON or CSV, or copy an OpenMetadata server with "
                code.nowrap { "rolegraph pull URL" } ". To explore sample data first, run "
                code.nowrap { "rolegraph serve --demo" } "."
            }
        }
    }
}

fn broken_guardrails(context: &PageContext) -> Html {
    let url = context.url(guardrails::PATH);
    html! {
        @match summaries::BROKEN_GUARDRAILS.of(&context.snapshot) {
            None => p.muted { "The guardrails are still being checked. Reload, or " a href=(url) { "wait for the result" } "." },
            Some(names) if names.is_empty() => {},
            Some(names) => p.notice.warning #broken-guardrails {
                a href=(url) { (counted(names.len(), "broken guardrail")) } ": "
                (names[..names.len().min(MAX_GUARDRAILS)].join(", "))
                @if names.len() > MAX_GUARDRAILS { " and " (names.len() - MAX_GUARDRAILS) " more" }
            },
        }
    }
}

/// Links only: answering here would fill the decision log with checks that nobody asked for.
fn questions(context: &PageContext, Inventory { users, assets, .. }: &Inventory) -> Html {
    let operations = ["Read", "EditTags", "Update", "Delete"];
    let links = users.iter().cycle().zip(operations).enumerate().map(|(at, (user, operation))| {
        let asset = assets.get(at % assets.len().max(1));
        let (resource_type, name) = asset.map_or(("table", ""), |(a, b)| (a.as_str(), b.as_str()));
        let query =
            [("user", user.as_str()), ("operation", operation), ("name", name), ("type", resource_type)];
        html! {
            a href=(with_query(&context.url("/"), query)) {
                "May " (user) " " (operation) " on "
                @if name.is_empty() { "any " (resource_type) } @else { (resource_type) " " (name) } "?"
            }
        }
    });
    html! {
        @if !users.is_empty() {
            section.card #questions {
                h2 { "Questions to try" }
                ul.plain { @for link in links { li { (link) } } }
            }
        }
    }
}

fn counts(context: &PageContext, inventory: &Inventory) -> Html {
    html! {
        div.counts {
            @for kind in Kind::ENTITIES {
                @let count = inventory.count(kind);
                a.card href=(context.url(&format!("/console/{}", kind.plural()))) {
                    strong { (count) } " " (if count == 1 { kind.singular() } else { kind.plural() })
                }
            }
        }
        @if !context.rights().is_administrator() { p.muted { "Only what you may read is counted." } }
    }
}

fn findings(context: &PageContext) -> Html {
    let url = context.url(lint::PATH);
    html! {
        section.card #findings {
            h2 { "Lint findings" }
            @match summaries::FINDING_COUNTS.of(&context.snapshot) {
                None => p.muted { "Lint is still running. Reload, or " a href=(url) { "wait for the findings" } "." },
                Some(counts) if counts.is_empty() => p.muted { "No findings." },
                Some(counts) => ul.plain {
                    @for (code, count) in counts {
                        li {
                            a href=(with_query(&url, [("code", code.as_str())])) { (code.as_str()) }
                            " " span.muted { (counted(count, "finding")) }
                        }
                    }
                },
            }
        }
    }
}

fn recent_changes(context: &PageContext) -> Result<Html> {
    let mut revisions = Vec::new();
    for previous in (0..context.snapshot.revision()).rev().take(MAX_REVISIONS) {
        match context.store.revision_after(previous) {
            // A compaction has erased the rest.
            Err(Error::Gone(_)) => break,
            revision => revisions.push(revision?),
        }
    }
    Ok(html! {
        section.card #changes {
            h2 { "Recent changes" }
            @if revisions.is_empty() { p.muted { "No recent changes." } }
            ul.plain {
                @for revision in &revisions {
                    li {
                        a href={ (context.url(history::PATH)) "/" (revision.number) } { "Revision " (revision.number) }
                        " " (revision.message)
                        div.muted { (revision.author) " · " (history::time(revision.timestamp)) }
                    }
                }
            }
        }
    })
}

//! The sources, and what each one states.

use axum::http::Method;
use maud::{Html, html};
use percent_encoding::utf8_percent_encode;

use super::entities::{ListPager, link};
use super::history::{self, time};
use super::widgets::{MAX_SHOWN, counted, sentence};
use super::{Page, PageContext, page};
use crate::error::{Error, NotFoundError};
use crate::http::error::ApiResult;
use crate::http::routing::route::Route;
use crate::model::{Kind, LOCAL};
use crate::rdf::{Description, Node, vocab};
use crate::store::Source;
use crate::util::names::IRI_SEGMENT;

pub const PATH: &str = "/console/sources";
const PAGE_SIZE: usize = 25;

pub fn routes() -> Vec<Route> {
    vec![page(Method::GET, PATH, list), page(Method::GET, "/console/sources/{name}", show)]
}

/// A badge for each of these sources. It links to the source's page if the visitor may open that.
pub fn badges(context: &PageContext, names: &[impl AsRef<str>]) -> Html {
    if names.is_empty() || !context.rights().reads_graph() {
        return labels(names);
    }
    html! {
        @for name in names.iter().map(AsRef::as_ref) {
            " " a.badge.source href=(url(context, name)) title={ "Source " (name) } { (name) }
        }
    }
}

/// Badges without links, as for sources that may have been dropped since.
pub fn labels(names: &[impl AsRef<str>]) -> Html {
    html! {
        @for name in names.iter().map(AsRef::as_ref) {
            " " span.badge.source title={ "Source " (name) } { (name) }
        }
    }
}

/// The badges of the sources that state a triple. A store without sources shows none.
pub fn stating(context: &PageContext, subject: &Node, property: &Node, object: &Node) -> Html {
    let graphs = &context.snapshot.model.graphs;
    html! {
        @if graphs.has_sources() { (badges(context, &graphs.sources_of(subject, property, object))) }
    }
}

fn url(context: &PageContext, name: &str) -> String {
    context.url(&format!("{PATH}/{}", utf8_percent_encode(name, IRI_SEGMENT)))
}

fn list(context: PageContext) -> ApiResult<Page> {
    context.rights().require_graph()?;
    let sources = context.store.sources_at(&context.snapshot)?;
    let content = html! {
        h1 { "Sources" }
        p.lead { "A fact holds while any source states it. Writes that name no source belong to " code { (LOCAL) } "." }
        div.card.scroll tabindex="0" { table.stacks {
            thead { tr { th { "Source" } th { "Entities" } th { "Triples" } th { "Last sync" } } }
            tbody { @for source in &sources {
                tr {
                    td { a href=(url(&context, &source.name)) { (source.name) } }
                    td data-label="Entities" { (source.entities) }
                    td data-label="Triples" { (source.triples) }
                    td.roomy { (last_sync(&context, source)) }
                }
            } }
        } }
        @if !context.snapshot.model.graphs.has_sources() {
            p.muted { "To add a source, run " code { "rolegraph import --source NAME FILE" } "." }
        }
    };
    Ok(Page::new("Sources", content))
}

fn last_sync(context: &PageContext, source: &Source) -> Html {
    html! {
        @match &source.last_revision {
            Some(revision) => {
                a href={ (context.url(history::PATH)) "/" (revision.number) } { "Revision " (revision.number) }
                " · " (time(revision.timestamp))
                @if !revision.author.is_empty() { " · " (revision.author) }
                " · " span.muted { (revision.message) }
            }
            None => span.muted { "Not in the history" },
        }
    }
}

/// What a source says about one node.
struct Subject<'a> {
    node: &'a Node,
    kind: Option<Kind>,
    stated: &'a Description,
}

fn show(mut context: PageContext) -> ApiResult<Page> {
    context.rights().require_graph()?;
    let pager = ListPager::take(&mut context.params, "page", PAGE_SIZE)?;
    let only: Option<Kind> = context.params.parsed("kind")?;
    let (name, model) = (context.segment("name"), &context.snapshot.model);
    let sources = context.store.sources_at(&context.snapshot)?;
    let mut both = sources.iter().zip(context.snapshot.stated_by_source());
    let (source, (_, graph)) = both
        .find(|(source, _)| source.name == name)
        .ok_or_else(|| Error::NotFound(NotFoundError::Source { name: name.to_string() }))?;
    let mut subjects: Vec<Subject> = graph
        .descriptions()
        .map(|(node, stated)| Subject { node, kind: model.classes.kinds(stated).next(), stated })
        .collect();
    let counts =
        Kind::ALL.map(|kind| (kind, subjects.iter().filter(|it| it.kind == Some(kind)).count()));
    subjects.retain(|subject| only.is_none() || subject.kind == only);
    subjects.sort_by_cached_key(|it| {
        (it.kind.is_none(), it.kind, model.name_of(it.node), it.node.value())
    });
    let here = url(&context, name);
    let content = html! {
        a.entity-up href=(context.url(PATH)) { "Sources" }
        h1 { (name) }
        dl.entity-facts {
            div { dt { "States" } dd { (counted(source.triples, "triple")) } }
            div { dt { "Last sync" } dd { (last_sync(&context, source)) } }
            @if model.graphs.has_sources() { div { dt { "Graph" } dd { (source.graph) } } }
        }
        nav.row aria-label="Kinds" {
            a.button.primary[only.is_none()] href=(here) { "All" }
            @for (kind, count) in counts.into_iter().filter(|(_, count)| *count > 0) {
                a.button.primary[only == Some(kind)] href={ (here) "?kind=" (kind.singular()) } {
                    (sentence(kind.plural())) " (" (count) ")"
                }
            }
        }
        section.card #statements {
            @if subjects.is_empty() { p.muted { "It states nothing of this kind." } }
            @for subject in pager.of(&subjects) { (statements(&context, subject)) }
        }
        (pager.links(subjects.len(), &[("kind", only.map_or("", Kind::singular))], "statements"))
    };
    Ok(Page::new(format!("Source {name}"), content))
}

fn statements(context: &PageContext, subject: &Subject) -> Html {
    let is_in_heading = |property: &Node| {
        subject.kind.is_some_and(|kind| {
            [&*vocab::TYPE, &*vocab::PLACEHOLDER, kind.name_property()].contains(&property)
        })
    };
    let properties = subject.stated.pairs().chunk_by(|a, b| a.0 == b.0);
    let mut properties: Vec<_> = properties.filter(|pairs| !is_in_heading(&pairs[0].0)).collect();
    properties.sort_by_key(|pairs| pairs[0].0.value());
    html! {
        div.trace {
            div.row {
                @if let Some(kind) = subject.kind { span.muted { (kind) } }
                strong { (term(context, subject.node)) }
                @if subject.stated.is(&vocab::PLACEHOLDER) { span.badge { "only referred to" } }
            }
            @if !properties.is_empty() {
                dl.entity-facts.stated {
                    @for pairs in properties {
                        div {
                            dt { (vocab::short(&pairs[0].0)) }
                            dd {
                                @for (at, (_, value)) in pairs.iter().take(MAX_SHOWN).enumerate() {
                                    @if at > 0 { ", " } (term(context, value))
                                }
                                @if pairs.len() > MAX_SHOWN { " and " (pairs.len() - MAX_SHOWN) " more" }
                            }
                        }
                    }
                }
            }
        }
    }
}

fn term(context: &PageContext, node: &Node) -> Html {
    html! {
        @if node.is_literal() { (node.value()) }
        @else if context.snapshot.model.entry(node).is_some() { (link(context, node)) }
        @else { (vocab::short(node)) }
    }
}

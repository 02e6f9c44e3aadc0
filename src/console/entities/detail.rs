//! One entity's page, and its RDF.

use maud::{Html, html};

use super::links::{link, status_badges};
use super::list::plain;
use super::pager::ListPager;
use super::{PageContext, asset, drawing, entity_in_path, heading, links, markdown, matrix, rules};
use crate::console::{Page, edit, sources, why};
use crate::formats::Format;
use crate::formats::write::write_graph;
use crate::http::error::{ApiError, ApiResult};
use crate::http::extract::negotiate::negotiated;
use crate::model::{Field, Kind, Shape};
use crate::rdf::vocab;
use crate::store::entities::{Entity, Fields};
use crate::store::{Actor, described_kind};

const PER_SECTION: usize = 40;
const FORMATS: [(Format, &str); 2] = [(Format::Turtle, "Turtle"), (Format::JsonLd, "JSON-LD")];

pub fn show(kind: Kind, mut context: PageContext) -> ApiResult<Page> {
    let mut sections = Vec::new();
    for field in kind.fields().iter().filter(|field| !field.targets().is_empty()) {
        sections.push((field, ListPager::take(&mut context.params, field.json, PER_SECTION)?));
    }
    let operation = context.params.take("operation")?;
    let names = ListPager::take(&mut context.params, "page", PER_SECTION)?;
    let entity = entity_in_path(kind, &context)?;
    let name = entity.model.name_of(&entity.node);
    let is_caller = context.caller.actor == Actor::User(entity.node.clone());
    if is_caller && !context.rights().may_read(&entity.node) {
        // Anybody may ask about their own access, but not read their own record.
        return Ok(Page::new(name, html! { h1 { (name) } (matrix::section(&context, &entity)?) }));
    }
    context.rights().require_read(&entity.node)?;
    let (rules, others): (Vec<_>, Vec<_>) =
        sections.into_iter().partition(|(field, _)| field.targets() == [Kind::Rule]);
    let body = html! {
        (head(&context, &entity))
        @if let Some(text) = entity.description().text(&vocab::DESCRIPTION) { (markdown(text)) }
        (facts(&context, &entity))
        (drawing::of(&context, &entity))
        @for (_, pager) in rules { (rules::section(&context, &entity, pager)) }
        div.entity-sections {
            @for (field, pager) in others { (links::section(&context, &entity, field, pager)) }
            @if matches!(kind, Kind::User | Kind::Team) { (inherited_roles(&context, &entity)?) }
        }
        @if kind == Kind::User { (matrix::section(&context, &entity)?) }
        @if kind == Kind::Asset { (asset::section(&context, &entity, operation.as_deref(), names)?) }
    };
    Ok(Page::new(name, body))
}

pub fn rdf(kind: Kind, mut context: PageContext) -> ApiResult<Page> {
    let format = context.params.parsed("format")?.unwrap_or(Format::Turtle);
    if FORMATS.iter().all(|(offered, _)| *offered != format) {
        return Err(ApiError::bad_request("the format is turtle or jsonld"));
    }
    let entity = entity_in_path(kind, &context)?;
    context.rights().require_read(&entity.node)?;
    let mut body = Vec::new();
    write_graph(&entity.graph(), format, &mut body)?;
    Ok(Page::Raw(negotiated(format.media_type(), body)))
}

fn head(context: &PageContext, entity: &Entity) -> Html {
    let (plural, url) = (entity.kind.plural(), context.entity_url(entity.kind, entity.id()));
    html! {
        header.entity-head {
            div {
                a.entity-up href=(context.url(&format!("/console/{plural}"))) { (heading(plural)) }
                h1 { (entity.model.name_of(&entity.node)) (status_badges(entity.model, &entity.node)) }
            }
            div.entity-actions {
                @if let Some(url) = edit::url(context, entity, "description") {
                    a.button href=(url) { "Edit description" }
                }
                @for (format, name) in FORMATS {
                    a href={ (url) "/rdf?format=" (format) } { (name) }
                }
            }
        }
    }
}

fn facts(context: &PageContext, entity: &Entity) -> Html {
    let model = entity.model;
    let described_by: Vec<&str> = (model.graphs.sources())
        .filter(|(_, graph)| described_kind(model, graph.describe(&entity.node)).is_some())
        .map(|(name, _)| name)
        .collect();
    let deactivation = model.get_deactivation(&entity.node);
    let is_fact = |field: &&Field| {
        !matches!(field.shape, Shape::Link(_) | Shape::Boolean)
            && !matches!(field.json, "id" | "name" | "fullyQualifiedName" | "description")
    };
    // Links are marked in their own sections.
    let values = entity.kind.fields().iter().filter(|field| {
        field.targets().is_empty()
            && (entity.kind == Kind::Asset || field.json != "fullyQualifiedName")
    });
    let entailed: Vec<_> = values
        .flat_map(|field| entity.entailed_values(field).into_iter().map(move |it| (field, it)))
        .collect();
    let fact = |field: &Field| {
        let text = plain(entity, field)?;
        let time = || jiff::Timestamp::from_millisecond(text.parse().ok()?).ok();
        let time = matches!(field.shape, Shape::Timestamp).then(time).flatten();
        Some(time.map_or(text, |time| time.strftime("%Y-%m-%d %H:%M UTC").to_string()))
    };
    html! {
        dl.entity-facts {
            @for field in entity.kind.fields().iter().filter(is_fact) {
                @if let Some(text) = fact(field) { div { dt { (heading(field.json)) } dd { (text) } } }
            }
            @if !entailed.is_empty() {
                div #entailed {
                    dt { "Follows from axioms" }
                    @for (field, value) in entailed.iter().take(PER_SECTION) {
                        dd { (heading(field.json)) " " (vocab::short(value)) (why::badge(context, &entity.triple(field, value))) }
                    }
                }
            }
            @if !deactivation.causes.is_empty() {
                div #deactivation { dt { "Deactivated" } dd { (deactivation.format_causes()) } }
            }
            @if !described_by.is_empty() {
                div { dt { "Described by" } dd { (sources::badges(context, &described_by)) } }
            }
            div { dt { "IRI" } dd { (entity.node.value()) } }
        }
    }
}

fn inherited_roles(context: &PageContext, entity: &Entity) -> ApiResult<Html> {
    let shown = entity.json(&Fields::parse(entity.kind, "inheritedRoles")?);
    let references = shown.get("inheritedRoles").and_then(|roles| roles.as_array());
    let by_id = |role: &serde_json::Value| entity.model.by_id(role["id"].as_str()?);
    let roles: Vec<_> = references.into_iter().flatten().filter_map(by_id).collect();
    Ok(html! {
        section.entity-section #inheritedRoles {
            header { h2 { "Roles from teams above " span.entity-count { (roles.len()) } } }
            @if roles.is_empty() { p.muted { "None." } }
            @else { ul.entity-links { @for role in roles { li { (link(context, role)) } } } }
        }
    })
}

//! The entities of one kind that the visitor may read: searched, and a page at a time.

use maud::{Html, html};
use serde_json::Value;

use super::links::{link, linked};
use super::pager::ListPager;
use super::{PageContext, heading};
use crate::console::Page;
use crate::formats::write::field_value;
use crate::http::error::ApiResult;
use crate::model::{Field, Kind};
use crate::rdf::{Node, vocab};
use crate::store::entities::{Entity, Filter, Include};
use crate::util::names::fold;

const ROWS: usize = 50;
/// How many values a cell names before it counts the rest.
const MAX_NAMED: usize = 3;

/// The fields that a list shows beside the name.
fn columns(kind: Kind) -> Vec<&'static Field> {
    let names: &[&str] = match kind {
        Kind::Role => &["roleType", "policies", "rules", "users", "teams"],
        Kind::Policy => &["rules", "roles", "teams"],
        Kind::User => &["email", "teams", "roles"],
        Kind::Team => &["teamType", "parents", "defaultRoles", "users"],
        _ => &["resourceType", "owners", "tags"],
    };
    names.iter().filter_map(|name| kind.field(name)).collect()
}

pub fn show(kind: Kind, mut context: PageContext) -> ApiResult<Page> {
    let search = context.params.take("q")?.unwrap_or_default();
    let has_deleted = context.params.flag("deleted")?;
    let pager = ListPager::take(&mut context.params, "page", ROWS)?;
    let include = if has_deleted { Include::All } else { Include::NonDeleted };
    let filter = Filter { include, ..Filter::default() };
    let mut entities = context.store.entities(&context.snapshot, kind, &filter)?;
    let (rights, folded) = (context.rights(), fold(&search));
    let words: Vec<&str> = folded.split_whitespace().collect();
    entities.retain(|entity| matches(entity, &words) && rights.may_read(&entity.node));

    let (plural, title) = (kind.plural(), heading(kind.plural()));
    let kept = [("q", search.as_str()), ("deleted", if has_deleted { "true" } else { "" })];
    let body = html! {
        header.entity-head id=(plural) {
            h1 { (title) " " span.entity-count { (entities.len()) } }
            @if kind == Kind::Role && rights.is_administrator() {
                a.button.primary href=(context.url("/console/roles/new")) { "New role" }
            }
        }
        form.entity-search role="search" {
            input type="search" name="q" value=(search) aria-label={ "Search " (plural) }
                placeholder={ "Search " (plural) };
            button { "Search" }
            label { input type="checkbox" name="deleted" value="true" checked[has_deleted]; " With deleted ones" }
        }
        @if !entities.is_empty() {
            (table(&context, kind, pager.of(&entities)))
            (pager.links(entities.len(), &kept, plural))
        } @else if !words.is_empty() {
            p.empty { "No " (plural) " match “" (search) "”. " a href="?" { "Clear the search" } }
        } @else if rights.is_administrator() {
            p.empty { "There are no " (plural) " yet. " a href=(context.url("/console/import")) { "Import a file" } " to add some." }
        } @else {
            p.empty {
                "There are no " (plural) " that you may read. An administrator can grant you the Read operation."
            }
        }
    };
    Ok(Page::new(title, body))
}

fn matches(entity: &Entity, words: &[&str]) -> bool {
    let searched: [&Node; 6] = [
        entity.kind.name_property(),
        &vocab::DISPLAY_NAME,
        &vocab::EMAIL,
        &vocab::RESOURCE_TYPE,
        &vocab::HAS_TAG,
        &vocab::DESCRIPTION,
    ];
    let texts = || searched.iter().flat_map(|property| entity.description().objects(property));
    words.iter().all(|word| texts().any(|text| fold(text.value()).contains(word)))
}

fn table(context: &PageContext, kind: Kind, entities: &[Entity]) -> Html {
    let columns = columns(kind);
    html! {
        table.card.entity-table {
            thead { tr {
                th scope="col" { "Name" }
                @for field in &columns { th scope="col" { (heading(field.json)) } }
            } }
            tbody {
                @for entity in entities {
                    tr {
                        th scope="row" {
                            (link(context, &entity.node))
                            @if let Some(name) = entity.description().text(&vocab::DISPLAY_NAME) {
                                small { (name) }
                            }
                        }
                        @for field in &columns {
                            td data-label=(heading(field.json)) { (cell(context, entity, field)) }
                        }
                    }
                }
            }
        }
    }
}

fn cell(context: &PageContext, entity: &Entity, field: &Field) -> Html {
    if field.targets().is_empty() {
        return html! { (plain(entity, field).unwrap_or_default()) };
    }
    if matches!(field.json, "rules" | "users") {
        return html! { (entity.values(field).len()) };
    }
    let nodes = linked(entity, field.json);
    html! {
        @for (at, node) in nodes.iter().take(MAX_NAMED).enumerate() {
            @if at > 0 { ", " }
            (link(context, node))
        }
        @if nodes.len() > MAX_NAMED { " and " (nodes.len() - MAX_NAMED) " more" }
    }
}

/// A field that holds no links, as text, unless it is empty.
pub fn plain(entity: &Entity, field: &Field) -> Option<String> {
    fn text(value: &Value) -> String {
        match value {
            Value::String(text) => text.clone(),
            Value::Array(items) => items.iter().map(text).collect::<Vec<_>>().join(", "),
            other => other.to_string(),
        }
    }
    let shown = text(&field_value(entity.model, &entity.node, field)?);
    (!shown.is_empty()).then_some(shown)
}

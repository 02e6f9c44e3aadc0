//! How one entity's page names others.

use maud::{Html, html};

use super::pager::ListPager;
use super::{PageContext, heading};
use crate::console::{edit, sources, why};
use crate::model::{Field, Kind, Model};
use crate::rdf::{Node, vocab};
use crate::store::entities::Entity;
use crate::util::names::fold;

/// A link to an entity. If the caller may not read it, only its name, as in a JSON reference.
pub fn link(context: &PageContext, node: &Node) -> Html {
    let model = &context.snapshot.model;
    html! {
        @match context.page_of(node) {
            Some(url) => { a href=(url) { (model.name_of(node)) } (status_badges(model, node)) }
            None => span { (model.name_of(node)) },
        }
    }
}

/// Badges such as "deleted", "administrator" and "bot".
pub fn status_badges(model: &Model, node: &Node) -> Html {
    let stored = model.graph.describe(node);
    let is_deleted = stored.is(&vocab::DELETED);
    let status_badges = [
        (is_deleted, "deleted"),
        (!is_deleted && !model.is_live(node), "disabled"),
        (stored.is(&vocab::PLACEHOLDER), "placeholder"),
        (stored.is(&vocab::IS_ADMIN), "administrator"),
        (stored.is(&vocab::IS_BOT), "bot"),
    ];
    html! { @for (applies, mark) in status_badges { @if applies { " " span.badge { (mark) } } } }
}

/// What a field links to, in the order of their names.
pub fn linked<'a>(entity: &Entity<'a>, field: &str) -> Vec<&'a Node> {
    let mut nodes = entity.kind.field(field).map(|field| entity.values(field)).unwrap_or_default();
    nodes.sort_by_cached_key(|node| fold(entity.model.name_of(node)));
    nodes
}

/// One link field, paginated. Minor fields are omitted when empty.
pub fn section(context: &PageContext, entity: &Entity, field: &Field, pager: ListPager) -> Html {
    let nodes = linked(entity, field.json);
    let editor = edit::url(context, entity, field.json);
    let is_always_shown =
        entity.kind != Kind::Asset && !matches!(field.json, "owners" | "children");
    let items = html! {
        ul.entity-links {
            @for node in pager.of(&nodes) {
                li {
                    (link(context, node))
                    @let link = entity.triple(field, node);
                    (sources::stating(context, &link.subject, field.property, &link.object))
                    @if entity.model.is_entailed(&link.subject, field.property, &link.object) {
                        (why::badge(context, &link))
                    } @else if editor.is_some() {
                        @let id = entity.model.graph.describe(node).text(&vocab::ID);
                        button name="name" value=[id] title="Remove"
                            aria-label={ "Remove " (entity.model.name_of(node)) } { "×" }
                    }
                }
            }
        }
    };
    html! {
        @if is_always_shown || !nodes.is_empty() {
            section.entity-section id=(field.json) {
                header {
                    h2 { (heading(field.json)) " " span.entity-count { (nodes.len()) } }
                    @if let Some(url) = &editor { a href=(url) { "Change " (field.json) } }
                }
                @if nodes.is_empty() {
                    p.muted { "None." }
                } @else if let Some(url) = &editor {
                    form method="post" action=(url) {
                        (context.csrf_field())
                        input type="hidden" name="change" value="remove";
                        (items)
                    }
                } @else {
                    (items)
                }
                (pager.links(nodes.len(), &[], field.json))
            }
        }
    }
}

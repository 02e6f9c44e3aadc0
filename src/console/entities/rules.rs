//! The rules of a role or a policy, as a table.

use maud::{Html, html};

use super::links::linked;
use super::pager::ListPager;
use super::{PageContext, markdown, with_query};
use crate::console::{edit, sources};
use crate::model::Model;
use crate::rdf::{Node, vocab};
use crate::store::entities::Entity;

pub fn denies(model: &Model, rule: &Node) -> bool {
    model.graph.contains(rule, &vocab::RULE_EFFECT, &vocab::DENY)
}

pub fn section(context: &PageContext, entity: &Entity, pager: ListPager) -> Html {
    let rules = linked(entity, "rules");
    let editor = edit::url(context, entity, "rule");
    html! {
        section.entity-section #rules {
            header {
                h2 { "Rules " span.entity-count { (rules.len()) } }
                @if let Some(url) = &editor { a href=(url) { "Add a rule" } }
            }
            @if rules.is_empty() {
                p.muted { "None of its own." }
            } @else {
                table.card.entity-table {
                    thead { tr {
                        @for title in ["Rule", "Effect", "Operations", "Resources", "Condition"] {
                            th scope="col" { (title) }
                        }
                        @if editor.is_some() { td {} }
                    } }
                    tbody { @for rule in pager.of(&rules) { (row(context, entity, rule, editor.as_deref())) } }
                }
                (pager.links(rules.len(), &[], "rules"))
            }
        }
    }
}

fn row(context: &PageContext, holder: &Entity, rule: &Node, editor: Option<&str>) -> Html {
    let model = holder.model;
    let (name, stored) = (model.name_of(rule), model.graph.describe(rule));
    html! {
        tr {
            th scope="row" {
                (name) (sources::stating(context, &holder.node, &vocab::HAS_RULE, rule))
                @if let Some(text) = stored.text(&vocab::DESCRIPTION) { (markdown(text)) }
            }
            td {
                @if denies(model, rule) { span.badge.deny { "✕ Deny" } }
                @else { span.badge.allow { "✓ Allow" } }
            }
            td data-label="Operations" { (stored.listed(&vocab::RULE_OPERATIONS)) }
            td data-label="Resources" { (stored.listed(&vocab::RULE_RESOURCES)) }
            td data-label="Condition" {
                @if let Some(text) = stored.text(&vocab::RULE_CONDITION) { code { (text) } }
            }
            @if let Some(url) = editor {
                td { a href=(with_query(url, [("rule", name)])) aria-label={ "Edit " (name) } { "Edit" } }
            }
        }
    }
}

//! Type-ahead: the field, and the names that it offers.

use std::collections::BTreeSet;

use axum::Json;
use axum::response::IntoResponse;
use maud::{Html, html};
use serde_json::{Value, json};

use super::urls::with_query;
use super::{Page, PageContext};
use crate::http::error::ApiResult;
use crate::model::{Kind, known_types};
use crate::rdf::{Node, vocab};
use crate::store::Actor;
use crate::util::names::fold;

pub const PATH: &str = "/console/suggest";
const MAX_SUGGESTIONS: usize = 10;

/// A text input. Without the script it is a plain one.
pub struct TextField<'a> {
    label: &'a str,
    name: &'a str,
    source: &'a str,
    is_required: bool,
}

impl<'a> TextField<'a> {
    /// `source` is a kind, `type` or `resource`. With anything else, nothing is suggested.
    pub fn new(label: &'a str, name: &'a str, source: &'a str) -> Self {
        Self { label, name, source, is_required: false }
    }

    pub fn required(self) -> Self {
        Self { is_required: true, ..self }
    }

    pub fn render(&self, context: &PageContext, value: &str) -> Html {
        let has_source =
            matches!(self.source, "type" | "resource") || self.source.parse::<Kind>().is_ok();
        let url = has_source.then(|| source_url(context, self.source));
        html! {
            div.field.wide[self.source == "resource"] {
                label {
                    (self.label)
                    input name=(self.name) value=(value) required[self.is_required] data-suggest=[url]
                        autocomplete="off" autocapitalize="off" spellcheck="false";
                }
            }
        }
    }
}

/// An input's `data-suggest`.
pub fn source_url(context: &PageContext, source: &str) -> String {
    with_query(&context.url(PATH), [("of", source)])
}

/// The best matches so far: those that start with the text, then those that hold it, by name.
struct Matches<'a> {
    wanted: String,
    best: BTreeSet<(bool, &'a str, Option<&'a str>)>,
}

impl<'a> Matches<'a> {
    /// `admit` gives the resource type, if any, or refuses the name. It is the costly part, and is
    /// asked only about a name that would be among the best.
    fn offer(&mut self, name: &'a str, admit: impl FnOnce() -> Option<Option<&'a str>>) {
        let Some(at) = fold(name).find(&self.wanted) else { return };
        let worst = self.best.last().filter(|_| self.best.len() == MAX_SUGGESTIONS);
        if worst.is_none_or(|worst| (at > 0, name) < (worst.0, worst.1))
            && let Some(resource_type) = admit()
        {
            self.best.insert((at > 0, name, resource_type));
            if self.best.len() > MAX_SUGGESTIONS {
                self.best.pop_last();
            }
        }
    }
}

pub fn names(mut context: PageContext) -> ApiResult<Page> {
    let source = context.params.required("of")?;
    let wanted = fold(context.params.take("text")?.unwrap_or_default().trim()).into_owned();
    let resource_type = context.params.take("type")?.unwrap_or_default();
    let (model, rights) = (&context.snapshot.model, context.rights());
    let is_caller =
        |node: &Node| matches!(&context.caller.actor, Actor::User(user) if user == node);
    let is_offered = |node: &Node| {
        !model.graph.describe(node).is(&vocab::DELETED)
            && (is_caller(node) || rights.may_read(node))
    };
    let mut matches = Matches { wanted, best: BTreeSet::new() };
    let kind = match source.as_str() {
        "type" => None,
        "resource" => Some(Kind::of_resource_type(&resource_type)),
        kind => Some(kind.parse()?),
    };
    match kind {
        None => {
            known_types().for_each(|name| matches.offer(name, || Some(None)));
            let mut offered = foldhash::HashSet::default();
            for (asset, name) in model.graph.links(&vocab::RESOURCE_TYPE) {
                matches.offer(name.value(), || {
                    (!offered.contains(name) && is_offered(asset) && offered.insert(name))
                        .then_some(None)
                });
            }
        }
        Some(Kind::Operation) => {
            model.operations.all().iter().for_each(|it| matches.offer(&it.name, || Some(None)));
        }
        Some(kind) => {
            for (node, name) in model.graph.links(kind.name_property()) {
                matches.offer(name.value(), || {
                    let fits = model.kind_of(node) == Some(kind) && is_offered(node);
                    let (resource_type, _) = model.as_resource(node).filter(|_| fits)?;
                    Some((source == "resource").then_some(resource_type))
                });
            }
        }
    }
    let listed = matches
        .best
        .into_iter()
        .map(|(_, name, resource_type)| json!({"name": name, "type": resource_type}));
    Ok(Page::Raw(Json(listed.collect::<Value>()).into_response()))
}

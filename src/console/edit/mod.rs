//! Editing, for administrators: a form, then the impact of what it says, then Confirm.
//!
//! The change travels in the form, with the revision that it was previewed on, so any replica can
//! take the confirmation.

mod create;
mod description;
mod flow;
mod form;
mod import;
mod links;
mod rule;

use axum::http::Method;
use serde_json::Value;

use self::flow::EditForm;
use super::{PageContext, page};
use crate::error::Result;
use crate::http::routing::route::Route;
use crate::model::Kind;
use crate::store::entities::{Address, Entity, EntityWrite, Include};
use crate::store::{Outcome, Precondition, Snapshot, WriteOptions};

pub fn routes() -> Vec<Route> {
    let of_role = |part: &str| format!("/console/roles/{{id}}/{part}");
    let mut routes = import::routes();
    routes.extend(form_routes("/console/roles/new", create::CreateRole));
    routes.extend(form_routes(&of_role("description"), description::Describe));
    routes.extend(form_routes(&of_role("rule"), rule::EditRule));
    for kind in links::KINDS {
        routes.extend(form_routes(&of_role(kind.plural()), links::Link(kind)));
    }
    routes
}

fn form_routes(path: &str, edit: impl EditForm + Copy + Send + Sync + 'static) -> [Route; 2] {
    [
        page(Method::GET, path, move |context| flow::open(&edit, context)),
        page(Method::POST, path, move |context| flow::submit(&edit, context)),
    ]
}

/// The URL of the form for one part of an entity, if it exists and the caller may use it.
pub(super) fn url(context: &PageContext, entity: &Entity, part: &str) -> Option<String> {
    let has_form = entity.kind == Kind::Role
        && (matches!(part, "description" | "rule")
            || links::KINDS.iter().any(|kind| kind.plural() == part));
    (has_form && !entity.is_deleted() && context.rights().is_administrator())
        .then(|| format!("{}/{part}", context.entity_url(entity.kind, entity.id())))
}

/// The role that the path names.
fn role<'a>(context: &PageContext, snapshot: &'a Snapshot) -> Result<Entity<'a>> {
    Address::Id(Kind::Role, context.segment("id").into()).find(snapshot, Include::NonDeleted)
}

/// The name of the role that the path names, and its page.
fn role_and_page(context: &PageContext) -> Result<(String, String)> {
    let role = role(context, &context.snapshot)?;
    Ok((role.model.name_of(&role.node).to_owned(), context.entity_url(Kind::Role, role.id())))
}

/// Replaces fields of a role.
fn update<const N: usize>(role: &Entity, fields: [(&str, Value); N]) -> EntityWrite {
    let fields = fields.into_iter().map(|(name, value)| (name.to_owned(), value));
    EntityWrite::Update(Address::Id(Kind::Role, role.id().to_owned()), fields.collect())
}

/// Makes a write to a role, and gives the role's page.
fn write(
    context: &PageContext,
    options: &WriteOptions,
    write: &EntityWrite,
) -> Result<(Outcome, String)> {
    let written = context.store.write_entity(options, write, &Precondition::default())?;
    let url = context.entity_url(Kind::Role, written.entity().id());
    Ok((written.outcome, url))
}

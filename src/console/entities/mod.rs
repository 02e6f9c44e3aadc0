//! The pages of roles, policies, users, teams and assets. They follow the field table, and show a
//! visitor what the REST API would.

mod asset;
mod detail;
mod drawing;
mod links;
mod list;
mod markdown;
mod matrix;
mod pager;
mod redirect;
mod rules;

use axum::http::Method;

use super::urls::with_query;
use super::{PageContext, page};
use crate::error::Result;
use crate::http::routing::route::Route;
use crate::model::Kind;
use crate::store::entities::{Address, Entity, Include};
pub(super) use links::link;
pub(super) use markdown::markdown;
pub(super) use pager::ListPager;
pub use redirect::redirect_to_page;

pub fn routes() -> Vec<Route> {
    let of = |kind: Kind| {
        let path = format!("/console/{}", kind.plural());
        [
            page(Method::GET, &path, move |context| list::show(kind, context)),
            page(Method::GET, &format!("{path}/{{id}}"), move |context| {
                detail::show(kind, context)
            }),
            page(Method::GET, &format!("{path}/{{id}}/rdf"), move |context| {
                detail::rdf(kind, context)
            }),
        ]
    };
    Kind::ENTITIES.into_iter().flat_map(of).collect()
}

/// The entity that the path names, whether or not the visitor may read it.
fn entity_in_path(kind: Kind, context: &PageContext) -> Result<Entity<'_>> {
    Address::Id(kind, context.segment("id").into()).find(&context.snapshot, Include::All)
}

/// A field's name as a heading: `defaultRoles` is "Default roles".
fn heading(name: &str) -> String {
    let mut words = String::new();
    for letter in name.chars() {
        if words.is_empty() {
            words.push(letter.to_ascii_uppercase());
        } else {
            words.extend(letter.is_ascii_uppercase().then_some(' '));
            words.push(letter.to_ascii_lowercase());
        }
    }
    words
}

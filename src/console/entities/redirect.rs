//! An entity's IRI, opened in a browser, leads to its page.

use axum::http::Method;
use axum::http::header::{AUTHORIZATION, VARY};
use axum::http::request::Parts;
use axum::response::{IntoResponse, Redirect, Response};

use crate::console::Site;
use crate::http::Service;
use crate::http::extract::negotiate::Accept;
use crate::http::routing::route::Route;
use crate::model::Kind;

/// Nothing is looked up, so the answer does not tell whether the entity exists.
pub fn redirect_to_page(route: &Route, parts: &Parts, service: &Service) -> Option<Response> {
    if route.method != Method::GET || parts.headers.contains_key(AUTHORIZATION) {
        return None;
    }
    let plural = route.path.strip_prefix("/api/v1/")?.strip_suffix("/{id}")?;
    let accept = Accept::of(&parts.headers);
    if !accept.prefers_html() || Kind::ENTITIES.iter().all(|kind| kind.plural() != plural) {
        return None;
    }
    let page = Site::of(service).url(&parts.uri.path().replacen("/api/v1/", "/console/", 1));
    Some(([(VARY, "Accept, Authorization")], Redirect::to(&page)).into_response())
}

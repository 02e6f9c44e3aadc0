//! The routes that need no token: health, and the published vocabulary.

use axum::extract::{Path, State};
use axum::http::HeaderValue;
use axum::http::header::CONTENT_TYPE;
use axum::response::IntoResponse;
use axum::{Extension, Json};
use serde_json::json;

use crate::formats::Format;
use crate::formats::mappings::{MAPPINGS, Mapping};
use crate::http::error::ApiResult;
use crate::http::extract::negotiate::{Accept, negotiated};
use crate::http::extract::revision::{Pinned, REVISION};
use crate::http::{Service, blocking};
use crate::rdf::vocab;

pub async fn alive(State(service): State<Service>) -> impl IntoResponse {
    let revision = HeaderValue::from(service.store.loaded().revision());
    ([(REVISION, revision)], Json(json!({"status": "ok"})))
}

/// Getting a snapshot proves that the ledger answered recently and that this process has caught up.
pub async fn ready(Extension(snapshot): Pinned) -> impl IntoResponse {
    Json(json!({"status": "ok", "revision": snapshot.revision()}))
}

pub async fn ontology(State(service): State<Service>, accept: Accept) -> ApiResult {
    if accept.prefers_page() {
        return Ok(service.frontend.ontology_page(&service));
    }
    published(vocab::ONTOLOGY, accept).await
}

pub async fn mappings() -> impl IntoResponse {
    let listed: Vec<_> = MAPPINGS.iter().map(Mapping::listed).collect();
    Json(json!({"data": listed, "paging": {"total": MAPPINGS.len()}}))
}

pub async fn mapping(Path(name): Path<String>, accept: Accept) -> ApiResult {
    published(Mapping::named(&name)?.turtle, accept).await
}

pub async fn shapes(accept: Accept) -> ApiResult {
    published(vocab::SHAPES, accept).await
}

pub async fn context() -> impl IntoResponse {
    ([(CONTENT_TYPE, Format::JsonLd.media_type())], vocab::CONTEXT)
}

/// Turtle is sent as written, with its comments.
async fn published(turtle: &'static str, accept: Accept) -> ApiResult {
    match accept.graph_format()? {
        (media_type, Format::Turtle) => Ok(negotiated(media_type, turtle)),
        _ => blocking(move || accept.graph(&crate::rdf::bundled(turtle))).await,
    }
}

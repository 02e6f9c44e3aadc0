//! `/api/v1/validate`: SHACL reports.

use std::sync::Arc;

use axum::Extension;
use axum::http::header::CONTENT_TYPE;
use axum::http::{HeaderMap, Method};
use serde::Serialize;

use super::sparql_runner::with_worker;
use crate::formats::{Document, Format};
use crate::http::auth::GraphReader;
use crate::http::error::ApiResult;
use crate::http::extract::body::Unpacked;
use crate::http::extract::negotiate::{Accept, negotiated};
use crate::http::extract::params::Params;
use crate::http::extract::revision::Pinned;
use crate::http::routing::route::Route;
use crate::http::routing::schema::{any, array, boolean, count, example, object, string, texts};
use crate::limits;
use crate::shacl::{Budget, ValidationReport};
use crate::store::Snapshot;
use crate::store::validation::read_shapes;

const PATH: &str = "/api/v1/validate";

pub fn routes() -> Vec<Route> {
    let result = texts([
        "focusNode",
        "entity?",
        "path?",
        "value?",
        "sourceShape",
        "component",
        "severity",
        "message",
    ]);
    let report = object([
        ("revision", count()),
        ("conforms", boolean()),
        ("results", array(result)),
        ("problems?", array(texts(["entity", "cause"]))),
    ]);
    let text_types = [Format::Turtle, Format::NTriples, Format::RdfXml].map(Format::media_type);
    let json_ld = [Format::JsonLd.media_type()];
    let own = Route::new(Method::GET, PATH, stored, "Validate the store against its SHACL shapes");
    let given = Route::new(Method::POST, PATH, posted, "Validate the store against these shapes")
        .query("encoding?", example(string(), "utf-8"), "Overrides the `charset` of `Content-Type`")
        .query("base?", string(), "The IRI that relative ones are resolved against")
        .body_as(text_types, string())
        .body_as(json_ld, any())
        .fails([415]);
    let answering = |route: Route| {
        let route = route.answers(200, report.clone()).answers_as(200, text_types, string());
        route.answers_as(200, json_ld, any()).fails([406, 422]).dated()
    };
    vec![answering(own), answering(given)]
}

async fn stored(
    _: GraphReader,
    Extension(snapshot): Pinned,
    accept: Accept,
    params: Params,
) -> ApiResult {
    let snapshot = params.viewed(&snapshot);
    params.finish()?;
    answer(snapshot, None, accept).await
}

async fn posted(
    _: GraphReader,
    Extension(snapshot): Pinned,
    accept: Accept,
    headers: HeaderMap,
    mut params: Params,
    Unpacked(body): Unpacked,
) -> ApiResult {
    let snapshot = params.viewed(&snapshot);
    let mut document = Document::new("request body", Vec::from(body));
    if let Some(media_type) = headers.get(CONTENT_TYPE).and_then(|value| value.to_str().ok()) {
        document = document.with_media_type(media_type);
    }
    if let Some(label) = params.take("encoding")? {
        document = document.with_encoding(label);
    }
    if let Some(base) = params.take("base")? {
        document = document.with_base(base);
    }
    params.finish()?;
    answer(snapshot, Some(document), accept).await
}

/// A validation takes a SPARQL worker's place, and has a query's time.
async fn answer(snapshot: Arc<Snapshot>, shapes: Option<Document>, accept: Accept) -> ApiResult {
    let (media_type, format) = accept.entity_format()?;
    let content_type = accept.with_profile(media_type);
    let body = with_worker(move |cancellation| {
        let budget = &Budget::bounded(limits::current().sparql_time.0, cancellation);
        let report = match shapes {
            Some(document) => snapshot.validate_against(&read_shapes(&[document])?, budget)?,
            None => snapshot.validate_within(budget)?,
        };
        let mut body = Vec::new();
        if format == Format::Json {
            let answer = Answer { revision: snapshot.revision(), report };
            serde_json::to_writer(&mut body, &answer).map_err(std::io::Error::from)?;
        } else {
            accept.write_graph(&report.to_graph(), (media_type, format), &mut body)?;
        }
        Ok(body)
    });
    Ok(negotiated(content_type, body.await?))
}

#[derive(Serialize)]
struct Answer {
    revision: u64,
    #[serde(flatten)]
    report: ValidationReport,
}

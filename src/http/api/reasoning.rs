//! `/api/v1/why`: the proof of a triple.

use axum::http::Method;
use axum::response::IntoResponse;
use axum::{Extension, Json};
use serde_json::{Value, json};

use crate::http::auth::GraphReader;
use crate::http::blocking;
use crate::http::error::ApiResult;
use crate::http::extract::params::Params;
use crate::http::extract::revision::Pinned;
use crate::http::routing::route::Route;
use crate::http::routing::schema::{array, count, example, named, object, string};

pub fn routes() -> Vec<Route> {
    let about = "A term as in N-Triples, or a prefixed name";
    vec![
        Route::new(Method::GET, "/api/v1/why", why, "Prove a triple")
            .query("subject", example(string(), "om:Role"), about)
            .query("predicate", example(string(), "rdfs:subClassOf"), about)
            .query("object", example(string(), "om:Entity"), about)
            .answers(200, named("Proof"))
            .fails([404])
            .dated(),
    ]
}

pub fn proof_schema() -> Value {
    let step = object([
        ("subject", string()),
        ("predicate", string()),
        ("object", string()),
        ("text", string()),
        ("rule", json!({"type": ["string", "null"]})),
        ("premises", array(count())),
        ("sources", array(string())),
    ]);
    object([("steps", array(step))])
}

async fn why(_: GraphReader, Extension(snapshot): Pinned, mut params: Params) -> ApiResult {
    let snapshot = params.viewed(&snapshot);
    let subject = params.required("subject")?;
    let predicate = params.required("predicate")?;
    let object = params.required("object")?;
    params.finish()?;
    blocking(move || snapshot.why(&subject, &predicate, &object).map(|it| Json(it).into_response()))
        .await
}

//! `/api/v1/guardrails`.

use axum::http::Method;
use axum::response::IntoResponse;
use axum::{Extension, Json};

use crate::analysis::guardrails::GuardrailReport;
use crate::http::auth::GraphReader;
use crate::http::blocking;
use crate::http::error::ApiResult;
use crate::http::extract::params::Params;
use crate::http::extract::revision::Pinned;
use crate::http::routing::route::Route;
use crate::http::routing::schema::{array, boolean, choice, count, named, object, string};

pub fn routes() -> Vec<Route> {
    let guardrail = object([
        ("name", string()),
        ("kind", choice(["guarantee", "separation"])),
        ("iri", string()),
        ("enforced", boolean()),
        ("holds", boolean()),
        ("users", array(string())),
        ("unproved?", array(string())),
        ("counterexample?", named("Question")),
        ("isConfirmed", boolean()),
        ("exposed?", named("Question")),
        ("conflicts?", array(object([("user", string()), ("roles", array(string()))]))),
        ("problem?", string()),
    ]);
    let summary = "Prove every guarantee and separation";
    vec![
        Route::new(Method::GET, "/api/v1/guardrails", serve, summary)
            .answers(200, object([("revision", count()), ("guardrails", array(guardrail))]))
            .dated(),
    ]
}

async fn serve(_: GraphReader, Extension(pinned): Pinned, params: Params) -> ApiResult {
    let snapshot = params.viewed(&pinned);
    params.finish()?;
    blocking(move || -> ApiResult { Ok(Json(GuardrailReport::of(&snapshot)).into_response()) })
        .await
}

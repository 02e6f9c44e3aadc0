//! `/api/v1/lint`.

use axum::http::Method;
use axum::response::IntoResponse;
use axum::{Extension, Json};

use crate::analysis::lint::{Code, lint};
use crate::http::auth::GraphReader;
use crate::http::blocking;
use crate::http::error::ApiResult;
use crate::http::extract::params::Params;
use crate::http::extract::revision::Pinned;
use crate::http::routing::route::Route;
use crate::http::routing::schema::{array, boolean, choice, count, example, object, string, texts};

pub fn routes() -> Vec<Route> {
    let holders = array(texts(["kind", "name", "iri"]));
    let entity = [("kind", string()), ("name", string()), ("iri", string()), ("holders?", holders)];
    let finding = object([
        ("code", choice(Code::ALL.map(Code::as_str))),
        ("advisory?", boolean()),
        ("entity", object(entity)),
        ("message", string()),
        ("remedy", string()),
    ]);
    let codes = example(string(), "unused-role,unused-policy");
    vec![
        Route::new(Method::GET, "/api/v1/lint", serve, "Find mistakes in roles and policies")
            .query("ignore?", codes, "The codes to leave out, with commas between them")
            .answers(200, object([("revision", count()), ("findings", array(finding))])),
    ]
}

async fn serve(_: GraphReader, Extension(snapshot): Pinned, mut params: Params) -> ApiResult {
    let codes = params.take("ignore")?.unwrap_or_default();
    params.finish()?;
    let ignored = codes.split_terminator(',').map(str::parse).collect::<Result<Vec<Code>, _>>()?;
    blocking(move || -> ApiResult { Ok(Json(lint(&snapshot, &ignored)).into_response()) }).await
}

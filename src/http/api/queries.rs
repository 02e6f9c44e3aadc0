//! `/api/v1/queries`: the bundled queries.

use axum::extract::Path;
use axum::{Extension, Json};
use serde_json::{Value, json};

use super::sparql_runner::answer;
use crate::http::auth::GraphReader;
use crate::http::error::ApiResult;
use crate::http::extract::negotiate::Accept;
use crate::http::extract::params::Params;
use crate::http::extract::revision::Pinned;
use crate::sparql::{BUNDLED, Bundled, Header, Query};

pub async fn list(_: GraphReader) -> Json<Value> {
    let entries = BUNDLED.iter().map(|Bundled { name, text, .. }| {
        let Header { summary, parameters } = Header::of(text);
        json!({"name": name, "summary": summary, "parameters": parameters, "query": text})
    });
    Json(json!({"data": entries.collect::<Value>(), "paging": {"total": BUNDLED.len()}}))
}

pub async fn run(
    _: GraphReader,
    Extension(snapshot): Pinned,
    Path(name): Path<String>,
    accept: Accept,
    mut params: Params,
) -> ApiResult {
    let snapshot = params.viewed(&snapshot);
    let explains = params.flag("explain")?;
    let mut query = Query::bundled(Bundled::named(&name)?, params.into_pairs())?;
    query.explains = explains;
    answer(snapshot, query, accept).await
}

//! `/api/v1/sources`: listing sources, and dropping one.

use axum::Extension;
use axum::extract::{Path, State};
use axum::http::{Method, StatusCode};
use serde_json::{Value, json};

use super::graph_etag::PreconditionTarget;
use super::impact::{WriteParams, previewable};
use crate::http::auth::{Administrator, GraphReader};
use crate::http::error::{ApiError, ApiResult};
use crate::http::extract::paging::Paging;
use crate::http::extract::params::Params;
use crate::http::extract::revision::Pinned;
use crate::http::routing::route::Route;
use crate::http::routing::schema::{count, either, named, object, string};
use crate::http::{Service, blocking};
use crate::model::source_graph;

pub fn routes() -> Vec<Route> {
    let summary = "Withdraw everything that a source states";
    vec![
        Route::new(Method::GET, "/api/v1/sources", list, "List the sources").paged(item()).dated(),
        previewable(
            Route::new(Method::DELETE, "/api/v1/sources/{name}", drop_source, summary)
                .segment("name", string(), "The source")
                .answers(200, named("Outcome"))
                .fails([404, 409]),
        ),
    ]
}

fn item() -> Value {
    let counts = ["revision", "timestamp", "added", "removed"].map(|name| (name, count()));
    let revision = object(counts.into_iter().chain([("author", string()), ("message", string())]));
    object([
        ("name", string()),
        ("graph", string()),
        ("entities", count()),
        ("triples", count()),
        ("lastRevision", either([revision, json!({"type": "null"})])),
    ])
}

async fn list(
    _: GraphReader,
    State(Service { store, .. }): State<Service>,
    Extension(snapshot): Pinned,
    mut params: Params,
) -> ApiResult {
    let paging = Paging::take(&mut params, json!(["sources"]))?;
    params.finish()?;
    let page = paging.respond(store.clone(), snapshot, move |snapshot, pager| {
        Ok(pager.page(&store.sources_at(snapshot)?, |source| source))
    });
    page.await
}

async fn drop_source(
    Administrator(caller): Administrator,
    State(Service { store, .. }): State<Service>,
    Extension(snapshot): Pinned,
    Path(name): Path<String>,
    mut params: Params,
) -> ApiResult {
    let graph = source_graph(&name);
    // A request that would get 404 without its precondition does not get 412 (RFC 9110).
    if !params.precondition.is_empty() && snapshot.model.graphs.get(&graph).is_none() {
        return Err(ApiError::new(StatusCode::NOT_FOUND, format!("there is no source {name:?}")));
    }
    let write_params = WriteParams::take(&mut params, caller.rights(&snapshot))?
        .with_target(PreconditionTarget::Graph(graph));
    params.finish()?;
    let options = write_params.import_options(caller);
    blocking(move || write_params.answer(&store.drop_source(&name, &options)?)).await
}

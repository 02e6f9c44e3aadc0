//! `/api/v1/revisions`: the log, and reverting.

use axum::Extension;
use axum::extract::{Path, State};
use axum::http::{Method, StatusCode};
use serde_json::{Value, json};

use super::graph_etag::PreconditionTarget;
use super::impact::{WriteParams, build_definition_members, previewable};
use super::watch;
use crate::http::auth::{Administrator, GraphReader};
use crate::http::error::{ApiError, ApiResult};
use crate::http::extract::paging::Paging;
use crate::http::extract::params::Params;
use crate::http::extract::revision::Pinned;
use crate::http::routing::route::Route;
use crate::http::routing::schema::{array, boolean, choice, count, moment, named, object, string};
use crate::http::{Service, blocking};
use crate::model::Kind;
use crate::store::LogFilter;

pub fn routes() -> Vec<Route> {
    vec![
        Route::new(Method::GET, "/api/v1/revisions", list, "List the revisions, newest first")
            .query("entity?", string(), "Only those that touch the entity of this name, id or IRI")
            .query("author?", string(), "Only those by this author")
            .paged(entry())
            .dated(),
        previewable(
            Route::new(Method::POST, "/api/v1/revisions/{rev}/revert", revert, "Undo a revision")
                .segment("rev", moment(), "A revision number or a time")
                .answers(200, named("Outcome"))
                .fails([404, 409, 410]),
        ),
        Route::new(Method::GET, "/api/v1/watch", watch::serve, "Stream the revisions as they come")
            .query("after?", count(), "Start after this revision, and not after the latest")
            .parameter("header", "Last-Event-ID", false, count(), "Overrides `after`")
            .answers_as(200, ["text/event-stream"], string())
            .fails([404, 410]),
    ]
}

fn entry() -> Value {
    let entity = object([
        ("change", choice(["created", "updated", "deleted"])),
        ("kind", choice(Kind::ENTITIES.map(Kind::singular))),
        ("name", string()),
        ("id", string()),
        ("fields", array(string())),
    ]);
    let counts = ["revision", "timestamp", "added", "removed", "created", "updated", "deleted"];
    let members = counts.map(|name| (name, count())).into_iter().chain([
        ("author", string()),
        ("message", string()),
        ("sources?", array(string())),
        ("compacted", boolean()),
        ("entities", array(entity)),
    ]);
    object(members.chain(build_definition_members()))
}

async fn list(
    _: GraphReader,
    State(Service { store, .. }): State<Service>,
    Extension(snapshot): Pinned,
    mut params: Params,
) -> ApiResult {
    let filter = LogFilter { entity: params.take("entity")?, author: params.take("author")? };
    let paging = Paging::take(&mut params, json!(["revisions", filter]))?;
    params.finish()?;
    let page = paging.respond(store.clone(), snapshot, move |snapshot, pager| {
        let wanted = pager.wanted();
        let log = store.log(snapshot, &filter, wanted.clone())?;
        if wanted.start >= log.total.max(1) {
            let message = "the cursor has expired, since the revisions after it were erased";
            return Err(ApiError::new(StatusCode::GONE, message));
        }
        Ok(pager.finish(log.total, log.entries))
    });
    page.await
}

async fn revert(
    Administrator(caller): Administrator,
    State(Service { store, .. }): State<Service>,
    Extension(snapshot): Pinned,
    Path(revision): Path<String>,
    mut params: Params,
) -> ApiResult {
    let write_params = WriteParams::take(&mut params, caller.rights(&snapshot))?
        .with_target(PreconditionTarget::AnyGraph);
    let options = write_params.write_options(&caller, "");
    params.finish()?;
    blocking(move || write_params.answer(&store.revert(revision.parse()?, &options)?)).await
}

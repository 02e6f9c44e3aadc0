//! Changing entities. The store's write path does the authorization.

use axum::Json;
use axum::http::header::{ETAG, LOCATION};
use axum::http::{HeaderName, HeaderValue, StatusCode};
use axum::response::IntoResponse;
use serde_json::Value;

use super::etag;
use super::request::EntityRequest;
use crate::http::api::impact::WriteParams;
use crate::http::error::{ApiError, ApiResult};
use crate::http::extract::revision::REVISION;
use crate::model::Kind;
use crate::store::WriteOptions;
use crate::store::entities::{Address, EntityWrite, Fields, History, WriteEffect};

const CHANGE: HeaderName = HeaderName::from_static("x-openmetadata-change");

pub fn create(kind: Kind, request: EntityRequest) -> ApiResult {
    commit(&format!("create {kind}"), &EntityWrite::Create(kind, request.body.json()?), request)
}

pub fn upsert(kind: Kind, request: EntityRequest) -> ApiResult {
    commit(&format!("put {kind}"), &EntityWrite::Upsert(kind, request.body.json()?), request)
}

pub fn patch(kind: Kind, request: EntityRequest) -> ApiResult {
    let write = EntityWrite::Patch(request.segments.address(kind), request.body.json()?);
    commit(&format!("patch {kind}"), &write, request)
}

pub fn replace_list(kind: Kind, field: &str, request: EntityRequest) -> ApiResult {
    let object = match request.body.json()? {
        Value::Object(o) if o.len() == 1 && o.get(field).is_some_and(Value::is_array) => o,
        _ => return Err(ApiError::bad_request(format!("the body must be {{{field:?}: […]}}"))),
    };
    let write = EntityWrite::Update(request.segments.address(kind), object);
    commit(&format!("set {field} of {kind}"), &write, request)
}

pub fn delete(kind: Kind, mut request: EntityRequest) -> ApiResult {
    let (is_hard, is_recursive) =
        (request.params.flag("hardDelete")?, request.params.flag("recursive")?);
    let write =
        EntityWrite::Delete { address: request.segments.address(kind), is_hard, is_recursive };
    commit(&format!("{} {kind}", if is_hard { "hard delete" } else { "delete" }), &write, request)
}

pub fn restore(kind: Kind, request: EntityRequest) -> ApiResult {
    let body = request.body.json()?;
    let id =
        body["id"].as_str().ok_or_else(|| ApiError::bad_request("the body needs an \"id\""))?;
    commit(&format!("restore {kind}"), &EntityWrite::Restore(Address::Id(kind, id.into())), request)
}

pub fn bulk(kind: Kind, mut request: EntityRequest) -> ApiResult {
    let (write_params, options) = write_params(&format!("put {}", kind.plural()), &mut request)?;
    let Value::Array(bodies) = request.body.json()? else {
        return Err(ApiError::bad_request(format!(
            "the body must be an array of {}",
            kind.plural()
        )));
    };
    write_params.answer(&request.store.upsert_entities(&options, kind, &bodies)?)
}

/// Takes the write parameters, and refuses any that remain.
fn write_params(
    message: &str,
    request: &mut EntityRequest,
) -> ApiResult<(WriteParams, WriteOptions)> {
    let write_params =
        WriteParams::take(&mut request.params, request.caller.rights(&request.pinned))?;
    std::mem::take(&mut request.params).finish()?;
    let options = write_params.write_options(&request.caller, message);
    Ok((write_params, options))
}

/// Answers with the whole entity as the write left it or, if it is gone, as it was.
fn commit(message: &str, write: &EntityWrite, mut request: EntityRequest) -> ApiResult {
    // The precondition applies to the entity, so `WriteParams` must not apply it to the data.
    let precondition = std::mem::take(&mut request.params.precondition);
    let (write_params, options) = write_params(message, &mut request)?;
    let EntityRequest { store, renderer, .. } = request;
    let written = store.write_entity(&options, write, &precondition)?;
    if write_params.is_dry_run() {
        return write_params.answer(&written.outcome);
    }
    let (entity, change) = (written.entity(), written.change);
    let shown =
        renderer.show(&entity, &Fields::ALL, &mut History::new(&store, &written.snapshot))?;
    let is_new = change == WriteEffect::Created;
    Ok((
        if is_new { StatusCode::CREATED } else { StatusCode::OK },
        is_new.then(|| [(LOCATION, renderer.href(&entity))]),
        (change != WriteEffect::Deleted).then(|| [(ETAG, etag::of_json(&entity))]),
        [(REVISION, HeaderValue::from(written.outcome.revision))],
        [(CHANGE, event(change))],
        Json(shown),
    )
        .into_response())
}

fn event(change: WriteEffect) -> &'static str {
    match change {
        WriteEffect::Created => "entityCreated",
        WriteEffect::Updated => "entityUpdated",
        WriteEffect::Unchanged => "entityNoChange",
        WriteEffect::SoftDeleted => "entitySoftDeleted",
        WriteEffect::Deleted => "entityDeleted",
        WriteEffect::Restored => "entityRestored",
    }
}

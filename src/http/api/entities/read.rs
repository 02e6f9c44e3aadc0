//! Reading entities: one, a page, and versions.

use std::sync::Arc;

use axum::Json;
use axum::http::StatusCode;
use axum::http::header::{ETAG, LINK, VARY};
use axum::response::IntoResponse;
use serde_json::{Value, json};

use super::request::EntityRequest;
use super::{etag, links};
use crate::error::{Error, NotFoundError, Result};
use crate::formats::Format;
use crate::http::error::{ApiError, ApiResult};
use crate::http::extract::negotiate::negotiated;
use crate::http::extract::paging::{DEFAULT_LIMIT, Paging};
use crate::http::extract::params::Params;
use crate::http::extract::precondition::matches_if_none_match;
use crate::model::{Kind, tenths};
use crate::store::Snapshot;
use crate::store::entities::{Entity, Fields, Filter, History, Include};

pub fn one(kind: Kind, mut request: EntityRequest) -> ApiResult {
    let (fields, include) = selection(kind, &mut request.params)?;
    let named: Option<Format> = request.params.parsed("format")?;
    let at = request.params.past.as_ref().map(|past| past.revision());
    let viewed = finish(&mut request)?;
    let (media_type, format) = match named {
        Some(format) if Format::ALL.contains(&format) => (format.media_type(), format),
        Some(format) => {
            let known = Format::ALL.map(|format| format.to_string()).join(", ");
            return Err(ApiError::bad_request(format!("an entity comes as {known}, not {format}")));
        }
        None => request.accept.entity_format()?,
    };
    let entity = readable(kind, &request, &viewed, include)?;
    let (tag, body) = if format == Format::Json {
        let mut history = History::new(&request.store, &viewed);
        let shown = request.renderer.show(&entity, &fields, &mut history)?;
        (etag::of_json(&entity), shown.to_string().into_bytes())
    } else {
        let mut body = Vec::new();
        request.accept.write_graph(&entity.graph(), (media_type, format), &mut body)?;
        (etag::of_graph(&entity, &body), body)
    };
    let response = if matches_if_none_match(&request.headers, &tag) {
        (StatusCode::NOT_MODIFIED, [(VARY, "Accept")]).into_response()
    } else {
        negotiated(request.accept.with_profile(media_type), body)
    };
    let links = links::alternates(&request.renderer, &entity, format, at);
    Ok(([(ETAG, tag), (LINK, links)], response).into_response())
}

pub fn list(kind: Kind, request: EntityRequest) -> ApiResult {
    let EntityRequest { caller, store, pinned, mut params, renderer, .. } = request;
    let (fields, include) = selection(kind, &mut params)?;
    let mut filter = Filter { include, ..Filter::default() };
    match kind {
        Kind::User => {
            filter.team = params.take("team")?;
            (filter.is_admin, filter.is_bot) = (params.parsed("isAdmin")?, params.parsed("isBot")?);
        }
        Kind::Team => filter.team = params.take("parentTeam")?,
        Kind::Asset => filter.resource_type = params.take("type")?,
        _ => {}
    }
    let paging = Paging::take(&mut params, json!([kind, filter]))?;
    params.finish()?;
    let (snapshot, pager) = paging.resume(&store, &pinned)?;
    let mut entities = store.entities(&snapshot, kind, &filter)?;
    // Today's rights decide, however old the revision is.
    let rights = caller.rights(&pinned);
    entities.retain(|entity| rights.may_read_in(&entity.node, &snapshot));
    let mut history = History::new(&store, &snapshot);
    pager.try_page(&entities, |entity| renderer.show(entity, &fields, &mut history))
}

pub fn versions(kind: Kind, mut request: EntityRequest) -> ApiResult {
    let limit: usize = request.params.parsed("limit")?.unwrap_or(DEFAULT_LIMIT);
    let after = request.params.take("after")?.map(|version| parse_version(&version)).transpose()?;
    let viewed = finish(&mut request)?;
    let entity = readable(kind, &request, &viewed, Include::All)?;
    let highest = after.map_or(u64::MAX, |after| after.saturating_sub(1));
    let mut history = History::new(&request.store, &viewed);
    let mut found = history.versions(&entity, highest, limit.saturating_add(1))?;
    let has_more = found.len() > limit;
    found.truncate(limit);
    let last = found.last().and_then(|version| version.get("version")).filter(|_| has_more);
    let paging = last.map_or(json!({}), |version| json!({"after": version.to_string()}));
    let versions: Value = found.into_iter().map(|found| Value::from(found).to_string()).collect();
    Ok(Json(json!({"entityType": kind, "versions": versions, "paging": paging})).into_response())
}

pub fn version(kind: Kind, mut request: EntityRequest) -> ApiResult {
    let viewed = finish(&mut request)?;
    let given = request.segments.get("version");
    let wanted = parse_version(&given)?;
    let entity = readable(kind, &request, &viewed, Include::All)?;
    let found = History::new(&request.store, &viewed).versions(&entity, wanted, 1)?.pop();
    let number = |version: &Value| tenths(&version.to_string());
    let found = found.filter(|found| found.get("version").and_then(number) == Some(wanted));
    let label = entity.model.label(&entity.node);
    let missing = || {
        Error::NotFound(NotFoundError::EntityVersion { entity: label, version: given.to_string() })
    };
    Ok(Json(found.ok_or_else(missing)?).into_response())
}

fn selection(kind: Kind, params: &mut Params) -> ApiResult<(Fields, Include)> {
    let fields = Fields::parse(kind, &params.take_all("fields").join(","))?;
    Ok((fields, params.parsed("include")?.unwrap_or_default()))
}

/// Refuses the parameters that are left, and gives the revision to read.
fn finish(request: &mut EntityRequest) -> ApiResult<Arc<Snapshot>> {
    let viewed = request.params.viewed(&request.pinned);
    std::mem::take(&mut request.params).finish().map(|()| viewed)
}

fn readable<'a>(
    kind: Kind,
    request: &EntityRequest,
    viewed: &'a Snapshot,
    include: Include,
) -> Result<Entity<'a>> {
    let entity = request.segments.address(kind).find(viewed, include)?;
    request.caller.rights(&request.pinned).require_read_in(&entity.node, viewed)?;
    Ok(entity)
}

fn parse_version(text: &str) -> ApiResult<u64> {
    tenths(text).ok_or_else(|| ApiError::bad_request(format!("{text:?} is not a version like 1.2")))
}

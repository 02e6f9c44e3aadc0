//! AuthZEN's searches for subjects, resources and actions.

use std::sync::Arc;

use axum::extract::State;
use axum::response::IntoResponse;
use axum::{Extension, Json};
use serde_json::{Value, json};

use super::request::{EvaluationRequest, JsonBody, JsonObject, Member};
use crate::decision::Found;
use crate::error::Result;
use crate::http::Service;
use crate::http::auth::{Caller, GraphReader};
use crate::http::error::{ApiError, ApiResult};
use crate::http::extract::cursor::{Cursor, CursorScope, resume};
use crate::http::extract::revision::Pinned;
use crate::store::Snapshot;

/// What a search looks for.
#[derive(Clone, Copy, serde::Serialize)]
enum SearchKind {
    Subjects,
    Resources,
    Actions,
}

pub async fn subjects(
    GraphReader(caller): GraphReader,
    State(service): State<Service>,
    Extension(snapshot): Pinned,
    JsonBody(body): JsonBody,
) -> ApiResult {
    search(SearchKind::Subjects, caller, body, service, snapshot).await
}

pub async fn resources(
    caller: Caller,
    State(service): State<Service>,
    Extension(snapshot): Pinned,
    JsonBody(body): JsonBody,
) -> ApiResult {
    search(SearchKind::Resources, caller, body, service, snapshot).await
}

pub async fn actions(
    caller: Caller,
    State(service): State<Service>,
    Extension(snapshot): Pinned,
    JsonBody(body): JsonBody,
) -> ApiResult {
    search(SearchKind::Actions, caller, body, service, snapshot).await
}

async fn search(
    kind: SearchKind,
    caller: Caller,
    body: JsonObject,
    service: Service,
    pinned: Arc<Snapshot>,
) -> ApiResult {
    EvaluationRequest::of(&body).check_shapes()?;
    let user = match kind {
        SearchKind::Subjects => None,
        SearchKind::Resources | SearchKind::Actions => {
            EvaluationRequest::of(&body).user()?.map(str::to_owned)
        }
    };
    if let Some(user) = &user {
        caller.rights(&pinned).require_asking_about(user)?;
    }
    let request = ["subject", "action", "resource", "context"].map(|key| body.get(key));
    let scope = CursorScope::of(json!([kind, request]));
    let (cursor, limit) = requested_page(&body, &scope)?;
    resume(cursor, service.store, pinned.clone(), move |snapshot| {
        if let Some(user) = &user {
            caller.rights(&pinned).require_asking_about_in(user, snapshot)?;
        }
        let (entity_type, names) = find(kind, &EvaluationRequest::of(&body), snapshot)?;
        let total = names.len();
        let start = cursor.map_or(0, |cursor| cursor.position.min(total));
        let end = start.saturating_add(limit).min(total);
        let next = Cursor { revision: snapshot.revision(), position: end, limit };
        let next_token = if end < total { next.encode(&scope) } else { String::new() };
        let results = names[start..end].iter().map(|name| match entity_type {
            Some(entity_type) => json!({"type": entity_type, "id": name}),
            None => json!({"name": name}),
        });
        let page = json!({"next_token": next_token, "count": end - start, "total": total});
        Ok(Json(json!({"page": page, "results": results.collect::<Value>()})).into_response())
    })
    .await
}

/// A caller that sets no limit may not know of pages, so it gets everything.
fn requested_page(body: &JsonObject, scope: &CursorScope) -> ApiResult<(Option<Cursor>, usize)> {
    let page = Member::of(body, "page");
    let size = |value: &Value| usize::try_from(value.as_u64()?).ok();
    let limit = page.get("limit")?.optional("a whole number, 0 or more", size)?;
    let token = page.get("token")?.optional("a string", Value::as_str)?;
    let Some(token) = token.filter(|token| !token.is_empty()) else {
        return Ok((None, limit.unwrap_or(usize::MAX)));
    };
    let cursor = Cursor::decode(token, scope)?;
    // A limit of 0 asks for the total. To keep it would give the same empty page for ever.
    if cursor.limit == 0 {
        return Ok((Some(cursor), limit.filter(|limit| *limit > 0).unwrap_or(usize::MAX)));
    }
    if limit.is_some_and(|limit| limit != cursor.limit) {
        let message = format!("page.limit must stay {}, or be left out", cursor.limit);
        return Err(ApiError::bad_request(message));
    }
    Ok((Some(cursor), cursor.limit))
}

/// The type of the results, which actions lack, and all their names.
fn find<'a>(
    kind: SearchKind,
    parts: &EvaluationRequest<'a>,
    snapshot: &'a Snapshot,
) -> Result<(Option<&'a str>, Vec<&'a str>)> {
    let known_operation = || -> Result<_> {
        let operation = parts.operation()?;
        Ok(snapshot.model.operations.find(operation).map(|_| operation))
    };
    let names = |found: Vec<Found<'a>>| found.into_iter().map(Found::name).collect();
    let nothing = Ok((None, Vec::new()));
    match kind {
        SearchKind::Subjects => {
            let (user_type, operation) = (parts.user_type()?, known_operation()?);
            let target = parts.target()?;
            let (Some(_), Some(operation)) = (user_type, operation) else { return nothing };
            Ok((user_type, names(snapshot.who_can(operation, target.as_resource())?)))
        }
        SearchKind::Resources => {
            let (user, operation) = (parts.user()?, known_operation()?);
            let resource_type = parts.resource_type()?;
            let (Some(user), Some(operation)) = (user, operation) else { return nothing };
            Ok((Some(resource_type), names(snapshot.what_can(user, operation, resource_type)?)))
        }
        SearchKind::Actions => {
            let (user, target) = (parts.user()?, parts.target()?);
            let Some(user) = user else { return nothing };
            let all = snapshot.permissions(user, target.as_resource())?.into_iter();
            let allowed = all.filter(|(_, access)| access.is_allowed()).map(|(name, _)| name);
            Ok((None, allowed.collect()))
        }
    }
}

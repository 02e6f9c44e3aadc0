//! AuthZEN's evaluation of one question, and of a batch.

use axum::response::IntoResponse;
use axum::{Extension, Json};
use serde::Serialize;
use serde_json::{Value, json};

use super::request::{EvaluationRequest, JsonBody, JsonObject, Member};
use crate::decision::Access;
use crate::error::{Error, Result};
use crate::http::auth::Caller;
use crate::http::blocking;
use crate::http::error::ApiResult;
use crate::http::extract::revision::Pinned;
use crate::http::observe::decision_log::Recorder;
use crate::limits;
use crate::store::Snapshot;

/// Each `evaluations_semantic`, with the decision that ends a batch.
pub const SEMANTICS: [(&str, Option<bool>); 3] = [
    ("execute_all", None),
    ("deny_on_first_deny", Some(false)),
    ("permit_on_first_permit", Some(true)),
];

#[derive(Serialize)]
struct Decision {
    decision: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    context: Option<Value>,
}

#[derive(Serialize)]
struct Decisions {
    evaluations: Vec<Decision>,
}

pub async fn one(
    caller: Caller,
    Extension(snapshot): Pinned,
    recorder: Recorder,
    JsonBody(body): JsonBody,
) -> ApiResult {
    let decision = if EvaluationRequest::of(&body).wants_explanation()? {
        blocking(move || decide(&EvaluationRequest::of(&body), &snapshot, &caller, &recorder))
            .await?
    } else {
        decide(&EvaluationRequest::of(&body), &snapshot, &caller, &recorder)?
    };
    Ok(Json(decision).into_response())
}

pub async fn many(
    caller: Caller,
    Extension(snapshot): Pinned,
    recorder: Recorder,
    JsonBody(body): JsonBody,
) -> ApiResult {
    blocking(move || -> Result<_> {
        let last = last_decision(&body)?;
        let items = Member::of(&body, "evaluations").optional("an array", Value::as_array)?;
        let Some(items) = items.filter(|items| !items.is_empty()) else {
            return Ok(Json(decide(&EvaluationRequest::of(&body), &snapshot, &caller, &recorder)?)
                .into_response());
        };
        let max = limits::current().batch.0;
        if items.len() > max {
            return Err(Error::invalid(format!(
                "a batch holds at most {max} evaluations (--max-batch)"
            )));
        }
        EvaluationRequest::of(&body).check_shapes()?;
        let mut evaluations = Vec::with_capacity(items.len());
        for item in items {
            let decided = decide_item(item, &body, &snapshot, &caller, &recorder);
            let is_last = Some(decided.decision) == last;
            evaluations.push(decided);
            if is_last {
                break;
            }
        }
        Ok(Json(Decisions { evaluations }).into_response())
    })
    .await
}

fn last_decision(body: &JsonObject) -> Result<Option<bool>> {
    let names = SEMANTICS.map(|(name, _)| name).join(", ");
    let semantic = Member::of(body, "options").get("evaluations_semantic")?;
    let known = |given: &Value| SEMANTICS.into_iter().find(|(name, _)| given == name);
    Ok(semantic.optional(&format!("one of {names}"), known)?.and_then(|(_, last)| last))
}

/// An item that cannot be read, or may not be asked, is refused, and the batch goes on.
fn decide_item(
    item: &Value,
    defaults: &JsonObject,
    snapshot: &Snapshot,
    caller: &Caller,
    recorder: &Recorder,
) -> Decision {
    let item = item.as_object().ok_or_else(|| Error::invalid("an evaluation must be an object"));
    item.and_then(|item| {
        decide(&EvaluationRequest::of_item(item, defaults), snapshot, caller, recorder)
    })
    .unwrap_or_else(|error| {
        let status = if matches!(error, Error::Forbidden(_)) { 403 } else { 400 };
        let context = json!({"error": {"status": status, "message": error.to_string()}});
        Decision { decision: false, context: Some(context) }
    })
}

fn decide(
    parts: &EvaluationRequest,
    snapshot: &Snapshot,
    caller: &Caller,
    recorder: &Recorder,
) -> Result<Decision> {
    let (user, operation, target) = (parts.user()?, parts.operation()?, parts.target()?);
    let explain = parts.wants_explanation()?;
    let record = |access| recorder.record(user, operation, &target, access, snapshot.revision());
    let refused = |reason: &dyn Fn() -> String| {
        record(Access::NotAllow);
        Ok(Decision { decision: false, context: explain.then(|| json!({"reason": reason()})) })
    };
    let Some(user) = user else {
        return refused(&|| "only a subject of type user or identity can be allowed".to_owned());
    };
    caller.rights(snapshot).require_asking_about(user)?;
    let operations = &snapshot.model.operations;
    if operations.find(operation).is_none() {
        return refused(&|| operations.unknown(operation));
    }
    if explain {
        let explanation =
            snapshot.explain_to(caller.rights(snapshot), user, operation, target.as_resource())?;
        record(explanation.access);
        let decision = explanation.access.is_allowed();
        return Ok(Decision { decision, context: Some(json!(explanation)) });
    }
    let access = snapshot.check(user, operation, target.as_resource())?;
    record(access);
    Ok(Decision { decision: access.is_allowed(), context: None })
}

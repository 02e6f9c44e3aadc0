//! `/api/v1/permissions`: checks, who-can, what-can, and every operation on one resource.

use std::borrow::Cow;

use axum::body::Bytes;
use axum::extract::State;
use axum::response::IntoResponse;
use axum::{Extension, Json};
use serde_json::json;

use crate::decision::Attributes;
use crate::error::Error;
use crate::http::auth::{Caller, GraphReader};
use crate::http::error::ApiResult;
use crate::http::extract::body::TextBody;
use crate::http::extract::paging::Paging;
use crate::http::extract::params::Params;
use crate::http::extract::revision::Pinned;
use crate::http::observe::decision_log::Recorder;
use crate::http::{Service, blocking};
use crate::limits;
use crate::store::access::{Answer, FoundJson, Permissions, Question, Target};

pub async fn check(
    caller: Caller,
    Extension(snapshot): Pinned,
    recorder: Recorder,
    params: Params,
    body: TextBody,
) -> ApiResult {
    let viewed = params.viewed(&snapshot);
    params.finish()?;
    let body = checked_json(&body)?;
    if Question::is_batch(&body) {
        return blocking(move || -> ApiResult {
            let questions = Question::batch(&body, limits::current().batch.0)?;
            let answers = Answer::to_each(&questions, &viewed, caller.rights(&snapshot))?;
            for (asked, given) in questions.iter().zip(&answers) {
                recorder.answer(asked, given);
            }
            Ok(Json(answers).into_response())
        })
        .await;
    }
    let question = Question::one(&body)?;
    let is_slow = question.explain;
    let answer = move || -> ApiResult {
        let answer = Answer::to(&question, &viewed, caller.rights(&snapshot))?;
        recorder.answer(&question, &answer);
        Ok(Json(answer).into_response())
    };
    // A plain check takes less time than handing it to another thread would.
    if is_slow { blocking(answer).await } else { answer() }
}

/// The body as UTF-8, once its nesting and keys have passed. It is copied only if it was decoded.
fn checked_json(body: &TextBody) -> ApiResult<Bytes> {
    Ok(match body.decode_json().map_err(Error::from)? {
        Cow::Borrowed(text) => body.bytes.slice_ref(text.as_bytes()),
        Cow::Owned(text) => text.into(),
    })
}

pub async fn who_can(
    _: GraphReader,
    State(service): State<Service>,
    Extension(snapshot): Pinned,
    mut params: Params,
) -> ApiResult {
    let operation = params.required("operation")?;
    let target = take_target(&mut params)?;
    let question = json!(["who-can", operation, target.resource_type, target.name]);
    let paging = Paging::take(&mut params, question)?;
    params.finish()?;
    let page = paging.respond(service.store, snapshot, move |snapshot, pager| {
        Ok(pager.page(&snapshot.who_can(&operation, target.as_resource())?, FoundJson::of))
    });
    page.await
}

pub async fn what_can(
    caller: Caller,
    State(service): State<Service>,
    Extension(snapshot): Pinned,
    mut params: Params,
) -> ApiResult {
    let (user, operation) = (params.required("user")?, params.required("operation")?);
    let viewed = params.viewed(&snapshot);
    caller.rights(&snapshot).require_asking_about_in(&user, &viewed)?;
    let resource_type = params.required("type")?;
    let paging = Paging::take(&mut params, json!(["what-can", user, operation, resource_type]))?;
    params.finish()?;
    let page = paging.respond(service.store, snapshot.clone(), move |then, pager| {
        // A cursor may lead to yet another revision.
        caller.rights(&snapshot).require_asking_about_in(&user, then)?;
        Ok(pager.page(&then.what_can(&user, &operation, &resource_type)?, FoundJson::of))
    });
    page.await
}

pub async fn of_user(caller: Caller, Extension(snapshot): Pinned, mut params: Params) -> ApiResult {
    let user = params.required("user")?;
    let viewed = params.viewed(&snapshot);
    caller.rights(&snapshot).require_asking_about_in(&user, &viewed)?;
    let target = take_target(&mut params)?;
    params.finish()?;
    blocking(move || Permissions::of(&user, &target, &viewed).map(|p| Json(p).into_response()))
        .await
}

fn take_target(params: &mut Params) -> ApiResult<Target> {
    let (resource_type, name) = (params.required("type")?, params.take("name")?);
    Ok(Target { resource_type, name, attributes: Attributes::default() })
}

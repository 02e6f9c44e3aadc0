//! The OpenID AuthZEN Authorization API 1.0.

mod evaluation;
mod request;
mod search;

use axum::Json;
use axum::http::header::CACHE_CONTROL;
use axum::http::{Method, StatusCode, Uri};
use axum::response::IntoResponse;
use serde_json::json;

use crate::http::error::{ApiError, ApiResult};
use crate::http::extract::public_url::BaseUrl;
use crate::http::routing::route::Route;
use crate::http::routing::schema::{
    array, boolean, choice, count, either, example, named, object, string, texts,
};

const EVALUATION: &str = "/access/v1/evaluation";
const EVALUATIONS: &str = "/access/v1/evaluations";
const SEARCH_SUBJECT: &str = "/access/v1/search/subject";
const SEARCH_RESOURCE: &str = "/access/v1/search/resource";
const SEARCH_ACTION: &str = "/access/v1/search/action";
const DISCOVERY: &str = "/.well-known/authzen-configuration";

pub fn routes() -> Vec<Route> {
    let free = || json!({"type": "object"});
    // `optional` is "?" where a request may leave the id out.
    let entity = |kind, id, optional: &str| {
        object([("type", kind), (&format!("id{optional}"), id), ("properties?", free())])
    };
    let subject = |optional| entity(example(string(), "user"), named("UserName"), optional);
    let resource = |optional| entity(named("ResourceType"), string(), optional);
    let action = || object([("name", named("OperationName"))]);
    let context = || ("context?", free());
    let question =
        [("subject", subject("")), ("action", action()), ("resource", resource("")), context()];
    let defaults =
        [("subject?", subject("")), ("action?", action()), ("resource?", resource("")), context()];
    let semantic = choice(evaluation::SEMANTICS.map(|(name, _)| name));
    let batch = [
        ("evaluations?", array(object(defaults.clone()))),
        ("options?", object([("evaluations_semantic?", semantic)])),
    ];
    let decision = || object([("decision", boolean()), context()]);
    let search = |route: Route, parts: Vec<(&str, _)>, result| {
        let request = ("page?", object([("limit?", count()), ("token?", string())]));
        let page = object([("next_token", string()), ("count", count()), ("total", count())]);
        route
            .body(object(parts.into_iter().chain([context(), request])))
            .answers(200, object([("page", page), ("results", array(result))]))
            .fails([410])
    };
    vec![
        Route::new(Method::POST, EVALUATION, evaluation::one, "Evaluate a question")
            .body(object(question))
            .answers(200, decision()),
        Route::new(Method::POST, EVALUATIONS, evaluation::many, "Evaluate a batch")
            .body(object(defaults.into_iter().chain(batch)))
            .answers(200, either([object([("evaluations", array(decision()))]), decision()])),
        search(
            Route::new(Method::POST, SEARCH_SUBJECT, search::subjects, "Search for users"),
            vec![("subject", subject("?")), ("action", action()), ("resource", resource(""))],
            texts(["type", "id"]),
        ),
        search(
            Route::new(Method::POST, SEARCH_RESOURCE, search::resources, "Search for resources"),
            vec![("subject", subject("")), ("action", action()), ("resource", resource("?"))],
            texts(["type", "id"]),
        ),
        search(
            Route::new(Method::POST, SEARCH_ACTION, search::actions, "Search for operations"),
            vec![("subject", subject("")), ("resource", resource(""))],
            texts(["name"]),
        ),
        Route::new(Method::GET, DISCOVERY, discovery, "Discover the endpoints")
            .open()
            .answers(200, texts(["policy_decision_point", "access_evaluation_endpoint"])),
        // The metadata of https://host/prefix is at https://host/.well-known/…/prefix, and OpenAPI
        // has no way to write a parameter of several segments.
        Route::new(Method::GET, &format!("{DISCOVERY}/{{*prefix}}"), discovery, "")
            .open()
            .unlisted(),
    ]
}

async fn discovery(BaseUrl(url): BaseUrl, uri: Uri) -> ApiResult {
    let url = url.ok_or_else(|| {
        ApiError::bad_request("the Host header names no host, and serve has no --public-url")
    })?;
    let prefix = uri.path().strip_prefix(DISCOVERY).unwrap_or_default();
    if !prefix.is_empty() && prefix != url.path() {
        return Ok(StatusCode::NOT_FOUND.into_response());
    }
    let metadata = json!({
        "policy_decision_point": url.to_string(),
        "access_evaluation_endpoint": format!("{url}{EVALUATION}"),
        "access_evaluations_endpoint": format!("{url}{EVALUATIONS}"),
        "search_subject_endpoint": format!("{url}{SEARCH_SUBJECT}"),
        "search_resource_endpoint": format!("{url}{SEARCH_RESOURCE}"),
        "search_action_endpoint": format!("{url}{SEARCH_ACTION}"),
    });
    // The URL may come from this caller's headers, so no cache may hand it to another.
    Ok(([(CACHE_CONTROL, "private")], Json(metadata)).into_response())
}

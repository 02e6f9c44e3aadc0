//! The REST API of roles, policies, users, teams and assets: one set of handlers for all five.

pub mod etag;
mod links;
mod read;
mod request;
mod write;

use axum::http::Method;

use self::request::EntityRequest;
use super::impact::previewable;
use crate::formats::Format;
use crate::http::blocking;
use crate::http::error::ApiResult;
use crate::http::routing::route::Route;
use crate::http::routing::schema::{
    JSON, any, array, boolean, choice, count, entity, entity_input, named, object, string,
};
use crate::model::Kind;

pub fn routes() -> Vec<Route> {
    let mut routes: Vec<Route> = Kind::ENTITIES.into_iter().flat_map(routes_of).collect();
    for (kind, field) in [(Kind::User, "roles"), (Kind::Team, "defaultRoles")] {
        let handler = move |kind, request| write::replace_list(kind, field, request);
        let summary = format!("Replace a {kind}'s {field}");
        let route = route(kind, Method::PUT, &format!("/{{id}}/{field}"), handler, &summary);
        routes.push(change(kind, route.body(object([(field, array(named("ReferenceInput")))]))));
    }
    let bulk = route(Kind::Asset, Method::PUT, "/bulk", write::bulk, "Create or update assets");
    routes.push(bulk.body(array(named("AssetInput"))).answers(200, named("Outcome")).fails([409]));
    let finish =
        |route: Route| if route.method == Method::GET { route } else { previewable(route) };
    routes.into_iter().map(finish).collect()
}

fn routes_of(kind: Kind) -> Vec<Route> {
    let one = kind.with_article();
    let new = |method, path: &str, handler: fn(Kind, EntityRequest) -> ApiResult, summary: &str| {
        route(kind, method, path, handler, &summary.replace("{}", &one))
    };
    let list = new(Method::GET, "", read::list, &format!("List {}", kind.plural()));
    let versions = object([
        ("entityType", string()),
        ("versions", array(string())),
        ("paging", object([("after?", string())])),
    ]);
    let mut routes = vec![
        filters(kind, selection(list)).paged(entity(kind)),
        new(Method::POST, "", write::create, "Create {}")
            .body(entity_input(kind))
            .answers(201, entity(kind))
            .fails([409]),
        change(kind, new(Method::PUT, "", write::upsert, "Create or update {}"))
            .body(entity_input(kind))
            .answers(201, entity(kind)),
        change(kind, new(Method::PUT, "/restore", write::restore, "Restore {}"))
            .body(object([("id", string())])),
        new(Method::GET, "/{id}/versions", read::versions, "List the versions of {}")
            .query("limit?", count(), "The most versions on a page")
            .query("after?", string(), "A page's `paging.after`, for older versions")
            .answers(200, versions)
            .fails([404]),
        new(Method::GET, "/{id}/versions/{version}", read::version, "Get a version of {}")
            .answers(200, entity(kind))
            .fails([404]),
    ];
    let by_name = if kind == Kind::Asset { "/name/{type}/{name}" } else { "/name/{name}" };
    let graphs = Format::ALL.into_iter().filter(|f| *f != Format::Json).map(Format::media_type);
    let operation = object([
        ("op", choice(["add", "remove", "replace", "move", "copy", "test"])),
        ("path", string()),
        ("from?", string()),
        ("value?", any()),
    ]);
    for (path, by) in [("/{id}", "by id"), (by_name, "by name")] {
        routes.extend([
            selection(new(Method::GET, path, read::one, &format!("Get {one} {by}")))
                .query(
                    "format?",
                    choice(Format::ALL.map(|it| it.to_string())),
                    "Overrides `Accept`",
                )
                .parameter("header", "If-None-Match", false, string(), "An `ETag` that is held")
                .answers(200, entity(kind))
                .answers_as(200, graphs.clone(), any())
                .answers_as(304, [], any())
                .fails([404, 406]),
            change(kind, new(Method::PATCH, path, write::patch, &format!("Patch {one} {by}")))
                .body_as(["application/json-patch+json", JSON], array(operation.clone())),
            change(kind, new(Method::DELETE, path, write::delete, &format!("Delete {one} {by}")))
                .query("hardDelete?", boolean(), "Remove it for good")
                .query("recursive?", boolean(), "Delete the teams under a team too"),
        ]);
    }
    routes
}

/// The handlers block, so each runs off the serving threads.
fn route(
    kind: Kind,
    method: Method,
    path: &str,
    handler: impl Fn(Kind, EntityRequest) -> ApiResult + Copy + Send + Sync + 'static,
    summary: &str,
) -> Route {
    let path = format!("/api/v1/{}{path}", kind.plural());
    Route::new(
        method,
        &path,
        move |request: EntityRequest| blocking(move || handler(kind, request)),
        summary,
    )
}

fn selection(route: Route) -> Route {
    route.query("fields?", string(), "More fields to show, with commas between, or `*`").query(
        "include?",
        choice(["non-deleted", "deleted", "all"]),
        "Whether soft-deleted entities count",
    )
}

fn filters(kind: Kind, route: Route) -> Route {
    match kind {
        Kind::User => route
            .query("team?", string(), "Only the members of the team of this name")
            .query("isAdmin?", boolean(), "Only users with this value")
            .query("isBot?", boolean(), "Only users with this value"),
        Kind::Team => route.query("parentTeam?", string(), "Only teams directly under this one"),
        Kind::Asset => route.query("type?", named("ResourceType"), "Only assets of this type"),
        _ => route,
    }
}

/// A write to an entity that exists.
fn change(kind: Kind, route: Route) -> Route {
    route.answers(200, entity(kind)).fails([404, 409])
}

//! The OpenAPI 3.1 document, built from the route table.

mod components;
mod entities;

use axum::http::{Method, StatusCode};

use serde_json::{Value, json};

use super::route::Route;
use super::schema;

/// Describes `table`, whose routes are grouped by tag.
pub fn document(table: Vec<(&'static str, Vec<Route>)>) -> Value {
    let (mut paths, mut tags) = (json!({}), Vec::new());
    for (tag, routes) in table {
        for route in routes.into_iter().filter(|route| route.is_listed) {
            let (path, method) = (route.path.clone(), route.method.as_str().to_ascii_lowercase());
            paths[path][method] = operation(route, tag);
            tags.push(json!({"name": tag}));
        }
    }
    tags.dedup();
    let header = |about, schema| json!({"description": about, "schema": schema});
    json!({
        "openapi": "3.1.0",
        "info": {
            "title": env!("CARGO_PKG_NAME"),
            "version": env!("CARGO_PKG_VERSION"),
            "description": env!("CARGO_PKG_DESCRIPTION"),
        },
        "security": [{"token": []}],
        "tags": tags,
        "paths": paths,
        "components": {
            "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}},
            "headers": {
                "ETag": header("For `If-Match` and `If-None-Match`", schema::string()),
                "Link": header("The entity's other forms, as `rel=\"alternate\"`", schema::string()),
                "Location": header("The URL of what was created", schema::string()),
                "X-Revision": header("The revision that was read or made", schema::count()),
                "X-Warning": header(
                    "What a query names and cannot match, as a list of quoted, percent-encoded strings",
                    schema::string(),
                ),
                "X-Request-ID": header("The request's id in the logs", schema::string()),
            },
            "schemas": components::all(),
        },
    })
}

/// Adds what [`pipeline`](super::pipeline) does around the handler.
fn operation(mut route: Route, tag: &str) -> Value {
    if route.is_pinned {
        let about = "Wait a few seconds, if need be, for this revision";
        route = route.parameter("header", "X-Min-Revision", false, schema::count(), about);
        route = route.fails([400, 503]);
    }
    if route.is_open {
        route.operation["security"] = json!([]);
    } else {
        route = route.fails([401, 403]);
    }
    let Route { method, path, mut operation, .. } = route;
    operation["operationId"] = identifier(method.as_str(), &path).into();
    operation["tags"] = json!([tag]);
    operation["responses"].sort_all_objects();
    let mut parameters = operation["parameters"].as_array().into_iter().flatten();
    let is_conditional = parameters.any(|p| p["name"] == "If-None-Match");
    // Other writes transform what they are sent, so RFC 9110 forbids a validator in the response.
    let returns_entity = tag == "Entities" && !path.ends_with("/bulk");
    let has_etag = is_conditional && (method == Method::GET || returns_entity);
    let is_entity_read = tag == "Entities" && method == Method::GET;
    for (status, response) in operation["responses"].as_object_mut().into_iter().flatten() {
        let reason = status.parse().ok().and_then(|status: StatusCode| status.canonical_reason());
        response["description"] = reason.unwrap_or(status).into();
        let own: &[&str] = match status.as_str() {
            "201" if has_etag => &["Location", "ETag"],
            "201" => &["Location"],
            "200" | "304" if has_etag && is_entity_read => &["ETag", "Link"],
            "200" | "304" if has_etag => &["ETag"],
            "200" if path == "/sparql" => &["X-Warning"],
            _ => &[],
        };
        for name in own.iter().chain(&["X-Revision", "X-Request-ID"]) {
            response["headers"][name] = json!({"$ref": format!("#/components/headers/{name}")});
        }
    }
    operation
}

/// `get_roles_by_id` for `GET /api/v1/roles/{id}`.
fn identifier(method: &str, path: &str) -> String {
    let text = format!("{method} {}", path.trim_start_matches("/api/v1").replace('{', "by "));
    let words = text.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
    words.collect::<Vec<_>>().join("_").to_ascii_lowercase()
}

//! The route table. The router and the OpenAPI document are both built from it.

use std::sync::LazyLock;

use axum::Json;
use axum::extract::State;
use axum::http::Method;
use axum::response::IntoResponse;
use serde::Serialize;
use serde_json::{Value, json};

use super::openapi;
use super::route::Route;
use super::schema::{
    any, array, boolean, choice, count, either, example, named, object, page, string,
};
use crate::formats::Format;
use crate::formats::mappings::MAPPINGS;
use crate::formats::write::DATASET_FORMATS;
use crate::http::Service;
use crate::http::api::impact::previewable;
use crate::http::api::{authzen, compaction, open, permissions, queries, sparql, transfer, void};
use crate::http::extract::negotiate::RESULT_FORMATS;
use crate::http::observe::metrics;
use crate::limits;
use crate::model::Kind;
use crate::sparql::{BUNDLED, Header};

/// Every API route, grouped by its OpenAPI tag.
pub fn all() -> Vec<(&'static str, Vec<Route>)> {
    vec![
        ("Permissions", permission_routes().into_iter().map(Route::dated).collect()),
        ("AuthZEN", authzen::routes()),
        ("Entities", crate::http::api::entities::routes().into_iter().map(dated_if_read).collect()),
        ("SPARQL", sparql_routes()),
        ("Import and export", transfer_routes()),
        ("Graphs", crate::http::api::graphs::routes()),
        ("Sources", crate::http::api::sources::routes()),
        ("Reasoning", crate::http::api::reasoning::routes()),
        ("Impact", crate::http::api::impact::routes()),
        ("Lint", crate::http::api::lint::routes()),
        ("Shapes", crate::http::api::validate::routes()),
        ("Guardrails", crate::http::api::guardrails::routes()),
        ("History", crate::http::api::history::routes()),
        ("Vocabulary", vocabulary_routes()),
        ("Service", service_routes()),
    ]
}

fn dated_if_read(route: Route) -> Route {
    if route.method == Method::GET { route.dated() } else { route }
}

fn permission_routes() -> Vec<Route> {
    let get = Method::GET;
    let path = |rest| format!("/api/v1/permissions{rest}");
    let user = |route: Route| {
        route.query("user", named("UserName"), "A name, email, id, external id or IRI")
    };
    let operation =
        |route: Route| route.query("operation", named("OperationName"), "Built in or declared");
    let of_type = |route: Route| route.query("type", named("ResourceType"), "The resource's type");
    let resource = |route| of_type(route).query("name?", string(), "The resource's name");
    let batch =
        json!({"type": "array", "items": named("Question"), "maxItems": limits::current().batch.0});
    let who = Route::new(get.clone(), &path("/who-can"), permissions::who_can, "List who may");
    let what = Route::new(get.clone(), &path("/what-can"), permissions::what_can, "List on what");
    let every = Route::new(get, &path(""), permissions::of_user, "Check every operation");
    vec![
        Route::new(
            Method::POST,
            &path("/check"),
            permissions::check,
            "Check a question or a batch",
        )
        .body(either([named("Question"), batch]))
        .answers(200, either([named("Answer"), array(named("Answer"))])),
        resource(operation(who)).paged(named("Listed")),
        of_type(operation(user(what))).paged(named("Listed")),
        resource(user(every)).answers(200, named("Permissions")),
    ]
}

fn sparql_routes() -> Vec<Route> {
    let query = || example(string(), "SELECT ?name { ?role om:roleName ?name }");
    let update = || example(string(), "INSERT DATA { <urn:example:a> rdfs:label \"A\" }");
    let graphs = |route: Route, names: &[&str]| {
        let about = "Graphs to read, in place of those that the text names";
        names.iter().fold(route, |route, name| route.query(name, array(string()), about))
    };
    let read = ["default-graph-uri?", "named-graph-uri?"];
    let results = |route: Route| {
        let media_types = RESULT_FORMATS.map(|(media_type, _)| media_type);
        let about = "Run the query, and answer with its plan as JSON: see the QueryPlan schema";
        let route = graph(route).query("explain?", boolean(), about);
        route.answers_as(200, media_types, any()).fails([422]).dated()
    };
    let get = Route::new(Method::GET, "/sparql", sparql::get, "Run a query").query(
        "query?",
        query(),
        "With no parameter, the answer is the service description",
    );
    let post = Route::new(Method::POST, "/sparql", sparql::post, "Run a query or an update")
        .body_as(
            [sparql::FORM],
            either([object([("query", query())]), object([("update", update())])]),
        )
        .body_as([sparql::QUERY], query())
        .body_as([sparql::UPDATE], update())
        .fails([409, 415]);
    let names = choice(BUNDLED.iter().map(|query| query.name));
    let mut run =
        Route::new(Method::GET, "/api/v1/queries/{name}", queries::run, "Run a bundled query")
            .segment("name", names, "The query")
            .fails([404]);
    for parameter in BUNDLED.iter().flat_map(|query| Header::of(query.text).parameters) {
        run = run.parameter("query", parameter.name, false, string(), "For queries that take it");
    }
    vec![
        results(graphs(get, &read)),
        previewable(results(graphs(
            graphs(post, &read),
            &["using-graph-uri?", "using-named-graph-uri?"],
        ))),
        Route::new(Method::GET, "/api/v1/queries", queries::list, "List the bundled queries")
            .answers(200, page(named("BundledQuery"))),
        results(run),
    ]
}

fn transfer_routes() -> Vec<Route> {
    let kinds = Kind::ALL.into_iter().filter(|kind| *kind != Kind::Rule).map(Kind::singular);
    let (json, text) = (
        [Format::JsonLd, Format::Json],
        [
            Format::Turtle,
            Format::TriG,
            Format::NTriples,
            Format::NQuads,
            Format::RdfXml,
            Format::Csv,
        ],
    );
    let import = Route::new(Method::POST, "/api/v1/import", transfer::import, "Import a document")
        .body_limit(limits::current().import_bytes, "--max-import")
        .query(
            "format?",
            choice(Format::READABLE.map(|it| it.to_string())),
            "Overrides what the content and `Content-Type` suggest",
        )
        .query("kind?", choice(kinds), "What plain JSON or CSV lists, if it does not say")
        .query("encoding?", example(string(), "utf-8"), "Overrides the `charset` of `Content-Type`")
        .query("base?", string(), "The IRI against which relative IRIs are resolved")
        .query("mergeGraphs?", boolean(), "Read every graph of the document as data")
        .query("columns?", boolean(), "Also store each tagged column of a table as an asset")
        .query("graph?", string(), "Read the triples into the named graph with this IRI")
        .query("source?", string(), "Make this source state exactly this document")
        .query("replace?", boolean(), "Remove what the document lacks, unless a source states it")
        .body_as(text.map(Format::media_type), string())
        .body_as(json.map(Format::media_type), json!({"type": ["object", "array"]}))
        .answers(200, named("Outcome"))
        .fails([409]);
    let void = Route::new(Method::GET, void::PATH, void::describe, "Get the VoID description");
    vec![
        previewable(import),
        conditional(export_route()),
        scoped(compaction::route()),
        conditional(graph(void)),
    ]
}

fn export_route() -> Route {
    let formats = Format::ALL.into_iter().chain(DATASET_FORMATS).map(|format| format.to_string());
    let route = Route::new(Method::GET, "/api/v1/export", transfer::export, "Export the data")
        .query("format?", choice(formats), "Overrides `Accept`. TriG and N-Quads hold the dataset")
        .query("canonical?", boolean(), "N-Triples or N-Quads in the canonical form of RDFC-1.0");
    graph(scoped(route)).answers_as(200, DATASET_FORMATS.map(Format::media_type), any()).dated()
}

/// Takes the parameters that say what an export holds.
fn scoped(route: Route) -> Route {
    let mut route = route
        .query("dataset?", boolean(), "The named graphs and what each source states too")
        .query("inferred?", boolean(), "The entailed and computed triples too")
        .query("graph?", string(), "The IRI of a graph to export in place of the data");
    for kind in transfer::EXPORTED_KINDS {
        let about = format!("Only the {kind} of this name, id or IRI, with all that it reaches");
        route = route.query(&format!("{kind}?"), string(), &about);
    }
    route
}

/// Answers with an `ETag`, and with 304 to a client that holds it.
pub fn conditional(route: Route) -> Route {
    let about = "An `ETag` that is held";
    route.parameter("header", "If-None-Match", false, string(), about).answers_as(304, [], any())
}

fn vocabulary_routes() -> Vec<Route> {
    vec![
        graph(Route::new(Method::GET, "/ontology", open::ontology, "Get the OWL ontology").open()),
        Route::new(Method::GET, "/mappings", open::mappings, "List the bundled mappings")
            .open()
            .answers(200, page(object([("name", string()), ("summary", string())]))),
        graph(Route::new(Method::GET, "/mappings/{name}", open::mapping, "Get a mapping").open())
            .segment("name", choice(MAPPINGS.iter().map(|mapping| mapping.name)), "The mapping")
            .fails([404]),
        graph(Route::new(Method::GET, "/shapes", open::shapes, "Get the SHACL shapes").open()),
        Route::new(Method::GET, "/context/role.jsonld", open::context, "Get the JSON-LD context")
            .open()
            .answers_as(200, [Format::JsonLd.media_type()], object([("@context", any())])),
    ]
}

fn service_routes() -> Vec<Route> {
    let status = || ("status", choice(["ok"]));
    vec![
        Route::new(Method::GET, "/openapi.json", openapi_document, "Get this document")
            .open()
            .unpinned()
            .answers(200, object([("openapi", string())])),
        Route::new(Method::GET, "/metrics", metrics::serve, "Get the Prometheus metrics")
            .answers_as(200, ["text/plain"], string()),
        Route::new(Method::GET, "/healthz", open::alive, "See that the process runs")
            .open()
            .unpinned()
            .answers(200, object([status()])),
        Route::new(Method::GET, "/readyz", open::ready, "See that the store can be read")
            .open()
            .answers(200, object([status(), ("revision", count())])),
    ]
}

async fn openapi_document(State(service): State<Service>) -> impl IntoResponse {
    #[derive(Serialize)]
    struct WithServers {
        #[serde(flatten)]
        document: &'static Value,
        servers: Value,
    }
    static DOCUMENT: LazyLock<Value> = LazyLock::new(|| openapi::document(all()));
    let url = service.public_url.as_ref().map_or_else(|| "/".to_owned(), ToString::to_string);
    Json(WithServers { document: &DOCUMENT, servers: json!([{"url": url}]) })
}

/// Answers with a graph, in the format that `Accept` asks for.
pub fn graph(route: Route) -> Route {
    let types =
        Format::ALL.map(Format::media_type).into_iter().chain(["application/xml", "text/xml"]);
    route.answers_as(200, types, any()).fails([406])
}

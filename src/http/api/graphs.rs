//! `/graphs`: the SPARQL 1.1 Graph Store HTTP Protocol.

use std::convert::Infallible;

use axum::Extension;
use axum::body::Bytes;
use axum::extract::State;
use axum::http::header::{CONTENT_TYPE, ETAG, LOCATION, VARY};
use axum::http::{HeaderMap, HeaderValue, Method, StatusCode, Uri};
use axum::response::IntoResponse;
use oxigraph::model::NamedNode;
use serde_json::json;
use uuid::Uuid;

use super::graph_etag::{PreconditionTarget, digest_graph, format_etag};
use super::impact::{WriteParams, previewable};
use crate::formats::{Document, Format};
use crate::http::auth::{Administrator, GraphReader};
use crate::http::error::{ApiError, ApiResult};
use crate::http::extract::body::{check_content_encoding, unpacked};
use crate::http::extract::negotiate::{Accept, body_type};
use crate::http::extract::params::Params;
use crate::http::extract::precondition::matches_if_none_match;
use crate::http::extract::public_url::{BaseUrl, PublicUrl};
use crate::http::extract::revision::Pinned;
use crate::http::routing::route::Route;
use crate::http::routing::routes::{conditional, graph};
use crate::http::routing::schema::{choice, example, named, string};
use crate::http::{Service, blocking};
use crate::limits;
use crate::model::{GraphKind, Kind};
use crate::rdf::{Node, vocab};
use crate::sparql::{Target, find_graph};
use crate::store::{ImportOptions, Precondition};

const PATH: &str = "/graphs";
const MULTIPART: &str = "multipart/form-data";
const TEXT_FORMATS: [Format; 4] = [Format::Turtle, Format::NTriples, Format::RdfXml, Format::Csv];
const JSON_FORMATS: [Format; 2] = [Format::JsonLd, Format::Json];

pub fn routes() -> Vec<Route> {
    // OpenAPI cannot describe a parameter that spans several segments of a path.
    let direct = routes_at("/graphs/{*path}").map(Route::unlisted);
    routes_at(PATH).into_iter().chain(direct).collect()
}

fn routes_at(path: &str) -> [Route; 4] {
    let with_body = |route: Route| {
        let kinds = Kind::ALL.into_iter().filter(|kind| *kind != Kind::Rule).map(Kind::singular);
        let route = route
            .body_limit(limits::current().import_bytes, "--max-import")
            .query("kind?", choice(kinds), "What plain JSON or CSV lists, if it does not say")
            .query(
                "encoding?",
                example(string(), "utf-8"),
                "Overrides the `charset` of `Content-Type`",
            )
            .query("base?", string(), "The IRI against which relative IRIs are resolved")
            .body_as(TEXT_FORMATS.map(Format::media_type), string())
            .body_as(JSON_FORMATS.map(Format::media_type), json!({"type": ["object", "array"]}))
            .answers(200, named("Outcome"))
            .answers(201, named("Outcome"));
        previewable(route.fails([409, 415]))
    };
    let delete = Route::new(Method::DELETE, path, delete, "Delete a graph, or drop a source");
    [
        conditional(graph(Route::new(Method::GET, path, get, "Get a graph")))
            .parameter("header", "If-Match", false, string(), "An `ETag` that the graph must have")
            .fails([412])
            .dated(),
        with_body(Route::new(Method::PUT, path, write, "Replace a graph, or sync a source")),
        with_body(Route::new(Method::POST, path, write, "Add to a graph, or make a new one")),
        previewable(delete.answers(200, named("Outcome")).fails([404, 409])),
    ]
    .map(|route| {
        route.query("graph?", example(string(), "urn:example:notes"), "The graph's IRI").query(
            "default?",
            choice([""]),
            "In place of `graph`: the data",
        )
    })
}

async fn get(
    _: GraphReader,
    Extension(snapshot): Pinned,
    accept: Accept,
    BaseUrl(url): BaseUrl,
    uri: Uri,
    headers: HeaderMap,
    mut params: Params,
) -> ApiResult {
    let snapshot = params.viewed(&snapshot);
    let name = requested_graph(&uri, url.as_ref(), &mut params)?.ok_or_else(no_graph_named)?;
    // On a read, `If-None-Match` gives 304 instead of 412.
    let if_match = Precondition { if_none_match: Vec::new(), ..params.precondition.clone() };
    params.finish()?;
    blocking(move || {
        let graph = find_graph(&snapshot, &name).ok_or_else(|| not_found(&name))?;
        let state = digest_graph(&name, graph);
        let etag = format_etag(&state, accept.with_profile(accept.graph_format()?.0));
        if_match.check_states(&format!("the graph {name}"), &[state])?;
        let response = if matches_if_none_match(&headers, &etag) {
            (StatusCode::NOT_MODIFIED, [(VARY, "Accept")]).into_response()
        } else {
            accept.graph(graph)?
        };
        ApiResult::Ok(([(ETAG, etag)], response).into_response())
    })
    .await
}

/// `PUT` replaces a graph's triples, and `POST` adds to them.
#[expect(clippy::too_many_arguments, reason = "each is an extractor")]
async fn write(
    Administrator(caller): Administrator,
    State(Service { store, .. }): State<Service>,
    Extension(snapshot): Pinned,
    BaseUrl(url): BaseUrl,
    (method, uri): (Method, Uri),
    headers: HeaderMap,
    mut params: Params,
    body: Bytes,
) -> ApiResult {
    let replaces = method == Method::PUT;
    let (name, location) = match requested_graph(&uri, url.as_ref(), &mut params)? {
        Some(name) => (name, None),
        None if replaces => return Err(no_graph_named()),
        None => {
            let iri = own_url(url.as_ref(), &format!("{PATH}/{}", Uuid::new_v4()))?;
            (graph_name(&iri)?, HeaderValue::try_from(iri).ok())
        }
    };
    let (kind, mut base) = (params.parsed::<Kind>("kind")?, params.take("base")?);
    let encoding = params.take("encoding")?;
    let write_params = WriteParams::take(&mut params, caller.rights(&snapshot))?
        .with_target(PreconditionTarget::Graph(name.clone()));
    params.finish()?;
    let mut options = write_params.import_options(caller);
    let mut own_graph = None;
    match GraphKind::of(&name) {
        GraphKind::Source(source) if replaces => options.source = Some(source.to_owned()),
        _ => {
            options.replace = replaces;
            if let Target::Own(name) = Target::of(Some(&name))? {
                base.get_or_insert_with(|| name.value().to_owned());
                own_graph = Some(name);
            }
        }
    }
    let prepare = |mut document: Document| {
        if let Some(kind) = kind {
            document = document.with_kind(kind);
        }
        if let Some(label) = &encoding {
            document = document.with_encoding(label);
        }
        if let Some(base) = &base {
            document = document.with_base(base);
        }
        if let Some(name) = &own_graph {
            document = document.with_graph(name.value());
        }
        document
    };
    let documents: Vec<_> = read_body(&headers, body).await?.into_iter().map(prepare).collect();
    let is_new = find_graph(&snapshot, &name).is_none();
    blocking(move || {
        let outcome = match &own_graph {
            Some(name) => {
                let verb = if replaces { "replace" } else { "add to" };
                store.import_as(&documents, &options, &format!("{verb} graph {name}"))?
            }
            None => store.import(&documents, &options)?,
        };
        let mut response = write_params.answer(&outcome)?;
        if is_new && outcome.committed {
            *response.status_mut() = StatusCode::CREATED;
            response.headers_mut().extend(location.map(|it| (LOCATION, it)));
        }
        ApiResult::Ok(response)
    })
    .await
}

async fn delete(
    Administrator(caller): Administrator,
    State(Service { store, .. }): State<Service>,
    Extension(snapshot): Pinned,
    BaseUrl(url): BaseUrl,
    uri: Uri,
    mut params: Params,
) -> ApiResult {
    let name = requested_graph(&uri, url.as_ref(), &mut params)?.ok_or_else(no_graph_named)?;
    let write_params = WriteParams::take(&mut params, caller.rights(&snapshot))?
        .with_target(PreconditionTarget::Graph(name.clone()));
    params.finish()?;
    let options = write_params.import_options(caller);
    blocking(move || {
        let existing = find_graph(&snapshot, &name).ok_or_else(|| not_found(&name));
        let outcome = if let GraphKind::Source(source) = GraphKind::of(&name) {
            existing?;
            store.drop_source(source, &options)?
        } else if let Target::Own(_) = Target::of(Some(&name))? {
            existing?;
            let empty = Document::new("", "").with_format(Format::Turtle).with_graph(name.value());
            let options = ImportOptions { replace: true, ..options };
            store.import_as(&[empty], &options, &format!("delete graph {name}"))?
        } else {
            let options = ImportOptions { replace: true, force: true, ..options };
            store.import_as(&[], &options, "delete the default graph")?
        };
        write_params.answer(&outcome)
    })
    .await
}

/// The graph that a parameter names, or the one whose IRI is the request's own URL.
fn requested_graph(
    uri: &Uri,
    url: Option<&PublicUrl>,
    params: &mut Params,
) -> ApiResult<Option<Node>> {
    let iri = match (params.take("graph")?, params.take("default")?.as_deref(), uri.path()) {
        (None, None, PATH) => return Ok(None),
        (Some(iri), None, PATH) => iri,
        (None, Some(""), PATH) => vocab::DATA_GRAPH.to_owned(),
        (None, Some(_), PATH) => {
            return Err(ApiError::bad_request("the parameter \"default\" takes no value"));
        }
        (None, None, path) => own_url(url, path)?,
        _ => {
            return Err(ApiError::bad_request(
                "name the graph in one way only: by graph=IRI, by default, or by the path",
            ));
        }
    };
    graph_name(&iri).map(Some)
}

fn own_url(url: Option<&PublicUrl>, path: &str) -> ApiResult<String> {
    url.map(|url| format!("{url}{path}")).ok_or_else(|| {
        ApiError::bad_request("the request has no valid Host header: name the graph by graph=IRI")
    })
}

fn graph_name(iri: &str) -> ApiResult<Node> {
    NamedNode::new(iri).map(Node::new).map_err(|cause| {
        ApiError::bad_request(format!("a graph's name is an absolute IRI, not {iri:?}: {cause}"))
    })
}

fn no_graph_named() -> ApiError {
    ApiError::bad_request("name a graph with ?graph=IRI, or the data with ?default")
}

fn not_found(name: &Node) -> ApiError {
    ApiError::new(StatusCode::NOT_FOUND, format!("there is no graph {name}"))
}

/// The body as one document, or one for each part of a form.
async fn read_body(headers: &HeaderMap, body: Bytes) -> ApiResult<Vec<Document>> {
    check_content_encoding(headers)?;
    let body = unpacked(body, limits::current().import_bytes, "--max-import").await?;
    if body_type(headers) != MULTIPART {
        return Ok(vec![document("request body", headers, body)?]);
    }
    let unreadable = |cause| ApiError::bad_request(format!("the form cannot be read: {cause}"));
    let boundary = multer::parse_boundary(content_type(headers)).map_err(unreadable)?;
    let mut form = multer::Multipart::new(tokio_stream::once(Ok::<_, Infallible>(body)), boundary);
    let mut documents = Vec::new();
    while let Some(part) = form.next_field().await.map_err(unreadable)? {
        let number = documents.len() + 1;
        let name = part.file_name().map_or_else(|| format!("part {number}"), str::to_owned);
        let headers = part.headers().clone();
        documents.push(document(&name, &headers, part.bytes().await.map_err(unreadable)?)?);
    }
    if documents.is_empty() {
        return Err(ApiError::bad_request("the form has no part"));
    }
    Ok(documents)
}

fn document(name: &str, headers: &HeaderMap, content: Bytes) -> ApiResult<Document> {
    let formats = [&TEXT_FORMATS[..], &JSON_FORMATS].concat();
    let media_type = body_type(headers);
    let is_untyped = matches!(media_type.as_str(), "" | "text/plain" | "application/octet-stream");
    if !is_untyped && !Format::from_media_type(&media_type).is_some_and(|it| formats.contains(&it))
    {
        let known: Vec<_> = formats.into_iter().map(Format::media_type).collect();
        let message =
            format!("{name}: a graph is sent as {}, not as {media_type:?}", known.join(", "));
        return Err(ApiError::new(StatusCode::UNSUPPORTED_MEDIA_TYPE, message));
    }
    Ok(Document::new(name, Vec::from(content)).with_media_type(content_type(headers)))
}

fn content_type(headers: &HeaderMap) -> &str {
    headers.get(CONTENT_TYPE).and_then(|value| value.to_str().ok()).unwrap_or_default()
}

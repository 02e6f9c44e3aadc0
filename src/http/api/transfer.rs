//! `/api/v1/import` and `/api/v1/export`.

use axum::Extension;
use axum::body::Bytes;
use axum::extract::State;
use axum::http::HeaderMap;
use axum::http::header::CONTENT_TYPE;

use super::graph_etag::PreconditionTarget;
use super::impact::WriteParams;
use crate::formats::{Document, Format};
use crate::http::auth::{Administrator, GraphReader};
use crate::http::error::{ApiError, ApiResult};
use crate::http::extract::body::{check_content_encoding, unpacked};
use crate::http::extract::download::Download;
use crate::http::extract::negotiate::Accept;
use crate::http::extract::params::Params;
use crate::http::extract::revision::Pinned;
use crate::http::{Service, blocking};
use crate::limits;
use crate::model::{Kind, LOCAL, source_graph};
use crate::rdf::Node;
use crate::store::{ExportOptions, ExportScope, ImportOptions};

pub async fn import(
    Administrator(caller): Administrator,
    State(service): State<Service>,
    Extension(snapshot): Pinned,
    headers: HeaderMap,
    mut params: Params,
    body: Bytes,
) -> ApiResult {
    check_content_encoding(&headers)?;
    let body = unpacked(body, limits::current().import_bytes, "--max-import").await?;
    let mut document = Document::new("request body", Vec::from(body));
    if let Some(media_type) = headers.get(CONTENT_TYPE).and_then(|value| value.to_str().ok()) {
        document = document.with_media_type(media_type);
    }
    if let Some(format) = params.parsed("format")? {
        document = document.with_format(format);
    }
    if let Some(kind) = params.parsed("kind")? {
        document = document.with_kind(kind);
    }
    if let Some(label) = params.take("encoding")? {
        document = document.with_encoding(label);
    }
    if let Some(base) = params.take("base")? {
        document = document.with_base(base);
    }
    if params.flag("mergeGraphs")? {
        document = document.with_merged_graphs();
    }
    let (graph, source) = (params.take("graph")?, params.take("source")?);
    if let Some(graph) = &graph {
        document = document.with_graph(graph);
    }
    let target = match (source.as_deref().filter(|source| *source != LOCAL), graph) {
        (Some(source), _) => PreconditionTarget::Graph(source_graph(source)),
        (None, Some(graph)) => PreconditionTarget::Graph(Node::iri(graph)),
        (None, None) if source.is_some() => PreconditionTarget::Graph(source_graph(LOCAL)),
        (None, None) => PreconditionTarget::Data,
    };
    let write_params =
        WriteParams::take(&mut params, caller.rights(&snapshot))?.with_target(target);
    let options = ImportOptions {
        replace: params.flag("replace")?,
        source,
        columns: params.flag("columns")?,
        ..write_params.import_options(caller)
    };
    params.finish()?;
    blocking(move || write_params.answer(&service.store.import(&[document], &options)?)).await
}

/// The kinds that an export can start from. Each has a parameter of its name.
pub const EXPORTED_KINDS: [Kind; 4] = [Kind::Role, Kind::Policy, Kind::Team, Kind::User];

pub async fn export(
    _: GraphReader,
    Extension(snapshot): Pinned,
    accept: Accept,
    download: Download,
    mut params: Params,
) -> ApiResult {
    let snapshot = params.viewed(&snapshot);
    let named: Option<Format> = params.parsed("format")?;
    let options = export_options(&mut params)?;
    params.finish()?;
    let (media_type, format) = match named {
        Some(format) => (format.media_type(), format),
        None => accept.export_format(&options)?,
    };
    blocking(move || {
        let mut body = Vec::new();
        match accept.profile(media_type) {
            profile if profile.is_ordinary() => {
                snapshot.export_with(format, &options, &mut body)?
            }
            profile => profile.write(&snapshot.selected(&options, format)?, &mut body)?,
        }
        download.respond(accept.with_profile(media_type), body)
    })
    .await
}

pub fn export_options(params: &mut Params) -> ApiResult<ExportOptions> {
    let mut scopes = Vec::new();
    scopes.extend(params.flag("dataset")?.then_some(ExportScope::Dataset));
    scopes.extend(params.take("graph")?.map(ExportScope::Graph));
    for kind in EXPORTED_KINDS {
        scopes.extend(params.take(kind.singular())?.map(|name| ExportScope::Entity(kind, name)));
    }
    if scopes.len() > 1 {
        return Err(ApiError::bad_request(
            "give only one of the parameters dataset, graph, role, policy, team and user",
        ));
    }
    let scope = scopes.pop().unwrap_or_default();
    Ok(ExportOptions {
        scope,
        canonical: params.flag("canonical")?,
        inferred: params.flag("inferred")?,
    })
}

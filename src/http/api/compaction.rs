//! `POST /api/v1/export`: the data as JSON-LD, compacted with the context in the body.

use std::io::Write;
use std::sync::Arc;

use axum::Extension;
use axum::http::Method;
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::sparql_runner;
use super::transfer::export_options;
use crate::error::{Error, Result, TaskKind};
use crate::formats::Format;
use crate::formats::write::profile::UserContext;
use crate::http::auth::GraphReader;
use crate::http::blocking;
use crate::http::error::{ApiError, ApiResult};
use crate::http::extract::body::TextBody;
use crate::http::extract::download::Download;
use crate::http::extract::negotiate::Accept;
use crate::http::extract::params::Params;
use crate::http::extract::revision::Pinned;
use crate::http::routing::route::Route;
use crate::http::routing::schema::{JSON, choice, example};
use crate::model::Kind;
use crate::sparql::{self, Budget, Job};
use crate::store::{ExportOptions, ExportScope, Snapshot};
use crate::util::cancellation::Cancellation;

pub fn route() -> Route {
    let types = [Format::JsonLd.media_type(), JSON];
    let context = json!({"@context": {"@vocab": "https://open-metadata.org/schema/"}});
    Route::new(Method::POST, "/api/v1/export", export, "Export JSON-LD in your own context")
        .query("format?", choice(["jsonld"]), "Overrides `Accept`")
        .body_as(types, example(json!({"type": ["object", "array"]}), context))
        .answers_as(200, types, json!({"type": "object"}))
        .fails([406, 415, 422])
        .dated()
}

async fn export(
    _: GraphReader,
    Extension(snapshot): Pinned,
    accept: Accept,
    download: Download,
    mut params: Params,
    TextBody { bytes, charset }: TextBody,
) -> ApiResult {
    let snapshot = params.viewed(&snapshot);
    let named: Option<Format> = params.parsed("format")?;
    let options = export_options(&mut params)?;
    params.finish()?;
    options.check(Format::JsonLd)?;
    let media_type = match named {
        None => accept.json_ld_type()?,
        Some(Format::JsonLd) => Format::JsonLd.media_type(),
        Some(other) => {
            return Err(ApiError::bad_request(format!("a context is for jsonld, not {other}")));
        }
    };
    let profile = accept.profile(media_type).with_context()?;
    let media_type = if media_type == JSON { JSON } else { profile.media_type() };
    let context =
        blocking(move || UserContext::parse("request body", &bytes, charset.as_deref())).await?;
    let job = CompactionJob { context, scope: options.scope, inferred: options.inferred };
    let body = sparql_runner::with_worker(move |cancellation| job.output(&snapshot, cancellation));
    let body = body.await?;
    blocking(move || download.respond(media_type, body)).await
}

/// Compaction in a worker, which limits the time, memory and stack that a context can take.
#[derive(Serialize, Deserialize)]
pub struct CompactionJob {
    pub context: UserContext,
    #[serde(with = "SentScope")]
    pub scope: ExportScope,
    pub inferred: bool,
}

/// Keeps the worker's encoding out of the public type.
#[derive(Serialize, Deserialize)]
#[serde(remote = "ExportScope")]
enum SentScope {
    ByFormat,
    Dataset,
    Graph(String),
    Entity(#[serde(with = "SentKind")] Kind, String),
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "Kind")]
enum SentKind {
    Role,
    Policy,
    User,
    Team,
    Asset,
    Operation,
    Rule,
}

impl CompactionJob {
    /// Blocks until the whole document is here.
    pub fn output(&self, snapshot: &Arc<Snapshot>, cancellation: &Cancellation) -> Result<Vec<u8>> {
        match sparql::run(snapshot, self, cancellation) {
            Ok(((), document)) => Ok(document),
            Err(Error::Stopped(error)) => Err(error.with_task(TaskKind::JsonLdCompaction).into()),
            Err(error) => Err(error),
        }
    }
}

impl Job for CompactionJob {
    type Head = ();

    fn run(&self, snapshot: &Snapshot, _: &Budget, out: &mut dyn Write) -> Result<()> {
        let options =
            ExportOptions { scope: self.scope.clone(), inferred: self.inferred, canonical: false };
        self.context.compact(&snapshot.selected(&options, Format::JsonLd)?, out)
    }
}

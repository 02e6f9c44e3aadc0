//! Runs SPARQL in the server or in a worker, which is cancelled if the client disconnects.

use std::io::{self, Write};
use std::sync::{Arc, LazyLock};
use std::time::Duration;

use axum::http::StatusCode;
use axum::http::header::RETRY_AFTER;
use axum::response::{IntoResponse, Response};
use serde::{Deserialize, Serialize};
use tokio::sync::{Semaphore, SemaphorePermit};

use super::impact::WriteParams;
use super::warning_header;
use super::warning_header::WARNING;
use crate::error::Result;
use crate::http::blocking;
use crate::http::error::{ApiError, ApiResult};
use crate::http::extract::negotiate::{Accept, negotiated};
use crate::sparql::{Budget, Job, Query, QueryResult, Update};
use crate::store::{Snapshot, Store, WriteOptions};
use crate::util::cancellation::Cancellation;
use crate::{limits, sparql};

/// How long a request waits for a worker before it is refused.
const WORKER_TIMEOUT: Duration = Duration::from_millis(1500);

/// Runs a query and writes its answer as the caller accepts.
pub async fn answer(snapshot: Arc<Snapshot>, query: Query, accept: Accept) -> ApiResult {
    let job = Arc::new(QueryJob { query, accept });
    let Some(((kind, warnings), body)) = run_query(snapshot, Arc::clone(&job)).await? else {
        return Ok(busy());
    };
    job.response(kind, body, &warnings)
}

/// Runs an update.
pub async fn apply(
    store: Store,
    update: Update,
    options: WriteOptions,
    write_params: WriteParams,
) -> ApiResult {
    let Some(permit) = permit().await else { return Ok(busy()) };
    run_cancellable(move |cancellation| {
        let evaluated = update.evaluate(store.snapshot()?, cancellation)?;
        // Commits are serialised by the write lock, so they can release the permit. Dry runs are
        // not, and keep it.
        let _permit = options.dry_run.then_some(permit);
        write_params.answer(&update.commit(&evaluated, &store, &options, cancellation)?)
    })
    .await
}

/// Runs a job under the same limits as a query, and returns its `Head`.
pub async fn head_of<J: Job + Send>(snapshot: Arc<Snapshot>, job: J) -> ApiResult<J::Head> {
    Ok(run_query(snapshot, Arc::new(job)).await?.ok_or_else(busy_error)?.0)
}

/// Runs work that uses a worker, once one is free.
pub async fn with_worker<T: Send + 'static>(
    work: impl FnOnce(&Cancellation) -> Result<T> + Send + 'static,
) -> ApiResult<T> {
    let permit = permit().await.ok_or_else(busy_error)?;
    run_cancellable(move |cancellation| {
        let _permit = permit;
        Ok(work(cancellation)?)
    })
    .await
}

/// Tries a job here, then on a thread, then in a worker, each with a larger budget than the last.
/// Gives `None` if it is too large for the first and every worker is busy.
async fn run_query<J: Job + Send>(
    snapshot: Arc<Snapshot>,
    job: Arc<J>,
) -> ApiResult<Option<(J::Head, Vec<u8>)>> {
    if let Some(result) = sparql::run_inline(&snapshot, &*job) {
        return Ok(Some(result?));
    }
    let Some(permit) = permit().await else { return Ok(None) };
    run_cancellable(move |cancellation| {
        let _permit = permit;
        let result = sparql::run_on_thread(&snapshot, &*job);
        Ok(Some(result.unwrap_or_else(|| sparql::run(&snapshot, &*job, cancellation))?))
    })
    .await
}

async fn permit() -> Option<SemaphorePermit<'static>> {
    static PERMITS: LazyLock<Semaphore> =
        LazyLock::new(|| Semaphore::new(limits::current().sparql_workers.0));
    tokio::time::timeout(WORKER_TIMEOUT, PERMITS.acquire()).await.ok()?.ok()
}

fn busy() -> Response {
    ([(RETRY_AFTER, "1")], busy_error()).into_response()
}

pub fn busy_error() -> ApiError {
    let message = format!(
        "every SPARQL worker is busy (--max-sparql-workers is {}): try again",
        limits::current().sparql_workers.0
    );
    ApiError::new(StatusCode::SERVICE_UNAVAILABLE, message)
}

/// Runs blocking work, and cancels it if this future is dropped, as on a client disconnect.
async fn run_cancellable<T: Send + 'static>(
    work: impl FnOnce(&Cancellation) -> ApiResult<T> + Send + 'static,
) -> ApiResult<T> {
    let cancellation = Cancellation::default();
    let _cancel = cancellation.on_drop();
    blocking(move || work(&cancellation)).await
}

#[derive(Serialize, Deserialize)]
struct QueryJob {
    query: Query,
    accept: Accept,
}

#[derive(Serialize, Deserialize)]
enum ResultKind {
    Table,
    Graph,
    Plan,
}

impl QueryJob {
    /// Writes nothing if no format is acceptable, which [`Self::response`] then reports.
    fn write(&self, result: QueryResult<'_>, out: &mut dyn Write) -> Result<ResultKind> {
        Ok(match result {
            QueryResult::Table(table) => {
                if let Ok((_, format)) = self.accept.results_format() {
                    table.serialize(format, out)?;
                }
                ResultKind::Table
            }
            QueryResult::Graph(graph) => {
                if let Ok(chosen) = self.accept.graph_format() {
                    self.accept.write_graph(&graph, chosen, out)?;
                }
                ResultKind::Graph
            }
            QueryResult::Plan(plan) => {
                out.write_all(&serde_json::to_vec(&plan).map_err(io::Error::from)?)?;
                ResultKind::Plan
            }
        })
    }

    fn response(&self, kind: ResultKind, body: Vec<u8>, warnings: &[String]) -> ApiResult {
        let media_type = match kind {
            ResultKind::Table => self.accept.results_format()?.0,
            ResultKind::Graph => self.accept.with_profile(self.accept.graph_format()?.0),
            ResultKind::Plan => "application/json",
        };
        let mut response = negotiated(media_type, body);
        if let Some(value) = warning_header::value(warnings) {
            response.headers_mut().insert(WARNING, value);
        }
        Ok(response)
    }
}

impl Job for QueryJob {
    /// The kind of result, and the query's warnings.
    type Head = (ResultKind, Vec<String>);

    fn run(&self, snapshot: &Snapshot, budget: &Budget, out: &mut dyn Write) -> Result<Self::Head> {
        self.query.answer(snapshot, budget, |result| self.write(result, out))
    }
}

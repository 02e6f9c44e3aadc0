//! `/api/v1/watch`: each revision as a server-sent event.

use std::convert::Infallible;
use std::time::Duration;

use axum::Extension;
use axum::extract::State;
use axum::http::{HeaderMap, HeaderName};
use axum::response::IntoResponse;
use axum::response::sse::{Event, KeepAlive, Sse};
use tokio::sync::mpsc::{Sender, channel};
use tokio_stream::StreamExt;
use tokio_stream::wrappers::ReceiverStream;

use crate::error::{Error, GoneError};
use crate::http::auth::{GraphReader, bearer_token};
use crate::http::error::{ApiError, ApiResult};
use crate::http::extract::params::Params;
use crate::http::extract::revision::{Pinned, current_snapshot};
use crate::http::{Server, Service, blocking};
use crate::limits;

pub const LAST_EVENT_ID: HeaderName = HeaderName::from_static("last-event-id");

/// How often to poll the ledger for other processes' commits.
const POLL_INTERVAL: Duration = Duration::from_millis(100);
const KEEP_ALIVE_INTERVAL: Duration = Duration::from_secs(15);

pub async fn serve(
    _: GraphReader,
    State(service): State<Service>,
    Extension(snapshot): Pinned,
    headers: HeaderMap,
    mut params: Params,
) -> ApiResult {
    let after = params.parsed("after")?;
    params.finish()?;
    let last_sent = last_event_id(&headers)?.or(after).unwrap_or(snapshot.revision());
    service.store.require_revision(last_sent, &snapshot)?;
    let token = bearer_token(&headers).unwrap_or_default().to_owned();
    // A capacity of one gives backpressure: an event is built only when the client can take it.
    let (sender, events) = channel(1);
    let epoch = service.store.epoch();
    tokio::spawn(
        async move { RevisionStream { service, token, last_sent, epoch }.run(&sender).await },
    );

    let opening = Event::default().comment(format!("after revision {last_sent}"));
    let events = tokio_stream::once(opening).chain(ReceiverStream::new(events));
    let idle = Duration::from_secs(limits::current().idle_seconds.0 as u64);
    let keep_alive =
        KeepAlive::new().interval(KEEP_ALIVE_INTERVAL.min(idle / 2)).text("keep-alive");
    let stream = Sse::new(events.map(Ok::<_, Infallible>)).keep_alive(keep_alive);
    // Without the header, nginx holds events back.
    Ok(([("x-accel-buffering", "no")], stream).into_response())
}

fn last_event_id(headers: &HeaderMap) -> ApiResult<Option<u64>> {
    let Some(value) = headers.get(LAST_EVENT_ID).filter(|value| !value.is_empty()) else {
        return Ok(None);
    };
    value.to_str().ok().and_then(|text| text.parse().ok()).map(Some).ok_or_else(|| {
        ApiError::bad_request(format!("Last-Event-ID takes a revision number, not {value:?}"))
    })
}

struct RevisionStream {
    service: Service,
    token: String,
    /// The last revision that the caller has.
    last_sent: u64,
    epoch: u64,
}

impl RevisionStream {
    /// Any failure ends the stream. The caller learns the cause on connecting again.
    async fn run(mut self, sender: &Sender<Event>) {
        while let Ok(permit) = sender.reserve().await
            && !Server::is_stopping()
        {
            match self.next().await {
                Ok(Some(event)) => permit.send(event),
                Ok(None) => drop(tokio::time::timeout(POLL_INTERVAL, sender.closed()).await),
                Err(_) => return,
            }
        }
    }

    async fn next(&mut self) -> ApiResult<Option<Event>> {
        let Service { store, authenticator, .. } = &self.service;
        // Read the head before authorizing, so that no revision after a revocation is ever sent.
        let head = current_snapshot(store).await?.revision();
        let latest = current_snapshot(store).await?;
        authenticator.caller(&self.token, store, &latest).await?.rights(&latest).require_graph()?;
        if store.epoch() != self.epoch {
            return Err(Error::Gone(GoneError::HistoryReplaced).into());
        }
        if head == self.last_sent {
            return Ok(None);
        }
        let (store, last_sent) = (store.clone(), self.last_sent);
        let revision = blocking(move || store.revision_after(last_sent)).await?;
        self.last_sent = revision.number;
        let event = Event::default().id(revision.number.to_string()).json_data(revision);
        event.map(Some).map_err(ApiError::internal)
    }
}

//! Gives each request one snapshot, and each response its revision.

use std::sync::Arc;
use std::time::{Duration, Instant};

use axum::Extension;
use axum::http::request::Parts;
use axum::http::{HeaderMap, HeaderName, StatusCode};

use crate::http::auth::bearer_token;
use crate::http::error::{ApiError, ApiResult};
use crate::http::{Service, blocking};
use crate::store::{Freshness, Snapshot, Store, TOKEN_PREFIX};

pub const REVISION: HeaderName = HeaderName::from_static("x-revision");
pub const MIN_REVISION: HeaderName = HeaderName::from_static("x-min-revision");

const MIN_REVISION_TIMEOUT: Duration = Duration::from_secs(5);
const POLL_INTERVAL: Duration = Duration::from_millis(10);

/// Extracts the request's snapshot, the latest. Rights come from it alone, whatever `at` says.
pub type Pinned = Extension<Arc<Snapshot>>;

pub async fn snapshot_for(request: &Parts, service: &Service) -> ApiResult<Arc<Snapshot>> {
    let (wanted, store) = (min_revision(&request.headers)?, &service.store);
    if let Some(replica) = store.replica() {
        // Serve metrics from a stale snapshot: they matter most during an outage, and reveal no
        // access.
        if request.uri.path() == "/metrics"
            && !matches!(store.is_behind(Freshness::Notified), Ok(false))
        {
            return Ok(store.loaded());
        }
        let snapshot = current_snapshot(store).await?;
        if snapshot.revision() >= wanted && !has_unknown_token(request, service, &snapshot).await {
            return Ok(snapshot);
        }
        // The request may have overtaken the notification of a write on another replica.
        replica.confirm().await;
    }
    wait_for_revision(wanted, store).await
}

async fn has_unknown_token(request: &Parts, service: &Service, snapshot: &Snapshot) -> bool {
    match bearer_token(&request.headers).filter(|token| token.starts_with(TOKEN_PREFIX)) {
        Some(token) => service.authenticator.caller(token, &service.store, snapshot).await.is_err(),
        None => false,
    }
}

async fn wait_for_revision(wanted: u64, store: &Store) -> ApiResult<Arc<Snapshot>> {
    let deadline = Instant::now() + MIN_REVISION_TIMEOUT;
    loop {
        let snapshot = current_snapshot(store).await?;
        let revision = snapshot.revision();
        if revision >= wanted {
            return Ok(snapshot);
        }
        if Instant::now() >= deadline {
            let seconds = MIN_REVISION_TIMEOUT.as_secs();
            return Err(ApiError::new(
                StatusCode::SERVICE_UNAVAILABLE,
                format!(
                    "revision {wanted} did not appear in {seconds} s: the latest is {revision}"
                ),
            ));
        }
        tokio::time::sleep(POLL_INTERVAL).await;
    }
}

/// Another process's revocation holds from the next request on or, across a network, from when its
/// notification arrives.
pub async fn current_snapshot(store: &Store) -> ApiResult<Arc<Snapshot>> {
    if !store.is_behind(Freshness::Notified)? {
        return Ok(store.loaded());
    }
    let store = store.clone();
    blocking(move || store.current(Freshness::Notified)).await
}

fn min_revision(headers: &HeaderMap) -> ApiResult<u64> {
    headers.get_all(MIN_REVISION).iter().try_fold(0, |highest: u64, value| {
        let number = value.to_str().ok().and_then(|text| text.parse().ok());
        number.map(|number| highest.max(number)).ok_or_else(|| {
            ApiError::bad_request(format!("X-Min-Revision takes a revision number, not {value:?}"))
        })
    })
}

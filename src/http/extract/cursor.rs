//! A place in a list, as of one revision, written as opaque text that is safe in a URL.

use std::sync::Arc;

use axum::http::{HeaderValue, StatusCode};
use axum::response::IntoResponse;
use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use serde_json::Value;
use sha2::{Digest, Sha256};

use super::revision::REVISION;
use crate::error::Error;
use crate::http::blocking;
use crate::http::error::{ApiError, ApiResult};
use crate::store::{Snapshot, Store};

/// A hash of a list request. A cursor is valid only for the request that produced it.
pub struct CursorScope(Sha256);

impl CursorScope {
    /// `question` holds the list's name and everything that selects or orders its items.
    pub fn of(mut question: Value) -> Self {
        question.sort_all_objects();
        Self(Sha256::new_with_prefix(question.to_string()))
    }

    /// Catches mistakes, not forgery: a cursor gives no right, so every page must be guarded.
    fn with_checksum(&self, numbers: &[u8]) -> Vec<u8> {
        [numbers, &self.0.clone().chain_update(numbers).finalize()[..8]].concat()
    }
}

#[derive(Clone, Copy)]
pub struct Cursor {
    pub revision: u64,
    /// How many items come before this place.
    pub position: usize,
    /// The size of page that was asked for, which holds until another is.
    pub limit: usize,
}

impl Cursor {
    pub fn encode(self, scope: &CursorScope) -> String {
        let numbers = [self.revision, self.position as u64, self.limit as u64];
        URL_SAFE_NO_PAD.encode(scope.with_checksum(numbers.map(u64::to_be_bytes).as_flattened()))
    }

    pub fn decode(text: &str, scope: &CursorScope) -> ApiResult<Self> {
        let read = || {
            let bytes = URL_SAFE_NO_PAD.decode(text).ok()?;
            let ([revision, position, limit, _], _) = bytes.as_chunks() else { return None };
            let size = |bytes: &[u8; 8]| usize::try_from(u64::from_be_bytes(*bytes)).ok();
            let revision = u64::from_be_bytes(*revision);
            Some(Self { revision, position: size(position)?, limit: size(limit)? })
        };
        read().filter(|cursor| cursor.encode(scope) == text).ok_or_else(|| {
            ApiError::bad_request(
                "the cursor is damaged or belongs to another question: \
                 send it unchanged, with the question that gave it",
            )
        })
    }
}

/// Runs `list` off the serving threads, on the cursor's revision or else on the request's own.
pub async fn resume(
    cursor: Option<Cursor>,
    store: Store,
    pinned: Arc<Snapshot>,
    list: impl FnOnce(&Snapshot) -> ApiResult + Send + 'static,
) -> ApiResult {
    blocking(move || {
        let snapshot = snapshot_of(cursor, &store, &pinned)?;
        let revision = [(REVISION, HeaderValue::from(snapshot.revision()))];
        list(&snapshot).map(|page| (revision, page).into_response())
    })
    .await
}

/// The cursor's revision, or else the request's own. It blocks.
pub fn snapshot_of(
    cursor: Option<Cursor>,
    store: &Store,
    pinned: &Arc<Snapshot>,
) -> ApiResult<Arc<Snapshot>> {
    match cursor {
        Some(Cursor { revision, .. }) if revision != pinned.revision() => {
            store.at(revision).map_err(|error| expired(error, revision))
        }
        _ => Ok(Arc::clone(pinned)),
    }
}

fn expired(error: Error, revision: u64) -> ApiError {
    let (Error::NotFound(_) | Error::Gone(_)) = error else { return error.into() };
    let message = format!(
        "the cursor has expired, since the store no longer has revision {revision}: \
         start again from the first page"
    );
    ApiError::new(StatusCode::GONE, message)
}

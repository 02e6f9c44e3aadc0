//! The id by which a request is found in the logs. Its response carries it, as AuthZEN requires.

use std::hash::{BuildHasher, RandomState};
use std::sync::LazyLock;
use std::sync::atomic::{AtomicU64, Ordering};

use axum::http::{HeaderMap, HeaderName, HeaderValue};

pub const REQUEST_ID: HeaderName = HeaderName::from_static("x-request-id");

const MAX_ID_BYTES: usize = 200;

/// Printable ASCII.
#[derive(Clone)]
pub struct RequestId(HeaderValue);

impl RequestId {
    /// The caller's `X-Request-ID` if it is short printable ASCII, or else a new id.
    pub fn of(headers: &HeaderMap) -> Self {
        let is_valid = |id: &&HeaderValue| {
            (1..=MAX_ID_BYTES).contains(&id.len())
                && id.as_bytes().iter().all(|b| (b' '..=b'~').contains(b))
        };
        Self(headers.get(REQUEST_ID).filter(is_valid).cloned().unwrap_or_else(new_id))
    }

    pub fn as_str(&self) -> &str {
        self.0.to_str().unwrap_or_default()
    }

    pub fn into_header(self) -> HeaderValue {
        self.0
    }
}

/// A counter hashed with a random key: it needs no system call, and hides the request count.
fn new_id() -> HeaderValue {
    static KEY: LazyLock<RandomState> = LazyLock::new(RandomState::new);
    static COUNTER: AtomicU64 = AtomicU64::new(0);
    let number = COUNTER.fetch_add(1, Ordering::Relaxed);
    let id = uuid::Uuid::from_u64_pair(KEY.hash_one(number), KEY.hash_one(!number));
    HeaderValue::from_str(id.simple().encode_lower(&mut [0; 32])).expect("hexadecimal digits")
}

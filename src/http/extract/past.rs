//! The parameter `at`: the earlier revision that a request reads. Rights are never taken from it.

use std::sync::{Arc, LazyLock};

use tokio::sync::{Semaphore, SemaphorePermit};

use crate::http::blocking;
use crate::http::error::{ApiError, ApiResult};
use crate::limits;
use crate::store::{Moment, Snapshot, Store};

/// A snapshot of an earlier revision, with its permit. Handlers get it from `Params::viewed`.
#[derive(Clone)]
pub struct Past {
    pub snapshot: Arc<Snapshot>,
    _permit: Arc<SemaphorePermit<'static>>,
}

impl Past {
    pub fn refusal() -> ApiError {
        ApiError::bad_request(
            "the parameter \"at\" is not taken here: this works on the latest revision",
        )
    }

    /// Loads the snapshot. An async semaphore bounds how many are in memory, without tying up
    /// threads.
    pub async fn at(moment: Moment, store: Store) -> ApiResult<Self> {
        static PERMITS: LazyLock<Semaphore> =
            LazyLock::new(|| Semaphore::new(limits::current().past_snapshots.0));
        let _permit = Arc::new(PERMITS.acquire().await.map_err(ApiError::internal)?);
        blocking(move || store.at_moment(moment).map(|snapshot| Self { snapshot, _permit })).await
    }
}

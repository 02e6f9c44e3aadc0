//! Small helpers that know nothing of the model.

pub mod cancellation;
#[cfg(feature = "cli")]
pub mod http_client;
pub mod names;
pub mod parallel;
pub mod prefetch;
pub mod spelling;
pub mod unique_keys;
pub mod xpath_regex;

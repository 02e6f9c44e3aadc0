//! Other systems that rolegraph reads from or writes to.

#[cfg(feature = "cli")]
pub mod openmetadata;
#[cfg(feature = "grants")]
pub mod postgres;

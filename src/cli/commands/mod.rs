//! One module for each command.

pub mod backup;
pub mod check;
pub mod compact;
pub mod diff;
pub mod export;
#[cfg(feature = "grants")]
pub mod grants;
pub mod import;
pub mod lint;
pub mod lists;
pub mod log;
pub mod mapping;
pub mod prove;
pub mod pull;
pub mod query;
pub mod revert;
pub mod serve;
pub mod source;
pub mod test;
pub mod token;
pub mod validate;
pub mod why;

//! Output for people.

pub mod explanation;
#[cfg(feature = "grants")]
pub mod grants;
pub mod guardrails;
pub mod impact;
pub mod output;
pub mod plan;
pub mod table;
pub mod typos;

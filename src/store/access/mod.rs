//! Permission questions, the rights of callers, and their tokens.

mod questions;
mod request;
mod response;
mod rights;
mod tokens;

pub use request::{Question, Target};
pub use response::{Answer, FoundJson, Permissions};
pub use rights::{Actor, Rights};
pub use tokens::{TOKEN_PREFIX, TokenOptions, Tokens, deleted_user_ids, token_hash};

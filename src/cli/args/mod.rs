//! Arguments that several commands share.

pub mod at;
pub mod auth;
pub mod input;
pub mod json_ld;
pub mod limits;
pub mod logging;
pub mod outcome;
pub mod review;
pub mod target;

//! What handlers take from a request: parameters, bodies, media types and the revision.

pub mod body;
pub mod cursor;
pub mod download;
pub mod negotiate;
pub mod paging;
pub mod params;
pub mod past;
pub mod precondition;
pub mod public_url;
pub mod revision;

//! Documents in and out: bytes to statements, and graphs to bytes.

mod document;
pub mod encoding;
mod format;
pub mod gzip;
pub mod mappings;
pub mod read;
mod text;
mod unsupported;
pub mod write;

pub use document::Document;
pub use format::Format;
pub use text::decode_text;

//! The steps of an import that make a catalog mean here what it means in OpenMetadata.

pub mod column_tags;
pub mod inheritance;
pub mod masked;
pub mod services;
pub mod standards;

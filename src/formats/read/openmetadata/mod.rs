//! What a real OpenMetadata server writes, as JSON and as RDF.

mod asset;
mod asset_types;
mod columns;
mod dump;
mod dump_node;

pub use asset::{ServiceRef, essentials, is_more_tags, is_part, misspelt_part, part_tags};
pub use asset_types::{ASSET_TYPES, AssetType};
pub use columns::tagged_columns;
pub use dump::translate;

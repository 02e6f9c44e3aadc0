//! Input whose resolution is deferred until the other documents and the store are at hand.

use super::{ListedColumn, Place};
use crate::model::Kind;
use crate::rdf::Node;

#[derive(Default)]
pub struct Deferred {
    /// Entities whose kind only their fields or columns suggest.
    pub guessed_kinds: Vec<Node>,
    /// Users, each with the name that a directory signs them in by.
    pub principal_names: Vec<(Node, String)>,
    pub pages: Vec<Page>,
    /// The CSV files that have a header and no row.
    pub empty_tables: Vec<Place>,
    pub column_tags: Vec<ColumnTags>,
    pub columns: Vec<ListedColumn>,
    /// Assets that have no other tagged columns than those listed.
    pub assets_with_all_columns: Vec<Node>,
    /// Assets in OpenMetadata's own form, which has versions as an export does.
    pub catalog_assets: Vec<Node>,
}

/// One page of a paged JSON answer.
pub struct Page {
    pub place: Place,
    /// The kind and the type of its first entity.
    pub collection: (Option<Kind>, Option<String>),
    /// A hash of each entity, so that a page given twice counts once.
    pub entity_hashes: Vec<u64>,
    pub total: Option<u64>,
    pub has_previous: bool,
    pub has_next: bool,
}

/// The tags of a column that is listed apart from its asset.
pub struct ColumnTags {
    pub qualified_name: String,
    pub tags: Vec<Node>,
    pub place: Place,
}

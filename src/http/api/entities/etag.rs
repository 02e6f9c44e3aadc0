//! `ETag`s. Each begins with the tag of the entity's state, so that one from any format, and
//! with any `fields`, serves in `If-Match`.

use crate::store::entities::Entity;

pub fn of_json(entity: &Entity) -> String {
    format!("\"{}\"", entity.tag())
}

/// A graph holds triples that no field shows.
pub fn of_graph(entity: &Entity, body: &[u8]) -> String {
    format!("\"{}-{:08x}\"", entity.tag(), crc32fast::hash(body))
}

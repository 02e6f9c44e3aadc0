//! Terms, triples and an immutable graph that shares structure between revisions.

mod bundled;
mod change;
mod description;
mod extension;
mod graph;
mod node;
mod predicate_index;
pub mod vocab;

pub use bundled::bundled;
pub use change::{ChangeSet, Triple};
pub use description::Description;
pub use extension::extension_members;
pub use graph::{Graph, Indexing, TripleRef};
pub use node::{Interner, Node};
pub use predicate_index::PredicateIndex;

/// A map that is cheap to clone and to change a copy of.
pub type SharedMap<K, V> =
    imbl::GenericHashMap<K, V, foldhash::fast::FixedState, imbl::shared_ptr::DefaultSharedPtr>;

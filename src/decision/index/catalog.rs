//! The stored resources of one type.

use std::sync::{Arc, OnceLock};

use foldhash::HashSet;

use super::{FlatMap, Name, PendingName, TypeId};
use crate::decision::Attributes;
use crate::decision::lists::{CachedIndex, Ownership, ResourceIndex};
use crate::decision::resource_type::Family;
use crate::model::{Model, normalized};
use crate::rdf::{Description, Node, vocab};

/// An entity as a resource.
#[derive(Clone, PartialEq, Eq)]
pub struct StoredResource {
    pub node: Node,
    /// Only the attributes that conditions read, for cache locality.
    pub attributes: Description,
    /// A copy of the owners in `attributes`: every check reads these, and few read the rest.
    owners: Owners,
}

/// Up to two owners are inline. A `SmallVec` would push the slot into a third cache line.
#[derive(Clone, PartialEq, Eq)]
enum Owners {
    One([Node; 1]),
    Two([Node; 2]),
    Other(Box<[Node]>),
}

impl StoredResource {
    fn of(node: &Node, description: &Description, family: Family) -> Self {
        let read = description.pairs().iter().filter(|(property, _)| {
            Attributes::properties().any(|read| read == property)
                || (family == Family::Service && *property == vocab::FULLY_QUALIFIED_NAME)
        });
        // A service's name, and the tags of an older store, are kept as they were written.
        let attributes =
            Description::new(read.map(|(p, value)| (p.clone(), normalized(value))).collect());
        let owners = match attributes.with(&vocab::HAS_OWNER) {
            [(_, only)] => Owners::One([only.clone()]),
            [(_, first), (_, second)] => Owners::Two([first.clone(), second.clone()]),
            other => Owners::Other(other.iter().map(|(_, owner)| owner.clone()).collect()),
        };
        Self { node: node.clone(), attributes, owners }
    }

    pub fn owners(&self) -> &[Node] {
        match &self.owners {
            Owners::One(owners) => owners,
            Owners::Two(owners) => owners,
            Owners::Other(owners) => owners,
        }
    }
}

#[derive(Clone)]
pub struct Catalog {
    pub id: TypeId,
    by_name: FlatMap<Name, StoredResource>,
    pub resource_index: CachedIndex<ResourceIndex>,
    /// Derived from `resource_index`. Dropped with it, and when teams or their members change.
    pub ownership: Arc<OnceLock<Ownership>>,
}

impl Catalog {
    pub fn new(id: TypeId) -> Self {
        let (by_name, resource_index, ownership) = Default::default();
        Self { id, by_name, resource_index, ownership }
    }

    pub fn get(&self, exact_name: &str) -> Option<&StoredResource> {
        self.by_name.get(exact_name.as_bytes())
    }

    /// Prefetches the slot of the resource with exactly this name.
    #[inline]
    pub fn start_lookup<'key>(&self, name: &'key str) -> PendingName<'_, 'key, StoredResource> {
        self.by_name.start_lookup(name.as_bytes())
    }

    pub fn all(&self) -> impl Iterator<Item = (&str, &StoredResource)> {
        self.by_name.iter().map(|(name, stored)| (name.as_str(), stored))
    }

    /// The resources that are not deleted, with their names.
    pub fn live<'a>(
        &'a self,
        model: &'a Model,
    ) -> impl Iterator<Item = (&'a str, &'a StoredResource)> {
        let deleted: HashSet<&Node> =
            model.graph.subjects(&vocab::DELETED, &Node::boolean(true)).collect();
        self.all().filter(move |(_, stored)| !deleted.contains(&stored.node))
    }

    /// All removals come first, since one step may pass a name from one node to another.
    pub fn update(
        &mut self,
        CatalogChanges { removed, added }: &CatalogChanges<'_>,
        family: Family,
    ) {
        for (name, ..) in removed {
            self.by_name.remove(name.as_bytes());
        }
        self.by_name.reserve(added.len());
        for &(name, node, description) in added {
            self.by_name.insert(Name::new(name), StoredResource::of(node, description, family));
        }
        for side in [removed, added] {
            if !self.resource_index.record_changes(side.iter().map(|(_, node, _)| *node)) {
                self.ownership = Arc::default();
            }
        }
    }
}

/// Resources with their names and descriptions. One that is altered is on both sides.
#[derive(Default)]
pub struct CatalogChanges<'a> {
    pub removed: Vec<(&'a str, &'a Node, &'a Description)>,
    pub added: Vec<(&'a str, &'a Node, &'a Description)>,
}

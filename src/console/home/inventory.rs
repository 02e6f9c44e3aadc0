//! Counts and samples of the entities that a caller may read.

use std::collections::{BTreeSet, HashMap};
use std::sync::{Arc, Mutex, PoisonError, Weak};

use super::MAX_QUESTIONS;
use crate::console::PageContext;
use crate::model::Kind;
use crate::rdf::{Node, vocab};
use crate::store::{Actor, Snapshot};

#[derive(Default)]
pub struct Inventory {
    counts: Vec<(Kind, usize)>,
    /// The names of a few users whom the caller may ask about, starting with the caller.
    pub users: Vec<String>,
    /// The types and names of a few assets.
    pub assets: Vec<(String, String)>,
}

/// The inventories of one snapshot, by user. `None` is the administrator's token.
#[derive(Default)]
struct InventoryCache {
    snapshot: Weak<Snapshot>,
    by_user: HashMap<Option<Node>, Arc<Inventory>>,
}

impl Inventory {
    /// Cached for each caller and snapshot, since it takes a rights check on every entity.
    pub fn of(context: &PageContext) -> Arc<Self> {
        static CACHE: Mutex<Option<InventoryCache>> = Mutex::new(None);
        let lock = || CACHE.lock().unwrap_or_else(PoisonError::into_inner);
        let snapshot = Arc::downgrade(&context.snapshot);
        let user = match &context.caller.actor {
            Actor::Root => None,
            Actor::User(user) => Some(user.clone()),
        };
        if let Some(cache) = lock().as_ref().filter(|cache| cache.snapshot.ptr_eq(&snapshot))
            && let Some(inventory) = cache.by_user.get(&user)
        {
            return inventory.clone();
        }
        let inventory = Arc::new(Self::scan(context));
        let mut cache = lock();
        cache.take_if(|cache| !cache.snapshot.ptr_eq(&snapshot));
        let cache = cache.get_or_insert_with(|| InventoryCache { snapshot, ..Default::default() });
        cache.by_user.insert(user, inventory.clone());
        inventory
    }

    pub fn count(&self, kind: Kind) -> usize {
        self.counts.iter().find(|(counted, _)| *counted == kind).map_or(0, |(_, count)| *count)
    }

    fn scan(context: &PageContext) -> Self {
        let (model, rights) = (&context.snapshot.model, context.rights());
        let is_listed =
            |node: &&Node| !model.graph.describe(node).is(&vocab::DELETED) && rights.may_read(node);
        let mut inventory = Self::default();
        if matches!(context.caller.actor, Actor::User(_)) {
            inventory.users.push(context.caller.name.clone());
        }
        for kind in Kind::ENTITIES {
            let mut count = 0;
            // The first in sort order, so that the samples are the same on every replica.
            let mut samples = BTreeSet::new();
            for node in model.all(kind).filter(is_listed) {
                count += 1;
                samples.extend(model.as_resource(node));
                if samples.len() > MAX_QUESTIONS {
                    samples.pop_last();
                }
            }
            inventory.counts.push((kind, count));
            for (resource_type, name) in samples {
                match kind {
                    Kind::Asset => inventory.assets.push((resource_type.into(), name.into())),
                    Kind::User if inventory.users.iter().all(|user| user != name) => {
                        inventory.users.push(name.into());
                    }
                    _ => {}
                }
            }
        }
        inventory
    }
}

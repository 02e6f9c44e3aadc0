//! A map for the lookups of a check, where each cache miss is a tenth of the whole.
//!
//! A lookup reads one slot, where a shared tree would read a node at each level. Clones share
//! pages of slots, and a change copies only the page that it touches.

use std::borrow::Borrow;
use std::hash::{BuildHasher, Hash};
use std::sync::{Arc, LazyLock};

use foldhash::fast::RandomState;

use crate::util::prefetch::prefetch;

const PAGE: usize = 64;

#[derive(Clone)]
#[repr(align(64))]
struct Slot<K, V> {
    hash: u64,
    key: K,
    value: V,
}

type SlotPage<K, V> = [Option<Slot<K, V>>; PAGE];

/// Open addressing with linear probing. The number of pages is a power of two, and at least a
/// third of the slots are free, so every probe ends.
#[derive(Clone)]
pub struct FlatMap<K, V> {
    pages: Arc<[Arc<SlotPage<K, V>>]>,
    len: usize,
}

/// A lookup whose slot has been prefetched. Work done before [`Self::finish`] hides the cache miss.
pub struct PendingLookup<'map, 'key, K, Q: ?Sized, V> {
    map: &'map FlatMap<K, V>,
    key: &'key Q,
    hash: u64,
}

impl<'map, K: Borrow<Q>, Q: Eq + ?Sized, V> PendingLookup<'map, '_, K, Q, V> {
    #[inline]
    pub fn finish(self) -> Option<&'map V> {
        let Self { map, key, hash } = self;
        map.slot(map.position(hash, key)).as_ref().map(|slot| &slot.value)
    }
}

impl<K, V> Default for FlatMap<K, V> {
    fn default() -> Self {
        Self::with_pages(1)
    }
}

impl<K, V> FlatMap<K, V> {
    fn with_pages(count: usize) -> Self {
        Self { pages: (0..count).map(|_| Arc::new([const { None }; PAGE])).collect(), len: 0 }
    }

    #[inline]
    pub fn get<Q: Hash + Eq + ?Sized>(&self, key: &Q) -> Option<&V>
    where
        K: Borrow<Q>,
    {
        self.slot(self.position(hash_of(key), key)).as_ref().map(|slot| &slot.value)
    }

    /// The first half of [`Self::get`]: hashes the key and prefetches its slot.
    #[inline]
    pub fn start_lookup<'key, Q: Hash + Eq + ?Sized>(
        &self,
        key: &'key Q,
    ) -> PendingLookup<'_, 'key, K, Q, V>
    where
        K: Borrow<Q>,
    {
        let hash = hash_of(key);
        // The next slot too, where the key is after a collision.
        prefetch(self.slot(hash as usize));
        prefetch(self.slot((hash as usize).wrapping_add(1)));
        PendingLookup { map: self, key, hash }
    }

    pub fn iter(&self) -> impl Iterator<Item = (&K, &V)> {
        self.pages.iter().flat_map(|page| page.iter().flatten()).map(|it| (&it.key, &it.value))
    }

    fn mask(&self) -> usize {
        self.pages.len() * PAGE - 1
    }

    fn slot(&self, position: usize) -> &Option<Slot<K, V>> {
        &self.pages[(position & self.mask()) / PAGE][position % PAGE]
    }

    /// Where the key is, or else where it would go.
    #[inline]
    fn position<Q: Eq + ?Sized>(&self, hash: u64, key: &Q) -> usize
    where
        K: Borrow<Q>,
    {
        let is_other = |slot: &Slot<K, V>| slot.hash != hash || slot.key.borrow() != key;
        let mut position = hash as usize & self.mask();
        while self.slot(position).as_ref().is_some_and(is_other) {
            position = (position + 1) & self.mask();
        }
        position
    }
}

impl<K: Hash + Eq + Clone, V: Clone> FlatMap<K, V> {
    pub fn insert(&mut self, key: K, value: V) {
        self.reserve(1);
        self.put(Slot { hash: hash_of(&key), key, value });
    }

    /// Makes room in one step. Pages allocated together are adjacent, which saves TLB misses.
    pub fn reserve(&mut self, more: usize) {
        let needed = ((self.len + more) * 3).div_ceil(2 * PAGE);
        if needed > self.pages.len() {
            let mut full = std::mem::replace(self, Self::with_pages(needed.next_power_of_two()));
            for page in Arc::make_mut(&mut full.pages) {
                Arc::make_mut(page).iter_mut().filter_map(Option::take).for_each(|it| self.put(it));
            }
        }
    }

    pub fn remove<Q: Hash + Eq + ?Sized>(&mut self, key: &Q) -> Option<V>
    where
        K: Borrow<Q>,
    {
        let mut gap = self.position(hash_of(key), key);
        self.slot(gap).as_ref()?;
        let removed = self.slot_mut(gap).take();
        self.len -= 1;
        // Backward-shift deletion: a later slot moves into the gap if that is on its probe path.
        let mut next = gap + 1;
        while let Some(slot) = self.slot(next) {
            let from_home = next.wrapping_sub(slot.hash as usize) & self.mask();
            if from_home >= next - gap {
                *self.slot_mut(gap) = self.slot_mut(next).take();
                gap = next;
            }
            next += 1;
        }
        removed.map(|slot| slot.value)
    }

    fn put(&mut self, slot: Slot<K, V>) {
        let position = self.position(slot.hash, &slot.key);
        self.len += usize::from(self.slot_mut(position).replace(slot).is_none());
    }

    fn slot_mut(&mut self, position: usize) -> &mut Option<Slot<K, V>> {
        let page = (position & self.mask()) / PAGE;
        &mut Arc::make_mut(&mut Arc::make_mut(&mut self.pages)[page])[position % PAGE]
    }
}

/// Seeded anew in each process, so that nobody can choose names that collide.
fn hash_of<Q: Hash + ?Sized>(key: &Q) -> u64 {
    static STATE: LazyLock<RandomState> = LazyLock::new(RandomState::default);
    STATE.hash_one(key)
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::FlatMap;

    #[test]
    fn it_behaves_as_a_map_and_its_clones_do_not_change() {
        let mut rng = fastrand::Rng::with_seed(1);
        let (mut map, mut expected) = (FlatMap::default(), BTreeMap::new());
        let mut clones = Vec::new();
        for step in 0..20_000 {
            let key = rng.u32(..40 + step / 40);
            if rng.bool() {
                map.insert(key, step);
                expected.insert(key, step);
            } else {
                assert_eq!(map.remove(&key), expected.remove(&key));
            }
            if step % 500 == 0 {
                clones.push((map.clone(), expected.clone()));
            }
        }
        for (map, expected) in clones {
            assert_eq!(map.iter().map(|(k, v)| (*k, *v)).collect::<BTreeMap<_, _>>(), expected);
            assert!((0..600).all(|key| map.get(&key) == expected.get(&key)));
        }
    }
}

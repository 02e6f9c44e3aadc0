//! Variables as positions in a row, and sets of them.

use smallvec::SmallVec;

use crate::rdf::Node;

/// A variable's position in a [`Row`]. Variables of the same name in different scopes differ.
pub type Slot = usize;

/// The value of each variable. `None` is unbound.
pub type Row<'a> = [Option<&'a Node>];

/// A bit set that allocates nothing for a query with up to 128 variables. Its last word is never 0.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct SlotSet(SmallVec<u64, 2>);

impl SlotSet {
    pub fn contains(&self, slot: Slot) -> bool {
        self.word(slot / 64) >> (slot % 64) & 1 == 1
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn insert(&mut self, slot: Slot) {
        self.grow(slot / 64 + 1);
        self.0[slot / 64] |= 1 << (slot % 64);
    }

    pub fn insert_all(&mut self, other: &Self) {
        self.grow(other.0.len());
        self.0.iter_mut().zip(&other.0).for_each(|(ours, theirs)| *ours |= theirs);
    }

    pub fn union(&self, other: &Self) -> Self {
        let mut union = self.clone();
        union.insert_all(other);
        union
    }

    pub fn intersection(&self, other: &Self) -> Self {
        self.masked(|at| other.word(at))
    }

    pub fn difference(&self, other: &Self) -> Self {
        self.masked(|at| !other.word(at))
    }

    pub fn intersects(&self, other: &Self) -> bool {
        self.0.iter().zip(&other.0).any(|(ours, theirs)| ours & theirs != 0)
    }

    /// Whether the two share a slot that `except` lacks.
    pub fn intersects_outside(&self, other: &Self, except: &Self) -> bool {
        let shared = self.0.iter().zip(&other.0).map(|(ours, theirs)| ours & theirs);
        shared.enumerate().any(|(at, word)| word & !except.word(at) != 0)
    }

    pub fn iter(&self) -> impl Iterator<Item = Slot> {
        self.0.iter().enumerate().flat_map(|(at, word)| {
            let rests =
                std::iter::successors(Some(*word), |rest| Some(rest & rest.wrapping_sub(1)));
            rests
                .take_while(|rest| *rest != 0)
                .map(move |rest| at * 64 + rest.trailing_zeros() as Slot)
        })
    }

    pub fn to_vec(&self) -> Vec<Slot> {
        self.iter().collect()
    }

    fn word(&self, at: usize) -> u64 {
        self.0.get(at).copied().unwrap_or(0)
    }

    fn grow(&mut self, words: usize) {
        if self.0.len() < words {
            self.0.resize(words, 0);
        }
    }

    fn masked(&self, mask: impl Fn(usize) -> u64) -> Self {
        let mut words = self.0.clone();
        words.iter_mut().enumerate().for_each(|(at, word)| *word &= mask(at));
        while words.last() == Some(&0) {
            words.pop();
        }
        Self(words)
    }
}

impl FromIterator<Slot> for SlotSet {
    fn from_iter<I: IntoIterator<Item = Slot>>(slots: I) -> Self {
        let mut set = Self::default();
        slots.into_iter().for_each(|slot| set.insert(slot));
        set
    }
}

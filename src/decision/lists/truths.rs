//! A truth value for each position in a list, and the verdicts that rules add up to.

use fixedbitset::{Block, FixedBitSet};

use crate::condition::{Logic, Truth};
use crate::decision::Effect;

/// A set of positions.
#[derive(Clone)]
enum PositionSet {
    Nowhere,
    Everywhere,
    Some(FixedBitSet),
}

/// By whole words, which is several times as fast as the set's own methods for ranges.
fn rewrite(set: &mut FixedBitSet, each: impl Fn(Block) -> Block) {
    let spare = set.as_slice().len() * Block::BITS as usize - set.len();
    set.as_mut_slice().iter_mut().for_each(|word| *word = each(*word));
    set.as_mut_slice().last_mut().into_iter().for_each(|last| *last &= !0 >> spare);
}

impl PositionSet {
    fn complement(self) -> Self {
        match self {
            Self::Nowhere => Self::Everywhere,
            Self::Everywhere => Self::Nowhere,
            Self::Some(mut set) => {
                rewrite(&mut set, |word| !word);
                Self::Some(set)
            }
        }
    }

    fn intersection(self, other: Self) -> Self {
        match (self, other) {
            (Self::Nowhere, _) | (_, Self::Nowhere) => Self::Nowhere,
            (Self::Everywhere, other) | (other, Self::Everywhere) => other,
            (Self::Some(mut set), Self::Some(other)) => {
                set.intersect_with(&other);
                Self::Some(set)
            }
        }
    }

    fn union(self, other: Self) -> Self {
        match (self, other) {
            (Self::Everywhere, _) | (_, Self::Everywhere) => Self::Everywhere,
            (Self::Nowhere, other) | (other, Self::Nowhere) => other,
            (Self::Some(mut set), Self::Some(other)) => {
                set.union_with(&other);
                Self::Some(set)
            }
        }
    }
}

#[derive(Clone)]
pub struct Truths {
    /// Where it is true.
    certain: PositionSet,
    /// Where it is not false, if anything is unknown.
    possible: Option<PositionSet>,
}

impl Truths {
    /// True at these positions, and false at all others.
    pub fn only(positions: FixedBitSet) -> Self {
        let certain =
            if positions.is_clear() { PositionSet::Nowhere } else { PositionSet::Some(positions) };
        Self { certain, possible: None }
    }

    /// Where a rule of this effect counts: an Allow where it is true, a Deny where it may be.
    fn counts(&self, effect: Effect) -> &PositionSet {
        self.possible.as_ref().filter(|_| effect == Effect::Deny).unwrap_or(&self.certain)
    }

    fn join(self, other: Self, join: fn(PositionSet, PositionSet) -> PositionSet) -> Self {
        let possible = (self.possible.is_some() || other.possible.is_some())
            .then(|| join(self.counts(Effect::Deny).clone(), other.counts(Effect::Deny).clone()));
        Self { certain: join(self.certain, other.certain), possible }
    }
}

impl From<Truth> for Truths {
    fn from(truth: Truth) -> Self {
        let certain =
            if truth == Truth::True { PositionSet::Everywhere } else { PositionSet::Nowhere };
        Self { certain, possible: (truth == Truth::Unknown).then_some(PositionSet::Everywhere) }
    }
}

impl Logic for Truths {
    fn negated(self) -> Self {
        let not_true = self.certain.complement();
        match self.possible {
            Some(possible) => Self { certain: possible.complement(), possible: Some(not_true) },
            None => Self { certain: not_true, possible: None },
        }
    }

    fn and(self, other: Self) -> Self {
        self.join(other, PositionSet::intersection)
    }

    fn or(self, other: Self) -> Self {
        self.join(other, PositionSet::union)
    }

    fn is(&self, truth: Truth) -> bool {
        match truth {
            Truth::True => matches!(self.certain, PositionSet::Everywhere),
            Truth::False => matches!(self.counts(Effect::Deny), PositionSet::Nowhere),
            Truth::Unknown => false,
        }
    }
}

/// For each position, whether an Allow is true there and whether a Deny may be.
#[derive(Clone, PartialEq)]
pub struct Verdicts {
    allowed: FixedBitSet,
    blocked: FixedBitSet,
}

impl Verdicts {
    pub fn new(len: usize) -> Self {
        Self { allowed: FixedBitSet::with_capacity(len), blocked: FixedBitSet::with_capacity(len) }
    }

    /// Counts a rule that applies at every position.
    pub fn count(&mut self, effect: Effect, value: &Truths) {
        match value.counts(effect) {
            PositionSet::Some(positions) => self.side(effect).union_with(positions),
            PositionSet::Everywhere => rewrite(self.side(effect), |_| !0),
            PositionSet::Nowhere => {}
        }
    }

    /// Counts a rule that applies within a set of positions.
    pub fn count_within(&mut self, effect: Effect, value: &Truths, applies: &FixedBitSet) {
        match value.counts(effect) {
            PositionSet::Some(positions) => {
                let words = self.side(effect).as_mut_slice().iter_mut();
                for ((word, holds), applies) in
                    words.zip(positions.as_slice()).zip(applies.as_slice())
                {
                    *word |= holds & applies;
                }
            }
            PositionSet::Everywhere => self.side(effect).union_with(applies),
            PositionSet::Nowhere => {}
        }
    }

    /// Counts a rule that applies at the listed positions.
    pub fn count_at(&mut self, effect: Effect, value: &Truths, applies: &[u32]) {
        let applies = applies.iter().map(|position| *position as usize);
        match value.counts(effect) {
            PositionSet::Some(positions) => {
                self.side(effect).extend(applies.filter(|at| positions[*at]))
            }
            PositionSet::Everywhere => self.side(effect).extend(applies),
            PositionSet::Nowhere => {}
        }
    }

    /// The positions where the answer is `allow`.
    pub fn finish(mut self) -> FixedBitSet {
        self.allowed.difference_with(&self.blocked);
        self.allowed
    }

    fn side(&mut self, effect: Effect) -> &mut FixedBitSet {
        if effect == Effect::Allow { &mut self.allowed } else { &mut self.blocked }
    }
}

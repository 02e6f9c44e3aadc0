//! Allow and Deny bit masks, which settle most checks without evaluating a rule.

use super::TypeId;
use crate::condition::Truth;
use crate::decision::Effect;
use crate::decision::resource_type::{Family, ResourceType};

const ALL_TYPES: u32 = 1 << 31;
/// The types from this one on share a bit, with those that have no id.
const FIRST_SHARED: TypeId = 30;

/// A bit for each resource type, by [`Effect`].
#[derive(Clone, Copy, Default)]
pub struct EffectMask {
    /// Types on which an unconditional rule applies.
    holds: [u32; 2],
    /// Types on which a rule must be evaluated.
    undecided: [u32; 2],
}

impl EffectMask {
    /// Adds a rule on a type or, for None, on `all`. Returns whether the rule must be evaluated.
    pub fn add(&mut self, effect: Effect, listed: Option<TypeId>, is_conditional: bool) -> bool {
        let is_undecided = is_conditional || listed.is_some_and(|id| id >= FIRST_SHARED);
        let bits = if is_undecided { &mut self.undecided } else { &mut self.holds };
        bits[effect as usize] |= listed.map_or(ALL_TYPES, bit);
        is_undecided
    }

    pub fn with(self, other: Self) -> Self {
        let union = |ours: [u32; 2], theirs: [u32; 2]| [ours[0] | theirs[0], ours[1] | theirs[1]];
        Self {
            holds: union(self.holds, other.holds),
            undecided: union(self.undecided, other.undecided),
        }
    }

    /// Whether a rule of this effect holds. Unknown means that the undecided rules must be
    /// evaluated.
    pub fn of(self, effect: Effect, asked: ResourceType) -> Truth {
        let all = if asked.family == Family::Scim { 0 } else { ALL_TYPES };
        let bits = bit(asked.id.unwrap_or(FIRST_SHARED)) | all;
        match [self.holds, self.undecided].map(|it| it[effect as usize] & bits != 0) {
            [true, _] => Truth::True,
            [false, true] => Truth::Unknown,
            [false, false] => Truth::False,
        }
    }
}

fn bit(id: TypeId) -> u32 {
    1 << id.min(FIRST_SHARED)
}

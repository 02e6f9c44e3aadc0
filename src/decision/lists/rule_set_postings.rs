//! An inverted index from rule sets to the positions in a list where they apply.

use foldhash::HashMap;

use super::truths::{Truths, Verdicts};
use crate::condition::Truth;
use crate::decision::Effect;
use crate::decision::index::{BoundRule, RuleSet};
use crate::decision::resource_type::ResourceType;
use crate::model::OperationId;

#[derive(Default)]
pub struct RuleSetPostings(HashMap<usize, (RuleSet, Vec<u32>)>);

impl RuleSetPostings {
    pub fn add(&mut self, rule_set: &RuleSet, position: usize) {
        if !rule_set.bound_rules().is_empty() {
            let entry = self.0.entry(rule_set.address());
            entry.or_insert_with(|| (rule_set.clone(), Vec::new())).1.push(position as u32);
        }
    }

    /// Adds the rules that the masks settle to `verdicts`. Returns the undecided rules for the
    /// question, with the positions where each applies.
    pub fn count_settled(
        &self,
        question @ (resource_type, operation): (ResourceType, OperationId),
        verdicts: &mut Verdicts,
    ) -> Vec<(&BoundRule, &[u32])> {
        let (everywhere, mut undecided) = (Truths::from(Truth::True), Vec::new());
        self.0.values().for_each(|(rule_set, _)| rule_set.prefetch(operation));
        for (rule_set, positions) in self.0.values() {
            let mask = RuleSet::effect_mask([rule_set], operation);
            for effect in Effect::BOTH {
                if mask.of(effect, resource_type) == Truth::True {
                    verdicts.count_at(effect, &everywhere, positions);
                    // Nothing else matters there.
                    if effect == Effect::Deny {
                        break;
                    }
                }
                undecided.extend(
                    rule_set
                        .undecided(effect, question)
                        .map(|bound_rule| (bound_rule, &positions[..])),
                );
            }
        }
        undecided
    }
}

//! Compares some users' access to the resources of one type, for every operation.

use std::sync::Arc;

use fixedbitset::FixedBitSet;
use foldhash::HashMap;

use super::resources::{Block, TypeComparison};
use super::users::UserPair;
use super::{AccessChange, Both, ChangedResources, ImpactScope};
use crate::decision::lists::{BatchEvaluator, Sweep};
use crate::decision::resource::ResolvedResource;
use crate::decision::resource_type::ResourceType;
use crate::decision::{Access, Engine};
use crate::model::OperationId;

pub struct Task<'a> {
    pub resource_type: u32,
    pub of_type: &'a TypeComparison,
    pub groups: &'a [Vec<u32>],
}

/// Operations that the same rules cover, and that are therefore decided alike.
struct OperationClass<'a> {
    operations: Vec<u32>,
    /// The type and a representative operation. None on a side that lacks the operation.
    questions: Both<Option<(ResourceType, OperationId)>>,
    steady: Both<Option<Sweep<'a>>>,
    altered: Both<Option<Sweep<'a>>>,
    owner_rules_stay: bool,
}

/// The resources that one user gains and loses, for one class of operations.
struct Tally {
    gained: u32,
    lost: u32,
    names: Option<ChangedResources>,
}

/// A block of resources, with an evaluator for each revision.
struct BlockEvaluators<'a> {
    block: &'a Block,
    evaluators: Both<BatchEvaluator<'a>>,
}

impl<'a> BlockEvaluators<'a> {
    fn new(block: &'a Block, engines: Both<Engine<'a>>) -> Self {
        Self { block, evaluators: block.evaluators(engines) }
    }

    /// Adds one user's gains and losses in this block to `tally`. With `shares_values`, each rule
    /// is evaluated once for both revisions.
    fn compare(
        &mut self,
        user_pair: &UserPair<'a>,
        sweeps: &mut Both<Option<Sweep<'a>>>,
        shares_values: bool,
        tally: &mut Tally,
    ) {
        if self.block.resource_indexes[0].resources.is_empty() {
            return;
        }
        let allowed = [0, 1].map(|side| {
            let evaluator = &mut self.evaluators[if shares_values { 0 } else { side }];
            let present = &self.block.present[side];
            let asked = sweeps[side].as_mut().zip(user_pair.sides[side]);
            let Some((sweep, user)) = asked.filter(|_| !present.is_clear()) else {
                return evaluator.resource_index.nowhere();
            };
            let mut allowed = sweep.allowed(user, evaluator);
            allowed.intersect_with(present);
            allowed
        });
        tally.add(self.block, allowed);
    }
}

impl<'a> Task<'a> {
    pub fn run(
        &self,
        engines: Both<Engine<'a>>,
        user_pairs: &[UserPair<'a>],
        operations: &[String],
        scope: &ImpactScope,
    ) -> Vec<AccessChange> {
        let mut steady = BlockEvaluators::new(&self.of_type.steady, engines);
        let mut altered = BlockEvaluators::new(&self.of_type.altered, engines);
        let mut classes = self.classes(engines, operations, &steady, &altered);
        let mut rows = Vec::new();
        for group in self.groups.iter().take_while(|_| !scope.cancellation.is_cancelled()) {
            let user_pair = &user_pairs[group[0] as usize];
            steady
                .evaluators
                .iter_mut()
                .chain(&mut altered.evaluators)
                .for_each(BatchEvaluator::next_user);
            for class in &mut classes {
                let stays = user_pair.keeps_rules(class.questions);
                let names = scope.names_resources.then(ChangedResources::default);
                let mut tally = Tally { gained: 0, lost: 0, names };
                if !(stays && class.owner_rules_stay) {
                    // A rule has one value on both sides if neither user nor resources differ.
                    steady.compare(
                        user_pair,
                        &mut class.steady,
                        user_pair.keeps_attributes(),
                        &mut tally,
                    );
                }
                altered.compare(user_pair, &mut class.altered, false, &mut tally);
                if !stays || !tally.is_empty() {
                    self.record(group, class, tally, class.on_type(engines, user_pair), &mut rows);
                }
            }
        }
        rows
    }

    fn classes(
        &self,
        engines: Both<Engine<'a>>,
        names: &[String],
        steady: &BlockEvaluators<'a>,
        altered: &BlockEvaluators<'a>,
    ) -> Vec<OperationClass<'a>> {
        let types = self.of_type.resource_type;
        let rules = [0, 1].map(|side| {
            engines[side].index.rules().filter(|rule| rule.lists(types[side])).collect::<Vec<_>>()
        });
        let mut classes = HashMap::default();
        for (position, name) in (0..).zip(names) {
            let ids = engines.map(|engine| engine.model.operations.find(name));
            let group_key = [0, 1].map(|side| {
                let id = ids[side]?;
                let covering = rules[side].iter().map(|rule| rule.operations.contains(id));
                Some((engines[side].creates(id), covering.collect::<Vec<bool>>()))
            });
            let class = classes.entry(group_key).or_insert_with(|| {
                let questions = [0, 1].map(|side| Some((types[side], ids[side]?)));
                let [steady, altered] = [steady, altered].map(|block| {
                    [0, 1].map(|side| {
                        Some(Sweep::new(engines[side], questions[side]?, &block.evaluators[side]))
                    })
                });
                let owner_rules_stay = matches!(&steady, [Some(before), Some(after)]
                    if before.has_same_owner_rules(after));
                OperationClass {
                    operations: Vec::new(),
                    questions,
                    steady,
                    altered,
                    owner_rules_stay,
                }
            });
            class.operations.push(position);
        }
        classes.into_values().collect()
    }

    fn record(
        &self,
        group: &[u32],
        class: &OperationClass,
        tally: Tally,
        on_type: Both<Access>,
        rows: &mut Vec<AccessChange>,
    ) {
        let Tally { gained, lost, .. } = tally;
        let [before, after] = on_type;
        if before == after && tally.is_empty() {
            return;
        }
        let names = tally.names.map(|mut names| {
            names.gained.sort_unstable();
            names.lost.sort_unstable();
            Arc::new(names)
        });
        let resource_type = self.resource_type;
        for &user in group {
            rows.extend(class.operations.iter().map(|&operation| {
                let names = names.clone();
                AccessChange { user, operation, resource_type, gained, lost, before, after, names }
            }));
        }
    }
}

impl OperationClass<'_> {
    fn on_type(&self, engines: Both<Engine<'_>>, user_pair: &UserPair<'_>) -> Both<Access> {
        [0, 1].map(|side| {
            self.questions[side].map_or(Access::NotAllow, |(its_type, operation)| {
                engines[side].decide(
                    user_pair.sides[side],
                    operation,
                    &ResolvedResource::of(its_type, None),
                )
            })
        })
    }
}

impl Tally {
    fn is_empty(&self) -> bool {
        self.gained == 0 && self.lost == 0
    }

    fn add(&mut self, block: &Block, [before, after]: Both<FixedBitSet>) {
        let gained = count_difference(&after, &before);
        let lost = count_difference(&before, &after);
        self.gained += gained;
        self.lost += lost;
        if let Some(names) = &mut self.names {
            let name =
                |position: usize| Arc::clone(&block.resource_indexes[1].resources[position].0);
            names.gained.extend(after.difference(&before).take(gained as usize).map(name));
            names.lost.extend(before.difference(&after).take(lost as usize).map(name));
        }
    }
}

/// The number of positions in `set` that are not in `other`.
fn count_difference(set: &FixedBitSet, other: &FixedBitSet) -> u32 {
    let words = set.as_slice().iter().zip(other.as_slice()).map(|(set, other)| set & !other);
    // Testing for zero is far quicker than counting, and most changes go one way.
    if words.clone().fold(0, |any, word| any | word) == 0 {
        return 0;
    }
    words.map(|word| word.count_ones()).sum()
}

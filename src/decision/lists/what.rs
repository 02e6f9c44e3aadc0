//! What can: one user, and all stored resources of a type at once.

use std::collections::BTreeMap;
use std::sync::Arc;

use fixedbitset::FixedBitSet;

use super::Found;
use super::batch_evaluator::BatchEvaluator;
use super::resource_index::ResourceIndex;
use super::truths::Verdicts;
use crate::condition::Truth;
use crate::decision::index::{BoundRule, RuleSet, StoredResource, User};
use crate::decision::resource::ResolvedResource;
use crate::decision::resource_type::ResourceType;
use crate::decision::{Effect, Engine, Resource};
use crate::error::Result;
use crate::model::OperationId;
use crate::rdf::{Node, vocab};
use crate::util::names::fold;

/// Finds the resources on which one operation is allowed, for one user after another.
pub struct Sweep<'a> {
    question: (ResourceType, OperationId),
    creates: bool,
    /// The rules that owning teams bring and that are not in `settled`, with where each applies.
    undecided: Vec<(&'a BoundRule, FixedBitSet)>,
    /// The verdicts of the other owner rules, which are the same for every user.
    settled: Verdicts,
}

impl<'a> Sweep<'a> {
    pub fn new(
        engine: Engine<'_>,
        question: (ResourceType, OperationId),
        evaluator: &BatchEvaluator<'a>,
    ) -> Self {
        let mut settled = Verdicts::new(evaluator.resource_index.resources.len());
        // In the order of their keys, so that two sweeps can be compared.
        let mut undecided = BTreeMap::new();
        for (bound_rule, positions) in
            evaluator.ownership.rule_sets.count_settled(question, &mut settled)
        {
            let (_, applies) = undecided
                .entry(bound_rule.key())
                .or_insert_with(|| (bound_rule, evaluator.resource_index.nowhere()));
            applies.extend(positions.iter().map(|position| *position as usize));
        }
        let undecided = undecided.into_values().collect();
        Self { question, creates: engine.creates(question.1), undecided, settled }
    }

    /// Whether owning teams' rules give the same verdicts in both. Call it before
    /// [`Self::allowed`].
    pub fn has_same_owner_rules(&self, other: &Self) -> bool {
        let [ours, theirs] =
            [self, other].map(|it| it.undecided.iter().map(|(g, at)| (g.key(), at)));
        self.settled == other.settled && ours.eq(theirs)
    }

    pub fn allowed(&mut self, user: &'a User, evaluator: &mut BatchEvaluator<'a>) -> FixedBitSet {
        let question @ (resource_type, operation) = self.question;
        let Self { creates, undecided, settled, .. } = self;
        if user.is_admin {
            return evaluator.resource_index.everywhere();
        }
        let mask = RuleSet::effect_mask(user.rule_sets(), operation);
        let holds_everywhere = |effect| mask.of(effect, resource_type) == Truth::True;
        if holds_everywhere(Effect::Deny) {
            return evaluator.resource_index.nowhere();
        }
        let mut verdicts = settled.clone();
        let is_allowed = holds_everywhere(Effect::Allow);
        if is_allowed {
            verdicts.count(Effect::Allow, &Truth::True.into());
        }
        let matters = |effect| effect == Effect::Deny || !is_allowed;
        undecided.retain(|(bound_rule, applies)| {
            if !matters(bound_rule.rule.effect) {
                return true;
            }
            let value = evaluator.value(user, bound_rule, *creates);
            verdicts.count_within(bound_rule.rule.effect, &value.truths, applies);
            if value.is_user_independent {
                settled.count_within(bound_rule.rule.effect, &value.truths, applies);
            }
            !value.is_user_independent
        });
        for effect in Effect::BOTH.into_iter().filter(|effect| matters(*effect)) {
            for bound_rule in
                user.rule_sets().iter().flat_map(|rule_set| rule_set.undecided(effect, question))
            {
                verdicts.count(effect, &evaluator.value(user, bound_rule, *creates).truths);
            }
        }
        verdicts.finish()
    }
}

impl<'a> Engine<'a> {
    /// Every type that a stored resource has, folded, and perhaps some that none has.
    pub fn resource_types(self) -> impl Iterator<Item = &'a str> {
        self.index.types()
    }

    pub fn what_can(self, user: &str, operation: &str, of_type: &str) -> Result<Vec<Found<'a>>> {
        self.resources_of(self.user(user), operation, of_type)
    }

    pub fn what_can_node(
        self,
        user: &Node,
        operation: &str,
        of_type: &str,
    ) -> Result<Vec<Found<'a>>> {
        self.resources_of(self.index.user(user), operation, of_type)
    }

    pub(in crate::decision) fn resources_of(
        self,
        user: Option<&'a User>,
        operation: &str,
        of_type: &str,
    ) -> Result<Vec<Found<'a>>> {
        let operation = self.model.operations.require(operation)?;
        let asked = Resource::of_type(of_type);
        let resource_type = self.resolve(asked)?.resource_type;
        let catalog = self.index.catalog(&fold(asked.resource_type));
        let (Some(user), Some(catalog)) = (user, catalog) else { return Ok(Vec::new()) };
        let resource_index = catalog.resource_index.get_or_build(|| {
            let live =
                catalog.live(self.model).map(|(name, it)| (Arc::<str>::from(name), it.clone()));
            let mut resources: Vec<_> = live.collect();
            resources.sort_unstable_by(|a, b| a.0.cmp(&b.0));
            ResourceIndex::new(resource_type.family, resources)
        });
        let ownership = catalog.ownership.get_or_init(|| resource_index.ownership(self.index));
        let evaluator = &mut BatchEvaluator::new(self.index, resource_index, ownership);
        let allowed =
            Sweep::new(self, (resource_type, operation), evaluator).allowed(user, evaluator);
        let allowed = allowed.ones().map(|position| &resource_index.resources[position]);
        let check = |node: &'a Node| {
            let (_, name) = self.model.as_resource(node)?;
            let is_listed = |it: &&StoredResource| {
                it.node == *node && !self.model.graph.describe(node).is(&vocab::DELETED)
            };
            let resolved =
                ResolvedResource::of(resource_type, Some(catalog.get(name).filter(is_listed)?));
            self.decide(Some(user), operation, &resolved)
                .is_allowed()
                .then(|| self.found(name, node))
        };
        Ok(catalog
            .resource_index
            .corrected(allowed.map(|(name, it)| self.found(name, &it.node)), check))
    }
}

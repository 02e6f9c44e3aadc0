//! Who can: one resource, and all users at once.

use std::sync::Arc;

use fixedbitset::FixedBitSet;
use foldhash::HashMap;

use super::Found;
use super::postings::Postings;
use super::rule_set_postings::RuleSetPostings;
use super::truths::{Truths, Verdicts};
use crate::condition::{Function, Logic, Truth};
use crate::decision::functions::EvalContext;
use crate::decision::index::{BoundRule, Index, RuleSet, User};
use crate::decision::{Effect, Engine, Resource};
use crate::error::Result;
use crate::rdf::Node;

/// The live users in the order of their names, with who has each attribute and each rule set.
pub struct UserIndex {
    users: Vec<(Arc<str>, Node)>,
    admins: FixedBitSet,
    attributes: Postings,
    rule_sets: RuleSetPostings,
}

impl UserIndex {
    fn of(index: &Index) -> Self {
        let mut users: Vec<&Arc<User>> = index.users().collect();
        users.sort_unstable_by(|a, b| a.name.cmp(&b.name));
        let mut admins = FixedBitSet::with_capacity(users.len());
        let (mut attributes, mut rule_sets) = (Postings::default(), RuleSetPostings::default());
        for (position, user) in users.iter().enumerate() {
            admins.set(position, user.is_admin);
            user.attributes().for_each(|attribute| attributes.add(attribute, position));
            user.shared_rule_sets.iter().for_each(|rule_set| rule_sets.add(rule_set, position));
        }
        let users = users.iter().map(|user| (Arc::clone(&user.name), user.node.clone())).collect();
        Self { users, admins, attributes, rule_sets }
    }

    /// Evaluates a call for all users: one value for those with an attribute that it tests, and one
    /// for the rest.
    fn eval_call(&self, context: EvalContext<'_>, function: Function, names: &[Node]) -> Truths {
        let matching_value = context.eval_call(function, names, |_| true);
        let mut matching = FixedBitSet::new();
        let other_value = context.eval_call(function, names, |attribute| {
            matching.grow(self.users.len());
            self.attributes.insert_into(&mut matching, attribute);
            false
        });
        // Calls are monotonic: having an attribute never makes one less true.
        Truths::only(matching).and(matching_value.into()).or(other_value.into())
    }
}

impl<'a> Engine<'a> {
    pub fn who_can(self, operation: &str, resource: Resource<'_>) -> Result<Vec<Found<'a>>> {
        let operation = self.model.operations.require(operation)?;
        let resolved = &self.resolve(resource)?;
        let user_index = self.index.user_index.get_or_build(|| UserIndex::of(self.index));
        let evaluate = |bound_rule: &BoundRule| {
            let context = self.eval_context(None, operation, resolved, bound_rule.via());
            bound_rule
                .rule
                .evaluate(|function, names| user_index.eval_call(context, function, names))
        };
        let mut verdicts = Verdicts::new(user_index.users.len());
        let question = (resolved.resource_type, operation);
        // Each rule is evaluated once, however many rule sets have it.
        let mut values = HashMap::default();
        for (bound_rule, positions) in user_index.rule_sets.count_settled(question, &mut verdicts) {
            let value = values.entry(bound_rule.key()).or_insert_with(|| evaluate(bound_rule));
            verdicts.count_at(bound_rule.rule.effect, value, positions);
        }
        let of_owners: Vec<&RuleSet> =
            self.index.rule_sets_of_owners(resolved.listed_owners()).collect();
        for effect in Effect::BOTH {
            if RuleSet::effect_mask(of_owners.iter().copied(), operation).of(effect, question.0)
                == Truth::True
            {
                verdicts.count(effect, &Truth::True.into());
            }
            for bound_rule in
                of_owners.iter().flat_map(|rule_set| rule_set.undecided(effect, question))
            {
                verdicts.count(effect, &evaluate(bound_rule));
            }
        }
        let mut allowed = verdicts.finish();
        allowed.union_with(&user_index.admins);
        let allowed = allowed.ones().map(|position| &user_index.users[position]);
        let check = |node| {
            let user = self.index.user(node)?;
            let is_allowed = self.decide(Some(user), operation, resolved).is_allowed();
            is_allowed.then(|| self.found(&user.name, node))
        };
        Ok(self
            .index
            .user_index
            .corrected(allowed.map(|(name, node)| self.found(name, node)), check))
    }
}

//! The value of a rule on every resource of a resource index.

use std::sync::Arc;

use foldhash::HashMap;

use super::resource_index::{CallColumn, Ownership, ResourceIndex};
use super::truths::Truths;
use crate::condition::{Function, Truth};
use crate::decision::functions::EvalContext;
use crate::decision::index::{BoundRule, BoundRuleKey, Index, PrincipalAttribute, User};
use crate::decision::resource::ResolvedResource;
use crate::rdf::Node;

/// Memoizes each rule's value for the current user, or for all users if it read no user attribute.
pub struct BatchEvaluator<'a> {
    index: &'a Index,
    pub resource_index: &'a ResourceIndex,
    pub ownership: &'a Ownership,
    /// By the address of a call's arguments, which spares the resource index's lock.
    columns: HashMap<(Function, usize), Arc<CallColumn>>,
    /// Each value, with the generation in which it was computed.
    values: HashMap<(BoundRuleKey<'a>, bool), (usize, RuleValue)>,
    generation: usize,
}

pub struct RuleValue {
    pub truths: Truths,
    /// The value does not depend on the user.
    pub is_user_independent: bool,
}

impl<'a> BatchEvaluator<'a> {
    pub fn new(
        index: &'a Index,
        resource_index: &'a ResourceIndex,
        ownership: &'a Ownership,
    ) -> Self {
        let (columns, values) = Default::default();
        Self { index, resource_index, ownership, columns, values, generation: 1 }
    }

    /// Invalidates the values that depend on the user. Call it between users whose attributes
    /// differ.
    pub fn next_user(&mut self) {
        self.generation += 1;
    }

    pub fn value(&mut self, user: &User, bound_rule: &'a BoundRule, creates: bool) -> &RuleValue {
        let Self { index, resource_index, ownership, columns, values, generation } = self;
        let unseen =
            || (0, RuleValue { truths: Truth::Unknown.into(), is_user_independent: false });
        let (computed_in, value) = values.entry((bound_rule.key(), creates)).or_insert_with(unseen);
        if value.is_user_independent || computed_in == generation {
            return value;
        }
        let (resolved, via) =
            (&ResolvedResource::of(resource_index.resource_type(), None), bound_rule.via());
        let context = EvalContext { index, creates, resolved, via, principal: None };
        let mut is_user_independent = true;
        let truths = bound_rule.rule.evaluate(|function, names: &[Node]| {
            // What is settled without knowing the resource is the same for all of them.
            let settled = context.eval_call(function, names, |attribute| {
                is_user_independent = false;
                user.has(attribute)
            });
            if settled != Truth::Unknown {
                return settled.into();
            }
            if let (Function::MatchTeam, Some(team)) = (function, via) {
                let mut positions = resource_index.nowhere();
                ownership.under_team.insert_into(&mut positions, PrincipalAttribute::Team(team));
                return Truths::only(positions);
            }
            let column = columns.entry((function, names.as_ptr().addr()));
            let column = column.or_insert_with(|| resource_index.column(context, function, names));
            let mut positions = column.always.clone();
            if let Some(by_attribute) = &column.by_attribute {
                is_user_independent = false;
                user.attributes()
                    .for_each(|attribute| by_attribute.insert_into(&mut positions, attribute));
            }
            Truths::only(positions)
        });
        (*computed_in, *value) = (*generation, RuleValue { truths, is_user_independent });
        value
    }
}

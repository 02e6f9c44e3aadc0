//! A single permission check.

use smallvec::SmallVec;

use super::functions::EvalContext;
use super::index::{BoundRule, RuleSet, User, UserEntry};
use super::resource::ResolvedResource;
use super::{Access, Effect, Engine, Resource};
use crate::condition::{Logic, Truth};
use crate::error::Result;
use crate::model::{Kind, OperationId};
use crate::rdf::Node;
use crate::util::prefetch::prefetch;

impl<'a> Engine<'a> {
    /// Decides whether `user` may do `operation` on `resource`.
    ///
    /// Checks are bound by cache misses, so prefetch the user and the resource before reading
    /// either, and the user's rule sets before reading the resource.
    pub fn check(self, user: &str, operation: &str, resource: Resource<'_>) -> Result<Access> {
        let pending_resource = self.start_resolving(resource);
        let pending_user = self.index.start_user_lookup(user);
        let operation = self.model.operations.require(operation)?;

        let Some(UserEntry { user, rule_sets: Some(inline) }) = pending_user.finish() else {
            // An administrator, a user with many rule sets, or not exactly a live user's name.
            return Ok(self.decide(self.user(user), operation, &pending_resource.finish()?));
        };
        let rule_sets = inline.iter().map_while(Option::as_ref);
        rule_sets.clone().for_each(|rule_set| rule_set.prefetch(operation));
        let resolved = pending_resource.finish()?;
        Ok(self.evaluate_rules(user, rule_sets, operation, &resolved))
    }

    pub fn check_node(
        self,
        user: &Node,
        operation: &str,
        resource: Resource<'_>,
    ) -> Result<Access> {
        let operation = self.model.operations.require(operation)?;
        Ok(self.decide(self.index.user(user), operation, &self.resolve(resource)?))
    }

    pub fn permissions(self, user: &str, resource: Resource<'_>) -> Result<Vec<(&'a str, Access)>> {
        let user = self.user(user);
        let resolved = self.resolve(resource)?;
        let access = |id| self.decide(user, id, &resolved);
        let operations = self.model.operations.all().iter().enumerate();
        Ok(operations.map(|(id, operation)| (operation.name.as_str(), access(id))).collect())
    }

    /// A live user, by anything that names them.
    pub(super) fn user(self, name: &str) -> Option<&'a User> {
        let exact = self.index.start_user_lookup(name).finish().map(|entry| &*entry.user);
        exact.or_else(|| self.index.user(&self.model.find(Kind::User, name)?))
    }

    pub fn user_node(self, name: &str) -> Option<&'a Node> {
        Some(&self.user(name)?.node)
    }

    pub(super) fn decide(
        self,
        user: Option<&User>,
        operation: OperationId,
        resolved: &ResolvedResource<'_>,
    ) -> Access {
        match user {
            None => Access::NotAllow,
            Some(user) if user.is_admin => Access::Allow,
            Some(user) => self.evaluate_rules(user, user.rule_sets().iter(), operation, resolved),
        }
    }

    /// Combines the user's rule sets with those of the owning teams. Deny comes first. The effect
    /// masks settle most checks; rules are evaluated only where they do not.
    fn evaluate_rules<'t>(
        self,
        user: &User,
        own: impl Iterator<Item = &'t RuleSet> + Clone,
        operation: OperationId,
        resolved: &'t ResolvedResource<'_>,
    ) -> Access
    where
        'a: 't,
    {
        let owners: SmallVec<&RuleSet, 2> =
            self.index.rule_sets_of_owners(resolved.listed_owners()).collect();
        let rule_sets = own.chain(owners.iter().copied());
        let mask = RuleSet::effect_mask(rule_sets.clone(), operation);
        let any_holds = |effect| {
            let known = mask.of(effect, resolved.resource_type);
            if known != Truth::Unknown {
                return known;
            }
            prefetch(user);
            resolved.prefetch();
            let mut value = Truth::False;
            for rule_set in rule_sets.clone() {
                for bound_rule in rule_set.undecided(effect, (resolved.resource_type, operation)) {
                    value = value.or(self.evaluate_rule(bound_rule, user, operation, resolved));
                    if value == Truth::True {
                        return value;
                    }
                }
            }
            value
        };
        match any_holds(Effect::Deny) {
            Truth::True => Access::Deny,
            denied => Access::of(any_holds(Effect::Allow), denied),
        }
    }

    pub(super) fn creates(self, operation: OperationId) -> bool {
        self.model.operations[operation].name == "Create"
    }

    pub(super) fn eval_context<'s>(
        self,
        principal: Option<&'s User>,
        operation: OperationId,
        resolved: &'s ResolvedResource<'_>,
        via: Option<&'s Node>,
    ) -> EvalContext<'s>
    where
        'a: 's,
    {
        EvalContext {
            index: self.index,
            creates: self.creates(operation),
            resolved,
            via,
            principal,
        }
    }

    fn evaluate_rule(
        self,
        bound_rule: &BoundRule,
        user: &User,
        operation: OperationId,
        resolved: &ResolvedResource<'_>,
    ) -> Truth {
        let context = self.eval_context(Some(user), operation, resolved, bound_rule.via());
        bound_rule.rule.evaluate(|function, names| {
            context.eval_call(function, names, |attribute| user.has(attribute))
        })
    }
}

//! Whether a breach reaches a resource that is stored today.

use serde_json::{Value, json};

use super::GuaranteeProver;
use super::rules::ScopeType;
use crate::condition::{Condition, Truth};
use crate::decision::Engine;
use crate::decision::resource::ResolvedResource;
use crate::model::{OperationId, SCIM};
use crate::rdf::Node;
use crate::util::names::fold;

impl GuaranteeProver {
    /// The body of a check on a stored resource that breaks the guarantee for one of `users`.
    pub fn exposure(&self, engine: Engine<'_>, users: &[&Node]) -> Option<Value> {
        let scope = &self.compiled.scope;
        let users: Vec<_> = users.iter().filter_map(|user| engine.index.user(user)).collect();
        // Assets of new types may have come since the scope was made.
        let is_within = |folded: &&str| {
            (scope.has_all_types && *folded != SCIM)
                || scope.types.iter().any(|it| fold(&it.name) == *folded)
        };
        let mut types: Vec<&str> = engine.index.types().filter(is_within).collect();
        types.sort_unstable_by_key(|it| (*it != "table", *it));
        for folded in types {
            let ScopeType { name: type_name, resolved } = ScopeType::of(engine, folded);
            let mut resources: Vec<_> = engine.index.catalog(folded)?.live(engine.model).collect();
            resources.sort_unstable_by_key(|(name, _)| *name);
            for (name, stored) in resources {
                let resource = ResolvedResource::of(resolved, Some(stored));
                for &operation in
                    scope.operations.iter().filter(|it| self.may_apply(engine, **it, &resource))
                {
                    if let Some(user) =
                        users.iter().find(|user| self.is_breach(engine, user, operation, &resource))
                    {
                        let operation = &engine.model.operations[operation].name;
                        let resource = json!({"type": type_name, "name": name});
                        return Some(
                            json!({"user": &*user.name, "operation": operation, "resource": resource}),
                        );
                    }
                }
            }
        }
        None
    }

    /// False if the condition fails on this resource whoever asks.
    fn may_apply(
        &self,
        engine: Engine<'_>,
        operation: OperationId,
        resource: &ResolvedResource<'_>,
    ) -> bool {
        let context = engine.eval_context(None, operation, resource, None);
        let mut call = |function, names: &[Node]| {
            let [without, with] =
                [false, true].map(|has| context.eval_call(function, names, |_| has));
            if without == with { with } else { Truth::Unknown }
        };
        self.compiled
            .when
            .as_ref()
            .is_none_or(|when: &Condition| when.root.evaluate(&mut call) != Truth::False)
    }
}

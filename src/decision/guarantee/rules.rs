//! The types, operations and rules that a guarantee concerns.

use foldhash::HashMap;

use crate::decision::Engine;
use crate::decision::index::{BoundRule, RuleSet};
use crate::decision::resource_type::{Family, ResourceType};
use crate::model::{ALL_TYPES, Guarantee, OperationId, SCIM, known_type};
use crate::util::names::fold;

pub struct Scope {
    /// Those that make the most natural examples come first.
    pub types: Vec<ScopeType>,
    pub operations: Vec<OperationId>,
    pub has_all_types: bool,
}

pub struct ScopeType {
    pub name: String,
    pub resolved: ResourceType,
}

impl ScopeType {
    pub fn of(engine: Engine<'_>, name: &str) -> Self {
        let folded = fold(name);
        let id = engine.index.catalog(&folded).map(|catalog| catalog.id);
        let name = known_type(name).unwrap_or(name).to_owned();
        Self { name, resolved: ResourceType { id, family: Family::of(&folded) } }
    }
}

impl Scope {
    pub fn of(engine: Engine<'_>, guarantee: &Guarantee) -> Self {
        let (all, mut names): (Vec<_>, Vec<_>) =
            guarantee.types.iter().cloned().partition(|it| fold(it) == ALL_TYPES);
        if !all.is_empty() {
            let mut known: Vec<&str> =
                engine.index.types().filter(|it| ![SCIM, ALL_TYPES].contains(it)).collect();
            known.sort_unstable();
            // One of each family that no rule lists stands for all the types that are yet to come.
            let unlisted = |suffix: &str| {
                let mut names = (1..).map(|count| format!("{}{suffix}", "other".repeat(count)));
                names.find(|name| engine.index.catalog(&fold(name)).is_none())
            };
            names.extend(
                ["table"].into_iter().chain(known).chain(["task", "user"]).map(str::to_owned),
            );
            names.extend(["", "Service"].into_iter().filter_map(unlisted));
        }
        let types = names.iter().map(|name| ScopeType::of(engine, name)).collect();
        Self { types, operations: guarantee.operations.clone(), has_all_types: !all.is_empty() }
    }
}

/// The rules that concern some type and operation of a scope, each with the team that it comes through.
#[derive(Default)]
pub struct RelevantRules {
    pub all: Vec<BoundRule>,
    /// Each rule set's part of `all`, by its address. The rule set is kept so that the address stays its own.
    by_rule_set: HashMap<usize, (RuleSet, Vec<usize>)>,
}

impl RelevantRules {
    pub fn of(engine: Engine<'_>, scope: &Scope) -> Self {
        let (mut rules, mut positions) = (Self::default(), HashMap::default());
        for rule_set in engine.index.rule_sets() {
            if rules.by_rule_set.contains_key(&rule_set.address()) {
                continue;
            }
            let concerned = rule_set.bound_rules().iter().filter(|BoundRule { rule, .. }| {
                scope.operations.iter().any(|it| rule.operations.contains(*it))
                    && scope.types.iter().any(|it| rule.lists(it.resolved))
            });
            let position = |bound_rule: &'_ BoundRule| {
                let (address, via) = bound_rule.key();
                *positions.entry((address, via.cloned())).or_insert_with(|| {
                    rules.all.push(bound_rule.clone());
                    rules.all.len() - 1
                })
            };
            let part = concerned.map(position).collect();
            rules.by_rule_set.insert(rule_set.address(), (rule_set.clone(), part));
        }
        rules
    }

    /// The rule set must be one of the index that these rules were taken from.
    pub fn within(&self, rule_set: &RuleSet) -> &[usize] {
        &self.by_rule_set[&rule_set.address()].1
    }
}

//! One rule, compiled.

use fixedbitset::FixedBitSet;

use super::TypeId;
use crate::condition::{Condition, Function, Logic, Truth};
use crate::decision::Effect;
use crate::decision::resource_type::ResourceType;
use crate::model::{ALL_TYPES, Model, OperationId};
use crate::rdf::{Description, Node, vocab};
use crate::util::names::fold;

pub struct Rule {
    pub effect: Effect,
    /// None stands for `all`.
    pub types: Vec<Option<TypeId>>,
    /// The listed operations, and all that they cover.
    pub operations: FixedBitSet,
    condition: CompiledCondition,
    /// Whether its value can depend on the team that it comes through.
    pub reads_team: bool,
}

enum CompiledCondition {
    None,
    Condition(Condition),
    /// The write path lets no such condition in. Should one be stored, it is always unknown, which
    /// allows nothing.
    Unreadable,
}

impl Rule {
    pub fn compile(
        stored: &Description,
        model: &Model,
        mut type_id: impl FnMut(&str) -> TypeId,
    ) -> Self {
        let known = &*model.operations;
        let allows = stored.contains(&vocab::RULE_EFFECT, &vocab::ALLOW);
        let mut operations = FixedBitSet::with_capacity(known.all().len());
        for id in stored.objects(&vocab::RULE_OPERATIONS).filter_map(|o| known.find(o.value())) {
            let listed = &known[id];
            let covered = if allows { &listed.covers_in_allow } else { &listed.covers_in_deny };
            operations.extend(covered.iter().copied());
        }
        let types = stored.objects(&vocab::RULE_RESOURCES).map(|listed| fold(listed.value()));
        let condition = match stored.text(&vocab::RULE_CONDITION).map(|it| model.condition(it)) {
            None => CompiledCondition::None,
            Some(Ok(condition)) => CompiledCondition::Condition(condition),
            Some(Err(_)) => CompiledCondition::Unreadable,
        };
        let reads_team = matches!(&condition, CompiledCondition::Condition(condition)
            if condition.root.calls().iter().any(|call| call.0 == Function::MatchTeam));
        Self {
            effect: if allows { Effect::Allow } else { Effect::Deny },
            types: types.map(|listed| (listed != ALL_TYPES).then(|| type_id(&listed))).collect(),
            operations,
            condition,
            reads_team,
        }
    }

    pub fn concerns(&self, asked: ResourceType, operation: OperationId) -> bool {
        self.operations.contains(operation) && self.lists(asked)
    }

    pub fn lists(&self, asked: ResourceType) -> bool {
        self.types.iter().any(|listed| asked.fits(*listed))
    }

    pub fn is_conditional(&self) -> bool {
        !matches!(self.condition, CompiledCondition::None)
    }

    pub fn condition(&self) -> Option<&Condition> {
        match &self.condition {
            CompiledCondition::Condition(condition) => Some(condition),
            _ => None,
        }
    }

    /// Whether the rule holds, given the value of each call.
    pub fn evaluate<L: Logic>(&self, mut call: impl FnMut(Function, &[Node]) -> L) -> L {
        match &self.condition {
            CompiledCondition::None => Truth::True.into(),
            CompiledCondition::Condition(condition) => condition.root.evaluate(&mut call),
            CompiledCondition::Unreadable => Truth::Unknown.into(),
        }
    }
}

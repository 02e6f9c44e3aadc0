//! Turns the parser's algebra into groups, and variable names into slots.

use std::collections::BTreeSet;
use std::rc::Rc;

use foldhash::HashMap;
use oxigraph::model::{Term, Variable};
use spargebra::algebra::{Expression as Written, GraphPattern};
use spargebra::term::NamedNodePattern;

use super::{Group, Modifier, ModifierKind, OperandKind, Place, SharedVariable, Usage};
use crate::error::{Error, Result};
use crate::rdf::Node;
use crate::sparql::engine::slots::{Slot, SlotSet};
use crate::sparql::engine::{Context, cost};

/// The executor recurses once for each pattern, so a query with more needs a worker's stack.
const MAX_PATTERNS_IN_SERVER: usize = 300;

/// What names mean at one place in the query.
#[derive(Clone, Default)]
pub(super) struct Scope<'q, 'a> {
    pub slots: HashMap<&'q str, Slot>,
    /// The variables of an enclosing `EXISTS` that may be unbound, with their slots outside it.
    pub parameters: Vec<(&'q str, Slot)>,
    /// Of an enclosing `GRAPH`.
    pub graph: Option<Place<'a>>,
}

pub struct Lowering<'q, 'a> {
    pub(super) context: &'a Context<'a>,
    pub(super) scope: Scope<'q, 'a>,
    /// The slots whose values are constants here, being given by an enclosing pattern.
    pub(super) fixed: SlotSet,
    /// Those of `fixed` that are always bound.
    pub(super) fixed_always: SlotSet,
    /// Those of `fixed` that are known not to be literals.
    pub(super) fixed_resources: SlotSet,
    pub(super) blank_nodes: HashMap<&'q str, Slot>,
    pub(super) now: Option<&'a Node>,
    patterns: usize,
    /// Of each slot. Empty if the query does not name it.
    pub names: Vec<&'q str>,
    /// The kinds of rewrite that were applied.
    pub rewrites: BTreeSet<&'static str>,
}

impl<'q, 'a> Lowering<'q, 'a> {
    pub fn new(context: &'a Context<'a>) -> Self {
        Self {
            context,
            scope: Scope::default(),
            fixed: SlotSet::default(),
            fixed_always: SlotSet::default(),
            fixed_resources: SlotSet::default(),
            blank_nodes: HashMap::default(),
            now: None,
            patterns: 0,
            names: Vec::new(),
            rewrites: BTreeSet::new(),
        }
    }

    pub fn slot(&mut self, variable: &'q Variable) -> Slot {
        self.slot_named(variable.as_str())
    }

    pub fn pattern(&mut self, pattern: &'q GraphPattern) -> Result<Group<'a>> {
        use GraphPattern as P;
        self.count_pattern()?;
        match pattern {
            P::Bgp { patterns } => self.triples(patterns),
            P::Path { subject, path, object } => self.path(subject, path, object),
            P::Values { variables, bindings } => Ok(self.values(variables, bindings)),
            P::Join { left, right } => {
                let (left, right) = (self.pattern(left)?, self.pattern(right)?);
                Ok(self.join(left, right))
            }
            P::Union { .. } => self.union(pattern),
            P::Filter { expr, inner } => {
                let group = self.pattern(inner)?;
                self.filter(group, expr)
            }
            P::Extend { inner, variable, expression } => {
                let group = self.pattern(inner)?;
                let slot = self.slot(variable);
                self.bind(group, slot, expression)
            }
            P::LeftJoin { left, right, expression } => {
                self.optional(left, right, expression.as_ref())
            }
            P::Minus { left, right } => self.minus(left, right),
            P::Lateral { left, right } => self.lateral(left, right),
            P::Graph { name, inner } => self.graph(name, inner),
            P::Project { inner, variables } => self.project(inner, variables),
            P::Distinct { inner } | P::Reduced { inner } => self.distinct(inner),
            P::Slice { inner, start, length } => self.slice(inner, *start, *length),
            P::OrderBy { inner, expression } => self.sort(inner, expression),
            P::Group { inner, variables, aggregates } => {
                self.aggregate(inner, variables, aggregates)
            }
            P::Service { name, .. } => Err(Error::invalid(format!("SERVICE {name} is refused"))),
        }
    }

    pub(super) fn count_pattern(&mut self) -> Result<()> {
        self.patterns += 1;
        let budget = self.context.budget;
        let is_too_many = budget.limits_work() && self.patterns > MAX_PATTERNS_IN_SERVER;
        budget.charge(if is_too_many { u64::MAX } else { cost::LOWERING })
    }

    pub(super) fn new_slot(&mut self, name: &'q str) -> Slot {
        self.names.push(name);
        self.names.len() - 1
    }

    pub(super) fn slot_named(&mut self, name: &'q str) -> Slot {
        if let Some(slot) = self.scope.slots.get(name) {
            return *slot;
        }
        let slot = self.new_slot(name);
        self.scope.slots.insert(name, slot);
        slot
    }

    pub(super) fn constant(&self, term: impl Into<Term>) -> &'a Node {
        self.context.keep(Node::new(term))
    }

    /// Runs `lower` in another scope, and returns that scope too.
    pub(super) fn in_scope<T>(
        &mut self,
        scope: Scope<'q, 'a>,
        lower: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<(T, Scope<'q, 'a>)> {
        let outer = std::mem::replace(&mut self.scope, scope);
        let lowered = lower(self);
        Ok((lowered?, std::mem::replace(&mut self.scope, outer)))
    }

    /// Runs `lower` with more slots fixed. `resources` tells which are not literals.
    pub(super) fn with_fixed<T>(
        &mut self,
        slots: &SlotSet,
        resources: &SlotSet,
        lower: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let outer = (self.fixed.clone(), self.fixed_resources.clone());
        self.fixed.insert_all(slots);
        self.fixed_resources.insert_all(&resources.intersection(slots));
        let lowered = lower(self);
        (self.fixed, self.fixed_resources) = outer;
        lowered
    }

    pub(super) fn join(&mut self, left: Group<'a>, right: Group<'a>) -> Group<'a> {
        let has_later_operands = !left.modifiers.is_empty() && !right.operands.is_empty();
        let modifiers = left.modifiers.len() + right.modifiers.len();
        let joined = left.join(right);
        if has_later_operands && joined.modifiers.len() == modifiers {
            self.rewrites.insert("join moved before a modifier");
        }
        joined
    }

    /// Appends a modifier. It must come before the group's `certain` takes in what it binds.
    pub(super) fn modify(&self, group: &mut Group<'a>, modifier: Modifier<'a>) {
        let uncertain = modifier.mentions.difference(&group.usage.certain);
        group.isolated.insert_all(&uncertain.difference(&self.fixed));
        group.usage.parameters.insert_all(&uncertain.intersection(&self.fixed));
        group.usage.possible.insert_all(&modifier.writes);
        group.usage.is_volatile |= modifier.is_volatile;
        if modifier.is_volatile {
            group.isolated.insert_all(&group.usage.possible.difference(&self.fixed));
        }
        group.modifiers.push(modifier);
    }

    pub(super) fn bind(
        &mut self,
        mut group: Group<'a>,
        slot: Slot,
        written: &'q Written,
    ) -> Result<Group<'a>> {
        let constant = match written {
            Written::NamedNode(iri) => Some(self.constant(iri.clone())),
            Written::Literal(literal) => Some(self.constant(literal.clone())),
            _ => None,
        };
        if let Some(constant) = constant {
            self.rewrites.insert("constant BIND as VALUES");
            return Ok(group.join(Group::of_values(slot, [constant])));
        }
        let expression = self.expression(written, &group)?;
        let is_certain = expression.root.is_total(&group.usage.certain);
        let writes = SlotSet::from_iter([slot]);
        let modifier = Modifier {
            mentions: expression.reads.union(&writes),
            writes,
            is_volatile: expression.is_volatile,
            kind: ModifierKind::Bind(slot, Rc::new(expression)),
        };
        self.modify(&mut group, modifier);
        if is_certain {
            group.usage.certain.insert(slot);
        }
        Ok(group)
    }

    fn union(&mut self, pattern: &'q GraphPattern) -> Result<Group<'a>> {
        let (mut branches, mut pending) = (Vec::new(), vec![pattern]);
        while let Some(pattern) = pending.pop() {
            match pattern {
                GraphPattern::Union { left, right } => pending.extend([&**right, &**left]),
                branch => branches.push(self.pattern(branch)?),
            }
        }
        let common = |of: for<'g> fn(&'g Group<'a>) -> &'g SlotSet| {
            let first = of(&branches[0]).clone();
            branches.iter().fold(first, |common, branch| common.intersection(of(branch)))
        };
        let mut usage = Usage::default();
        branches.iter().for_each(|branch| usage.join(&branch.usage));
        usage.certain = common(|branch| &branch.usage.certain);
        let resources = common(|branch| &branch.resources);
        Ok(Group { resources, ..Group::of(OperandKind::Union(branches), usage) })
    }

    fn optional(
        &mut self,
        left: &'q GraphPattern,
        right: &'q GraphPattern,
        condition: Option<&'q Written>,
    ) -> Result<Group<'a>> {
        let (mut left, mut right) = (self.pattern(left)?, self.pattern(right)?);
        let writes = right.usage.possible.clone();
        let only_left = left.usage.possible.difference(&writes);
        // The condition sees these once both sides are merged, and not as the right side has them.
        let merged = writes.difference(&right.usage.certain).intersection(&left.usage.possible);
        let mut conditions = Vec::new();
        for conjunct in condition.map(super::equality::conjuncts).unwrap_or_default() {
            right = self.with_fixed(&only_left, &left.resources, |this| {
                let expression = this.expression(conjunct, &right)?;
                if expression.reads.intersects(&merged) || expression.is_volatile {
                    conditions.push(Rc::new(expression));
                    return Ok(right);
                }
                Ok(this.add_filter(right, expression))
            })?;
        }
        let (mut mentions, mut is_volatile) = (right.usage.mentions(), right.usage.is_volatile);
        for condition in &conditions {
            mentions.insert_all(&condition.reads);
            is_volatile |= condition.is_volatile;
        }
        let kind = ModifierKind::Optional(Box::new(right), conditions);
        self.modify(&mut left, Modifier { kind, mentions, writes, is_volatile });
        Ok(left)
    }

    fn minus(&mut self, left: &'q GraphPattern, right: &'q GraphPattern) -> Result<Group<'a>> {
        let mut left = self.pattern(left)?;
        let mut scope = self.scope.clone();
        let graph = scope.graph.and_then(Place::slot);
        scope.slots.retain(|_, slot| self.fixed.contains(*slot) || graph == Some(*slot));
        let (right, scope) = self.in_scope(scope, |this| this.pattern(right))?;
        let mut shared: Vec<SharedVariable> = (scope.slots.iter())
            .filter_map(|(name, &slot)| {
                let is_certain = right.usage.certain.contains(slot);
                Some(SharedVariable { left: *self.scope.slots.get(name)?, right: slot, is_certain })
            })
            .filter(|it| left.usage.possible.contains(it.left))
            .filter(|it| right.usage.possible.contains(it.right))
            .collect();
        if shared.is_empty() {
            self.rewrites.insert("MINUS without shared variables dropped");
            return Ok(left);
        }
        shared.sort_unstable_by_key(|it| it.left);
        let mut mentions = right.usage.mentions().intersection(&self.fixed);
        shared.iter().map(|it| it.left).chain(graph).for_each(|slot| mentions.insert(slot));
        let is_volatile = right.usage.is_volatile;
        let kind = ModifierKind::Minus(Box::new(right), shared.into());
        self.modify(
            &mut left,
            Modifier { kind, mentions, writes: SlotSet::default(), is_volatile },
        );
        Ok(left)
    }

    fn lateral(&mut self, left: &'q GraphPattern, right: &'q GraphPattern) -> Result<Group<'a>> {
        let mut left = self.pattern(left)?;
        let mut right =
            self.with_fixed(&left.usage.possible, &left.resources, |this| this.pattern(right))?;
        let Usage { certain, possible: writes, is_volatile, .. } = right.usage.clone();
        // It is evaluated anew for each row, so no result of it is shared between rows.
        right.usage.is_volatile = false;
        let mentions = right.usage.mentions();
        let kind = ModifierKind::Lateral(Box::new(right));
        self.modify(&mut left, Modifier { kind, mentions, writes, is_volatile });
        left.usage.certain.insert_all(&certain);
        Ok(left)
    }

    fn graph(&mut self, name: &'q NamedNodePattern, inner: &'q GraphPattern) -> Result<Group<'a>> {
        let name = self.predicate(name);
        let outer = self.scope.graph.replace(name);
        let group = self.pattern(inner);
        self.scope.graph = outer;
        group
    }
}

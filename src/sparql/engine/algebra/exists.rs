//! Lowers `EXISTS`, whose pattern sees the row's values as constants.

use foldhash::HashSet;
use spargebra::algebra::{Expression as Written, GraphPattern};

use super::lower::Scope;
use super::{Group, Lowering, OperandKind, Place, Usage};
use crate::error::Result;
use crate::sparql::engine::slots::SlotSet;
use crate::sparql::walk::{Visitor, walk};

impl<'q, 'a> Lowering<'q, 'a> {
    /// The pattern, and the variables of the rows of `outer` that it reads.
    ///
    /// A variable that is always bound keeps its slot. One that is only sometimes bound gets a new
    /// slot, since it acts as an ordinary variable for the other rows.
    pub(super) fn exists(
        &mut self,
        pattern: &'q GraphPattern,
        outer: &Group<'a>,
    ) -> Result<(Group<'a>, SlotSet)> {
        let mut scope = Scope { graph: self.scope.graph, ..Scope::default() };
        let mut given = SlotSet::default();
        let always = self.fixed_always.clone();
        let is_always_bound = |slot| outer.usage.certain.contains(slot) || always.contains(slot);
        for (&name, &slot) in &self.scope.slots {
            if is_always_bound(slot) {
                scope.slots.insert(name, slot);
                given.insert(slot);
            } else if outer.usage.possible.contains(slot) || self.fixed.contains(slot) {
                scope.parameters.push((name, slot));
            }
        }
        if !scope.parameters.is_empty() {
            let mut used = UsedNames::default();
            walk(&mut pattern.clone(), &mut used)?;
            scope.parameters.retain(|(name, _)| used.0.contains(*name));
            scope.parameters.sort_unstable();
        }
        match scope.graph.and_then(Place::slot) {
            Some(graph) if is_always_bound(graph) => given.insert(graph),
            Some(_) => scope.graph = Some(Place::Variable(self.new_slot(""))),
            None => {}
        }
        self.fixed_always.insert_all(&given);
        scope.parameters.iter().for_each(|(_, slot)| given.insert(*slot));
        let lowered = self.with_fixed(&given, &outer.resources, |this| {
            Ok(this.in_scope(scope, |this| this.pattern(pattern))?.0)
        });
        self.fixed_always = always;
        let group = lowered?;
        let reads = group.usage.mentions().intersection(&given);
        Ok((group, reads))
    }

    /// What every innermost pattern within an `EXISTS` is joined with.
    pub(super) fn parameters(&mut self) -> Group<'a> {
        let mut group = Group::default();
        for (name, from) in self.scope.parameters.clone() {
            let to = self.slot_named(name);
            let usage = Usage {
                possible: SlotSet::from_iter([to]),
                parameters: SlotSet::from_iter([from]),
                ..Usage::default()
            };
            group = group.join(Group::of(OperandKind::Parameter { from, to }, usage));
        }
        group
    }
}

#[derive(Default)]
struct UsedNames(HashSet<String>);

impl Visitor for UsedNames {
    fn pattern(&mut self, pattern: &mut GraphPattern) -> Result<()> {
        use GraphPattern as P;
        if matches!(pattern, P::Bgp { .. } | P::Path { .. } | P::Values { .. } | P::Graph { .. }) {
            pattern.on_in_scope_variable(|it| _ = self.0.insert(it.as_str().to_owned()));
        }
        Ok(())
    }

    fn expression(&mut self, expression: &mut Written) -> Result<()> {
        if let Written::Variable(variable) | Written::Bound(variable) = expression {
            self.0.insert(variable.as_str().to_owned());
        }
        Ok(())
    }
}

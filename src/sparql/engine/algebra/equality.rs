//! Adds filters to a group, as lookups or relations where that is sound.

use std::rc::Rc;

use oxigraph::model::vocab::xsd;
use spargebra::algebra::Expression as Written;

use super::{Expression, Generator, Group, Lowering, Modifier, ModifierKind};
use crate::error::Result;
use crate::rdf::Node;
use crate::sparql::engine::expression::{Builtin, Expr};
use crate::sparql::engine::slots::{Slot, SlotSet};

/// The operands of `&&`. A row passes a filter exactly if it passes each.
pub fn conjuncts(written: &Written) -> Vec<&Written> {
    let (mut conjuncts, mut pending) = (Vec::new(), vec![written]);
    while let Some(written) = pending.pop() {
        match written {
            Written::And(left, right) => pending.extend([&**right, &**left]),
            conjunct => conjuncts.push(conjunct),
        }
    }
    conjuncts
}

impl<'q, 'a> Lowering<'q, 'a> {
    pub(super) fn filter(&mut self, group: Group<'a>, written: &'q Written) -> Result<Group<'a>> {
        conjuncts(written).into_iter().try_fold(group, |group, conjunct| {
            self.count_pattern()?;
            let expression = self.expression(conjunct, &group)?;
            Ok(self.add_filter(group, expression))
        })
    }

    pub(super) fn add_filter(&mut self, mut group: Group<'a>, test: Expression<'a>) -> Group<'a> {
        // These are bound by joins, so binding one beforehand only narrows the joins.
        let joined = group.usage.certain.difference(&group.isolated);
        let mut terms = Vec::new();
        if let Some(slot) = self.matching_terms(&test.root, &mut terms)
            && joined.contains(slot)
        {
            self.rewrites.insert("equality filter as lookup");
            terms.sort_unstable();
            terms.dedup();
            return group.join(Group::of_values(slot, terms));
        }
        let mut generators = generators(&test.root, &group.resources.union(&self.fixed_resources));
        generators.retain(|generator| joined.contains(generator.output()) && !test.is_volatile);
        let modifier = Modifier {
            mentions: test.reads.clone(),
            writes: SlotSet::default(),
            is_volatile: test.is_volatile,
            kind: ModifierKind::Filter(Rc::new(test), generators),
        };
        self.modify(&mut group, modifier);
        group
    }

    /// The variable, if the test holds exactly when it is one of some terms. Adds those to `terms`.
    fn matching_terms(&self, test: &Expr<'a>, terms: &mut Vec<&'a Node>) -> Option<Slot> {
        match test {
            Expr::Or(tests) => {
                let slot = self.matching_terms(tests.first()?, terms)?;
                let agrees = |test| self.matching_terms(test, terms) == Some(slot);
                tests[1..].iter().all(agrees).then_some(slot)
            }
            Expr::In(needle, list) => {
                let Expr::Variable(slot) = **needle else { return None };
                for item in list {
                    let Expr::Constant(constant) = item else { return None };
                    self.equal_terms(constant, terms)?;
                }
                Some(slot)
            }
            Expr::Call(call) => {
                let ([Expr::Variable(slot), Expr::Constant(constant)]
                | [Expr::Constant(constant), Expr::Variable(slot)]) = *call.arguments
                else {
                    return None;
                };
                match call.builtin? {
                    Builtin::SameTerm => terms.push(constant),
                    Builtin::Equal => self.equal_terms(constant, terms)?,
                    _ => return None,
                }
                Some(slot)
            }
            _ => None,
        }
    }

    /// Adds every term that is `=` to the constant. A number or a date has endless spellings.
    fn equal_terms(&self, constant: &'a Node, terms: &mut Vec<&'a Node>) -> Option<()> {
        if constant.has_datatype(xsd::BOOLEAN) {
            let mut values = [["true", "1"], ["false", "0"]].into_iter();
            let spellings = values.find(|spellings| spellings.contains(&constant.value()))?;
            terms.extend(spellings.map(|it| self.context.keep(Node::typed(it, xsd::BOOLEAN))));
            return Some(());
        }
        let has_one_spelling =
            !constant.is_literal() || constant.is_text() || constant.language().is_some();
        has_one_spelling.then(|| terms.push(constant))
    }
}

/// `resources` holds the variables that cannot be literals.
fn generators(test: &Expr<'_>, resources: &SlotSet) -> Vec<Generator> {
    match test {
        Expr::Call(call) => match (call.builtin, &*call.arguments) {
            (Some(builtin), &[Expr::Variable(a), Expr::Variable(b)]) if a != b => {
                let compares_terms = builtin == Builtin::SameTerm
                    || (builtin == Builtin::Equal
                        && (resources.contains(a) || resources.contains(b)));
                let copies =
                    [Generator::Copy { from: a, to: b }, Generator::Copy { from: b, to: a }];
                if compares_terms { copies.into() } else { Vec::new() }
            }
            _ => Vec::new(),
        },
        // A string can name a user or a type, and the engine's lists hold no strings.
        Expr::Permission(call) if call.is_boolean => {
            let listed = |argument: &Expr<'_>, others: [&Expr<'_>; 2]| match *argument {
                Expr::Variable(slot) if resources.contains(slot) => {
                    let is_independent = |other: &Expr<'_>| match other {
                        Expr::Variable(other) => *other != slot,
                        other => matches!(other, Expr::Constant(_)),
                    };
                    others.into_iter().all(is_independent).then_some(slot)
                }
                _ => None,
            };
            let users = listed(&call.user, [&call.operation, &call.resource]);
            let resources = listed(&call.resource, [&call.user, &call.operation]);
            let users = users.map(Generator::AllowedUsers);
            users.into_iter().chain(resources.map(Generator::AllowedResources)).collect()
        }
        _ => Vec::new(),
    }
}

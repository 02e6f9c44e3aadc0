//! Matches a rule's body against the facts, by nested index lookups.

use std::ops::ControlFlow;

use super::rule::Bindings;
use super::{Atom, Facts, Rule, Slot};

/// Calls `found` with each completion of `bindings` that satisfies the body. The atom at `matched`
/// is known to hold.
pub fn join(
    facts: &Facts,
    rule: &Rule,
    matched: Option<usize>,
    bindings: &mut Bindings,
    found: &mut dyn FnMut(&Bindings) -> ControlFlow<()>,
) -> ControlFlow<()> {
    let pending = (0..rule.body.len()).filter(|at| Some(*at) != matched).map(|at| 1 << at).sum();
    join_pending(facts, rule, pending, bindings, found)
}

fn join_pending(
    facts: &Facts,
    rule: &Rule,
    pending: u64,
    bindings: &mut Bindings,
    found: &mut dyn FnMut(&Bindings) -> ControlFlow<()>,
) -> ControlFlow<()> {
    let atoms = rule.body.iter().enumerate().filter(|(at, _)| pending & (1 << at) != 0);
    let Some((at, atom)) = atoms.min_by_key(|(_, atom)| fan_out_rank(atom, bindings)) else {
        if rule.builtins.is_empty() {
            return found(bindings);
        }
        let mut bindings = bindings.clone();
        let holds = rule.builtins.iter().all(|builtin| builtin.holds(&mut bindings));
        return if holds { found(&bindings) } else { ControlFlow::Continue(()) };
    };
    let [subject, object] = [&atom.subject, &atom.object].map(|it| it.value(bindings).cloned());
    facts.visit(subject.as_ref(), &atom.predicate, object.as_ref(), &mut |s, o| {
        let flow = match atom.subject.unify(s, bindings) && atom.object.unify(o, bindings) {
            true => join_pending(facts, rule, pending & !(1 << at), bindings, found),
            false => ControlFlow::Continue(()),
        };
        for (slot, given) in [(&atom.subject, &subject), (&atom.object, &object)] {
            if let (Slot::Variable(variable), None) = (slot, given) {
                bindings[*variable] = None;
            }
        }
        flow
    })
}

/// Lower for an atom that is likely to have fewer matches.
fn fan_out_rank(atom: &Atom, bindings: &Bindings) -> u8 {
    match (atom.subject.value(bindings), atom.object.value(bindings)) {
        (Some(_), Some(_)) => 0,
        (Some(_), None) => 1,
        (None, Some(_)) if atom.object.constant().is_none() => 2,
        (None, Some(_)) => 3,
        (None, None) => 4,
    }
}

//! A Boolean circuit in conjunctive normal form, by Tseitin's encoding.

use std::cell::RefCell;
use std::ops::Not;

use foldhash::HashMap;
use smallvec::SmallVec;

use crate::condition::{Logic, Truth};

/// A variable or its negation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Lit(u32);

impl Lit {
    pub const TRUE: Self = Self(0);
    pub const FALSE: Self = Self(1);

    pub fn variable(self) -> usize {
        self.0 as usize / 2
    }

    pub fn is_positive(self) -> bool {
        self.0.is_multiple_of(2)
    }

    /// This literal if `value`, and otherwise its negation.
    pub fn being(self, value: bool) -> Self {
        if value { self } else { !self }
    }
}

impl Not for Lit {
    type Output = Self;

    fn not(self) -> Self {
        Self(self.0 ^ 1)
    }
}

#[derive(Clone, Default)]
pub struct Circuit(pub(super) RefCell<Clauses>);

#[derive(Clone, Default)]
pub(super) struct Clauses {
    pub clauses: Vec<SmallVec<Lit, 4>>,
    /// For each variable after the constant, whether it is free. The others follow from those.
    pub is_input: Vec<bool>,
    gates: HashMap<SmallVec<Lit, 4>, Lit>,
}

impl Clauses {
    fn variable(&mut self, is_input: bool) -> Lit {
        self.is_input.push(is_input);
        Lit(2 * self.is_input.len() as u32)
    }
}

impl Circuit {
    pub fn input(&self) -> Lit {
        self.0.borrow_mut().variable(true)
    }

    /// Requires at least one of these to be true.
    pub fn require(&self, any: impl IntoIterator<Item = Lit>) {
        self.0.borrow_mut().clauses.push(any.into_iter().collect());
    }

    pub fn imply(&self, premise: Lit, conclusion: Lit) {
        self.require([!premise, conclusion]);
    }

    pub fn equate(&self, one: Lit, other: Lit) {
        self.imply(one, other);
        self.imply(other, one);
    }

    pub fn all(&self, lits: impl IntoIterator<Item = Lit>) -> Lit {
        let mut lits: SmallVec<Lit, 4> = lits.into_iter().filter(|it| *it != Lit::TRUE).collect();
        lits.sort_unstable();
        lits.dedup();
        match lits[..] {
            [] => return Lit::TRUE,
            [only] | [only @ Lit::FALSE, ..] => return only,
            _ if lits.windows(2).any(|pair| pair[0] == !pair[1]) => return Lit::FALSE,
            _ => {}
        }
        let mut inner = self.0.borrow_mut();
        if let Some(gate) = inner.gates.get(&lits) {
            return *gate;
        }
        let gate = inner.variable(false);
        inner.clauses.extend(lits.iter().map(|lit| [!gate, *lit].into_iter().collect()));
        inner.clauses.push(lits.iter().map(|lit| !*lit).chain([gate]).collect());
        inner.gates.insert(lits, gate);
        gate
    }

    pub fn any(&self, lits: impl IntoIterator<Item = Lit>) -> Lit {
        !self.all(lits.into_iter().map(Lit::not))
    }

    /// A new input that excludes all that `taken` stands for, and which it then stands for too.
    pub fn alternative(&self, taken: &mut Lit) -> Lit {
        let input = self.input();
        self.imply(input, !*taken);
        *taken = self.any([*taken, input]);
        input
    }

    /// `count` inputs, of which exactly one is true.
    pub fn choice(&self, count: usize) -> Vec<Lit> {
        let mut taken = Lit::FALSE;
        let inputs = (0..count).map(|_| self.alternative(&mut taken)).collect();
        self.require([taken]);
        inputs
    }

    /// For each `n` below `bound`, whether more than `n` of `lits` are true. A sequential counter.
    pub fn more_than(&self, lits: &[Lit], bound: usize) -> Vec<Lit> {
        let mut counts = vec![Lit::FALSE; bound];
        for lit in lits {
            for n in (0..bound).rev() {
                let one_fewer = n.checked_sub(1).map_or(Lit::TRUE, |it| counts[it]);
                counts[n] = self.any([counts[n], self.all([one_fewer, *lit])]);
            }
        }
        counts
    }

    pub fn known(&self, lit: Lit) -> Symbolic<'_> {
        self.between(lit, lit)
    }

    /// `surely` must imply `possibly`.
    pub fn between(&self, surely: Lit, possibly: Lit) -> Symbolic<'_> {
        Symbolic { circuit: Some(self), surely, possibly }
    }
}

/// A value of three-valued logic, as two formulas. It is unknown where they differ.
#[derive(Clone, Copy)]
pub struct Symbolic<'a> {
    /// None for a constant.
    circuit: Option<&'a Circuit>,
    pub surely: Lit,
    pub possibly: Lit,
}

impl From<Truth> for Symbolic<'_> {
    fn from(truth: Truth) -> Self {
        let [surely, possibly] =
            [truth == Truth::True, truth != Truth::False].map(|it| Lit::TRUE.being(it));
        Self { circuit: None, surely, possibly }
    }
}

impl Logic for Symbolic<'_> {
    fn negated(self) -> Self {
        Self { surely: !self.possibly, possibly: !self.surely, ..self }
    }

    fn and(self, other: Self) -> Self {
        let circuit = self.circuit.or(other.circuit);
        // Of two constants, false is the greater.
        let both = |a: Lit, b: Lit| circuit.map_or(a.max(b), |it| it.all([a, b]));
        Self {
            circuit,
            surely: both(self.surely, other.surely),
            possibly: both(self.possibly, other.possibly),
        }
    }

    fn is(&self, truth: Truth) -> bool {
        let constant = Self::from(truth);
        (self.surely, self.possibly) == (constant.surely, constant.possibly)
    }
}

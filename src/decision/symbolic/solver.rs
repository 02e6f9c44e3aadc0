//! A SAT solver over a circuit, with a limit on each search.

use batsat::{Callbacks, ClauseKind, SolverInterface, SolverOpts, Var, lbool};

use super::{Circuit, Lit};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    Possible,
    Impossible,
    /// The search reached its limit.
    Unfinished,
}

/// Keeps what it learns from one search to the next.
pub struct Solver {
    inner: batsat::Solver<StepLimit>,
    variables: Vec<Var>,
}

/// A step is a conflict, from which the solver learns one clause.
struct StepLimit {
    steps: usize,
    limit: usize,
}

impl Callbacks for StepLimit {
    fn on_start(&mut self) {
        self.steps = 0;
    }

    fn on_new_clause(&mut self, _: &[batsat::Lit], _: ClauseKind) {
        self.steps += 1;
    }

    fn stop(&self) -> bool {
        self.steps >= self.limit
    }
}

impl Solver {
    pub fn new(circuit: &Circuit, limit: usize) -> Self {
        let circuit = circuit.0.borrow();
        let mut inner = batsat::Solver::new(SolverOpts::default(), StepLimit { steps: 0, limit });
        // Trying false first gives small examples.
        let is_input = [true].iter().chain(&circuit.is_input);
        let variables = is_input.map(|is_input| inner.new_var(lbool::FALSE, *is_input)).collect();
        let mut solver = Self { inner, variables };
        for clause in [&[Lit::TRUE][..]].into_iter().chain(circuit.clauses.iter().map(|it| &it[..]))
        {
            let mut clause = solver.translated(clause);
            solver.inner.add_clause_reuse(&mut clause);
        }
        solver
    }

    /// Whether the circuit's requirements and these literals can all be true.
    pub fn solve(&mut self, assumptions: &[Lit]) -> Outcome {
        self.inner.cb_mut().steps = 0;
        match self.inner.solve_limited(&self.translated(assumptions)) {
            result if result == lbool::TRUE => Outcome::Possible,
            result if result == lbool::FALSE => Outcome::Impossible,
            _ => Outcome::Unfinished,
        }
    }

    /// A literal's value in the example that the last search found.
    pub fn is_true(&self, lit: Lit) -> bool {
        (self.inner.value_var(self.variables[lit.variable()]) == lbool::TRUE) == lit.is_positive()
    }

    /// Whether an assumption was among those that made the last search impossible.
    pub fn is_in_core(&self, assumption: Lit) -> bool {
        self.inner.unsat_core_contains_var(self.variables[assumption.variable()])
    }

    fn translated(&self, lits: &[Lit]) -> Vec<batsat::Lit> {
        lits.iter()
            .map(|it| batsat::Lit::new(self.variables[it.variable()], it.is_positive()))
            .collect()
    }
}

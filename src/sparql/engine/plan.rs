//! A plan: steps that each take a row and hand on any number of longer ones.

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::time::Duration;

use super::algebra::{
    Expression, Generator, PathPattern, SharedVariable, SolutionModifier, TriplePattern, Values,
};
use super::executor::{ExistsCache, HashState, PathCache};
use super::slots::{Slot, SlotSet};

pub type Plan<'a> = Rc<[Step<'a>]>;

pub struct Step<'a> {
    pub operation: Operation<'a>,
    /// Takes over from `operation` once enough rows have come.
    pub hash_join: Option<Box<HashJoin<'a>>>,
    /// Whether its input comes in batches, so that what it reads can be prefetched.
    pub is_batched: bool,
    /// Rows out of this step, for each row into the plan.
    pub estimated_rows: f64,
    /// The variables that are certainly bound afterwards.
    pub bound: SlotSet,
    pub measured: Cell<Measured>,
}

#[derive(Clone, Copy, Default)]
pub struct Measured {
    pub calls: u64,
    pub rows: u64,
    pub time: Duration,
}

#[derive(Clone)]
pub enum Operation<'a> {
    Scan(Rc<TriplePattern<'a>>),
    /// With both ends bound, it walks from the object if `is_backward`.
    Path {
        pattern: Rc<PathPattern<'a>>,
        is_backward: bool,
        cache: Rc<RefCell<PathCache<'a>>>,
    },
    Values(Rc<Values<'a>>),
    Parameter {
        from: Slot,
        to: Slot,
    },
    Union(Vec<Plan<'a>>),
    /// Runs a plan with `hidden` unbound, and joins its results with their values.
    Nested {
        plan: Plan<'a>,
        hidden: Vec<Slot>,
    },
    Filter(Condition<'a>),
    Generate(Generator, Rc<Expression<'a>>),
    Bind(Slot, Condition<'a>),
    Optional(Plan<'a>, Vec<Condition<'a>>),
    Minus(Plan<'a>, Rc<[SharedVariable]>),
    /// A sort may take the plan in two parts: the first `presorted` steps bind its first key, and
    /// the rest run in that key's order.
    Subquery {
        plan: Plan<'a>,
        operator: Rc<SolutionModifier>,
        presorted: Option<usize>,
    },
}

/// An expression, with a plan for each of its `EXISTS`.
#[derive(Clone)]
pub struct Condition<'a> {
    pub expression: Rc<Expression<'a>>,
    pub exists: Vec<Rc<ExistsPlan<'a>>>,
}

pub struct ExistsPlan<'a> {
    pub plan: Plan<'a>,
    /// Answers by the values that the pattern reads, if it is worth keeping them.
    pub cache: Option<RefCell<ExistsCache<'a>>>,
}

/// Evaluates a step once without its join variables, and then finds each row's matches by hash.
///
/// It starts only after some rows, so a wrong estimate or an early `LIMIT` never pays for a table
/// that is hardly used.
pub struct HashJoin<'a> {
    /// `None` is the step's own operation.
    pub build: Option<Plan<'a>>,
    pub keys: Vec<Slot>,
    /// The other variables that it binds.
    pub columns: Vec<Slot>,
    /// The table holds for as long as these keep their values.
    pub parameters: Vec<Slot>,
    pub after_rows: u64,
    /// A table that grows past this is given up, and lookups go on.
    pub max_rows: usize,
    pub state: RefCell<HashState<'a>>,
}

impl<'a> Step<'a> {
    pub fn new(operation: Operation<'a>, estimated_rows: f64) -> Self {
        let (bound, measured) = Default::default();
        Self { operation, hash_join: None, is_batched: false, estimated_rows, bound, measured }
    }
}

//! A query in the form that the planner reorders.
//!
//! SPARQL's algebra is a tree whose shape follows the text. Here each run of joins is one [`Group`]:
//! operands that may be joined in any order, and then the modifiers (`OPTIONAL`, `MINUS`, `BIND`,
//! `FILTER`) in their written order. Evaluating a group with some variables already bound always
//! means joining its result with them.

mod equality;
mod exists;
mod expression;
mod leaf;
mod lower;
mod subquery;

use std::rc::Rc;

use smallvec::SmallVec;
use spargebra::algebra::AggregateFunction;

use super::expression::Expr;
use super::slots::{Slot, SlotSet};
use crate::rdf::{Graph, Node, PredicateIndex};
pub use lower::Lowering;

/// How a pattern uses variables.
#[derive(Clone, Default)]
pub struct Usage {
    /// Bound in every result.
    pub certain: SlotSet,
    /// Bound in some result.
    pub possible: SlotSet,
    /// Taken as constants from the row of an enclosing `EXISTS`, `OPTIONAL` or `LATERAL`.
    pub parameters: SlotSet,
    /// Whether two evaluations can differ, as with `RAND()`.
    pub is_volatile: bool,
}

#[derive(Default)]
pub struct Group<'a> {
    pub operands: Vec<Operand<'a>>,
    pub modifiers: Vec<Modifier<'a>>,
    pub usage: Usage,
    /// Variables that a modifier would treat differently if they were bound beforehand. A binding
    /// from outside is hidden while the group runs, and compared with each result.
    pub isolated: SlotSet,
    /// Variables that are certainly the subject or predicate of a triple, and so never literals.
    pub resources: SlotSet,
}

/// One side of a join.
pub struct Operand<'a> {
    pub kind: OperandKind<'a>,
    pub usage: Usage,
}

pub enum OperandKind<'a> {
    Triple(Rc<TriplePattern<'a>>),
    Path(Rc<PathPattern<'a>>),
    Values(Rc<Values<'a>>),
    /// Brings a variable that may be unbound into an `EXISTS`.
    Parameter {
        from: Slot,
        to: Slot,
    },
    Union(Vec<Group<'a>>),
    /// A group whose modifiers cannot be moved past its neighbours.
    Group(Box<Group<'a>>),
    Subquery {
        input: Box<Group<'a>>,
        operator: Rc<SolutionModifier>,
        isolated: SlotSet,
    },
}

pub enum SolutionModifier {
    Distinct(Vec<Slot>),
    Slice {
        offset: usize,
        limit: Option<usize>,
    },
    /// `wanted` is how many rows a `LIMIT` will probably take.
    Sort {
        keys: Vec<SortKey>,
        columns: Vec<Slot>,
        wanted: Option<usize>,
    },
    Aggregate {
        keys: Vec<Slot>,
        aggregates: Vec<Aggregate>,
    },
}

#[derive(Clone, Copy)]
pub struct SortKey {
    pub slot: Slot,
    pub is_descending: bool,
}

pub struct Aggregate {
    /// `None` is `COUNT(*)`.
    pub function: Option<AggregateFunction>,
    /// One slot, or for `COUNT(DISTINCT *)` all of them.
    pub inputs: Vec<Slot>,
    pub is_distinct: bool,
    pub output: Slot,
}

pub struct Modifier<'a> {
    pub kind: ModifierKind<'a>,
    /// Every variable of the row that it reads or may bind.
    pub mentions: SlotSet,
    pub writes: SlotSet,
    pub is_volatile: bool,
}

pub enum ModifierKind<'a> {
    /// With the variables that it could bind instead of test.
    Filter(Rc<Expression<'a>>, Vec<Generator>),
    Bind(Slot, Rc<Expression<'a>>),
    Optional(Box<Group<'a>>, Vec<Rc<Expression<'a>>>),
    Minus(Box<Group<'a>>, Rc<[SharedVariable]>),
    Lateral(Box<Group<'a>>),
}

/// A way to run a filter as a relation: it lists the values of a variable for which it holds.
#[derive(Clone, Copy)]
pub enum Generator {
    /// `?from = ?to`, where equal means the same term.
    Copy {
        from: Slot,
        to: Slot,
    },
    AllowedUsers(Slot),
    AllowedResources(Slot),
}

impl Generator {
    pub fn output(self) -> Slot {
        let (Self::Copy { to: slot, .. } | Self::AllowedUsers(slot) | Self::AllowedResources(slot)) =
            self;
        slot
    }
}

/// A variable that both sides of a `MINUS` use, in the scope of each.
pub struct SharedVariable {
    pub left: Slot,
    pub right: Slot,
    /// Whether the right side always binds it. Only then may the left's value be carried over.
    pub is_certain: bool,
}

pub struct Expression<'a> {
    pub root: Expr<'a>,
    /// The patterns that [`Expr::Exists`] refers to, each with the variables that it reads.
    pub exists: Vec<(Group<'a>, SlotSet)>,
    pub reads: SlotSet,
    /// Those of `reads` whose terms it looks into, outside `EXISTS`.
    pub inspected: SlotSet,
    /// Of one evaluation, without the `EXISTS` patterns.
    pub cost: u64,
    pub is_volatile: bool,
    /// As written, if the plan is to be explained.
    pub text: String,
}

#[derive(Clone, Copy)]
pub enum Place<'a> {
    Constant(&'a Node),
    Variable(Slot),
}

impl Place<'_> {
    pub fn slot(self) -> Option<Slot> {
        match self {
            Self::Variable(slot) => Some(slot),
            Self::Constant(_) => None,
        }
    }
}

pub struct TriplePattern<'a> {
    pub subject: Place<'a>,
    pub predicate: Place<'a>,
    pub object: Place<'a>,
    /// The variable of an enclosing `GRAPH`.
    pub graph: Option<Slot>,
    /// The graphs that can hold a match. Under a `GRAPH` variable they are sorted by IRI.
    pub sources: SmallVec<Source<'a>, 2>,
    pub statistics: Statistics,
}

#[derive(Clone, Copy)]
pub struct Source<'a> {
    pub name: Option<&'a Node>,
    pub graph: &'a Graph,
    /// Of a constant predicate.
    pub index: Option<(&'a Node, &'a PredicateIndex)>,
}

/// Of the triples that fit a pattern's constants.
#[derive(Clone, Copy, Default)]
pub struct Statistics {
    pub triples: f64,
    pub subjects: f64,
    pub predicates: f64,
    pub objects: f64,
    /// How many subjects and objects the matches are drawn from.
    pub subject_domain: f64,
    pub object_domain: f64,
}

pub struct PathPattern<'a> {
    pub subject: Place<'a>,
    pub object: Place<'a>,
    pub graph: Option<Slot>,
    /// One for the default graph, or one for each named graph, since a path stays within a graph.
    pub scopes: Vec<PathScope<'a>>,
    /// As written, if the plan is to be explained.
    pub text: String,
}

pub struct PathScope<'a> {
    pub name: Option<&'a Node>,
    pub graphs: SmallVec<&'a Graph, 3>,
    pub path: Path<'a>,
}

/// A property path, with each `^` moved down to a single step.
pub enum Path<'a> {
    Link {
        sources: SmallVec<Source<'a>, 2>,
        is_inverse: bool,
    },
    /// `!(a|b)`.
    AnyBut {
        predicates: Vec<&'a Node>,
        is_inverse: bool,
    },
    Sequence(Box<Self>, Box<Self>),
    Alternative(Box<Self>, Box<Self>),
    /// `?`, `*` or `+`.
    Repeat {
        path: Box<Self>,
        allows_zero: bool,
        allows_many: bool,
    },
}

impl Path<'_> {
    /// Whether it leads from every node to itself.
    pub fn is_nullable(&self) -> bool {
        match self {
            Self::Link { .. } | Self::AnyBut { .. } => false,
            Self::Sequence(first, second) => first.is_nullable() && second.is_nullable(),
            Self::Alternative(first, second) => first.is_nullable() || second.is_nullable(),
            Self::Repeat { path, allows_zero, .. } => *allows_zero || path.is_nullable(),
        }
    }
}

pub struct Values<'a> {
    pub slots: Vec<Slot>,
    pub rows: Vec<Vec<Option<&'a Node>>>,
}

impl Usage {
    pub fn of(certain: SlotSet) -> Self {
        Self { possible: certain.clone(), certain, ..Self::default() }
    }

    /// Every variable of the row that matters to the pattern.
    pub fn mentions(&self) -> SlotSet {
        self.possible.union(&self.parameters)
    }

    fn join(&mut self, other: &Self) {
        self.certain.insert_all(&other.certain);
        self.possible.insert_all(&other.possible);
        self.parameters.insert_all(&other.parameters);
        self.is_volatile |= other.is_volatile;
    }
}

impl<'a> Group<'a> {
    fn of(kind: OperandKind<'a>, usage: Usage) -> Self {
        let operands = vec![Operand { kind, usage: usage.clone() }];
        Self { operands, usage, ..Self::default() }
    }

    /// One group for both, if each one's modifiers commute with the other's variables.
    fn join(self, other: Self) -> Self {
        let commutes = |group: &Self, with: &Self| {
            !group.isolated.intersects(&with.usage.possible)
                && !group.modifiers.iter().any(|modifier| modifier.is_volatile)
        };
        let (left_commutes, right_commutes) = (commutes(&self, &other), commutes(&other, &self));
        let mut joined = if left_commutes { self } else { self.nested() };
        let other = if right_commutes { other } else { other.nested() };
        joined.operands.extend(other.operands);
        joined.modifiers.extend(other.modifiers);
        joined.usage.join(&other.usage);
        joined.isolated.insert_all(&other.isolated);
        joined.resources.insert_all(&other.resources);
        joined
    }

    /// This group as the only operand of another.
    fn nested(self) -> Self {
        let (usage, resources) = (self.usage.clone(), self.resources.clone());
        Self { resources, ..Self::of(OperandKind::Group(Box::new(self)), usage) }
    }
}

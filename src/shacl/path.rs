//! Property paths. Each is compiled to an automaton, so that a walk visits a node once for each
//! state however the path nests, and can run backwards from a changed triple.

use std::fmt;

use foldhash::HashSet;
use smallvec::SmallVec;

use super::budget::Meter;
use super::data::Data;
use crate::error::Result;
use crate::rdf::Node;

pub type Nodes<'a> = SmallVec<&'a Node, 4>;

/// A path as it was written.
#[derive(Clone, Debug)]
pub enum PathExpr {
    Predicate(Node),
    Sequence(Vec<Self>),
    Alternative(Vec<Self>),
    Inverse(Box<Self>),
    ZeroOrMore(Box<Self>),
    OneOrMore(Box<Self>),
    ZeroOrOne(Box<Self>),
}

impl PathExpr {
    /// SPARQL's syntax, with each predicate as `show` gives it.
    pub fn text(&self, show: fn(&Node) -> String) -> String {
        let operand = |path: &Self| match path {
            Self::Predicate(predicate) => show(predicate),
            _ => format!("({})", path.text(show)),
        };
        let joined = |parts: &[Self], by| parts.iter().map(operand).collect::<Vec<_>>().join(by);
        match self {
            Self::Predicate(predicate) => show(predicate),
            Self::Sequence(parts) => joined(parts, "/"),
            Self::Alternative(parts) => joined(parts, "|"),
            Self::Inverse(path) => format!("^{}", operand(path)),
            Self::ZeroOrMore(path) => format!("{}*", operand(path)),
            Self::OneOrMore(path) => format!("{}+", operand(path)),
            Self::ZeroOrOne(path) => format!("{}?", operand(path)),
        }
    }
}

impl fmt::Display for PathExpr {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text(super::short))
    }
}

const START: usize = 0;
pub const END: usize = 1;

#[derive(Debug)]
pub struct Transition {
    pub from: usize,
    to: usize,
    /// `None` stays on the same node.
    pub predicate: Option<Node>,
    pub is_inverse: bool,
}

#[derive(Debug)]
pub struct Path {
    pub expr: PathExpr,
    pub transitions: Vec<Transition>,
    states: usize,
}

impl Path {
    pub fn new(expr: PathExpr) -> Self {
        let mut path = Self { expr: expr.clone(), transitions: Vec::new(), states: 2 };
        path.compile(&expr, START, END, false);
        path
    }

    /// The nodes that the path leads to from `focus`, each once.
    pub fn values<'a>(
        &self,
        data: Data<'a>,
        focus: &'a Node,
        meter: &mut Meter,
    ) -> Result<Nodes<'a>> {
        match &self.transitions[..] {
            [Transition { predicate: Some(predicate), is_inverse, .. }] => Ok(match is_inverse {
                true => data.subjects(predicate, focus).collect(),
                false => data.objects(focus, predicate).collect(),
            }),
            _ => self.walk(data, vec![(START, focus)], false, meter),
        }
    }

    /// The focus nodes from which a walk reaches one of these nodes in its state.
    pub fn origins<'a>(
        &self,
        data: Data<'a>,
        reached: Vec<(usize, &'a Node)>,
        meter: &mut Meter,
    ) -> Result<Nodes<'a>> {
        self.walk(data, reached, true, meter)
    }

    fn walk<'a>(
        &self,
        data: Data<'a>,
        mut pending: Vec<(usize, &'a Node)>,
        is_backward: bool,
        meter: &mut Meter,
    ) -> Result<Nodes<'a>> {
        let goal = if is_backward { START } else { END };
        let (mut seen, mut found) = (HashSet::default(), Nodes::new());
        pending.retain(|it| seen.insert(*it));
        while let Some((state, node)) = pending.pop() {
            found.extend((state == goal).then_some(node));
            let mut steps = self.transitions.len();
            for it in &self.transitions {
                let (from, to) = if is_backward { (it.to, it.from) } else { (it.from, it.to) };
                let mut visit = |next: &'a Node| {
                    steps += 1;
                    pending.extend(seen.insert((to, next)).then_some((to, next)));
                };
                match &it.predicate {
                    _ if from != state => {}
                    None => visit(node),
                    Some(predicate) if it.is_inverse == is_backward => {
                        data.objects(node, predicate).for_each(visit);
                    }
                    Some(predicate) => data.subjects(predicate, node).for_each(visit),
                }
            }
            meter.spend(steps)?;
        }
        Ok(found)
    }

    /// Thompson's construction.
    fn compile(&mut self, expr: &PathExpr, from: usize, to: usize, is_inverse: bool) {
        if matches!(expr, PathExpr::ZeroOrOne(_) | PathExpr::ZeroOrMore(_)) {
            self.skip(from, to);
        }
        match expr {
            PathExpr::Predicate(predicate) => {
                let predicate = Some(predicate.clone());
                self.transitions.push(Transition { from, to, predicate, is_inverse });
            }
            PathExpr::Sequence(parts) => {
                let mut state = from;
                for at in 0..parts.len() {
                    let next = if at + 1 == parts.len() { to } else { self.new_state() };
                    let part = &parts[if is_inverse { parts.len() - 1 - at } else { at }];
                    self.compile(part, state, next, is_inverse);
                    state = next;
                }
            }
            PathExpr::Alternative(parts) => {
                parts.iter().for_each(|part| self.compile(part, from, to, is_inverse));
            }
            PathExpr::Inverse(path) => self.compile(path, from, to, !is_inverse),
            PathExpr::ZeroOrOne(path) => self.compile(path, from, to, is_inverse),
            PathExpr::ZeroOrMore(path) | PathExpr::OneOrMore(path) => {
                let (first, last) = (self.new_state(), self.new_state());
                self.compile(path, first, last, is_inverse);
                for (from, to) in [(from, first), (last, first), (last, to)] {
                    self.skip(from, to);
                }
            }
        }
    }

    fn skip(&mut self, from: usize, to: usize) {
        self.transitions.push(Transition { from, to, predicate: None, is_inverse: false });
    }

    fn new_state(&mut self) -> usize {
        self.states += 1;
        self.states - 1
    }
}

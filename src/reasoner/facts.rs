//! The stated and entailed triples while they are updated: two graphs, and the changes so far.

use std::ops::ControlFlow;

use foldhash::HashMap;
use smallvec::SmallVec;

use crate::rdf::{ChangeSet, Graph, Node, Triple};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    Stated,
    /// Entailed, and not stated.
    Entailed,
}

pub struct Facts<'a> {
    /// The stated and the entailed triples before the update. They have none in common.
    base: [&'a Graph; 2],
    changed: HashMap<Node, Relation>,
    /// How many more triples are entailed than in `base`.
    growth: isize,
}

/// The changes to one property's triples.
#[derive(Default)]
struct Relation {
    /// By subject and object.
    transitions: HashMap<(Node, Node), Transition>,
    /// These two index the triples that the base lacks.
    objects: HashMap<Node, SmallVec<Node, 1>>,
    subjects: HashMap<Node, SmallVec<Node, 1>>,
    has_removals: bool,
}

#[derive(Clone, Copy)]
struct Transition {
    before: Option<Status>,
    now: Option<Status>,
}

impl<'a> Facts<'a> {
    pub fn new(stated: &'a Graph, entailed: &'a Graph) -> Self {
        Self { base: [stated, entailed], changed: HashMap::default(), growth: 0 }
    }

    pub fn growth(&self) -> isize {
        self.growth
    }

    pub fn status(&self, triple: &Triple) -> Option<Status> {
        let relation = self.changed.get(&triple.predicate);
        let transition = relation.and_then(|it| it.transitions.get(&key(triple)));
        transition.map_or_else(|| base_status(self.base, triple), |it| it.now)
    }

    /// Gives a triple the status that `change` makes of its present one, which it returns.
    pub fn update(
        &mut self,
        triple: &Triple,
        change: impl FnOnce(Option<Status>) -> Option<Status>,
    ) -> Option<Status> {
        let Relation { transitions, objects, subjects, has_removals } =
            self.changed.entry(triple.predicate.clone()).or_default();
        let transition = transitions.entry(key(triple)).or_insert_with(|| {
            let before = base_status(self.base, triple);
            if before.is_none() {
                objects.entry(triple.subject.clone()).or_default().push(triple.object.clone());
                subjects.entry(triple.object.clone()).or_default().push(triple.subject.clone());
            }
            Transition { before, now: before }
        });
        let earlier = transition.now;
        transition.now = change(earlier);
        *has_removals |= transition.now.is_none();
        self.growth += isize::from(transition.now == Some(Status::Entailed));
        self.growth -= isize::from(earlier == Some(Status::Entailed));
        earlier
    }

    /// Visits the subject and object of each triple that fits. `None` stands for anything.
    pub fn visit(
        &self,
        subject: Option<&Node>,
        predicate: &Node,
        object: Option<&Node>,
        visit: &mut dyn FnMut(&Node, &Node) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        if let (Some(subject), Some(object)) = (subject, object) {
            return match self.status(&Triple::new(subject, predicate, object)) {
                Some(_) => visit(subject, object),
                None => ControlFlow::Continue(()),
            };
        }
        let relation = self.changed.get(predicate);
        let mut visit = |subject: &Node, object: &Node| {
            let transition = (relation.filter(|it| it.has_removals))
                .and_then(|it| it.transitions.get(&(subject.clone(), object.clone())));
            match transition {
                Some(Transition { now: None, .. }) => ControlFlow::Continue(()),
                _ => visit(subject, object),
            }
        };
        for graph in self.base {
            graph
                .matching(subject, Some(predicate), object)
                .try_for_each(|it| visit(it.0, it.2))?;
        }
        let Some(Relation { objects, subjects, .. }) = relation else {
            return ControlFlow::Continue(());
        };
        match (subject, object) {
            (Some(s), _) => objects.get(s).into_iter().flatten().try_for_each(|o| visit(s, o)),
            (_, Some(o)) => subjects.get(o).into_iter().flatten().try_for_each(|s| visit(s, o)),
            _ => objects.iter().try_for_each(|(s, all)| all.iter().try_for_each(|o| visit(s, o))),
        }
    }

    pub fn has_entailed_value(&self, subject: &Node, predicate: &Node) -> bool {
        let mut stop_if_entailed =
            |_: &Node, object: &Node| match self.status(&Triple::new(subject, predicate, object)) {
                Some(Status::Entailed) => ControlFlow::Break(()),
                _ => ControlFlow::Continue(()),
            };
        self.visit(Some(subject), predicate, None, &mut stop_if_entailed).is_break()
    }

    /// The changes to the entailed triples of the properties that `is_wanted` accepts.
    pub fn entailed_changes(&self, is_wanted: impl Fn(&Node) -> bool) -> ChangeSet {
        let mut changes = ChangeSet::default();
        for (predicate, relation) in self.changed.iter().filter(|it| is_wanted(it.0)) {
            for ((subject, object), Transition { before, now }) in &relation.transitions {
                let side = match [before, now].map(|it| *it == Some(Status::Entailed)) {
                    [false, true] => &mut changes.added,
                    [true, false] => &mut changes.removed,
                    _ => continue,
                };
                side.push(Triple::new(subject, predicate, object));
            }
        }
        // A graph takes in the triples of one subject fastest when they come together.
        changes.added.sort_unstable();
        changes.removed.sort_unstable();
        changes
    }
}

fn key(triple: &Triple) -> (Node, Node) {
    (triple.subject.clone(), triple.object.clone())
}

fn base_status(base: [&Graph; 2], triple: &Triple) -> Option<Status> {
    base.iter().position(|graph| graph.has(triple)).map(|at| [Status::Stated, Status::Entailed][at])
}

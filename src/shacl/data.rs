//! The data graph.

use foldhash::HashSet;

use crate::rdf::{Graph, Node, vocab};

/// The union of two graphs that share no triple.
#[derive(Clone, Copy)]
pub struct Data<'a> {
    pub stated: &'a Graph,
    pub inferred: &'a Graph,
    /// Gives terms their classes and classes their superclasses. Targets and paths do not see it.
    pub ontology: &'a Graph,
}

impl<'a> Data<'a> {
    /// One graph, exactly as it is.
    pub fn of(graph: &'a Graph) -> Self {
        Self { stated: graph, inferred: Graph::empty(), ontology: Graph::empty() }
    }

    pub(super) fn objects(
        self,
        subject: &Node,
        predicate: &Node,
    ) -> impl Iterator<Item = &'a Node> + use<'a> {
        self.stated.objects(subject, predicate).chain(self.inferred.objects(subject, predicate))
    }

    pub(super) fn subjects(
        self,
        predicate: &Node,
        object: &Node,
    ) -> impl Iterator<Item = &'a Node> + use<'a> {
        self.stated.subjects(predicate, object).chain(self.inferred.subjects(predicate, object))
    }

    pub(super) fn links(
        self,
        predicate: &Node,
    ) -> impl Iterator<Item = (&'a Node, &'a Node)> + use<'a> {
        self.stated.links(predicate).chain(self.inferred.links(predicate))
    }

    pub(super) fn pairs(self, subject: &Node) -> impl Iterator<Item = &'a (Node, Node)> + use<'a> {
        self.stated.describe(subject).pairs().iter().chain(self.inferred.describe(subject).pairs())
    }

    /// A class and all that are under it.
    pub(super) fn subclasses(self, class: &'a Node) -> HashSet<&'a Node> {
        let mut found = HashSet::from_iter([class]);
        let mut pending = vec![class];
        while let Some(class) = pending.pop() {
            let built_in = self.ontology.subjects(&vocab::SUB_CLASS_OF, class);
            let below = self.subjects(&vocab::SUB_CLASS_OF, class).chain(built_in);
            pending.extend(below.filter(|it| found.insert(it)));
        }
        found
    }
}

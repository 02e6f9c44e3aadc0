//! Definition graphs: extracted from two models, or rewound through the log.

use foldhash::HashSet;

use crate::model::{Model, guardrail_properties};
use crate::rdf::{ChangeSet, Description, Graph, Node, Triple, vocab};
use crate::reasoner::is_schema;
use crate::shacl::is_shacl;

/// The definition graphs before and after a change.
#[derive(Default)]
pub struct DefinitionDelta {
    pub(super) sides: [Graph; 2],
    /// The subjects whose descriptions may differ. If there is none, `sides` are not built.
    pub(super) subjects: Vec<Node>,
}

impl DefinitionDelta {
    pub fn between(before: &Model, after: &Model) -> Self {
        let [old_triples, new_triples] = [before, after].map(collect_guardrail_triples);
        if after.reasoning.has_axioms_of(&before.reasoning) && old_triples == new_triples {
            return Self::default();
        }
        let (old, new) = (build_graph(before, old_triples), build_graph(after, new_triples));
        let changed = new.descriptions().filter(|(node, pairs)| old.describe(node) != *pairs);
        let removed = old.descriptions().filter(|(node, _)| new.describe(node).is_empty());
        let subjects = changed.chain(removed).map(|(node, _)| node.clone()).collect();
        Self { sides: [old, new], subjects }
    }
}

/// Walks history backwards, keeping only the definition graph.
pub struct DefinitionWalk<'a> {
    model: &'a Model,
    /// `None` until a revision changes a definition, since it is that of `model` until then.
    graph: Option<Graph>,
}

impl<'a> DefinitionWalk<'a> {
    pub fn new(model: &'a Model) -> Self {
        Self { model, graph: None }
    }

    /// Steps to before the revision that made `changes`. `describe_after` must return at least a
    /// node's `rdf:type` pairs as of that revision.
    pub fn undo_revision(
        &mut self,
        changes: &ChangeSet,
        describe_after: impl Fn(&Node) -> Description,
    ) -> DefinitionDelta {
        let current = self.graph.as_ref().unwrap_or(&self.model.graph);
        let changes_shape = |Triple { subject, predicate, object }: &&Triple| {
            is_shacl(predicate)
                || (is_foreign_type(predicate, object)
                    && current.describe(subject).pairs().iter().any(|pair| is_shacl(&pair.0)))
        };
        let shapes: HashSet<&Node> =
            changes.triples().filter(changes_shape).map(|triple| &triple.subject).collect();
        let is_definition = |Triple { subject, predicate, object }: &&Triple| {
            is_schema(predicate, object)
                || is_guardrail_predicate(predicate)
                || (is_foreign_type(predicate, object) && shapes.contains(subject))
        };
        let [added, removed]: [Vec<Triple>; 2] = [&changes.added, &changes.removed]
            .map(|triples| triples.iter().filter(is_definition).cloned().collect());
        if added.is_empty() && removed.is_empty() {
            return DefinitionDelta::default();
        }
        let graph = (self.graph.take())
            .unwrap_or_else(|| build_graph(self.model, collect_guardrail_triples(self.model)));
        // A node's types are not tracked while it has no SHACL property, so they are reloaded.
        let (mut stale_types, mut types) = (Vec::new(), Vec::new());
        for shape in shapes {
            stale_types.extend(list_foreign_types(shape, graph.describe(shape)));
            types.extend(list_foreign_types(shape, &describe_after(shape)));
        }
        let after = graph.changed(&ChangeSet::of_edit(&graph, stale_types, types));
        let inverse = ChangeSet::of_edit(&after, added, removed);
        let before = after.changed(&inverse);
        self.graph = Some(before.clone());
        DefinitionDelta { sides: [before, after], subjects: inverse.subjects() }
    }
}

fn is_guardrail_predicate(predicate: &Node) -> bool {
    is_shacl(predicate) || guardrail_properties().contains(&predicate)
}

/// Whether a pair states a class outside `om:`, which can give a shape an implicit class target.
fn is_foreign_type(predicate: &Node, object: &Node) -> bool {
    *predicate == vocab::TYPE && vocab::local_name(object).is_none()
}

fn list_foreign_types(node: &Node, description: &Description) -> impl Iterator<Item = Triple> {
    let pairs = description.with(&vocab::TYPE).iter();
    pairs
        .filter(|(predicate, class)| is_foreign_type(predicate, class))
        .map(move |(predicate, class)| Triple::new(node, predicate, class))
}

/// The triples of a definition graph, except for the schema, which also has every RDF list.
fn collect_guardrail_triples(model: &Model) -> HashSet<Triple> {
    let (graph, mut triples) = (&model.graph, HashSet::default());
    for predicate in graph.predicates().filter(|predicate| is_guardrail_predicate(predicate)) {
        for (subject, object) in graph.links(predicate) {
            triples.insert(Triple::new(subject, predicate, object));
            if is_shacl(predicate) {
                triples.extend(list_foreign_types(subject, graph.describe(subject)));
            }
        }
    }
    triples
}

fn build_graph(model: &Model, guardrail_triples: HashSet<Triple>) -> Graph {
    let schema = &model.reasoning.schema;
    schema.changed(&ChangeSet::of_edit(schema, Vec::new(), Vec::from_iter(guardrail_triples)))
}

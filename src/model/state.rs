//! The stored triples of one revision, with the lookups derived from them.

use std::borrow::Cow;
use std::sync::Arc;

use super::directory::{Directory, Key, keys};
use super::{Classes, Kind, NamedGraphs, Operations, Reasoning, is_built_in};
use crate::rdf::{ChangeSet, Description, Graph, Indexing, Node, Triple, vocab};
use crate::util::names::normalize;

/// The graph change that marks a store as being of format 4.
pub fn format_marker() -> (Node, ChangeSet) {
    let name = Node::iri(vocab::FORMAT_GRAPH);
    let added = vec![Triple::new(&name, &name, &name)];
    (name, ChangeSet { added, ..ChangeSet::default() })
}

/// The data at one revision. Cloning takes constant time.
#[derive(Clone)]
pub struct Model {
    /// What is in force: the stated triples, and the entailed ones of our vocabulary.
    pub graph: Graph,
    pub stated: Graph,
    pub reasoning: Reasoning,
    /// Whether the store has the [`format_marker`], and so needs no migration.
    pub has_current_format: bool,
    pub graphs: NamedGraphs,
    pub classes: Arc<Classes>,
    pub operations: Arc<Operations>,
    directory: Directory,
}

impl Default for Model {
    fn default() -> Self {
        Self::empty(Indexing::Eager)
    }
}

impl Model {
    pub fn empty(indexing: Indexing) -> Self {
        let graph = Graph::new(indexing);
        let classes = Classes::of(&graph);
        let operations = Arc::new(Operations::of(&graph, &classes));
        Self {
            stated: graph.clone(),
            reasoning: Reasoning::default(),
            has_current_format: false,
            graph,
            graphs: NamedGraphs::default(),
            classes,
            operations,
            directory: Directory::default(),
        }
    }

    /// The model after `changes`, and the nodes whose description or classes they alter.
    pub fn changed(&self, changes: &ChangeSet) -> (Self, Vec<Node>) {
        let graphs = self.graphs.changed(&changes.graphs, self.graph.indexing());
        let mut next = Self { graph: self.graph.changed(changes), graphs, ..self.clone() };
        let mut touched = changes.subjects();
        next.reasoning = self.reasoning.changed(changes);
        next.stated = next.reasoning.stated(&next.graph, &self.stated, changes, &touched);
        if let Some(marker) = changes.graphs.get(&Node::iri(vocab::FORMAT_GRAPH)) {
            next.has_current_format = !marker.added.is_empty();
        }
        if changes.triples().any(|triple| triple.predicate == vocab::SUB_CLASS_OF) {
            next.classes = Classes::of(&next.graph);
            touched.extend(next.graph.links(&vocab::TYPE).map(|(node, _)| node.clone()));
            touched.sort_unstable();
            touched.dedup();
        }
        let mut operations_changed = changes.triples().any(|t| t.predicate == vocab::COVERS);
        for node in &touched {
            if let Some((kind, description)) = self.entry(node) {
                operations_changed |= kind == Kind::Operation;
                next.directory.remove(kind, node, description);
            }
        }
        for node in &touched {
            let description = next.graph.describe(node);
            if let Some(kind) = next.classes.kinds(description).next() {
                operations_changed |= kind == Kind::Operation;
                next.directory.add(kind, node, description);
            }
        }
        if operations_changed {
            next.operations = Arc::new(Operations::of(&next.graph, &next.classes));
        }
        (next, touched)
    }

    /// This model without what is entailed, to be read but not changed. Its lookups by name still
    /// find entailed entities.
    pub fn as_stated(&self) -> Self {
        Self { graph: self.stated.clone(), ..self.clone() }
    }

    /// A stored node's kind and description.
    pub fn entry(&self, node: &Node) -> Option<(Kind, &Description)> {
        let description = self.graph.describe(node);
        Some((self.classes.kinds(description).next()?, description))
    }

    pub fn kind_of(&self, node: &Node) -> Option<Kind> {
        let stored = self.entry(node).map(|(kind, _)| kind);
        stored.or_else(|| is_built_in(node).then_some(Kind::Operation))
    }

    /// The name of a node, or its IRI if it has none.
    pub fn name_of<'a>(&'a self, node: &'a Node) -> &'a str {
        let name = self.entry(node).and_then(|(kind, entry)| entry.text(kind.name_property()));
        name.unwrap_or_else(|| node.value())
    }

    /// The resource type and the name of an entity.
    pub fn as_resource(&self, node: &Node) -> Option<(&str, &str)> {
        let (kind, description) = self.entry(node).filter(|(kind, _)| kind.is_entity())?;
        let resource_type = match kind {
            Kind::Asset => description.text(&vocab::RESOURCE_TYPE)?,
            _ => kind.singular(),
        };
        Some((resource_type, description.text(kind.name_property())?))
    }

    /// A node as messages name it: `role "Admin"`.
    pub fn label(&self, node: &Node) -> String {
        match self.entry(node) {
            Some((kind, _)) if node.is_blank() && self.name_of(node) == node.value() => {
                format!("{} without a name", kind.with_article())
            }
            Some((kind, _)) => format!("{kind} {:?}", self.name_of(node)),
            None if self.is_guardrail(node) && self.guardrail_name(node) != node.value() => {
                let kind = if self.is_separation(node) { "separation" } else { "guarantee" };
                format!("{kind} {:?}", self.guardrail_name(node))
            }
            None => vocab::short(node),
        }
    }

    /// Every stored node of one kind, in no meaningful order.
    pub fn all(&self, kind: Kind) -> impl Iterator<Item = &Node> {
        let named = self.graph.links(kind.name_property()).map(|(node, _)| node);
        named.filter(move |node| self.entry(node).is_some_and(|(its_kind, _)| its_kind == kind))
    }

    /// The entity with this key. Of several look-alikes in an older store, it is the one that is
    /// spelt so.
    pub fn by_key(&self, key: &Key) -> Option<&Node> {
        match self.holders(key) {
            [only] => Some(only),
            several => several.iter().find(|node| self.has_key_as_spelt(node, key)),
        }
    }

    pub(super) fn has_key_as_spelt(&self, node: &Node, key: &Key) -> bool {
        self.entry(node).is_some_and(|(kind, description)| {
            keys(kind, node, description).iter().any(|(own, _)| own.is_spelt_like(key))
        })
    }

    /// Everything that has this key: one entity at most, but for look-alikes in an older store.
    pub fn holders(&self, key: &Key) -> &[Node] {
        self.directory.get(key)
    }

    /// A team's or role's name as conditions compare it. Look-alikes in an older store keep their
    /// own spellings, so that neither gains what a condition gives the other.
    pub fn compared_name(&self, kind: Kind, name: &Node) -> Node {
        match normalize(name.value()) {
            Cow::Owned(normal) if self.holders(&Key::new(kind, &normal)).len() < 2 => {
                Node::text(normal)
            }
            _ => name.clone(),
        }
    }

    /// The entity that was last called `name`. It is in use again if [`Self::by_key`] finds it.
    pub fn by_former_name(&self, kind: Kind, name: &str) -> Option<&Node> {
        self.holders(&Key::former(kind, name)).first()
    }

    pub fn by_id(&self, id: &str) -> Option<&Node> {
        let id = Node::text(id.to_ascii_lowercase());
        self.graph.subjects(&vocab::ID, &id).find(|node| self.entry(node).is_some())
    }

    /// The node that has this IRI, or that keeps it as `owl:sameAs`.
    pub fn by_iri(&self, iri: &Node) -> Option<Node> {
        let known = |node: &&Node| self.entry(node).is_some();
        std::iter::once(iri).chain(self.graph.subjects(&vocab::SAME_AS, iri)).find(known).cloned()
    }

    /// A role, policy, user or team by name, id or IRI; a user also by email or external id.
    pub fn find(&self, kind: Kind, text: &str) -> Option<Node> {
        let fits = |node: &Node| self.kind_of(node) == Some(kind);
        let by_id = || self.by_id(text).cloned().filter(fits);
        let by_iri = || self.by_iri(&Node::iri(text)).filter(fits);
        self.by_key(&Key::new(kind, text)).cloned().or_else(by_id).or_else(by_iri)
    }
}

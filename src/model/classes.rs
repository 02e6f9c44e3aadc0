//! The class hierarchy: the ontology's, with the subclasses that the data declares.

use std::sync::{Arc, LazyLock};

use foldhash::HashMap;

use super::{Kind, is_in_ontology, ontology, reachable};
use crate::rdf::{Description, Graph, Node, vocab};

/// Each class's direct superclasses, and the kinds that its instances have.
#[derive(Default)]
pub struct Classes {
    parents: HashMap<Node, Vec<Node>>,
    kinds: HashMap<Node, Vec<Kind>>,
}

impl Classes {
    pub fn of(data: &Graph) -> Arc<Self> {
        static BUILT_IN: LazyLock<Arc<Classes>> =
            LazyLock::new(|| Classes::from_links(ontology().links(&vocab::SUB_CLASS_OF)).into());
        let mut declared = data.links(&vocab::SUB_CLASS_OF).peekable();
        if declared.peek().is_none() {
            return Arc::clone(&BUILT_IN);
        }
        Self::from_links(ontology().links(&vocab::SUB_CLASS_OF).chain(declared)).into()
    }

    /// Builds the hierarchy from pairs of a class and a superclass.
    pub fn from_links<'a>(links: impl Iterator<Item = (&'a Node, &'a Node)>) -> Self {
        let mut classes = Self::default();
        let mut children: HashMap<&Node, Vec<&Node>> = HashMap::default();
        // No axiom changes how our own classes relate.
        let is_applied = |(class, parent): &(&Node, &Node)| {
            !(is_in_ontology(class) && is_in_ontology(parent))
                || ontology().contains(class, &vocab::SUB_CLASS_OF, parent)
        };
        for (class, parent) in links.filter(|(_, parent)| !parent.is_literal()).filter(is_applied) {
            classes.parents.entry(class.clone()).or_default().push(parent.clone());
            children.entry(parent).or_default().push(class);
        }
        for kind in Kind::ALL {
            let below = |class: &&Node| children.get(*class).into_iter().flatten().copied();
            for class in reachable([kind.class()], below) {
                classes.kinds.entry(class.clone()).or_default().push(kind);
            }
        }
        classes
    }

    /// These classes and all above them.
    pub fn with_ancestors<'a>(&'a self, classes: impl Iterator<Item = &'a Node>) -> Vec<&'a Node> {
        reachable(classes, |class| self.parents.get(*class).into_iter().flatten())
    }

    /// The kinds that an instance of `class` has. More than one is a mistake in the data.
    pub fn kinds_of_class(&self, class: &Node) -> &[Kind] {
        self.kinds.get(class).map_or(&[], Vec::as_slice)
    }

    pub fn kinds<'a>(&'a self, description: &'a Description) -> impl Iterator<Item = Kind> + 'a {
        description.objects(&vocab::TYPE).flat_map(|class| self.kinds_of_class(class)).copied()
    }
}

//! A default graph with named graphs, as an export selects them.

use crate::model::Model;
use crate::rdf::{Graph, Node};

/// The graphs to write. Graphs share their memory, so this copies no triple.
#[derive(Default)]
pub struct Dataset {
    pub default: Graph,
    /// Sorted by name.
    pub named: Vec<(Node, Graph)>,
}

impl Dataset {
    /// The data as the default graph, with the users' and the sources' graphs.
    pub fn of(model: &Model) -> Self {
        let named = model.graphs.iter().map(|(name, graph)| (name.clone(), graph.clone()));
        Self { default: model.stated.clone(), named: named.collect() }
    }

    /// Each graph with its name. The default graph is first, and has none.
    pub fn graphs(&self) -> impl Iterator<Item = (Option<&Node>, &Graph)> {
        let named = self.named.iter().map(|(name, graph)| (Some(name), graph));
        std::iter::once((None, &self.default)).chain(named)
    }
}

impl From<Graph> for Dataset {
    fn from(default: Graph) -> Self {
        Self { default, named: Vec::new() }
    }
}

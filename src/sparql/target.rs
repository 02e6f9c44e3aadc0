//! The graphs that an update may change.

use oxigraph::model::NamedNode;
use spargebra::term::GraphName;

use super::terms::shown;
use crate::error::{Error, Result};
use crate::model::GraphKind;
use crate::rdf::{Node, vocab};

pub enum Target {
    Data,
    /// A graph of the user's own.
    Own(Node),
}

impl Target {
    /// `None` is the default graph. Fails for a graph that is read-only.
    pub fn of(name: Option<&Node>) -> Result<Self> {
        let Some(name) = name else { return Ok(Self::Data) };
        let reason = match name.as_iri().map(|_| GraphKind::of(name)) {
            Some(GraphKind::Data) => return Ok(Self::Data),
            Some(GraphKind::Own) => return Ok(Self::Own(name.clone())),
            Some(GraphKind::Source(source)) => format!(
                "it holds what the source {source:?} states, so import into that source or drop it"
            ),
            Some(GraphKind::Reserved | GraphKind::Deactivations) => format!(
                "the name is reserved, so write to the default graph, to <{}> or to a graph of \
                 your own",
                vocab::DATA_GRAPH
            ),
            None => "a graph's name must be an IRI".to_owned(),
        };
        Err(Error::invalid(format!("the graph {} cannot be changed: {reason}", shown(name))))
    }

    pub fn named(name: &NamedNode) -> Result<Self> {
        Self::of(Some(&Node::new(name.clone())))
    }

    pub fn of_quad(name: &GraphName) -> Result<Self> {
        match name {
            GraphName::NamedNode(name) => Self::named(name),
            GraphName::DefaultGraph => Ok(Self::Data),
        }
    }
}

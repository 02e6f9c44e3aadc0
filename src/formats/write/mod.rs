//! Graphs to bytes, streamed in an order that is the same in every run.

mod canonical;
mod context;
mod dataset;
mod json;
mod json_ld;
mod outline;
#[cfg(feature = "cli")]
pub mod profile;
mod rdf_xml;
mod terms;
#[cfg(test)]
mod tests;
mod turtle;

use std::io::{BufWriter, Write};

pub use dataset::Dataset;
pub use json::{field_value, reference};

use self::outline::Outline;
use super::Format;
use crate::error::{Error, Result};
use crate::model::{Classes, Model};
use crate::rdf::{Graph, Node};

type Out<'a> = BufWriter<&'a mut dyn Write>;

/// A graph's name, which the default graph lacks, and its subjects in order.
type GraphOutline<'a> = (Option<&'a Node>, Outline<'a>);

/// The formats whose export is the whole dataset, and not just the data.
pub const DATASET_FORMATS: [Format; 2] = [Format::TriG, Format::NQuads];

/// Writes any graph in an RDF format. If the format cannot hold it, nothing is written.
pub fn write_graph(graph: &Graph, format: Format, sink: &mut dyn Write) -> Result<()> {
    write_dataset(&graph.clone().into(), format, sink)
}

/// Writes the default graph and then the named ones. If the format cannot hold them, nothing is
/// written.
pub fn write_dataset(dataset: &Dataset, format: Format, sink: &mut dyn Write) -> Result<()> {
    let outline = |(name, graph)| (name, Outline::of(graph, &Classes::of(graph)));
    let graphs: Vec<GraphOutline<'_>> = dataset.graphs().map(outline).collect();
    buffered(sink, |out| match (format, &graphs[..]) {
        (Format::TriG, _) | (Format::Turtle, [_]) => Ok(turtle::write(&graphs, out)?),
        (Format::NQuads, _) | (Format::NTriples, [_]) => Ok(turtle::write_lines(&graphs, out)?),
        (Format::JsonLd, _) => Ok(json_ld::write(&graphs, out)?),
        (Format::RdfXml, [(_, default)]) => rdf_xml::write(default, out),
        (Format::Turtle | Format::NTriples | Format::RdfXml, _) => Err(Error::invalid(format!(
            "{format} cannot hold named graphs: use trig, nquads or jsonld"
        ))),
        (Format::Csv, _) => {
            Err(Error::invalid("CSV is only imported: use turtle, jsonld, ntriples or rdfxml"))
        }
        (Format::Json, _) => Err(Error::invalid(
            "plain JSON holds only a whole store: use turtle, jsonld, ntriples or rdfxml",
        )),
    })
}

/// Writes all that the format holds of a store, so that importing it gives the same again.
pub fn export(model: &Model, format: Format, sink: &mut dyn Write) -> Result<()> {
    match format {
        Format::Json => buffered(sink, |out| Ok(json::write(&model.as_stated(), out)?)),
        Format::TriG | Format::NQuads => write_dataset(&Dataset::of(model), format, sink),
        _ => write_graph(&model.stated, format, sink),
    }
}

/// Writes the RDFC-1.0 form: the same bytes for all graphs that differ only in blank node labels.
pub fn canonical(graph: &Graph, sink: &mut dyn Write) -> Result<()> {
    canonical_dataset(&graph.clone().into(), sink)
}

/// Writes a dataset as the canonical N-Quads of RDFC-1.0.
pub fn canonical_dataset(dataset: &Dataset, sink: &mut dyn Write) -> Result<()> {
    buffered(sink, |out| canonical::write(dataset, out))
}

fn buffered(sink: &mut dyn Write, write: impl FnOnce(&mut Out<'_>) -> Result<()>) -> Result<()> {
    let mut out = BufWriter::with_capacity(64 * 1024, sink);
    write(&mut out)?;
    Ok(out.flush()?)
}

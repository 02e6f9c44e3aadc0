//! Exports: which triples of a snapshot are written, and in what form.

use std::io::Write;

use oxigraph::model::NamedNode;

use super::Snapshot;
use crate::error::{Error, NotFoundError, Result};
use crate::formats::Format;
use crate::formats::write::{self, DATASET_FORMATS, Dataset};
use crate::model::{GraphKind, Kind, LOCAL, Model, ontology};
use crate::rdf::{ChangeSet, Graph, Node, Triple, vocab};
use crate::util::names::nearest;

/// The part of a store that an export holds.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum ExportScope {
    /// The dataset in TriG and N-Quads, and the data in every other format.
    #[default]
    ByFormat,
    /// The data as the default graph, the named graphs, and what each source states.
    Dataset,
    /// The graph with this IRI. TriG and N-Quads keep its name.
    Graph(String),
    /// The role, policy, user or team with this name, id or IRI, and all that it reaches.
    /// Entailed facts that are in force are written as stated ones, so that no Deny is lost.
    Entity(Kind, String),
}

/// What [`Snapshot::export_with`] writes.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ExportOptions {
    /// The part of the store to write.
    pub scope: ExportScope,
    /// Writes the canonical form of RDFC-1.0. The format must be N-Triples or N-Quads.
    pub canonical: bool,
    /// Adds the entailed and computed triples: as a named graph to a dataset, and else to the data.
    pub inferred: bool,
}

impl ExportOptions {
    /// The format to use when the caller names none.
    pub(crate) fn default_format(&self) -> Format {
        match (self.scope == ExportScope::Dataset, self.canonical) {
            (false, false) => Format::Turtle,
            (false, true) => Format::NTriples,
            (true, false) => Format::TriG,
            (true, true) => Format::NQuads,
        }
    }

    /// Refuses a format that cannot hold what these options ask for.
    pub(crate) fn check(&self, format: Format) -> Result<()> {
        if self.canonical && !matches!(format, Format::NTriples | Format::NQuads) {
            return Err(Error::invalid(format!(
                "a canonical export is ntriples, not {format}; that of the dataset is nquads"
            )));
        }
        let holds_dataset = DATASET_FORMATS.contains(&format) || format == Format::JsonLd;
        if self.scope == ExportScope::Dataset && !holds_dataset {
            return Err(Error::invalid(format!(
                "{format} cannot hold named graphs: export the dataset as trig, nquads or jsonld"
            )));
        }
        if self.inferred
            && matches!(&self.scope, ExportScope::Graph(iri) if iri != vocab::DATA_GRAPH)
        {
            return Err(Error::invalid(
                "inferred triples are added to the data, not to another graph",
            ));
        }
        Ok(())
    }
}

impl Snapshot {
    /// Writes the stated triples, without the inferred ones, in a stable order. TriG and N-Quads
    /// hold the whole dataset, and the other formats the data.
    ///
    /// ```
    /// use rolegraph::{Format, Store};
    ///
    /// let store = Store::in_memory()?;
    /// let mut turtle = Vec::new();
    /// store.snapshot()?.export(Format::Turtle, &mut turtle)?;
    /// assert!(turtle.starts_with(b"@prefix"));
    /// # Ok::<(), rolegraph::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::Io`] if writing fails. [`Error::Invalid`] for CSV, which is only imported, and for
    /// data that RDF/XML cannot express.
    pub fn export(&self, format: Format, out: &mut dyn Write) -> Result<()> {
        write::export(&self.model, format, out)
    }

    /// Writes the data in the canonical form of RDFC-1.0.
    ///
    /// ```
    /// use rolegraph::Store;
    ///
    /// let store = Store::in_memory()?;
    /// store.snapshot()?.export_canonical(&mut std::io::stdout())?;
    /// # Ok::<(), rolegraph::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::Io`] if writing fails. [`Error::Invalid`] if too many blank nodes are
    /// indistinguishable.
    pub fn export_canonical(&self, out: &mut dyn Write) -> Result<()> {
        write::canonical(&self.model.stated, out)
    }

    /// Writes the dataset, one graph, or one entity with all that it reaches.
    ///
    /// ```
    /// use rolegraph::{ExportOptions, ExportScope, Format, Kind, Store};
    ///
    /// let mut options = ExportOptions::default();
    /// options.scope = ExportScope::Entity(Kind::Role, "DataScientist".into());
    /// let mut turtle = Vec::new();
    /// Store::in_memory()?.snapshot()?.export_with(Format::Turtle, &options, &mut turtle)?;
    /// let turtle = String::from_utf8_lossy(&turtle);
    /// assert!(turtle.contains("DashboardAccess") && !turtle.contains("DataSteward"));
    /// # Ok::<(), rolegraph::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Those of [`Self::export`] and [`Self::export_canonical`]. [`Error::NotFound`] if there is no
    /// such graph or entity. [`Error::Invalid`] if the format cannot hold what the options ask for.
    pub fn export_with(
        &self,
        format: Format,
        options: &ExportOptions,
        out: &mut dyn Write,
    ) -> Result<()> {
        options.check(format)?;
        let dataset = self.selected(options, format)?;
        match (&options.scope, format) {
            _ if options.canonical => write::canonical_dataset(&dataset, out),
            (scope, Format::Json)
                if options.inferred || matches!(scope, ExportScope::Entity(..)) =>
            {
                let (model, _) = Model::default().changed(&ChangeSet::adding(&dataset.default));
                write::export(&model, format, out)
            }
            (ExportScope::ByFormat, Format::Json) => self.export(format, out),
            (ExportScope::Graph(iri), Format::Json) if iri == vocab::DATA_GRAPH => {
                self.export(format, out)
            }
            _ => write::write_dataset(&dataset, format, out),
        }
    }

    /// The graphs that an export with these options holds in this format.
    pub(crate) fn selected(&self, options: &ExportOptions, format: Format) -> Result<Dataset> {
        let mut dataset = self.in_scope(&options.scope, format)?;
        if !options.inferred {
            return Ok(dataset);
        }
        let is_whole_dataset = options.scope == ExportScope::Dataset
            || (options.scope == ExportScope::ByFormat && DATASET_FORMATS.contains(&format));
        if is_whole_dataset {
            dataset.named.push((Node::iri(vocab::INFERRED_GRAPH), self.inferred().clone()));
            dataset.named.sort_by(|a, b| a.0.value().cmp(b.0.value()));
        } else {
            let is_partial = matches!(options.scope, ExportScope::Entity(..));
            let data = &dataset.default;
            let inferred = self.inferred().triples();
            let inferred = inferred.filter(|(s, ..)| !is_partial || !data.describe(s).is_empty());
            dataset.default =
                data.triples().chain(inferred).map(|(s, p, o)| Triple::new(s, p, o)).collect();
        }
        Ok(dataset)
    }

    fn in_scope(&self, scope: &ExportScope, format: Format) -> Result<Dataset> {
        let names_graphs = DATASET_FORMATS.contains(&format);
        Ok(match scope {
            ExportScope::ByFormat if !names_graphs => self.model.stated.clone().into(),
            ExportScope::ByFormat | ExportScope::Dataset => Dataset::of(&self.model),
            ExportScope::Graph(iri) => {
                let name = NamedNode::new(iri).map(Node::new).map_err(|cause| {
                    Error::invalid(format!("the graph's name {iri:?} is no absolute IRI: {cause}"))
                })?;
                let graph = self.exported_graph(&name)?.clone();
                if names_graphs && iri != vocab::DATA_GRAPH {
                    Dataset { named: vec![(name, graph)], ..Dataset::default() }
                } else {
                    graph.into()
                }
            }
            ExportScope::Entity(kind, name) => {
                self.model.reached_from(&self.exported_entity(*kind, name)?).into()
            }
        })
    }

    fn exported_graph(&self, name: &Node) -> Result<&Graph> {
        let Model { stated: data, graphs, .. } = &self.model;
        let found = match (GraphKind::of(name), name.value()) {
            (GraphKind::Data, _) => Some(data),
            (GraphKind::Source(LOCAL), _) if !graphs.has_sources() => Some(data),
            (_, vocab::ONTOLOGY_GRAPH) => Some(ontology()),
            (_, vocab::INFERRED_GRAPH) => Some(self.inferred()),
            _ => graphs.get(name),
        };
        found.ok_or_else(|| {
            let suggestion = nearest(name.value(), graphs.iter().map(|(name, _)| name.value()))
                .map(str::to_owned);
            NotFoundError::Graph { iri: name.value().to_owned(), suggestion }.into()
        })
    }

    fn exported_entity(&self, kind: Kind, name: &str) -> Result<Node> {
        if !matches!(kind, Kind::Role | Kind::Policy | Kind::User | Kind::Team) {
            return Err(Error::invalid(format!(
                "an export starts from a role, policy, user or team, not {}",
                kind.with_article()
            )));
        }
        let model = &self.model;
        model.find(kind, name).ok_or_else(|| {
            let suggestion = nearest(name, model.all(kind).map(|node| model.name_of(node)));
            NotFoundError::entity_name(kind.singular(), name, suggestion).into()
        })
    }
}

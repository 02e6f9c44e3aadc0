//! SHACL validation of a snapshot, or of RDF documents exactly as they are.

use std::io::Write;
use std::sync::{Arc, Mutex, PoisonError};

use foldhash::HashMap;

use super::Snapshot;
use crate::error::{Error, Problem, Result};
use crate::formats::read::read;
use crate::formats::write::write_graph;
use crate::formats::{Document, Format};
use crate::model::{Model, ontology};
use crate::rdf::{Graph, Node};
use crate::shacl::{
    Budget, Data, Shapes, ValidationReport, ValidationResult, has_shapes, shape_name,
};

/// Enough for both sides of a write, and for a few other stores or revisions.
const MAX_CACHED_PARSES: usize = 4;

/// A stored shape that has a target or cannot be applied, and the results that begin with it.
pub struct ShapeStatus {
    pub shape: Node,
    pub name: String,
    pub enforced: bool,
    pub problem: Option<String>,
    pub results: Vec<ValidationResult>,
}

impl Snapshot {
    /// Validates the data, and what is inferred from it, against the SHACL shapes that it holds.
    ///
    /// ```
    /// use rolegraph::{Document, Store};
    ///
    /// let data = r#"
    ///     PREFIX om: <https://open-metadata.org/schema/>
    ///     PREFIX sh: <http://www.w3.org/ns/shacl#>
    ///     <urn:reader> a om:User ; om:userName "sample.reader" .
    ///     <urn:HasEmail> sh:targetClass om:User ; om:enforced false ;
    ///         sh:property [ sh:path om:email ; sh:minCount 1 ] ."#;
    /// let store = Store::in_memory()?;
    /// store.import(&[Document::new("data.ttl", data)], &Default::default())?;
    ///
    /// let report = store.snapshot()?.validate()?;
    /// assert!(!report.conforms);
    /// assert_eq!(report.results[0].focus_node, "urn:reader");
    /// # Ok::<(), rolegraph::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// None at present: a stored shape that cannot be applied is among the report's problems.
    pub fn validate(&self) -> Result<ValidationReport> {
        self.validate_within(&Budget::default())
    }

    /// Validates against the shapes of these RDF documents, in place of the store's own.
    ///
    /// ```
    /// use rolegraph::{Document, Store};
    ///
    /// let shapes = r#"
    ///     PREFIX om: <https://open-metadata.org/schema/>
    ///     PREFIX sh: <http://www.w3.org/ns/shacl#>
    ///     [] sh:targetClass om:Role ; sh:property [ sh:path om:roleName ; sh:minCount 1 ] ."#;
    /// let now = Store::in_memory()?.snapshot()?;
    /// assert!(now.validate_with(&[Document::new("shapes.ttl", shapes)])?.conforms);
    /// # Ok::<(), rolegraph::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::Invalid`] if the documents are not RDF, have no shapes, or have one that is
    /// ill-formed, recursive or beyond SHACL Core.
    pub fn validate_with(&self, shapes: &[Document]) -> Result<ValidationReport> {
        self.validate_against(&read_shapes(shapes)?, &Budget::default())
    }

    pub(crate) fn validate_within(&self, budget: &Budget) -> Result<ValidationReport> {
        let Some(shapes) = stored_shapes(&self.model) else {
            return Ok(ValidationReport::new(Vec::new(), Vec::new()));
        };
        let violations = shapes.validate(self.data_graph(), budget)?;
        Ok(with_entities(ValidationReport::new(violations, shapes.problems()), &self.model))
    }

    pub(crate) fn validate_against(
        &self,
        shapes: &Graph,
        budget: &Budget,
    ) -> Result<ValidationReport> {
        Ok(with_entities(validate_data(self.data_graph(), shapes, budget)?, &self.model))
    }

    /// Sorted by name.
    pub(crate) fn shape_statuses(&self) -> Vec<ShapeStatus> {
        let Some(shapes) = stored_shapes(&self.model) else { return Vec::new() };
        let refused = || shapes.refusals.iter().filter(|it| !it.is_repeated);
        let status = |shape: &Node| ShapeStatus {
            shape: shape.clone(),
            name: shape_name(&self.model.stated, shape),
            enforced: self.model.is_enforced(shape),
            problem: refused().find(|it| it.shape == *shape).map(|it| it.problem.cause.clone()),
            results: Vec::new(),
        };
        let listed = shapes.with_targets().chain(refused().map(|it| &it.shape));
        let mut statuses: HashMap<Node, _> = listed.map(|it| (it.clone(), status(it))).collect();
        for result in self.validate().expect("an unbounded budget is never spent").results {
            if let Some(status) = statuses.get_mut(&result.violation.targeted_shape) {
                status.results.push(result);
            }
        }
        let mut statuses: Vec<_> = statuses.into_values().collect();
        statuses.sort_by(|a, b| (&a.name, a.shape.value()).cmp(&(&b.name, b.shape.value())));
        statuses
    }

    pub(super) fn data_graph(&self) -> Data<'_> {
        Data { stated: &self.model.stated, inferred: self.inferred(), ontology: ontology() }
    }
}

impl ValidationReport {
    /// Writes the standard SHACL report in an RDF format.
    ///
    /// ```
    /// use rolegraph::{Format, Store};
    ///
    /// let mut turtle = Vec::new();
    /// Store::in_memory()?.snapshot()?.validate()?.write(Format::Turtle, &mut turtle)?;
    /// assert!(String::from_utf8_lossy(&turtle).contains("ValidationReport"));
    /// # Ok::<(), rolegraph::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::Invalid`] for plain JSON or CSV, and [`Error::Io`] if `sink` fails.
    pub fn write(&self, format: Format, sink: &mut dyn Write) -> Result<()> {
        write_graph(&self.to_graph(), format, sink)
    }
}

pub(super) fn with_entities(report: ValidationReport, model: &Model) -> ValidationReport {
    report.with_entities(|node| model.entry(node).map(|_| model.label(node)))
}

/// Fails if any of the shapes is refused.
pub fn validate_data(data: Data, shapes: &Graph, budget: &Budget) -> Result<ValidationReport> {
    let shapes = Shapes::parse(shapes, data.ontology, budget)?;
    if !shapes.refusals.is_empty() {
        return Err(Error::Invalid(shapes.problems()));
    }
    Ok(ValidationReport::new(shapes.validate(data, budget)?, Vec::new()))
}

/// Fails without any shape, since everything would conform to the wrong file.
pub fn read_shapes(documents: &[Document]) -> Result<Graph> {
    let ([graph], _) = read_graphs([documents])?;
    require_shapes(&graph, documents)?;
    Ok(graph)
}

pub fn require_shapes(graph: &Graph, documents: &[Document]) -> Result<()> {
    let problem = Problem::new("it has no SHACL shapes");
    match documents.first() {
        Some(document) if !has_shapes(graph) => Err(problem.in_file(&document.name).into()),
        _ => Ok(()),
    }
}

/// Reads each group of RDF documents into a graph, with nothing respelled or added. The problems
/// are warnings.
pub fn read_graphs<const N: usize>(groups: [&[Document]; N]) -> Result<([Graph; N], Vec<Problem>)> {
    let name = |at: usize| format!("urn:rolegraph:validation:{at}");
    let named = |at: usize| groups[at].iter().map(move |it| it.clone().with_graph(name(at)));
    // One reading keeps the blank nodes of all the documents apart.
    let mut statements = read(&(0..N).flat_map(named).collect::<Vec<_>>(), &|_| ())?;
    if !statements.problems.is_empty() {
        return Err(Error::Invalid(statements.problems));
    }
    let graphs = std::array::from_fn(|at| {
        let graph = statements.graphs.remove(&Node::iri(name(at)));
        graph.into_iter().flat_map(|it| it.triples).collect()
    });
    Ok((graphs, statements.warnings))
}

/// The shapes that a store states, or `None` if it has no SHACL property at all. A parse is reused
/// for as long as the triples that it read stay the same, so it is the same `Arc` across revisions.
pub(super) fn stored_shapes(model: &Model) -> Option<Arc<Shapes>> {
    static RECENT: Mutex<Vec<Arc<Shapes>>> = Mutex::new(Vec::new());
    let graph = Some(&model.stated).filter(|it| has_shapes(it))?;
    let lock = || RECENT.lock().unwrap_or_else(PoisonError::into_inner);
    let recent = lock().clone();
    let shapes = recent.into_iter().find(|it| it.are_those_of(graph)).unwrap_or_else(|| {
        let parsed = Shapes::parse(graph, ontology(), &Budget::default());
        Arc::new(parsed.expect("an unbounded budget is never spent"))
    });
    let mut recent = lock();
    recent.retain(|it| !Arc::ptr_eq(it, &shapes));
    recent.insert(0, Arc::clone(&shapes));
    recent.truncate(MAX_CACHED_PARSES);
    Some(shapes)
}

//! The triples that one operation of an update deletes and inserts.

use std::collections::BTreeMap;
use std::rc::Rc;

use foldhash::HashMap;
use oxigraph::model::{BlankNode, Term};
use spargebra::GraphUpdateOperation as Operation;
use spargebra::algebra::GraphTarget;

use super::dataset::find_graph;
use super::deletion::written;
use super::engine::Budget;
use super::modify::Modify;
use super::respell::other_spellings;
use super::target::Target;
use super::terms::{Constants, shown};
use super::unmatched::graph_warning;
use crate::error::{Error, Result};
use crate::rdf::{Graph, Node, Triple};
use crate::store::Snapshot;

/// What one operation does to the data and to the users' graphs.
#[derive(Default)]
pub struct Step {
    /// Whether it deletes all the data.
    pub clears: bool,
    pub deletions: Vec<Deletion>,
    pub insert: Vec<Triple>,
    pub graphs: BTreeMap<Node, GraphEdit>,
    /// About the names that it uses, and its deletes from the users' graphs.
    pub warnings: Vec<String>,
}

/// What one operation does to a user's graph.
#[derive(Default)]
pub struct GraphEdit {
    pub delete: Vec<Triple>,
    pub insert: Vec<Triple>,
}

/// One triple or template that an operation lists for deletion.
pub struct Deletion {
    pub written: String,
    /// The triple itself, or the template as each solution fills it.
    pub triples: Vec<Triple>,
    /// To explain a template that stayed empty: the triple patterns of its `WHERE` clause.
    pub patterns: Rc<[Constants]>,
    /// Likewise, what it would hold if those patterns followed aliases and inheritance.
    pub near_matches: Vec<Triple>,
}

impl Deletion {
    pub fn new(written: String, triples: Vec<Triple>) -> Self {
        Self { written, triples, patterns: Rc::default(), near_matches: Vec::new() }
    }
}

impl Step {
    pub fn of(
        operation: &Operation,
        update: &spargebra::Update,
        snapshot: &Snapshot,
        budget: &Budget,
    ) -> Result<Self> {
        let data = &snapshot.model.graph;
        let mut step = Self::default();
        match operation {
            Operation::InsertData { data: quads } => {
                let mut fresh = FreshBlanks::default();
                for quad in quads {
                    step.insert_into(
                        Target::of_quad(&quad.graph_name)?,
                        Triple {
                            subject: fresh.node(quad.subject.clone().into()),
                            predicate: Node::new(quad.predicate.clone()),
                            object: fresh.node(quad.object.clone()),
                        },
                    );
                }
            }
            Operation::DeleteData { data: quads } => {
                for quad in quads.iter().cloned() {
                    let target = Target::of_quad(&quad.graph_name)?;
                    let (subject, predicate) = (Node::new(quad.subject), Node::new(quad.predicate));
                    let triple = Triple { subject, predicate, object: Node::new(quad.object) };
                    match target {
                        Target::Data => {
                            let triple = as_stored(triple, data);
                            step.deletions.push(Deletion::new(written(&triple), vec![triple]));
                        }
                        Target::Own(name) => {
                            if !step.delete_from(snapshot, &name, &triple) {
                                step.warn_of_no_effect(&written(&triple), &name);
                            }
                        }
                    }
                }
            }
            Operation::DeleteInsert { delete, insert, using, pattern } => {
                let using = using.as_ref();
                return Modify { update, delete, insert, using, pattern }.step(snapshot, budget);
            }
            Operation::Clear { graph, silent } => {
                step.warnings.extend(missing_target(snapshot, graph));
                step.clear(snapshot, graph, *silent)?;
            }
            Operation::Drop { graph, silent } => {
                // COPY and MOVE begin with a silent DROP of their destination, which is often new.
                if !silent {
                    step.warnings.extend(missing_target(snapshot, graph));
                }
                step.clear(snapshot, graph, *silent)?;
            }
            Operation::Create { silent: true, .. } => {}
            Operation::Create { graph, .. } => {
                if find_graph(snapshot, &Node::new(graph.clone())).is_some() {
                    return Err(Error::invalid(format!("the graph {graph} exists already")));
                }
                // A graph exists once it has a triple, so there is only the name to check.
                Target::named(graph)?;
            }
            Operation::Load { source, .. } => {
                return Err(Error::invalid(format!(
                    "LOAD {source} is refused: rolegraph fetches nothing that an update names; \
                     import the document instead"
                )));
            }
        }
        Ok(step)
    }

    pub fn insert_into(&mut self, target: Target, triple: Triple) {
        match target {
            Target::Data => self.insert.push(triple),
            Target::Own(name) => self.graphs.entry(name).or_default().insert.push(triple),
        }
    }

    /// Deletes from a user's graph, and tells whether the triple is there.
    pub fn delete_from(&mut self, snapshot: &Snapshot, name: &Node, triple: &Triple) -> bool {
        let Triple { subject, predicate, object } = triple;
        let graph = snapshot.model.graphs.get(name);
        let is_there = graph.is_some_and(|graph| graph.contains(subject, predicate, object));
        if is_there {
            self.graphs.entry(name.clone()).or_default().delete.push(triple.clone());
        }
        is_there
    }

    pub fn warn_of_no_effect(&mut self, written: &str, graph: &Node) {
        let graph = shown(graph);
        self.warnings.push(format!("deleting {written} removed nothing from the graph {graph}"));
    }

    /// `NAMED` means the users' graphs, and `ALL` those and the data.
    fn clear(&mut self, snapshot: &Snapshot, target: &GraphTarget, is_silent: bool) -> Result<()> {
        let graphs = &snapshot.model.graphs;
        match target {
            GraphTarget::NamedNode(name) => {
                let graph = find_graph(snapshot, &Node::new(name.clone()));
                if graph.is_none() && is_silent {
                    return Ok(());
                }
                match (Target::named(name)?, graph) {
                    (Target::Data, _) => self.clears = true,
                    (Target::Own(name), Some(graph)) => self.clear_own(&name, graph),
                    (Target::Own(_), None) => {}
                }
            }
            GraphTarget::DefaultGraph => self.clears = true,
            GraphTarget::NamedGraphs | GraphTarget::AllGraphs => {
                self.clears = matches!(target, GraphTarget::AllGraphs);
                graphs.own().for_each(|(name, graph)| self.clear_own(name, graph));
            }
        }
        Ok(())
    }

    fn clear_own(&mut self, name: &Node, graph: &Graph) {
        self.graphs.entry(name.clone()).or_default().delete = all_triples(graph);
    }

    pub fn triples_to_delete(&self, data: &Graph) -> Vec<Triple> {
        if self.clears {
            return all_triples(data);
        }
        self.deletions.iter().flat_map(|deletion| &deletion.triples).cloned().collect()
    }
}

/// A label in `INSERT DATA` names a new node, never a stored one that has the same label.
#[derive(Default)]
struct FreshBlanks(HashMap<BlankNode, BlankNode>);

impl FreshBlanks {
    fn node(&mut self, term: Term) -> Node {
        match term {
            Term::BlankNode(label) => Node::new(self.0.entry(label).or_default().clone()),
            term => Node::new(term),
        }
    }
}

/// A constant matches a value in its other spellings, so a deletion has to reach those too.
pub fn as_stored(triple: Triple, data: &Graph) -> Triple {
    let is_stored = |object: &Node| data.contains(&triple.subject, &triple.predicate, object);
    if is_stored(&triple.object) {
        return triple;
    }
    match other_spellings(&triple.object).into_iter().find(is_stored) {
        Some(object) => Triple { object, ..triple },
        None => triple,
    }
}

fn all_triples(graph: &Graph) -> Vec<Triple> {
    graph.triples().map(|(s, p, o)| Triple::new(s, p, o)).collect()
}

fn missing_target(snapshot: &Snapshot, target: &GraphTarget) -> Option<String> {
    let GraphTarget::NamedNode(name) = target else { return None };
    graph_warning(snapshot, &Node::new(name.clone()))
}

//! Random queries on random graphs give the rows that Oxigraph's own evaluator gives.

mod generator;

use std::collections::BTreeSet;

use fastrand::Rng;
use oxigraph::model::{self as rdf, GraphName, NamedNode, Quad, Term};
use spareval::{QueryEvaluator, QueryResults};
use spargebra::{Query, SparqlParser};
use typed_arena::Arena;

use self::generator::{Generator, NAMESPACE};
use super::{Budget, Context, Prepared};
use crate::rdf::{Graph, Node, Triple};
use crate::sparql::dataset::Dataset;
use crate::store::{Snapshot, Store};

const GRAPHS: u64 = 60;
const QUERIES_PER_GRAPH: usize = 50;

/// The permission relations need a real organisation, so the service tests reach those.
const OPERATORS_AND_REWRITES: [&str; 27] = [
    "Scan",
    "Scan by hash",
    "Path",
    "Path backward",
    "Values",
    "Parameter",
    "Union",
    "Union by hash",
    "Group",
    "Group, then join",
    "Group by hash",
    "Filter",
    "Exists",
    "Copy",
    "Bind",
    "Optional",
    "Minus",
    "Distinct",
    "Aggregate",
    "Slice",
    "Top-k sort",
    "Incremental sort",
    "join moved before a modifier",
    "constant BIND as VALUES",
    "equality filter as lookup",
    "MINUS without shared variables dropped",
    "DISTINCT moved before ORDER BY",
];

type Rows = Vec<Vec<Option<String>>>;

/// The same triples for both evaluators: two named graphs, and their union as the default graph.
struct Data {
    names: [Node; 2],
    graphs: [Graph; 2],
    theirs: rdf::Dataset,
}

impl Data {
    fn random(generator: &mut Generator) -> Self {
        let names = ["g0", "g1"].map(|name| NamedNode::new_unchecked([NAMESPACE, name].concat()));
        let (mut triples, mut theirs) = ([Vec::new(), Vec::new()], rdf::Dataset::new());
        for triple in generator.triples() {
            let at = generator.rng.usize(..3) / 2;
            let in_graph = |name: GraphName| Quad::from(triple.as_ref().in_graph(&name));
            if theirs.insert(&in_graph(GraphName::DefaultGraph)) {
                theirs.insert(&in_graph(names[at].clone().into()));
                triples[at].push(Triple {
                    subject: Node::new(triple.subject),
                    predicate: Node::new(triple.predicate),
                    object: Node::new(triple.object),
                });
            }
        }
        Self { names: names.map(Node::new), graphs: triples.map(Graph::from_iter), theirs }
    }

    /// Also notes what the plan used.
    fn our_rows(&self, query: &Query, snapshot: &Snapshot, reached: &mut BTreeSet<String>) -> Rows {
        let Query::Select { pattern, .. } = query else { unreachable!() };
        let mut variables = Vec::new();
        pattern.on_in_scope_variable(|variable| variables.push(variable.clone()));
        let named = self.names.iter().cloned().zip(&self.graphs).collect();
        let context = Context {
            snapshot,
            dataset: &Dataset {
                default: self.graphs.iter().collect(),
                named,
                ..Dataset::default()
            },
            budget: &Budget::of_time(None),
            terms: &Arena::new(),
            base_iri: None,
            explains: true,
        };
        let (prepared, mut rows) =
            (Prepared::new(&context, pattern, &variables).unwrap(), Vec::new());
        let mut take = |row: &[Option<&Node>]| {
            rows.push(row.iter().map(|value| value.map(Node::to_string)).collect());
            Ok(true)
        };
        prepared.run(&mut take).unwrap();
        if !rows.is_empty() {
            reached.extend(prepared.rewrites.iter().map(|it| (*it).to_owned()));
            for step in prepared.explain().into_iter().filter(|step| step.rows > 0) {
                reached.insert(
                    step.operator + if step.hashed_rows.is_some() { " by hash" } else { "" },
                );
            }
        }
        rows
    }

    /// Unoptimized, so that it follows the algebra as written.
    fn their_rows(&self, query: &Query) -> Rows {
        let evaluator = QueryEvaluator::new().without_optimizations();
        let results = evaluator.prepare(query).execute(&self.theirs).unwrap();
        let QueryResults::Solutions(solutions) = results else { unreachable!() };
        let variables = solutions.variables().to_vec();
        let rows = solutions.map(Result::unwrap);
        rows.map(|row| variables.iter().map(|it| row.get(it).map(Term::to_string)).collect())
            .collect()
    }
}

/// `ROLEGRAPH_QUERY_GRAPHS` makes it run for longer.
#[test]
fn random_queries_give_oxigraphs_rows() {
    let snapshot = Store::in_memory().unwrap().snapshot().unwrap();
    let graphs = std::env::var("ROLEGRAPH_QUERY_GRAPHS").map_or(GRAPHS, |it| it.parse().unwrap());
    let (mut reached, mut answered, mut failures) = (BTreeSet::new(), 0, Vec::new());
    for seed in 0..graphs {
        let mut generator = Generator::new(Rng::with_seed(seed));
        let data = Data::random(&mut generator);
        let parse =
            |text: &str| SparqlParser::new().with_prefix("", NAMESPACE).unwrap().parse_query(text);
        // Some bind a variable that is already in scope.
        let valid = std::iter::repeat_with(|| generator.query())
            .filter_map(|(text, is_ordered)| Some((parse(&text).ok()?, text, is_ordered)));
        for (query, text, is_ordered) in valid.take(QUERIES_PER_GRAPH) {
            let mut both =
                [data.our_rows(&query, &snapshot, &mut reached), data.their_rows(&query)];
            if !is_ordered {
                both.iter_mut().for_each(|rows| rows.sort());
            }
            let [ours, theirs] = both;
            let same = ours.iter().zip(&theirs).take_while(|(a, b)| a == b).count();
            if ours != theirs {
                let (lengths, rows) =
                    ([ours.len(), theirs.len()], [ours.get(same), theirs.get(same)]);
                failures.push(format!(
                    "seed {seed}: {text}\n  {lengths:?} rows, differing in {rows:?}"
                ));
            }
            answered += usize::from(!ours.is_empty());
        }
    }
    failures.sort_by_key(String::len);
    let shortest = failures[..failures.len().min(10)].join("\n");
    assert!(failures.is_empty(), "{} differ; ours first:\n{shortest}", failures.len());
    let missed: Vec<_> =
        OPERATORS_AND_REWRITES.iter().filter(|it| !reached.contains(**it)).collect();
    assert!(missed.is_empty(), "no query with an answer reached {missed:?}");
    assert!(answered * 3 > graphs as usize * QUERIES_PER_GRAPH, "only {answered} had rows");
}

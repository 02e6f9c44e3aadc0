//! The SPARQL 1.1 Service Description.

use crate::http::extract::public_url::PublicUrl;
use crate::rdf::{Graph, Node, Triple, vocab};
use crate::sparql::{GRAPH_NAMES, graph_names};
use crate::store::Snapshot;

const RESULT_FORMATS: [&str; 8] = [
    "SPARQL_Results_JSON",
    "SPARQL_Results_XML",
    "SPARQL_Results_CSV",
    "SPARQL_Results_TSV",
    "Turtle",
    "JSON-LD",
    "N-Triples",
    "RDF_XML",
];

pub fn describe_service(url: Option<&PublicUrl>, snapshot: &Snapshot) -> Graph {
    let sd =
        |term: &str| Node::iri(format!("http://www.w3.org/ns/sparql-service-description#{term}"));
    let [service, dataset, default_graph] = ["service", "dataset", "default"].map(Node::blank);
    let mut triples = Vec::new();
    let mut add = |subject: &Node, predicate: &Node, object: &Node| {
        triples.push(Triple::new(subject, predicate, object));
    };
    add(&service, &vocab::TYPE, &sd("Service"));
    if let Some(url) = url {
        add(&service, &sd("endpoint"), &Node::iri(format!("{url}/sparql")));
    }
    for language in ["SPARQL10Query", "SPARQL11Query", "SPARQL11Update"] {
        add(&service, &sd("supportedLanguage"), &sd(language));
    }
    for format in RESULT_FORMATS {
        add(
            &service,
            &sd("resultFormat"),
            &Node::iri(format!("http://www.w3.org/ns/formats/{format}")),
        );
    }
    // The default graph leaves out the users' and the sources' graphs.
    if graph_names(snapshot).count() == GRAPH_NAMES.len() {
        add(&service, &sd("feature"), &sd("UnionDefaultGraph"));
    }
    add(&service, &sd("defaultDataset"), &dataset);
    add(&dataset, &vocab::TYPE, &sd("Dataset"));
    add(&dataset, &sd("defaultGraph"), &default_graph);
    add(&default_graph, &vocab::TYPE, &sd("Graph"));
    for (number, name) in graph_names(snapshot).enumerate() {
        let graph = Node::blank(format!("graph{number}"));
        add(&dataset, &sd("namedGraph"), &graph);
        add(&graph, &vocab::TYPE, &sd("NamedGraph"));
        add(&graph, &sd("name"), name);
    }
    triples.into_iter().collect()
}

//! `/.well-known/void`: the store's description in the Vocabulary of Interlinked Datasets.

use axum::Extension;
use foldhash::{HashMap, HashSet};
use oxigraph::model::vocab::xsd;
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};

use crate::formats::Format;
use crate::formats::write::{DATASET_FORMATS, write_graph};
use crate::http::auth::GraphReader;
use crate::http::blocking;
use crate::http::error::ApiResult;
use crate::http::extract::download::Download;
use crate::http::extract::negotiate::Accept;
use crate::http::extract::params::Params;
use crate::http::extract::public_url::BaseUrl;
use crate::http::extract::revision::Pinned;
use crate::model::Kind;
use crate::rdf::{Graph, Node, Triple, vocab};
use crate::store::Snapshot;

pub const PATH: &str = "/.well-known/void";

const VOID: &str = "http://rdfs.org/ns/void#";
const TITLE: &str = "http://purl.org/dc/terms/title";
const PRIMARY_TOPIC: &str = "http://xmlns.com/foaf/0.1/primaryTopic";
const GRAPH_NAME: &str = "http://www.w3.org/ns/sparql-service-description#name";
const FORMATS: [&str; 6] = ["Turtle", "JSON-LD", "N-Triples", "RDF_XML", "TriG", "N-Quads"];

pub async fn describe(
    _: GraphReader,
    Extension(snapshot): Pinned,
    BaseUrl(url): BaseUrl,
    accept: Accept,
    download: Download,
    params: Params,
) -> ApiResult {
    params.finish()?;
    let (media_type, format) = accept.graph_format()?;
    let stored = || snapshot.base_iri.trim_end_matches(['/', '#']).to_owned();
    let base = url.map_or_else(stored, |url| url.to_string());
    blocking(move || {
        let mut body = Vec::new();
        let description = VoidBuilder { base, triples: Vec::new() }.build(&snapshot);
        write_graph(&description, format, &mut body)?;
        download.respond(media_type, body)
    })
    .await
}

fn void(term: &str) -> Node {
    Node::iri([VOID, term].concat())
}

struct VoidBuilder {
    base: String,
    triples: Vec<Triple>,
}

impl VoidBuilder {
    /// The whole dataset, with a subset for the data and one for each named graph.
    fn build(mut self, snapshot: &Snapshot) -> Graph {
        let model = &snapshot.model.as_stated();
        let (document, dataset) = (self.url(PATH), self.fragment("dataset"));
        self.add(&document, &vocab::TYPE, &void("DatasetDescription"));
        self.add(&document, &Node::iri(PRIMARY_TOPIC), &dataset);
        self.add(&dataset, &vocab::TYPE, &void("Dataset"));
        self.add(&dataset, &Node::iri(TITLE), &Node::text("Roles, policies, users and teams"));
        self.add(&dataset, &void("sparqlEndpoint"), &self.url("/sparql"));
        self.add(&dataset, &void("vocabulary"), &Node::iri(vocab::OM));
        for format in FORMATS {
            let format = Node::iri(format!("http://www.w3.org/ns/formats/{format}"));
            self.add(&dataset, &void("feature"), &format);
        }
        self.dumps(&dataset, &DATASET_FORMATS, "");

        let data = self.fragment("data");
        let mut total = self.subset(&dataset, &data, &Node::iri(vocab::DATA_GRAPH), &model.graph);
        self.dumps(&data, &[Format::Turtle, Format::JsonLd, Format::NTriples, Format::RdfXml], "");
        let entities = Kind::ENTITIES.into_iter().map(|kind| model.all(kind).count());
        self.count(&data, "entities", entities.sum());
        self.partitions(&data, &model.graph);
        for (name, graph) in model.graphs.iter() {
            let encoded = utf8_percent_encode(name.value(), NON_ALPHANUMERIC);
            let subset = self.fragment(&format!("graph-{encoded}"));
            total += self.subset(&dataset, &subset, name, graph);
            self.dumps(&subset, &[Format::Turtle], &format!("&graph={encoded}"));
        }
        self.count(&dataset, "triples", total);
        self.triples.into_iter().collect()
    }

    /// Describes one graph, and returns the number of its triples.
    fn subset(&mut self, dataset: &Node, subset: &Node, name: &Node, graph: &Graph) -> usize {
        let triples = graph.descriptions().map(|(_, description)| description.pairs().len()).sum();
        self.add(dataset, &void("subset"), subset);
        self.add(subset, &vocab::TYPE, &void("Dataset"));
        self.add(subset, &Node::iri(GRAPH_NAME), name);
        self.count(subset, "triples", triples);
        self.count(subset, "distinctSubjects", graph.subject_count());
        triples
    }

    fn partitions(&mut self, dataset: &Node, graph: &Graph) {
        let mut by_class: HashMap<&Node, usize> = HashMap::default();
        let mut by_property: HashMap<&Node, usize> = HashMap::default();
        let mut objects: HashSet<&Node> = HashSet::default();
        for (_, predicate, object) in graph.triples() {
            *by_property.entry(predicate).or_default() += 1;
            objects.insert(object);
            if *predicate == vocab::TYPE && object.as_iri().is_some() {
                *by_class.entry(object).or_default() += 1;
            }
        }
        self.count(dataset, "distinctObjects", objects.len());
        self.count(dataset, "classes", by_class.len());
        self.count(dataset, "properties", by_property.len());
        for (by, unit, counts) in
            [("class", "entities", by_class), ("property", "triples", by_property)]
        {
            // Sorted, so that the labels and with them the `ETag` are the same in every process.
            let mut counts: Vec<_> = counts.into_iter().collect();
            counts.sort_unstable_by_key(|(term, _)| term.sort_key());
            for (number, (term, count)) in counts.into_iter().enumerate() {
                let partition = Node::blank(format!("{by}{number}"));
                self.add(dataset, &void(&format!("{by}Partition")), &partition);
                self.add(&partition, &void(by), term);
                self.count(&partition, unit, count);
            }
        }
    }

    fn dumps(&mut self, dataset: &Node, formats: &[Format], more_parameters: &str) {
        for format in formats {
            let url = self.url(&format!("/api/v1/export?format={format}{more_parameters}"));
            self.add(dataset, &void("dataDump"), &url);
        }
    }

    fn count(&mut self, subject: &Node, property: &str, count: usize) {
        self.add(subject, &void(property), &Node::typed(count.to_string(), xsd::INTEGER));
    }

    fn add(&mut self, subject: &Node, predicate: &Node, object: &Node) {
        self.triples.push(Triple::new(subject, predicate, object));
    }

    fn url(&self, path: &str) -> Node {
        Node::iri([&self.base, path].concat())
    }

    fn fragment(&self, name: &str) -> Node {
        self.url(&format!("{PATH}#{name}"))
    }
}

//! The vocabulary, for people.

use axum::http::HeaderValue;
use axum::http::header::VARY;
use axum::response::Response;
use maud::{Html, html};

use super::hierarchy::hierarchies;
use super::urls::with_query;
use super::widgets::{MAX_SHOWN, counted};
use super::{Page, PageContext, Site, finish, lint, why};
use crate::analysis::lint::{Code, unapplied_axioms};
use crate::http::error::ApiResult;
use crate::model::ontology;
use crate::rdf::vocab::{OM, OWL, RDF, RDFS};
use crate::rdf::{Node, vocab};

/// The store's own terms and axioms are part of the graph, and take the right to read it.
pub fn show(context: PageContext) -> ApiResult<Page> {
    Ok(page(Some(&context).filter(|context| context.rights().reads_graph())))
}

/// What a browser gets at `/ontology`, which needs no token.
pub fn public(site: &Site) -> Response {
    let mut response = finish(Ok(page(None).into_response(site, None)), site);
    response.headers_mut().insert(VARY, HeaderValue::from_static("Accept"));
    response
}

pub fn term(namespace: &str, name: &str) -> Node {
    Node::iri(format!("{namespace}{name}"))
}

pub fn meaning(node: &Node) -> &'static str {
    let about = ontology().describe(node);
    about.text(&term(RDFS, "comment")).or(about.text(&vocab::DESCRIPTION)).unwrap_or_default()
}

fn page(graph_reader: Option<&PageContext>) -> Page {
    let [domain, range] = ["domain", "range"].map(|name| term(RDFS, name));
    let properties = ["ObjectProperty", "DatatypeProperty", "AnnotationProperty"];
    let sections = [
        ("Classes", vec![term(OWL, "Class")], vec![("Kind of", vocab::SUB_CLASS_OF.clone())]),
        (
            "Properties",
            properties.map(|it| term(OWL, it)).into(),
            vec![("Of", domain), ("Value", range)],
        ),
        ("Values", vec![term(OWL, "NamedIndividual")], vec![("Type", vocab::TYPE.clone())]),
        ("Operations", vec![vocab::OPERATION.clone()], vec![("Covers", term(OM, "covers"))]),
    ];
    let content = html! {
        h1 { "Ontology" }
        p.lead {
            "The terms of " code { "om:" } ", which is " code { (OM) } ". An RDF client gets them from "
            code { "/ontology" } ", and the SHACL shapes from " code { "/shapes" } "."
        }
        nav.row aria-label="Sections" {
            a.button href="#all-Hierarchy" { "Hierarchy" }
            @for (title, ..) in &sections { a.button href={ "#all-" (title) } { (title) } }
            @if let Some(context) = graph_reader { a.button href=(context.url(why::PATH)) { "Prove a triple" } }
        }
        @if let Some(context) = graph_reader { (unapplied(context)) }
        h2 #all-Hierarchy { "Hierarchy" }
        p.muted { "An arrow leads from a term to a broader one, unless its label says otherwise." }
        (hierarchies(graph_reader.map(|context| &context.snapshot.model)))
        @for (title, classes, columns) in &sections {
            h2 id={ "all-" (title) } { (title) }
            (table(classes, columns))
        }
    };
    Page::new("Ontology", content)
}

fn unapplied(context: &PageContext) -> Html {
    let model = &context.snapshot.model;
    let mut findings = unapplied_axioms(model);
    findings.sort();
    findings.dedup();
    let in_lint = with_query(&context.url(lint::PATH), [("code", Code::UnappliedAxiom.as_str())]);
    html! {
        @if !findings.is_empty() {
            details.card #unapplied open[findings.iter().any(|finding| !finding.advisory)] {
                summary { (counted(findings.len(), "axiom")) " not applied" }
                @for finding in findings.iter().take(MAX_SHOWN) {
                    div.trace { (finding.message) }
                }
                @if findings.len() > MAX_SHOWN { p { a href=(in_lint) { "Lint lists them all" } } }
            }
        }
    }
}

fn table(classes: &[Node], columns: &[(&str, Node)]) -> Html {
    let graph = ontology();
    let members = classes.iter().flat_map(|class| graph.subjects(&vocab::TYPE, class));
    let mut terms: Vec<_> = members.filter_map(|it| Some((vocab::local_name(it)?, it))).collect();
    terms.sort_unstable_by_key(|(name, _)| *name);
    html! {
        div.card.scroll tabindex="0" { table.stacks {
            thead { tr { th { "Term" } th { "Meaning" } @for (title, _) in columns { th { (title) } } } }
            tbody { @for (name, node) in terms {
                @let about = graph.describe(node);
                tr id=(name) {
                    th scope="row" { code { "om:" (name) } }
                    td.roomy { (meaning(node)) }
                    @for (title, property) in columns {
                        td data-label=(title) { (links(about.objects(property).filter(|it| !classes.contains(it)))) }
                    }
                }
            } }
        } }
    }
}

fn links<'a>(nodes: impl Iterator<Item = &'a Node>) -> Html {
    const COLLAPSE_THRESHOLD: usize = 8;
    let mut nodes: Vec<&Node> = nodes.flat_map(alternatives).collect();
    nodes.sort_unstable_by_key(|node| node.value());
    let list = html! {
        @for (at, node) in nodes.iter().enumerate() {
            @if at > 0 { ", " }
            @match vocab::local_name(node) {
                Some(name) => a href={ "#" (name) } { (name) },
                None => (vocab::short(node)),
            }
        }
    };
    html! { @if nodes.len() < COLLAPSE_THRESHOLD { (list) } @else { details { summary.nowrap { (nodes.len()) " terms" } (list) } } }
}

/// The members of a union, or else the node itself.
fn alternatives(node: &Node) -> Vec<&Node> {
    let follow = |node: &Node, property: Node| ontology().describe(node).object(&property);
    let Some(list) = follow(node, term(OWL, "unionOf")) else { return vec![node] };
    let cells = std::iter::successors(Some(list), |cell| follow(cell, term(RDF, "rest")));
    cells.filter_map(|cell| follow(cell, term(RDF, "first"))).collect()
}

//! One term of an answer, cut to a size that a page can show.

use maud::{Html, html};
use oxigraph::model::Term;
use serde::{Deserialize, Serialize};

use crate::console::PageContext;
use crate::rdf::{Node, vocab};
use crate::util::names::shorten;

const MAX_CELL_BYTES: usize = 1000;

#[derive(Serialize, Deserialize)]
pub enum Cell {
    Iri(String),
    Text(String),
}

impl Cell {
    pub fn of(term: &Term) -> Self {
        let text = |text: &str| Self::Text(shorten(text, MAX_CELL_BYTES).into_owned());
        match term {
            Term::NamedNode(iri) if iri.as_str().len() <= MAX_CELL_BYTES => {
                Self::Iri(iri.as_str().to_owned())
            }
            Term::Literal(literal) => text(literal.value()),
            other => text(&other.to_string()),
        }
    }

    /// With a prefix, if the IRI has a predeclared one.
    pub fn text(&self) -> String {
        match self {
            Self::Text(text) => text.clone(),
            Self::Iri(iri) => {
                let short = vocab::short(&Node::iri(iri.as_str()));
                if short.starts_with('<') { iri.clone() } else { short }
            }
        }
    }

    /// The console's page about the term.
    pub fn page(&self, context: &PageContext) -> Option<String> {
        let Self::Iri(iri) = self else { return None };
        let node = Node::iri(iri.as_str());
        let in_ontology = |name| context.url(&format!("/console/ontology#{name}"));
        context.page_of(&node).or_else(|| vocab::local_name(&node).map(in_ontology))
    }

    /// Only our own pages and http(s) become links: an IRI can also be `javascript:`.
    pub fn render(&self, context: &PageContext) -> Html {
        let text = self.text();
        match (self.page(context), self) {
            (Some(url), _) => html! { a href=(url) { (text) } },
            (None, Self::Iri(iri)) if iri.starts_with("http://") || iri.starts_with("https://") => {
                html! { a href=(iri) rel="noreferrer" { (text) } }
            }
            _ => html! { (text) },
        }
    }
}

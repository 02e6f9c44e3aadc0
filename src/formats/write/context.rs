//! The inverse of the bundled JSON-LD context: from an IRI to its term.

use std::sync::LazyLock;

use foldhash::{HashMap, HashSet};
use serde_json::{Map, Value};

use crate::rdf::{Node, vocab};

/// A term's type coercion.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Coercion {
    None,
    /// Strings are IRIs.
    Id,
    /// Strings are terms or IRIs.
    Vocab,
    Json,
    /// Strings are literals of this datatype.
    Datatype(String),
}

pub struct Definition {
    pub name: String,
    pub coercion: Coercion,
    /// Its values are written as an array, however few.
    pub is_set: bool,
}

/// The terms in force in one node object.
pub type TermScope = HashMap<Node, Definition>;

pub struct Context {
    /// The value of `@context`.
    pub json: Value,
    /// Every name that some scope defines.
    names: HashSet<String>,
    /// By whether the node is nested in `rules`, then by the class that is written as a term.
    scopes: [Scopes; 2],
}

struct Scopes {
    untyped: TermScope,
    by_class: HashMap<Node, TermScope>,
}

type Terms = Map<String, Value>;

impl Context {
    pub fn bundled() -> &'static Self {
        static CONTEXT: LazyLock<Context> = LazyLock::new(|| {
            let mut file: Value = serde_json::from_str(vocab::CONTEXT).expect("the tests parse it");
            Context::new(file["@context"].take())
        });
        &CONTEXT
    }

    fn new(json: Value) -> Self {
        let top = json.as_object().cloned().unwrap_or_default();
        let nested =
            scope(&top).get(&*vocab::HAS_RULE).map(|rules| within(&top, &top[&rules.name]));
        let names =
            top.values().flat_map(|term| within(&top, term)).map(|(name, _)| name).collect();
        let scopes = [&top, nested.as_ref().unwrap_or(&top)].map(|terms| {
            let scoping = terms.values().filter(|term| term.get("@context").is_some());
            let by_class = scoping.filter_map(|t| Some((iri_of(t)?, scope(&within(terms, t)))));
            Scopes { untyped: scope(terms), by_class: by_class.collect() }
        });
        Self { json, names, scopes }
    }

    /// The scope of a node whose `@type` names `class` by its term, and its other classes not.
    pub fn scope(&self, class: Option<&Node>, is_nested: bool) -> &TermScope {
        let scopes = &self.scopes[usize::from(is_nested)];
        class.and_then(|class| scopes.by_class.get(class)).unwrap_or(&scopes.untyped)
    }

    pub fn defines(&self, name: &str) -> bool {
        self.names.contains(name)
    }

    /// Whether a reader could take this IRI for a compact one, as it would `<om:Role>`.
    pub fn captures(&self, iri: &str) -> bool {
        iri.split_once(':').is_some_and(|(scheme, _)| self.defines(scheme))
    }
}

/// `terms`, overridden by the context that `term` brings.
fn within(terms: &Terms, term: &Value) -> Terms {
    let mut terms = terms.clone();
    terms.extend(term["@context"].as_object().cloned().unwrap_or_default());
    terms
}

fn scope(terms: &Terms) -> TermScope {
    let definition = |(name, term): (&String, &Value)| {
        let coercion = match term["@type"].as_str() {
            None => Coercion::None,
            Some("@id") => Coercion::Id,
            Some("@vocab") => Coercion::Vocab,
            Some("@json") => Coercion::Json,
            Some(datatype) => Coercion::Datatype(expand(datatype)?),
        };
        let is_set = term["@container"] == "@set";
        Some((iri_of(term)?, Definition { name: name.clone(), coercion, is_set }))
    };
    terms.iter().filter_map(definition).collect()
}

fn iri_of(term: &Value) -> Option<Node> {
    expand(term.get("@id").unwrap_or(term).as_str()?).map(Node::iri)
}

fn expand(compact: &str) -> Option<String> {
    let (prefix, local) = compact.split_once(':')?;
    let (_, namespace) = vocab::PREFIXES.iter().find(|(known, _)| *known == prefix)?;
    Some([namespace, local].concat())
}

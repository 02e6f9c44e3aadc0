//! The `om:` terms that the SPARQL editor completes.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use serde_json::{Value, json};

use super::ontology::{meaning, term};
use crate::model::ontology;
use crate::rdf::vocab::{self, OWL};

/// The ontology describes data, and so lacks these.
const FUNCTIONS: [(&str, &str); 2] = [
    ("allowed", "Whether the access of (user, operation, resource) is allow."),
    ("access", "The access of (user, operation, resource), such as \"allow\" or \"deny\"."),
];

/// A JSON array of each term's local name, kind and description, for the script.
pub fn terms_json() -> &'static str {
    static JSON: LazyLock<String> = LazyLock::new(|| {
        let kinds = [
            ("class", term(OWL, "Class")),
            ("property", term(OWL, "ObjectProperty")),
            ("property", term(OWL, "DatatypeProperty")),
            ("property", term(OWL, "AnnotationProperty")),
            ("value", term(OWL, "NamedIndividual")),
            ("operation", vocab::OPERATION.clone()),
        ];
        let mut terms = BTreeMap::from(FUNCTIONS.map(|(name, text)| (name, ("function", text))));
        for (kind, class) in &kinds {
            for node in ontology().subjects(&vocab::TYPE, class) {
                if let Some(name) = vocab::local_name(node) {
                    terms.insert(name, (kind, first_sentence(meaning(node))));
                }
            }
        }
        let listed = terms
            .into_iter()
            .map(|(name, (kind, text))| json!({"name": name, "kind": kind, "description": text}));
        listed.collect::<Value>().to_string()
    });
    &JSON
}

fn first_sentence(text: &str) -> &str {
    text.find(". ").map_or(text, |at| &text[..=at])
}

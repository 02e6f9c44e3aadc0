//! The bundled mappings: axioms that relate other vocabularies to `om:`, and optional operations.

use crate::error::{NotFoundError, Result};
use crate::util::names::nearest;

/// A Turtle file of `ontology/mappings/`, which is imported like any other.
pub struct Mapping {
    pub name: &'static str,
    pub turtle: &'static str,
}

macro_rules! mappings {
    ($($name:literal),*) => {
        &[$(Mapping {
            name: $name,
            turtle: include_str!(concat!("../../ontology/mappings/", $name, ".ttl")),
        }),*]
    };
}

pub static MAPPINGS: &[Mapping] =
    mappings!["org", "foaf", "schema", "skos", "publish", "data-access"];

impl Mapping {
    pub fn named(name: &str) -> Result<&'static Self> {
        MAPPINGS.iter().find(|mapping| mapping.name == name).ok_or_else(|| {
            let suggestion =
                nearest(name, MAPPINGS.iter().map(|mapping| mapping.name)).map(str::to_owned);
            NotFoundError::Mapping { name: name.to_owned(), suggestion }.into()
        })
    }

    /// The comment on the file's first line.
    pub fn summary(&self) -> &'static str {
        let first_line = self.turtle.lines().next().unwrap_or_default();
        first_line.trim_start_matches("# ").trim_end_matches('.')
    }

    /// An item of the list, on the command line and by HTTP.
    pub fn listed(&self) -> serde_json::Value {
        serde_json::json!({"name": self.name, "summary": self.summary()})
    }
}

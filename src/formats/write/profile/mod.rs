//! JSON-LD in the form that a reader asks for: expanded, flattened, or compacted with their context.

mod compact;
mod expand;

use std::io::Write;

use serde::{Deserialize, Serialize};

pub use self::compact::UserContext;
use super::Dataset;
use super::json::{LazySeq, write_pretty};
use crate::error::{Error, Result};

const NAMESPACE: &str = "http://www.w3.org/ns/json-ld#";

/// The document forms of JSON-LD that were asked for. Flattened goes with either of the others.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Profile {
    expanded: bool,
    flattened: bool,
    compacted: bool,
}

impl Profile {
    /// Parses names such as `flattened`, or their IRIs, separated by commas or spaces.
    pub fn parse(names: &str) -> Result<Self> {
        let mut profile = Self::default();
        for name in names.split([',', ' ']) {
            let flag = profile.flag(name.strip_prefix(NAMESPACE).unwrap_or(name));
            *flag.ok_or_else(|| {
                Error::invalid(format!(
                    "{name:?} is not a JSON-LD profile: use expanded, flattened or compacted"
                ))
            })? = true;
        }
        if profile.is_contradictory() {
            return Err(Error::invalid("a document cannot be both expanded and compacted"));
        }
        Ok(profile)
    }

    /// Reads a media type's `profile`. That is a preference, so what cannot be met is ignored.
    pub fn preferred(iris: &str) -> Self {
        let mut profile = Self::default();
        for name in iris.split_whitespace().filter_map(|iri| iri.strip_prefix(NAMESPACE)) {
            if let Some(flag) = profile.flag(name) {
                *flag = true;
            }
        }
        if profile.is_contradictory() { Self::default() } else { profile }
    }

    fn flag(&mut self, name: &str) -> Option<&mut bool> {
        match name {
            "expanded" => Some(&mut self.expanded),
            "flattened" => Some(&mut self.flattened),
            "compacted" => Some(&mut self.compacted),
            _ => None,
        }
    }

    fn is_contradictory(self) -> bool {
        self.expanded && self.compacted
    }

    /// This profile for a document that has the reader's context.
    pub fn with_context(self) -> Result<Self> {
        if self.expanded {
            return Err(Error::invalid("an expanded document has no context: give one of the two"));
        }
        Ok(Self { compacted: true, ..self })
    }

    /// Whether the ordinary export, which is compacted and nests rules, has this form.
    pub fn is_ordinary(self) -> bool {
        !self.expanded && !self.flattened
    }

    /// `application/ld+json`, with a `profile` that names these forms.
    pub fn media_type(self) -> &'static str {
        macro_rules! with {
            ($first:literal $(, $second:literal)?) => {
                concat!(
                    "application/ld+json; profile=\"http://www.w3.org/ns/json-ld#", $first,
                    $(" http://www.w3.org/ns/json-ld#", $second,)? "\""
                )
            };
        }
        match (self.flattened, self.expanded, self.compacted) {
            (false, false, false) => "application/ld+json",
            (false, true, _) => with!("expanded"),
            (false, false, true) => with!("compacted"),
            (true, false, false) => with!("flattened"),
            (true, true, _) => with!("flattened", "expanded"),
            (true, false, true) => with!("flattened", "compacted"),
        }
    }

    /// Writes a dataset, flattened. If compacted, it has the bundled context.
    pub fn write(self, dataset: &Dataset, out: &mut dyn Write) -> Result<()> {
        if self.compacted {
            return UserContext::bundled().compact(dataset, out);
        }
        let expansion = expand::Expansion::of(dataset);
        super::buffered(out, |out| Ok(write_pretty(&LazySeq(|| expansion.node_objects()), out)?))
    }
}

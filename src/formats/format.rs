//! The document formats, and how each is named.

use std::fmt;
use std::str::FromStr;

use crate::error::Error;

/// A format that the store imports and, CSV aside, exports.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// Turtle.
    Turtle,
    /// JSON-LD 1.1.
    JsonLd,
    /// N-Triples.
    NTriples,
    /// RDF/XML.
    RdfXml,
    /// The plain JSON of the Role specification.
    Json,
    /// Users, teams or assets, one a row. It is only imported.
    Csv,
    /// TriG, which holds a whole dataset.
    TriG,
    /// N-Quads, which holds a whole dataset.
    NQuads,
}

impl Format {
    /// The formats that hold the data alone, and are both read and written.
    pub(crate) const ALL: [Self; 5] =
        [Self::Turtle, Self::JsonLd, Self::NTriples, Self::RdfXml, Self::Json];
    pub(crate) const READABLE: [Self; 8] = [
        Self::Turtle,
        Self::JsonLd,
        Self::NTriples,
        Self::RdfXml,
        Self::Json,
        Self::Csv,
        Self::TriG,
        Self::NQuads,
    ];

    /// The name on the command line, then the file extensions.
    fn names(self) -> &'static [&'static str] {
        match self {
            Self::Turtle => &["turtle", "ttl"],
            Self::JsonLd => &["jsonld", "json-ld"],
            Self::NTriples => &["ntriples", "nt", "n-triples"],
            Self::RdfXml => &["rdfxml", "rdf", "xml", "owl"],
            Self::Json => &["json", "jsonl", "ndjson"],
            Self::Csv => &["csv", "tsv"],
            Self::TriG => &["trig"],
            Self::NQuads => &["nquads", "nq", "n-quads"],
        }
    }

    /// The registered media type, then others in use.
    pub(crate) fn media_types(self) -> &'static [&'static str] {
        match self {
            Self::Turtle => &["text/turtle", "application/x-turtle"],
            Self::JsonLd => &["application/ld+json"],
            Self::NTriples => &["application/n-triples"],
            Self::RdfXml => &["application/rdf+xml", "application/xml", "text/xml"],
            Self::Json => &["application/json", "application/x-ndjson", "application/jsonl"],
            Self::Csv => &["text/csv", "text/tab-separated-values", "application/csv"],
            Self::TriG => &["application/trig"],
            Self::NQuads => &["application/n-quads"],
        }
    }

    pub(crate) fn media_type(self) -> &'static str {
        self.media_types()[0]
    }

    /// Reads a `Content-Type` value, parameters and all.
    pub(crate) fn from_media_type(header: &str) -> Option<Self> {
        let given = header.split(';').next().unwrap_or_default().trim();
        let is_given = |media_type: &&str| media_type.eq_ignore_ascii_case(given);
        Self::READABLE.into_iter().find(|format| format.media_types().iter().any(is_given))
    }

    pub(crate) fn from_file_name(name: &str) -> Option<Self> {
        let mut extensions = name.rsplit('.').take(name.matches('.').count());
        extensions.find(|extension| !extension.eq_ignore_ascii_case("gz"))?.parse().ok()
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.names()[0])
    }
}

impl FromStr for Format {
    type Err = Error;

    fn from_str(word: &str) -> Result<Self, Error> {
        let is_word = |name: &&str| name.eq_ignore_ascii_case(word.trim());
        Self::READABLE.into_iter().find(|format| format.names().iter().any(is_word)).ok_or_else(
            || {
                let known = Self::READABLE.map(|format| format.names()[0]).join(", ");
                Error::invalid(format!("unknown format {word:?}: use one of {known}"))
            },
        )
    }
}

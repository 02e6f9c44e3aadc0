//! One file to import, and format detection.

use std::path::Path;

use super::Format;
use super::encoding::{EncodingLabels, parse_charset};
use super::read::has_header;
use crate::error::{Problem, Result};
use crate::model::Kind;

/// The content of one file or request body.
///
/// Unless a format is set, it is told from the content, and then from the name or media type.
#[derive(Clone, Debug)]
pub struct Document {
    pub(crate) name: String,
    pub(crate) bytes: Vec<u8>,
    pub(crate) kind: Option<Kind>,
    /// The user's graph that it is read into.
    pub(crate) graph: Option<String>,
    charset: Option<String>,
    pub(super) encoding: Option<String>,
    /// Remote JSON-LD contexts, each with its URL.
    pub(super) contexts: Vec<(String, Vec<u8>)>,
    pub(super) base: Option<String>,
    pub(super) merges_graphs: bool,
    format: Option<Format>,
    hint: Option<Format>,
}

impl Document {
    /// A document that messages call `name`.
    ///
    /// ```
    /// use rolegraph::{Document, Format, Kind, Store};
    ///
    /// let store = Store::in_memory()?;
    /// let users = Document::new("users", "name,email\nsample.reader,reader@example.com\n")
    ///     .with_format(Format::Csv)
    ///     .with_kind(Kind::User);
    /// assert_eq!(store.import(&[users], &Default::default())?.created, 1);
    /// # Ok::<(), rolegraph::Error>(())
    /// ```
    pub fn new(name: impl Into<String>, bytes: impl Into<Vec<u8>>) -> Self {
        let name = name.into();
        let hint = Format::from_file_name(&name);
        Self {
            name,
            bytes: bytes.into(),
            kind: None,
            graph: None,
            charset: None,
            encoding: None,
            contexts: Vec::new(),
            base: None,
            merges_graphs: false,
            format: None,
            hint,
        }
    }

    /// Reads a file.
    ///
    /// ```no_run
    /// use rolegraph::Document;
    ///
    /// let roles = Document::read("roles.ttl")?;
    /// # Ok::<(), rolegraph::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::Invalid`](crate::Error::Invalid) if the file cannot be read. Its content is not
    /// parsed until the import.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let name = path.as_ref().display().to_string();
        match std::fs::read(path) {
            Ok(bytes) => Ok(Self::new(name, bytes)),
            Err(error) => {
                Err(Problem::new(format!("cannot read it: {error}")).in_file(&name).into())
            }
        }
    }

    /// Reads the document in this format, whatever it looks like.
    #[must_use]
    pub fn with_format(self, format: Format) -> Self {
        Self { format: Some(format), ..self }
    }

    /// Decodes the document and its supplied contexts with the encoding that `label` names in the
    /// WHATWG Encoding Standard. A byte-order mark or an XML declaration takes precedence, and the
    /// default is UTF-8. The import fails if `label` is unknown, or the bytes are invalid.
    ///
    /// ```
    /// use rolegraph::{Document, Store};
    ///
    /// let users = Document::new("users.csv", *b"user\n\xA3ucja\n").with_encoding("windows-1250");
    /// assert_eq!(Store::in_memory()?.import(&[users], &Default::default())?.created, 1);
    /// # Ok::<(), rolegraph::Error>(())
    /// ```
    #[must_use]
    pub fn with_encoding(self, label: impl Into<String>) -> Self {
        // HTTP clients add a default `charset`, which must not override an explicit choice.
        Self { encoding: Some(label.into()), charset: None, ..self }
    }

    /// Supplies the JSON-LD context document that `url` names, since no context is fetched. The
    /// import fails if it is not a JSON object with a `@context`, or if `url` is given twice.
    ///
    /// ```
    /// use rolegraph::{Document, Store};
    ///
    /// let context = r#"{"@context": {"@vocab": "https://open-metadata.org/schema/"}}"#;
    /// let team = r#"{"@context": "https://example.com/terms", "@type": "Team", "teamName": "Ops"}"#;
    /// let team = Document::new("team", team).with_context("https://example.com/terms", context);
    /// assert_eq!(Store::in_memory()?.import(&[team], &Default::default())?.created, 1);
    /// # Ok::<(), rolegraph::Error>(())
    /// ```
    #[must_use]
    pub fn with_context(mut self, url: impl Into<String>, context: impl Into<Vec<u8>>) -> Self {
        self.contexts.push((url.into(), context.into()));
        self
    }

    /// Says which kind of entity a plain JSON or CSV document lists.
    #[must_use]
    pub fn with_kind(self, kind: Kind) -> Self {
        Self { kind: Some(kind), ..self }
    }

    /// Resolves the relative IRIs of Turtle, RDF/XML and JSON-LD against `iri`, unless the document
    /// sets a base of its own. The import fails if `iri` is not absolute.
    #[must_use]
    pub fn with_base(self, iri: impl Into<String>) -> Self {
        Self { base: Some(iri.into()), ..self }
    }

    /// Reads the named graphs of JSON-LD, TriG or N-Quads as data. Otherwise they become graphs of
    /// the user's own, which never bear on a decision.
    #[must_use]
    pub fn with_merged_graphs(self) -> Self {
        Self { merges_graphs: true, ..self }
    }

    /// Reads the triples into a graph of the user's own, and not into the data. With
    /// [`replace`](crate::ImportOptions::replace) they take its place, so an empty document deletes it.
    #[must_use]
    pub fn with_graph(self, iri: impl Into<String>) -> Self {
        Self { graph: Some(iri.into()), ..self }
    }

    pub(crate) fn with_default_base(self, iri: String) -> Self {
        Self { base: self.base.or(Some(iri)), ..self }
    }

    pub(crate) fn with_media_type(self, content_type: &str) -> Self {
        let charset = parse_charset(content_type).map(str::to_owned);
        Self { hint: Format::from_media_type(content_type).or(self.hint), charset, ..self }
    }

    pub(super) fn encoding_labels(&self) -> EncodingLabels<'_> {
        EncodingLabels { charset: self.charset.as_deref(), fallback: self.encoding.as_deref() }
    }

    /// The format of this document's `text`. JSON-LD counts as JSON until it has been parsed.
    pub(super) fn format_of(&self, text: &str) -> Format {
        let text = text.trim_start();
        let opens_xml = |rest: &str| {
            // An IRI holds no white space, and an element with a namespace must.
            let tag = rest.split('>').next().unwrap_or_default();
            rest.starts_with(['?', '!'])
                || (tag.contains("xmlns") && tag.contains(char::is_whitespace))
        };
        let has_json_hint = matches!(self.hint, Some(Format::Json | Format::JsonLd));
        let dataset = self.hint.filter(|hint| matches!(hint, Format::TriG | Format::NQuads));
        self.format.or(dataset).unwrap_or_else(|| {
            // Turtle can open with brackets too, but then not with one of these inside.
            let in_array = text.strip_prefix('[').map(str::trim_start);
            let is_json = text.starts_with('{')
                || (has_json_hint && !opens_turtle(text) && !has_header(text))
                || in_array.is_some_and(|rest| {
                    rest.starts_with(['{', '[', '"']) || rest.trim_end() == "]" || has_json_hint
                });
            if is_json {
                Format::Json
            } else if text.strip_prefix('<').is_some_and(opens_xml) {
                Format::RdfXml
            } else if !opens_turtle(text) && (self.hint == Some(Format::Csv) || has_header(text)) {
                Format::Csv
            } else {
                Format::Turtle
            }
        })
    }
}

/// Whether the first statement is a directive, or starts with an IRI or a blank node.
fn opens_turtle(text: &str) -> bool {
    let mut lines = text.lines().map(str::trim);
    let Some(line) = lines.find(|line| !line.is_empty() && !line.starts_with('#')) else {
        return true;
    };
    let word = line.split_whitespace().next().unwrap_or_default();
    let is_directive = ["prefix", "base"].iter().any(|name| name.eq_ignore_ascii_case(word));
    ["@prefix", "@base", "<", "_:"].iter().any(|mark| line.starts_with(mark))
        || (is_directive && line.contains('<'))
}

//! Media types: that of a request's body, the one that `Accept` asks for, and a response's label.

use std::cmp::Reverse;
use std::convert::Infallible;
use std::io::Write;

use axum::body::Body;
use axum::extract::FromRequestParts;
use axum::http::header::{ACCEPT, CONTENT_TYPE, VARY};
use axum::http::request::Parts;
use axum::http::{HeaderMap, StatusCode};
use axum::response::{IntoResponse, Response};
use oxigraph::sparql::results::QueryResultsFormat as Results;
use serde::{Deserialize, Serialize};

use crate::error;
use crate::formats::Format;
use crate::formats::write::profile::Profile;
use crate::formats::write::{DATASET_FORMATS, write_graph};
use crate::http::error::{ApiError, ApiResult};
use crate::rdf::Graph;
use crate::store::ExportOptions;

pub const RESULT_FORMATS: [(&str, Results); 7] = [
    ("application/sparql-results+json", Results::Json),
    ("application/sparql-results+xml", Results::Xml),
    ("text/csv", Results::Csv),
    ("text/tab-separated-values", Results::Tsv),
    ("application/json", Results::Json),
    ("application/xml", Results::Xml),
    ("text/xml", Results::Xml),
];

/// The media ranges that the caller accepts, each with its weight in thousandths, and the
/// profile of the JSON-LD range that weighs most.
#[derive(Serialize, Deserialize)]
pub struct Accept(Vec<(String, u16)>, Profile);

impl Accept {
    fn parse<'a>(headers: impl Iterator<Item = &'a str>) -> Self {
        let mut best = (0, Profile::default());
        let ranges = headers.flat_map(|header| header.split(',')).filter_map(|item| {
            let item = item.to_ascii_lowercase();
            let mut parts = item.split(';').map(str::trim);
            let range = parts.next().filter(|range| !range.is_empty())?;
            let profile = parts.clone().find_map(|part| part.strip_prefix("profile="));
            let profile = Profile::preferred(profile.unwrap_or_default().trim_matches('"'));
            let weight = parts.find_map(|part| part.strip_prefix("q=")?.parse::<f32>().ok());
            let weight = (weight.unwrap_or(1.0).clamp(0.0, 1.0) * 1000.0) as u16;
            if range == Format::JsonLd.media_type() && weight > best.0 {
                best = (weight, profile);
            }
            Some((range.to_owned(), weight))
        });
        let ranges: Vec<_> = ranges.collect();
        Self(if ranges.is_empty() { vec![("*/*".to_owned(), 1000)] } else { ranges }, best.1)
    }

    pub fn of(headers: &HeaderMap) -> Self {
        Self::parse(headers.get_all(ACCEPT).iter().filter_map(|value| value.to_str().ok()))
    }

    pub fn only(media_type: &str) -> Self {
        Self::parse([media_type].into_iter())
    }

    /// Whether HTML is preferred to every RDF format. The test is XHTML, which browsers accept and
    /// HTTP libraries do not list.
    pub fn prefers_page(&self) -> bool {
        let page = self.rank("application/xhtml+xml");
        Format::ALL.iter().all(|format| self.rank(format.media_type()) < page)
    }

    /// Looser than [`Self::prefers_page`], for a request that would otherwise be refused.
    pub fn prefers_html(&self) -> bool {
        let data = Format::ALL.iter().filter_map(|format| self.rank(format.media_type())).max();
        self.rank("text/html") > data
    }

    /// The weight of the most specific range that fits, and how specific that is.
    fn rank(&self, media_type: &str) -> Option<(u16, u8)> {
        let fitting = self.0.iter().filter_map(|(range, weight)| {
            let specificity = match range.strip_suffix('*') {
                Some("*/") => 0,
                Some(family) if media_type.starts_with(family) => 1,
                None if range == media_type => 2,
                _ => return None,
            };
            Some((specificity, *weight))
        });
        let (specificity, weight) = fitting.max()?;
        (weight > 0).then_some((weight, specificity))
    }

    /// The offer that the caller likes best; among equals, the first.
    fn choose<T: Copy>(&self, offers: &[(&'static str, T)]) -> ApiResult<(&'static str, T)> {
        let ranked = offers.iter().filter_map(|offer| Some((self.rank(offer.0)?, *offer)));
        ranked.min_by_key(|(rank, _)| Reverse(*rank)).map(|(_, offer)| offer).ok_or_else(|| {
            let offered: Vec<&str> = offers.iter().map(|offer| offer.0).collect();
            let message = format!("this answer comes only as {}", offered.join(", "));
            ApiError::new(StatusCode::NOT_ACCEPTABLE, message)
        })
    }

    /// A format for one graph. Turtle is the default.
    pub fn document_format(&self) -> ApiResult<(&'static str, Format)> {
        self.format_among(&Format::ALL)
    }

    /// A format that can hold an export with these options.
    pub fn export_format(&self, options: &ExportOptions) -> ApiResult<(&'static str, Format)> {
        let formats = Format::ALL.into_iter().chain(DATASET_FORMATS);
        let mut formats: Vec<Format> = formats.filter(|it| options.check(*it).is_ok()).collect();
        let default = options.default_format();
        formats.sort_by_key(|format| *format != default);
        match self.format_among(&formats) {
            // `canonical` names a format as `format` does, and so overrides `Accept`.
            Err(_) if options.canonical => Ok((default.media_type(), default)),
            chosen => chosen,
        }
    }

    fn format_among(&self, formats: &[Format]) -> ApiResult<(&'static str, Format)> {
        // Every registered type comes before any other name for one.
        let mut offers: Vec<_> = formats.iter().map(|it| (it.media_type(), *it)).collect();
        if formats.contains(&Format::RdfXml) {
            offers.extend([("application/xml", Format::RdfXml), ("text/xml", Format::RdfXml)]);
        }
        self.choose(&offers)
    }

    /// A format for one entity. Plain JSON is the default.
    pub fn entity_format(&self) -> ApiResult<(&'static str, Format)> {
        let mut offers = Format::ALL.map(|format| (format.media_type(), format));
        offers.sort_by_key(|(_, format)| *format != Format::Json);
        self.choose(&offers)
    }

    /// A format for any graph. Plain JSON holds only entities, so JSON-LD stands in for it.
    pub fn graph_format(&self) -> ApiResult<(&'static str, Format)> {
        let (media_type, format) = self.document_format()?;
        Ok((media_type, if format == Format::Json { Format::JsonLd } else { format }))
    }

    /// The label of an answer that can only be JSON-LD.
    pub fn json_ld_type(&self) -> ApiResult<&'static str> {
        Ok(self.choose(&[Format::JsonLd, Format::Json].map(|it| (it.media_type(), ())))?.0)
    }

    /// The profile that is asked of an answer in this media type. Only JSON-LD has any.
    pub fn profile(&self, media_type: &str) -> Profile {
        if media_type == Format::JsonLd.media_type() { self.1 } else { Profile::default() }
    }

    /// The `Content-Type` of what [`Self::write_graph`] writes.
    pub fn with_profile(&self, media_type: &'static str) -> &'static str {
        if media_type == Format::JsonLd.media_type() { self.1.media_type() } else { media_type }
    }

    /// Writes a graph in a negotiated format, and in the profile that was asked for.
    pub fn write_graph(
        &self,
        graph: &Graph,
        (media_type, format): (&str, Format),
        out: &mut dyn Write,
    ) -> error::Result<()> {
        match self.profile(media_type) {
            profile if profile.is_ordinary() => write_graph(graph, format, out),
            profile => profile.write(&graph.clone().into(), out),
        }
    }

    /// Blocks while it writes.
    pub fn graph(&self, graph: &Graph) -> ApiResult {
        let (media_type, format) = self.graph_format()?;
        let mut body = Vec::new();
        self.write_graph(graph, (media_type, format), &mut body)?;
        Ok(negotiated(self.with_profile(media_type), body))
    }

    /// A format for the answer to `SELECT` or `ASK`.
    pub fn results_format(&self) -> ApiResult<(&'static str, Results)> {
        self.choose(&RESULT_FORMATS)
    }
}

impl<S: Sync> FromRequestParts<S> for Accept {
    type Rejection = Infallible;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, Infallible> {
        Ok(Self::of(&parts.headers))
    }
}

/// A request's `Content-Type`, in lower case and without parameters. Empty if there is none.
pub fn body_type(headers: &HeaderMap) -> String {
    let content_type = headers.get(CONTENT_TYPE).and_then(|value| value.to_str().ok());
    let media_type = content_type.and_then(|value| value.split(';').next()).unwrap_or_default();
    media_type.trim().to_ascii_lowercase()
}

pub fn negotiated(media_type: &str, body: impl Into<Body>) -> Response {
    let charset = if media_type.starts_with("text/") { "; charset=utf-8" } else { "" };
    ([(CONTENT_TYPE, format!("{media_type}{charset}"))], [(VARY, "Accept")], body.into())
        .into_response()
}

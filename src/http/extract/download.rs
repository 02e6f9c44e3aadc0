//! Conditional requests and gzip, for the responses that hold a whole document.

use std::convert::Infallible;
use std::io::Write;

use axum::extract::FromRequestParts;
use axum::http::header::{ACCEPT_ENCODING, CONTENT_ENCODING, ETAG, VARY};
use axum::http::request::Parts;
use axum::http::{HeaderMap, HeaderValue, Method, StatusCode};
use axum::response::{IntoResponse, Response};
use flate2::Compression;
use flate2::write::GzEncoder;
use sha2::{Digest, Sha256};

use super::negotiate::negotiated;
use super::precondition::matches_if_none_match;
use crate::error::Result;

/// What a request says about the copy that the client holds, and the encodings that it reads.
pub struct Download {
    headers: HeaderMap,
    query: String,
    is_read: bool,
}

impl Download {
    /// Answers with `body`, or with 304 if the client has it. Blocks while it compresses.
    pub fn respond(&self, media_type: &str, body: Vec<u8>) -> Result<Response> {
        let is_gzipped = prefers_gzip(&self.headers);
        let tag = self.tag(media_type, &body, is_gzipped);
        let mut response = if self.is_read && matches_if_none_match(&self.headers, &tag) {
            StatusCode::NOT_MODIFIED.into_response()
        } else if is_gzipped {
            let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
            encoder.write_all(&body)?;
            ([(CONTENT_ENCODING, "gzip")], negotiated(media_type, encoder.finish()?))
                .into_response()
        } else {
            negotiated(media_type, body)
        };
        response.headers_mut().insert(VARY, HeaderValue::from_static("Accept, Accept-Encoding"));
        Ok(([(ETAG, tag)], response).into_response())
    }

    /// A digest of the content. A revision number would not do: after a restore or a failover, the
    /// same number can stand for other data.
    fn tag(&self, media_type: &str, body: &[u8], is_gzipped: bool) -> String {
        let variant = format!("{media_type}\n{}\n", self.query);
        let digest = Sha256::new().chain_update(variant).chain_update(body).finalize();
        let hex: String = digest[..16].iter().map(|byte| format!("{byte:02x}")).collect();
        format!("\"{hex}{}\"", if is_gzipped { "-gzip" } else { "" })
    }
}

/// Whether `Accept-Encoding` admits gzip, and does not rank `identity` above it.
fn prefers_gzip(headers: &HeaderMap) -> bool {
    let values = headers.get_all(ACCEPT_ENCODING).iter().filter_map(|value| value.to_str().ok());
    let header = values.collect::<Vec<_>>().join(",").to_ascii_lowercase();
    let weight = |coding: &str| {
        header.split(',').find_map(|item| {
            let mut parts = item.split(';').map(str::trim);
            parts.next().filter(|name| *name == coding)?;
            let given = parts.find_map(|part| part.strip_prefix("q="));
            Some(given.map_or(1.0, |weight| weight.parse::<f32>().unwrap_or(0.0)))
        })
    };
    let gzip = ["gzip", "x-gzip", "*"].into_iter().find_map(weight).unwrap_or(0.0);
    gzip > 0.0 && gzip >= weight("identity").unwrap_or(0.0)
}

impl<S: Sync> FromRequestParts<S> for Download {
    type Rejection = Infallible;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, Infallible> {
        Ok(Self {
            headers: parts.headers.clone(),
            query: parts.uri.query().unwrap_or_default().to_owned(),
            is_read: matches!(parts.method, Method::GET | Method::HEAD),
        })
    }
}

//! Where callers reach the service, for the documents that name their own endpoints.

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use axum::extract::FromRequestParts;
use axum::http::Uri;
use axum::http::header::HOST;
use axum::http::request::Parts;
use oxigraph::model::NamedNodeRef;

use crate::http::Service;

/// An HTTP or HTTPS URL with no credentials, query, fragment or final slash.
#[derive(Clone, Debug)]
pub struct PublicUrl(Arc<str>);

impl PublicUrl {
    /// What follows the host: nothing, or `/prefix`.
    pub fn path(&self) -> &str {
        self.0.match_indices('/').nth(2).map_or("", |(start, _)| &self.0[start..])
    }

    /// The scheme, host and port.
    pub fn origin(&self) -> &str {
        &self.0[..self.0.len() - self.path().len()]
    }

    /// A scheme may be written in any letter case.
    pub fn is_https(&self) -> bool {
        self.0.split_once(':').is_some_and(|(scheme, _)| scheme.eq_ignore_ascii_case("https"))
    }

    /// The URL that the request's own headers give, if they give a well-formed one.
    fn from_headers(parts: &Parts) -> Option<Self> {
        let is_secure = parts.headers.get("x-forwarded-proto").is_some_and(|name| name == "https");
        let scheme = if is_secure { "https" } else { "http" };
        let host = parts.headers.get(HOST)?.to_str().ok()?;
        let is_host = host.bytes().all(|b| b.is_ascii_alphanumeric() || b"-._:[]".contains(&b));
        format!("{scheme}://{host}").parse().ok().filter(|_| is_host)
    }
}

impl FromStr for PublicUrl {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let text = text.trim().trim_end_matches('/');
        let is_web = |uri: Uri| {
            matches!(uri.scheme_str(), Some("http" | "https"))
                && uri.host().is_some_and(|host| !host.is_empty())
        };
        let is_plain = NamedNodeRef::new(text).is_ok() && !text.contains(['?', '#', '@']);
        (is_plain && text.parse().is_ok_and(is_web))
            .then(|| Self(text.into()))
            .ok_or("write a URL such as https://authz.example.com, without a query or a fragment")
    }
}

impl fmt::Display for PublicUrl {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

/// Extracts the configured URL, or else the one that the caller used.
pub struct BaseUrl(pub Option<PublicUrl>);

impl FromRequestParts<Service> for BaseUrl {
    type Rejection = std::convert::Infallible;

    async fn from_request_parts(
        parts: &mut Parts,
        service: &Service,
    ) -> Result<Self, Self::Rejection> {
        Ok(Self(service.public_url.clone().or_else(|| PublicUrl::from_headers(parts))))
    }
}

//! Which web pages may call the service. By default, none from another origin.

use std::str::FromStr;
use std::time::Duration;

use axum::Router;
use axum::http::header::{
    ACCEPT, AUTHORIZATION, CONTENT_ENCODING, CONTENT_TYPE, ETAG, IF_MATCH, IF_NONE_MATCH, LINK,
    LOCATION,
};
use axum::http::{HeaderValue, Method, Uri};
use tower_http::cors::{AllowOrigin, CorsLayer};

use crate::http::api::warning_header::WARNING;
use crate::http::api::watch::LAST_EVENT_ID;
use crate::http::extract::revision::{MIN_REVISION, REVISION};
use crate::http::observe::request_id::REQUEST_ID;

/// A scheme, host and optional port as browsers send them, or `*` for any.
#[derive(Clone, Debug)]
pub struct Origin(HeaderValue);

impl FromStr for Origin {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let text = text.trim().trim_end_matches('/').to_ascii_lowercase();
        let is_origin = |uri: Uri| {
            let parts = uri.scheme().zip(uri.authority());
            parts.is_some_and(|(scheme, host)| text == format!("{scheme}://{host}"))
        };
        let is_valid = text == "*" || (!text.contains('*') && text.parse().is_ok_and(is_origin));
        let value = HeaderValue::from_str(&text).ok().filter(|_| is_valid);
        value.map(Self).ok_or("write an origin such as https://app.example.com, or *")
    }
}

pub fn allow(router: Router, origins: &[Origin]) -> Router {
    if origins.is_empty() {
        return router;
    }
    let allowed = if origins.iter().any(|origin| origin.0 == "*") {
        AllowOrigin::any()
    } else {
        AllowOrigin::list(origins.iter().map(|origin| origin.0.clone()))
    };
    router.layer(
        CorsLayer::new()
            .allow_origin(allowed)
            .allow_methods([Method::GET, Method::POST, Method::PUT, Method::PATCH, Method::DELETE])
            .allow_headers([
                ACCEPT,
                AUTHORIZATION,
                CONTENT_ENCODING,
                CONTENT_TYPE,
                IF_MATCH,
                IF_NONE_MATCH,
                LAST_EVENT_ID,
                MIN_REVISION,
                REQUEST_ID,
            ])
            .expose_headers([ETAG, LINK, LOCATION, REVISION, REQUEST_ID, WARNING])
            .max_age(Duration::from_secs(600)),
    )
}

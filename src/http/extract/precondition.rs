//! Parses `If-Match` and `If-None-Match`.

use axum::http::header::{IF_MATCH, IF_NONE_MATCH};
use axum::http::{HeaderMap, HeaderName};

use crate::store::{EntityTag, Precondition};

pub fn parse_precondition(headers: &HeaderMap) -> Precondition {
    Precondition {
        if_match: parse_tags(headers, IF_MATCH),
        if_none_match: parse_tags(headers, IF_NONE_MATCH),
    }
}

/// Whether a read whose response has `etag` is answered with 304.
pub fn matches_if_none_match(headers: &HeaderMap, etag: &str) -> bool {
    parse_tags(headers, IF_NONE_MATCH).iter().any(|tag| match tag {
        EntityTag::Any => true,
        EntityTag::Strong(value) | EntityTag::Weak(value) => value == etag.trim_matches('"'),
    })
}

/// An empty or malformed member becomes a tag that matches nothing, so `If-Match` fails closed.
fn parse_tags(headers: &HeaderMap, name: HeaderName) -> Vec<EntityTag> {
    let parse_tag = |member: &str| match member.strip_prefix("W/") {
        Some(weak) => EntityTag::Weak(weak.trim_matches('"').to_owned()),
        None if member == "*" => EntityTag::Any,
        None => EntityTag::Strong(member.trim_matches('"').to_owned()),
    };
    let mut tags = Vec::new();
    for value in headers.get_all(name) {
        let list = String::from_utf8_lossy(value.as_bytes());
        tags.extend(list.split(',').map(str::trim).map(parse_tag));
    }
    tags
}

//! `X-Warning`: a query's warnings, for which the result formats have no place.

use axum::http::{HeaderName, HeaderValue};
use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};

use crate::util::names::shorten;

pub const WARNING: HeaderName = HeaderName::from_static("x-warning");

/// Proxies refuse a response whose headers pass a few kilobytes.
const MAX_HEADER_BYTES: usize = 2_500;
/// Short enough to fit even if every byte is encoded.
const MAX_WARNING_BYTES: usize = 600;
const ENCODED: &AsciiSet = &CONTROLS.add(b'%');

/// A list of quoted strings (RFC 9651). Controls, `%` and all that is not ASCII are percent-encoded.
pub fn value(warnings: &[String]) -> Option<HeaderValue> {
    let mut items = Vec::new();
    let mut length = 0;
    for warning in warnings {
        let text = utf8_percent_encode(&shorten(warning, MAX_WARNING_BYTES), ENCODED).to_string();
        let item = format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\""));
        length += item.len() + ", ".len();
        if length > MAX_HEADER_BYTES {
            items.push(format!("\"and {} more\"", warnings.len() - items.len()));
            break;
        }
        items.push(item);
    }
    HeaderValue::try_from(items.join(", ")).ok().filter(|value| !value.is_empty())
}

//! The `Link` header (RFC 8288) that leads from an entity to its other forms.

use percent_encoding::{CONTROLS, utf8_percent_encode};

use super::request::EntityRenderer;
use crate::formats::Format;
use crate::store::entities::Entity;

/// Links to every form but the one `shown`. `at` is the past revision that the request named.
pub fn alternates(
    renderer: &EntityRenderer,
    entity: &Entity,
    shown: Format,
    at: Option<u64>,
) -> String {
    // Each link must find the same entity in the same state.
    let include = if entity.is_deleted() { "&include=all" } else { "" };
    let moment = at.map(|revision| format!("&at={revision}")).unwrap_or_default();
    let href = renderer.href(entity);
    let others = Format::ALL.into_iter().filter(|format| *format != shown);
    let documents = others
        .map(|format| (format!("{href}?format={format}{include}{moment}"), format.media_type()));
    let page = at.is_none().then(|| (renderer.page_url(entity), "text/html"));
    let links = documents.chain(page).map(|(url, media_type)| {
        // The base is an IRI, and a header holds only ASCII.
        let url = utf8_percent_encode(&url, CONTROLS);
        format!("<{url}>; rel=\"alternate\"; type=\"{media_type}\"")
    });
    links.collect::<Vec<_>>().join(", ")
}

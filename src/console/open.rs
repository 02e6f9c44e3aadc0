//! Leads from an entity's IRI, in any namespace, to its page.

use super::{Page, PageContext};
use crate::error::{Error, NotFoundError};
use crate::http::error::ApiResult;
use crate::rdf::Node;

pub fn by_iri(mut context: PageContext) -> ApiResult<Page> {
    let iri = context.params.required("iri")?;
    // One answer for both, so that it does not tell what exists.
    let absent = || Error::NotFound(NotFoundError::EntityIri { iri: iri.clone() });
    Ok(Page::redirect(context.page_of(&Node::iri(iri.as_str())).ok_or_else(absent)?))
}

//! A signed-in visitor's request, as a page's handler takes it.

use std::collections::HashMap;
use std::sync::Arc;

use axum::Extension;
use axum::body::Bytes;
use axum::extract::{FromRequestParts, Path, Request, State};
use axum::http::Method;
use axum::http::header::CONTENT_TYPE;
use maud::Html;
use percent_encoding::utf8_percent_encode;

use super::body::{form_body, limited_body};
use super::frame::menu;
use super::session::{CSRF_FIELD, Cookie, Csrf, require_same_origin, stale_form};
use super::{Page, Site};
use crate::http::auth::Caller;
use crate::http::error::{ApiError, ApiResult};
use crate::http::extract::params::Params;
use crate::http::extract::public_url::BaseUrl;
use crate::http::extract::revision::Pinned;
use crate::http::observe::decision_log::Recorder;
use crate::http::routing::route::Route;
use crate::http::{Service, blocking};
use crate::limits;
use crate::model::Kind;
use crate::rdf::{Node, vocab};
use crate::store::{Rights, Snapshot, Store};
use crate::util::names::IRI_SEGMENT;

pub struct PageContext {
    pub caller: Caller,
    pub store: Store,
    pub snapshot: Arc<Snapshot>,
    /// The query parameters and, for a POST, the form's fields. The CSRF token is already verified.
    pub params: Params,
    /// The name and content of the file that an [`upload_page`] was sent.
    pub file: Option<(String, Bytes)>,
    pub recorder: Recorder,
    segments: HashMap<String, String>,
    site: Site,
    csrf: Csrf,
}

impl PageContext {
    /// The value of the path parameter `{name}`.
    pub fn segment(&self, name: &str) -> &str {
        self.segments.get(name).map_or("", String::as_str)
    }

    pub fn rights(&self) -> Rights<'_> {
        self.caller.rights(&self.snapshot)
    }

    /// The hidden CSRF input, which every POST form must include.
    pub fn csrf_field(&self) -> Html {
        self.csrf.field()
    }

    pub fn site(&self) -> &Site {
        &self.site
    }

    pub fn url(&self, path: &str) -> String {
        self.site.url(path)
    }

    pub fn entity_url(&self, kind: Kind, id: &str) -> String {
        self.url(&format!("/console/{}/{}", kind.plural(), utf8_percent_encode(id, IRI_SEGMENT)))
    }

    /// The URL of the entity with this IRI, if there is one that the visitor may read.
    pub fn page_of(&self, iri: &Node) -> Option<String> {
        let model = &self.snapshot.model;
        let node = model.by_iri(iri).filter(|node| self.rights().may_read(node))?;
        let (kind, description) = model.entry(&node).filter(|(kind, _)| kind.is_entity())?;
        Some(self.entity_url(kind, description.text(&vocab::ID)?))
    }

    async fn read_form(&mut self, request: Request, is_upload: bool) -> ApiResult<()> {
        if is_upload {
            self.rights().require_administrator()?;
            self.read_multipart(request).await?;
        } else {
            self.params.add_encoded(&form_body(request).await?)?;
        }
        self.csrf.verify(self.params.take(CSRF_FIELD)?)
    }

    async fn read_multipart(&mut self, request: Request) -> ApiResult<()> {
        let unreadable = |cause| ApiError::bad_request(format!("the form cannot be read: {cause}"));
        let media_type = request.headers().get(CONTENT_TYPE).and_then(|it| it.to_str().ok());
        let boundary =
            multer::parse_boundary(media_type.unwrap_or_default()).map_err(unreadable)?;
        let body = limited_body(request, limits::current().import_bytes, "--max-import").await?;
        let stream = tokio_stream::once(Ok::<_, std::convert::Infallible>(body));
        let mut form = multer::Multipart::new(stream, boundary);
        while let Some(field) = form.next_field().await.map_err(unreadable)? {
            let name = field.name().unwrap_or_default().to_owned();
            let file_name = field.file_name().map(str::to_owned);
            let content = field.bytes().await.map_err(unreadable)?;
            match file_name {
                // What a browser sends when no file was chosen.
                Some(file_name) if file_name.is_empty() && content.is_empty() => {}
                Some(_) if self.file.is_some() => {
                    return Err(ApiError::bad_request("send one file at a time"));
                }
                Some(file_name) => self.file = Some((file_name, content)),
                None => {
                    let not_text = |_| ApiError::bad_request(format!("{name:?} is not UTF-8"));
                    self.params.add(&name, String::from_utf8(content.into()).map_err(not_text)?);
                }
            }
        }
        Ok(())
    }
}

/// A page for signed-in visitors. Its handler may block.
pub fn page<H>(method: Method, path: &str, handler: H) -> Route
where
    H: Fn(PageContext) -> ApiResult<Page> + Copy + Send + Sync + 'static,
{
    route(method, path, false, move |context| blocking(move || handler(context)))
}

/// A page to which an administrator posts a multipart form with a file.
pub fn upload_page<H>(method: Method, path: &str, handler: H) -> Route
where
    H: Fn(PageContext) -> ApiResult<Page> + Copy + Send + Sync + 'static,
{
    route(method, path, true, move |context| blocking(move || handler(context)))
        .body_limit(limits::current().import_bytes, "--max-import")
}

/// A page with an async handler, which can wait for a permit without holding a thread.
pub fn async_page<H, F>(method: Method, path: &str, handler: H) -> Route
where
    H: Fn(PageContext) -> F + Copy + Send + Sync + 'static,
    F: Future<Output = ApiResult<Page>> + Send + 'static,
{
    route(method, path, false, handler)
}

fn route<H, F>(method: Method, path: &str, is_upload: bool, handler: H) -> Route
where
    H: Fn(PageContext) -> F + Copy + Send + Sync + 'static,
    F: Future<Output = ApiResult<Page>> + Send + 'static,
{
    let serve = move |State(service): State<Service>,
                      caller: Caller,
                      Extension(snapshot): Pinned,
                      recorder: Recorder,
                      base_url: BaseUrl,
                      request: Request| async move {
        let (site, (mut parts, body)) = (Site::of(&service), request.into_parts());
        let csrf = Csrf::of(&Cookie::SESSION.read(&parts.headers).ok_or_else(stale_form)?);
        let rights = caller.rights(&snapshot);
        let menu = menu(&site, &parts.uri, &caller.name, rights, csrf.field());
        let answer = async {
            let params = Params::from_request_parts(&mut parts, &()).await?;
            let segments = Path::from_request_parts(&mut parts, &()).await;
            let Path(segments) = segments.map_err(|it| ApiError::bad_request(it.body_text()))?;
            let (store, site, file) = (service.store, site.clone(), None);
            let mut context = PageContext {
                caller,
                store,
                snapshot,
                params,
                file,
                recorder,
                segments,
                site,
                csrf,
            };
            if !parts.method.is_safe() {
                require_same_origin(&parts.headers, &base_url)?;
                context.read_form(Request::from_parts(parts, body), is_upload).await?;
            }
            handler(context).await
        };
        let page = answer.await.unwrap_or_else(|error| Page::of_error(&error, &site));
        ApiResult::Ok(page.into_response(&site, Some(menu)))
    };
    Route::new(method, path, serve, "").page()
}

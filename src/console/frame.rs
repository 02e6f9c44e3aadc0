//! What surrounds every page: the layout, the navigation, the headers and the error page.

use axum::http::header::{
    CACHE_CONTROL, CONTENT_SECURITY_POLICY, REFERRER_POLICY, X_FRAME_OPTIONS,
};
use axum::http::{HeaderValue, StatusCode, Uri};
use axum::response::{IntoResponse, Redirect, Response};
use maud::{DOCTYPE, Html, html};

use super::files::{ICON_PATH, SCRIPT_PATH, STYLE_PATH};
use super::urls::{CHECK_PATH, SIGN_OUT_PATH, Site};
use super::widgets::error_view;
use crate::http::error::{ApiError, ApiResult, HiddenCause};
use crate::store::Rights;

const CSP: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; \
                      connect-src 'self'; form-action 'self'; base-uri 'none'; \
                      frame-ancestors 'none'";

/// A page handler's response: content for the common layout, or a raw response.
pub enum Page {
    Framed { title: String, content: Html, status: StatusCode, cause: Option<HiddenCause> },
    Raw(Response),
}

impl Page {
    /// `title` names the browser's tab. The content brings its own `h1`.
    pub fn new(title: impl Into<String>, content: Html) -> Self {
        Self::Framed { title: title.into(), content, status: StatusCode::OK, cause: None }
    }

    pub fn status(mut self, code: StatusCode) -> Self {
        match &mut self {
            Self::Framed { status, .. } => *status = code,
            Self::Raw(response) => *response.status_mut() = code,
        }
        self
    }

    pub fn redirect(url: impl AsRef<str>) -> Self {
        Self::Raw(Redirect::to(url.as_ref()).into_response())
    }

    pub fn of_error(error: &ApiError, site: &Site) -> Self {
        let (title, advice) = match error.status().as_u16() {
            403 => ("You may not do this", "An administrator can give you a role that allows it."),
            404 | 410 => {
                ("Not found", "It may have been renamed or deleted since the link was made.")
            }
            409 | 412 => ("This clashes with what is stored", "Go back, reload, and try again."),
            500.. => ("The server could not answer", "Try again in a moment."),
            _ => ("This request cannot be carried out", "Go back, mend it, and try again."),
        };
        let content = html! {
            h1 { (title) }
            (error_view(error))
            p.muted { (advice) }
            p { a.button href=(site.url("/")) { "Go to the start page" } }
        };
        Self::Framed { title: title.into(), content, status: error.status(), cause: error.cause() }
    }

    pub fn into_response(self, site: &Site, menu: Option<Html>) -> Response {
        let (title, content, status, cause) = match self {
            Self::Framed { title, content, status, cause } => (title, content, status, cause),
            Self::Raw(response) => return response,
        };
        let document = html! {
            (DOCTYPE)
            html lang="en" {
                head {
                    meta charset="utf-8";
                    meta name="viewport" content="width=device-width, initial-scale=1";
                    title { (title) " · rolegraph" }
                    link rel="icon" href=(site.url(ICON_PATH));
                    link rel="stylesheet" href=(site.url(STYLE_PATH));
                    script defer src=(site.url(SCRIPT_PATH)) {}
                }
                body {
                    a.skip href="#main" { "Skip to the content" }
                    header.top {
                        a.brand href=(site.url("/")) { img src=(site.url(ICON_PATH)) alt=""; "rolegraph" }
                        @if let Some(menu) = menu { (menu) }
                    }
                    main id="main" tabindex="-1" { (content) }
                }
            }
        };
        (status, cause.map(axum::Extension), axum::response::Html(document.into_string()))
            .into_response()
    }
}

/// The navigation, limited to the pages that the caller may use, and the sign-out button.
pub fn menu(site: &Site, uri: &Uri, name: &str, rights: Rights<'_>, csrf: Html) -> Html {
    let reads_graph = rights.reads_graph();
    let items = [
        ("Home", "/", true),
        ("Check", CHECK_PATH, true),
        ("Roles", "/console/roles", true),
        ("Policies", "/console/policies", true),
        ("Users", "/console/users", true),
        ("Teams", "/console/teams", true),
        ("Assets", "/console/assets", true),
        ("SPARQL", "/console/sparql", reads_graph),
        ("History", "/console/history", reads_graph),
        ("Sources", "/console/sources", reads_graph),
        ("Lint", "/console/lint", reads_graph),
        ("Guardrails", "/console/guardrails", reads_graph),
        ("Import", "/console/import", rights.is_administrator()),
        ("Ontology", "/console/ontology", true),
    ];
    let is_check = uri.path() == "/" && uri.query().is_some_and(|query| !query.is_empty());
    let path = if is_check { CHECK_PATH } else { uri.path() };
    let is_current =
        |to| path.strip_prefix(to).is_some_and(|rest| rest.is_empty() || rest.starts_with('/'));
    html! {
        nav aria-label="Main" {
            @for (label, to, _) in items.into_iter().filter(|item| item.2) {
                a href=(site.url(to)) aria-current=[is_current(to).then_some("page")] { (label) }
            }
        }
        form.account method="post" action=(site.url(SIGN_OUT_PATH)) {
            span { (name) } (csrf) button.quiet { "Sign out" }
        }
    }
}

/// Renders any error as a page, and adds the security headers. Every console response passes here.
pub fn finish(result: ApiResult, site: &Site) -> Response {
    let mut response =
        result.unwrap_or_else(|error| Page::of_error(&error, site).into_response(site, None));
    for (name, value) in [
        (CONTENT_SECURITY_POLICY, CSP),
        (X_FRAME_OPTIONS, "DENY"),
        (CACHE_CONTROL, "no-store"),
        // With `no-referrer`, browsers would send a form's origin as `null`.
        (REFERRER_POLICY, "same-origin"),
    ] {
        response.headers_mut().insert(name, HeaderValue::from_static(value));
    }
    response
}

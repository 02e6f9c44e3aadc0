//! Signing in and out.

use axum::Extension;
use axum::extract::{Request, State};
use axum::http::header::SET_COOKIE;
use axum::http::request::Parts;
use axum::http::{HeaderMap, Method, StatusCode};
use axum::response::{IntoResponse, Redirect, Response};
use maud::html;
use uuid::Uuid;

use super::body::form_body;
use super::session::{CSRF_FIELD, Cookie, Csrf, require_same_origin, stale_form};
use super::urls::{DEMO_PATH, SIGN_IN_PATH, SIGN_OUT_PATH, with_query};
use super::widgets::error_view;
use super::{Page, Site};
use crate::http::Service;
use crate::http::error::{ApiError, ApiResult};
use crate::http::extract::params::Params;
use crate::http::extract::public_url::BaseUrl;
use crate::http::extract::revision::Pinned;
use crate::http::routing::route::Route;

/// Browsers drop a cookie of over 4,096 bytes, and base64 adds a third.
const MAX_TOKEN_BYTES: usize = 3000;

pub fn routes() -> [Route; 4] {
    [
        Route::new(Method::GET, SIGN_IN_PATH, show, ""),
        Route::new(Method::POST, SIGN_IN_PATH, sign_in, ""),
        Route::new(Method::POST, SIGN_OUT_PATH, sign_out, "").unpinned(),
        Route::new(Method::GET, DEMO_PATH, demo, ""),
    ]
    .map(|route| route.page().open())
}

/// Sends a signed-out visitor to sign in, and from there back.
pub fn redirect_to_sign_in(parts: &Parts, site: &Site) -> Response {
    let wanted = parts.uri.path_and_query().filter(|_| parts.method == Method::GET);
    let next = wanted.map_or("/", |wanted| wanted.as_str());
    Redirect::to(&with_query(&site.url(SIGN_IN_PATH), [("next", next)])).into_response()
}

/// `next` if it is a page of the console, or else the start page.
fn destination(params: &mut Params) -> ApiResult<String> {
    let is_local = |next: &String| {
        (next.starts_with("/?") || next.starts_with("/console/"))
            && next.bytes().all(|byte| byte.is_ascii_graphic())
    };
    Ok(params.take("next")?.filter(is_local).unwrap_or_else(|| "/".to_owned()))
}

async fn show(
    State(service): State<Service>,
    base_url: BaseUrl,
    headers: HeaderMap,
    mut params: Params,
) -> Response {
    let site = Site::of(&service);
    let secret = Cookie::SIGN_IN.read(&headers).unwrap_or_else(|| Uuid::new_v4().to_string());
    let next = destination(&mut params).unwrap_or_else(|_| "/".to_owned());
    let cookie = [(SET_COOKIE, Cookie::SIGN_IN.set(&secret, &site, &base_url))];
    (cookie, form(&site, &Csrf::of(&secret), &next, None)).into_response()
}

fn form(site: &Site, csrf: &Csrf, next: &str, error: Option<&ApiError>) -> Response {
    let content = html! {
        form.card.narrow.stack method="post" action=(site.url(SIGN_IN_PATH)) {
            h1 { "Sign in" }
            @if let Some(error) = error { (error_view(error)) }
            (csrf.field())
            input type="hidden" name="next" value=(next);
            label { "Token" input type="password" name="token" required autofocus; }
            button.primary { "Sign in" }
            p.muted {
                "Use the token that you use with the API. An administrator makes one with "
                code { "rolegraph token create" } "."
            }
        }
    };
    let status = error.map_or(StatusCode::OK, ApiError::status);
    Page::new("Sign in", content).status(status).into_response(site, None)
}

/// Reads a form after checking its origin, and its CSRF token against `cookie`.
async fn verified_form(
    cookie: Cookie,
    base_url: &BaseUrl,
    request: Request,
) -> ApiResult<(Params, Csrf)> {
    require_same_origin(request.headers(), base_url)?;
    let csrf = Csrf::of(&cookie.read(request.headers()).ok_or_else(stale_form)?);
    let mut params = Params::default();
    params.add_encoded(&form_body(request).await?)?;
    csrf.verify(params.take(CSRF_FIELD)?)?;
    Ok((params, csrf))
}

async fn sign_in(
    State(service): State<Service>,
    Extension(snapshot): Pinned,
    base_url: BaseUrl,
    request: Request,
) -> impl IntoResponse {
    let site = Site::of(&service);
    let attempt = async {
        let (mut params, csrf) = verified_form(Cookie::SIGN_IN, &base_url, request).await?;
        let (next, token) = (destination(&mut params)?, params.required("token")?);
        let token = token.trim();
        let refusal = if token.len() > MAX_TOKEN_BYTES {
            let message =
                format!("a token of over {MAX_TOKEN_BYTES} bytes does not fit in a cookie");
            Some(ApiError::bad_request(message))
        } else {
            service.authenticator.caller(token, &service.store, &snapshot).await.err()
        };
        Ok(match refusal {
            Some(error) => form(&site, &csrf, &next, Some(&error)),
            None => redirect_with_session(token, &next, &site, &base_url),
        })
    };
    super::finish(attempt.await, &site)
}

async fn sign_out(State(service): State<Service>, base_url: BaseUrl, request: Request) -> Response {
    let site = Site::of(&service);
    if Cookie::SESSION.read(request.headers()).is_none() {
        return Redirect::to(&site.url(SIGN_IN_PATH)).into_response();
    }
    let checked = verified_form(Cookie::SESSION, &base_url, request).await;
    super::finish(checked.map(|_| redirect_with_session("", SIGN_IN_PATH, &site, &base_url)), &site)
}

/// Takes only the key of this run of `serve --demo`, so no real token is ever put in a URL.
async fn demo(State(service): State<Service>, base_url: BaseUrl, mut params: Params) -> Response {
    let site = Site::of(&service);
    let key =
        params.take("key").ok().flatten().filter(|key| service.authenticator.is_demo_key(key));
    let message = "this link works only for the run of \"serve --demo\" that printed it";
    let key = key.ok_or_else(|| ApiError::new(StatusCode::NOT_FOUND, message));
    super::finish(key.map(|key| redirect_with_session(&key, "/", &site, &base_url)), &site)
}

/// An empty token signs out.
fn redirect_with_session(token: &str, next: &str, site: &Site, base_url: &BaseUrl) -> Response {
    let cookie = [(SET_COOKIE, Cookie::SESSION.set(token, site, base_url))];
    (cookie, Redirect::to(&site.url(next))).into_response()
}

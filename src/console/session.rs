//! The cookie that holds a visitor's token, and the checks against forged requests.

use std::sync::Arc;

use aws_lc_rs::hmac;
use axum::http::header::{COOKIE, ORIGIN};
use axum::http::request::Parts;
use axum::http::{HeaderMap, StatusCode};
use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD as BASE64;
use maud::{Html, html};
use subtle::ConstantTimeEq;

use super::Site;
use crate::http::auth::Caller;
use crate::http::error::{ApiError, ApiResult};
use crate::http::extract::public_url::BaseUrl;
use crate::http::{PublicUrl, Service};
use crate::store::Snapshot;

pub const CSRF_FIELD: &str = "csrf";

/// One of the console's cookies. It lasts until the browser closes.
#[derive(Clone, Copy)]
pub struct Cookie(&'static str);

impl Cookie {
    pub const SESSION: Self = Self("rolegraph_session");
    /// A random value that ties the sign-in form to the browser that asked for it.
    pub const SIGN_IN: Self = Self("rolegraph_sign_in");

    pub fn read(self, headers: &HeaderMap) -> Option<String> {
        let lines = headers.get_all(COOKIE).into_iter();
        let mut pairs = lines.flat_map(|line| line.as_bytes().split(|byte| *byte == b';'));
        let value = pairs.find_map(|pair| {
            pair.trim_ascii().strip_prefix(self.0.as_bytes())?.strip_prefix(b"=")
        })?;
        String::from_utf8(BASE64.decode(value).ok()?).ok().filter(|text| !text.is_empty())
    }

    /// The value of `Set-Cookie`. An empty text removes the cookie.
    pub fn set(self, text: &str, site: &Site, BaseUrl(base_url): &BaseUrl) -> String {
        let is_https = base_url.as_ref().is_some_and(PublicUrl::is_https);
        let secure = if is_https { "; Secure" } else { "" };
        let expiry = if text.is_empty() { "; Max-Age=0" } else { "" };
        let (name, value, path) = (self.0, BASE64.encode(text), site.url("/"));
        // Lax, so that a shared link opens signed in. No GET changes anything.
        format!("{name}={value}; Path={path}; HttpOnly; SameSite=Lax{secure}{expiry}")
    }
}

/// The caller whose token is in the session cookie, if the token is still valid.
pub async fn authenticate(parts: &Parts, service: &Service) -> ApiResult<Option<Caller>> {
    let snapshot = parts.extensions.get::<Arc<Snapshot>>();
    let Some((token, snapshot)) = Cookie::SESSION.read(&parts.headers).zip(snapshot) else {
        return Ok(None);
    };
    match service.authenticator.caller(&token, &service.store, snapshot).await {
        Err(error) if error.status() == StatusCode::UNAUTHORIZED => Ok(None),
        caller => caller.map(Some),
    }
}

/// A CSRF token: an HMAC keyed with a cookie's secret.
pub struct Csrf(String);

impl Csrf {
    pub fn of(secret: &str) -> Self {
        let key = hmac::Key::new(hmac::HMAC_SHA256, secret.as_bytes());
        Self(BASE64.encode(hmac::sign(&key, b"rolegraph console form")))
    }

    pub fn field(&self) -> Html {
        html! { input type="hidden" name=(CSRF_FIELD) value=(self.0); }
    }

    pub fn verify(&self, given: Option<String>) -> ApiResult<()> {
        let matches = |given: String| bool::from(given.as_bytes().ct_eq(self.0.as_bytes()));
        given.is_some_and(matches).then_some(()).ok_or_else(stale_form)
    }
}

pub fn stale_form() -> ApiError {
    let message = "this form does not belong to your session: reload its page and send it again";
    ApiError::new(StatusCode::FORBIDDEN, message)
}

/// Refuses a cross-origin request, going by `Sec-Fetch-Site` or else `Origin`.
pub fn require_same_origin(headers: &HeaderMap, BaseUrl(base_url): &BaseUrl) -> ApiResult<()> {
    let own = base_url.as_ref().map(PublicUrl::origin).unwrap_or_default();
    let is_own = match (headers.get("sec-fetch-site"), headers.get(ORIGIN)) {
        (Some(site), _) => site == "same-origin" || site == "none",
        (None, Some(origin)) => origin.as_bytes().eq_ignore_ascii_case(own.as_bytes()),
        (None, None) => true,
    };
    let refusal = || ApiError::new(StatusCode::FORBIDDEN, "this form was sent from another site");
    is_own.then_some(()).ok_or_else(refusal)
}

//! The parameters of a URL or a form, read strictly.

use std::fmt::Display;
use std::str::FromStr;
use std::sync::Arc;

use axum::extract::FromRequestParts;
use axum::http::Uri;
use axum::http::request::Parts;
use percent_encoding::percent_decode;

use super::past::Past;
use super::precondition::parse_precondition;
use crate::http::error::{ApiError, ApiResult};
use crate::store::{Moment, Precondition, Snapshot};
use crate::util::cancellation::Cancellation;
use crate::util::names::suggestion;

/// A handler takes the parameters it knows, then calls [`Params::finish`] to refuse the rest.
#[derive(Default)]
pub struct Params {
    pairs: Vec<(String, String)>,
    known: Vec<&'static str>,
    /// The snapshot that `at` names, which the pipeline has loaded.
    pub past: Option<Arc<Snapshot>>,
    /// Set once the client has disconnected.
    pub cancellation: Cancellation,
    /// `If-Match` and `If-None-Match`. Every write takes them together with its parameters.
    pub precondition: Precondition,
}

impl Params {
    /// Adds `application/x-www-form-urlencoded` pairs. Bytes that are not UTF-8 are refused, where
    /// the usual decoders would replace them and so change a name.
    pub fn add_encoded(&mut self, encoded: &[u8]) -> ApiResult<()> {
        for pair in encoded.split(|byte| *byte == b'&').filter(|pair| !pair.is_empty()) {
            let mut halves = pair.splitn(2, |byte| *byte == b'=');
            let mut next = || decode(halves.next().unwrap_or_default());
            self.pairs.push((next()?, next()?));
        }
        Ok(())
    }

    pub fn add(&mut self, name: &str, value: String) {
        self.pairs.push((name.to_owned(), value));
    }

    /// The revision to read: the one that `at` names, or else the request's own.
    pub fn viewed(&self, pinned: &Arc<Snapshot>) -> Arc<Snapshot> {
        Arc::clone(self.past.as_ref().unwrap_or(pinned))
    }

    pub fn is_empty(&self) -> bool {
        self.pairs.is_empty()
    }

    pub fn take_all(&mut self, name: &'static str) -> Vec<String> {
        self.known.push(name);
        self.pairs.extract_if(.., |(given, _)| given == name).map(|(_, value)| value).collect()
    }

    pub fn take(&mut self, name: &'static str) -> ApiResult<Option<String>> {
        let mut values = self.take_all(name);
        if values.len() > 1 {
            return Err(ApiError::bad_request(format!("the parameter {name:?} is given twice")));
        }
        Ok(values.pop())
    }

    pub fn required(&mut self, name: &'static str) -> ApiResult<String> {
        let missing = || ApiError::bad_request(format!("the parameter {name:?} is required"));
        self.take(name)?.ok_or_else(missing)
    }

    pub fn parsed<T: FromStr<Err: Display>>(&mut self, name: &'static str) -> ApiResult<Option<T>> {
        let parsed = self.take(name)?.map(|value| value.parse()).transpose();
        parsed.map_err(|cause| ApiError::bad_request(format!("the parameter {name:?}: {cause}")))
    }

    /// `true` or `false`, in any case. Absent is false.
    pub fn flag(&mut self, name: &'static str) -> ApiResult<bool> {
        let Some(value) = self.take(name)? else { return Ok(false) };
        value.to_ascii_lowercase().parse().map_err(|_| {
            ApiError::bad_request(format!("the parameter {name:?} is true or false, not {value:?}"))
        })
    }

    pub fn finish(self) -> ApiResult<()> {
        let Some((name, _)) = self.pairs.first() else { return Ok(()) };
        let hint = suggestion(name, self.known);
        Err(ApiError::bad_request(format!("unknown parameter {name:?}{hint}")))
    }

    pub fn into_pairs(self) -> Vec<(String, String)> {
        self.pairs
    }
}

impl<S: Sync> FromRequestParts<S> for Params {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> ApiResult<Self> {
        let cancellation = parts.extensions.get().cloned().unwrap_or_default();
        let precondition = parse_precondition(&parts.headers);
        let mut params = Self { cancellation, precondition, ..Self::default() };
        params.add_encoded(parts.uri.query().unwrap_or_default().as_bytes())?;
        if let Some(past) = parts.extensions.get::<Past>() {
            params.take_all("at");
            params.past = Some(Arc::clone(&past.snapshot));
        }
        Ok(params)
    }
}

/// The URL's `at` parameter. A route that is not `dated` refuses it, since ignoring it would
/// present today's answer as an earlier one.
pub fn requested_moment(uri: &Uri, is_dated: bool) -> ApiResult<Option<Moment>> {
    let Some(query) = uri.query() else { return Ok(None) };
    let mut params = Params::default();
    params.add_encoded(query.as_bytes())?;
    match params.parsed("at")? {
        Some(_) if !is_dated => Err(Past::refusal()),
        moment => Ok(moment),
    }
}

fn decode(encoded: &[u8]) -> ApiResult<String> {
    let spaced: Vec<u8> = encoded.iter().map(|&b| if b == b'+' { b' ' } else { b }).collect();
    String::from_utf8(percent_decode(&spaced).collect())
        .map_err(|_| ApiError::bad_request("a parameter is not percent-encoded UTF-8"))
}

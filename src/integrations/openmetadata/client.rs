//! The HTTP client, which retries transient failures with exponential backoff.

use std::io::ErrorKind;
use std::time::Duration;

use jiff::Timestamp;
use serde_json::Value;
use ureq::Agent;
use ureq::http::{HeaderValue, Response, StatusCode};

use super::{Event, ServerUrl, TOKEN_VARIABLE};
use crate::error::{Error, Result};
use crate::util::http_client;
use crate::util::names::shorten;

const TIMEOUT: Duration = Duration::from_secs(120);
const MAX_PAGE_BYTES: u64 = 256 << 20;
const MIN_BACKOFF: Duration = Duration::from_millis(500);
const MAX_BACKOFF: Duration = Duration::from_secs(30);
const MAX_RETRY_AFTER: Duration = Duration::from_secs(600);

pub struct Client<'a> {
    agent: Agent,
    root: String,
    token: Option<String>,
    retries: u32,
    pub(super) on_event: &'a dyn Fn(Event),
}

/// Why a request gave no JSON.
pub struct RequestFailure {
    pub cause: String,
    /// The status, if OpenMetadata itself refused and not something in front of it.
    pub refusal: Option<StatusCode>,
    /// If another try may succeed, the least time to wait for it.
    retry_after: Option<Duration>,
}

impl RequestFailure {
    fn permanent(cause: impl Into<String>) -> Self {
        Self { cause: cause.into(), refusal: None, retry_after: None }
    }

    fn transient(cause: String) -> Self {
        Self { retry_after: Some(Duration::ZERO), ..Self::permanent(cause) }
    }
}

impl<'a> Client<'a> {
    pub fn new(
        address: &ServerUrl,
        token: Option<&str>,
        retries: u32,
        on_event: &'a dyn Fn(Event),
    ) -> Result<Self> {
        let token = token.map(|it| it.trim().trim_start_matches("Bearer ").to_owned());
        let token = token.filter(|token| !token.is_empty());
        if token.as_ref().is_some_and(|token| !token.bytes().all(|it| it.is_ascii_graphic())) {
            return Err(Error::invalid(format!(
                "{TOKEN_VARIABLE} has a character that no token has"
            )));
        }
        let agent = http_client::agent(&address.url, TIMEOUT);
        Ok(Self { agent, root: address.to_string(), token, retries, on_event })
    }

    pub(super) fn url(&self, path: &str) -> String {
        format!("{}/api/v1/{path}", self.root)
    }

    pub(super) fn get(&self, path: &str, query: &[(&str, &str)]) -> Result<Value, RequestFailure> {
        let (mut backoff, mut tries) = (MIN_BACKOFF, 1);
        loop {
            let mut failure = match self.get_once(path, query) {
                Ok(body) => return Ok(body),
                Err(failure) => failure,
            };
            let Some(asked) = failure.retry_after else { return Err(failure) };
            if asked > MAX_RETRY_AFTER {
                failure.cause += &format!(", and asks for a wait of {} s", asked.as_secs());
                return Err(failure);
            }
            if tries > self.retries {
                failure.cause += &format!(" (try {tries} of {tries})");
                return Err(failure);
            }
            let wait = backoff.max(asked);
            (self.on_event)(Event::Retrying { path, cause: &failure.cause, wait });
            std::thread::sleep(wait);
            (backoff, tries) = ((backoff * 2).min(MAX_BACKOFF), tries + 1);
        }
    }

    fn get_once(&self, path: &str, query: &[(&str, &str)]) -> Result<Value, RequestFailure> {
        let mut request = self.agent.get(self.url(path)).header("Accept", "application/json");
        if let Some(mut bearer) =
            self.token.as_ref().and_then(|it| HeaderValue::from_str(&format!("Bearer {it}")).ok())
        {
            bearer.set_sensitive(true);
            request = request.header("Authorization", bearer);
        }
        let mut response =
            request.query_pairs(query.iter().copied()).call().map_err(|it| self.broken(&it))?;
        let body = response.body_mut().with_config().limit(MAX_PAGE_BYTES).read_to_vec();
        if response.status() != StatusCode::OK {
            return Err(self.refused(&response, &body.unwrap_or_default()));
        }
        serde_json::from_slice(&body.map_err(|it| self.broken(&it))?).map_err(|error| {
            if error.is_eof() {
                return RequestFailure::transient("the answer was cut short".to_owned());
            }
            RequestFailure::permanent(format!(
                "the answer is not JSON ({error}); is this OpenMetadata?"
            ))
        })
    }

    fn broken(&self, error: &ureq::Error) -> RequestFailure {
        use ureq::Error::*;
        let cause = format!("the connection failed: {}", self.printable(&error.to_string()));
        match error {
            // This is how a bad certificate shows.
            Io(error) if error.kind() == ErrorKind::InvalidData => RequestFailure::permanent(cause),
            Io(_) | Timeout(_) | ConnectionFailed | HostNotFound | Protocol(_) => {
                RequestFailure::transient(cause)
            }
            BodyExceedsLimit(limit) => RequestFailure::permanent(format!(
                "a page passes {} MiB; lower --page-size",
                limit >> 20
            )),
            _ => RequestFailure::permanent(cause),
        }
    }

    fn refused<B>(&self, response: &Response<B>, body: &[u8]) -> RequestFailure {
        let status = response.status();
        let header = |name| response.headers().get(name).and_then(|it| it.to_str().ok());
        let body: Value = serde_json::from_slice(body).unwrap_or_default();
        let mut cause = format!("the server answered {status}");
        if let Some(message) = body["message"].as_str() {
            cause += &format!(": {}", self.printable(message));
        }
        if status.is_redirection() {
            let target = header("Location").and_then(|it| it.split(['?', '#']).next());
            let target = self.printable(target.unwrap_or("elsewhere"));
            cause += &format!(", to {target}; no redirect is followed, so give the final URL");
        } else if matches!(status, StatusCode::UNAUTHORIZED | StatusCode::FORBIDDEN) {
            cause += &format!("; set {TOKEN_VARIABLE} to a token that may view everything");
        }
        let is_transient = status.is_server_error() || status == StatusCode::TOO_MANY_REQUESTS;
        RequestFailure {
            cause,
            refusal: (body["code"].as_u64() == Some(status.as_u16().into())).then_some(status),
            retry_after: is_transient
                .then(|| header("Retry-After").and_then(parse_retry_after).unwrap_or_default()),
        }
    }

    /// What the server said, on one line and without the token, which it may echo.
    fn printable(&self, said: &str) -> String {
        let said =
            self.token.as_ref().map_or_else(|| said.into(), |it| said.replace(it, "[token]"));
        shorten(&said, 300).replace('\n', " ")
    }
}

/// Reads `Retry-After`: seconds, or a date.
fn parse_retry_after(header: &str) -> Option<Duration> {
    header.trim().parse().map(Duration::from_secs).ok().or_else(|| {
        let until = jiff::fmt::rfc2822::DateTimeParser::new().parse_timestamp(header).ok()?;
        until.duration_since(Timestamp::now()).try_into().ok()
    })
}

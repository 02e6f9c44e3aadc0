//! A line in the log for a request. Headers, query strings and bodies may hold secrets, and are
//! never written.

use std::time::Duration;

use axum::http::Method;
use axum::response::Response;

use super::request_id::RequestId;
use crate::http::error::HiddenCause;
use crate::util::names::shorten;

const MAX_PATH_BYTES: usize = 1024;

pub struct AccessLogEntry<'a> {
    pub id: &'a RequestId,
    pub method: &'a Method,
    pub path: &'a str,
    pub caller: Option<&'a str>,
    pub elapsed: Duration,
}

impl AccessLogEntry<'_> {
    /// A failure of the server's own is always logged, and the rest only with `every_request`.
    pub fn log(self, response: &Response, every_request: bool) {
        let cause = response.extensions().get().map(|HiddenCause(cause)| cause.as_str());
        if cause.is_none() && !every_request {
            return;
        }
        let (request_id, method, caller) = (self.id.as_str(), self.method.as_str(), self.caller);
        let (path, status) = (&*shorten(self.path, MAX_PATH_BYTES), response.status().as_u16());
        let ms = self.elapsed.as_micros() as f64 / 1000.0;
        if cause.is_some() {
            tracing::error!(request_id, method, path, status, ms, caller, cause, "request failed");
        } else {
            tracing::info!(request_id, method, path, status, ms, caller, "request");
        }
    }
}

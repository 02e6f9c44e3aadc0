//! Errors as `{"code", "message"}`, whoever raised them.

use std::fmt::Display;

use axum::body::to_bytes;
use axum::http::header::{CONTENT_LENGTH, CONTENT_TYPE, WWW_AUTHENTICATE};
use axum::http::{HeaderValue, Method, StatusCode};
use axum::response::{IntoResponse, Response};
use axum::{Extension, Json};
use serde::Serialize;

use crate::error::{Error, Problem};

pub type ApiResult<T = Response> = Result<T, ApiError>;

/// A failed request.
#[derive(Debug)]
pub struct ApiError {
    status: StatusCode,
    message: String,
    problems: Vec<Problem>,
    hidden: Option<HiddenCause>,
}

/// The cause of a server error. It is a response extension that is logged and never sent.
#[derive(Clone, Debug)]
pub struct HiddenCause(pub String);

impl ApiError {
    pub fn new(status: StatusCode, message: impl Into<String>) -> Self {
        Self { status, message: message.into(), problems: Vec::new(), hidden: None }
    }

    pub fn bad_request(message: impl Into<String>) -> Self {
        Self::new(StatusCode::BAD_REQUEST, message)
    }

    /// The cause goes to the log only.
    pub fn internal(cause: impl Display) -> Self {
        Self::with_hidden_cause(StatusCode::INTERNAL_SERVER_ERROR, "internal error", cause)
    }

    /// The cause goes to the log only: it names files and hosts, and open routes can meet it too.
    pub fn unavailable(message: &str, cause: impl Display) -> Self {
        Self::with_hidden_cause(StatusCode::SERVICE_UNAVAILABLE, message, cause)
    }

    pub fn status(&self) -> StatusCode {
        self.status
    }

    pub fn message(&self) -> &str {
        &self.message
    }

    pub fn problems(&self) -> &[Problem] {
        &self.problems
    }

    pub fn cause(&self) -> Option<HiddenCause> {
        self.hidden.clone()
    }

    fn with_hidden_cause(status: StatusCode, message: &str, cause: impl Display) -> Self {
        let hidden = Some(HiddenCause(cause.to_string()));
        Self { hidden, ..Self::new(status, format!("{message}: see the server's log")) }
    }
}

impl From<Error> for ApiError {
    fn from(error: Error) -> Self {
        let message = error.to_string();
        let (status, problems) = match error {
            Error::Invalid(problems) => (StatusCode::BAD_REQUEST, problems),
            Error::Conflict(problems) => (StatusCode::CONFLICT, problems),
            Error::Stale(_) => (StatusCode::PRECONDITION_FAILED, Vec::new()),
            Error::NotFound(_) => (StatusCode::NOT_FOUND, Vec::new()),
            Error::Gone(_) => (StatusCode::GONE, Vec::new()),
            Error::Forbidden(_) => (StatusCode::FORBIDDEN, Vec::new()),
            Error::Stopped(_) => (StatusCode::UNPROCESSABLE_ENTITY, Vec::new()),
            Error::Uncertain(_) => (StatusCode::SERVICE_UNAVAILABLE, Vec::new()),
            Error::Storage(cause) => return Self::unavailable("the store is unavailable", cause),
            Error::Io(cause) => return Self::internal(cause),
        };
        Self { status, message, problems, hidden: None }
    }
}

#[derive(Serialize)]
struct ErrorBody {
    code: u16,
    message: String,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    problems: Vec<Problem>,
}

impl IntoResponse for ApiError {
    fn into_response(self) -> Response {
        let Self { status, message, problems, hidden } = self;
        let challenge =
            (status == StatusCode::UNAUTHORIZED).then_some([(WWW_AUTHENTICATE, "Bearer")]);
        (
            status,
            challenge,
            hidden.map(Extension),
            Json(ErrorBody { code: status.as_u16(), message, problems }),
        )
            .into_response()
    }
}

pub fn is_json(response: &Response) -> bool {
    response.headers().get(CONTENT_TYPE).is_some_and(|value| value == "application/json")
}

/// Gives the router's and the extractors' own errors the same shape as ours.
pub async fn as_json(response: Response, method: &Method, path: &str) -> Response {
    let json = HeaderValue::from_static("application/json");
    let status = response.status();
    if status.as_u16() < 400 || is_json(&response) {
        return response;
    }
    let (mut parts, body) = response.into_parts();
    let message = match status {
        StatusCode::NOT_FOUND => format!("there is no route {path}"),
        StatusCode::METHOD_NOT_ALLOWED => format!("{path} does not take {method}"),
        _ => String::from_utf8_lossy(&to_bytes(body, 4096).await.unwrap_or_default()).into_owned(),
    };
    parts.headers.remove(CONTENT_LENGTH);
    parts.headers.insert(CONTENT_TYPE, json);
    Response::from_parts(parts, ApiError::new(status, message).into_response().into_body())
}

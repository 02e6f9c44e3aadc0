//! Reading a form's body within a size limit.

use axum::body::Bytes;
use axum::extract::{FromRequest, Request};
use axum::http::StatusCode;

use crate::http::error::{ApiError, ApiResult};
use crate::limits;

pub async fn form_body(request: Request) -> ApiResult<Bytes> {
    limited_body(request, limits::current().body_bytes, "--max-body").await
}

pub async fn limited_body(request: Request, max: limits::Bytes, flag: &str) -> ApiResult<Bytes> {
    Bytes::from_request(request, &()).await.map_err(|refusal| match refusal.status() {
        status @ StatusCode::PAYLOAD_TOO_LARGE => {
            ApiError::new(status, format!("the form is too large: the limit is {max} ({flag})"))
        }
        status => ApiError::new(status, refusal.body_text()),
    })
}

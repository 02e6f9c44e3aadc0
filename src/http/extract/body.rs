//! Request bodies as clients send them: gzipped, or in another encoding.

use std::borrow::Cow;

use axum::body::Bytes;
use axum::extract::{FromRequest, Request};
use axum::http::header::{CONTENT_ENCODING, CONTENT_TYPE};
use axum::http::{HeaderMap, StatusCode};
use axum::response::{IntoResponse, Response};

use crate::error::{Error, Problem};
use crate::formats::encoding::parse_charset;
use crate::formats::gzip::{GzipError, is_gzip, unpack};
use crate::formats::read::json_text;
use crate::http::blocking;
use crate::http::error::{ApiError, ApiResult};
use crate::limits;

/// Extracts a body that is within `--max-body` once it is unpacked.
pub struct Unpacked(pub Bytes);

impl<S: Send + Sync> FromRequest<S> for Unpacked {
    type Rejection = Response;

    async fn from_request(request: Request, state: &S) -> Result<Self, Response> {
        check_content_encoding(request.headers()).map_err(IntoResponse::into_response)?;
        let body =
            Bytes::from_request(request, state).await.map_err(IntoResponse::into_response)?;
        let body = unpacked(body, limits::current().body_bytes, "--max-body").await;
        body.map(Self).map_err(IntoResponse::into_response)
    }
}

/// Extracts an [`Unpacked`] body together with the `charset` of its `Content-Type`.
pub struct TextBody {
    pub bytes: Bytes,
    pub charset: Option<String>,
}

impl TextBody {
    /// Decodes the body, and checks its JSON syntax, nesting and keys.
    pub fn decode_json(&self) -> Result<Cow<'_, str>, Problem> {
        json_text(&self.bytes, self.charset.as_deref())
    }
}

impl<S: Send + Sync> FromRequest<S> for TextBody {
    type Rejection = Response;

    async fn from_request(request: Request, state: &S) -> Result<Self, Response> {
        let charset = get_charset(request.headers()).map(str::to_owned);
        let Unpacked(bytes) = Unpacked::from_request(request, state).await?;
        Ok(Self { bytes, charset })
    }
}

/// The `charset` parameter of the `Content-Type` in `headers`.
pub fn get_charset(headers: &HeaderMap) -> Option<&str> {
    parse_charset(headers.get(CONTENT_TYPE)?.to_str().ok()?)
}

/// Refuses unsupported encodings. Gzip itself is detected from the content, not from this header.
pub fn check_content_encoding(headers: &HeaderMap) -> ApiResult<()> {
    for header in headers.get_all(CONTENT_ENCODING) {
        let codings = String::from_utf8_lossy(header.as_bytes()).to_ascii_lowercase();
        let is_read = |coding: &&str| ["gzip", "x-gzip", "identity", "utf-8", ""].contains(coding);
        if let Some(coding) = codings.split(',').map(str::trim).find(|coding| !is_read(coding)) {
            let message = format!("Content-Encoding {coding:?} is not read: use gzip, or none");
            return Err(ApiError::new(StatusCode::UNSUPPORTED_MEDIA_TYPE, message));
        }
    }
    Ok(())
}

pub async fn unpacked(body: Bytes, max: limits::Bytes, flag: &'static str) -> ApiResult<Bytes> {
    if !is_gzip(&body) {
        return Ok(body);
    }
    blocking(move || match unpack(&body, max.0) {
        Ok(content) => Ok(content.into_owned().into()),
        Err(GzipError::Damaged(problem)) => Err(Error::from(problem).into()),
        Err(large) => {
            Err(ApiError::new(StatusCode::PAYLOAD_TOO_LARGE, large.problem(max, flag).cause))
        }
    })
    .await
}

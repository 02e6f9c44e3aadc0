//! The caller as handlers take it. These extractors refuse a request before its body is read.

use std::sync::Arc;

use axum::extract::FromRequestParts;
use axum::http::header::AUTHORIZATION;
use axum::http::request::Parts;
use axum::http::{HeaderMap, StatusCode};

use crate::error::Result;
use crate::http::Service;
use crate::http::error::{ApiError, ApiResult};
use crate::model::Model;
use crate::rdf::Node;
use crate::store::{Actor, Rights, Snapshot, WriteOptions};

/// A caller who has shown a valid token. Extracting it refuses anyone else with 401.
#[derive(Clone)]
pub struct Caller {
    /// The author of the caller's writes.
    pub name: String,
    pub actor: Actor,
}

impl Caller {
    pub(super) fn root() -> Self {
        Self { name: "admin".into(), actor: Actor::Root }
    }

    pub(super) fn user(user: &Node, model: &Model) -> Self {
        Self { name: model.name_of(user).to_owned(), actor: Actor::User(user.clone()) }
    }

    pub fn rights<'a>(&'a self, snapshot: &'a Snapshot) -> Rights<'a> {
        snapshot.rights(&self.actor)
    }

    pub fn write_options(&self, message: &str) -> WriteOptions {
        let (actor, author) = (self.actor.clone(), self.name.clone());
        WriteOptions { actor, author, message: message.to_owned(), ..WriteOptions::default() }
    }

    /// Authenticates the bearer token in `headers`. `snapshot` must be the request's own.
    pub async fn authenticate(
        headers: &HeaderMap,
        service: &Service,
        snapshot: &Snapshot,
    ) -> ApiResult<Self> {
        let token = bearer_token(headers).ok_or_else(|| {
            let message = "send a token in the header \"Authorization: Bearer TOKEN\"";
            ApiError::new(StatusCode::UNAUTHORIZED, message)
        })?;
        service.authenticator.caller(token, &service.store, snapshot).await
    }

    async fn require(
        require: fn(Rights<'_>) -> Result<()>,
        parts: &mut Parts,
        service: &Service,
    ) -> ApiResult<Self> {
        let caller =
            <Self as FromRequestParts<Service>>::from_request_parts(parts, service).await?;
        require(caller.rights(pinned(parts)?))?;
        Ok(caller)
    }
}

impl FromRequestParts<Service> for Caller {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, service: &Service) -> ApiResult<Self> {
        // The pipeline has already authenticated the caller, unless the route is open.
        if let Some(caller) = parts.extensions.remove() {
            return Ok(caller);
        }
        Self::authenticate(&parts.headers, service, pinned(parts)?).await
    }
}

/// A caller who may read the whole graph. Anyone else gets 403.
pub struct GraphReader(pub Caller);

impl FromRequestParts<Service> for GraphReader {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, service: &Service) -> ApiResult<Self> {
        Caller::require(|rights| rights.require_graph(), parts, service).await.map(Self)
    }
}

/// A caller who is an administrator. Anyone else gets 403.
pub struct Administrator(pub Caller);

impl FromRequestParts<Service> for Administrator {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, service: &Service) -> ApiResult<Self> {
        Caller::require(|rights| rights.require_administrator(), parts, service).await.map(Self)
    }
}

fn pinned(parts: &Parts) -> ApiResult<&Arc<Snapshot>> {
    parts.extensions.get().ok_or_else(|| ApiError::internal("a guarded route has no snapshot"))
}

pub fn bearer_token(headers: &HeaderMap) -> Option<&str> {
    let (scheme, token) = headers.get(AUTHORIZATION)?.to_str().ok()?.split_once(' ')?;
    scheme.eq_ignore_ascii_case("Bearer").then(|| token.trim())
}

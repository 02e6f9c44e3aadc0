//! Who is calling.

mod caller;
mod jwt;
mod keys;
mod signature;
mod source;
mod token_type;
mod user_claim;

use std::fmt::Display;
use std::sync::Arc;

use axum::http::StatusCode;
use subtle::ConstantTimeEq;

pub use caller::{Administrator, Caller, GraphReader, bearer_token};
pub use jwt::Issuer;
pub use keys::KeySet;
pub use user_claim::{UserClaim, UserField};

use super::error::{ApiError, ApiResult};
use crate::store::{Snapshot, Store, token_hash};

/// Turns the text of a token into a caller.
#[derive(Clone)]
pub struct Authenticator {
    /// The hash of a configured administrator's token, which displaces the stored one.
    configured: Option<[u8; 32]>,
    /// The hash of the key in the link that `serve --demo` prints.
    demo_key: Option<[u8; 32]>,
    issuer: Option<Arc<Issuer>>,
}

impl Authenticator {
    pub fn new(admin_token: Option<&str>, issuer: Option<Issuer>) -> Self {
        Self {
            configured: admin_token.map(token_hash),
            demo_key: None,
            issuer: issuer.map(Arc::new),
        }
    }

    /// Takes this key for the administrator's token too. Only for a store of sample data.
    pub fn with_demo_key(self, key: &str) -> Self {
        Self { demo_key: Some(token_hash(key)), ..self }
    }

    pub fn is_demo_key(&self, text: &str) -> bool {
        self.demo_key.is_some_and(|key| key.ct_eq(&token_hash(text)).into())
    }

    pub fn has_admin_token(&self) -> bool {
        self.configured.is_some()
    }

    /// `snapshot` must be the request's own: taking it brought the store's tokens up to date.
    pub async fn caller(
        &self,
        text: &str,
        store: &Store,
        snapshot: &Snapshot,
    ) -> ApiResult<Caller> {
        let (hash, model) = (token_hash(text), &snapshot.model);
        if self.configured.iter().chain(&self.demo_key).any(|root| root.ct_eq(&hash).into()) {
            return Ok(Caller::root());
        }
        let unknown = || invalid_token("it is unknown or revoked");
        match (store.loaded_token(&hash), &self.issuer) {
            (Some(token), _) if token.has_expired() => Err(invalid_token("it has expired")),
            (Some(token), _) if token.user_id.is_none() && !self.has_admin_token() => {
                Ok(Caller::root())
            }
            (Some(token), _) => Ok(Caller::user(token.user(model).ok_or_else(unknown)?, model)),
            (None, Some(issuer)) if text.contains('.') => {
                // Boxed, so that requests without a JWT do not carry its large future.
                Ok(Caller::user(&Box::pin(issuer.authenticate_user(text, model)).await?, model))
            }
            (None, _) => Err(unknown()),
        }
    }
}

fn invalid_token(why: impl Display) -> ApiError {
    ApiError::new(StatusCode::UNAUTHORIZED, format!("the token is not valid: {why}"))
}

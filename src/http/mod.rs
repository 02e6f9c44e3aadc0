//! The HTTP service: its routes, and what every request passes through.

pub mod api;
pub mod auth;
pub mod error;
pub mod extract;
pub mod frontend;
pub mod observe;
pub mod routing;
mod server;

use std::sync::Arc;

use axum::Router;

pub use auth::{Authenticator, Issuer, KeySet, UserClaim, UserField};
pub use extract::public_url::PublicUrl;
pub use observe::decision_log::DecisionLog;
pub use routing::cors::Origin;
pub use routing::pipeline::Observer;
pub use server::Server;

use crate::store::Store;

/// What all requests share.
#[derive(Clone)]
pub struct Service {
    pub store: Store,
    pub authenticator: Authenticator,
    pub public_url: Option<PublicUrl>,
    pub observer: Arc<Observer>,
    pub frontend: &'static dyn frontend::Frontend,
}

/// Serves the API's routes and the frontend's.
pub fn router(service: Service, cors_origins: &[Origin]) -> Router {
    routing::cors::allow(routing::pipeline::router(&service), cors_origins)
}

/// Runs work that blocks, as the store's methods do, off the threads that serve requests.
pub async fn blocking<T, E>(
    work: impl FnOnce() -> Result<T, E> + Send + 'static,
) -> Result<T, error::ApiError>
where
    T: Send + 'static,
    E: Into<error::ApiError> + Send + 'static,
{
    tokio::task::spawn_blocking(work).await.map_err(error::ApiError::internal)?.map_err(Into::into)
}

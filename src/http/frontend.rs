//! The interface through which the console, a layer above, plugs into the router.

use std::pin::Pin;

use axum::http::request::Parts;
use axum::response::Response;

use super::Service;
use super::auth::Caller;
use super::error::ApiResult;
use super::routing::route::Route;

pub type BoxFuture<'a, T> = Pin<Box<dyn Future<Output = T> + Send + 'a>>;

/// HTML pages that are served beside the API.
pub trait Frontend: Sync {
    /// The routes to add, each marked as a [`page`](Route::page).
    fn routes(&self) -> Vec<Route>;

    /// Authenticates a request for a page. `None` means signed out.
    fn authenticate<'a>(
        &self,
        parts: &'a Parts,
        service: &'a Service,
    ) -> BoxFuture<'a, ApiResult<Option<Caller>>>;

    /// The response to a signed-out request for a page.
    fn redirect_to_sign_in(&self, parts: &Parts, service: &Service) -> Response;

    /// A redirect to an entity's page, if a browser has asked an API route for that entity.
    fn redirect_to_page(&self, route: &Route, parts: &Parts, service: &Service)
    -> Option<Response>;

    /// Renders an error as HTML, and adds the security headers of a page.
    fn finish(&self, result: ApiResult, service: &Service) -> Response;

    /// The HTML representation of `/ontology`.
    fn ontology_page(&self, service: &Service) -> Response;
}

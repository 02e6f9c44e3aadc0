//! The web console: pages rendered on the server, with the API's engine and rights.

mod body;
mod check;
mod completion;
mod diagram;
mod edit;
mod entities;
mod explanation;
mod files;
mod frame;
mod guardrails;
mod hierarchy;
mod history;
mod home;
mod impact;
mod lint;
mod ontology;
mod open;
mod page_context;
mod results;
mod session;
mod sign_in;
mod sources;
mod sparql;
mod suggest;
mod urls;
mod why;
mod widgets;

use axum::http::Method;
use axum::http::request::Parts;
use axum::response::Response;

use self::diagram::{Diagram, Emphasis, NodeId};
use self::frame::{Page, finish};
use self::impact::impact_view;
use self::page_context::{PageContext, async_page, page, upload_page};
use self::urls::{CHECK_PATH, Site};
use self::widgets::access_badge;
use crate::error::{Error, NotFoundError};
use crate::http::Service;
use crate::http::auth::Caller;
use crate::http::error::ApiResult;
use crate::http::frontend::{BoxFuture, Frontend};
use crate::http::routing::route::Route;
pub use urls::DEMO_PATH;

/// The console, as the router takes it.
pub struct Console;

impl Frontend for Console {
    fn routes(&self) -> Vec<Route> {
        routes()
    }

    fn authenticate<'a>(
        &self,
        parts: &'a Parts,
        service: &'a Service,
    ) -> BoxFuture<'a, ApiResult<Option<Caller>>> {
        Box::pin(session::authenticate(parts, service))
    }

    fn redirect_to_sign_in(&self, parts: &Parts, service: &Service) -> Response {
        sign_in::redirect_to_sign_in(parts, &Site::of(service))
    }

    fn redirect_to_page(
        &self,
        route: &Route,
        parts: &Parts,
        service: &Service,
    ) -> Option<Response> {
        entities::redirect_to_page(route, parts, service)
    }

    fn finish(&self, result: ApiResult, service: &Service) -> Response {
        finish(result, &Site::of(service))
    }

    fn ontology_page(&self, service: &Service) -> Response {
        ontology::public(&Site::of(service))
    }
}

fn routes() -> Vec<Route> {
    let mut routes = vec![
        page(Method::GET, "/", home::show),
        page(Method::GET, CHECK_PATH, check::show),
        page(Method::GET, suggest::PATH, suggest::names),
        page(Method::GET, sparql::PATH, sparql::show),
        async_page(Method::POST, sparql::PATH, sparql::run),
        page(Method::GET, history::PATH, history::list),
        async_page(Method::GET, "/console/history/{revision}", history::revision),
        page(Method::GET, guardrails::PATH, guardrails::show),
        page(Method::GET, lint::PATH, lint::show),
        page(Method::GET, "/console/ontology", ontology::show),
        page(Method::GET, why::PATH, why::show),
        page(Method::GET, "/console/open", open::by_iri),
        page(Method::GET, "/console/{*rest}", no_such_page),
    ];
    routes.extend(edit::routes());
    routes.extend(entities::routes());
    routes.extend(files::routes());
    routes.extend(sign_in::routes());
    routes.extend(sources::routes());
    routes
}

fn no_such_page(context: PageContext) -> ApiResult<Page> {
    let path = format!("/console/{}", context.segment("rest"));
    Err(Error::NotFound(NotFoundError::ConsolePage { path }).into())
}

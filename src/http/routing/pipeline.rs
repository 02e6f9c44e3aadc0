//! What every request passes through, as one function: each layer of middleware would cost a
//! check more than its decision does.

use std::future::poll_fn;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::pin::pin;
use std::sync::Arc;
use std::task::Poll;
use std::time::Instant;

use axum::Router;
use axum::extract::{DefaultBodyLimit, FromRequestParts, Request};
use axum::http::header::X_CONTENT_TYPE_OPTIONS;
use axum::http::{HeaderValue, Method, StatusCode};
use axum::response::{IntoResponse, Response};
use axum::routing::{MethodFilter, on};

use super::route::Route;
use super::routes;
use crate::http::auth::Caller;
use crate::http::error::{ApiError, ApiResult};
use crate::http::extract::params::requested_moment;
use crate::http::extract::past::Past;
use crate::http::extract::revision::{REVISION, snapshot_for};
use crate::http::observe::access_log::AccessLogEntry;
use crate::http::observe::decision_log::{DecisionLog, PendingDecisions};
use crate::http::observe::metrics::{Metrics, RouteMetrics};
use crate::http::observe::request_id::{REQUEST_ID, RequestId};
use crate::http::server::BodyTimer;
use crate::http::{Service, error};
use crate::util::cancellation::Cancellation;

/// The metrics, the access log and the decision log.
pub struct Observer {
    pub(in crate::http) metrics: Metrics,
    logs_every_request: bool,
    decision_log: Option<Arc<DecisionLog>>,
}

impl Observer {
    pub fn new(logs_every_request: bool, decision_log: Option<DecisionLog>) -> Self {
        let decision_log = decision_log.map(Arc::new);
        Self { metrics: Metrics::default(), logs_every_request, decision_log }
    }
}

struct RouteHandler {
    route: Route,
    metrics: Arc<RouteMetrics>,
    service: Service,
}

/// What is learnt of a request on its way in, and needed on its way out.
struct Trace {
    id: RequestId,
    revision: Option<u64>,
    caller: Option<String>,
}

pub fn router(service: &Service) -> Router {
    let handler = |route, metrics| {
        let endpoint = Arc::new(RouteHandler { route, metrics, service: service.clone() });
        move |request: Request| endpoint.serve(request)
    };
    let unmatched = service.observer.metrics.register("any", "unmatched");
    let refusal = |status: StatusCode| {
        let route = Route::new(Method::GET, "", move || async move { status }, "");
        handler(route.open(), unmatched.clone())
    };
    let mut router = Router::new();
    let api_routes = routes::all().into_iter().flat_map(|(_, routes)| routes);
    for route in api_routes.chain(service.frontend.routes()) {
        let method = MethodFilter::try_from(route.method.clone()).expect("a standard method");
        let metrics = service.observer.metrics.register(route.method.as_str(), &route.path);
        router = router.route(&route.path.clone(), on(method, handler(route, metrics)));
    }
    router
        .method_not_allowed_fallback(refusal(StatusCode::METHOD_NOT_ALLOWED))
        .fallback(refusal(StatusCode::NOT_FOUND))
}

impl RouteHandler {
    async fn serve(self: Arc<Self>, request: Request) -> Response {
        let started = Instant::now();
        let (method, uri) = (request.method().clone(), request.uri().clone());
        let mut trace =
            Trace { id: RequestId::of(request.headers()), revision: None, caller: None };
        let response = catch_panic(self.handle(request, &mut trace)).await;
        let mut response = if self.route.is_page {
            self.service.frontend.finish(response, &self.service)
        } else {
            error::as_json(response.into_response(), &method, uri.path()).await
        };

        let (Trace { id, revision, caller }, elapsed) = (trace, started.elapsed());
        self.metrics.count(response.status(), elapsed);
        AccessLogEntry {
            id: &id,
            method: &method,
            path: uri.path(),
            caller: caller.as_deref(),
            elapsed,
        }
        .log(&response, self.service.observer.logs_every_request);

        let headers = response.headers_mut();
        let loaded = || self.service.store.loaded().revision();
        headers.entry(REVISION).or_insert_with(|| revision.unwrap_or_else(loaded).into());
        headers.insert(X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
        headers.insert(REQUEST_ID, id.into_header());
        response
    }

    async fn handle(&self, mut request: Request, trace: &mut Trace) -> ApiResult {
        let Self { route, service, .. } = self;
        let (max, flag) = route.body_limit;
        DefaultBodyLimit::max(max.0).apply(&mut request);
        let (mut parts, body) = request.into_parts();
        if route.is_pinned {
            let snapshot = snapshot_for(&parts, service).await?;
            trace.revision = Some(snapshot.revision());
            parts.extensions.insert(snapshot);
        }
        let (mut decisions, mut past) = (None, None);
        if !route.is_open {
            if let Some(redirect) = service.frontend.redirect_to_page(route, &parts, service) {
                return Ok(redirect);
            }
            let caller = if !route.is_page {
                Caller::from_request_parts(&mut parts, service).await?
            } else if let Some(visitor) = service.frontend.authenticate(&parts, service).await? {
                visitor
            } else {
                return Ok(service.frontend.redirect_to_sign_in(&parts, service));
            };
            if let Some(log) = &service.observer.decision_log {
                let pending =
                    PendingDecisions::new(log.clone(), trace.id.clone(), caller.name.clone());
                parts.extensions.insert(pending.clone());
                decisions = Some(pending);
            }
            trace.caller = Some(caller.name.clone());
            parts.extensions.insert(caller);
            if let Some(moment) = requested_moment(&parts.uri, route.is_dated)? {
                let held = past.insert(Past::at(moment, service.store.clone()).await?);
                trace.revision = Some(held.snapshot.revision());
                parts.extensions.insert(held.clone());
            }
        }
        let cancellation = Cancellation::default();
        let _cancel = cancellation.on_drop();
        parts.extensions.insert(cancellation);
        let (body, timer) = BodyTimer::start(body);
        let response = (route.handler)(Request::from_parts(parts, body), service.clone()).await;
        timer.finish()?;
        if response.status() == StatusCode::PAYLOAD_TOO_LARGE && !error::is_json(&response) {
            let message = format!("the body is too large: the limit is {max} ({flag})");
            return Err(ApiError::new(response.status(), message));
        }
        if let Some(decisions) = decisions.filter(|_| response.status().is_success()) {
            decisions.write().await?;
        }
        Ok(response)
    }
}

async fn catch_panic(work: impl Future<Output = ApiResult>) -> ApiResult {
    let mut work = pin!(work);
    poll_fn(|context| {
        catch_unwind(AssertUnwindSafe(|| work.as_mut().poll(context)))
            .unwrap_or_else(|_| Poll::Ready(Err(ApiError::internal("its handler panicked"))))
    })
    .await
}

//! `/metrics`, in the text format of Prometheus. Counting takes no lock and allocates nothing.

use std::fmt::Display;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use axum::Extension;
use axum::extract::State;
use axum::http::StatusCode;
use axum::http::header::CONTENT_TYPE;
use axum::response::IntoResponse;

use crate::decision::Access;
use crate::http::auth::Caller;
use crate::http::error::{ApiError, ApiResult};
use crate::http::extract::revision::Pinned;
use crate::http::{Service, blocking};
use crate::model::Kind;
use crate::store::{Lag, Snapshot, Store};

/// The upper bounds of the latency histogram, in microseconds.
const BUCKETS: [u64; 12] = [
    25, 100, 250, 1_000, 2_500, 10_000, 25_000, 100_000, 250_000, 1_000_000, 5_000_000, 30_000_000,
];
const STATUSES: usize = 600;

type EntityCounts = [usize; Kind::ENTITIES.len()];

#[derive(Default)]
pub struct Metrics {
    routes: Mutex<Vec<Arc<RouteMetrics>>>,
    decisions: [AtomicU64; Access::ALL.len()],
    /// Counted at most once for a revision of an epoch.
    entities: Mutex<Option<([u64; 2], EntityCounts)>>,
}

pub struct RouteMetrics {
    labels: String,
    by_status: [AtomicU64; STATUSES],
    /// The last one is for what is slower than every bound.
    by_latency: [AtomicU64; BUCKETS.len() + 1],
    nanoseconds: AtomicU64,
}

impl RouteMetrics {
    pub fn count(&self, status: StatusCode, elapsed: Duration) {
        let bucket = BUCKETS.partition_point(|bound| Duration::from_micros(*bound) < elapsed);
        self.by_status[usize::from(status.as_u16()).min(STATUSES - 1)].fetch_add(1, Relaxed);
        self.by_latency[bucket].fetch_add(1, Relaxed);
        self.nanoseconds.fetch_add(elapsed.as_nanos() as u64, Relaxed);
    }

    fn write_latency(&self, text: &mut Exposition) {
        let Self { labels, by_latency, nanoseconds, .. } = self;
        if by_latency.iter().all(|count| count.load(Relaxed) == 0) {
            return;
        }
        let bounds = BUCKETS.iter().map(|bound| (*bound as f64 / 1e6).to_string());
        let mut total = 0;
        for (bound, count) in bounds.chain(["+Inf".to_owned()]).zip(by_latency) {
            total += count.load(Relaxed);
            text.sample(format_args!("_bucket{{{labels},le=\"{bound}\"}}"), total);
        }
        text.sample(format_args!("_sum{{{labels}}}"), nanoseconds.load(Relaxed) as f64 / 1e9);
        text.sample(format_args!("_count{{{labels}}}"), total);
    }
}

impl Metrics {
    /// The labels come from the route table, never from a request, so their number is bounded.
    pub fn register(&self, method: &str, template: &str) -> Arc<RouteMetrics> {
        let route = Arc::new(RouteMetrics {
            labels: format!("route={template:?},method={method:?}"),
            by_status: [const { AtomicU64::new(0) }; _],
            by_latency: Default::default(),
            nanoseconds: AtomicU64::new(0),
        });
        self.routes.lock().unwrap_or_else(PoisonError::into_inner).push(route.clone());
        route
    }

    pub fn count_decision(&self, access: Access) {
        self.decisions[access as usize].fetch_add(1, Relaxed);
    }

    fn write(&self, store: &Store, snapshot: &Snapshot) -> String {
        let mut text = Exposition::default();
        let routes = self.routes.lock().unwrap_or_else(PoisonError::into_inner).clone();
        text.family("http_requests_total", "counter", "Requests answered.");
        for route in &routes {
            let counts = route.by_status.iter().map(|count| count.load(Relaxed)).enumerate();
            for (status, count) in counts.filter(|(_, count)| *count > 0) {
                text.sample(format_args!("{{{},status=\"{status}\"}}", route.labels), count);
            }
        }
        text.family("http_request_duration_seconds", "histogram", "Time until a response starts.");
        routes.iter().for_each(|route| route.write_latency(&mut text));
        text.family("decisions_total", "counter", "Checks and AuthZEN evaluations.");
        for access in Access::ALL {
            let count = self.decisions[access as usize].load(Relaxed);
            text.sample(format_args!("{{access=\"{access}\"}}"), count);
        }
        text.family("entities", "gauge", "Stored entities, soft-deleted ones included.");
        for (kind, count) in Kind::ENTITIES.into_iter().zip(self.entities(store.epoch(), snapshot))
        {
            text.sample(format_args!("{{kind=\"{kind}\"}}"), count);
        }
        text.family("revision", "gauge", "The latest revision.").sample("", snapshot.revision());
        let Lag { since_contact, revisions } = store.lag();
        text.family("lag_seconds", "gauge", "Time since the database last confirmed its head.")
            .sample("", since_contact.as_secs_f64());
        text.family("lag_revisions", "gauge", "Revisions heard of and not yet applied.")
            .sample("", revisions);
        text.family("build_info", "gauge", "The version of the server.")
            .sample(concat!("{version=\"", env!("CARGO_PKG_VERSION"), "\"}"), 1);
        text.lines
    }

    fn entities(&self, epoch: u64, snapshot: &Snapshot) -> EntityCounts {
        let key = [epoch, snapshot.revision()];
        let mut known = self.entities.lock().unwrap_or_else(PoisonError::into_inner);
        known.take_if(|(counted, _)| *counted != key);
        let count = |kind| snapshot.model.all(kind).count();
        known.get_or_insert_with(|| (key, Kind::ENTITIES.map(count))).1
    }
}

#[derive(Default)]
struct Exposition {
    lines: String,
    family: String,
}

impl Exposition {
    fn family(&mut self, name: &str, kind: &str, help: &str) -> &mut Self {
        self.family = format!("rolegraph_{name}");
        self.lines += &format!("# HELP {0} {help}\n# TYPE {0} {kind}\n", self.family);
        self
    }

    /// `suffix` follows the family's name, and holds any labels.
    fn sample(&mut self, suffix: impl Display, value: impl Display) {
        self.lines += &format!("{}{suffix} {value}\n", self.family);
    }
}

pub async fn serve(
    caller: Caller,
    State(service): State<Service>,
    Extension(snapshot): Pinned,
) -> ApiResult {
    caller.rights(&snapshot).require_graph()?;
    let text = blocking(move || {
        Ok::<_, ApiError>(service.observer.metrics.write(&service.store, &snapshot))
    });
    Ok(([(CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")], text.await?).into_response())
}

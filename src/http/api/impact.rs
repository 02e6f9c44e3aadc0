//! `/api/v1/diff`, and the answer to a write, which after a dry run is its impact.

use std::sync::{Mutex, PoisonError};

use axum::extract::State;
use axum::http::{HeaderValue, Method};
use axum::response::IntoResponse;
use axum::{Extension, Json};
use serde::Serialize;
use serde_json::{Value, json};

use super::graph_etag::PreconditionTarget;
use crate::analysis::impact::{ImpactAnalysis, ImpactReport};
use crate::decision::ImpactScope;
use crate::http::auth::{Caller, GraphReader};
use crate::http::error::{ApiError, ApiResult};
use crate::http::extract::params::Params;
use crate::http::extract::revision::{Pinned, REVISION};
use crate::http::routing::route::Route;
use crate::http::routing::schema::{array, boolean, choice, count, named, object, string};
use crate::http::{Service, blocking};
use crate::limits;
use crate::store::{
    ImportOptions, Moment, Outcome, Precondition, Rights, Snapshot, SnapshotCheck, WriteOptions,
};

/// The parameters that every write takes.
pub struct WriteParams {
    /// For a dry run, the scope of the impact to report.
    preview: Option<ImpactScope>,
    strict: bool,
    force: bool,
    precondition: Precondition,
    target: PreconditionTarget,
}

impl WriteParams {
    /// A dry run reveals everybody's access, so it requires the right to read the graph.
    pub fn take(params: &mut Params, rights: Rights<'_>) -> ApiResult<Self> {
        let (strict, force) = (params.flag("strict")?, params.flag("force")?);
        let preview = if params.flag("dryRun")? {
            rights.require_graph()?;
            Some(take_scope(params)?)
        } else {
            None
        };
        let precondition = std::mem::take(&mut params.precondition);
        Ok(Self { preview, strict, force, precondition, target: PreconditionTarget::Data })
    }

    /// Evaluates `If-Match` and `If-None-Match` against `target` instead of the data.
    pub fn with_target(self, target: PreconditionTarget) -> Self {
        Self { target, ..self }
    }

    fn build_check(&self, caller: &Caller) -> Option<SnapshotCheck> {
        self.target.clone().build_check(self.precondition.clone(), caller.actor.clone())
    }

    pub fn is_dry_run(&self) -> bool {
        self.preview.is_some()
    }

    /// The options of a write that `caller` makes with these parameters.
    pub fn write_options(&self, caller: &Caller, message: &str) -> WriteOptions {
        let options = caller.write_options(message);
        WriteOptions {
            dry_run: self.is_dry_run(),
            strict: self.strict,
            force: self.force,
            precondition: self.build_check(caller),
            ..options
        }
    }

    /// Likewise, for an import or a write that takes its options.
    pub fn import_options(&self, caller: Caller) -> ImportOptions {
        ImportOptions {
            dry_run: self.is_dry_run(),
            strict: self.strict,
            force: self.force,
            precondition: self.build_check(&caller),
            author: caller.name,
            actor: caller.actor,
            ..ImportOptions::default()
        }
    }

    /// The response to a write, with the resulting revision in `X-Revision`. May block.
    pub fn answer(&self, outcome: &Outcome) -> ApiResult {
        match (&self.preview, &outcome.preview) {
            (Some(scope), Some(preview)) => {
                report(outcome.revision, outcome, preview.sides(), scope)
            }
            _ => {
                Ok(([(REVISION, HeaderValue::from(outcome.revision))], Json(outcome))
                    .into_response())
            }
        }
    }
}

fn take_scope(params: &mut Params) -> ApiResult<ImpactScope> {
    let scope = ImpactScope {
        user: params.take("user")?,
        operation: params.take("operation")?,
        resource_type: params.take("type")?,
        names_resources: params.flag("resources")?,
        cancellation: params.cancellation.clone(),
    };
    if scope.names_resources && (scope.user.is_none() || scope.operation.is_none()) {
        return Err(ApiError::bad_request("resources=true needs a user and an operation"));
    }
    Ok(scope)
}

async fn diff(
    _: GraphReader,
    State(Service { store, .. }): State<Service>,
    Extension(latest): Pinned,
    mut params: Params,
) -> ApiResult {
    let missing = || ApiError::bad_request("the parameter \"from\" is required");
    let from: Moment = params.parsed("from")?.ok_or_else(missing)?;
    let (to, scope) = (params.parsed("to")?, take_scope(&mut params)?);
    params.finish()?;
    blocking(move || {
        let before = store.at_moment(from)?;
        let after = to.map_or(Ok(latest), |to| store.at_moment(to))?;
        let head = json!({"from": before.revision(), "to": after.revision()});
        report(after.revision(), &head, [&before, &after], &scope)
    })
    .await
}

/// An unfiltered scope that is cancelled when the client disconnects.
pub fn full_scope(params: &Params) -> ImpactScope {
    ImpactScope { cancellation: params.cancellation.clone(), ..ImpactScope::default() }
}

/// Computes an impact, with its lists capped. Calls are serialised, since each uses every core.
pub fn bounded_impact(
    [before, after]: [&Snapshot; 2],
    scope: &ImpactScope,
) -> ApiResult<ImpactAnalysis> {
    static LOCK: Mutex<()> = Mutex::new(());
    let _guard = LOCK.lock().unwrap_or_else(PoisonError::into_inner);
    tracing::debug!("computing an impact");
    let mut impact = ImpactAnalysis::between(before, after, scope)
        .inspect_err(|cause| tracing::debug!(%cause, "gave an impact up"))?;
    impact.keep_rows(limits::current().impact_rows.0);
    impact.definitions.truncate();
    Ok(impact)
}

fn report(
    revision: u64,
    head: &impl Serialize,
    sides: [&Snapshot; 2],
    scope: &ImpactScope,
) -> ApiResult {
    let impact = &bounded_impact(sides, scope)?;
    Ok(([(REVISION, HeaderValue::from(revision))], Json(ImpactReport { head, impact }))
        .into_response())
}

pub fn routes() -> Vec<Route> {
    let moment = "A revision number or an RFC 3339 time";
    let route = Route::new(Method::GET, "/api/v1/diff", diff, "Compare two revisions")
        .query("from", string(), moment)
        .query("to?", string(), "Likewise; the latest revision if it is left out")
        .answers(200, named("Impact"))
        .fails([404, 410]);
    vec![scoped(route)]
}

/// Documents that a write takes preconditions, `strict`, `force` and `dryRun`, and answers a dry run with
/// its impact.
pub fn previewable(route: Route) -> Route {
    let route = route
        .query("strict?", boolean(), "Refuse the write if it has any warning")
        .query("force?", boolean(), "Confirm a sync, replace or drop that looks like a mistake")
        .query("dryRun?", boolean(), "Report the impact, and write nothing");
    let route = route
        .parameter(
            "header",
            "If-Match",
            false,
            string(),
            "An `ETag` that the target must have, or `*` if it must exist",
        )
        .parameter(
            "header",
            "If-None-Match",
            false,
            string(),
            "An `ETag` that the target must not have, or `*` if it must not exist",
        )
        .fails([412]);
    scoped(route).or_answers(200, named("Impact"))
}

fn scoped(route: Route) -> Route {
    route
        .query("user?", string(), "Only the impact on this user")
        .query("operation?", string(), "Only the impact on this operation")
        .query("type?", string(), "Only the impact on resources of this type")
        .query("resources?", boolean(), "Name the resources; needs `user` and `operation`")
}

pub fn schema() -> Value {
    let texts = || array(string());
    let entity = object([
        ("kind", string()),
        ("name", string()),
        ("iri", string()),
        ("change", choice(["created", "updated", "deleted"])),
        ("fields?", texts()),
    ]);
    let line = object([
        ("direction", choice(["gain", "loss", "neutral"])),
        ("text", string()),
        ("users", count()),
        ("operations", texts()),
        ("type", string()),
    ]);
    let row = object([
        ("user", string()),
        ("operation", string()),
        ("type", string()),
        ("gained", count()),
        ("lost", count()),
        ("before", named("Access")),
        ("after", named("Access")),
        ("gainedResources?", texts()),
        ("lostResources?", texts()),
    ]);
    let members = [
        ("entities", array(entity)),
        ("summary", array(line)),
        ("accessTotal", count()),
        ("complete", boolean()),
        ("access", array(row)),
    ];
    object(members.into_iter().chain(build_definition_members()))
}

/// The schemas of the members that list guardrails and axioms, in an impact and in a log entry.
pub fn build_definition_members() -> [(&'static str, Value); 4] {
    let change = || ("change", choice(["removed", "changed", "added"]));
    let guardrail = object([
        change(),
        ("kind", choice(["guarantee", "separation", "shape"])),
        ("name", string()),
        ("iri?", string()),
        ("properties?", array(string())),
    ]);
    let axiom = object([change(), ("kind", choice(["axiom"])), ("name", string())]);
    [
        ("guardrails?", array(guardrail)),
        ("guardrailsTotal?", count()),
        ("axioms?", array(axiom)),
        ("axiomsTotal?", count()),
    ]
}

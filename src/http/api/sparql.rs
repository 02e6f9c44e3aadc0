//! `/sparql`: the SPARQL 1.1 Protocol.

use axum::Extension;
use axum::body::Bytes;
use axum::extract::{FromRequestParts, State};
use axum::http::request::Parts;
use axum::http::{HeaderMap, StatusCode};
use axum::response::IntoResponse;
use oxigraph::model::NamedNode;

use super::graph_etag::PreconditionTarget;
use super::impact::WriteParams;
use super::service_description::describe_service;
use super::sparql_runner::{answer, apply};
use crate::error::Error;
use crate::formats::decode_text;
use crate::http::auth::{Administrator, Caller, GraphReader};
use crate::http::error::{ApiError, ApiResult};
use crate::http::extract::body::get_charset;
use crate::http::extract::negotiate::{Accept, body_type};
use crate::http::extract::params::Params;
use crate::http::extract::past::Past;
use crate::http::extract::public_url::BaseUrl;
use crate::http::extract::revision::{Pinned, REVISION};
use crate::http::{Service, blocking};
use crate::sparql::{Graphs, Query, Update};

pub const FORM: &str = "application/x-www-form-urlencoded";
pub const QUERY: &str = "application/sparql-query";
pub const UPDATE: &str = "application/sparql-update";

pub async fn get(
    _: GraphReader,
    Extension(snapshot): Pinned,
    accept: Accept,
    BaseUrl(url): BaseUrl,
    mut params: Params,
) -> ApiResult {
    if params.is_empty() {
        let snapshot = params.viewed(&snapshot);
        return blocking(move || accept.graph(&describe_service(url.as_ref(), &snapshot))).await;
    }
    match SparqlOperation::take(&mut params)? {
        SparqlOperation::Query(text) => {
            answer(params.viewed(&snapshot), query_of(text, params)?, accept).await
        }
        SparqlOperation::Update(_) => {
            Err(ApiError::bad_request("an update must be sent with POST"))
        }
    }
}

/// A caller who may send a body of the request's type. Administrators may read the graph too.
pub struct SparqlCaller(Caller);

impl FromRequestParts<Service> for SparqlCaller {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, service: &Service) -> ApiResult<Self> {
        Ok(Self(if body_type(&parts.headers) == UPDATE {
            Administrator::from_request_parts(parts, service).await?.0
        } else {
            GraphReader::from_request_parts(parts, service).await?.0
        }))
    }
}

pub async fn post(
    SparqlCaller(caller): SparqlCaller,
    State(service): State<Service>,
    Extension(snapshot): Pinned,
    accept: Accept,
    headers: HeaderMap,
    mut params: Params,
    body: Bytes,
) -> ApiResult {
    read_body(&headers, &body, &mut params)?;
    // The pipeline handles `at` in the URL, but does not read the form.
    let at_in_form = params.parsed("at")?;
    match SparqlOperation::take(&mut params)? {
        SparqlOperation::Query(text) => match at_in_form {
            None => answer(params.viewed(&snapshot), query_of(text, params)?, accept).await,
            Some(_) if params.past.is_some() => {
                Err(ApiError::bad_request("the parameter \"at\" is given twice"))
            }
            Some(moment) => {
                let past = Past::at(moment, service.store).await?;
                let answer = answer(past.snapshot.clone(), query_of(text, params)?, accept).await;
                Ok(([(REVISION, past.snapshot.revision())], answer?).into_response())
            }
        },
        SparqlOperation::Update(_) if at_in_form.is_some() || params.past.is_some() => {
            Err(Past::refusal())
        }
        SparqlOperation::Update(text) => {
            // The extractor could not tell that a form holds an update, so authorize it here.
            caller.rights(&snapshot).require_administrator()?;
            if params.flag("explain")? {
                return Err(ApiError::bad_request(
                    "explain is for queries: preview an update with dryRun=true",
                ));
            }
            let dataset = dataset(&mut params, "using-graph-uri", "using-named-graph-uri")?;
            let write_params = WriteParams::take(&mut params, caller.rights(&snapshot))?
                .with_target(PreconditionTarget::AnyGraph);
            params.finish()?;
            let options = write_params.write_options(&caller, "SPARQL update");
            let update = Update::new(text, dataset)?;
            apply(service.store, update, options, write_params).await
        }
    }
}

enum SparqlOperation {
    Query(String),
    Update(String),
}

impl SparqlOperation {
    fn take(params: &mut Params) -> ApiResult<Self> {
        match (params.take("query")?, params.take("update")?) {
            (Some(text), None) => Ok(Self::Query(text)),
            (None, Some(text)) => Ok(Self::Update(text)),
            _ => Err(ApiError::bad_request(format!(
                "give exactly one of the parameters query and update, or send the bare text with \
                 Content-Type {QUERY} or {UPDATE}"
            ))),
        }
    }
}

/// Adds what the body says to the URL's parameters.
fn read_body(headers: &HeaderMap, body: &[u8], params: &mut Params) -> ApiResult<()> {
    let name = match body_type(headers).as_str() {
        FORM => return params.add_encoded(body),
        QUERY => "query",
        UPDATE => "update",
        _ => {
            let message = format!("Content-Type must be {QUERY}, {UPDATE} or {FORM}");
            return Err(ApiError::new(StatusCode::UNSUPPORTED_MEDIA_TYPE, message));
        }
    };
    let text = decode_text(body, get_charset(headers)).map_err(Error::from)?;
    params.add(name, text.into_owned());
    Ok(())
}

fn query_of(text: String, mut params: Params) -> ApiResult<Query> {
    let dataset = dataset(&mut params, "default-graph-uri", "named-graph-uri")?;
    let mut query = Query::new(text, None, dataset)?;
    query.explains = params.flag("explain")?;
    // Clients add parameters of their own, such as `format`, so unknown ones pass.
    Ok(query)
}

fn dataset(
    params: &mut Params,
    default: &'static str,
    named: &'static str,
) -> ApiResult<Option<Graphs>> {
    let mut graphs = |name| -> ApiResult<Vec<String>> {
        // Query forms send the field even when it is left empty.
        let given = params.take_all(name).into_iter().filter(|iri| !iri.is_empty());
        let parse = |iri: String| {
            NamedNode::new(&iri).map(NamedNode::into_string).map_err(|cause| {
                ApiError::bad_request(format!("{name} takes an IRI, not {iri:?}: {cause}"))
            })
        };
        given.map(parse).collect()
    };
    let (default, named) = (graphs(default)?, graphs(named)?);
    let is_given = !(default.is_empty() && named.is_empty());
    Ok(is_given.then_some(Graphs { default, named }))
}

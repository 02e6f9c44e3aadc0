//! All that the entity handlers take from a request.

use std::collections::HashMap;
use std::sync::Arc;

use axum::Extension;
use axum::extract::{FromRequest, Path, Request};
use axum::http::HeaderMap;
use axum::response::Response;
use serde_json::Value;

use crate::error::{Error, Result};
use crate::http::Service;
use crate::http::auth::Caller;
use crate::http::extract::body::TextBody;
use crate::http::extract::negotiate::Accept;
use crate::http::extract::params::Params;
use crate::http::extract::public_url::BaseUrl;
use crate::http::extract::revision::Pinned;
use crate::model::Kind;
use crate::store::entities::{Address, Entity, Fields, History};
use crate::store::{Snapshot, Store};

pub struct EntityRequest {
    pub caller: Caller,
    pub store: Store,
    pub pinned: Arc<Snapshot>,
    pub params: Params,
    pub segments: Segments,
    pub headers: HeaderMap,
    pub accept: Accept,
    pub renderer: EntityRenderer,
    pub body: EntityBody,
}

impl FromRequest<Service> for EntityRequest {
    type Rejection = Response;

    async fn from_request(request: Request, service: &Service) -> Result<Self, Response> {
        type PathParams = Path<HashMap<String, String>>;
        type Extractors =
            (Caller, Pinned, Params, PathParams, HeaderMap, Accept, BaseUrl, TextBody);
        let (caller, Extension(pinned), params, Path(segments), headers, accept, base_url, body) =
            Extractors::from_request(request, service).await?;
        let base = || pinned.base_iri.trim_end_matches('/').to_owned();
        let renderer = EntityRenderer(base_url.0.map_or_else(base, |url| url.to_string()));
        let (store, segments, body) = (service.store.clone(), Segments(segments), EntityBody(body));
        Ok(Self { caller, store, pinned, params, segments, headers, accept, renderer, body })
    }
}

/// The `{name}` parts of the route's path.
pub struct Segments(HashMap<String, String>);

impl Segments {
    pub fn get(&self, name: &str) -> String {
        self.0.get(name).cloned().unwrap_or_default()
    }

    pub fn address(&self, kind: Kind) -> Address {
        match kind {
            _ if self.0.contains_key("id") => Address::Id(kind, self.get("id")),
            Kind::Asset => {
                Address::Asset { resource_type: self.get("type"), name: self.get("name") }
            }
            _ => Address::Name(kind, self.get("name")),
        }
    }
}

pub struct EntityBody(TextBody);

impl EntityBody {
    pub fn json(&self) -> Result<Value> {
        serde_json::from_str(&self.0.decode_json()?)
            .map_err(|_| Error::invalid("the body must be one JSON value"))
    }
}

/// Renders entities as JSON, with links under the service's base URL.
pub struct EntityRenderer(String);

impl EntityRenderer {
    pub fn href(&self, entity: &Entity) -> String {
        format!("{}/api/v1/{}/{}", self.0, entity.kind.plural(), entity.id())
    }

    /// The entity's page in the console.
    pub fn page_url(&self, entity: &Entity) -> String {
        format!("{}/console/{}/{}", self.0, entity.kind.plural(), entity.id())
    }

    /// An entity as every route shows it.
    pub fn show(&self, entity: &Entity, fields: &Fields, history: &mut History) -> Result<Value> {
        let mut object = entity.json(fields);
        object.insert("href".to_owned(), self.href(entity).into());
        if fields.has_change_description()
            && let Some(changes) = history.change_description(entity)?
        {
            object.insert("changeDescription".to_owned(), changes);
        }
        Ok(object.into())
    }
}

//! Reading AuthZEN requests. Unknown members are ignored, and a null is an absent member.

use axum::extract::{FromRequest, Request};
use axum::response::{IntoResponse, Response};
use serde_json::{Map, Value};

use crate::decision::Attributes;
use crate::error::{Error, Problem, Result};
use crate::http::error::ApiError;
use crate::http::extract::body::TextBody;
use crate::http::extract::negotiate::body_type;
use crate::store::access::Target;

pub type JsonObject = Map<String, Value>;

/// Extracts a JSON object. AuthZEN wants 400 wherever axum's `Json` would give 415 or 422.
pub struct JsonBody(pub JsonObject);

impl<S: Send + Sync> FromRequest<S> for JsonBody {
    type Rejection = Response;

    async fn from_request(request: Request, state: &S) -> Result<Self, Response> {
        let refuse = |message: String| ApiError::bad_request(message).into_response();
        if body_type(request.headers()) != "application/json" {
            return Err(refuse("send \"Content-Type: application/json\"".to_owned()));
        }
        let body = TextBody::from_request(request, state).await?;
        let object = body
            .decode_json()
            .map_err(|problem| problem.to_string())
            .and_then(|text| serde_json::from_str(&text).map_err(|cause| cause.to_string()));
        object.map(Self).map_err(|cause| refuse(format!("the body is not a JSON object: {cause}")))
    }
}

/// A member that may be absent, with the path by which errors name it.
pub struct Member<'a> {
    path: String,
    value: Option<&'a Value>,
}

impl<'a> Member<'a> {
    pub fn of(object: &'a JsonObject, key: &str) -> Self {
        Self { path: key.to_owned(), value: object.get(key).filter(|value| !value.is_null()) }
    }

    pub fn get(&self, key: &str) -> Result<Self> {
        let value = self.object()?.and_then(|object| Self::of(object, key).value);
        Ok(Self { path: format!("{}.{key}", self.path), value })
    }

    pub fn object(&self) -> Result<Option<&'a JsonObject>> {
        self.optional("an object", Value::as_object)
    }

    pub fn optional<T>(
        &self,
        expected: &str,
        read: impl FnOnce(&'a Value) -> Option<T>,
    ) -> Result<Option<T>> {
        let wrong = || Error::invalid(format!("{} must be {expected}", self.path));
        self.value.map(|value| read(value).ok_or_else(wrong)).transpose()
    }

    /// The string that this object must have under `key`.
    fn text(&self, key: &str) -> Result<&'a str> {
        let member = self.get(key)?;
        let missing = if self.value.is_some() { &member.path } else { &self.path };
        let text = member.optional("a string", Value::as_str)?;
        text.ok_or_else(|| Error::invalid(format!("{missing} is required")))
    }
}

/// The subject, action, resource and context of one question.
pub struct EvaluationRequest<'a> {
    own: &'a JsonObject,
    defaults: &'a JsonObject,
}

impl<'a> EvaluationRequest<'a> {
    pub fn of(body: &'a JsonObject) -> Self {
        Self { own: body, defaults: body }
    }

    /// An item of a batch. Each part that it has replaces the default whole.
    pub fn of_item(own: &'a JsonObject, defaults: &'a JsonObject) -> Self {
        Self { own, defaults }
    }

    /// Fails unless every part that is given is an object.
    pub fn check_shapes(&self) -> Result<()> {
        let mut parts = ["subject", "action", "resource", "context"].into_iter();
        parts.try_for_each(|key| self.part(key).object().map(drop))
    }

    /// The subject's type, if it is one that stands for users.
    pub fn user_type(&self) -> Result<Option<&'a str>> {
        let given = self.part("subject").text("type")?;
        Ok(["user", "identity"].iter().any(|t| t.eq_ignore_ascii_case(given)).then_some(given))
    }

    /// The subject's id, if it is a user's.
    pub fn user(&self) -> Result<Option<&'a str>> {
        Ok(self.user_type()?.and(Some(self.part("subject").text("id")?)))
    }

    pub fn operation(&self) -> Result<&'a str> {
        self.part("action").text("name")
    }

    pub fn resource_type(&self) -> Result<&'a str> {
        self.part("resource").text("type")
    }

    pub fn target(&self) -> Result<Target> {
        let resource = self.part("resource");
        Ok(Target {
            resource_type: self.resource_type()?.to_owned(),
            name: Some(resource.text("id")?.to_owned()),
            attributes: attributes(&resource.get("properties")?)?,
        })
    }

    /// The context is the caller's own, so any other value of `explain` is no error.
    pub fn wants_explanation(&self) -> Result<bool> {
        Ok(self.part("context").get("explain")?.value == Some(&Value::Bool(true)))
    }

    fn part(&self, key: &str) -> Member<'a> {
        let own = Member::of(self.own, key);
        if own.value.is_some() { own } else { Member::of(self.defaults, key) }
    }
}

fn attributes(properties: &Member) -> Result<Attributes> {
    let mut attributes = Attributes::default();
    let mut set = |key: &str, value: &Value| {
        let placed = |error: Error| Problem::new(error.to_string()).at(&properties.path);
        attributes.set(key, value).map_err(placed)
    };
    for (key, value) in properties.object()?.into_iter().flatten() {
        if Attributes::knows(key) {
            set(key, value)?;
        }
    }
    if let Some(owner) = properties.get("ownerID")?.optional("a string", Value::as_str)? {
        set("owners", &owner.into())?;
    }
    Ok(attributes)
}

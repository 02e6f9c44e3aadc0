//! One entry of the route table: a handler, with what the OpenAPI document says of it.

use std::pin::Pin;

use axum::extract::Request;
use axum::handler::Handler;
use axum::http::Method;
use axum::response::Response;
use serde_json::{Value, json};

use super::schema;
use super::schema::JSON;
use crate::http::Service;
use crate::limits;
use crate::limits::Bytes;

type ResponseFuture = Pin<Box<dyn Future<Output = Response> + Send>>;

/// Unless it is [`open`](Self::open), a caller without a valid token never reaches the handler.
pub struct Route {
    pub method: Method,
    pub path: String,
    pub handler: Box<dyn Fn(Request, Service) -> ResponseFuture + Send + Sync>,
    pub is_open: bool,
    pub is_pinned: bool,
    pub is_listed: bool,
    pub is_dated: bool,
    pub is_page: bool,
    /// The maximum body size, and the flag that sets it.
    pub body_limit: (Bytes, &'static str),
    /// An OpenAPI Operation Object, less what the document adds to every one.
    pub operation: Value,
}

impl Route {
    /// Each `{name}` in the path is documented as a string, unless [`Self::segment`] says more.
    pub fn new<H, T>(method: Method, path: &str, handler: H, summary: &str) -> Self
    where
        H: Handler<T, Service>,
    {
        let names = path.split('/').filter_map(|part| part.strip_prefix('{')?.strip_suffix('}'));
        let segment = |name| json!({"name": name, "in": "path", "required": true, "schema": schema::string()});
        let parameters: Value = names.map(segment).collect();
        Self {
            method,
            path: path.to_owned(),
            handler: Box::new(move |request, service| {
                Box::pin(handler.clone().call(request, service))
            }),
            is_open: false,
            is_pinned: true,
            is_listed: true,
            is_dated: false,
            is_page: false,
            body_limit: (limits::current().body_bytes, "--max-body"),
            operation: json!({"summary": summary, "parameters": parameters, "responses": {}}),
        }
    }

    /// Needs no token.
    pub fn open(self) -> Self {
        Self { is_open: true, ..self }
    }

    /// Gets no snapshot, and so answers even when the ledger cannot be read.
    pub fn unpinned(self) -> Self {
        Self { is_pinned: false, ..self }
    }

    /// Takes `at`. The handler must read [`Params::viewed`](crate::http::extract::params::Params::viewed), as
    /// paging does.
    pub fn dated(self) -> Self {
        let about = "Read the store as it was at this revision or time, with today's rights";
        Self { is_dated: true, ..self }.query("at?", schema::moment(), about).fails([404, 410])
    }

    /// Stays out of the document, as a web page does.
    pub fn unlisted(self) -> Self {
        Self { is_listed: false, ..self }
    }

    /// Belongs to the console: the cookie authenticates it, and its errors are HTML.
    pub fn page(self) -> Self {
        Self { is_page: true, ..self }.unlisted()
    }

    pub fn body_limit(self, max: Bytes, flag: &'static str) -> Self {
        Self { body_limit: (max, flag), ..self }
    }

    /// Describes the path's `{name}`.
    pub fn segment(self, name: &str, schema: Value, about: &str) -> Self {
        self.parameter("path", name, true, schema, about)
    }

    /// A parameter of the URL. A name that ends in `?` is optional.
    pub fn query(self, name: &str, schema: Value, about: &str) -> Self {
        let (name, is_required) = schema::requirement(name);
        self.parameter("query", name, is_required, schema, about)
    }

    /// `place` is `path`, `query` or `header`.
    pub fn parameter(
        mut self,
        place: &str,
        name: &str,
        required: bool,
        schema: Value,
        about: &str,
    ) -> Self {
        if let Some(parameters) = self.operation["parameters"].as_array_mut() {
            parameters.retain(|known| known["name"] != name || known["in"] != place);
            parameters.push(json!({
                "name": name, "in": place, "required": required, "description": about,
                "schema": schema,
            }));
        }
        self
    }

    /// Takes a JSON body.
    pub fn body(self, schema: Value) -> Self {
        self.body_as([JSON], schema)
    }

    /// Takes a body of these media types, besides any named before.
    pub fn body_as<'a>(mut self, types: impl IntoIterator<Item = &'a str>, schema: Value) -> Self {
        let body = &mut self.operation["requestBody"];
        body["required"] = true.into();
        add_content(body, types, &schema);
        self.fails([400, 413])
    }

    /// Answers with this status and JSON.
    pub fn answers(self, status: u16, schema: Value) -> Self {
        self.answers_as(status, [JSON], schema)
    }

    /// Answers with this status and JSON, in this shape or in one that was named before.
    pub fn or_answers(mut self, status: u16, schema: Value) -> Self {
        let known = format!("/responses/{status}/content/application~1json/schema");
        match self.operation.pointer_mut(&known).map(Value::take) {
            Some(known) => self.answers(status, json!({"anyOf": [known, schema]})),
            None => self.answers(status, schema),
        }
    }

    /// Answers with this status in these media types, besides any named before. None is no body.
    pub fn answers_as<'a>(
        mut self,
        status: u16,
        types: impl IntoIterator<Item = &'a str>,
        schema: Value,
    ) -> Self {
        add_content(&mut self.operation["responses"][status.to_string()], types, &schema);
        self
    }

    /// Takes `limit`, `before` and `after`, and answers with a page of these.
    pub fn paged(self, item: Value) -> Self {
        self.query("limit?", schema::count(), "The most items on a page")
            .query("before?", schema::string(), "A page's `paging.before`, for the previous page")
            .query("after?", schema::string(), "A page's `paging.after`, for the next page")
            .answers(200, schema::page(item))
            .fails([410])
    }

    /// Errors besides 400, 401, 403 and 503, which the document adds where they can happen.
    pub fn fails(self, statuses: impl IntoIterator<Item = u16>) -> Self {
        statuses
            .into_iter()
            .fold(self, |route, status| route.answers(status, schema::named("Error")))
    }
}

fn add_content<'a>(holder: &mut Value, types: impl IntoIterator<Item = &'a str>, schema: &Value) {
    if holder.is_null() {
        *holder = json!({});
    }
    for media_type in types {
        holder["content"][media_type] = json!({"schema": schema});
    }
}

//! HTTP requests, and assertions on their replies.

use serde_json::Value;
use ureq::Agent;
use ureq::http::{self, HeaderMap};

use super::assert_contains;

#[must_use]
pub struct Request {
    builder: http::request::Builder,
    url: String,
    body: Option<Vec<u8>>,
}

impl Request {
    pub fn new(method: &str, url: String) -> Self {
        Self { builder: http::Request::builder().method(method), url, body: None }
    }

    pub fn header(self, name: &str, value: &str) -> Self {
        Self { builder: self.builder.header(name, value), ..self }
    }

    pub fn token(self, token: &str) -> Self {
        self.header("Authorization", &format!("Bearer {token}"))
    }

    pub fn accept(self, media_types: &str) -> Self {
        self.header("Accept", media_types)
    }

    /// Adds a parameter to the URL, encoded.
    pub fn param(mut self, name: &str, value: &str) -> Self {
        self.url.push(if self.url.contains('?') { '&' } else { '?' });
        self.url += &encode(&[(name, value)]);
        self
    }

    pub fn body(self, body: impl Into<Vec<u8>>) -> Self {
        Self { body: Some(body.into()), ..self }
    }

    pub fn form(self, fields: &[(&str, &str)]) -> Self {
        self.header("Content-Type", "application/x-www-form-urlencoded").body(encode(fields))
    }

    pub fn send(self) -> Reply {
        let agent = Agent::config_builder()
            .http_status_as_error(false)
            .proxy(None)
            .max_redirects(0)
            .build()
            .new_agent();
        let builder = self.builder.uri(self.url);
        let response = match self.body {
            Some(body) => agent.run(builder.body(body).unwrap()),
            None => agent.run(builder.body(()).unwrap()),
        };
        let (parts, mut body) = response.unwrap().into_parts();
        Reply {
            status: parts.status.as_u16(),
            headers: parts.headers,
            body: body.read_to_string().unwrap(),
        }
    }
}

fn encode(pairs: &[(&str, &str)]) -> String {
    form_urlencoded::Serializer::new(String::new()).extend_pairs(pairs).finish()
}

#[derive(Debug)]
pub struct Reply {
    pub status: u16,
    pub headers: HeaderMap,
    pub body: String,
}

impl Reply {
    /// Asserts status 200.
    #[track_caller]
    pub fn ok(self) -> Self {
        assert_eq!(self.status, 200, "{self:#?}");
        self
    }

    /// Asserts an error in the documented shape, whose message mentions `cause`.
    #[track_caller]
    pub fn fails_with(self, status: u16, cause: &str) -> Self {
        assert_eq!((self.status, self.media_type()), (status, "application/json"), "{self:#?}");
        assert_eq!(self.json()["code"], status);
        assert_contains(self.json()["message"].as_str().unwrap(), cause);
        self
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.body).unwrap()
    }

    pub fn header(&self, name: &str) -> Option<&str> {
        self.headers.get(name).map(|value| value.to_str().unwrap())
    }

    pub fn media_type(&self) -> &str {
        self.header("Content-Type").unwrap_or_default().split(';').next().unwrap()
    }

    #[track_caller]
    pub fn revision(&self) -> u64 {
        self.header("X-Revision").unwrap().parse().unwrap()
    }
}

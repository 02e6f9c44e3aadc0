//! Building the console's URLs.

use percent_encoding::utf8_percent_encode;

use crate::http::Service;
use crate::util::names::IRI_SEGMENT;

pub const CHECK_PATH: &str = "/console/check";
pub const SIGN_IN_PATH: &str = "/console/sign-in";
pub const SIGN_OUT_PATH: &str = "/console/sign-out";
pub const DEMO_PATH: &str = "/console/demo";

/// The path prefix of `--public-url`, with which every link starts.
#[derive(Clone)]
pub struct Site(String);

impl Site {
    pub fn of(service: &Service) -> Self {
        Self(service.public_url.as_ref().map_or("", |url| url.path()).to_owned())
    }

    pub fn url(&self, path: &str) -> String {
        format!("{}{path}", self.0)
    }
}

/// The URL with these parameters, less the empty ones.
pub fn with_query<'a>(url: &str, pairs: impl IntoIterator<Item = (&'a str, &'a str)>) -> String {
    let given = pairs.into_iter().filter(|(_, value)| !value.is_empty());
    given.enumerate().fold(url.to_owned(), |url, (at, (name, value))| {
        let mark = if at == 0 { '?' } else { '&' };
        format!("{url}{mark}{name}={}", utf8_percent_encode(value, IRI_SEGMENT))
    })
}

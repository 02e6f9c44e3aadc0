//! The files of `queries/`, compiled in.

use std::sync::OnceLock;

use super::parse::parse_query;
use crate::error::{NotFoundError, Result};
use crate::util::names::nearest;

/// A query that can be run by name.
pub struct Bundled {
    pub name: &'static str,
    pub text: &'static str,
    parsed: OnceLock<spargebra::Query>,
}

macro_rules! bundled {
    ($($name:literal,)*) => {
        [$(Bundled {
            name: $name,
            text: include_str!(concat!("../../queries/", $name, ".rq")),
            parsed: OnceLock::new(),
        }),*]
    };
}

/// In the order of their names. A test holds this list to the folder.
pub static BUNDLED: [Bundled; 12] = bundled![
    "may-user",
    "non-owner-access",
    "pii-sample-viewers",
    "policy-roles",
    "role-members",
    "team-access-matrix",
    "unheld-roles",
    "user-access-graph",
    "user-assets",
    "user-roles",
    "user-rules",
    "who-may",
];

impl Bundled {
    pub fn named(name: &str) -> Result<&'static Self> {
        BUNDLED.iter().find(|query| query.name == name).ok_or_else(|| {
            let suggestion =
                nearest(name, BUNDLED.iter().map(|query| query.name)).map(str::to_owned);
            NotFoundError::BundledQuery { name: name.to_owned(), suggestion }.into()
        })
    }

    pub(super) fn parsed(&self) -> spargebra::Query {
        self.parsed.get_or_init(|| parse_query(self.text).expect("a bundled query parses")).clone()
    }
}

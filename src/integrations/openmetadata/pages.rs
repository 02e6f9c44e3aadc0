//! Reads one collection to its end, and makes sure that nothing is missing.

use foldhash::HashSet;
use serde_json::Value;
use ureq::http::StatusCode;

use super::client::RequestFailure;
use super::{Client, Event};
use crate::error::{Error, Problem, Result};
use crate::formats::read::Object;

/// The fields that an older release lacks, each with its name there if it had one.
const NEWER_FIELDS: [(&str, Option<&str>); 5] = [
    ("owners", Some("owner")),
    ("domains", Some("domain")),
    ("domain", None),
    ("certification", None),
    ("reviewers", None),
];

/// The collections that have no tags in releases 1.4 and 1.5. Elsewhere, to go on without tags
/// would lose Denies.
const UNTAGGED_ONCE: [&str; 2] = ["domains", "dataProducts"];

/// One collection, and how to ask for it.
pub struct PagedRequest<'a> {
    pub client: &'a Client<'a>,
    pub path: &'a str,
    pub fields: Vec<&'a str>,
    pub page_size: u32,
}

impl PagedRequest<'_> {
    /// What `keep` makes of each entity, or none if the server has no such collection.
    pub fn read(mut self, keep: impl Fn(Object) -> Object) -> Result<Option<Vec<Object>>> {
        let Some(mut page) = self.first_page()? else { return Ok(None) };
        let (mut entities, mut ids, mut cursors) =
            (Vec::new(), HashSet::default(), HashSet::default());
        loop {
            let EntityPage { data, total, after } = EntityPage::of(page)
                .ok_or_else(|| self.error("the answer is no page of entities"))?;
            let is_empty = data.is_empty();
            for entity in data {
                let id = entity.get("id").and_then(Value::as_str);
                let id = id.ok_or_else(|| self.error("an entity has no id"))?;
                if !ids.insert(id.to_owned()) {
                    return Err(self.error("an entity came twice; if it was renamed, pull again"));
                }
                entities.push(keep(entity));
            }
            if after.as_ref().is_some_and(|it| is_empty || !cursors.insert(it.clone())) {
                return Err(self.error("the pages never end: the cursor makes no progress"));
            }
            let done = entities.len() as u64;
            if done > total || (after.is_none() && done < total) {
                return Err(self.error(format!(
                    "the server counts {total}, but its pages hold {done}; it changed meanwhile, \
                     or the token may not view them all"
                )));
            }
            (self.client.on_event)(Event::Read { path: self.path, done, total });
            let Some(after) = after else { return Ok(Some(entities)) };
            page = self.page(Some(&after)).map_err(|failure| self.error(failure.cause))?;
        }
    }

    fn error(&self, cause: impl Into<String>) -> Error {
        Problem::new(cause).in_file(&self.client.url(self.path)).into()
    }

    fn first_page(&mut self) -> Result<Option<Value>> {
        loop {
            let failure = match self.page(None) {
                Ok(page) => return Ok(Some(page)),
                Err(failure) => failure,
            };
            match failure.refusal {
                Some(StatusCode::NOT_FOUND) => return Ok(None),
                Some(StatusCode::BAD_REQUEST) if self.use_older_field(&failure.cause) => {}
                _ => return Err(self.error(failure.cause)),
            }
        }
    }

    /// Renames or drops the field that the server does not know, and says whether it could.
    fn use_older_field(&mut self, refusal: &str) -> bool {
        let unknown = refusal.split_once("Invalid field name ").map(|(_, name)| name.trim());
        let tags = UNTAGGED_ONCE.contains(&self.path).then_some(&("tags", None));
        let newer = NEWER_FIELDS.iter().chain(tags).find(|(name, _)| Some(*name) == unknown);
        let Some((name, older)) = newer.filter(|it| self.fields.contains(&it.0)) else {
            return false;
        };
        self.fields.retain(|field| field != name);
        self.fields.extend(*older);
        true
    }

    fn page(&self, after: Option<&str>) -> Result<Value, RequestFailure> {
        let (fields, limit) = (self.fields.join(","), self.page_size.to_string());
        // What is deleted softly can still be referred to.
        let mut query = vec![("fields", &*fields), ("include", "all"), ("limit", &*limit)];
        query.extend(after.map(|cursor| ("after", cursor)));
        self.client.get(self.path, &query)
    }
}

struct EntityPage {
    data: Vec<Object>,
    total: u64,
    after: Option<String>,
}

impl EntityPage {
    fn of(mut body: Value) -> Option<Self> {
        let total = body["paging"]["total"].as_u64()?;
        let after = body["paging"]["after"].as_str().filter(|it| !it.is_empty()).map(str::to_owned);
        let Value::Array(items) = body.get_mut("data")?.take() else { return None };
        let entity = |item| if let Value::Object(entity) = item { Some(entity) } else { None };
        Some(Self { data: items.into_iter().map(entity).collect::<Option<_>>()?, total, after })
    }
}

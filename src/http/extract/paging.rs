//! Lists in pages: `{"data", "paging"}`, asked for with `limit`, `before` and `after`.

use std::ops::Range;
use std::sync::Arc;

use axum::Json;
use axum::response::{IntoResponse, Response};
use serde::Serialize;
use serde_json::Value;

use super::cursor::{Cursor, CursorScope, resume, snapshot_of};
use super::params::Params;
use super::revision::REVISION;
use crate::error::Result;
use crate::http::error::{ApiError, ApiResult};
use crate::store::{Snapshot, Store};

pub const DEFAULT_LIMIT: usize = 100;

/// The page that a request asks for.
pub struct Paging {
    scope: CursorScope,
    limit: usize,
    before: Option<Cursor>,
    after: Option<Cursor>,
    past: Option<Arc<Snapshot>>,
}

impl Paging {
    /// Takes the three parameters. See [`CursorScope::of`] for `question`.
    pub fn take(params: &mut Params, question: Value) -> ApiResult<Self> {
        let scope = CursorScope::of(question);
        let limit = params.parsed("limit")?;
        let mut cursor = |name| params.take(name)?.map(|c| Cursor::decode(&c, &scope)).transpose();
        let (before, after) = (cursor("before")?, cursor("after")?);
        if before.is_some() && after.is_some() {
            return Err(ApiError::bad_request("give \"before\" or \"after\", not both"));
        }
        let limit = limit.or(before.or(after).map(|cursor| cursor.limit)).unwrap_or(DEFAULT_LIMIT);
        let past = params.past.clone();
        if before.or(after).zip(past.as_ref()).is_some_and(|(it, at)| it.revision != at.revision())
        {
            return Err(ApiError::bad_request(
                "the cursor belongs to another revision than \"at\"",
            ));
        }
        Ok(Self { scope, limit, before, after, past })
    }

    /// `list` finds all the items, in an order that the snapshot fixes, and calls [`Pager::page`].
    pub async fn respond(
        self,
        store: Store,
        pinned: Arc<Snapshot>,
        list: impl FnOnce(&Snapshot, Pager) -> ApiResult + Send + 'static,
    ) -> ApiResult {
        let viewed = self.past.clone().unwrap_or(pinned);
        resume(self.before.or(self.after), store, viewed, move |snapshot| {
            list(snapshot, Pager { paging: self, revision: snapshot.revision() })
        })
        .await
    }

    /// Like [`Self::respond`], for a handler that may block.
    pub fn resume(
        self,
        store: &Store,
        pinned: &Arc<Snapshot>,
    ) -> ApiResult<(Arc<Snapshot>, Pager)> {
        let snapshot =
            snapshot_of(self.before.or(self.after), store, self.past.as_ref().unwrap_or(pinned))?;
        let revision = snapshot.revision();
        Ok((snapshot, Pager { paging: self, revision }))
    }

    fn range(&self, total: usize) -> Range<usize> {
        if let Some(cursor) = self.before {
            let end = cursor.position.min(total);
            return end.saturating_sub(self.limit)..end;
        }
        let start = self.after.map_or(0, |cursor| cursor.position.min(total));
        start..start.saturating_add(self.limit).min(total)
    }
}

/// Cuts the page that was asked for out of a whole list.
pub struct Pager {
    paging: Paging,
    revision: u64,
}

impl Pager {
    /// Only the items on the page go through `view`.
    pub fn page<'a, T, V: Serialize>(self, all: &'a [T], view: impl FnMut(&'a T) -> V) -> Response {
        let data = all[self.paging.range(all.len())].iter().map(view).collect();
        self.finish(all.len(), data)
    }

    /// Like [`Self::page`], with a `view` that can fail.
    pub fn try_page<T, V: Serialize>(
        self,
        all: &[T],
        view: impl FnMut(&T) -> Result<V>,
    ) -> ApiResult {
        let data = all[self.paging.range(all.len())].iter().map(view).collect::<Result<_>>()?;
        Ok(self.finish(all.len(), data))
    }

    /// The positions on the page, for a list that is too costly to find whole.
    pub fn wanted(&self) -> Range<usize> {
        self.paging.range(usize::MAX)
    }

    /// `data` holds the [`wanted`](Self::wanted) ones of `total` items.
    pub fn finish<V: Serialize>(self, total: usize, data: Vec<V>) -> Response {
        let Self { paging, revision } = self;
        let range = paging.range(total);
        let at =
            |position| Cursor { revision, position, limit: paging.limit }.encode(&paging.scope);
        let before = (range.start > 0).then(|| at(range.start));
        let after = (range.end < total).then(|| at(range.end));
        let page = PageBody { data, paging: PageLinks { total, before, after } };
        ([(REVISION, revision)], Json(page)).into_response()
    }
}

#[derive(Serialize)]
struct PageBody<V> {
    data: Vec<V>,
    paging: PageLinks,
}

#[derive(Serialize)]
struct PageLinks {
    total: usize,
    #[serde(skip_serializing_if = "Option::is_none")]
    before: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    after: Option<String>,
}

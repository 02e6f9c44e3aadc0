//! One page of a long list, and the links to its neighbours.

use std::num::NonZeroUsize;

use maud::{Html, html};

use super::with_query;
use crate::http::error::ApiResult;
use crate::http::extract::params::Params;

#[derive(Clone, Copy)]
pub struct ListPager {
    parameter: &'static str,
    index: usize,
    size: usize,
}

impl ListPager {
    pub fn take(params: &mut Params, parameter: &'static str, size: usize) -> ApiResult<Self> {
        let number: Option<NonZeroUsize> = params.parsed(parameter)?;
        Ok(Self { parameter, index: number.map_or(0, |number| number.get() - 1), size })
    }

    /// A list can shrink under a link, so a page past the end is the last one.
    fn index_in(self, total: usize) -> usize {
        self.index.min(total.saturating_sub(1) / self.size)
    }

    pub fn of<T>(self, all: &[T]) -> &[T] {
        all.chunks(self.size).nth(self.index_in(all.len())).unwrap_or_default()
    }

    /// The links keep the parameters in `kept`, and lead to the element with the id `anchor`.
    pub fn links(self, total: usize, kept: &[(&str, &str)], anchor: &str) -> Html {
        let index = self.index_in(total);
        let (first, last) = (index * self.size + 1, total.min((index + 1) * self.size));
        let to = |number: usize| {
            let number = number.to_string();
            format!("{}#{anchor}", with_query("", [kept, &[(self.parameter, &number)]].concat()))
        };
        html! {
            @if total > self.size {
                nav.entity-pager aria-label={ "Pages of " (anchor) } {
                    @if index > 0 { a rel="prev" href=(to(index)) { "Previous" } }
                    span { (first) "–" (last) " of " (total) }
                    @if last < total { a rel="next" href=(to(index + 2)) { "Next" } }
                }
            }
        }
    }
}

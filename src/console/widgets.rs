//! Pieces that several pages show.

use maud::{Html, html};

use crate::decision::Access;
use crate::http::error::ApiError;

/// The most items of a list that has no pages.
pub const MAX_SHOWN: usize = 50;

/// A symbol and a word, so that colour is never the only sign.
pub fn badge(class: &str, symbol: &str, text: &str) -> Html {
    html! { span class={ "badge " (class) } { span.symbol aria-hidden="true" { (symbol) } (text) } }
}

pub fn access_badge(access: Access) -> Html {
    match access {
        Access::Allow => badge("allow", "✓", "Allow"),
        Access::Deny => badge("deny", "✕", "Deny"),
        Access::ConditionalAllow => badge("conditional-allow", "?", "Conditional allow"),
        Access::ConditionalDeny => badge("conditional-deny", "!", "Conditional deny"),
        Access::NotAllow => badge("not-allow", "–", "Not allowed"),
    }
}

/// "And N more", for a list of `total` items that stops at `shown`.
pub fn more(total: usize, shown: usize) -> Html {
    html! { @if total > shown { p.muted { "And " (total - shown) " more." } } }
}

/// The number with its noun, which takes an `s` in the plural.
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// Capitalises the first letter of an API message.
pub fn sentence(message: &str) -> String {
    let mut letters = message.chars();
    letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect()
}

pub fn error_view(error: &ApiError) -> Html {
    let problems = error.problems();
    html! {
        div.notice.error role="alert" {
            @if problems.len() > 1 {
                ul { @for problem in problems.iter().take(MAX_SHOWN) { li.problem { (problem) } } }
                (more(problems.len(), MAX_SHOWN))
            } @else {
                p.problem { (sentence(error.message())) }
            }
        }
    }
}

//! `REGEX` and `REPLACE`, with each pattern compiled once for as long as it stays the same.

use std::borrow::Cow;
use std::cell::RefCell;

use oxigraph::model::Literal;
use regex::Regex;

use super::Expr;
use super::value::{Value, View};
use crate::sparql::engine::{Context, cost};
use crate::util::xpath_regex::{self, MAX_COMPILED_BYTES};

/// In the server, a larger pattern exceeds the budget.
const MAX_COMPILED_BYTES_IN_SERVER: usize = 20_000;
/// For each byte of a pattern. Folding the case of a Unicode class is slow.
const COMPILATION_COST: u64 = 5_000;

pub struct RegexCall<'a> {
    /// The text, the pattern, for `REPLACE` the replacement, and perhaps the flags.
    pub arguments: Vec<Expr<'a>>,
    replaces: bool,
    last: RefCell<Option<Compiled>>,
}

struct Compiled {
    pattern: String,
    flags: String,
    /// `None` if it is invalid.
    regex: Option<Regex>,
    /// The most that matching one byte can cost.
    cost: u64,
}

impl<'a> RegexCall<'a> {
    pub fn new(arguments: Vec<Expr<'a>>, replaces: bool) -> Self {
        Self { arguments, replaces, last: RefCell::default() }
    }

    pub fn apply(&self, context: &Context<'a>, values: &[Value<'a>]) -> Option<Value<'a>> {
        let plain = |at: usize| match values.get(at).map(Value::view) {
            Some(View::Text(text)) => Some(text),
            Some(_) => None,
            None => Some(""),
        };
        let (text, language) = values.first()?.as_string()?;
        let (pattern, flags) = (plain(1)?, plain(2 + usize::from(self.replaces))?);
        let mut last = self.last.borrow_mut();
        if last.as_ref().is_none_or(|it| it.pattern != pattern || it.flags != flags) {
            *last = Some(Compiled::new(context, pattern, flags)?);
        }
        let Compiled { regex, cost, .. } = last.as_ref()?;
        let (regex, length) = (regex.as_ref()?, text.len() as u64 + 1);
        if !self.replaces {
            context.budget.spend(length.saturating_mul(*cost)).ok()?;
            return Some(Value::Boolean(regex.is_match(text)));
        }
        // Each byte may start a search, and each `$0` of the replacement may copy the text.
        let replacement = plain(2)?;
        let each = length.saturating_mul(*cost).saturating_add(replacement.len() as u64);
        context.budget.spend(length.saturating_mul(each)).ok()?;
        let replaced = regex.replace_all(text, replacement).into_owned();
        Some(match language {
            Some(tag) => {
                Value::of(Literal::new_language_tagged_literal_unchecked(replaced, tag).into())
            }
            None => Value::Text(Cow::Owned(replaced)),
        })
    }
}

impl Compiled {
    /// `None` if the budget is spent.
    fn new(context: &Context<'_>, pattern: &str, flags: &str) -> Option<Self> {
        let budget = context.budget;
        // A class or a counted repetition can be far larger than its text.
        let is_simple =
            !pattern.contains(['{', '[']) && !pattern.contains("\\p") && !pattern.contains("\\P");
        let weight = if is_simple { 1 } else { 50 };
        budget
            .spend(cost::REGEX_COMPILATION + COMPILATION_COST * weight * pattern.len() as u64)
            .ok()?;
        let size =
            if budget.limits_work() { MAX_COMPILED_BYTES_IN_SERVER } else { MAX_COMPILED_BYTES };
        let built = xpath_regex::compile(pattern, flags, size);
        if matches!(built, Err(regex::Error::CompiledTooBig(_))) {
            budget.require(u64::MAX).ok()?;
        }
        let regex = built.ok();
        let cost = weight * (pattern.len() as u64 + 1);
        Some(Self { pattern: pattern.to_owned(), flags: flags.to_owned(), regex, cost })
    }
}

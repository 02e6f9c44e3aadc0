//! Why a text is not a condition.

use std::fmt;
use std::ops::Range;

/// The place and the cause of a mistake in a condition.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SyntaxError {
    /// The offending bytes; empty at the end of the source when something is missing.
    pub span: Range<usize>,
    line: usize,
    column: usize,
    cause: String,
}

impl SyntaxError {
    pub(super) fn new(source: &str, span: Range<usize>, cause: impl Into<String>) -> Self {
        let before = &source[..span.start];
        let line = before.matches('\n').count() + 1;
        let column = before.chars().rev().take_while(|&c| c != '\n').count() + 1;
        Self { span, line, column, cause: cause.into() }
    }
}

impl fmt::Display for SyntaxError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.line > 1 {
            write!(f, "line {}, ", self.line)?;
        }
        write!(f, "column {}: {}", self.column, self.cause)
    }
}

impl std::error::Error for SyntaxError {}

/// A piece of the source, quoted and cut to a length that suits a message.
pub(super) fn excerpt(text: &str) -> String {
    const MAX_CHARS: usize = 40;
    match text.char_indices().nth(MAX_CHARS) {
        Some((cut, _)) => format!("{:?}…", &text[..cut]),
        None => format!("{text:?}"),
    }
}

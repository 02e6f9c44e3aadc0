//! Regular expressions with XPath's flags, as SPARQL and SHACL take them.

use regex::{Error, Regex, RegexBuilder};

/// As in Oxigraph. A pattern that compiles to more is an error.
pub const MAX_COMPILED_BYTES: usize = 1_000_000;

pub fn compile(pattern: &str, flags: &str, max_bytes: usize) -> Result<Regex, Error> {
    if let Some(flag) = flags.chars().find(|flag| !"smixq".contains(*flag)) {
        return Err(Error::Syntax(format!("{flag:?} is not one of the flags s, m, i, x and q")));
    }
    let quoted = flags.contains('q').then(|| regex::escape(pattern));
    RegexBuilder::new(quoted.as_deref().unwrap_or(pattern))
        .size_limit(max_bytes)
        .dot_matches_new_line(flags.contains('s'))
        .multi_line(flags.contains('m'))
        .case_insensitive(flags.contains('i'))
        .ignore_whitespace(flags.contains('x'))
        .build()
}

//! Refuses text that is too large, too deep or too long a chain, without parsing it.
//!
//! It is there to give early errors that name a place. What it misses, the worker's limits stop.

use crate::error::{Error, Problem, Result};
use crate::limits;

/// Takes time in proportion to the text, and accepts text that is not SPARQL.
pub fn check(text: &str) -> Result<()> {
    let limits = limits::current();
    if text.len() > limits.sparql_bytes.0 {
        return Err(Error::invalid(format!(
            "the SPARQL text is larger than {} (--max-sparql-text)",
            limits.sparql_bytes
        )));
    }
    check_shape(text, limits.sparql_nesting.0, limits.sparql_chain.0)
}

/// What lies between two brackets, or outside all of them.
#[derive(Default)]
struct Group {
    /// The bracket that opened it.
    bracket: u8,
    /// Data, `VALUES` rows and templates are flat lists, however long.
    is_data: bool,
    chain: usize,
}

fn check_shape(text: &str, deepest: usize, longest: usize) -> Result<()> {
    let (mut group, mut outer) = (Group::default(), Vec::new());
    let mut data_follows = false;
    let mut offset = 0;
    while offset < text.len() {
        let rest = &text.as_bytes()[offset..];
        let token = &rest[..token_length(rest)];
        match (token, group.bracket) {
            ([bracket @ (b'(' | b'[' | b'{')], _) => {
                let is_data =
                    group.is_data || (*bracket == b'{' && std::mem::take(&mut data_follows));
                group.chain += usize::from(group.bracket != b'(');
                outer.push(std::mem::take(&mut group));
                group = Group { bracket: *bracket, is_data, chain: 0 };
            }
            (b")" | b"]" | b"}", _) => group = outer.pop().unwrap_or(group),
            // Arguments, and an update's operations, stand side by side.
            (b",", b'(') | (b";", 0) => group.chain = 0,
            (b"||" | b"&&" | b"|" | b"/" | b"*" | b"+" | b"-" | b"." | b";" | b",", _) => {
                group.chain += 1;
            }
            _ if is_any(token, &["VALUES", "INSERT", "DELETE", "CONSTRUCT"]) => data_follows = true,
            _ if is_any(token, &["WHERE"]) => data_follows = false,
            _ => {}
        }
        if outer.len() > deepest {
            let cause = format!("brackets nest more than {deepest} deep (--max-sparql-nesting)");
            return Err(refusal(text, offset, cause));
        }
        if group.chain > longest && !group.is_data {
            let cause = format!(
                "more than {longest} operators or patterns in a row (--max-sparql-chain); \
                 list alternatives with IN or VALUES"
            );
            return Err(refusal(text, offset, cause));
        }
        offset += token.len();
    }
    Ok(())
}

fn is_any(token: &[u8], keywords: &[&str]) -> bool {
    keywords.iter().any(|keyword| token.eq_ignore_ascii_case(keyword.as_bytes()))
}

/// The length of the space, comment, string, IRI, word or sign that begins `rest`: at least 1.
pub(super) fn token_length(rest: &[u8]) -> usize {
    match rest {
        [b'#', ..] => rest.iter().position(|c| matches!(c, b'\n' | b'\r')).unwrap_or(rest.len()),
        [b'"', b'"', b'"', ..] | [b'\'', b'\'', b'\'', ..] => string_length(rest, &rest[..3]),
        [b'"' | b'\'', ..] => string_length(rest, &rest[..1]),
        [b'<', inside @ ..] => {
            match inside.iter().position(|c| *c <= b' ' || b"<>\"{}|^`".contains(c)) {
                Some(end) if inside[end] == b'>' => end + 2,
                _ => 1,
            }
        }
        [b' ' | b'\n', ..] => rest.iter().take_while(|c| matches!(c, b' ' | b'\n')).count(),
        [b'|', b'|', ..] | [b'&', b'&', ..] => 2,
        [first, ..] if is_in_word(*first) || matches!(first, b'?' | b'$') => word_length(rest),
        _ => 1,
    }
}

fn string_length(rest: &[u8], quote: &[u8]) -> usize {
    let mut length = quote.len();
    while length < rest.len() && !rest[length..].starts_with(quote) {
        length += if rest[length] == b'\\' { 2 } else { 1 };
    }
    rest.len().min(length + quote.len())
}

/// Of a keyword, variable, number, language tag or prefixed name.
fn word_length(rest: &[u8]) -> usize {
    let is_name = !matches!(rest[0], b'?' | b'$' | b'0'..=b'9');
    let mut length = 1;
    loop {
        length += match rest[length..] {
            [b'\\', _, ..] => 2,
            [b'-', ..] if is_name => 1,
            [b'.', next, ..] if next.is_ascii_digit() || (is_name && is_in_word(next)) => 1,
            [next, ..] if is_in_word(next) => 1,
            _ => return length,
        };
    }
}

fn is_in_word(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || !byte.is_ascii() || b"_:%@".contains(&byte)
}

fn refusal(text: &str, offset: usize, cause: String) -> Error {
    let before = &text[..text.floor_char_boundary(offset)];
    let line = before.matches('\n').count() + 1;
    let column = before.chars().rev().take_while(|c| *c != '\n').count() + 1;
    Problem::new(cause).at(format!("line {line}, column {column}")).into()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn refusal_of(text: &str) -> Option<String> {
        check_shape(text, 4, 5).err().map(|error| error.to_string())
    }

    #[test]
    fn nesting_is_refused_at_the_bracket_past_the_limit() {
        assert_eq!(refusal_of("ASK { FILTER(((1))) FILTER(((1))) }"), None);
        let refusal = refusal_of("ASK {\n é:é ?p [ ?p (((1))) ] }").unwrap();
        assert!(refusal.starts_with("line 2, column 16: brackets nest more than 4"), "{refusal}");
    }

    #[test]
    fn every_kind_of_chain_is_counted() {
        for (start, link) in [
            ("ASK { FILTER(1", "+1"),
            ("ASK { FILTER(?a", "-?a"),
            ("ASK { FILTER(?a", " || (?a < 1)"),
            ("ASK { ?s om:a", "/om:a"),
            ("ASK { {}", " UNION {}"),
            ("ASK { VALUES ?a { 1 }", " BIND(1 AS ?b)"),
            ("DELETE WHERE {", " ?s ?p ?o ."),
            ("SELECT", " (1 AS ?a)"),
        ] {
            assert_eq!(refusal_of(&format!("{start}{}", link.repeat(4))), None, "{link}");
            let refusal = refusal_of(&format!("{start}{}", link.repeat(7)));
            assert!(refusal.is_some_and(|text| text.contains("--max-sparql-chain")), "{link}");
        }
    }

    #[test]
    fn lists_and_quoted_text_are_not_counted() {
        for (start, item, end) in [
            ("ASK { VALUES (?a ?b) {", " (-1 2.5)", "} }"),
            ("ASK { FILTER(?a IN (0", ", -1", ")) }"),
            ("insert data { GRAPH <a:> {", " <a:> <a:> 1, 2 ; <a:> [] .", "} }"),
            ("", "DELETE { ?s ?p ?o } WHERE { ?s ?p ?o } ;", ""),
            ("ASK { ?s ?p \"", "(+\\\"", "\" }"),
            ("ASK { ?s ?p '''", "(+'\n", "''' }"),
            ("ASK { ?s ?p <a:", "(/", "> }"),
            ("ASK { ?s ?p om:a", "-b.c\\(", " }"),
            ("ASK {} #", "(+", ""),
        ] {
            assert_eq!(refusal_of(&format!("{start}{}{end}", item.repeat(50))), None, "{item}");
        }
    }
}

//! Bounds the parser's work on a text, so that a small query can be parsed in the server.
//!
//! The parser backtracks. It reads the operand of `!` twice, and the arguments of some functions,
//! so its time can double at each level of nesting. Here every bracket that could hold such a call
//! counts as doubling. The bound holds only if the parser splits the text into the same tokens, so
//! a text that it could split in another way has no bound.

use super::complexity::token_length;

/// These keep the recursion of the parser, and of what walks its result, within a small stack.
const MAX_TOKENS: u64 = 1_000;
const MAX_NESTING: usize = 16;
const MAX_TEXT_BYTES: usize = 16 << 10;
/// Of an IRI or a name. Each use of a prefix copies its IRI.
const MAX_NAME_BYTES: usize = 512;

const TOKEN_COST: u64 = 300;
const BYTE_COST: u64 = 5;

/// In the units of the engine's budget.
pub fn bound(text: &str) -> Option<u64> {
    let mut rest = Some(text.as_bytes()).filter(|it| it.len() <= MAX_TEXT_BYTES)?;
    // How often the text here may be read, and the same for each enclosing bracket.
    let (mut passes, mut enclosing) = (1_u64, Vec::new());
    let (mut negations, mut cost, mut tokens) = (1_u64, 0_u64, 0);
    let (mut slashes, mut commas) = (0, 0);
    while !rest.is_empty() {
        let token;
        (token, rest) = rest.split_at(token_length(rest));
        if !is_unambiguous(token) {
            return None;
        }
        match token {
            [bracket @ (b'(' | b'[' | b'{')] => {
                let is_in_expression = enclosing.last().is_some_and(|(outer, _)| *outer != b'{');
                let repeats = match (bracket, is_in_expression) {
                    (b'{', false) => 1,
                    (b'{', true) => 3,
                    _ => 2,
                };
                enclosing.push((*bracket, passes));
                passes = passes
                    .checked_mul(repeats)?
                    .checked_mul(std::mem::replace(&mut negations, 1))?;
            }
            b")" | b"]" | b"}" => (passes, negations) = (enclosing.pop()?.1, 1),
            b"!" if !rest.starts_with(b"=") => negations = negations.checked_mul(2)?,
            b"/" => slashes += 1,
            b"," => commas += 1,
            _ => {}
        }
        let count = match token {
            [b'#', ..] => 0,
            [space, ..] if space.is_ascii_whitespace() => 0,
            [b'"' | b'\'', ..] => 1,
            [b'<', ..] if is_absolute_iri(token) => 1,
            // What looks like one name may be operands and operators.
            _ => {
                1 + token[1..]
                    .iter()
                    .filter(|it| !it.is_ascii_alphanumeric() && **it != b':')
                    .count() as u64
            }
        };
        tokens += count;
        let once = count * TOKEN_COST + token.len() as u64 * BYTE_COST;
        cost = cost.checked_add(once.checked_mul(passes)?.checked_mul(negations)?)?;
        if tokens > MAX_TOKENS || enclosing.len() > MAX_NESTING {
            return None;
        }
    }
    // A path is written out for each object of a list.
    cost.checked_add(slashes * commas * TOKEN_COST)
}

fn is_unambiguous(token: &[u8]) -> bool {
    match token {
        [b'#' | b' ' | b'\n', ..] => true,
        // Within a list, three quotes may also be an empty string and the start of another.
        [b'"', b'"', b'"', ..] | [b'\'', b'\'', b'\'', ..] => false,
        [b'"' | b'\'', ..] => !token.windows(2).any(|pair| pair.eq_ignore_ascii_case(b"\\u")),
        _ if token.len() > MAX_NAME_BYTES || token.contains(&b'\\') => false,
        // `<` may also be less-than, and what follows it code.
        [b'<', ..] => is_absolute_iri(token) || !token.iter().any(|it| b"()[]'#!".contains(it)),
        _ => true,
    }
}

/// Whether it starts as `<scheme://` does. Read as less-than, that is a syntax error at once.
fn is_absolute_iri(token: &[u8]) -> bool {
    let scheme = token[1..].iter().take_while(|it| it.is_ascii_alphanumeric()).count();
    token[1 + scheme..].starts_with(b"://")
}

#[cfg(test)]
mod tests {
    use super::bound;

    #[test]
    fn everyday_queries_are_cheap() {
        let query = r#"PREFIX ex: <https://example.com/ns#> # it's (a comment
            SELECT ?name (COUNT(DISTINCT ?role) AS ?roles) {
              ?user om:userName ?name ; om:memberOf/om:hasParent* <urn:team:1> .
              FILTER (!CONTAINS(LCASE(?name), "(bot") && ?name != 'x')
              FILTER NOT EXISTS { ?user om:deleted true }
            } GROUP BY ?name"#;
        assert!(bound(query).is_some_and(|cost| cost < 100_000), "{:?}", bound(query));
    }

    #[test]
    fn whatever_makes_the_parser_backtrack_is_dear_or_unbounded() {
        let calls = format!("{}?a{}", "SUBSTR(".repeat(14), ",1)".repeat(14));
        for expression in [
            calls.clone(),
            format!("1<{calls}>2"),
            format!("{}true", "!".repeat(20)),
            format!("{}true{}", "!EXISTS{FILTER(".repeat(7), ")}".repeat(7)),
            format!("{}1{}", "xsd:string(EXISTS{FILTER ".repeat(7), "})".repeat(7)),
            format!("EXISTS{{?s ?p ('''a' ) FILTER({calls})}}"),
            format!("1<1#>'\n+{calls}"),
            format!("true{}", "-1".repeat(2000)),
        ] {
            let cost = bound(&format!("ASK {{ FILTER({expression}) }}"));
            assert!(cost.is_none_or(|cost| cost > 10_000_000), "{cost:?} for {expression}");
        }
    }
}

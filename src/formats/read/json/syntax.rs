//! JSON text to values, refusing repeated keys and deep nesting.

use std::borrow::Cow;
use std::sync::LazyLock;

use serde_json::Value;

use crate::error::Problem;
use crate::formats::decode_text;
use crate::formats::text::line_at;
use crate::limits;
use crate::model::Kind;
use crate::util::unique_keys;

/// The keys that plain JSON may spell in any letter case.
static CASELESS: LazyLock<Vec<&str>> = LazyLock::new(|| {
    let fields = Kind::ALL.into_iter().flat_map(Kind::fields).map(|field| field.json);
    let kinds = Kind::ALL.into_iter().flat_map(|kind| [kind.singular(), kind.plural()]);
    let others = "type href iri data triples provider owner domain tagFQN tagLabel columns";
    let mut keys: Vec<&str> = fields.chain(kinds).chain(others.split(' ')).collect();
    keys.sort_unstable();
    keys.dedup();
    keys
});

/// Decodes and checks plain JSON, such as a request body. `encoding` is its declared label.
pub fn json_text<'a>(bytes: &'a [u8], encoding: Option<&str>) -> Result<Cow<'a, str>, Problem> {
    let text = decode_text(bytes, encoding)?;
    check_plain_json(&text)?;
    Ok(text)
}

/// Unlike in JSON-LD, `Effect` beside `effect` is a repeated key here.
pub fn check_plain_json(text: &str) -> Result<(), Problem> {
    check(text, &CASELESS)
}

fn check(text: &str, caseless: &[&str]) -> Result<(), Problem> {
    check_nesting(text)?;
    unique_keys::check(text, caseless).map_err(|error| syntax_error(text, &error))
}

fn check_nesting(text: &str) -> Result<(), Problem> {
    let limit = limits::current().json_nesting.0;
    let (mut bytes, mut depth, mut in_string) = (text.bytes().enumerate(), 0_usize, false);
    while let Some((at, byte)) = bytes.next() {
        match byte {
            b'"' => in_string = !in_string,
            b'\\' => drop(bytes.next()),
            _ if in_string => {}
            b'[' | b'{' if depth == limit => {
                let cause = format!("it nests deeper than {limit} levels (--max-json-nesting)");
                return Err(Problem::new(cause).at(line_at(text, at)));
            }
            b'[' | b'{' => depth += 1,
            b']' | b'}' => depth = depth.saturating_sub(1),
            _ => {}
        }
    }
    Ok(())
}

/// The one value of a JSON document, or the several of JSON Lines, each with its first line.
pub fn parse_json(text: &str) -> Result<Vec<(usize, Value)>, Problem> {
    check(text, &[])?;
    let mut stream = serde_json::Deserializer::from_str(text).into_iter::<Value>();
    let (mut values, mut line, mut counted) = (Vec::new(), 1, 0);
    loop {
        let start = text.len() - text[stream.byte_offset()..].trim_start().len();
        line += text[counted..start].matches('\n').count();
        counted = start;
        let Some(value) = stream.next() else { return Ok(values) };
        values.push((line, value.map_err(|error| syntax_error(text, &error))?));
    }
}

fn syntax_error(text: &str, error: &serde_json::Error) -> Problem {
    let message = error.to_string();
    let cause = message.rsplit_once(" at line ").map_or(message.as_str(), |(cause, _)| cause);
    let place = format!("line {}, column {}", error.line(), error.column());
    let line = text.lines().nth(error.line().saturating_sub(1)).unwrap_or_default();
    let found = line.get(error.column().saturating_sub(1)..).filter(|_| error.is_syntax());
    let hint = match found.and_then(|found| found.chars().next()) {
        Some('/' | '#') => "; JSON has no comments",
        Some('`') => "; remove the Markdown fence",
        Some('\'' | '“' | '”') => "; JSON takes straight double quotes",
        _ => "",
    };
    Problem::new(format!("not valid JSON: {cause}{hint}")).at(place)
}

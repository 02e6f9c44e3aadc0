//! Bytes to text, in the one place that every reader of files and bodies uses.

use std::borrow::Cow;

use super::encoding::{EncodingLabels, SelectedEncoding, find_xml_encoding};
use super::gzip::unpack;
use super::unsupported;
use crate::error::Problem;
use crate::limits;
use crate::util::names::shorten;

/// The line endings other than LF, the longest first.
pub const LINE_ENDINGS: [&str; 3] = ["\r\r\n", "\r\n", "\r"];

/// Decompresses and decodes anything but an import, which has a size limit of its own. `encoding`
/// is the label from `--encoding` or from a `charset`.
pub fn decode_text<'a>(bytes: &'a [u8], encoding: Option<&str>) -> Result<Cow<'a, str>, Problem> {
    let limit = limits::current().body_bytes;
    let labels = EncodingLabels { charset: encoding, fallback: None };
    match unpack(bytes, limit.0).map_err(|cause| cause.problem(limit, "--max-body"))? {
        Cow::Borrowed(bytes) => decode_unpacked(bytes, labels),
        Cow::Owned(bytes) => Ok(decode_unpacked(&bytes, labels)?.into_owned().into()),
    }
}

/// Returns the text without a byte-order mark, and with `\n` for every line ending.
pub fn decode_unpacked<'a>(
    bytes: &'a [u8],
    labels: EncodingLabels<'_>,
) -> Result<Cow<'a, str>, Problem> {
    unsupported::refuse_by_signature(bytes)?;
    let SelectedEncoding { encoding, advice } = labels.select_encoding(bytes)?;
    let (text, has_errors) = encoding.decode_with_bom_removal(bytes);
    let text = normalize_text(text);
    unsupported::refuse_by_content(&text)?;
    let name = encoding.name();
    // UTF-16 without a byte-order mark can be valid UTF-8, but no format starts with a NUL.
    if text.chars().take(2).any(|character| character == '\0') {
        let cause = format!("it starts with a NUL byte, so it is not {name} text; {advice}");
        return Err(Problem::new(cause).at(line_at(&text, 0)));
    }
    if has_errors {
        let offset = text.find(char::REPLACEMENT_CHARACTER).unwrap_or_default();
        let cause = format!("{:?} is not valid {name}; {advice}", word_at(&text, offset));
        return Err(Problem::new(cause).at(line_at(&text, offset)));
    }
    Ok(text)
}

fn normalize_text(mut text: Cow<'_, str>) -> Cow<'_, str> {
    // Concatenated files hold several byte-order marks, and DOS tools end a file with Ctrl-Z.
    if text.starts_with('\u{FEFF}') || text.ends_with('\x1A') {
        text = text.trim_start_matches('\u{FEFF}').trim_end_matches('\x1A').to_owned().into();
    }
    if text.contains('\r') {
        let endings = endings_in_use(&text);
        text = with_line_feeds(text, &endings);
    }
    if !text.is_ascii() && text.contains("\n\u{FEFF}") {
        text = text.replace("\n\u{FEFF}", "\n").into();
    }
    // The XML parser believes the declaration.
    if let Some((at, label)) = find_xml_encoding(text.as_bytes())
        && !label.eq_ignore_ascii_case("UTF-8")
    {
        let label = at..at + label.len();
        text.to_mut().replace_range(label, "UTF-8");
    }
    text
}

pub fn with_line_feeds<'a>(mut text: Cow<'a, str>, endings: &[&str]) -> Cow<'a, str> {
    for ending in endings {
        if text.contains(ending) {
            text = text.replace(ending, "\n").into();
        }
    }
    text
}

/// The endings that occur outside the long strings of Turtle and SPARQL. One that occurs only
/// inside them is not how the file was saved, and so is data.
fn endings_in_use(text: &str) -> Vec<&'static str> {
    let mut is_used = [false; LINE_ENDINGS.len()];
    let (mut rest, mut closing, mut previous) = (text.as_bytes(), None::<&[u8]>, b'\n');
    let ends_line = |byte: &u8| matches!(byte, b'\r' | b'\n');
    while let Some(&byte) = rest.first() {
        let mut length = 1;
        match (closing, byte) {
            (Some(_), b'\\') if !rest.get(1).is_some_and(ends_line) => length = 2,
            (Some(quote), _) if rest.starts_with(quote) => (closing, length) = (None, quote.len()),
            (Some([_, _, _]), _) => {}
            (_, b'\r' | b'\n') => {
                closing = None;
                let mut endings = LINE_ENDINGS.iter();
                if let Some(at) = endings.position(|ending| rest.starts_with(ending.as_bytes())) {
                    (is_used[at], length) = (true, LINE_ENDINGS[at].len());
                }
            }
            (None, b'"' | b'\'') => {
                length = if rest.starts_with(&[byte; 3]) { 3 } else { 1 };
                closing = Some(&rest[..length]);
            }
            (None, b'#') if previous.is_ascii_whitespace() => {
                length = rest.iter().position(ends_line).unwrap_or(rest.len());
            }
            _ => {}
        }
        (previous, rest) = (byte, rest.get(length..).unwrap_or_default());
    }
    // Where a lone CR ends lines, it must not split a CRLF in two.
    let is_any = is_used[LINE_ENDINGS.len() - 1];
    LINE_ENDINGS.into_iter().zip(is_used).filter(|(_, it)| is_any || *it).map(|it| it.0).collect()
}

pub fn line_at(text: &str, at: usize) -> String {
    format!("line {}", 1 + text.bytes().take(at).filter(|byte| *byte == b'\n').count())
}

fn word_at(text: &str, at: usize) -> Cow<'_, str> {
    let is_in_word = |c: char| !c.is_ascii() || c.is_ascii_alphanumeric();
    let start = text[..at].trim_end_matches(is_in_word).len();
    let end = text.len() - text[at..].trim_start_matches(is_in_word).len();
    shorten(&text[start..end], 60)
}

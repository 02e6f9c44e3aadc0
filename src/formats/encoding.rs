//! Selects a text's character encoding from what is declared, and decodes it. Nothing is guessed:
//! a tag that is decoded with the wrong code page no longer matches its Deny.

use encoding_rs::{Encoding, UTF_8};

use crate::error::Problem;

/// The WHATWG standard maps these labels to Windows-1252, which would accept any byte.
const ASCII_LABELS: [&str; 3] = ["ascii", "us-ascii", "ansi_x3.4-1968"];

const OPTION_ADVICE: &str = "convert it to UTF-8, or name its encoding with --encoding (over HTTP, \
    the charset of Content-Type), such as windows-1250 or utf-16le";

/// The encoding labels that accompany a text.
#[derive(Clone, Copy, Default)]
pub struct EncodingLabels<'a> {
    /// The `charset` of a `Content-Type`. It overrides an XML declaration, as in RFC 7303.
    pub charset: Option<&'a str>,
    /// `--encoding`. It covers all files of a command, so a file's XML declaration overrides it.
    pub fallback: Option<&'a str>,
}

/// The encoding of one text.
pub struct SelectedEncoding {
    pub encoding: &'static Encoding,
    /// What to do if the text is not valid in `encoding`.
    pub advice: &'static str,
}

impl EncodingLabels<'_> {
    /// Selects by byte-order mark, `charset`, XML declaration or `fallback`, or else UTF-8.
    pub fn select_encoding(self, bytes: &[u8]) -> Result<SelectedEncoding, Problem> {
        let charset = self.charset.map(parse_encoding).transpose();
        let fallback = self.fallback.map(parse_encoding).transpose()?;
        let (encoding, advice) = if let Some((encoding, _)) = Encoding::for_bom(bytes) {
            (encoding, "its byte-order mark overrides --encoding, so repair the file")
        } else if let Some(encoding) = charset? {
            (encoding, OPTION_ADVICE)
        } else if let Some((_, label)) = find_xml_encoding(bytes) {
            // A declaration that is readable as ASCII is not in UTF-16, whatever it says.
            let encoding = parse_encoding(label)?.output_encoding();
            (encoding, "correct its XML declaration, which overrides --encoding")
        } else {
            (fallback.unwrap_or(UTF_8), OPTION_ADVICE)
        };
        Ok(SelectedEncoding { encoding, advice })
    }
}

/// Resolves a label of the WHATWG Encoding Standard.
pub fn parse_encoding(label: &str) -> Result<&'static Encoding, Problem> {
    if ASCII_LABELS.iter().any(|ascii| ascii.eq_ignore_ascii_case(label.trim())) {
        return Ok(UTF_8);
    }
    Encoding::for_label_no_replacement(label.as_bytes()).ok_or_else(|| {
        Problem::new(format!(
            "unknown encoding {label:?}; use a label such as utf-8, windows-1250 or utf-16le"
        ))
    })
}

/// The `charset` parameter of a `Content-Type` value.
pub fn parse_charset(content_type: &str) -> Option<&str> {
    let mut parameters = content_type.split(';').filter_map(|part| part.split_once('='));
    let (_, value) = parameters.find(|(name, _)| name.trim().eq_ignore_ascii_case("charset"))?;
    Some(value.trim().trim_matches('"')).filter(|label| !label.is_empty())
}

/// The byte offset and the text of the encoding label in an XML declaration.
pub fn find_xml_encoding(bytes: &[u8]) -> Option<(usize, &str)> {
    let prefix = bytes[..bytes.len().min(256)].utf8_chunks().next()?.valid();
    let (declaration, _) = prefix.split_once("?>")?;
    let (before, after) = declaration.split_once("encoding")?;
    let (_, value) = after.split_once(['"', '\''])?;
    let (label, _) = value.split_once(['"', '\''])?;
    before.trim_start().starts_with("<?xml").then_some((declaration.len() - value.len(), label))
}

//! Recognizes unsupported file types by their magic bytes, to give a better error than the
//! parser's.

use crate::error::Problem;

const UNPACK: &str = "unpack it first, or use gzip";
const AS_CSV: &str = "save the sheet as CSV";
const AS_UTF8: &str = "save it as UTF-8";

/// Where a signature lies, the signature, what it marks, and what to do.
const SIGNATURES: &[(usize, &[u8], &str, &str)] = &[
    (
        0,
        b"PK\x03\x04",
        "a zip archive or a spreadsheet (xlsx, ods)",
        "unpack it, or save the sheet as CSV",
    ),
    (0, b"\xD0\xCF\x11\xE0", "an Office file (xls)", AS_CSV),
    (0, b"\x1F\x8B", "gzipped several times over", "unpack it first"),
    (4, b"1AY&SY", "bzip2 data", UNPACK),
    (0, b"\xFD7zXZ\0", "xz data", UNPACK),
    (0, b"\x28\xB5\x2F\xFD", "zstd data", UNPACK),
    (0, b"7z\xBC\xAF", "a 7z archive", UNPACK),
    (257, b"ustar\0", "a tar archive", "unpack it first"),
    (257, b"ustar  \0", "a tar archive", "unpack it first"),
    (0, b"SQLite format 3\0", "a SQLite database", "if it is a store, export it first"),
    (0, b"%PDF-", "a PDF file", "give the data as text"),
    (0, b"{\\rtf", "rich text (RTF)", "save it as plain text"),
    (0, b"\xFF\xFE\0\0", "UTF-32 text", AS_UTF8),
    (0, b"\0\0\xFE\xFF", "UTF-32 text", AS_UTF8),
    (0, b"version https://git-lfs", "a Git LFS pointer", "fetch the file with git lfs pull"),
];

/// How many leading bytes are inspected.
const SNIFF_BYTES: usize = 1024;

pub fn refuse_by_signature(bytes: &[u8]) -> Result<(), Problem> {
    let is_at = |at: usize, signature| bytes.get(at..).is_some_and(|it| it.starts_with(signature));
    match SIGNATURES.iter().find(|(at, signature, ..)| is_at(*at, signature)) {
        Some((.., what, remedy)) => Err(Problem::new(format!("this is {what}: {remedy}"))),
        None => Ok(()),
    }
}

pub fn refuse_by_content(text: &str) -> Result<(), Problem> {
    let opening = &text[..text.floor_char_boundary(SNIFF_BYTES)];
    if opening.contains("\0\0") {
        return Err(Problem::new("this is a binary file, not text"));
    }
    let opens_with = |tag: &&str| {
        opening.trim_start().get(..tag.len()).is_some_and(|start| start.eq_ignore_ascii_case(tag))
    };
    if ["<!doctype html", "<html>", "<html "].iter().any(opens_with) {
        let cause = "this is an HTML page, perhaps a login or an error saved in place of the file";
        return Err(Problem::new(cause));
    }
    Ok(())
}

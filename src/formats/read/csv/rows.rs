//! CSV text to rows, numbered as a spreadsheet numbers them.

use std::io::Read;

use crate::error::Problem;

pub const SEPARATORS: [u8; 4] = *b",;\t|";

/// A row that has something in it.
#[derive(Clone)]
pub struct CsvRow {
    pub number: usize,
    /// Trimmed.
    pub cells: Vec<String>,
}

impl CsvRow {
    pub fn filled(&self) -> impl Iterator<Item = &str> {
        self.cells.iter().map(String::as_str).filter(|cell| !cell.is_empty())
    }
}

/// The separator that Excel's `sep=` line names, and the text after that line.
pub fn stated_separator(text: &str) -> Option<(u8, &str)> {
    let (line, rest) = text.split_once('\n')?;
    match line.trim_matches(['"', ' ']).as_bytes() {
        [word @ .., separator] if word.eq_ignore_ascii_case(b"sep=") => Some((*separator, rest)),
        _ => None,
    }
}

pub fn rows(text: &str, separator: u8) -> impl Iterator<Item = Result<CsvRow, Problem>> {
    // With a last line break, every quote that is left open holds one.
    let input = text.as_bytes().chain(&b"\n"[..]);
    let mut builder = csv::ReaderBuilder::new();
    let mut reader =
        builder.has_headers(false).flexible(true).delimiter(separator).from_reader(input);
    let (mut record, mut number) = (csv::StringRecord::new(), 0);
    let all = std::iter::from_fn(move || {
        let start = reader.position().byte() as usize;
        match reader.read_record(&mut record) {
            Ok(true) => {}
            Ok(false) => return None,
            Err(error) => return Some(Err(Problem::new(format!("not valid CSV: {error}")))),
        }
        let end = text.len().min(reader.position().byte() as usize);
        let written = text.get(start..end).unwrap_or_default();
        // The parser passes over empty lines.
        number += 1 + written.bytes().take_while(|byte| *byte == b'\n').count();
        if has_open_quote(&record, written) {
            let cause = "not valid CSV: a quote is opened and not closed";
            return Some(Err(Problem::new(cause).at(format!("row {number}"))));
        }
        Some(Ok(CsvRow { number, cells: record.iter().map(trimmed).collect() }))
    });
    all.filter(|row| !row.as_ref().is_ok_and(|row| row.cells.iter().all(String::is_empty)))
}

/// The parser lets a stray quote swallow the rows after it, which would become one row's list.
fn has_open_quote(record: &csv::StringRecord, mut written: &str) -> bool {
    record.iter().filter(|cell| cell.contains('\n')).any(|cell| {
        let rest = written.split_once(&format!("\"{}\"", cell.replace('"', "\"\"")));
        rest.map(|(_, rest)| written = rest).is_none()
    })
}

/// To the parser, a quote after `, ` is part of the cell.
fn trimmed(cell: &str) -> String {
    let bare = cell.trim();
    let unquoted = bare.strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
    unquoted.filter(|_| cell.starts_with(' ')).map_or(bare, str::trim).to_owned()
}

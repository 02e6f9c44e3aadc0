//! Query results in aligned columns, for people.

use std::io::Write;

use unicode_width::UnicodeWidthStr;

use super::output::escape_controls;
use crate::error::Result;
use crate::rdf::{Node, vocab};
use crate::sparql::Table;

/// One long cell, such as a description, should not push every row's later columns out of sight.
const MAX_COLUMN_WIDTH: usize = 60;

/// The columns are as wide as these first rows need, so that later ones can be streamed.
const MEASURED_ROWS: usize = 10_000;

pub fn write(table: &Table<'_>, out: &mut dyn Write) -> Result<()> {
    let solutions = match table {
        Table::Boolean(value) => return Ok(writeln!(out, "{value}")?),
        Table::Solutions(solutions) => solutions,
    };
    let mut lines = vec![solutions.variables.iter().map(|it| it.as_str().to_owned()).collect()];
    let mut widths: Option<Vec<usize>> = None;
    solutions.for_each(|row| {
        let cells: Vec<String> = row.iter().map(|value| cell(*value)).collect();
        if let Some(widths) = &widths {
            return Ok(out.write_all(line(&cells, widths).as_bytes())?);
        }
        lines.push(cells);
        if lines.len() > MEASURED_ROWS {
            widths = Some(column_widths(&lines));
            out.write_all(aligned(&std::mem::take(&mut lines)).as_bytes())?;
        }
        Ok(())
    })?;
    if widths.is_none() {
        out.write_all(aligned(&lines).as_bytes())?;
    }
    Ok(())
}

/// Each row has a cell for every column of the header, with its control characters escaped.
pub fn align(header: Vec<String>, rows: impl Iterator<Item = Vec<String>>) -> String {
    aligned(&std::iter::once(header).chain(rows).collect::<Vec<_>>())
}

/// The first line is the header.
fn aligned(lines: &[Vec<String>]) -> String {
    let widths = column_widths(lines);
    let rule: Vec<String> = widths.iter().map(|width| "-".repeat(*width)).collect();
    let lines = [&lines[0], &rule].into_iter().chain(&lines[1..]);
    lines.map(|cells| line(cells, &widths)).collect()
}

fn column_widths(lines: &[Vec<String>]) -> Vec<usize> {
    let widest = |column: usize| lines.iter().map(|line| line[column].width()).max();
    (0..lines[0].len()).map(|column| widest(column).unwrap_or(0).min(MAX_COLUMN_WIDTH)).collect()
}

fn line(cells: &[String], widths: &[usize]) -> String {
    let mut line = String::new();
    for (cell, width) in cells.iter().zip(widths) {
        line.push_str(cell);
        line.extend(std::iter::repeat_n(' ', width.saturating_sub(cell.width()) + 2));
    }
    line.truncate(line.trim_end().len());
    line + "\n"
}

fn cell(value: Option<&Node>) -> String {
    match value {
        None => String::new(),
        Some(node) if node.is_literal() => escape_controls(node.value(), &[]),
        Some(node) => escape_controls(&vocab::short(node), &[]),
    }
}

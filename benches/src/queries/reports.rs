//! Queries that call `om:allowed` for every pair of user and table.

use std::io::{BufRead, BufReader, Read};
use std::process::Stdio;
use std::sync::mpsc;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use rolegraph::Resource;
use serde_json::Value;

use super::Options;
use crate::fixture::Fixture;
use crate::process::rolegraph;
use crate::report::{Report, rounded};
use crate::server::{RESULTS_JSON, Server, unless_timed_out};
use crate::timing::timed;

const VIEWER_COUNTS: &str = r#"
SELECT ?table (COUNT(?user) AS ?viewers) {
  ?asset om:resourceType "table" ; om:fullyQualifiedName ?table .
  FILTER EXISTS { ?asset om:hasTag ?tag FILTER (STRSTARTS(?tag, "PII.") && ?tag != "PII.None") }
  ?user a om:User .
  FILTER om:allowed(?user, om:ViewSampleData, ?asset)
}
GROUP BY ?table"#;
const STREAMED: [(&str, &[&str]); 2] = [
    ("pii-sample-viewers", &[]),
    ("non-owner-access", &["--bind", "operation=Delete", "--bind", "type=table"]),
];

/// The number of users who may view each PII table's samples, on a server that has just started.
pub fn viewer_counts(fixture: &Fixture, options: &Options, report: &mut Report) -> Result<()> {
    const TITLE: &str = "Viewers of each PII table's samples, counted in SPARQL";
    if fixture.scale > 1.0 {
        return Ok(());
    }
    let limit = format!("{}s", options.report_seconds);
    let server = Server::start_with(fixture.store(), &["--max-sparql-time", &limit])?;
    let ask = || timed(|| server.sparql(VIEWER_COUNTS, RESULTS_JSON));
    let Some((first, body)) = unless_timed_out(ask())? else {
        report.add(TITLE, format!("over {} s", options.report_seconds));
        return Ok(());
    };
    let (second, _) = ask()?;
    let tables = verify_counts(fixture, &serde_json::from_str(&body)?)?;
    report.add(TITLE, format!("{}, then {}; {tables} tables", rounded(first), rounded(second)));
    Ok(())
}

/// Compares some of the counts with a check of every user, and gives the number of tables.
fn verify_counts(fixture: &Fixture, answer: &Value) -> Result<usize> {
    let rows = answer["results"]["bindings"].as_array().context("not a table")?;
    ensure!(!rows.is_empty(), "nobody may view the samples of any PII table");
    let snapshot = fixture.snapshot()?;
    for row in rows.iter().step_by(rows.len().div_ceil(20)) {
        let cell = |name: &str| row[name]["value"].as_str().context("an unbound cell");
        let (table, counted) = (cell("table")?, cell("viewers")?.parse::<usize>()?);
        let mut allowed = 0;
        for user in 0..fixture.organisation.users.len() {
            let resource = Resource::named("table", table);
            let access = snapshot.check(&format!("user{user}"), "ViewSampleData", resource)?;
            allowed += usize::from(access.is_allowed());
        }
        ensure!(counted == allowed, "{table} has {allowed} viewers, but SPARQL counts {counted}");
    }
    Ok(rows.len())
}

/// The two largest bundled reports as CSV from `rolegraph query`. Times include opening the store.
pub fn streamed(fixture: &Fixture, options: &Options, report: &mut Report) -> Result<()> {
    if fixture.scale > 1.0 {
        return Ok(());
    }
    for (name, bindings) in STREAMED.into_iter().filter(|(name, _)| options.selects(name)) {
        let mut command = rolegraph(&fixture.store())?;
        command.args(["query", name, "--results", "csv"]).args(bindings);
        command.args(["--max-sparql-time", "none", "--max-sparql-result", "1TiB"]);
        let start = Instant::now();
        let mut child = command.stdout(Stdio::piped()).spawn()?;
        let output = child.stdout.take().context("no standard output")?;
        let (sender, receiver) = mpsc::channel();
        std::thread::spawn(move || sender.send(count_rows(output, start)));
        let in_time = receiver.recv_timeout(Duration::from_secs(options.report_seconds)).ok();
        let total = start.elapsed();
        let was_stopped = in_time.is_none();
        if was_stopped {
            child.kill()?;
        }
        let status = child.wait()?;
        let (rows, first_row) = in_time.map_or_else(|| receiver.recv(), Ok)??;
        let ending = match (was_stopped, status.success()) {
            (true, _) => "stopped after".to_owned(),
            (false, true) => "in".to_owned(),
            (false, false) => format!("failed ({status}) after"),
        };
        let first_row = first_row.map_or("never".to_owned(), rounded);
        let rate = rows as f64 / total.as_secs_f64();
        report.add(
            &format!("`rolegraph query {name}`"),
            format!(
                "{rows} rows, {ending} {}; first row: {first_row}; {rate:.0} rows a second",
                rounded(total)
            ),
        );
    }
    Ok(())
}

/// The lines after the header, and when the first came. No generated name holds a line break.
fn count_rows(output: impl Read, start: Instant) -> Result<(usize, Option<Duration>)> {
    let mut output = BufReader::with_capacity(1 << 20, output);
    let (mut lines, mut first_row) = (0, None);
    loop {
        let bytes = output.fill_buf()?;
        if bytes.is_empty() {
            return Ok((usize::saturating_sub(lines, 1), first_row));
        }
        lines += bytes.iter().filter(|byte| **byte == b'\n').count();
        if lines > 1 {
            first_row.get_or_insert_with(|| start.elapsed());
        }
        let length = bytes.len();
        output.consume(length);
    }
}

//! SPARQL: queries as an auditor would type them, the bundled ones, and the large reports.

mod answer;
pub mod bundled;
mod catalogue;
pub mod comparison;
pub mod one_user;
mod peer;
pub mod reports;
mod sampling;

use std::io::Write;
use std::path::PathBuf;

use anyhow::Result;

use crate::organisation::Organisation;

#[derive(clap::Args)]
pub struct Options {
    /// Only the queries and reports whose name contains this
    #[arg(long, value_name = "WORD")]
    only: Option<String>,
    /// Keep Oxigraph's times and answers in this file, and reuse them. For tuning, not for
    /// figures to publish
    #[arg(long, value_name = "FILE")]
    oxigraph_cache: Option<PathBuf>,
    /// When to stop a report that has not ended
    #[arg(long, default_value_t = 60)]
    report_seconds: u64,
}

impl Options {
    fn selects(&self, name: &str) -> bool {
        self.only.as_ref().is_none_or(|word| name.contains(word))
    }
}

/// Prints each query in each order, about the first user or role that it is timed with.
pub fn print(organisation: &Organisation, options: &Options) -> Result<()> {
    let subjects = catalogue::subjects(organisation);
    let mut out = std::io::stdout().lock();
    for query in catalogue::queries(options) {
        for order in &query.orders {
            writeln!(out, "# {}, {}\n{}\n", query.name, order.name, order.text(&subjects[0]))?;
        }
    }
    Ok(())
}

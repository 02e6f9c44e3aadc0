//! `rolegraph prove`.

use std::path::PathBuf;
use std::process::ExitCode;

use clap::Args;

use crate::analysis::guardrails::GuardrailReport;
use crate::cli::StoreArgs;
use crate::cli::args::at::At;
use crate::cli::args::input::RdfArgs;
use crate::cli::args::review;
use crate::cli::render::{guardrails, output};
use crate::error::Result;

#[derive(Args)]
#[command(
    after_help = "Exit status: 0 if all hold, 1 if one is broken, enforced or not, 2 for an error."
)]
pub struct ProveArgs {
    /// Data files to prove in place of the store; - is standard input
    #[arg(value_name = "FILE", conflicts_with = "at")]
    files: Vec<PathBuf>,
    #[command(flatten)]
    rdf: RdfArgs,
    #[command(flatten)]
    at: At,
    /// Report as the API does
    #[arg(long)]
    json: bool,
}

impl ProveArgs {
    pub fn run(self, store: &StoreArgs) -> Result<ExitCode> {
        let snapshot = if self.files.is_empty() {
            self.at.snapshot(store)?
        } else {
            review::snapshot(&self.files, &self.rdf, store)?
        };
        let report = GuardrailReport::of(&snapshot);
        let printed = if self.json {
            output::print_json(&report)
        } else {
            let at = self.at.is_given().then_some(report.revision);
            output::print(guardrails::render(&report.guardrails, &snapshot, at))
        };
        output::verdict(printed, report.guardrails.iter().all(|guardrail| guardrail.holds))
    }
}

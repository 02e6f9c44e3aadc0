//! `rolegraph lint`.

use std::path::PathBuf;
use std::process::ExitCode;

use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};

use crate::analysis::lint::{Code, LintFinding, lint};
use crate::cli::StoreArgs;
use crate::cli::args::input::RdfArgs;
use crate::cli::args::review;
use crate::cli::render::output;
use crate::cli::render::output::line;
use crate::error::Result;

#[derive(Args)]
#[command(
    after_help = "Exit status: 0 without findings or with only advisory ones, 1 with others, 2 for an error."
)]
pub struct LintArgs {
    /// Data files to lint in place of the store; - is standard input
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,
    #[command(flatten)]
    rdf: RdfArgs,
    /// Leave out this kind of finding; repeat it, or use commas
    #[arg(long, value_name = "CODE", value_delimiter = ',', value_parser = codes())]
    ignore: Vec<Code>,
    /// Report as the API does
    #[arg(long)]
    json: bool,
}

impl LintArgs {
    pub fn run(self, store: &StoreArgs) -> Result<ExitCode> {
        let report = lint(&*review::snapshot(&self.files, &self.rdf, store)?, &self.ignore);
        let printed = if self.json {
            output::print_json(&report)
        } else {
            output::print(as_text(&report.findings))
        };
        output::verdict(printed, report.findings.iter().all(|finding| finding.advisory))
    }
}

fn codes() -> impl TypedValueParser<Value = Code> {
    PossibleValuesParser::new(Code::ALL.map(Code::as_str)).try_map(|code| code.parse::<Code>())
}

fn as_text(findings: &[LintFinding]) -> String {
    let mut text = String::new();
    for LintFinding { code, advisory, entity, message, remedy } in findings {
        let mark = if *advisory { " (advisory)" } else { "" };
        text += &line(&format!("{}{mark}: {entity}", code.as_str()));
        text += &line(&format!("  {message}"));
        text += &line(&format!("  remedy: {remedy}"));
        text += "\n";
    }
    text + &match findings.len() {
        0 => "no findings\n".to_owned(),
        1 => "1 finding\n".to_owned(),
        count => format!("{count} findings\n"),
    }
}

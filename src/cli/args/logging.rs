//! What `serve` logs, and where.

use std::fmt::Display;
use std::io::{IsTerminal, stderr};
use std::path::PathBuf;

use clap::builder::BoolishValueParser;
use clap::{Args, ValueEnum};
use tracing_subscriber::EnvFilter;

use crate::cli::render::output;
use crate::error::Result;
use crate::http::{DecisionLog, Observer};

#[derive(Args)]
#[command(next_help_heading = "Logging")]
pub struct Logging {
    /// The format of the log on standard error
    #[arg(long, env = "ROLEGRAPH_LOG_FORMAT", default_value = "text", value_name = "FORMAT")]
    log_format: LogFormat,
    /// Log every request, and not only those that the server fails
    #[arg(long, env = "ROLEGRAPH_ACCESS_LOG", value_parser = BoolishValueParser::new())]
    access_log: bool,
    /// Append every decision to this file as a line of JSON; - is standard output
    #[arg(long, env = "ROLEGRAPH_DECISION_LOG", value_name = "FILE")]
    decision_log: Option<PathBuf>,
}

#[derive(Clone, Copy, ValueEnum)]
enum LogFormat {
    Text,
    Json,
}

impl Logging {
    pub fn start(&self) -> Result<Observer> {
        let filter = EnvFilter::try_from_env("ROLEGRAPH_LOG").unwrap_or_else(|_| "info".into());
        let logger = tracing_subscriber::fmt().with_env_filter(filter).with_writer(stderr);
        let logger = logger.with_target(false).log_internal_errors(false);
        // A program that embeds this command may have set its own logger.
        match self.log_format {
            LogFormat::Text => logger.with_ansi(stderr().is_terminal()).try_init().ok(),
            LogFormat::Json => logger.json().flatten_event(true).try_init().ok(),
        };
        let decision_log = self.decision_log.clone().map(DecisionLog::open).transpose()?;
        Ok(Observer::new(self.access_log, decision_log))
    }

    /// Prints a startup message: plain in a text log, and as an event in a JSON log.
    pub fn note(&self, message: impl Display) {
        match self.log_format {
            LogFormat::Text => output::note(message),
            LogFormat::Json => tracing::info!("{message}"),
        }
    }
}

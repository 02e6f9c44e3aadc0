//! What the commands that write have in common: their author, and their report.

use std::process::ExitCode;

use clap::Args;

use crate::cli::render::impact::ImpactArgs;
use crate::cli::render::output;
use crate::error::Result;
use crate::store::{ImportOptions, Outcome};

#[derive(Args)]
pub struct WriteArgs {
    /// Who the revision is recorded as made by [default: the login name]
    #[arg(long, env = "ROLEGRAPH_AUTHOR", value_name = "NAME")]
    author: Option<String>,
    /// Refuse the write if it has any warning
    #[arg(long)]
    pub strict: bool,
    /// Confirm a sync, replace or drop that is empty or partial, withdraws more than a fifth of its
    /// entities, or omits what a restriction needs
    #[arg(long)]
    pub force: bool,
    /// Report as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    pub impact: ImpactArgs,
}

impl WriteArgs {
    /// The name that was given, or else the login name.
    pub fn author(&self) -> String {
        let login = || ["USER", "USERNAME"].into_iter().find_map(|name| std::env::var(name).ok());
        self.author.clone().or_else(login).unwrap_or_else(|| "cli".to_owned())
    }

    /// The options of a write that takes no others.
    pub fn options(&self, dry_run: bool) -> Result<ImportOptions> {
        self.impact.require_dry_run(dry_run)?;
        Ok(ImportOptions {
            dry_run,
            strict: self.strict,
            force: self.force,
            author: self.author(),
            ..ImportOptions::default()
        })
    }

    /// Reports a write. A dry run is shown with its impact.
    pub fn report(&self, outcome: &Outcome) -> Result<ExitCode> {
        for warning in &outcome.warnings {
            output::note(format_args!("warning: {warning}"));
        }
        let Outcome { revision, added, removed, created, updated, deleted, .. } = outcome;
        let changes = format!(
            "{created} created, {updated} updated, {deleted} deleted (triples: +{added} -{removed})"
        );
        let would_commit = outcome.preview.as_ref().is_some_and(|preview| preview.would_commit);
        let title = match (outcome.committed, would_commit) {
            (true, _) => format!("revision {revision}: {changes}"),
            (false, false) => format!("no change: the store stays at revision {revision}"),
            (false, true) => format!("dry run, nothing written: {changes}"),
        };
        match &outcome.preview {
            Some(preview) => {
                return self.impact.report(preview.sides(), (&title, outcome), self.json);
            }
            None if self.json => output::print_json(outcome)?,
            None => output::print(title + "\n")?,
        }
        Ok(ExitCode::SUCCESS)
    }
}

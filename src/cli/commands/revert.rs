//! `rolegraph revert`.

use std::process::ExitCode;

use clap::Args;

use crate::cli::StoreArgs;
use crate::cli::args::outcome::WriteArgs;
use crate::error::Result;
use crate::store::{Moment, WriteOptions};

#[derive(Args)]
pub struct RevertArgs {
    /// A revision number, or a time like 2030-01-31T09:00:00Z
    #[arg(value_name = "REV")]
    revision: Moment,
    /// Report what would change, and write nothing
    #[arg(long)]
    dry_run: bool,
    #[command(flatten)]
    write: WriteArgs,
}

impl RevertArgs {
    pub fn run(self, store: &StoreArgs) -> Result<ExitCode> {
        self.write.impact.require_dry_run(self.dry_run)?;
        let options = WriteOptions {
            author: self.write.author(),
            dry_run: self.dry_run,
            strict: self.write.strict,
            force: self.write.force,
            ..WriteOptions::default()
        };
        self.write.report(&store.open_existing()?.revert(self.revision, &options)?)
    }
}

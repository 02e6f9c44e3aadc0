//! `rolegraph backup` and `rolegraph restore`.

use clap::Args;
use clap::builder::NonEmptyStringValueParser;

use crate::cli::StoreArgs;
use crate::cli::render::output;
use crate::error::{Error, Result};
use crate::store;

#[derive(Args)]
pub struct BackupArgs {
    /// The file to write, which must not exist
    #[arg(value_parser = NonEmptyStringValueParser::new())]
    file: String,
}

impl BackupArgs {
    pub fn run(self, store: &StoreArgs) -> Result<()> {
        if self.file == "-" {
            return Err(Error::invalid("a backup goes to a file, not to standard output"));
        }
        let revision = store::back_up(&store.location, &self.file)?;
        output::print(format!("backed up to revision {revision}\n"))
    }
}

#[derive(Args)]
pub struct RestoreArgs {
    /// A file that `backup` wrote
    #[arg(value_parser = NonEmptyStringValueParser::new())]
    file: String,
}

impl RestoreArgs {
    pub fn run(self, store: &StoreArgs) -> Result<()> {
        let revision = store::restore(&self.file, &store.location)?;
        output::print(format!("restored to revision {revision}\n"))
    }
}

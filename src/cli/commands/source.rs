//! `rolegraph source`.

use std::process::ExitCode;

use clap::{Args, Subcommand};
use jiff::Timestamp;

use crate::cli::StoreArgs;
use crate::cli::args::at::At;
use crate::cli::args::outcome::WriteArgs;
use crate::cli::render::{output, table};
use crate::error::Result;
use crate::store::Source;

#[derive(Subcommand)]
pub enum SourceCommand {
    /// List the sources, with their sizes and last revisions
    List(ListSourcesArgs),
    /// Withdraw everything that a source states, as one revision
    Drop(DropSourceArgs),
}

#[derive(Args)]
pub struct ListSourcesArgs {
    #[command(flatten)]
    at: At,
    /// Print an array, with the items of the API
    #[arg(long)]
    json: bool,
}

#[derive(Args)]
pub struct DropSourceArgs {
    /// The name that `source list` shows
    name: String,
    /// Report what would change, and write nothing
    #[arg(long)]
    dry_run: bool,
    #[command(flatten)]
    write: WriteArgs,
}

impl SourceCommand {
    pub fn run(self, store: &StoreArgs) -> Result<ExitCode> {
        match self {
            Self::List(list) => list.run(store).map(|()| ExitCode::SUCCESS),
            Self::Drop(drop) => drop.run(store),
        }
    }
}

impl ListSourcesArgs {
    fn run(self, store: &StoreArgs) -> Result<()> {
        let store = store.open_existing()?;
        let sources = store.sources_at(&*self.at.snapshot_of(&store)?)?;
        if self.json {
            return output::print_json(&sources);
        }
        let header = ["source", "entities", "triples", "revision", "time", "author"];
        output::print(table::align(header.map(str::to_owned).into(), sources.iter().map(cells)))
    }
}

fn cells(source: &Source) -> Vec<String> {
    let size = [source.name.clone(), source.entities.to_string(), source.triples.to_string()];
    let last = source.last_revision.as_ref().map(|revision| {
        let time = Timestamp::from_millisecond(revision.timestamp).unwrap_or_default();
        [revision.number.to_string(), format!("{time:.0}"), revision.author.clone()]
    });
    let cells = size.into_iter().chain(last.unwrap_or_default());
    cells.map(|cell| output::escape_controls(&cell, &[])).collect()
}

impl DropSourceArgs {
    fn run(self, store: &StoreArgs) -> Result<ExitCode> {
        let options = self.write.options(self.dry_run)?;
        self.write.report(&store.open_existing()?.drop_source(&self.name, &options)?)
    }
}

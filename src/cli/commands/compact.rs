//! `rolegraph compact`.

use clap::Args;

use crate::cli::StoreArgs;
use crate::cli::render::output;
use crate::error::Result;
use crate::store::{Compaction, Moment};

#[derive(Args)]
pub struct CompactArgs {
    /// The oldest revision to keep: its number, or a time like 2030-01-31T09:00:00Z
    #[arg(long, value_name = "REV")]
    before: Moment,
    /// Report as JSON
    #[arg(long)]
    json: bool,
}

impl CompactArgs {
    pub fn run(self, store: &StoreArgs) -> Result<()> {
        let compaction = store.open_existing()?.compact(self.before)?;
        if self.json {
            return output::print_json(&compaction);
        }
        let Compaction { oldest, erased } = compaction;
        output::print(format!("history starts at revision {oldest}: {erased} erased\n"))
    }
}

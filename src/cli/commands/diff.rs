//! `rolegraph diff`.

use std::process::ExitCode;

use clap::Args;
use serde_json::json;

use crate::cli::StoreArgs;
use crate::cli::render::impact::ImpactArgs;
use crate::error::Result;
use crate::store::Moment;

#[derive(Args)]
pub struct DiffArgs {
    /// A revision number or an RFC 3339 time
    from: Moment,
    /// Likewise [default: the latest revision]
    to: Option<Moment>,
    /// Report as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    impact: ImpactArgs,
}

impl DiffArgs {
    pub fn run(self, store: &StoreArgs) -> Result<ExitCode> {
        let store = store.open_existing()?;
        let before = store.at_moment(self.from)?;
        let after = self.to.map_or_else(|| store.snapshot(), |to| store.at_moment(to))?;
        let (from, to) = (before.revision(), after.revision());
        let title = format!("from revision {from} to revision {to}");
        self.impact.report([&before, &after], (&title, &json!({"from": from, "to": to})), self.json)
    }
}

//! `--context` and `--profile`, which choose the form of a JSON-LD export.

use std::path::PathBuf;
use std::sync::Arc;

use clap::Args;

use super::input::{EncodingArgs, Input};
use crate::cli::render::output;
use crate::error::{Error, Result};
use crate::formats::Format;
use crate::formats::write::profile::{Profile, UserContext};
use crate::http::api::compaction::CompactionJob;
use crate::store::{ExportOptions, Snapshot};
use crate::util::cancellation::Cancellation;

#[derive(Args)]
pub struct JsonLdArgs {
    /// Write JSON-LD that is compacted with the context in this file; - is standard input
    #[arg(long, value_name = "FILE", conflicts_with = "canonical")]
    context: Option<PathBuf>,
    /// Write JSON-LD that is expanded, flattened, compacted, or flattened,compacted
    #[arg(long, value_parser = Profile::parse, conflicts_with = "canonical")]
    profile: Option<Profile>,
    #[command(flatten)]
    encoding: EncodingArgs,
}

impl JsonLdArgs {
    /// The format to write, given `--format`. Either option implies JSON-LD.
    pub fn format(&self, named: Option<Format>) -> Result<Option<Format>> {
        match named {
            _ if self.context.is_none() && self.profile.is_none() => Ok(named),
            None | Some(Format::JsonLd) => Ok(Some(Format::JsonLd)),
            Some(other) => {
                Err(Error::invalid(format!("--context and --profile are for jsonld, not {other}")))
            }
        }
    }

    /// Whether these options leave the export as it is without them.
    pub fn is_ordinary(&self) -> bool {
        self.context.is_none() && self.profile.is_none_or(Profile::is_ordinary)
    }

    pub fn print(&self, snapshot: &Arc<Snapshot>, options: ExportOptions) -> Result<()> {
        let profile = self.profile.unwrap_or_default();
        let Some(path) = &self.context else {
            let dataset = snapshot.selected(&options, Format::JsonLd)?;
            return output::print_with(|out| profile.write(&dataset, out));
        };
        profile.with_context()?;
        let input = Input::read(path)?;
        let job = CompactionJob {
            context: UserContext::parse(&input.name, &input.bytes, self.encoding.label())?,
            scope: options.scope,
            inferred: options.inferred,
        };
        output::print(job.output(snapshot, &Cancellation::default())?)
    }
}

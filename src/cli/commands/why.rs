//! `rolegraph why`.

use std::process::ExitCode;

use clap::Args;

use crate::cli::StoreArgs;
use crate::cli::args::at::At;
use crate::cli::render::output;
use crate::error::{Error, Result};

#[derive(Args)]
#[command(after_help = "Exit status: 0 if the triple holds, 1 if not, 2 for an error.")]
pub struct WhyArgs {
    /// A term as in N-Triples, such as <https://example.com/people/1>, or a prefixed name
    subject: String,
    /// Likewise, such as om:memberOf; `a` is rdf:type
    predicate: String,
    /// Likewise, or a literal in double quotes
    object: String,
    /// Answer as the API does
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    at: At,
}

impl WhyArgs {
    pub fn run(self, store: &StoreArgs) -> Result<ExitCode> {
        let proof = match self.at.snapshot(store)?.why(&self.subject, &self.predicate, &self.object)
        {
            Err(Error::NotFound(error)) => {
                output::note(error);
                return output::verdict(Ok(()), false);
            }
            proof => proof?,
        };
        let printed = if self.json {
            output::print_json(&proof)
        } else {
            output::print(proof.to_string().lines().map(output::line).collect::<String>())
        };
        output::verdict(printed, true)
    }
}

//! `rolegraph mapping`.

use clap::Subcommand;

use crate::cli::render::output;
use crate::error::Result;
use crate::formats::mappings::{MAPPINGS, Mapping};

#[derive(Subcommand)]
pub enum MappingCommand {
    /// List the bundled mappings
    List {
        /// Print an array, with the items of the API
        #[arg(long)]
        json: bool,
    },
    /// Print a mapping as Turtle, to be imported like any other file
    Show {
        /// The name that `mapping list` shows
        name: String,
    },
}

impl MappingCommand {
    pub fn run(self) -> Result<()> {
        match self {
            Self::List { json: true } => {
                output::print_json(&MAPPINGS.iter().map(Mapping::listed).collect::<Vec<_>>())
            }
            Self::List { json: false } => {
                let width = MAPPINGS.iter().map(|mapping| mapping.name.len()).max().unwrap_or(0);
                let line = |it: &Mapping| format!("{:width$}  {}\n", it.name, it.summary());
                output::print(MAPPINGS.iter().map(line).collect::<String>())
            }
            Self::Show { name } => output::print(Mapping::named(&name)?.turtle),
        }
    }
}

//! `rolegraph export`.

use clap::Args;

use crate::cli::StoreArgs;
use crate::cli::args::at::At;
use crate::cli::args::json_ld::JsonLdArgs;
use crate::cli::render::output;
use crate::error::Result;
use crate::formats::Format;
use crate::model::Kind;
use crate::store::{ExportOptions, ExportScope};

#[derive(Args)]
pub struct ExportArgs {
    /// turtle (the default), jsonld, ntriples, rdfxml or json for the data; trig or nquads for the
    /// whole dataset
    #[arg(long)]
    format: Option<Format>,
    /// Write canonical N-Triples or N-Quads (RDFC-1.0), in which equal graphs give equal bytes
    #[arg(long)]
    canonical: bool,
    /// Add the entailed and computed triples
    #[arg(long)]
    inferred: bool,
    #[command(flatten)]
    scope: ScopeArgs,
    #[command(flatten)]
    json_ld: JsonLdArgs,
    #[command(flatten)]
    at: At,
}

#[derive(Args)]
#[group(multiple = false)]
struct ScopeArgs {
    /// Write the named graphs and what each source states too, as trig, nquads or jsonld
    #[arg(long)]
    dataset: bool,
    /// Write this graph in place of the data
    #[arg(long, value_name = "IRI")]
    graph: Option<String>,
    /// Write only this role, with its policies and rules
    #[arg(long, value_name = "NAME")]
    role: Option<String>,
    /// Write only this policy, with its rules
    #[arg(long, value_name = "NAME")]
    policy: Option<String>,
    /// Write only this team, with the teams above it and their roles and policies
    #[arg(long, value_name = "NAME")]
    team: Option<String>,
    /// Write only this user, with all of their teams, roles and policies
    #[arg(long, value_name = "NAME")]
    user: Option<String>,
}

impl From<ScopeArgs> for ExportScope {
    fn from(args: ScopeArgs) -> Self {
        let ScopeArgs { dataset, graph, role, policy, team, user } = args;
        [(Kind::Role, role), (Kind::Policy, policy), (Kind::Team, team), (Kind::User, user)]
            .into_iter()
            .find_map(|(kind, name)| Some(Self::Entity(kind, name?)))
            .or(graph.map(Self::Graph))
            .unwrap_or(if dataset { Self::Dataset } else { Self::ByFormat })
    }
}

impl ExportArgs {
    pub fn run(self, store: &StoreArgs) -> Result<()> {
        let options = ExportOptions {
            scope: self.scope.into(),
            canonical: self.canonical,
            inferred: self.inferred,
        };
        let format = self.json_ld.format(self.format)?.unwrap_or(options.default_format());
        options.check(format)?;
        let snapshot = self.at.snapshot(store)?;
        if !self.json_ld.is_ordinary() {
            return self.json_ld.print(&snapshot, options);
        }
        output::print_with(|out| snapshot.export_with(format, &options, out))
    }
}

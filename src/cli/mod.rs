//! The `rolegraph` command line.

mod args;
mod commands;
mod render;

use std::cell::OnceCell;
use std::io::ErrorKind;
use std::process::ExitCode;

use clap::{Args, CommandFactory, Parser, Subcommand};

use crate::error::{Error, Result};
use crate::rdf::Indexing;
use crate::store::{OpenOptions, Store};

const EXAMPLES: &str = "\
Examples:
  rolegraph serve --demo
  rolegraph import roles.ttl users.json
  rolegraph check sample.analyst Read table warehouse.sales.orders --explain
  rolegraph who-can ViewSampleData table --tag PII.Sensitive
  rolegraph query user-roles --bind user=sample.analyst
  rolegraph export --format jsonld

Every command also takes the flags that `rolegraph limits` lists.

Exit status: 0 for success or allowed, 1 for not allowed, 2 for an error.";

/// Keeps roles, policies, users and teams as RDF, and answers who may do what
#[derive(Parser)]
#[command(name = "rolegraph", version, after_help = EXAMPLES, max_term_width = 100)]
struct Cli {
    #[command(flatten)]
    store: StoreArgs,
    #[command(flatten)]
    limits: args::limits::LimitArgs,
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Serve SPARQL and the HTTP API
    Serve(commands::serve::ServeArgs),
    /// Add documents to the store, as one revision
    Import(commands::import::ImportArgs),
    /// Sync the store, or one source, with a running OpenMetadata server, as one revision
    Pull(commands::pull::PullArgs),
    /// List and drop the sources that state the store's facts
    #[command(subcommand)]
    Source(commands::source::SourceCommand),
    /// List and print the bundled mappings between other vocabularies and om:
    #[command(subcommand)]
    Mapping(commands::mapping::MappingCommand),
    /// Write the store's data to standard output, in a stable order
    Export(commands::export::ExportArgs),
    /// Run a SPARQL query: a bundled one, a file, or text
    #[command(after_help = commands::query::bundled_help())]
    Query(commands::query::QueryArgs),
    /// Say whether a user may do something to a resource
    Check(commands::check::CheckArgs),
    /// List the users who may do something to a resource
    WhoCan(commands::lists::WhoCanArgs),
    /// List the stored resources to which a user may do something
    WhatCan(commands::lists::WhatCanArgs),
    /// Show a user's access to a resource, for every operation
    Permissions(commands::lists::PermissionsArgs),
    /// Prove a triple, down to the stated triples that it follows from
    Why(commands::why::WhyArgs),
    /// Show what changed between two revisions, and who gained or lost access
    Diff(commands::diff::DiffArgs),
    /// Find mistakes in roles and policies, in the store or in data files
    Lint(commands::lint::LintArgs),
    /// Validate the store or data files against SHACL shapes
    Validate(commands::validate::ValidateArgs),
    /// Prove the guarantees and separations, in the store or in data files
    Prove(commands::prove::ProveArgs),
    /// Run files of expected answers, against the store or against data files
    Test(commands::test::TestArgs),
    /// Enforce the roles in a PostgreSQL database, as grants on its tables and columns
    #[cfg(feature = "grants")]
    #[command(subcommand)]
    Grants(commands::grants::GrantsCommand),
    /// Show who changed what and when, newest first
    Log(commands::log::LogArgs),
    /// Undo a revision, with a new one
    Revert(commands::revert::RevertArgs),
    /// Erase the history before a revision, for good
    Compact(commands::compact::CompactArgs),
    /// Create, list and revoke the tokens with which users call the service
    #[command(subcommand)]
    Token(commands::token::TokenCommand),
    /// Copy the store, with its history and tokens, to a new file; servers may go on writing
    Backup(commands::backup::BackupArgs),
    /// Make a new store from a backup
    Restore(commands::backup::RestoreArgs),
    /// Show the limits on input, queries and clients, and the flags that set them
    Limits,
    /// Print a completion script for a shell
    Completions {
        /// The shell to complete for
        shell: clap_complete::Shell,
    },
}

#[derive(Args)]
#[command(next_help_heading = "Store")]
struct StoreArgs {
    /// The store: a SQLite file, or a postgres:// URL
    #[arg(long = "store", global = true, env = "ROLEGRAPH_STORE", hide_env_values = true)]
    #[arg(default_value = "rolegraph.db", value_parser = clap::builder::NonEmptyStringValueParser::new())]
    location: String,
    /// Where a new store mints IRIs for entities that come without one
    #[arg(long, global = true, env = "ROLEGRAPH_BASE_IRI", value_name = "IRI")]
    base_iri: Option<String>,
    #[arg(skip)]
    opened: OnceCell<Store>,
}

/// Freeing a large snapshot node by node would only delay the exit. The ledger is still closed.
impl Drop for StoreArgs {
    fn drop(&mut self) {
        std::mem::forget(self.opened.get().map(Store::loaded));
    }
}

impl StoreArgs {
    fn open_existing(&self) -> Result<Store> {
        self.open(false, Indexing::Lazy)
    }

    fn open_or_create(&self) -> Result<Store> {
        self.open(true, Indexing::Lazy)
    }

    fn open(&self, create: bool, indexing: Indexing) -> Result<Store> {
        if create && std::fs::metadata(&self.location).is_ok_and(|file| file.len() == 0) {
            render::output::note(format_args!(
                "warning: {} is empty; starting a new store",
                self.location
            ));
        }
        let options = OpenOptions { create, base_iri: self.base_iri.clone(), indexing };
        let store = Store::open_with(&self.location, &options)?;
        self.opened.get_or_init(|| store.clone());
        Ok(store)
    }
}

/// Runs the command that the process's arguments name, and gives its exit status.
pub fn main() -> ExitCode {
    let result = run(Cli::try_parse().unwrap_or_else(|refusal| {
        let message = refusal.render().to_string();
        let safe = without_database_urls(&message);
        if safe == message {
            refusal.exit();
        }
        safe.lines().for_each(render::output::note);
        std::process::exit(2)
    }));
    crate::sparql::stop_workers();
    match result {
        Ok(status) => status,
        // The reader has all that it wants, as with `| head`.
        Err(Error::Io(cause)) if cause.kind() == ErrorKind::BrokenPipe => ExitCode::SUCCESS,
        Err(error) => {
            render::output::note(without_database_urls(&format!("error: {error}")));
            ExitCode::from(2)
        }
    }
}

/// A URL in the wrong place is quoted as an unknown command or file, password and all.
fn without_database_urls(message: &str) -> String {
    std::env::args_os().fold(message.to_owned(), |message, argument| {
        let argument = argument.to_string_lossy();
        let start = argument.find("postgres://").or_else(|| argument.find("postgresql://"));
        match start.map(|start| &argument[start..]) {
            Some(url) if url.contains(['@', '?']) => message.replace(url, "postgres://…"),
            _ => message,
        }
    })
}

fn run(Cli { store, limits, command }: Cli) -> Result<ExitCode> {
    limits.0.install()?;
    // With a handler, a write past the file size limit fails instead of ending the process.
    signal_hook::flag::register(signal_hook::consts::SIGXFSZ, std::sync::Arc::default())?;
    let done = match command {
        Command::Serve(serve) => serve.run(&store),
        Command::Import(import) => return import.run(&store),
        Command::Pull(pull) => return pull.run(&store),
        Command::Source(source) => return source.run(&store),
        Command::Mapping(mapping) => mapping.run(),
        Command::Export(export) => export.run(&store),
        Command::Query(query) => query.run(&store),
        Command::Check(check) => return check.run(&store),
        Command::WhoCan(who_can) => who_can.run(&store),
        Command::WhatCan(what_can) => what_can.run(&store),
        Command::Permissions(permissions) => permissions.run(&store),
        Command::Why(why) => return why.run(&store),
        Command::Diff(diff) => return diff.run(&store),
        Command::Lint(lint) => return lint.run(&store),
        Command::Validate(validate) => return validate.run(&store),
        Command::Prove(prove) => return prove.run(&store),
        Command::Test(test) => return test.run(&store),
        #[cfg(feature = "grants")]
        Command::Grants(grants) => return grants.run(&store),
        Command::Log(log) => log.run(&store),
        Command::Revert(revert) => return revert.run(&store),
        Command::Compact(compact) => compact.run(&store),
        Command::Token(token) => token.run(&store),
        Command::Backup(backup) => backup.run(&store),
        Command::Restore(restore) => restore.run(&store),
        Command::Limits => render::output::print(args::limits::page()),
        Command::Completions { shell } => {
            // The generator panics when a write fails, so it gets a buffer.
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "rolegraph", &mut script);
            render::output::print(script)
        }
    };
    done.map(|()| ExitCode::SUCCESS)
}

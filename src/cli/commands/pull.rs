//! `rolegraph pull`.

use std::cell::Cell;
use std::process::ExitCode;
use std::time::{Duration, Instant};

use clap::{Args, value_parser};

use crate::cli::StoreArgs;
use crate::cli::args::outcome::WriteArgs;
use crate::cli::render::output;
use crate::error::{Error, Result};
use crate::formats::read::openmetadata::{ASSET_TYPES, AssetType};
use crate::integrations::openmetadata;
use crate::integrations::openmetadata::{Client, Event, Pulled, ServerUrl, TOKEN_VARIABLE};
use crate::store::{ImportOptions, Store, pull_message, sources};

const PROGRESS_INTERVAL: Duration = Duration::from_secs(2);

#[derive(Args)]
#[command(after_help = format!("The token comes from the variable {TOKEN_VARIABLE}."))]
pub struct PullArgs {
    /// The server, such as https://catalog.example.com
    #[allow(rustdoc::bare_urls, reason = "it is help text")]
    url: String,
    /// The types of asset to read, such as table,dashboard, or none [default: all]
    #[arg(long, value_delimiter = ',', value_name = "TYPES")]
    types: Vec<String>,
    /// Also store each tagged column of a table, as an asset of the type column
    #[arg(long)]
    columns: bool,
    /// Make this source state exactly what the server has, and leave other sources alone
    #[arg(long, value_name = "NAME")]
    source: Option<String>,
    /// Overwrite the store even if it holds data that did not come from this server
    #[arg(long)]
    replace: bool,
    /// Read the server and report what would change, but write nothing
    #[arg(long)]
    dry_run: bool,
    /// Allow plain http to a host other than loopback, which exposes the token
    #[arg(long)]
    allow_http: bool,
    /// How many entities to ask for at a time
    #[arg(long, default_value_t = 100, value_name = "N")]
    #[arg(value_parser = value_parser!(u32).range(1..=1_000_000))]
    page_size: u32,
    /// How often to try a request again after a 429, a 5xx or a broken connection
    #[arg(long, default_value_t = 5, value_name = "N")]
    retries: u32,
    #[command(flatten)]
    write: WriteArgs,
}

impl PullArgs {
    pub fn run(self, store: &StoreArgs) -> Result<ExitCode> {
        self.write.impact.require_dry_run(self.dry_run)?;
        self.source.as_deref().map(sources::check_name).transpose()?;
        let address = ServerUrl::parse(&self.url, self.allow_http)?;
        let (url, types) = (address.to_string(), self.asset_types()?);
        let existing = match store.open_existing() {
            Err(Error::NotFound(_)) => None,
            opened => Some(opened?),
        };
        // Fail before the long download. The write repeats this check.
        if let Some(store) = existing.as_ref().filter(|_| !self.replace && self.source.is_none()) {
            store.require_mirror_of(&url, &*store.snapshot()?)?;
        }
        let (token, report_progress) = (std::env::var(TOKEN_VARIABLE).ok(), progress_reporter());
        let client = Client::new(&address, token.as_deref(), self.retries, &report_progress)?;
        let Pulled { documents, warnings } = openmetadata::fetch(&client, &types, self.page_size)?;
        let store = match existing {
            Some(store) => store,
            None if self.dry_run => Store::in_memory()?,
            None => store.open_or_create()?,
        };
        output::note("merging and validating");
        let options = ImportOptions {
            replace: self.replace,
            source: self.source.clone(),
            columns: self.columns,
            dry_run: self.dry_run,
            strict: self.write.strict,
            force: self.write.force,
            allows_empty_documents: true,
            warnings,
            author: self.write.author(),
            ..ImportOptions::default()
        };
        let outcome = match &self.source {
            Some(name) => store.import_as(&documents, &options, &pull_message(name, &url)),
            None => store.mirror(&url, &documents, &options),
        };
        self.write.report(&outcome?)
    }

    fn asset_types(&self) -> Result<Vec<&'static AssetType>> {
        let find = |name: &String| {
            AssetType::named(name.trim()).ok_or_else(|| {
                let known: Vec<&str> = ASSET_TYPES.iter().map(|it| it.name).collect();
                let known = known.join(", ");
                Error::invalid(format!("unknown type {name:?}: use all, none, or some of {known}"))
            })
        };
        match self.types.join(",").as_str() {
            "none" => Ok(Vec::new()),
            names if self.types.is_empty() || names == "all" => Ok(ASSET_TYPES.iter().collect()),
            _ => self.types.iter().map(find).collect(),
        }
    }
}

/// Prints a line for each non-empty collection, and periodic progress for a large one.
fn progress_reporter() -> impl Fn(Event) {
    let last_line = Cell::new(Instant::now());
    move |event| match event {
        Event::Read { path, done, total } => {
            if (done == total && total > 0) || last_line.get().elapsed() > PROGRESS_INTERVAL {
                output::note(format_args!("{path}: {done} of {total}"));
                last_line.set(Instant::now());
            }
        }
        Event::Retrying { path, cause, wait } => {
            output::note(format_args!("{path}: {cause}; trying again in {wait:.1?}"));
        }
    }
}

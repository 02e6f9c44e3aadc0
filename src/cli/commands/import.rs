//! `rolegraph import`.

use std::io::{IsTerminal, stderr};
use std::mem::{Discriminant, discriminant};
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use clap::Args;
use indicatif::{ProgressBar, ProgressStyle};

use crate::cli::StoreArgs;
use crate::cli::args::input::{Input, RdfArgs};
use crate::cli::args::outcome::WriteArgs;
use crate::cli::render::output;
use crate::error::{Error, Result};
use crate::formats::{Document, Format};
use crate::model::Kind;
use crate::store::{ImportOptions, Progress, Store};

/// Smaller imports finish too quickly to need a progress bar.
const PROGRESS_THRESHOLD_BYTES: usize = 1 << 20;

#[derive(Args)]
pub struct ImportArgs {
    /// Turtle, TriG, JSON-LD, N-Triples, N-Quads, RDF/XML, plain JSON or CSV, gzipped or not; - is
    /// standard input
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// turtle, trig, jsonld, ntriples, nquads, rdfxml, json or csv [default: told from the content]
    #[arg(long)]
    format: Option<Format>,
    /// What plain JSON or CSV lists, if its fields leave a doubt: role, policy, user, team, asset
    /// or operation
    #[arg(long)]
    kind: Option<Kind>,
    #[command(flatten)]
    rdf: RdfArgs,
    /// Make this source state exactly these documents; what it no longer states is withdrawn
    #[arg(long, value_name = "NAME", conflicts_with = "graph")]
    source: Option<String>,
    /// Read the triples into this named graph, where they never bear on a decision
    #[arg(long, value_name = "IRI", conflicts_with_all = ["merge_graphs", "columns"])]
    graph: Option<String>,
    /// Remove what the documents lack, but for the system roles and what other sources state. With
    /// --graph, replace only that graph
    #[arg(long)]
    replace: bool,
    /// Check the documents and report what would change, but write nothing
    #[arg(long)]
    dry_run: bool,
    #[command(flatten)]
    write: WriteArgs,
}

impl ImportArgs {
    pub fn run(self, store: &StoreArgs) -> Result<ExitCode> {
        self.write.impact.require_dry_run(self.dry_run)?;
        let inputs = Input::read_all(&self.files)?;
        let size: usize = inputs.iter().map(|input| input.bytes.len()).sum();
        let documents: Vec<Document> =
            self.rdf.documents(inputs)?.into_iter().map(|it| self.configured(it)).collect();
        let store = self.open(store)?;
        let options = ImportOptions {
            replace: self.replace,
            source: self.source.clone(),
            columns: self.rdf.columns,
            dry_run: self.dry_run,
            strict: self.write.strict,
            force: self.write.force,
            author: self.write.author(),
            progress: (size >= PROGRESS_THRESHOLD_BYTES).then(progress_reporter),
            ..ImportOptions::default()
        };
        let outcome = store.import(&documents, &options);
        // This clears the progress bar.
        drop(options);
        self.write.report(&outcome?)
    }

    fn configured(&self, mut document: Document) -> Document {
        if let Some(format) = self.format {
            document = document.with_format(format);
        }
        if let Some(kind) = self.kind {
            document = document.with_kind(kind);
        }
        if let Some(graph) = &self.graph {
            document = document.with_graph(graph);
        }
        document
    }

    /// A dry run creates no store: without one, it shows what a new store would get.
    fn open(&self, store: &StoreArgs) -> Result<Store> {
        if !self.dry_run {
            return store.open_or_create();
        }
        match store.open_existing() {
            Err(Error::NotFound(_)) => {
                output::note("warning: there is no store yet, so this compares with a new one");
                Store::in_memory()
            }
            opened => opened,
        }
    }
}

fn stage(progress: &Progress) -> &'static str {
    match progress {
        Progress::Reading { .. } => "reading",
        Progress::Merging => "merging and validating",
        Progress::Committing => "committing",
    }
}

/// A bar on a terminal. A log gets one line for each stage.
fn progress_reporter() -> Arc<dyn Fn(Progress) + Send + Sync> {
    if !stderr().is_terminal() {
        let last: Mutex<Option<Discriminant<Progress>>> = Mutex::default();
        return Arc::new(move |progress| {
            let now = discriminant(&progress);
            if last.lock().is_ok_and(|mut last| last.replace(now) != Some(now)) {
                output::note(stage(&progress));
            }
        });
    }
    let style = ProgressStyle::with_template("{spinner} {msg:22} {bar:30} {elapsed}");
    let bar = ProgressBar::new(1).with_style(style.expect("the template is valid"));
    bar.enable_steady_tick(Duration::from_millis(100));
    Arc::new(move |progress| {
        bar.set_message(stage(&progress));
        if let Progress::Reading { done, total } = progress {
            bar.set_length(total);
            bar.set_position(done);
        }
    })
}

//! The data that `lint`, `test` and `prove` review.

use std::path::PathBuf;
use std::sync::Arc;

use super::input::{Input, RdfArgs};
use crate::cli::StoreArgs;
use crate::cli::render::output;
use crate::error::Result;
use crate::store::{ImportOptions, Snapshot, Store};

/// A snapshot of `files` imported into an in-memory store or, without files, of the existing store.
pub fn snapshot(files: &[PathBuf], rdf: &RdfArgs, store: &StoreArgs) -> Result<Arc<Snapshot>> {
    if files.is_empty() {
        return store.open_existing()?.snapshot();
    }
    let inputs = Input::read_all(files)?;
    let documents = rdf.documents(inputs)?;
    let store = Store::in_memory()?;
    // A broken guardrail is something to report, and no reason to stop reading.
    let options =
        ImportOptions { columns: rdf.columns, skips_guardrails: true, ..ImportOptions::default() };
    for warning in store.import(&documents, &options)?.warnings {
        output::note(format_args!("warning: {warning}"));
    }
    store.snapshot()
}

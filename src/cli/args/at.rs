//! `--at`, which every command that reads takes.

use std::sync::Arc;

use clap::Args;

use crate::cli::StoreArgs;
use crate::error::Result;
use crate::store::{Moment, Snapshot, Store};

#[derive(Args, Clone, Copy)]
pub struct At {
    /// Read the store as it was at this revision, or at a time like 2030-01-31T09:00:00Z
    #[arg(long, value_name = "REV")]
    at: Option<Moment>,
}

impl At {
    pub fn is_given(self) -> bool {
        self.at.is_some()
    }

    pub fn snapshot(self, store: &StoreArgs) -> Result<Arc<Snapshot>> {
        self.snapshot_of(&store.open_existing()?)
    }

    pub fn snapshot_of(self, store: &Store) -> Result<Arc<Snapshot>> {
        self.at.map_or_else(|| store.snapshot(), |moment| store.at_moment(moment))
    }
}

//! Earlier revisions: reading, listing, reverting, compacting and backing them up.

mod backup;
mod compact;
mod definitions;
mod log;
mod moment;
mod replay;
mod revert;
mod revert_graphs;
mod snapshot_cache;
mod source_list;
mod touched;

pub use backup::{back_up, restore};
pub use compact::Compaction;
pub use definitions::{
    ChangeKind, DefinitionChange, DefinitionChanges, DefinitionDelta, DefinitionKind,
};
pub use log::{LogEntry, LogFilter};
pub use moment::Moment;
pub use replay::{load_head, replay};
pub use snapshot_cache::SnapshotCache;
pub use source_list::{Source, described_kind, pull_message, synced_source};
pub use touched::{Change, Touched};

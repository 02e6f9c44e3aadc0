//! The one write path. [`pipeline::prepare`] lists its stages.

mod authorize;
mod commit;
mod diagnostics;
mod edit;
mod former_names;
mod pipeline;
mod retry;
mod source_change;
mod stamp;
mod validate;

pub use commit::{Outcome, WriteOptions, build_entry};
pub use diagnostics::{Diagnostics, Locator};
pub use edit::Edit;
pub use pipeline::{Prepared, prepare};
pub use source_change::{Assertions, DraftPairs, IdentityChanges, Scope, SourceChange, set, value};
pub use stamp::{complete, drop_unlinked_rules, shows_on_both_ends};

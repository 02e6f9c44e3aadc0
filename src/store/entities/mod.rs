//! Roles, policies, users, teams and assets as JSON objects: finding, showing and changing them.
//! Everything here follows the field table, and none of it needs HTTP.

mod address;
mod change_description;
mod drafter;
mod input;
mod listing;
mod patch;
mod read_only;
mod removal;
mod versions;
mod view;
mod write;

pub use address::{Address, Include};
pub use listing::{Filter, Listings};
pub use versions::History;
pub use view::{Entity, Fields};
pub use write::{EntityWrite, WriteEffect};

use crate::formats::read::Object;

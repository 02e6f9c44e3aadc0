//! SHACL Core: reads shapes, and validates a data graph or the part that a change can affect.

mod budget;
mod constraint;
mod data;
mod incremental;
mod literal;
mod parse;
mod path;
mod report;
mod shapes;
mod validator;
mod vocab;

pub use budget::Budget;
pub use data::Data;
pub use parse::has_shapes;
pub use report::{ValidationReport, ValidationResult, Violation};
pub use shapes::{Refusal, Shapes};
pub use vocab::{is_shacl, local_name, sh, shape_name, short};

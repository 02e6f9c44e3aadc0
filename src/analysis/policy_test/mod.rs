//! Policy tests: files of expected answers, and the rules that they leave untried.

mod coverage;
mod file;
mod run;
mod stored;
mod yaml;

pub use file::TestFile;
pub use run::{Runner, TestFailure, TestReport};

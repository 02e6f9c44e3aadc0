//! `rolegraph test`.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::Args;

use crate::analysis::policy_test::{Runner, TestFailure, TestFile, TestReport};
use crate::cli::StoreArgs;
use crate::cli::args::input::{Input, RdfArgs};
use crate::cli::args::review;
use crate::cli::render::output::line;
use crate::cli::render::{explanation, output};
use crate::error::Result;

#[derive(Args)]
#[command(after_help = "Exit status: 0 if every case passes, 1 if not, 2 for an error.")]
pub struct TestArgs {
    /// YAML files of expected answers; - is standard input
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Test this data file, not the store or the data that a test file names; repeat it for more
    #[arg(long, value_name = "FILE")]
    data: Vec<PathBuf>,
    #[command(flatten)]
    rdf: RdfArgs,
    /// Test the store, even where a test file names its data
    #[arg(long, conflicts_with = "data")]
    use_store: bool,
    /// Fail if there is a rule that no case exercised
    #[arg(long)]
    require_coverage: bool,
    /// Report as JSON
    #[arg(long)]
    json: bool,
}

/// Test files that run against the same data files, or against the store if there are none.
struct Suite {
    data: Vec<PathBuf>,
    files: Vec<TestFile>,
}

impl TestArgs {
    pub fn run(self, store: &StoreArgs) -> Result<ExitCode> {
        let mut report = TestReport::default();
        for Suite { data, files } in self.suites()? {
            let names: Vec<_> = data.iter().map(|path| path.display().to_string()).collect();
            let tested = if data.is_empty() { "the store".to_owned() } else { names.join(", ") };
            output::note(format_args!("testing {tested}"));
            Runner::run(&*review::snapshot(&data, &self.rdf, store)?, &files, &mut report)?;
        }
        let printed =
            if self.json { output::print_json(&report) } else { output::print(as_text(&report)) };
        let is_covered = !self.require_coverage || report.unexercised.is_empty();
        output::verdict(printed, report.failed == 0 && is_covered)
    }

    fn suites(&self) -> Result<Vec<Suite>> {
        let mut suites: Vec<Suite> = Vec::new();
        for path in &self.files {
            let file = read_test_file(path, self.rdf.encoding.label())?;
            let data = if self.use_store || !self.data.is_empty() {
                self.data.clone()
            } else {
                let folder = path.parent().unwrap_or(Path::new(""));
                file.data.iter().map(|name| folder.join(name)).collect()
            };
            match suites.iter_mut().find(|suite| identity(&suite.data) == identity(&data)) {
                Some(suite) => suite.files.push(file),
                None => suites.push(Suite { data, files: vec![file] }),
            }
        }
        Ok(suites)
    }
}

/// A key that is equal for the same files, whatever their paths' spelling and order.
fn identity(paths: &[PathBuf]) -> BTreeSet<PathBuf> {
    paths.iter().map(|path| path.canonicalize().unwrap_or_else(|_| path.clone())).collect()
}

fn read_test_file(path: &Path, encoding: Option<&str>) -> Result<TestFile> {
    let input = Input::read(path)?;
    TestFile::parse(&input.name, &input.decode_text(encoding)?)
}

fn as_text(TestReport { passed, failed, failures, unexercised }: &TestReport) -> String {
    let mut text: String = failures.iter().map(failure).collect();
    if !unexercised.is_empty() {
        text += "No case exercised these rules:\n";
        text.extend(unexercised.iter().map(|rule| line(&format!("  {rule}"))));
        text += "\n";
    }
    text + &format!(
        "{passed} passed, {failed} failed, {} not exercised\n",
        rules(unexercised.len())
    )
}

fn rules(count: usize) -> String {
    format!("{count} {}", if count == 1 { "rule" } else { "rules" })
}

fn failure(it: &TestFailure) -> String {
    let TestFailure { file, user, operation, resource, expected, actual, .. } = it;
    let name = it.case.as_ref().map(|name| format!(": {name}")).unwrap_or_default();
    line(&format!("FAILED {file}:{}{name}", it.line))
        + &line(&format!("  {user} {operation} {resource}: expected {expected}, got {actual}"))
        + &explanation::render(&it.explanation)
        + "\n"
}

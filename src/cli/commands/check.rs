//! `rolegraph check`.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::Args;

use crate::cli::StoreArgs;
use crate::cli::args::at::At;
use crate::cli::args::input::{EncodingArgs, Input};
use crate::cli::args::target::AttributeArgs;
use crate::cli::render::{explanation, output, typos};
use crate::error::{Error, Result};
use crate::formats::read::check_plain_json;
use crate::store::Actor;
use crate::store::access::{Answer, Question};

const USAGE: &str = "rolegraph check [OPTIONS] <USER> <OPERATION> <TYPE> [NAME]
       rolegraph check [OPTIONS] --batch <FILE>";

#[derive(Args)]
#[command(override_usage = USAGE)]
#[command(after_help = "Exit status: 0 if allowed, 1 if not, 2 for an error.")]
pub struct CheckArgs {
    /// A user's name, email, id, external id or IRI
    #[arg(required_unless_present = "batch")]
    user: Option<String>,
    /// Such as Read or ViewSampleData
    #[arg(required_unless_present = "batch")]
    operation: Option<String>,
    /// The resource's type, such as table
    #[arg(value_name = "TYPE", required_unless_present = "batch")]
    resource_type: Option<String>,
    /// The resource's name; without it, attributes not given are unknown
    name: Option<String>,
    /// Answer the questions in this JSON array or JSON Lines file; - is standard input
    #[arg(long, value_name = "FILE", conflicts_with_all = ["user", "AttributeArgs"])]
    batch: Option<PathBuf>,
    #[command(flatten)]
    encoding: EncodingArgs,
    /// Say why, rule by rule
    #[arg(long)]
    explain: bool,
    /// Answer as the API does
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    at: At,
    #[command(flatten)]
    attributes: AttributeArgs,
}

impl CheckArgs {
    pub fn run(self, store: &StoreArgs) -> Result<ExitCode> {
        let (json, is_batch) = (self.json, self.batch.is_some());
        let answers = match &self.batch {
            Some(path) => answer_file(path, self.encoding.label(), self.explain, self.at, store)?,
            None => vec![self.answer_arguments(store)?],
        };
        let printed = match answers.as_slice() {
            [only] if json && !is_batch => output::print_json(only),
            _ if json => output::print_json(&answers),
            _ => output::print(answers.iter().map(as_text).collect::<String>()),
        };
        output::verdict(printed, answers.iter().all(|answer| answer.allowed))
    }

    fn answer_arguments(self, store: &StoreArgs) -> Result<Answer> {
        let question = Question {
            user: self.user.unwrap_or_default(),
            operation: self.operation.unwrap_or_default(),
            resource: self.attributes.target(self.resource_type.unwrap_or_default(), self.name)?,
            explain: self.explain,
        };
        let snapshot = self.at.snapshot(store)?;
        let answer = Answer::to(&question, &snapshot, snapshot.rights(&Actor::Root))?;
        typos::warn_of_user(&snapshot.model, &question.user);
        typos::warn_of_target(&snapshot, &question.resource);
        Ok(answer)
    }
}

fn answer_file(
    path: &Path,
    encoding: Option<&str>,
    explain: bool,
    at: At,
    store: &StoreArgs,
) -> Result<Vec<Answer>> {
    let input = Input::read(path)?;
    let snapshot = at.snapshot(store)?;
    let text = input.decode_text(encoding)?;
    let answer = || {
        check_plain_json(&text)?;
        let json = text.as_bytes();
        let mut questions = if Question::is_batch(json) {
            Question::batch(json, usize::MAX)?
        } else {
            Question::sequence(json)?
        };
        if questions.is_empty() {
            // Success would read as "allowed" when whatever feeds the pipe has failed.
            return Err(Error::invalid("there is no question in it"));
        }
        questions.iter_mut().for_each(|question| question.explain |= explain);
        Answer::to_each(&questions, &snapshot, snapshot.rights(&Actor::Root))
    };
    answer().map_err(|error| match error {
        Error::Invalid(problems) => Error::Invalid(
            problems.into_iter().map(|problem| problem.in_file(&input.name)).collect(),
        ),
        error => error,
    })
}

fn as_text(answer: &Answer) -> String {
    let why = answer.explanation.as_ref().map(explanation::render).unwrap_or_default();
    format!("{}\n{why}", answer.access)
}

//! Checks in process.

use std::hint::black_box;
use std::path::Path;
use std::time::Duration;

use anyhow::{Result, ensure};
use fastrand::Rng;
use rolegraph::{Access, Document, ImportOptions, Resource, Snapshot, Store};
use serde_json::json;

use crate::cedar;
use crate::fixture::Fixture;
use crate::organisation::{OPERATIONS, Organisation, asset_name, team_name};
use crate::report::Report;
use crate::timing::{by_turns, median_of};

/// A question as a caller has it: in strings.
pub struct Question {
    pub user: String,
    pub operation: &'static str,
    pub resource_type: &'static str,
    pub name: String,
    /// Of the user and the asset, in the organisation.
    pub positions: (usize, usize),
}

impl Question {
    /// Random across all users and assets.
    pub fn many(organisation: &Organisation, count: usize) -> Vec<Self> {
        let mut rng = Rng::with_seed(1);
        let question = |_| {
            let asset = rng.usize(..organisation.assets.len());
            let user = rng.usize(..organisation.users.len());
            Self {
                user: format!("user{user}"),
                positions: (user, asset),
                operation: OPERATIONS[rng.usize(..OPERATIONS.len())],
                resource_type: organisation.assets[asset].resource_type,
                name: asset_name(asset),
            }
        };
        (0..count).map(question).collect()
    }

    pub fn check(&self, snapshot: &Snapshot) -> Result<Access> {
        Ok(snapshot.check(&self.user, self.operation, self.resource())?)
    }

    pub fn resource(&self) -> Resource<'_> {
        Resource::named(self.resource_type, &self.name)
    }
}

/// The time of one check, from the median of three passes over the questions.
pub fn time_each(questions: &[Question], snapshot: &Snapshot) -> Result<Duration> {
    let pass = median_of(3, || {
        questions.iter().try_for_each(|asked| asked.check(snapshot).map(|it| _ = black_box(it)))
    })?;
    Ok(pass / questions.len() as u32)
}

pub fn check(fixture: &Fixture, report: &mut Report) -> Result<()> {
    let (organisation, snapshot) = (&fixture.organisation, &fixture.snapshot()?);
    let questions = Question::many(organisation, 500_000);
    let cedar = cedar::timer(organisation, &questions[..20_000], snapshot)?;
    let (ours, theirs) = by_turns(|| time_each(&questions, snapshot), cedar)?;
    report.beside("Check / Cedar", ours, theirs);
    if let Some(tenth) = fixture.tenth()? {
        let (fewer, smaller) =
            (Question::many(&tenth.organisation, questions.len()), tenth.snapshot()?);
        let (ours, smaller) =
            by_turns(|| time_each(&questions, snapshot), || time_each(&fewer, &smaller))?;
        report.beside("Check / at a tenth of the size", ours, smaller);
    }
    if fixture.scale == 1.0 {
        many_teams(fixture, questions, report)?;
    }
    Ok(())
}

/// The same questions, all from one new user.
fn many_teams(fixture: &Fixture, mut questions: Vec<Question>, report: &mut Report) -> Result<()> {
    let store = Store::open(&fixture.copy()?.to_string_lossy())?;
    questions.iter_mut().for_each(|asked| asked.user = "joiner".to_owned());
    let time_in = |count| {
        let teams = (0..fixture.organisation.teams.len()).rev().step_by(7).take(count);
        let teams: Vec<String> = teams.map(team_name).collect();
        let user = json!({"users": [{"name": "joiner", "teams": teams}]}).to_string();
        store.import(&[Document::new("joiner.json", user)], &ImportOptions::default())?;
        time_each(&questions, &*store.snapshot()?)
    };
    report.beside("Check for a user in 100 teams / in one", time_in(100)?, time_in(1)?);
    Ok(())
}

/// Times checks on another store of the same organisation, beside the fixture's. Both must agree.
pub fn compare(fixture: &Fixture, other: &Path, measure: &str, report: &mut Report) -> Result<()> {
    let open = |store: &Path| Store::open(&store.to_string_lossy())?.snapshot();
    let (other, plain) = (open(other)?, open(&fixture.copy()?)?);
    let questions = Question::many(&fixture.organisation, 500_000);
    for asked in &questions {
        ensure!(asked.check(&other)? == asked.check(&plain)?, "{measure}: the answers differ");
    }
    let (other, plain) =
        by_turns(|| time_each(&questions, &other), || time_each(&questions, &plain))?;
    report.beside(measure, other, plain);
    Ok(())
}

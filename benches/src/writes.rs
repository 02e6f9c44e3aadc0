//! Assigning and revoking roles, durably.

use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use fastrand::Rng;
use rolegraph::{Document, ImportOptions, Store};

use crate::checks::{self, Question};
use crate::fixture::Fixture;
use crate::process::megabytes;
use crate::report::{Report, rounded};
use crate::timing::{median_of, percentile};

/// Gives a random user a role that they lack, then takes it away, and says how long each took.
pub fn assign_and_revoke(fixture: &Fixture, store: &Store, rng: &mut Rng) -> Result<[Duration; 2]> {
    let organisation = &fixture.organisation;
    let user = rng.usize(..organisation.users.len());
    let held = &organisation.users[user].roles;
    let mut roles = std::iter::repeat_with(|| rng.usize(..organisation.roles.len()));
    let extra = roles.find(|role| !held.contains(role));
    let state = |extra: Option<usize>| {
        let roles: Vec<String> = held.iter().chain(&extra).map(|it| format!("role{it}")).collect();
        let json = format!(r#"{{"users": [{{"name": "user{user}", "roles": {roles:?}}}]}}"#);
        let start = Instant::now();
        let outcome =
            store.import(&[Document::new("user.json", json)], &ImportOptions::default())?;
        ensure!(outcome.committed, "a write changed nothing");
        Ok(start.elapsed())
    };
    Ok([state(extra)?, state(None)?])
}

/// The median of many, each committed to disk, by turns with a store of a tenth of the size.
pub fn assignment(fixture: &Fixture, report: &mut Report) -> Result<()> {
    let Some(tenth) = fixture.tenth()? else { return Ok(()) };
    let mut rng = Rng::with_seed(2);
    let mut times = [Vec::new(), Vec::new()];
    for _ in 0..20 {
        for (fixture, times) in [fixture, tenth].into_iter().zip(&mut times) {
            for _ in 0..50 {
                times.push(assign_and_revoke(fixture, fixture.opened()?, &mut rng)?[0]);
            }
        }
    }
    let [ours, smaller] = times.map(|mut times| percentile(&mut times, 50));
    report.beside("One role assignment / at a tenth of the size", ours, smaller);
    Ok(())
}

/// Memory and read latency at the start, and after each 40,000 writes.
pub fn churn(fixture: &Fixture, report: &mut Report) -> Result<()> {
    const STEP: usize = 40_000;
    let (store, mut rng) = (fixture.opened()?, Rng::with_seed(2));
    let questions = Question::many(&fixture.organisation, 100_000);
    for done in (0..=200_000).step_by(STEP) {
        for _ in 0..done.min(STEP) / 2 {
            assign_and_revoke(fixture, store, &mut rng)?;
        }
        let snapshot = store.snapshot()?;
        let check = rounded(checks::time_each(&questions, &snapshot)?);
        // An explanation reads the graph, where a check reads the index.
        let is_allowed = |it: &&Question| it.check(&snapshot).is_ok_and(|it| it.is_allowed());
        let sample: Vec<&Question> = questions.iter().filter(is_allowed).take(2000).collect();
        let mut turns = sample.iter();
        let explanation = rounded(median_of(sample.len(), || {
            let asked = turns.next().context("no question left")?;
            Ok(snapshot.explain(&asked.user, asked.operation, asked.resource()).map(drop)?)
        })?);
        let memory = megabytes("self", "VmRSS")?;
        report.add(
            &format!("After {done} writes"),
            format!("{memory} MB, check {check}, explanation {explanation}"),
        );
    }
    Ok(())
}

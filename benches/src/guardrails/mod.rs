//! What it costs to prove guarantees, to keep guardrails at each write, and to validate a store.

mod guarantees;

use std::fs::File;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use fastrand::Rng;
use rolegraph::{Document, Error, Format, ImportOptions, Store};

use crate::fixture::Fixture;
use crate::organisation::team_name;
use crate::process::{rolegraph, run};
use crate::python;
use crate::report::{Report, rounded};
use crate::timing::{percentile, timed};
use crate::turtle::{rule_with_condition, source};
use crate::writes::assign_and_revoke;

const SHAPES: &str = include_str!("shapes.ttl");
const PYSHACL: &str = "import sys, pyshacl, rdflib
_, report, _ = pyshacl.validate(sys.argv[1], shacl_graph=sys.argv[2], data_graph_format='nt')
print(len(list(report.objects(None, rdflib.SH.result))))";

pub fn measure(fixture: &Fixture, report: &mut Report) -> Result<()> {
    if fixture.scale > 1.0 {
        return Ok(());
    }
    let plain = extended(fixture, &fixture.store(), &guarantees::denies(&fixture.organisation))?;
    let holds = cold_proofs(fixture, &plain, report)?;
    let enforced_if_it_holds = |(at, holds)| guarantees::turtle(at, &fixture.organisation, holds);
    let turtle: String = holds.into_iter().enumerate().map(enforced_if_it_holds).collect();
    let guarded = extended(fixture, &plain, &(turtle + SHAPES))?;
    let stores = [open(&guarded)?, open(&plain)?];
    let assign = |store: &Store, rng: &mut Rng| Ok(assign_and_revoke(fixture, store, rng)?[0]);
    compare("One role assignment", 500, &stores, assign, report)?;
    compare("One membership", 200, &stores, |store, rng| join_team(fixture, store, rng), report)?;
    compare("One rule change", 30, &stores, |store, rng| change_rule(fixture, store, rng), report)?;
    drop(stores);
    validation(fixture, report)
}

fn open(path: &Path) -> Result<Store> {
    Ok(Store::open(&path.to_string_lossy())?)
}

/// A copy of a store, with `turtle` imported by another process.
fn extended(fixture: &Fixture, store: &Path, turtle: &str) -> Result<PathBuf> {
    let (copy, input) = (fixture.unused_path(), fixture.path("guardrails.ttl"));
    std::fs::copy(store, &copy)?;
    std::fs::write(&input, turtle)?;
    run(rolegraph(&copy)?.arg("import").arg(input))?;
    Ok(copy)
}

/// Proves each guarantee alone, on a store that has just been opened. Says which of them hold.
fn cold_proofs(fixture: &Fixture, plain: &Path, report: &mut Report) -> Result<Vec<bool>> {
    let (mut times, mut breakers) = (Vec::new(), Vec::new());
    for at in 0..guarantees::COUNT {
        let path = extended(fixture, plain, &guarantees::turtle(at, &fixture.organisation, false))?;
        let snapshot = open(&path)?.snapshot()?;
        let (time, proved) = timed(|| Ok(snapshot.prove()))?;
        let guarantee = proved.first().context("the guarantee is missing")?;
        ensure!(guarantee.unproved.is_empty(), "{} passed the limit on a proof", guarantee.name);
        eprintln!("{}: {}, {} users", guarantee.name, rounded(time), guarantee.users.len());
        times.push(time);
        breakers.push(guarantee.users.len());
        std::fs::remove_file(path)?;
    }
    report.time("One guarantee proved for all users, median", percentile(&mut times, 50));
    report.time("One guarantee proved for all users, worst", percentile(&mut times, 100));
    report.add("Users who break each guarantee", format!("{breakers:?}"));
    Ok(breakers.into_iter().map(|count| count == 0).collect())
}

/// Makes the same writes to the store with guardrails and to the one without, by turns.
fn compare(
    name: &str,
    rounds: u64,
    [guarded, plain]: &[Store; 2],
    write: impl Fn(&Store, &mut Rng) -> Result<Duration>,
    report: &mut Report,
) -> Result<()> {
    let (mut with, mut without) = (Vec::new(), Vec::new());
    for seed in 0..rounds {
        match write(guarded, &mut Rng::with_seed(seed)) {
            Err(error) if matches!(error.downcast_ref(), Some(Error::Conflict(_))) => continue,
            time => with.push(time?),
        }
        without.push(write(plain, &mut Rng::with_seed(seed))?);
    }
    ensure!(!with.is_empty(), "the guardrails refused every write");
    for (percent, label) in [(50, "median"), (95, "95th percentile")] {
        report.beside(
            &format!("{name} with 20 guarantees and 20 shapes / without, {label}"),
            percentile(&mut with, percent),
            percentile(&mut without, percent),
        );
    }
    report.add(&format!("{name}: refused, of {rounds}"), rounds - with.len() as u64);
    Ok(())
}

/// Imports `change` and then `undo`, and says how long the first took.
fn change_and_undo(store: &Store, name: &str, [change, undo]: [String; 2]) -> Result<Duration> {
    let import = |text: String| {
        let outcome = store.import(&[Document::new(name, text)], &ImportOptions::default())?;
        ensure!(outcome.committed, "a write changed nothing");
        Ok(())
    };
    let (time, ()) = timed(|| import(change))?;
    import(undo).map(|()| time)
}

fn join_team(fixture: &Fixture, store: &Store, rng: &mut Rng) -> Result<Duration> {
    let organisation = &fixture.organisation;
    let user = rng.usize(..organisation.users.len());
    let held = &organisation.users[user].teams;
    let mut teams = std::iter::repeat_with(|| rng.usize(..organisation.teams.len()));
    let states = [teams.find(|team| !held.contains(team)), None].map(|extra| {
        let teams: Vec<String> = held.iter().copied().chain(extra).map(team_name).collect();
        format!(r#"{{"users": [{{"name": "user{user}", "teams": {teams:?}}}]}}"#)
    });
    change_and_undo(store, "user.json", states)
}

/// Widens the condition of a rule that has one.
fn change_rule(fixture: &Fixture, store: &Store, rng: &mut Rng) -> Result<Duration> {
    let rules = &fixture.organisation.rules;
    let (at, condition) = std::iter::repeat_with(|| rng.usize(..rules.len()))
        .find_map(|at| Some((at, source(rules[at].condition.as_ref()?))))
        .context("no rule has a condition")?;
    let states = [format!("{condition} || matchAnyTag('Tier.Tier2')"), condition]
        .map(|text| rule_with_condition(at, &rules[at], text));
    change_and_undo(store, "rule.ttl", states)
}

/// Each side is one whole process, which loads the triples, validates them and makes a report.
fn validation(fixture: &Fixture, report: &mut Report) -> Result<()> {
    let store = extended(fixture, &fixture.store(), SHAPES)?;
    let [data, shapes] = ["validated.nt", "shapes.ttl"].map(|name| fixture.path(name));
    open(&store)?.snapshot()?.export(Format::NTriples, &mut File::create(&data)?)?;
    std::fs::write(&shapes, SHAPES)?;

    let mut command = rolegraph(&store)?;
    let (ours, output) =
        timed(|| Ok(command.args(["validate", "--report", "ntriples"]).output()?))?;
    ensure!(output.status.code() == Some(1), "{}", String::from_utf8_lossy(&output.stderr));
    let results = String::from_utf8(output.stdout)?.matches("shacl#result>").count();

    let mut peer = python::with_package("pyshacl==0.40.2")?;
    let (theirs, output) =
        timed(|| Ok(peer.args(["-c", PYSHACL]).args([data, shapes]).output()?))?;
    ensure!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let expected: usize = String::from_utf8(output.stdout)?.trim().parse()?;
    ensure!(results == expected, "{results} results, where pySHACL has {expected}");
    report.beside("Validating 20 shapes, as a whole process / pySHACL", ours, theirs);
    report.add("Validation results, of both", results);
    Ok(())
}

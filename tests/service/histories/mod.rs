//! A model-based test of the write path: random histories of people and roles, sent through every
//! format and interface, must give the answers of a small independent model after every step.
//!
//! `ROLEGRAPH_TEST_SEEDS=0..120` runs another range of seeds. If the range has one seed, a failing
//! history is minimized before it is printed.

mod catalog;
mod documents;
mod generator;
mod interfaces;
mod model;
mod regressions;
mod runner;

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::Mutex;

use documents::{FORMATS, Format};
use generator::{History, OPERATION_WEIGHTS, generate_history};
use interfaces::{IMPORT_INTERFACES, INTERFACES, Interface};
use runner::{Mismatch, run_history};

/// Any 12 consecutive seeds combine every key field with stores with and without sources.
const DEFAULT_SEEDS: Range<u64> = 8..20;
const THREAD_COUNT: usize = 3;

#[test]
fn random_histories_agree_with_the_model() {
    let seeds = read_seeds();
    let mut coverage = BTreeSet::new();
    let mut reports = Vec::new();
    let pending_seeds = Mutex::new(seeds.clone());
    let take_seed = || pending_seeds.lock().unwrap().next();
    let should_minimize = seeds.end - seeds.start == 1;
    std::thread::scope(|scope| {
        let run_seeds = || -> Vec<_> {
            std::iter::from_fn(take_seed).map(|seed| run_seed(seed, should_minimize)).collect()
        };
        let threads: Vec<_> = (0..THREAD_COUNT).map(|_| scope.spawn(run_seeds)).collect();
        for result in threads.into_iter().flat_map(|thread| thread.join().unwrap()) {
            match result {
                Ok(used) => coverage.extend(used),
                Err(report) => reports.push(report),
            }
        }
    });
    assert!(reports.is_empty(), "{} histories failed\n{}", reports.len(), reports.join("\n"));
    if seeds.start <= DEFAULT_SEEDS.start && seeds.end >= DEFAULT_SEEDS.end {
        let mut missing = list_required_coverage();
        missing.retain(|item| !coverage.contains(item));
        assert!(missing.is_empty(), "no history of the seeds {seeds:?} covers {missing:?}");
    }
}

/// Returns what the history covered, or the report of its failure.
fn run_seed(seed: u64, should_minimize: bool) -> Result<BTreeSet<String>, String> {
    let history = generate_history(seed);
    run_history(&history).map_err(|mut mismatch| {
        if should_minimize {
            mismatch = minimize_history(history.clone(), mismatch);
        }
        format_report(seed, &history, &mismatch)
    })
}

fn read_seeds() -> Range<u64> {
    let Ok(text) = std::env::var("ROLEGRAPH_TEST_SEEDS") else { return DEFAULT_SEEDS };
    let range = text.split_once("..").and_then(|(a, b)| Some(a.parse().ok()?..b.parse().ok()?));
    range
        .filter(|range| !range.is_empty())
        .unwrap_or_else(|| panic!("ROLEGRAPH_TEST_SEEDS is {text:?}; expected a range like 0..120"))
}

/// Every operation and outcome, and each format and write by every interface that supports it.
fn list_required_coverage() -> Vec<String> {
    use Interface::*;
    let mut items = ["Accepted", "Conflict", "Refused", "Stale"].map(String::from).to_vec();
    items.extend(OPERATION_WEIGHTS.iter().map(|(operation, _)| format!("{operation:?}")));
    let mut require_pairs = |subject: &str, interfaces: &[Interface]| {
        items.extend(interfaces.iter().map(|interface| format!("{subject} by {interface:?}")));
    };
    for format in FORMATS {
        match format {
            Format::TriG | Format::NQuads => {
                require_pairs(&format!("{format:?}"), &[Cli, HttpImport])
            }
            _ => require_pairs(&format!("{format:?}"), &IMPORT_INTERFACES),
        }
    }
    require_pairs("Sync", &IMPORT_INTERFACES);
    require_pairs("Replace", &IMPORT_INTERFACES);
    require_pairs("Describe", &INTERFACES);
    require_pairs("Assign", &INTERFACES);
    require_pairs("LockOut", &INTERFACES);
    require_pairs("Restore", &[Rest, SparqlUpdate]);
    require_pairs("Drop", &[Cli, Rest, GraphStore]);
    require_pairs("Revert", &[Cli, Rest]);
    require_pairs("Reimport", &[Cli, HttpImport]);
    items
}

/// Removes each step without which the history still fails with the same message.
fn minimize_history(mut history: History, mut mismatch: Mismatch) -> Mismatch {
    let get_summary = |mismatch: &Mismatch| mismatch.message.split(';').next().map(str::to_owned);
    history.steps.truncate(mismatch.step_count);
    for index in (0..history.steps.len().saturating_sub(1)).rev() {
        let mut candidate = history.clone();
        candidate.steps.remove(index);
        if let Err(shorter) = run_history(&candidate)
            && get_summary(&shorter) == get_summary(&mismatch)
        {
            (history, mismatch) = (candidate, shorter);
        }
    }
    mismatch
}

fn format_report(seed: u64, history: &History, mismatch: &Mismatch) -> String {
    let History { has_sources, key_field, .. } = history;
    format!(
        "history of seed {seed} (has_sources: {has_sources}, key_field: {key_field:?}):\n{}\n\
         seed {seed} failed at step {}: {}\n\
         To minimize it, set ROLEGRAPH_TEST_SEEDS={seed}..{}\n",
        mismatch.transcript.join("\n"),
        mismatch.step_count,
        mismatch.message,
        seed + 1
    )
}

//! What a source costs: memory, checks, and a sync that changes little.

use std::path::Path;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use serde_json::Value;

use crate::checks;
use crate::fixture::Fixture;
use crate::organisation::Organisation;
use crate::process::rolegraph;
use crate::report::Report;
use crate::server::Server;
use crate::timing::{median_round, timed};

const CHANGED_ASSETS: usize = 100;
/// No generated asset has this tag.
const NEW_TAG: &str = "Tier.Tier5";

pub fn measure(fixture: &Fixture, report: &mut Report) -> Result<()> {
    if fixture.scale > 1.0 {
        return Ok(());
    }
    let with_source = fixture.unused_path();
    sync(&with_source, &fixture.turtle())?;
    memory(fixture, &with_source, report)?;
    checks::compare(fixture, &with_source, "Check with one source / without", report)?;
    second_sync(fixture, report)
}

fn memory(fixture: &Fixture, with_source: &Path, report: &mut Report) -> Result<()> {
    let serving = |store: &Path| Server::start(store)?.resident_megabytes();
    let ratio = |(with, without): &(u64, u64)| *with as f64 / *without as f64;
    let round = median_round(|| Ok((serving(with_source)?, serving(&fixture.store())?)), ratio)?;
    report.add(
        "A server's memory with one source / without",
        format!("{} MB / {} MB = {:.2}×", round.0, round.1, ratio(&round)),
    );
    Ok(())
}

/// Each is a whole process, so the second sync also loads the store.
fn second_sync(fixture: &Fixture, report: &mut Report) -> Result<()> {
    let mut organisation = Organisation::generate(fixture.seed, fixture.scale);
    let step = (organisation.assets.len() / CHANGED_ASSETS).max(1);
    for asset in organisation.assets.iter_mut().step_by(step).take(CHANGED_ASSETS) {
        asset.tags.push(NEW_TAG);
    }
    let changed = fixture.path("changed.ttl");
    std::fs::write(&changed, organisation.turtle())?;
    let round = || {
        let store = fixture.unused_path();
        Ok((sync(&store, &fixture.turtle())?, sync(&store, &changed)?))
    };
    let (first, second) =
        median_round(round, |(first, second)| second.time.div_duration_f64(first.time))?;
    ensure!(second.entities == CHANGED_ASSETS as u64, "{} entities changed", second.entities);
    report.beside("Sync with 100 assets changed / the first import", second.time, first.time);
    report.add("Triples that they commit", format!("{} / {}", second.triples, first.triples));
    Ok(())
}

/// What one `import --source` took and committed.
struct Synced {
    time: Duration,
    /// Created, updated and deleted.
    entities: u64,
    /// Added and removed.
    triples: u64,
}

fn sync(store: &Path, turtle: &Path) -> Result<Synced> {
    let mut command = rolegraph(store)?;
    command.args(["import", "--source", "catalog", "--json"]).arg(turtle);
    let (time, output) = timed(|| Ok(command.output()?))?;
    ensure!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
    let outcome: Value = serde_json::from_slice(&output.stdout)?;
    let sum = |names: &[&str]| -> Result<u64> {
        names.iter().map(|name| outcome[*name].as_u64().context("a count is missing")).sum()
    };
    let entities = sum(&["created", "updated", "deleted"])?;
    Ok(Synced { time, entities, triples: sum(&["added", "removed"])? })
}

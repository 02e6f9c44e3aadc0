//! Import, start-up and export, beside bare Oxigraph.

use std::io::{BufReader, sink};
use std::path::Path;
use std::process::Command;
use std::time::Duration;

use anyhow::Result;
use oxigraph::io::{JsonLdProfileSet, RdfFormat};
use oxigraph::model::GraphNameRef;
use rolegraph::Format;

use crate::fixture::Fixture;
use crate::process::{rolegraph, run, run_for_peak_megabytes};
use crate::report::Report;
use crate::server::Server;
use crate::timing::{by_turns, timed};

/// Oxigraph's memory store, holding a Turtle file.
pub fn oxigraph(turtle: &Path) -> Result<oxigraph::store::Store> {
    let store = oxigraph::store::Store::new()?;
    store.load_from_reader(RdfFormat::Turtle, BufReader::new(std::fs::File::open(turtle)?))?;
    Ok(store)
}

/// Each is a whole process.
pub fn import_and_start(fixture: &Fixture, report: &mut Report) -> Result<()> {
    let rounds = std::iter::repeat_with(|| round(fixture)).take(fixture.runs());
    let mut rounds = rounds.collect::<Result<Vec<_>>>()?;
    let mut beside_load = |title, ours: fn(&Round) -> Duration| {
        let ratio = |round: &Round| ours(round).div_duration_f64(round.load);
        rounds.sort_by(|a, b| ratio(a).total_cmp(&ratio(b)));
        let median = &rounds[rounds.len() / 2];
        report.beside(title, ours(median), median.load);
    };
    beside_load("Durable import / Oxigraph's load", |round| round.import);
    beside_load("Start-up / that load", |round| round.start);
    beside_load("`rolegraph check` / that load", |round| round.check);
    let [theirs, ours, serving] = rounds[0].megabytes;
    let ratio = ours as f64 / theirs as f64;
    report.add("Peak memory of import / of load", format!("{ours} MB / {theirs} MB = {ratio:.2}×"));
    report.add("A server's memory", format!("{serving} MB"));
    Ok(())
}

/// One of each, close together, since the machine's speed drifts.
struct Round {
    load: Duration,
    import: Duration,
    start: Duration,
    check: Duration,
    /// Of the load, the import and the server.
    megabytes: [u64; 3],
}

fn round(fixture: &Fixture) -> Result<Round> {
    let (mut importer, mut peer) =
        (rolegraph(&fixture.unused_path())?, Command::new(std::env::current_exe()?));
    let (import, ours) =
        timed(|| run_for_peak_megabytes(importer.arg("import").arg(fixture.turtle())))?;
    let (load, theirs) =
        timed(|| run_for_peak_megabytes(peer.arg("--load-into-oxigraph").arg(fixture.turtle())))?;
    // An administrator, so that the command exits with 0. It reads no less for that.
    let admin = fixture.organisation.users.iter().position(|user| user.is_admin).unwrap_or(0);
    let question = ["check", &format!("user{admin}"), "Read", "table"];
    let (check, ()) = timed(|| run(rolegraph(&fixture.store())?.args(question)))?;
    let (start, server) = timed(|| Server::start(fixture.store()))?;
    Ok(Round {
        load,
        import,
        start,
        check,
        megabytes: [theirs, ours, server.resident_megabytes()?],
    })
}

/// In process, of the same triples, to a writer that drops them.
pub fn export(fixture: &Fixture, report: &mut Report) -> Result<()> {
    let (snapshot, peer) = (fixture.snapshot()?, fixture.oxigraph()?);
    let json_ld = RdfFormat::JsonLd { profile: JsonLdProfileSet::empty() };
    for (name, ours, theirs) in
        [("Turtle", Format::Turtle, RdfFormat::Turtle), ("JSON-LD", Format::JsonLd, json_ld)]
    {
        let dump = || Ok(peer.dump_graph_to_writer(GraphNameRef::DefaultGraph, theirs, sink())?);
        let export = || Ok(snapshot.export(ours, &mut sink())?);
        let (ours, theirs) = by_turns(|| Ok(timed(export)?.0), || Ok(timed(dump)?.0))?;
        report.beside(&format!("{name} export / Oxigraph's dump"), ours, theirs);
    }
    Ok(())
}

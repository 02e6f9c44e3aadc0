//! Every query in every order: ours by HTTP less a round trip, beside Oxigraph in process.

use std::time::Duration;

use anyhow::{Context, Result};

use super::Options;
use super::answer::Agreement;
use super::catalogue::{self, Query, Subject};
use super::peer::Peer;
use super::sampling::{FLOOR, Shown, TIMEOUT, geometric_mean, over_http, start_server};
use crate::fixture::Fixture;
use crate::report::Report;
use crate::server::Server;
use crate::timing::percentile;

/// One query in one order.
struct Case {
    query: String,
    order: &'static str,
    ours: Duration,
    ours_with_round_trip: Duration,
    theirs: Duration,
    /// The most in any repeat.
    rows: usize,
    both_answered: bool,
}

impl Case {
    fn speedup(&self) -> f64 {
        self.theirs.div_duration_f64(self.ours)
    }
}

pub fn measure(fixture: &Fixture, options: &Options, report: &mut Report) -> Result<()> {
    let queries = catalogue::queries(options);
    if fixture.scale > 1.0 || queries.is_empty() {
        return Ok(());
    }
    let server = start_server(&fixture.store())?;
    let mut peer = Peer::new(fixture, options.oxigraph_cache.as_deref())?;
    let subjects = catalogue::subjects(&fixture.organisation);
    let (mut all, mut uncompared) = (Vec::new(), Vec::new());
    for query in &queries {
        let cases = compare(query, &subjects, &server, &mut peer).context(query.name.clone())?;
        report.add(&format!("`{}` / Oxigraph", query.name), describe(&cases));
        if !cases.iter().any(|case| case.both_answered) {
            uncompared.push(query.name.clone());
        }
        all.extend(cases);
    }
    summarise(&all, queries.len(), report);
    report.add("Queries not compared, since an engine was stopped", listed(&uncompared));
    if peer.cache_hits > 0 {
        report.add("Cases with Oxigraph's time from an earlier run", peer.cache_hits);
    }
    Ok(())
}

fn compare(
    query: &Query,
    subjects: &[Subject],
    server: &Server,
    peer: &mut Peer,
) -> Result<Vec<Case>> {
    let (mut agreement, mut cases) = (Agreement::default(), Vec::new());
    for order in &query.orders {
        let theirs = peer.sample(order, subjects)?;
        agreement.check("Oxigraph", order, subjects, &theirs.answers)?;
        let ours = over_http(server, order, subjects, || Ok(()))?;
        agreement.check("rolegraph", order, subjects, &ours.gross.answers)?;
        cases.push(Case {
            query: query.name.clone(),
            order: order.name,
            ours: ours.net,
            ours_with_round_trip: ours.gross.median,
            theirs: theirs.median,
            rows: ours.gross.answers.iter().map(|answer| answer.rows).max().unwrap_or(0),
            both_answered: !ours.gross.answers.is_empty() && !theirs.answers.is_empty(),
        });
    }
    Ok(cases)
}

/// Each engine's median over the orders, and its own worst order.
fn describe(cases: &[Case]) -> String {
    let over_orders = |time: fn(&Case) -> Duration, percent| {
        Shown(percentile(&mut cases.iter().map(time).collect::<Vec<_>>(), percent))
    };
    format!(
        "{} / {}; worst order {} / {}; {:.2} times its speed; up to {} rows",
        over_orders(|case| case.ours, 50),
        over_orders(|case| case.theirs, 50),
        over_orders(|case| case.ours, 100),
        over_orders(|case| case.theirs, 100),
        geometric_mean(cases.iter().map(Case::speedup)),
        cases.iter().map(|case| case.rows).max().unwrap_or(0),
    )
}

fn summarise(cases: &[Case], queries: usize, report: &mut Report) {
    let net = geometric_mean(cases.iter().map(Case::speedup));
    let gross = cases.iter().map(|case| case.theirs.div_duration_f64(case.ours_with_round_trip));
    report.add(
        "SPARQL's speed / Oxigraph's, as a geometric mean",
        format!("{net:.2}× over {} cases of {queries} queries", cases.len()),
    );
    report.add("The same with the round trip left in", format!("{:.2}×", geometric_mean(gross)));
    let matching = |test: fn(&Case) -> bool| {
        let name = |case: &Case| {
            format!(
                "{} ({}, {} / {})",
                case.query,
                case.order,
                Shown(case.ours),
                Shown(case.theirs)
            )
        };
        listed(&cases.iter().filter(|case| test(case)).map(name).collect::<Vec<_>>())
    };
    report.add("Cases slower than Oxigraph", matching(|case| case.ours > case.theirs));
    report.add("Cases stopped", matching(|case| case.ours.max(case.theirs) == TIMEOUT));
    report.add("Cases no slower than a bare round trip", matching(|case| case.ours == FLOOR));
}

fn listed(names: &[String]) -> String {
    match names.len() {
        0 => "none".to_owned(),
        count => format!("{count}: {}", names.join("; ")),
    }
}

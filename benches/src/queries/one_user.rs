//! The queries about one user in their worst order, on a quiet store and straight after a write.

use std::time::Duration;

use anyhow::{Context, Result};
use serde_json::json;

use super::answer::Agreement;
use super::sampling::{Shown, geometric_mean, over_http, start_server};
use super::{Options, catalogue};
use crate::fixture::Fixture;
use crate::report::Report;

/// No query asks about this user, so the answers must stay the same.
const WRITTEN_USER: &str = "sample.newcomer";

pub fn measure(fixture: &Fixture, options: &Options, report: &mut Report) -> Result<()> {
    let mut queries = catalogue::queries(options);
    queries.retain(|query| query.family == "user");
    if queries.is_empty() {
        return Ok(());
    }
    let server = start_server(&fixture.copy()?)?;
    let subjects = catalogue::subjects(&fixture.organisation);
    let mut writes = 0;
    let mut write = || {
        writes += 1;
        let user = json!({"name": WRITTEN_USER, "email": "sample.newcomer@example.com", "roles": [format!("role{}", writes % 2)]});
        server.send("PUT", "/api/v1/users", &user).map(drop)
    };
    let (mut all_quiet, mut all_written) = (Vec::new(), Vec::new());
    for query in &queries {
        let mut agreement = Agreement::default();
        let (mut quiet, mut written) = (Duration::ZERO, Duration::ZERO);
        for order in &query.orders {
            let before = over_http(&server, order, &subjects, || Ok(()))?;
            let after = over_http(&server, order, &subjects, &mut write)?;
            for (when, sample) in [("before writes", &before), ("after a write", &after)] {
                let answers = &sample.gross.answers;
                agreement.check(when, order, &subjects, answers).context(query.name.clone())?;
            }
            quiet = quiet.max(before.net);
            written = written.max(after.net);
        }
        report.add(&format!("`{}`, worst order", query.name), describe(quiet, written));
        all_quiet.push(quiet);
        all_written.push(written);
    }
    let slowest = |times: &[Duration]| times.iter().copied().max().unwrap_or_default();
    let mean = |times: &[Duration]| {
        Duration::from_secs_f64(geometric_mean(times.iter().map(Duration::as_secs_f64)))
    };
    report.add("About one user, the slowest", describe(slowest(&all_quiet), slowest(&all_written)));
    report.add("About one user, geometric mean", describe(mean(&all_quiet), mean(&all_written)));
    Ok(())
}

fn describe(quiet: Duration, written: Duration) -> String {
    let ratio = written.div_duration_f64(quiet);
    format!("{}; after a write {} = {ratio:.2}×", Shown(quiet), Shown(written))
}

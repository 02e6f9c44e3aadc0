//! Timing one query in one pattern order.

use std::fmt;
use std::path::Path;
use std::time::Duration;

use anyhow::Result;
use serde::{Deserialize, Serialize};

use super::answer::Answer;
use super::catalogue::{Order, Subject};
use crate::report::rounded;
use crate::server::{N_TRIPLES, RESULTS_JSON, Server, unless_timed_out};
use crate::timing::{median_of, percentile, timed};

/// Either engine is stopped after this long, and counted as having taken it.
pub const TIMEOUT: Duration = Duration::from_secs(5);
/// A query is repeated until it has taken this long in all, or the subjects run out.
const REPEAT_BUDGET: Duration = Duration::from_millis(150);
/// The least that is left of a time once the round trip is subtracted.
pub const FLOOR: Duration = Duration::from_micros(1);

#[derive(Clone, Serialize, Deserialize)]
pub struct Sample {
    pub median: Duration,
    /// One for each repeat that ended in time.
    pub answers: Vec<Answer>,
}

impl Sample {
    /// `run` gives a text's time and answer, or nothing if it was stopped.
    pub fn take(
        order: &Order,
        subjects: &[Subject],
        mut run: impl FnMut(&str) -> Result<Option<(Duration, Vec<u8>)>>,
    ) -> Result<Self> {
        let (mut times, mut answers) = (Vec::new(), Vec::new());
        for subject in subjects {
            let Some((time, body)) = run(&order.text(subject))? else {
                times.push(TIMEOUT);
                break;
            };
            times.push(time.min(TIMEOUT));
            answers.push(Answer::parse(order, &body)?);
            if times.iter().sum::<Duration>() >= REPEAT_BUDGET {
                break;
            }
        }
        Ok(Self { median: percentile(&mut times, 50), answers })
    }
}

pub fn start_server(store: &Path) -> Result<Server> {
    Server::start_with(store, &["--max-sparql-time", &format!("{}s", TIMEOUT.as_secs())])
}

pub struct HttpSample {
    /// With the round trip.
    pub gross: Sample,
    /// The median, less that of a bare round trip.
    pub net: Duration,
}

/// Asks by HTTP. `prepare` runs before each repeat, and is not timed.
pub fn over_http(
    server: &Server,
    order: &Order,
    subjects: &[Subject],
    mut prepare: impl FnMut() -> Result<()>,
) -> Result<HttpSample> {
    // Oxigraph's turn may have lasted long enough for the server's workers to end.
    server.sparql("ASK {}", RESULTS_JSON)?;
    // Measured for each case, since the machine's speed drifts.
    let round_trip = median_of(41, || server.get("/healthz").map(drop))?;
    let accept = if order.is_graph() { N_TRIPLES } else { RESULTS_JSON };
    let gross = Sample::take(order, subjects, |text| {
        prepare()?;
        unless_timed_out(timed(|| server.sparql(text, accept).map(String::into_bytes)))
    })?;
    let net = match gross.median {
        TIMEOUT => TIMEOUT,
        median => median.saturating_sub(round_trip).max(FLOOR),
    };
    Ok(HttpSample { gross, net })
}

/// Shows a time, or that the query was stopped.
pub struct Shown(pub Duration);

impl fmt::Display for Shown {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            TIMEOUT => write!(f, "over {} s", TIMEOUT.as_secs()),
            time => f.write_str(&rounded(time)),
        }
    }
}

pub fn geometric_mean(values: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = values.len() as f64;
    (values.map(f64::ln).sum::<f64>() / count).exp()
}

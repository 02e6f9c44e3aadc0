//! Generates a sample organisation, and measures rolegraph on it beside its peers.

mod cedar;
mod checks;
mod fixture;
mod grants;
mod guardrails;
mod http;
mod impact;
mod issuer;
mod lists;
mod loading;
mod organisation;
mod postgres;
mod process;
mod python;
mod queries;
mod reasoning;
mod replicas;
mod report;
mod server;
mod sources;
mod timing;
mod turtle;
mod writes;

use std::io::Write;
use std::path::PathBuf;

use anyhow::Result;
use clap::{Parser, ValueEnum};

use fixture::Fixture;
use organisation::Organisation;
use report::Report;

/// Measures rolegraph, and prints a Markdown table
#[derive(Parser)]
struct Arguments {
    /// What to measure [default: all but replicas, grants and churn]
    work: Vec<Work>,
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// The sizes, where 1 is 10,000 users and 100,000 assets
    #[arg(long, value_delimiter = ',', default_value = "0.1,1,10")]
    scale: Vec<f64>,
    /// Only print the organisation of the first size, as Turtle
    #[arg(long)]
    generate: bool,
    /// Only print the texts of the natural queries
    #[arg(long)]
    print_queries: bool,
    #[command(flatten)]
    options: queries::Options,
    /// The peer of an import, which must be a process of its own
    #[arg(long, hide = true)]
    load_into_oxigraph: Option<PathBuf>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Work {
    /// Import, start-up and a check by the command line
    Loading,
    /// Checks in process, beside Cedar
    Checks,
    /// Who-can and what-can
    Lists,
    /// Checks by HTTP; needs wrk
    Http,
    /// Natural queries in several pattern orders, beside Oxigraph; not above size 1
    Sparql,
    /// Those about one user, also straight after a write
    OneUser,
    /// The bundled queries, by name
    Queries,
    /// The viewers of each PII table's samples, counted in SPARQL; not above size 1
    ViewerCounts,
    /// The two largest bundled reports, from the command line; not above size 1
    Reports,
    Export,
    /// One role assignment
    Assignment,
    /// Changes that reach every user; not above size 1
    Impact,
    /// Memory and checks with one source, and a sync in which 100 assets changed; not above size 1
    Sources,
    /// People and teams in ORG and FOAF terms: the import, beside `reasonable`, memberships and checks
    Reasoning,
    /// Proofs, writes under guardrails, and validation beside pySHACL; not above size 1
    Guardrails,
    /// A revocation from one replica to another; needs PostgreSQL
    Replicas,
    /// Grants for 1,000 logins on 5,000 tables; needs PostgreSQL, and runs only at size 0.1
    Grants,
    /// Memory and latency over 200,000 writes
    Churn,
}

impl Work {
    fn measure(
        self,
        fixture: &Fixture,
        options: &queries::Options,
        report: &mut Report,
    ) -> Result<()> {
        match self {
            Self::Loading => loading::import_and_start(fixture, report),
            Self::Checks => checks::check(fixture, report),
            Self::Lists => lists::measure(fixture, report),
            Self::Http => http::measure(fixture, report),
            Self::Sparql => queries::comparison::measure(fixture, options, report),
            Self::OneUser => queries::one_user::measure(fixture, options, report),
            Self::Queries => queries::bundled::measure(fixture, options, report),
            Self::ViewerCounts => queries::reports::viewer_counts(fixture, options, report),
            Self::Reports => queries::reports::streamed(fixture, options, report),
            Self::Export => loading::export(fixture, report),
            Self::Assignment => writes::assignment(fixture, report),
            Self::Impact => impact::measure(fixture, report),
            Self::Sources => sources::measure(fixture, report),
            Self::Reasoning => reasoning::measure(fixture, report),
            Self::Guardrails => guardrails::measure(fixture, report),
            Self::Replicas => replicas::measure(fixture, report),
            Self::Grants => grants::measure(fixture, report),
            Self::Churn => writes::churn(fixture, report),
        }
    }
}

fn main() -> Result<()> {
    let Arguments { mut work, seed, scale, generate, print_queries, options, load_into_oxigraph } =
        Arguments::parse();
    if let Some(turtle) = load_into_oxigraph {
        // Like our own command, it frees nothing at the end.
        return loading::oxigraph(&turtle).map(std::mem::forget);
    }
    if generate {
        let turtle = Organisation::generate(seed, scale[0]).turtle();
        return Ok(std::io::stdout().write_all(turtle.as_bytes())?);
    }
    if print_queries {
        return queries::print(&Organisation::generate(seed, scale[0]), &options);
    }
    if work.is_empty() {
        work.extend(
            Work::value_variants()
                .iter()
                .filter(|it| !matches!(it, Work::Replicas | Work::Grants | Work::Churn)),
        );
    }
    let mut report = Report::default();
    for scale in scale {
        report.begin(scale);
        let fixture = Fixture::new(seed, scale)?;
        work.iter().try_for_each(|work| work.measure(&fixture, &options, &mut report))?;
    }
    print!("{}", report.markdown());
    Ok(())
}

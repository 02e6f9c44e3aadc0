//! What reasoning costs when people and teams are given in ORG and FOAF terms.

use std::path::Path;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use fastrand::Rng;
use rolegraph::{Document, ImportOptions, Store};

use crate::fixture::Fixture;
use crate::organisation::Organisation;
use crate::process::{rolegraph, run};
use crate::report::Report;
use crate::server::Server;
use crate::timing::{by_turns, percentile, timed};
use crate::turtle::{Vocabulary, iri};
use crate::writes::assign_and_revoke;
use crate::{checks, python};

const MAPPINGS: &str = concat!(
    include_str!("../../ontology/mappings/org.ttl"),
    include_str!("../../ontology/mappings/foaf.ttl")
);
const ORG_MEMBER_OF: &str = "<http://www.w3.org/ns/org#memberOf>";
const ASSIGNED_TO_USER: &str = "<https://open-metadata.org/schema/assignedToUser>";
const REASONABLE: &str = "import sys, reasonable; r = reasonable.PyReasoner(); r.load_file(sys.argv[1]); assert r.reason()";

pub fn measure(fixture: &Fixture, report: &mut Report) -> Result<()> {
    if fixture.scale <= 1.0 {
        let whole = &fixture.organisation;
        let people = Organisation {
            assets: Vec::new(),
            ..Organisation::generate(fixture.seed, fixture.scale)
        };
        imports(fixture, whole, "Import", report)?;
        imports(fixture, &people, "Import without the assets", report)?;
    }
    let input = fixture.path("org.ttl");
    std::fs::write(&input, fixture.organisation.turtle_in(Vocabulary::OrgAndFoaf) + MAPPINGS)?;
    let store = fixture.unused_path();
    run(rolegraph(&store)?.arg("import").arg(input))?;
    checks::compare(fixture, &store, "Check on entailed users and teams / on stated ones", report)?;
    memberships_by_update(fixture, &store, report)?;
    memberships_by_import(fixture, &store, report)
}

fn imports(
    fixture: &Fixture,
    organisation: &Organisation,
    name: &str,
    report: &mut Report,
) -> Result<()> {
    let [mapped, plain] = ["mapped.ttl", "plain.ttl"].map(|it| fixture.path(it));
    std::fs::write(&mapped, organisation.turtle_in(Vocabulary::OrgAndFoaf) + MAPPINGS)?;
    std::fs::write(&plain, organisation.turtle())?;
    let import = |turtle: &Path| {
        Ok(timed(|| run(rolegraph(&fixture.unused_path())?.arg("import").arg(turtle)))?.0)
    };
    let (ours, in_our_terms) = by_turns(|| import(&mapped), || import(&plain))?;
    report.beside(&format!("{name}, in ORG and FOAF terms / in om: terms"), ours, in_our_terms);
    let mut peer = python::with_package("reasonable==0.4.4")?;
    let (theirs, ()) = timed(|| run(peer.args(["-c", REASONABLE]).arg(&mapped)))?;
    report.beside(&format!("{name}, in ORG and FOAF terms / reasonable"), ours, theirs);
    Ok(())
}

/// A user, with a team and a role that the user lacks.
fn new_links(fixture: &Fixture, rng: &mut Rng) -> Result<[String; 3]> {
    let organisation = &fixture.organisation;
    let at = rng.usize(..organisation.users.len());
    let user = &organisation.users[at];
    let mut lacking = |count: usize, held: &[usize]| {
        std::iter::repeat_with(|| rng.usize(..count))
            .find(|it| !held.contains(it))
            .context("none is left")
    };
    let team = lacking(organisation.teams.len(), &user.teams)?;
    let role = lacking(organisation.roles.len(), &user.roles)?;
    Ok([iri("user", at), iri("team", team), iri("role", role)])
}

/// Only a SPARQL update removes a single triple of another vocabulary, so both sides use that.
fn memberships_by_update(fixture: &Fixture, store: &Path, report: &mut Report) -> Result<()> {
    let servers = [Server::start(store)?, Server::start(fixture.copy()?)?];
    let (mut rng, mut times) = (Rng::with_seed(2), <[[Vec<Duration>; 2]; 2]>::default());
    for _ in 0..200 {
        let [user, team, role] = new_links(fixture, &mut rng)?;
        let triples =
            [format!("{user} {ORG_MEMBER_OF} {team}"), format!("{role} {ASSIGNED_TO_USER} {user}")];
        for (verb, times) in ["INSERT", "DELETE"].into_iter().zip(&mut times) {
            for ((server, triple), times) in servers.iter().zip(&triples).zip(times) {
                let update = format!("{verb} DATA {{ {triple} }}");
                let send =
                    || server.request("POST", "/sparql", "application/sparql-update", &update);
                times.push(timed(send)?.0);
            }
        }
    }
    for (change, times) in ["added", "removed"].into_iter().zip(times) {
        let [ours, plain] = times.map(|mut times| percentile(&mut times, 50));
        report.beside(
            &format!("A membership {change} by SPARQL / an assignment, without axioms"),
            ours,
            plain,
        );
    }
    Ok(())
}

fn memberships_by_import(fixture: &Fixture, store: &Path, report: &mut Report) -> Result<()> {
    let store = Store::open(&store.to_string_lossy())?;
    let (mut rng, mut ours, mut plain) = (Rng::with_seed(3), Vec::new(), Vec::new());
    for _ in 0..500 {
        let [user, team, _] = new_links(fixture, &mut rng)?;
        let document = Document::new("member.ttl", format!("{user} {ORG_MEMBER_OF} {team} ."));
        let (time, outcome) = timed(|| Ok(store.import(&[document], &ImportOptions::default())?))?;
        // The same pair may be drawn twice.
        ensure!(!outcome.committed || outcome.updated == 2, "the membership was not entailed");
        ours.extend(outcome.committed.then_some(time));
        plain.push(assign_and_revoke(fixture, fixture.opened()?, &mut rng)?[0]);
    }
    let [ours, plain] = [ours, plain].map(|mut times| percentile(&mut times, 50));
    report.beside("A membership added in process / an assignment, without axioms", ours, plain);
    Ok(())
}

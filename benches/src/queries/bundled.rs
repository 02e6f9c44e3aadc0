//! The bundled queries by name. Those about one user or role stand beside traversals in Oxigraph.
//!
//! Ours are asked by HTTP, so their times include a round trip. Oxigraph's run in process.

use std::collections::BTreeSet;

use anyhow::{Context, Result, bail, ensure};
use fastrand::Rng;
use oxigraph::model::Term;
use oxigraph::sparql::{QueryResults, SparqlEvaluator};
use serde_json::Value;

use super::Options;
use crate::fixture::Fixture;
use crate::report::{Report, rounded};
use crate::server::{Server, unless_timed_out};
use crate::timing::{by_turns, median_of};
use crate::turtle::iri;

const ROLES: &str = "
    { ?role om:assignedToUser IT; om:roleName ?name }
    UNION { IT om:memberOf/om:hasParent* ?team . ?role om:assignedToTeam ?team; om:roleName ?name }";
const RULES: &str = "
    { ?role om:assignedToUser IT; om:hasRule/om:ruleName ?name }
    UNION { ?role om:assignedToUser IT; om:includesPolicy/om:hasRule/om:ruleName ?name }
    UNION { IT om:memberOf/om:hasParent*/^om:assignedToTeam/om:hasRule/om:ruleName ?name }
    UNION { IT om:memberOf/om:hasParent*/^om:assignedToTeam/om:includesPolicy/om:hasRule/om:ruleName ?name }
    UNION { IT om:memberOf/om:hasParent*/om:hasPolicy/om:hasRule/om:ruleName ?name }";
const MEMBERS: &str = "
    { IT om:assignedToUser/om:userName ?name }
    UNION { IT om:assignedToTeam/^om:hasParent*/^om:memberOf ?user . ?user om:userName ?name
            FILTER NOT EXISTS { ?user om:isBot true } }";

/// The query, what it is about, its other parameters, its traversal, and the column that must hold
/// the same names. Two have no traversal of their own, and stand beside that of a user's rules.
const QUERIES: [(&str, &str, &str, &str, Option<&str>); 5] = [
    ("user-roles", "user", "", ROLES, Some("roleName")),
    ("user-rules", "user", "", RULES, Some("ruleName")),
    ("role-members", "role", "", MEMBERS, Some("name")),
    ("may-user", "user", "&operation=Read&type=table", RULES, None),
    ("user-access-graph", "user", "", RULES, None),
];

/// The queries that have no traversal to stand beside, and their parameters.
const UNCOMPARED: [(&str, &str); 4] = [
    ("user-assets", "user=%USER%&operation=Delete"),
    ("policy-roles", "policy=%POLICY%"),
    ("who-may", "operation=Delete&type=table"),
    ("unheld-roles", ""),
];

pub fn measure(fixture: &Fixture, options: &Options, report: &mut Report) -> Result<()> {
    let server = Server::start(fixture.store())?;
    let organisation = &fixture.organisation;
    let mut rng = Rng::with_seed(3);
    // The traversals leave out the special cases: bots, and users in no team.
    let users = std::iter::repeat_with(|| rng.usize(..organisation.users.len()));
    let is_plain =
        |at: &usize| !organisation.users[*at].is_bot && !organisation.users[*at].teams.is_empty();
    let users: Vec<usize> = users.filter(is_plain).take(101).collect();
    // Leaving out the Organization's role, which every user holds.
    let roles = std::iter::repeat_with(|| rng.usize(..organisation.roles.len()));
    let roles: Vec<usize> =
        roles.filter(|it| !organisation.teams[0].roles.contains(it)).take(101).collect();
    for (query, kind, rest, traversal, column) in
        QUERIES.into_iter().filter(|it| options.selects(it.0))
    {
        let peer = fixture.oxigraph()?;
        let subjects = if kind == "user" { &users } else { &roles };
        let ours = |at| server.get(&format!("/api/v1/queries/{query}?{kind}={kind}{at}{rest}"));
        let theirs = |at| names(peer, &traversal.replace("IT", &iri(kind, at)));
        for (&at, column) in subjects.iter().take(20).flat_map(|at| Some((at, column?))) {
            let answer: Value = serde_json::from_str(&ours(at)?)?;
            let rows = answer["results"]["bindings"].as_array().into_iter().flatten();
            let found: BTreeSet<String> =
                rows.flat_map(|row| row[column]["value"].as_str()).map(Into::into).collect();
            ensure!(found == theirs(at)?, "Oxigraph disagrees on {query} of {kind}{at}");
        }
        let median = |ask: &dyn Fn(usize) -> Result<()>| {
            let mut turns = subjects.iter();
            median_of(subjects.len(), || turns.next().map_or(Ok(()), |at| ask(*at)))
        };
        let (our_time, their_time) =
            by_turns(|| median(&|at| ours(at).map(drop)), || median(&|at| theirs(at).map(drop)))?;
        report.beside(&format!("`{query}` / Oxigraph"), our_time, their_time);
    }
    for (query, parameters) in UNCOMPARED.into_iter().filter(|(name, _)| options.selects(name)) {
        let mut turns = users.iter().zip(&roles);
        let median = median_of(9, || {
            let (user, role) = turns.next().context("no user left")?;
            // There are more policies than roles.
            let parameters = parameters
                .replace("%USER%", &format!("user{user}"))
                .replace("%POLICY%", &format!("policy{role}"));
            server.get(&format!("/api/v1/queries/{query}?{parameters}")).map(drop)
        });
        let figure = unless_timed_out(median)?.map_or("stopped at the time limit".into(), rounded);
        report.add(&format!("`{query}`"), figure);
    }
    report.time("A bare round trip", median_of(101, || server.get("/healthz").map(drop))?);
    Ok(())
}

fn names(store: &oxigraph::store::Store, pattern: &str) -> Result<BTreeSet<String>> {
    let text =
        format!("PREFIX om: <https://open-metadata.org/schema/> SELECT ?name {{ {pattern} }}");
    let results = SparqlEvaluator::new().parse_query(&text)?.on_store(store).execute()?;
    let QueryResults::Solutions(rows) = results else { bail!("not a SELECT") };
    let mut names = BTreeSet::new();
    for row in rows {
        if let Some(Term::Literal(name)) = row?.get("name") {
            names.insert(name.value().to_owned());
        }
    }
    Ok(names)
}

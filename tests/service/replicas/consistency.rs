//! What one replica writes holds on the others.

use serde_json::json;

use super::cluster::Cluster;
use super::{
    canonical_export, create_team, eventually, is_allowed, may_ada_read, no_earlier_than,
    set_reader, status_with,
};
use crate::rest::racing::{add, race};

const LINKS: &str = "SELECT ?team { ?team om:hasParent ?parent }";

#[test]
fn names_stay_unique_and_teams_stay_acyclic_across_replicas() {
    let Some(cluster) = Cluster::empty() else { return };
    let servers = cluster.replicas::<3>();
    for round in 0..5 {
        let names = ["a", "b", "c"].map(|name| format!("{name}{round}"));
        for name in &names {
            let creates = servers.iter().map(|server| create_team(server, name));
            assert_eq!(race(creates), [201, 409, 409]);
        }
        // Any two of these links are harmless.
        let link = |n: usize| {
            let parent = json!(names[(n + 1) % 3]);
            add(&servers[n], &format!("teams/name/{}", names[n]), "/parents/-", parent)
        };
        assert_eq!(race((0..3).map(link)), [200, 200, 400]);
    }
    assert_eq!(
        cluster.run(&["query", "--results=csv", "-e", LINKS]).succeeds().lines().count(),
        11
    );
}

#[test]
fn a_minimum_revision_gives_read_your_writes() {
    let Some(cluster) = Cluster::with_small_organisation() else { return };
    let servers = cluster.replicas::<2>();
    for round in 0..20 {
        let holds = round % 2 == 1;
        let (writer, reader) = (&servers[round / 2 % 2], &servers[1 - round / 2 % 2]);
        let revision = set_reader(writer, holds).ok().revision();
        assert_eq!(revision, round as u64 + 2);
        assert_eq!(is_allowed(no_earlier_than(revision, may_ada_read(reader))), holds);
    }
    no_earlier_than(1000, may_ada_read(&servers[0])).send().fails_with(503, "1000");
}

#[test]
fn a_revoked_role_and_a_revoked_token_reach_every_replica() {
    let Some(cluster) = Cluster::with_small_organisation() else { return };
    let servers = cluster.replicas::<3>();
    let token = cluster.run(&["token", "create", "ada"]).succeeds();
    for server in &servers {
        assert!(is_allowed(may_ada_read(server)));
        eventually("the token works", || status_with(server, &token) == 200);
    }
    set_reader(&servers[0], false).ok();
    assert!(!is_allowed(may_ada_read(&servers[0])));
    for server in &servers {
        eventually("the role is revoked", || !is_allowed(may_ada_read(server)));
    }
    cluster.run(&["token", "revoke", token.trim()]).succeeds();
    for server in &servers {
        eventually("the token is revoked", || status_with(server, &token) == 401);
    }
}

#[test]
fn a_replica_behind_a_compaction_reloads() {
    let Some(cluster) = Cluster::with_small_organisation() else { return };
    let [writer, sleeper] = cluster.replicas();
    assert!(is_allowed(may_ada_read(&sleeper)));
    sleeper.signal("STOP");
    set_reader(&writer, false).ok();
    let [_, kept, last] = ["a", "b", "c"].map(|name| create_team(&writer, name).send().revision());
    cluster.run(&["compact", "--before", &kept.to_string()]).succeeds();
    sleeper.signal("CONT");

    assert!(!is_allowed(no_earlier_than(last, may_ada_read(&sleeper))));
    assert_eq!(canonical_export(&sleeper, last), canonical_export(&writer, last));
    assert_eq!(sleeper.get("/api/v1/export?at=1").send().status, 410);
    assert_eq!(create_team(&sleeper, "d").send().revision(), last + 1);
}

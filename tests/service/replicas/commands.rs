//! The command line on PostgreSQL, and moving a store there and back.

use super::cluster::Cluster;
use super::status_with;
use crate::pull::mock;
use crate::support::{Run, SMALL_ORGANISATION, assert_contains, turtle};

const EXAMPLE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/organisation.ttl");
const EXAMPLE_TESTS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/organisation.test.yaml");

fn words(line: &str) -> Vec<&str> {
    line.split(' ').collect()
}

#[test]
fn every_command_answers_as_it_does_on_sqlite() {
    let Some(cluster) = Cluster::empty() else { return };
    let sandbox = &cluster.sandbox;
    cluster.run(&["export"]).fails_with("no store");
    sandbox.write("more.ttl", SMALL_ORGANISATION);
    sandbox.write("organisation.ttl", std::fs::read(EXAMPLE).unwrap());
    // Without data of their own, the cases run against the store.
    let cases = std::fs::read_to_string(EXAMPLE_TESTS).unwrap();
    sandbox.write("tests.yaml", cases.replace("data: organisation.ttl", ""));
    for (line, status) in [
        ("import organisation.ttl", 0),
        ("import more.ttl --dry-run", 0),
        ("test tests.yaml", 0),
        ("import more.ttl", 0),
        ("check ada Read table", 0),
        ("check ada Read table --at 1", 1),
        ("who-can Read table", 0),
        ("what-can ada Read table", 0),
        ("permissions ada table", 0),
        ("query user-roles --bind user=ada", 0),
        ("lint", 0),
        ("prove", 0),
        ("diff 1 2", 0),
        ("revert 2", 0),
        ("check ada Read table", 1),
        ("compact --before 2", 0),
        ("check ada Read table --at 2", 0),
        ("export --at 1", 2),
        ("backup rolegraph.db", 2),
    ] {
        let (here, there) = (sandbox.run(&words(line)), cluster.run(&words(line)));
        assert_eq!(there.status, Some(status), "{line}: {there:#?}");
        assert_eq!((here.status, here.stdout), (there.status, there.stdout), "{line}");
    }
    // These print times and ids, which differ between stores.
    assert_contains(&cluster.run(&["log"]).succeeds(), "revert 2");
    assert_contains(&cluster.run(&["export"]).succeeds(), "sample.analyst");
    let token = cluster.run(&words("token create sample.analyst --label laptop")).succeeds();
    assert_contains(&cluster.run(&words("token list")).succeeds(), "laptop");
    cluster.run(&["token", "revoke", token.trim()]).succeeds();
    assert_eq!(cluster.run(&words("token list --json")).succeeds().trim(), "[]");

    let catalog = mock::Mock::start();
    let mut pull = cluster.command(&["pull", "--replace", "--force", &catalog.url]);
    Run::of(pull.env("OPENMETADATA_TOKEN", mock::TOKEN), "").succeeds();
    assert_contains(&cluster.run(&["export"]).succeeds(), "sample.clerk");
}

#[test]
fn a_store_moves_to_postgresql_and_back_with_its_history_and_tokens() {
    let Some(cluster) = Cluster::empty() else { return };
    let sandbox = &cluster.sandbox;
    sandbox.import(SMALL_ORGANISATION).succeeds();
    sandbox.import(&turtle(":ada om:displayName 'Ada' .")).succeeds();
    let [valid, revoked] = [(); 2].map(|()| sandbox.run(&words("token create ada")).succeeds());
    sandbox.run(&["token", "revoke", revoked.trim()]).succeeds();
    let everything = |store: &str| {
        let exports = ["export --at 0", "export --at 1", "export --at 2", "export"];
        let lines = exports.into_iter().chain(["log --json", "token list --json"]);
        let run = |line| Run::of(sandbox.command(&words(line)).args(["--store", store]), "");
        lines.map(|line| run(line).succeeds()).collect::<Vec<_>>()
    };

    sandbox.run(&words("backup out.db")).succeeds();
    assert_eq!(cluster.run(&words("restore out.db")).succeeds(), "restored to revision 2\n");
    assert_eq!(everything(&cluster.url), everything("rolegraph.db"));
    cluster.run(&words("restore out.db")).fails_with("there is a store here already");

    cluster.run(&words("revert 2")).succeeds();
    cluster.run(&words("backup back.db")).succeeds();
    sandbox.run(&words("restore back.db --store home.db")).succeeds();
    assert_eq!(everything("home.db"), everything(&cluster.url));
    for server in [cluster.serve(&[]), sandbox.serve(&["--store", "home.db"])] {
        assert_eq!([&valid, &revoked].map(|token| status_with(&server, token)), [200, 401]);
    }
}

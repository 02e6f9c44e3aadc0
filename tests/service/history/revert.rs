//! `revert`.

use serde_json::json;

use super::{erase, get, import, set};
use crate::organisation::{Organisation, Rng};
use crate::support::{Reply, Sandbox, Server, assert_contains};

fn revert(server: &Server, revision: u64) -> Reply {
    server.post(&format!("/api/v1/revisions/{revision}/revert"), "text/plain", "").send()
}

/// The export without the stamps, which a revert does not put back.
fn state(server: &Server) -> Vec<String> {
    let export = get(server, "export?format=ntriples").ok().body;
    let is_stamp = |line: &&str| {
        ["/version>", "/updatedAt>", "/updatedBy>"].iter().any(|it| line.contains(it))
    };
    export.lines().filter(|line| !is_stamp(line)).map(str::to_owned).collect()
}

#[test]
fn reverting_from_the_newest_back_restores_each_state() {
    for seed in 920..924 {
        let (mut rng, sandbox) = (Rng::with_seed(seed), Sandbox::new());
        let server = sandbox.serve(&[]);
        let (mut it, mut states) = (Organisation::random(&mut rng), Vec::new());
        // If it came later, reverting that would be refused.
        it.make_root();
        for _ in 0..7 {
            let before = state(&server);
            let reply = server
                .post("/api/v1/import?replace=true&force=true", "text/turtle", it.turtle())
                .send()
                .ok();
            if reply.json()["committed"] == true {
                states.push((reply.revision(), before));
            }
            (0..4).for_each(|_| it.mutate(&mut rng));
        }
        assert!(states.len() > 4);
        for (revision, before) in states.into_iter().rev() {
            revert(&server, revision).ok();
            assert_eq!(state(&server), before, "seed {seed}, revision {revision}");
        }
    }
}

#[test]
fn a_deleted_user_comes_back_and_later_changes_stay() {
    let sandbox = Sandbox::with_small_organisation();
    let server = sandbox.serve(&[]);
    let ada = get(&server, "users/name/ada").json();
    erase(&server, "users/name/ada");
    set(&server, "users/name/bob", "roles", json!(["Reader"]));
    assert_contains(&sandbox.run(&["revert", "2", "--dry-run"]).succeeds(), "dry run");
    get(&server, "users/name/ada").fails_with(404, "ada");
    assert_contains(&sandbox.run(&["revert", "2"]).succeeds(), "revision 4: 1 created, 1 updated");
    let back = get(&server, "users/name/ada").ok().json();
    assert_eq!((&back["id"], back["version"].to_string()), (&ada["id"], "0.2".into()));
    assert_eq!(sandbox.run(&["who-can", "Read", "table"]).succeeds(), "ada\nbob\n");
    assert_contains(&sandbox.run(&["revert", "2"]).succeeds(), "no change");
    assert_contains(&sandbox.run(&["log", "--limit", "1"]).succeeds(), "revert 2");
    sandbox.run(&["revert", "0"]).fails_with("cannot be reverted");
    revert(&server, 9).fails_with(404, "no revision 9");
}

#[test]
fn a_conflict_names_the_entity_the_field_and_the_revision() {
    let sandbox = Sandbox::with_small_organisation();
    let server = sandbox.serve(&[]);
    let refused = |cause: &str| {
        let head = get(&server, "users").revision();
        let cause = cause.replace("{}", &format!("revision {head} has since"));
        sandbox.run(&["revert", &(head - 1).to_string()]).fails_with(&cause);
        assert_eq!(revert(&server, head - 1).fails_with(409, &cause).revision(), head);
    };
    set(&server, "users/name/ada", "email", "one@example.com".into());
    set(&server, "users/name/ada", "email", "two@example.com".into());
    refused("user \"ada\": email: {} changed it");

    set(&server, "roles/name/Reader", "rules/0/resources", json!(["topic"]));
    set(&server, "roles/name/Reader", "rules/0/operations", json!(["All"]));
    refused("rule \"ReadTables\" of role \"Reader\": operations: {} changed it");

    import(&sandbox, ":team a om:Team ; om:teamName 'Sales' .");
    set(&server, "users/name/bob", "teams", json!(["Sales"]));
    refused("user \"bob\": teams: {} linked it to team \"Sales\"");

    set(&server, "users/name/bob", "teams", json!([]));
    erase(&server, "teams/name/Sales");
    refused("user \"bob\": teams: {} deleted team \"Sales\"");

    set(&server, "users/name/bob", "description", "Leaving".into());
    erase(&server, "users/name/bob");
    refused("user \"bob\": description: {} deleted it");

    erase(&server, "users/name/ada");
    import(&sandbox, ":other a om:User ; om:userName 'ada' .");
    refused("user \"ada\": name: {} given it to another user");
}

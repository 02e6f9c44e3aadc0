//! `backup` and `restore`, and the settings that a store is made with.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::sync::atomic::{AtomicBool, Ordering};

use super::add_user;
use crate::support::{Sandbox, Server, USER_NAMES, assert_contains};

fn iri_of_new_user(server: &Server) -> String {
    assert_eq!(add_user(server, "new").status, 201);
    server.select("SELECT ?user { ?user om:userName 'new' }").remove(0)
}

#[test]
fn a_backup_taken_during_writes_restores_with_history_tokens_and_settings() {
    let sandbox = Sandbox::new();
    let server = sandbox.serve(&["--base-iri", "https://example.com/base"]);
    add_user(&server, "ada");
    let token = sandbox.run(&["token", "create", "ada"]).succeeds();
    let is_done = AtomicBool::new(false);
    let report = std::thread::scope(|scope| {
        scope.spawn(|| {
            for n in (0..).take_while(|_| !is_done.load(Ordering::Relaxed)) {
                assert_eq!(add_user(&server, &format!("user{n}")).status, 201);
            }
        });
        server.get("/readyz").header("X-Min-Revision", "3").send();
        let run = sandbox.run(&["backup", "copy.db"]);
        is_done.store(true, Ordering::Relaxed);
        run.succeeds()
    });
    let revision: u64 = report.split_whitespace().last().unwrap().parse().unwrap();
    let mode = fs::metadata(sandbox.path("copy.db")).unwrap().permissions().mode();
    assert_eq!(mode & 0o777, 0o600);

    let restored = sandbox.run(&["restore", "copy.db", "--store", "new.db"]).succeeds();
    assert_eq!(restored, format!("restored to revision {revision}\n"));
    let open = |name| rolegraph::Store::open(sandbox.path(name).to_str().unwrap()).unwrap();
    let stores = ["rolegraph.db", "new.db"].map(open);
    for number in [0, 1, revision] {
        let [old, new] = stores.each_ref().map(|store| {
            let mut bytes = Vec::new();
            store.at(number).unwrap().export(rolegraph::Format::NTriples, &mut bytes).unwrap();
            bytes
        });
        assert!(old == new, "revision {number}");
    }
    let second = sandbox.serve(&["--store", "new.db"]);
    assert_eq!(second.select(USER_NAMES).len() as u64, revision);
    let own = second.anonymous("GET", "/api/v1/permissions?user=ada&type=table");
    own.token(token.trim()).send().ok();
    assert_contains(&iri_of_new_user(&second), "https://example.com/base/api/v1/users/");
}

#[test]
fn neither_command_overwrites_anything() {
    let sandbox = Sandbox::with_small_organisation();
    sandbox.write("taken", "mine");
    sandbox.run(&["backup", "taken"]).fails_with("taken: exists already");
    sandbox.run(&["backup", "rolegraph.db"]).fails_with("exists already");
    sandbox.run(&["backup", "absent/copy.db"]).fails_with("absent/copy.db: cannot be written");
    sandbox.run(&["backup", "copy.db", "--store", "absent.db"]).fails_with("no store at absent.db");
    sandbox.run(&["backup", "copy.db"]).succeeds();
    sandbox.run(&["restore", "copy.db"]).fails_with("there is a store here already");
    sandbox.run(&["restore", "copy.db", "--store", "taken"]).fails_with("not a rolegraph store");
    sandbox
        .run(&["restore", "absent.db", "--store", "new.db"])
        .fails_with("no backup at absent.db");
    assert_eq!(fs::read(sandbox.path("taken")).unwrap(), b"mine");
    assert_eq!(fs::read_dir(sandbox.path("")).unwrap().count(), 3);
}

#[test]
fn a_store_that_serve_makes_mints_iris_where_it_is_reached() {
    let public = ["--public-url", "https://example.com/public"];
    let both = [&public[..], &["--base-iri", "https://example.com/base"]].concat();
    for place in [&[][..], &["--demo"]] {
        for (options, base) in [(&[][..], None), (&public, Some(public[1])), (&both, Some(both[3]))]
        {
            let sandbox = Sandbox::new();
            let server = sandbox.serve(&[place, options].concat());
            let base = base.map_or(format!("http://{}", server.address), str::to_owned);
            assert_contains(&iri_of_new_user(&server), &format!("{base}/api/v1/users/"));
        }
    }
}

//! Stores that are damaged, or are none.

use std::fs;

use rusqlite::Connection;

use crate::support::{Sandbox, assert_contains, turtle};

/// The bytes of a store with three revisions and a token.
fn sound_store() -> Vec<u8> {
    let sandbox = Sandbox::with_small_organisation();
    sandbox.import(&turtle(":cy a om:User ; om:userName 'cy' .")).succeeds();
    sandbox.run(&["token", "create", "ada", "--expires", "1h"]).succeeds();
    fs::read(sandbox.path("rolegraph.db")).unwrap()
}

fn holding(bytes: &[u8]) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("rolegraph.db", bytes);
    sandbox
}

fn execute(sandbox: &Sandbox, sql: &str) {
    Connection::open(sandbox.path("rolegraph.db")).unwrap().execute_batch(sql).unwrap();
}

#[track_caller]
fn assert_refused(sandbox: &Sandbox, cause: &str) {
    let restore = ["restore", "rolegraph.db", "--store", "copy.db"];
    for command in [&["export"][..], &["token", "list"], &["backup", "copy.db"], &restore] {
        let run = sandbox.run(command);
        assert_contains(&run.stderr, "rolegraph.db: ");
        run.fails_with(cause);
    }
    sandbox.import("<a:a> <a:b> <a:c> .").fails_with(cause);
    assert!(!sandbox.path("copy.db").exists());
}

#[test]
fn changed_and_lost_rows_are_noticed() {
    let sound = sound_store();
    for (sql, cause) in [
        ("DELETE FROM revisions WHERE number = 1", "revision 1 is missing"),
        ("DELETE FROM revisions WHERE number = 2", "revision 2 is missing"),
        ("DELETE FROM revisions; DELETE FROM chunks", "revision 2 is missing"),
        ("DELETE FROM chunks WHERE revision = 2", "revision 2 fails its checksum"),
        ("UPDATE chunks SET data = substr(data, 2) WHERE revision = 1", "revision 1 fails"),
        ("UPDATE revisions SET author = 'eve' WHERE number = 1", "revision 1 fails"),
        ("UPDATE tokens SET user_id = NULL", "tokens fail their checksum"),
        ("UPDATE tokens SET expires = NULL", "tokens fail their checksum"),
        ("UPDATE token_generation SET number = 0", "tokens fail their checksum"),
        ("UPDATE settings SET value = 'http://example.com/'", "settings fail their checksum"),
        ("DELETE FROM settings", "settings fail their checksum"),
        ("DELETE FROM revisions WHERE number = 0", "revision 0 is missing"),
        ("UPDATE seal SET oldest = 1", "revisions before its first"),
        ("DELETE FROM seal", "is damaged"),
        ("DROP TABLE chunks", "is damaged"),
        ("PRAGMA user_version = 99", "upgrade rolegraph"),
    ] {
        let sandbox = holding(&sound);
        execute(&sandbox, sql);
        assert_refused(&sandbox, cause);
    }
}

#[test]
fn what_is_not_a_whole_store_is_refused_and_left_alone() {
    let sound = sound_store();
    let cuts = [1, 100, 4096, sound.len() / 2, sound.len() - 4096, sound.len() - 100];
    for bytes in cuts.map(|length| &sound[..length]).into_iter().chain([&[b'x'; 9000][..]]) {
        let sandbox = holding(bytes);
        assert_refused(&sandbox, "damaged");
        assert!(fs::read(sandbox.path("rolegraph.db")).unwrap() == bytes);
    }
    let [foreign, folder, orphan] = [(); 3].map(|()| Sandbox::new());
    execute(&foreign, "CREATE TABLE notes (text)");
    assert_refused(&foreign, "not a rolegraph store");
    fs::create_dir(folder.path("rolegraph.db")).unwrap();
    assert_refused(&folder, "is a folder");
    orphan.write("rolegraph.db-wal", "the last writes");
    assert_refused(&orphan, "its log is there");

    let empty = holding(b"");
    empty.run(&["export"]).fails_with("rolegraph.db: the file is empty");
    assert_contains(&empty.import("<a:a> <a:b> <a:c> .").stderr, "warning: rolegraph.db is empty");
}

#[test]
fn a_flipped_bit_is_noticed_or_changes_nothing() {
    let (sound, mut random) = (sound_store(), fastrand::Rng::with_seed(5));
    let commands = [&["token", "list", "--json"][..], &["export", "--format", "ntriples"]];
    let expected = commands.map(|command| holding(&sound).run(command).succeeds());
    let mut noticed = 0;
    for page in (0..sound.len()).step_by(4096) {
        let used: Vec<usize> = (page..page + 4096).filter(|at| sound[*at] != 0).collect();
        for _ in 0..3 {
            let (mut bytes, at) = (sound.clone(), *random.choice(&used).unwrap());
            bytes[at] ^= 1 << random.u8(..8);
            let sandbox = holding(&bytes);
            for (command, expected) in commands.iter().zip(&expected) {
                let run = sandbox.run(command);
                if run.status != Some(0) {
                    noticed += 1;
                    run.fails_with("rolegraph.db");
                    break;
                }
                assert!(run.stdout == *expected, "byte {at} changed {command:?}");
            }
        }
    }
    assert!(noticed >= 10, "{noticed}");
}

#[test]
fn a_server_does_not_go_back_to_an_older_revision() {
    let sandbox = holding(&sound_store());
    let server = sandbox.serve(&[]);
    execute(&sandbox, "DELETE FROM revisions WHERE number = 2; UPDATE seal SET head = 1");
    server.get("/readyz").send().fails_with(503, "the store is unavailable");
    server.log_until("rolegraph.db: the store is damaged: it has lost its last revisions");
}

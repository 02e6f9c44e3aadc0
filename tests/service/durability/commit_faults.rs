//! A SQLite `COMMIT` whose system calls fail. An error other than "outcome unknown" must mean that
//! the write is absent, after a crash too.

use std::process::Command;

use super::add_user;
use crate::replicas::cluster::output_of;
use crate::support::{Run, Sandbox, Server, TOKEN, USER_NAMES};

const OUTCOME_UNKNOWN: &str = "the outcome of this write is unknown";

/// Makes `call` fail in `command` on each path that ends in `suffix`, after [`enable_fault`].
fn preload_injector(sandbox: &Sandbox, command: &mut Command, call: &str, suffix: &str) {
    let (source, library) = (sandbox.path("injector.c"), sandbox.path("injector.so"));
    if !library.exists() {
        sandbox.write("injector.c", include_str!("fault_injector.c"));
        let mut compiler = Command::new("cc");
        output_of(compiler.args(["-shared", "-fPIC", "-o"]).args([&library, &source]).arg("-ldl"));
    }
    command.env("LD_PRELOAD", library).env("FAULT_CALL", call).env("FAULT_SUFFIX", suffix);
}

fn enable_fault(sandbox: &Sandbox) {
    sandbox.write("inject-fault", "");
}

/// Commits the user `cy`, so that the log has a header and the next `fsync` follows a commit frame.
fn start_server(sandbox: &Sandbox, call: &str, suffix: &str) -> Server {
    let mut command = sandbox.serve_command(&[]);
    preload_injector(sandbox, &mut command, call, suffix);
    let server = Server::start(command.env("ROLEGRAPH_ADMIN_TOKEN", TOKEN));
    assert_eq!(add_user(&server, "cy").status, 201);
    server
}

/// Sends SIGKILL, so that the next process recovers from the log.
fn list_users_after_crash(sandbox: &Sandbox, server: Server) -> Vec<String> {
    drop(server);
    sandbox.select(USER_NAMES, &[])
}

/// Appends frames to the log until the first region of `-shm` can index only one more.
fn fill_first_index_region(sandbox: &Sandbox) {
    const REGION_FRAME_COUNT: u64 = 4062;
    const FRAME_BYTES: u64 = 24 + 4096;
    let connection = rusqlite::Connection::open(sandbox.path("rolegraph.db")).unwrap();
    connection.execute_batch("PRAGMA wal_autocheckpoint = 0; PRAGMA synchronous = OFF").unwrap();
    let version: u32 =
        connection.pragma_query_value(None, "user_version", |row| row.get(0)).unwrap();
    let count_frames = || sandbox.path("rolegraph.db-wal").metadata().unwrap().len() / FRAME_BYTES;
    // Each of these rewrites page 1, as one frame.
    for _ in count_frames()..REGION_FRAME_COUNT - 1 {
        connection.pragma_update(None, "user_version", version).unwrap();
    }
    assert_eq!(count_frames(), REGION_FRAME_COUNT - 1);
}

#[test]
fn failed_log_sync_is_uncertain_and_crash_recovery_applies_the_write() {
    let sandbox = Sandbox::with_small_organisation();
    let server = start_server(&sandbox, "fsync", "-wal");
    enable_fault(&sandbox);
    let reply = add_user(&server, "di").fails_with(503, OUTCOME_UNKNOWN);
    assert!(!reply.json().to_string().contains("rolegraph.db"), "clients must not see the path");
    server.log_until("rolegraph.db: disk I/O error");
    assert_eq!(list_users_after_crash(&sandbox, server), ["ada", "bob", "cy", "di"]);
}

#[test]
fn failed_index_growth_is_uncertain_and_crash_recovery_applies_the_write() {
    let sandbox = Sandbox::with_small_organisation();
    let server = start_server(&sandbox, "pwrite", "-shm");
    fill_first_index_region(&sandbox);
    enable_fault(&sandbox);
    add_user(&server, "di").fails_with(503, OUTCOME_UNKNOWN);
    assert_eq!(list_users_after_crash(&sandbox, server), ["ada", "bob", "cy", "di"]);
}

#[test]
fn successful_write_discards_an_uncertain_one() {
    let sandbox = Sandbox::with_small_organisation();
    let server = start_server(&sandbox, "fsync", "-wal");
    enable_fault(&sandbox);
    add_user(&server, "di").fails_with(503, OUTCOME_UNKNOWN);
    std::fs::remove_file(sandbox.path("inject-fault")).unwrap();
    assert_eq!(add_user(&server, "eve").status, 201);
    assert_eq!(list_users_after_crash(&sandbox, server), ["ada", "bob", "cy", "eve"]);
}

#[test]
fn failed_log_write_is_a_storage_error_and_changes_nothing() {
    let sandbox = Sandbox::with_small_organisation();
    let server = start_server(&sandbox, "pwrite", "-wal");
    enable_fault(&sandbox);
    add_user(&server, "di").fails_with(503, "the store is unavailable");
    assert_eq!(list_users_after_crash(&sandbox, server), ["ada", "bob", "cy"]);
}

#[test]
fn failed_log_sync_is_uncertain_in_every_command_that_commits() {
    let sandbox = Sandbox::with_small_organisation();
    let token = sandbox.run(&["token", "create", "ada"]).succeeds();
    sandbox.run(&["backup", "copy.db"]).succeeds();
    enable_fault(&sandbox);
    for arguments in [
        &["revert", "1"][..],
        &["token", "create", "bob"],
        &["token", "revoke", token.trim()],
        &["compact", "--before", "1"],
        &["restore", "copy.db", "--store", "new.db"],
    ] {
        let mut command = sandbox.command(arguments);
        preload_injector(&sandbox, &mut command, "fsync", "-wal");
        Run::of(&mut command, "").fails_with(OUTCOME_UNKNOWN);
    }
}

#[test]
fn failed_sync_with_a_rollback_journal_is_a_storage_error() {
    let sandbox = Sandbox::with_small_organisation();
    enable_fault(&sandbox);
    let mut command = sandbox.command(&["backup", "copy.db"]);
    preload_injector(&sandbox, &mut command, "fsync", "-journal");
    Run::of(&mut command, "").fails_with("cannot read or write the store");
    assert!(!sandbox.path("copy.db").exists());
}

//! A disk that fills up, and a file that is taken away.

use std::fs;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::os::unix::process::CommandExt;

use super::add_user;
use crate::support::{
    Run, Sandbox, Server, USER_NAMES, assert_contains, in_shell, skipped, turtle,
};

/// 256 or 512 KiB, by the shell. The signal that comes with it is left for the binary to handle.
const SMALL_DISK: &str = "ulimit -S -f 512";

fn too_large() -> String {
    turtle(&format!(
        ":eve a om:User ; om:userName 'eve' ; rdfs:comment '{}' .",
        "x".repeat(600_000)
    ))
}

#[test]
fn a_server_on_a_full_disk_refuses_the_write_and_goes_on() {
    let sandbox = Sandbox::with_small_organisation();
    let server = Server::start(&mut in_shell(SMALL_DISK, &sandbox.serve_command(&[])));
    let import = || server.post("/api/v1/import", "text/turtle", too_large()).send();
    assert_eq!(import().fails_with(503, "the store is unavailable").revision(), 1);
    server.log_until("rolegraph.db: the disk is full");
    assert_eq!(server.select(USER_NAMES), ["ada", "bob"]);
    assert_eq!(add_user(&server, "cy").status, 201);
    #[cfg(target_os = "linux")]
    {
        use rustix::process::{Pid, Resource, getrlimit, prlimit};
        let pid = Pid::from_raw(server.pid().cast_signed());
        assert_eq!(sandbox.select(USER_NAMES, &[]), ["ada", "bob", "cy"]);
        prlimit(pid, Resource::Fsize, getrlimit(Resource::Fsize)).unwrap();
        assert_eq!(import().ok().revision(), 3);
        drop(server);
        assert_eq!(sandbox.select(USER_NAMES, &[]), ["ada", "bob", "cy", "eve"]);
    }
}

#[test]
fn commands_on_a_full_disk_fail_and_leave_nothing_half_done() {
    let sandbox = Sandbox::with_small_organisation();
    sandbox.write("large.ttl", too_large());
    let run = |arguments| Run::of(&mut in_shell(SMALL_DISK, &sandbox.command(arguments)), "");
    run(&["import", "large.ttl"]).fails_with("rolegraph.db: the disk is full");
    assert_eq!(sandbox.select(USER_NAMES, &[]), ["ada", "bob"]);

    sandbox.run(&["import", "large.ttl"]).succeeds();
    run(&["backup", "copy.db"]).fails_with("the disk is full");
    assert_eq!(fs::read_dir(sandbox.path("")).unwrap().count(), 2);

    sandbox.run(&["backup", "copy.db"]).succeeds();
    let restore = ["restore", "copy.db", "--store", "new.db"];
    run(&restore).fails_with("new.db: the disk is full");
    sandbox.run(&["export", "--store", "new.db"]).fails_with("new.db: the store is empty");
    sandbox.run(&restore).succeeds();
}

#[test]
fn a_server_whose_file_is_taken_away_acknowledges_nothing_more() {
    let mishaps: [fn(&Sandbox) -> std::io::Result<()>; 4] = [
        |it| fs::remove_file(it.path("rolegraph.db")),
        |it| fs::remove_file(it.path("rolegraph.db-wal")),
        |it| fs::rename(it.path("copy.db"), it.path("rolegraph.db")),
        |it| fs::copy(it.path("copy.db"), it.path("rolegraph.db")).map(drop),
    ];
    for mishap in mishaps {
        let sandbox = Sandbox::with_small_organisation();
        let server = sandbox.serve(&[]);
        assert_eq!(add_user(&server, "cy").status, 201);
        sandbox.run(&["backup", "copy.db"]).succeeds();
        mishap(&sandbox).unwrap();
        add_user(&server, "di").fails_with(503, "the store is unavailable");
        server.log_until("rolegraph.db: the store was deleted, moved or replaced");
        std::thread::sleep(std::time::Duration::from_millis(100));
        server.get("/readyz").send().fails_with(503, "the store is unavailable");
    }
}

#[test]
fn a_stopped_server_leaves_everything_in_the_one_file() {
    let sandbox = Sandbox::new();
    let server = sandbox.serve(&[]);
    assert_eq!(add_user(&server, "cy").status, 201);
    server.signal("TERM");
    assert_eq!(server.exit_status(), Some(0));
    assert!(!sandbox.path("rolegraph.db-wal").exists());
    assert_eq!(sandbox.select(USER_NAMES, &[]), ["cy"]);
}

#[test]
fn a_read_only_store_refuses_writes_and_a_read_only_backup_can_be_restored() {
    const NOBODY: u32 = 65534;
    let sandbox = Sandbox::with_small_organisation();
    fs::create_dir(sandbox.path("vault")).unwrap();
    sandbox.run(&["backup", "vault/copy.db"]).succeeds();
    let chmod =
        |name, mode| fs::set_permissions(sandbox.path(name), PermissionsExt::from_mode(mode));
    for (name, mode) in [("", 0o777), ("rolegraph.db", 0o444), ("vault/copy.db", 0o444)] {
        chmod(name, mode).unwrap();
    }
    // Root may write to anything.
    let is_root = fs::metadata(sandbox.path("")).unwrap().uid() == 0;
    let command = |arguments| {
        let mut command = sandbox.command(arguments);
        if is_root {
            command.uid(NOBODY);
        }
        command
    };
    if command(&["--version"]).output().is_err() {
        return skipped("only root can run the binary from where it is");
    }
    Run::of(&mut command(&["token", "create", "ada"]), "")
        .fails_with("rolegraph.db: the store or its folder is read-only");
    chmod("vault", 0o555).unwrap();
    let restored = Run::of(&mut command(&["restore", "vault/copy.db", "--store", "new.db"]), "");
    chmod("vault", 0o755).unwrap();
    assert_contains(&restored.succeeds(), "revision 1");
}

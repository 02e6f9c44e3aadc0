//! `compact`.

use super::{erase, get, import, set, token_of};
use crate::support::{Sandbox, USER_NAMES, assert_contains};

fn holds(sandbox: &Sandbox, text: &str) -> bool {
    ["rolegraph.db", "rolegraph.db-wal"].iter().any(|name| {
        let bytes = std::fs::read(sandbox.path(name)).unwrap_or_default();
        bytes.windows(text.len()).any(|window| window == text.as_bytes())
    })
}

#[test]
fn a_deleted_person_is_gone_from_the_file_and_from_a_running_server() {
    let sandbox = Sandbox::with_small_organisation();
    let server = sandbox.serve(&[]);
    let notes = "quillfeather ".repeat(20_000);
    import(
        &sandbox,
        &format!(":q a om:User ; om:userName 'quillfeather' ; om:description '{notes}' ."),
    );
    let time = jiff::Timestamp::now().to_string();
    let cursor = |list| {
        let page = get(&server, &format!("{list}?limit=2")).json();
        format!("{list}?after={}", page["paging"]["after"].as_str().unwrap())
    };
    let users = cursor("users");
    set(&server, "users/name/ada", "description", "first".into());
    erase(&server, "users/name/quillfeather");
    set(&server, "users/name/ada", "description", "second".into());
    let revisions = cursor("revisions");
    let ada = get(&server, "users/name/ada").json();
    let versions = format!("users/{}/versions", ada["id"].as_str().unwrap());
    let erased = [
        "users?at=2",
        &format!("export?at={time}"),
        &users,
        &revisions,
        &format!("{versions}/0.1"),
    ];
    erased.iter().for_each(|path| drop(get(&server, path).ok()));
    let kept =
        ["export?at=4", "export", &format!("{versions}/0.3"), "revisions?limit=1&entity=ada"];
    let answers = || {
        kept.map(|path| get(&server, path).ok().body.split("\"paging").next().unwrap().to_owned())
    };
    let (before, base) = (answers(), get(&server, "revisions").json()["data"][1].clone());
    assert!(holds(&sandbox, "quillfeather"));

    let printed = sandbox.run(&["compact", "--before", "4"]).succeeds();
    assert_eq!(printed, "history starts at revision 4: 4 erased\n");
    assert!(!holds(&sandbox, "quillfeather"));
    for path in erased.into_iter().chain(["watch?after=3"]) {
        assert_eq!(get(&server, path).status, 410, "{path}");
    }
    assert_eq!(answers(), before);
    get(&server, "users?fields=*&at=4").ok();
    let log = get(&server, "revisions").json();
    assert_eq!((&log["paging"]["total"], &log["data"][1]["compacted"]), (&2.into(), &true.into()));
    for member in ["revision", "timestamp", "author", "message"] {
        assert_eq!(log["data"][1][member], base[member]);
    }
    sandbox.run(&["export", "--at", "3"]).fails_with("history starts at revision 4");
    sandbox.run(&["revert", "4"]).fails_with("erased by a compaction");
    sandbox.run(&["compact", "--before", "6"]).fails_with("no revision 6");
    assert_contains(&sandbox.run(&["compact", "--before", &time]).succeeds(), "4: 0 erased");
    sandbox.run(&["revert", "5"]).succeeds();
    // A write always looks at the file, which has shrunk.
    set(&server, "users/name/ada", "description", "third".into());
}

#[test]
fn a_server_that_was_left_behind_reloads() {
    // The first revision that it lacks is the new oldest, or is erased.
    for oldest in ["2", "3"] {
        let sandbox = Sandbox::with_small_organisation();
        let server = sandbox.serve(&[]);
        let only = crate::support::turtle(":cy a om:User ; om:userName 'cy' .");
        sandbox.run_with_input(&["import", "--replace", "-"], &only).succeeds();
        import(&sandbox, ":di a om:User ; om:userName 'di' .");
        sandbox.run(&["compact", "--before", oldest]).succeeds();
        assert_eq!(server.select(USER_NAMES), ["cy", "di"]);
    }
}

#[test]
fn a_compacted_store_is_backed_up_and_restored() {
    let sandbox = Sandbox::with_small_organisation();
    token_of(&sandbox, "ada");
    import(&sandbox, ":cy a om:User ; om:userName 'cy' .");
    import(&sandbox, ":di a om:User ; om:userName 'di' .");
    sandbox.run(&["compact", "--before", "2"]).succeeds();
    sandbox.run(&["backup", "backup.db"]).succeeds();
    sandbox.run(&["restore", "backup.db", "--store", "copy.db"]).succeeds();
    for command in [&["export"][..], &["export", "--at", "2"], &["log"], &["token", "list"]] {
        let copy = sandbox.run(&[command, &["--store", "copy.db"]].concat()).succeeds();
        assert_eq!(copy, sandbox.run(command).succeeds());
    }
    sandbox.run(&["export", "--at", "1", "--store", "copy.db"]).fails_with("erased");
}

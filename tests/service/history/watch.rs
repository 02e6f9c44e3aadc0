//! `/api/v1/watch`.

use std::io::{BufRead, BufReader};
use std::time::Duration;

use serde_json::{Value, json};

use super::{AUDITOR, get, import, set, token_of};
use crate::support::{Sandbox, Server, TOKEN};

/// The stream's lines. They panic if it breaks off, and does not end.
fn watch(server: &Server, token: &str, last: &str) -> impl Iterator<Item = String> + use<> {
    let config =
        ureq::Agent::config_builder().proxy(None).timeout_global(Some(Duration::from_secs(120)));
    let request = config.build().new_agent().get(format!("http://{}/api/v1/watch", server.address));
    let request = request.header("Authorization", format!("Bearer {token}"));
    let response = request.header("Last-Event-ID", last).call().unwrap();
    assert_eq!(response.headers()["Content-Type"], "text/event-stream");
    BufReader::new(response.into_body().into_reader()).lines().map(Result::unwrap)
}

fn ids(lines: impl Iterator<Item = String>) -> impl Iterator<Item = u64> {
    lines.filter_map(|line| line.strip_prefix("id: ")?.parse().ok())
}

#[test]
fn every_revision_comes_once_and_in_order_until_the_server_stops() {
    let sandbox = Sandbox::with_small_organisation();
    let limits = ["--max-idle-seconds=1", "--max-stall-seconds=1", "--max-header-seconds=1"];
    let server = sandbox.serve(&limits);
    let mut live = watch(&server, TOKEN, "");
    // These outlast the limits.
    assert_eq!(live.by_ref().filter(|line| line == ": keep-alive").take(5).count(), 5);
    import(&sandbox, ":cy a om:User ; om:userName 'cy' .");
    let data = live.find_map(|line| line.strip_prefix("data: ").map(str::to_owned)).unwrap();
    assert_eq!(serde_json::from_str::<Value>(&data).unwrap()["revision"], 2);
    let mut resumed = ids(watch(&server, TOKEN, "0"));
    (3..=9).for_each(|n| set(&server, "users/name/ada", "description", n.to_string().into()));
    assert_eq!(ids(live.by_ref()).take(7).collect::<Vec<_>>(), Vec::from_iter(3..=9));
    assert_eq!(resumed.by_ref().take(9).collect::<Vec<_>>(), Vec::from_iter(1..=9));
    get(&server, "watch?after=10").fails_with(404, "the latest is 9");
    server.get("/api/v1/watch").header("Last-Event-ID", "x").send().fails_with(400, "number");

    server.signal("TERM");
    assert_eq!(ids(live).chain(resumed).count(), 0);
    assert_eq!(server.exit_status(), Some(0));
}

#[test]
fn it_ends_with_the_token_or_the_right_and_tells_of_nothing_later() {
    let sandbox = Sandbox::with_small_organisation();
    import(&sandbox, AUDITOR);
    let server = sandbox.serve(&[]);
    let [revoked, demoted] = [(); 2].map(|()| token_of(&sandbox, "ada"));
    let stream = watch(&server, &revoked, "");
    sandbox.run(&["token", "revoke", &revoked]).succeeds();
    set(&server, "users/name/bob", "description", "Later".into());
    assert_eq!(ids(stream).count(), 0);

    let brief = sandbox.run(&["token", "create", "ada", "--expires", "4s"]).succeeds();
    assert_eq!(ids(watch(&server, brief.trim(), "")).count(), 0);

    let stream = watch(&server, &demoted, "");
    set(&server, "users/name/ada", "roles", json!([]));
    assert_eq!(ids(stream).count(), 0);
}

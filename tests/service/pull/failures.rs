//! A server that throttles, breaks or misleads.

use serde_json::json;

use super::mock::{Fault, Mock, cursor};
use super::{pull, pull_with, revision};
use crate::openmetadata::assert_holds_the_catalog;
use crate::support::{Sandbox, assert_contains};

#[test]
fn failures_that_pass_are_waited_out() {
    let (sandbox, mock) = (Sandbox::new(), Mock::start());
    mock.fail("tables", 2, Fault::error(429, "Retry-After: 1\r\n", "slow down"));
    mock.fail("users", 2, Fault::CutShort);
    mock.fail("users", 2, Fault::Answer(502, String::new(), "<html>".into()));
    mock.fail("roles", 0, Fault::Hangup);
    let run = pull(&sandbox, &mock, &[]);
    assert_contains(&run.stderr, "429 Too Many Requests: slow down; trying again in 1.0s");
    assert_contains(
        &run.stderr,
        "users: the server answered 502 Bad Gateway; trying again in 1.0s",
    );
    assert_eq!(run.stderr.matches("trying again in 500.0ms").count(), 2, "{run:?}");
    run.succeeds();
    assert_holds_the_catalog(&sandbox);
}

#[test]
fn retries_end_and_a_failed_pull_makes_no_store() {
    let (sandbox, mock) = (Sandbox::new(), Mock::start());
    (0..2).for_each(|_| mock.fail("policies", 2, Fault::error(503, "", "down")));
    pull(&sandbox, &mock, &["--retries", "1"]).fails_with("down (try 2 of 2)");
    assert!(!sandbox.path("rolegraph.db").exists());
}

#[test]
fn a_pull_that_cannot_be_whole_changes_nothing() {
    let (sandbox, mock) = (Sandbox::new(), Mock::start());
    pull(&sandbox, &mock, &[]).succeeds();
    // There is now something to commit.
    mock.edit("tables", |tables| tables[0]["owners"] = json!([]));
    let html = |status| Fault::Answer(status, String::new(), "<html>".into());
    let far_off = "Retry-After: Fri, 01 Jan 2100 00:00:00 GMT\r\n";
    for (collection, offset, fault, cause) in [
        ("tables", 2, Fault::error(500, "", "broken"), "/api/v1/tables: the server answered 500"),
        ("tables", 2, Fault::error(404, "", "gone"), "answered 404"),
        ("tables", 0, html(404), "answered 404"),
        ("tables", 0, Fault::error(403, "", "no"), "a token that may view everything"),
        ("tables", 0, Fault::error(429, far_off, "later"), "asks for a wait of"),
        ("roles", 0, Fault::error(404, "", "gone"), "is this OpenMetadata?"),
        ("roles", 0, html(200), "is not JSON"),
        ("roles", 0, Fault::Page(|page| *page = json!([])), "no page of entities"),
        (
            "users",
            2,
            Fault::Page(|page| page["paging"]["after"] = json!(null)),
            "counts 5, but its pages hold 4",
        ),
        (
            "users",
            4,
            Fault::Page(|page| page["paging"]["total"] = 4.into()),
            "counts 4, but its pages hold 5",
        ),
        ("users", 2, Fault::Page(|page| page["paging"]["after"] = cursor(2).into()), "never end"),
        ("users", 2, Fault::Page(|page| page["data"] = json!([])), "never end"),
        ("users", 2, Fault::Page(|page| page["paging"]["after"] = cursor(0).into()), "came twice"),
        (
            "roles",
            0,
            Fault::Page(|page| page["data"][0]["policies"][0]["id"] = "other".into()),
            "the policy \"GuardPolicy\", which the server did not list",
        ),
        (
            "policies",
            0,
            Fault::Page(|page| page["data"][1]["rules"][0]["effect"] = "maybe".into()),
            "maybe",
        ),
    ] {
        mock.fail(collection, offset, fault);
        pull(&sandbox, &mock, &["--retries", "0"]).fails_with(cause);
        assert_eq!(revision(&sandbox), 1, "{cause}");
    }
    assert_contains(&pull(&sandbox, &mock, &[]).succeeds(), "revision 2:");
}

#[test]
fn the_token_is_neither_shown_nor_sent_on() {
    let (sandbox, mock, elsewhere) = (Sandbox::new(), Mock::start(), Mock::start());
    // The mock echoes a wrong token, and `pull_with` looks for it in the output.
    pull_with("sample-wrong-token", &sandbox, &mock.url, &[]).fails_with("Bearer [token]");
    pull_with("sample\nbroken", &sandbox, &mock.url, &[])
        .fails_with("a character that no token has");
    let location = format!("Location: {}/api/v1/users?fields=&limit=1\r\n", elsewhere.url);
    mock.fail("users", 0, Fault::Answer(307, location, String::new()));
    pull(&sandbox, &mock, &[]).fails_with("no redirect is followed");
    assert!(elsewhere.state().requests.is_empty());
}

//! What only a ledger across a network can meet.

use std::sync::atomic::Ordering::SeqCst;
use std::thread;
use std::time::{Duration, Instant};

use super::database::Database;
use super::proxy::{Cut, Proxy};
use super::{entry, read, token, with_revisions};
use crate::error::Error;
use crate::ledger::open;

fn eventually(holds: impl Fn() -> bool) {
    let start = Instant::now();
    while !holds() {
        assert!(start.elapsed() < Duration::from_secs(60), "it never came to hold");
        thread::sleep(Duration::from_millis(10));
    }
}

#[test]
fn a_commit_that_gets_no_answer_is_made_once() {
    let Some(database) = Database::new() else { return };
    let proxy = Proxy::to(&database.url());
    let ledger = with_revisions(&proxy.url, 1);
    for (number, cut) in (1..).zip([Cut::Dropped, Cut::Delivered, Cut::Late]) {
        let is_armed = || proxy.faults.cut.lock().unwrap().replace(cut).is_some();
        assert!(!is_armed());
        // False would have the store draft the same change again.
        assert!(ledger.append(&entry(number, "a"), &[], 0).unwrap(), "{cut:?}");
        assert!(!is_armed());
        assert!(ledger.add_token(&token(&format!("{cut:?}"), Some("u")), number, 0).unwrap());
    }
    let direct = database.open();
    assert_eq!((direct.head().unwrap(), direct.tokens().unwrap().len()), (Some(3), 3));
    assert_eq!(read(&*direct, 0..=3).unwrap(), [0, 1, 2, 3].map(|n| entry(n, "a")));
}

#[test]
fn an_outcome_that_cannot_be_learnt_is_called_unknown() {
    let Some(database) = Database::new() else { return };
    let proxy = Proxy::to(&database.url());
    let ledger = with_revisions(&proxy.url, 1);
    *proxy.faults.cut.lock().unwrap() = Some(Cut::DeliveredThenOutage);
    assert!(matches!(ledger.append(&entry(1, "a"), &[], 0), Err(Error::Uncertain(_))));
    proxy.faults.is_silent.store(false, SeqCst);
    assert_eq!(ledger.head().unwrap(), Some(1));
}

#[test]
fn a_follower_hears_of_writes_and_outlasts_a_silent_network() {
    let Some(database) = Database::new() else { return };
    let (writer, proxy) = (with_revisions(&database.url(), 1), Proxy::to(&database.url()));
    let ledger = open(&proxy.url, false).unwrap();
    let replica = ledger.follow().unwrap().unwrap();
    assert!(writer.append(&entry(1, "a"), &[], 0).unwrap());
    eventually(|| replica.last().0.head == Some(1));

    proxy.faults.is_silent.store(true, SeqCst);
    assert!(writer.append(&entry(2, "a"), &[], 0).unwrap());
    assert!(matches!(ledger.append(&entry(3, "b"), &[], 0), Err(Error::Storage(_))));
    eventually(|| replica.require_reachable().is_err());
    assert_eq!(replica.last().0.head, Some(1));

    proxy.faults.is_silent.store(false, SeqCst);
    eventually(|| replica.require_reachable().is_ok());
    assert_eq!(replica.status().unwrap().head, Some(2));
    assert!(ledger.append(&entry(3, "b"), &[], 0).unwrap());
}

#[test]
fn a_reservation_holds_other_writers_off() {
    let Some(database) = Database::new() else { return };
    let (slow, quick) = (with_revisions(&database.url(), 1), database.open());
    slow.reserve().unwrap();
    thread::scope(|scope| {
        let rival = scope.spawn(|| quick.append(&entry(1, "quick"), &[], 0).unwrap());
        thread::sleep(Duration::from_millis(300));
        assert!(slow.append(&entry(1, "slow"), &[], 0).unwrap());
        assert!(!rival.join().unwrap());
    });
    slow.reserve().unwrap();
    slow.release();
    assert!(quick.append(&entry(2, "quick"), &[], 0).unwrap());
}

#[test]
fn a_history_that_was_replaced_begins_an_epoch() {
    let Some(database) = Database::new() else { return };
    let ledger = with_revisions(&database.url(), 3);
    database.execute(
        "DELETE FROM rolegraph.commits WHERE head = 2;
         DELETE FROM rolegraph.revisions WHERE number = 2;
         DELETE FROM rolegraph.chunks WHERE revision = 2",
    );
    assert!(database.open().append(&entry(2, "other"), &[], 0).unwrap());
    // The head's number is the same, but these were drafted on the revision that was lost.
    assert!(!ledger.append(&entry(3, "a"), &[], 0).unwrap());
    assert!(!ledger.add_token(&token("t", None), 2, 0).unwrap());
    assert!(ledger.compact(&entry(2, "base"), 0).is_err());
    assert!(ledger.append(&entry(3, "a"), &[], 1).unwrap());

    database.execute("DROP SCHEMA rolegraph CASCADE");
    assert!(ledger.status().is_err());
    assert_eq!(ledger.epoch(), 2);
}

#[test]
fn damage_a_newer_format_and_a_foreign_schema_are_refused() {
    let Some(database) = Database::new() else { return };
    let refusal = || open(&database.url(), true).err().unwrap().to_string();
    database.execute("CREATE SCHEMA rolegraph; CREATE TABLE rolegraph.other ()");
    assert!(refusal().contains("not a rolegraph store"));
    database.execute("DROP TABLE rolegraph.other");
    let ledger = with_revisions(&database.url(), 3);
    database.execute("DELETE FROM rolegraph.chunks WHERE position = 1");
    assert!(read(&*ledger, 0..=2).unwrap_err().to_string().contains("2 fails its checksum"));
    database.execute("UPDATE rolegraph.format SET version = 99");
    assert!(refusal().contains("upgrade rolegraph"));
}

#[test]
fn the_format_is_raised_with_the_first_graph_or_not_at_all() {
    let Some(database) = Database::new() else { return };
    let assert_version = |version: u32| {
        let test = format!("ASSERT (SELECT version FROM rolegraph.format) = {version}");
        database.execute(&format!("DO $$ BEGIN {test}; END $$"));
    };
    let ledger = with_revisions(&database.url(), 3);
    let with_graph = crate::ledger::LedgerEntry { chunks: vec![vec![2; 10]], ..entry(3, "a") };
    // The last statement of the transaction fails.
    database.execute("ALTER TABLE rolegraph.commits ADD CONSTRAINT stop CHECK (head < 3)");
    assert!(ledger.append(&with_graph, &[], 0).is_err());
    assert_version(1);
    database.execute("ALTER TABLE rolegraph.commits DROP CONSTRAINT stop");
    assert!(ledger.append(&with_graph, &[], 0).unwrap());
    assert_version(2);
    assert_eq!(read(&*database.open(), 3..=3).unwrap(), [with_graph]);
}

#[test]
fn it_works_inside_a_runtime() {
    let Some(database) = Database::new() else { return };
    let runtime = tokio::runtime::Builder::new_current_thread().build().unwrap();
    // More calls than tokio lets a task make without yielding.
    let head = runtime.block_on(async { with_revisions(&database.url(), 150).head().unwrap() });
    assert_eq!(head, Some(149));
}

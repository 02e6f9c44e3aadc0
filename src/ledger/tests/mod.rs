//! What every ledger must do, tried on each kind.

mod database;
mod postgres;
mod proxy;

use std::ops::RangeInclusive;
use std::sync::Barrier;
use std::thread;

use self::database::Database;
use super::*;

/// Makes each function a test on SQLite and one on PostgreSQL. It is given a location.
macro_rules! on_both {
    ($($test:ident),* $(,)?) => {$(
        mod $test {
            #[test]
            fn sqlite() {
                let folder = tempfile::tempdir().unwrap();
                super::$test(folder.path().join("store.db").to_str().unwrap());
            }

            #[test]
            fn postgres() {
                if let Some(database) = super::Database::new() {
                    super::$test(&database.url());
                }
            }
        }
    )*};
}

on_both!(
    only_a_writer_makes_the_store,
    entries_follow_the_head_and_read_back,
    tokens_and_settings_are_kept,
    a_compaction_erases_what_is_older,
    a_copy_goes_both_ways,
    processes_that_start_together_lose_no_write,
);

fn entry(number: u64, author: &str) -> LedgerEntry {
    let message = "any text: \0 ' é".to_owned();
    let (author, timestamp) = (author.to_owned(), 1000 + number.cast_signed());
    LedgerEntry {
        revision: Revision { number, timestamp, author, message, added: 2, removed: 1 },
        chunks: (0..number % 3).map(|n| vec![n as u8; 20_000]).collect(),
    }
}

fn token(id: &str, user: Option<&str>) -> StoredToken {
    let (user_id, label) = (user.map(str::to_owned), user.map(|_| "a \0 label".to_owned()));
    StoredToken {
        id: id.into(),
        hash: [7; 32],
        user_id,
        label,
        created: 5,
        expires: user.map(|_| 9),
    }
}

fn with_revisions(location: &str, count: u64) -> Box<dyn Ledger> {
    let ledger = open(location, true).unwrap();
    (0..count).for_each(|number| assert!(ledger.append(&entry(number, "a"), &[], 0).unwrap()));
    ledger
}

fn read(ledger: &dyn Ledger, range: RangeInclusive<u64>) -> Result<Vec<LedgerEntry>> {
    let mut entries = Vec::new();
    ledger.read(range, &mut |entry| {
        entries.push(entry);
        Ok(())
    })?;
    Ok(entries)
}

fn only_a_writer_makes_the_store(location: &str) {
    for _ in 0..2 {
        assert!(matches!(open(location, false), Err(Error::NotFound(_))));
    }
    open(location, true).unwrap();
    assert_eq!(open(location, false).unwrap().head().unwrap(), None);
}

fn entries_follow_the_head_and_read_back(location: &str) {
    let ledger = with_revisions(location, 4);
    for number in [0, 3, 5] {
        assert!(!ledger.append(&entry(number, "b"), &[], 0).unwrap());
    }
    let other = open(location, false).unwrap();
    assert_eq!(other.head().unwrap(), Some(3));
    assert_eq!(read(&*other, 0..=3).unwrap(), [0, 1, 2, 3].map(|n| entry(n, "a")));
    assert_eq!(read(&*other, 2..=2).unwrap(), [entry(2, "a")]);
    assert!(read(&*other, 2..=4).unwrap_err().to_string().contains("revision 4 is missing"));
    assert_eq!(other.revision(1).unwrap(), Some(entry(1, "a").revision));
    assert_eq!(other.revision(4).unwrap(), None);
}

fn tokens_and_settings_are_kept(location: &str) {
    let ledger = with_revisions(location, 1);
    let generation = || ledger.status().unwrap().token_generation;
    let tokens = [token("z", None), token("y", Some("u")), token("x", Some("v"))];
    tokens.iter().for_each(|token| assert!(ledger.add_token(token, 0, 0).unwrap()));
    assert!(!ledger.add_token(&token("second admin", None), 0, 0).unwrap());
    assert!(!ledger.add_token(&token("wrong head", Some("u")), 1, 0).unwrap());
    assert!(ledger.tokens().unwrap() == tokens);
    assert_eq!(generation(), 3);
    assert!(ledger.append(&entry(1, "a"), &["u", "nobody"], 0).unwrap());
    assert_eq!([0; 2].map(|_| ledger.remove_token("z").unwrap()), [true, false]);
    assert!(ledger.tokens().unwrap() == tokens[2..]);
    assert_eq!(generation(), 5);

    assert_eq!(["é", "2"].map(|value| ledger.init_setting("a", value).unwrap()), [true, false]);
    assert_eq!(ledger.settings().unwrap(), [("a".to_owned(), "é".to_owned())].into());
}

fn a_compaction_erases_what_is_older(location: &str) {
    let ledger = with_revisions(location, 4);
    ledger.compact(&entry(2, "base"), 0).unwrap();
    ledger.compact(&entry(1, "too old"), 0).unwrap();
    let status = ledger.status().unwrap();
    assert_eq!((status.oldest, status.head, status.epoch), (2, Some(3), 0));
    assert_eq!(read(&*ledger, 0..=3).unwrap(), [entry(2, "base"), entry(3, "a")]);
    assert!(matches!(read(&*ledger, 2..=3), Err(Error::Gone(_))));
    assert_eq!(ledger.revision(1).unwrap(), None);
}

fn a_copy_goes_both_ways(location: &str) {
    let folder = tempfile::tempdir().unwrap();
    let source = with_revisions(folder.path().join("source.db").to_str().unwrap(), 5);
    source.compact(&entry(2, "base"), 0).unwrap();
    source.add_token(&token("t", Some("u")), 4, 0).unwrap();
    source.init_setting("a", "b").unwrap();
    let (there, back) = (open(location, true).unwrap(), in_memory().unwrap());
    let contents = copy(&*source, &*there).unwrap();
    assert!(matches!(copy(&*source, &*there), Err(Error::Invalid(_))));
    assert!(copy(&*there, &*back).unwrap() == contents);
    assert_eq!(there.status().unwrap().oldest, 2);
    assert_eq!(read(&*back, 0..=4).unwrap(), read(&*source, 0..=4).unwrap());
}

fn processes_that_start_together_lose_no_write(location: &str) {
    let (writers, start) = (["a", "b", "c", "d"], Barrier::new(4));
    let write_five = |author| {
        start.wait();
        let ledger = open(location, true).unwrap();
        let next = || ledger.head().unwrap().map_or(0, |head| head + 1);
        for _ in 0..5 {
            while !ledger.append(&entry(next(), author), &[], 0).unwrap() {
                ledger.reserve().unwrap();
            }
        }
    };
    thread::scope(|scope| drop(writers.map(|author| scope.spawn(move || write_five(author)))));
    let ledger = open(location, false).unwrap();
    assert_eq!(ledger.head().unwrap(), Some(19));
    let entries = read(&*ledger, 0..=19).unwrap();
    let count = |author| entries.iter().filter(|it| it.revision.author == author).count();
    assert_eq!(writers.map(count), [5; 4]);
}

#[test]
fn no_refusal_of_a_location_repeats_its_password() {
    for location in [
        "postgres://u:hunter2@127.0.0.1:x/d",
        "postgres://u:hunter2/d",
        "postgres://u:a@hunter2@127.0.0.1/d",
        "postgres://u:1/hunter2@127.0.0.1/d",
        "postgres://u:1?hunter2@127.0.0.1/d",
        "postgres://u:hunter2@/d?port=x",
        "postgres://127.0.0.1/d?password=a&hunter2=b",
        "postgres://127.0.0.1/d?password=a&hunter2",
        "postgres://127.0.0.1/d?password=hunter2@a&sslmode=hunter2",
        "postgres://u:hunter2@127.0.0.1/d?sslmode=verify-ca",
        "postgres://u:hunter2@127.0.0.1/d?sslrootcert=hunter2",
        "postgres:/u:hunter2@127.0.0.1/d",
        "u:hunter2@127.0.0.1/d",
        "mysql://u:hunter2@127.0.0.1/d",
        "host=127.0.0.1 password=hunter2",
    ] {
        for opened in [open(location, false), open_backup(location, false)] {
            let Err(error @ Error::Invalid(_)) = opened else { panic!("{location} was taken") };
            assert!(!format!("{error} {error:?}").contains("hunter2"), "{error}");
        }
    }
}

/// As in libpq, a URL needs no host before its path.
#[test]
fn an_absent_socket_is_reported_without_the_password() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path().to_str().unwrap();
    let opened = open(&format!("postgres://u:hunter2@/d?host={folder}"), false);
    let Err(error @ Error::Storage(_)) = opened else { panic!("expected an outage") };
    assert!(error.to_string().contains(folder), "{error}");
    assert!(!format!("{error} {error:?}").contains("hunter2"), "{error}");
}

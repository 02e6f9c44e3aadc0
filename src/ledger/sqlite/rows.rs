//! Reads rows against their checksums, and writes them with those. The caller holds a transaction.

use std::ops::RangeInclusive;

use rusqlite::{Connection, OptionalExtension, Row, params};

use super::error::{SqliteError, SqliteResult};
use crate::ledger::{
    FIRST_FORMAT_VERSION, LedgerEntry, LedgerStatus, Revision, Settings, StoredToken, checksum,
    encoding, readable,
};

/// One statement, which needs no transaction.
pub fn status(connection: &Connection) -> SqliteResult<LedgerStatus> {
    let select = "SELECT (SELECT max(number) FROM revisions), head, oldest, number FROM seal, token_generation";
    let (newest, head, oldest, generation): (Option<i64>, Option<i64>, Option<i64>, i64) =
        connection.prepare_cached(select)?.query_row([], |row| row.try_into())?;
    match head {
        _ if newest == head => Ok(LedgerStatus {
            head: head.map(i64::cast_unsigned),
            oldest: oldest.unwrap_or(0).cast_unsigned(),
            token_generation: generation.cast_unsigned(),
            epoch: 0,
        }),
        Some(head) if newest < Some(head) => Err(missing(head.cast_unsigned())),
        _ => Err(SqliteError::Damaged("it has revisions after its last".into())),
    }
}

pub fn identity(connection: &Connection) -> SqliteResult<i64> {
    Ok(connection.query_row("SELECT number FROM identity", [], |row| row.get(0))?)
}

/// Checks all but the revisions, which are checked as they are read.
pub fn check(connection: &Connection) -> SqliteResult<()> {
    let oldest = status(connection)?.oldest;
    let first: Option<i64> =
        connection.query_row("SELECT min(number) FROM revisions", [], |row| row.get(0))?;
    // Loading would take that revision's changes for the whole state.
    if first.is_some_and(|first| first.cast_unsigned() < oldest) {
        return Err(SqliteError::Damaged("it has revisions before its first".into()));
    }
    settings(connection)?;
    tokens(connection)?;
    // With a damaged index, a deleted user would keep a token.
    let verdict: String =
        connection.query_row("PRAGMA integrity_check(tokens)", [], |row| row.get(0))?;
    if verdict == "ok" { Ok(()) } else { Err(SqliteError::Damaged(verdict)) }
}

pub fn revision(connection: &Connection, number: u64) -> SqliteResult<Option<Revision>> {
    let mut select = connection.prepare_cached("SELECT * FROM revisions WHERE number = ?")?;
    Ok(select.query_row([number.cast_signed()], revision_in).optional()?)
}

pub fn entries(
    connection: &Connection,
    range: RangeInclusive<u64>,
    mut each: impl FnMut(LedgerEntry) -> SqliteResult<()>,
) -> SqliteResult<()> {
    let range = readable(range, status(connection)?.oldest)?;
    let mut expected = *range.start();
    let mut revisions = connection
        .prepare_cached("SELECT * FROM revisions WHERE number BETWEEN ? AND ? ORDER BY number")?;
    let mut chunks = connection
        .prepare_cached("SELECT data FROM chunks WHERE revision = ? ORDER BY position")?;
    let bounds = [range.start(), range.end()].map(|n| i64::try_from(*n).unwrap_or(i64::MAX));
    for row in revisions.query_map(bounds, |row| Ok((revision_in(row)?, row.get(6)?)))? {
        let (revision, stored): (_, u32) = row?;
        if revision.number != expected {
            return Err(missing(expected));
        }
        let rows = chunks.query_map([revision.number.cast_signed()], |row| row.get(0))?;
        let entry = LedgerEntry { revision, chunks: rows.collect::<Result<_, _>>()? };
        if checksum::of_entry(&entry) != stored {
            return Err(SqliteError::Damaged(format!("revision {expected} fails its checksum")));
        }
        expected += 1;
        each(entry)?;
    }
    if range.contains(&expected) { Err(missing(expected)) } else { Ok(()) }
}

pub fn add_entry(connection: &Connection, entry: &LedgerEntry) -> SqliteResult<()> {
    let Revision { number, timestamp, author, message, added, removed } = &entry.revision;
    let [number, added, removed] = [number, added, removed].map(|n| n.cast_signed());
    let checksum = checksum::of_entry(entry);
    connection
        .prepare_cached("INSERT INTO revisions VALUES (?, ?, ?, ?, ?, ?, ?)")?
        .execute(params![number, timestamp, author, message, added, removed, checksum])?;
    let mut insert = connection.prepare_cached("INSERT INTO chunks VALUES (?, ?, ?)")?;
    for (position, chunk) in (0_i64..).zip(&entry.chunks) {
        insert.execute(params![number, position, chunk])?;
    }
    let format = encoding::format_of(entry);
    if format > FIRST_FORMAT_VERSION
        && format > connection.pragma_query_value(None, "user_version", |row| row.get(0))?
    {
        connection.pragma_update(None, "user_version", format)?;
    }
    let seal = "UPDATE seal SET head = max(ifnull(head, ?1), ?1), oldest = ifnull(oldest, ?1)";
    connection.prepare_cached(seal)?.execute([number])?;
    Ok(())
}

pub fn replace_up_to(connection: &Connection, base: &LedgerEntry) -> SqliteResult<()> {
    let number = [base.revision.number.cast_signed()];
    connection.execute("DELETE FROM revisions WHERE number <= ?", number)?;
    connection.execute("DELETE FROM chunks WHERE revision <= ?", number)?;
    connection.execute("UPDATE seal SET oldest = ?", number)?;
    add_entry(connection, base)
}

pub fn tokens(connection: &Connection) -> SqliteResult<Vec<StoredToken>> {
    let (tokens, checksum) = unchecked_tokens(connection)?;
    check_seal(connection, "tokens", checksum).map(|()| tokens)
}

/// Checks the tokens first, since a new seal would hide their damage.
pub fn change_tokens<T>(
    connection: &Connection,
    change: impl FnOnce() -> rusqlite::Result<T>,
) -> SqliteResult<T> {
    tokens(connection)?;
    let value = change()?;
    seal_tokens(connection).map(|()| value)
}

pub fn add_token(connection: &Connection, token: &StoredToken) -> rusqlite::Result<bool> {
    let StoredToken { id, hash, user_id, label, created, expires } = token;
    let insert = "INSERT INTO tokens VALUES (?, ?, ?, ?, ?, ?) ON CONFLICT DO NOTHING";
    Ok(connection.execute(insert, params![id, hash, user_id, label, created, expires])? == 1)
}

pub fn seal_tokens(connection: &Connection) -> SqliteResult<()> {
    connection.execute("UPDATE seal SET tokens = ?", [unchecked_tokens(connection)?.1])?;
    Ok(())
}

pub fn settings(connection: &Connection) -> SqliteResult<Settings> {
    let settings = unchecked_settings(connection)?;
    check_seal(connection, "settings", checksum::of_settings(&settings)).map(|()| settings)
}

pub fn add_setting(connection: &Connection, name: &str, value: &str) -> SqliteResult<()> {
    connection.execute("INSERT OR REPLACE INTO settings VALUES (?, ?)", [name, value])?;
    seal_settings(connection)
}

pub fn seal_settings(connection: &Connection) -> SqliteResult<()> {
    let checksum = checksum::of_settings(&unchecked_settings(connection)?);
    connection.execute("UPDATE seal SET settings = ?", [checksum])?;
    Ok(())
}

fn unchecked_tokens(connection: &Connection) -> SqliteResult<(Vec<StoredToken>, u32)> {
    let mut select = connection.prepare_cached("SELECT * FROM tokens ORDER BY rowid")?;
    let tokens = select.query_map([], token_in)?.collect::<Result<Vec<_>, _>>()?;
    let checksum = checksum::of_tokens(&tokens, status(connection)?.token_generation);
    Ok((tokens, checksum))
}

fn unchecked_settings(connection: &Connection) -> rusqlite::Result<Settings> {
    let mut select = connection.prepare_cached("SELECT name, value FROM settings")?;
    select.query_map([], |row| row.try_into())?.collect()
}

fn check_seal(connection: &Connection, table: &str, checksum: u32) -> SqliteResult<()> {
    let sealed: u32 = connection.query_row("SELECT * FROM seal", [], |row| row.get(table))?;
    if sealed != checksum {
        return Err(SqliteError::Damaged(format!("its {table} fail their checksum")));
    }
    Ok(())
}

fn missing(number: u64) -> SqliteError {
    SqliteError::Damaged(format!("revision {number} is missing"))
}

fn token_in(row: &Row) -> rusqlite::Result<StoredToken> {
    Ok(StoredToken {
        id: row.get(0)?,
        hash: row.get(1)?,
        user_id: row.get(2)?,
        label: row.get(3)?,
        created: row.get(4)?,
        expires: row.get(5)?,
    })
}

fn revision_in(row: &Row) -> rusqlite::Result<Revision> {
    let count = |column| row.get(column).map(i64::cast_unsigned);
    Ok(Revision {
        number: count(0)?,
        timestamp: row.get(1)?,
        author: row.get(2)?,
        message: row.get(3)?,
        added: count(4)?,
        removed: count(5)?,
    })
}

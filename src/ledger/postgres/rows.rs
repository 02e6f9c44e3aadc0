//! Reads and writes the rows of the tables.

use std::ops::RangeInclusive;

use tokio_postgres::Row;

use super::error::{PgError, PgResult};
use super::pool::Pool;
use super::replica_state::{Commit, CommitStatus};
use super::session::Session;
use crate::error::Error;
use crate::ledger::{
    FIRST_FORMAT_VERSION, LedgerEntry, LedgerStatus, Revision, Settings, StoredToken, check_format,
    checksum, encoding,
};

/// A process that has missed more commits than this cannot vouch for its memory, and reloads.
const COMMITS_KEPT: i64 = 10_000;

/// Reads the status in one statement, and updates the pool's `ReplicaState`.
pub fn observe(session: &Session, pool: &Pool) -> PgResult<CommitStatus> {
    let select = "SELECT position, id, head, oldest, token_generation,
            EXISTS (SELECT FROM rolegraph.commits WHERE position = $1 AND id = $2),
            (SELECT max(version) FROM rolegraph.format)
        FROM rolegraph.commits ORDER BY position DESC LIMIT 1";
    pool.replica.observe(|known| {
        let row = session.query(select, &[&known.position, &known.id])?.pop();
        let row = row.ok_or_else(|| PgError::Damaged("its list of commits is empty".into()))?;
        check_format(pool.name(), unsigned(&row, 6)?.try_into().unwrap_or(u32::MAX))?;
        let status = LedgerStatus {
            head: row.try_get::<_, Option<i64>>(2)?.map(i64::cast_unsigned),
            oldest: unsigned(&row, 3)?,
            token_generation: unsigned(&row, 4)?,
            epoch: 0,
        };
        let commit = Commit { position: row.try_get(0)?, id: row.try_get(1)? };
        Ok((CommitStatus { commit, status }, row.try_get(5)?))
    })
}

/// Records the open transaction as the one after `commit`, which leaves the store at `status`.
pub fn add_commit(
    session: &Session,
    CommitStatus { commit, status }: CommitStatus,
) -> PgResult<CommitStatus> {
    let id =
        getrandom::u64().map_err(|cause| Error::Io(std::io::Error::other(cause.to_string())))?;
    let commit = Commit { position: commit.position + 1, id: id.cast_signed() };
    let insert = "WITH old AS (DELETE FROM rolegraph.commits WHERE position = $1 - $6)
        INSERT INTO rolegraph.commits VALUES ($1, $2, $3, $4, $5)";
    let head = status.head.map(u64::cast_signed);
    let [oldest, tokens] = [status.oldest, status.token_generation].map(u64::cast_signed);
    session
        .query(insert, &[&commit.position, &commit.id, &head, &oldest, &tokens, &COMMITS_KEPT])?;
    Ok(CommitStatus { commit, status })
}

/// Whether `commit` was made, or `None` if its row has been pruned.
pub fn has_commit(session: &Session, commit: Commit) -> PgResult<Option<bool>> {
    let select = "SELECT position = $1 AND id = $2 FROM rolegraph.commits
        WHERE position <= $1 ORDER BY position DESC LIMIT 1";
    let row = session.query(select, &[&commit.position, &commit.id])?.pop();
    Ok(row.map(|row| row.try_get(0)).transpose()?)
}

pub fn revision(session: &Session, number: u64) -> PgResult<Option<Revision>> {
    let select = "SELECT * FROM rolegraph.revisions WHERE number = $1";
    session.query(select, &[&number.cast_signed()])?.first().map(revision_in).transpose()
}

pub fn entries(
    session: &Session,
    range: RangeInclusive<u64>,
    mut each: impl FnMut(LedgerEntry) -> PgResult<()>,
) -> PgResult<()> {
    let select = "SELECT revisions.*, data FROM rolegraph.revisions
        LEFT JOIN rolegraph.chunks ON revision = number AND revision BETWEEN $1 AND $2
        WHERE number BETWEEN $1 AND $2 ORDER BY number, position";
    let missing = |number| PgError::Damaged(format!("revision {number} is missing"));
    let mut expected = *range.start();
    let mut emit = |(entry, stored): (LedgerEntry, u64)| {
        if entry.revision.number != expected {
            return Err(missing(expected));
        }
        if u64::from(checksum::of_entry(&entry)) != stored {
            return Err(PgError::Damaged(format!("revision {expected} fails its checksum")));
        }
        expected += 1;
        each(entry)
    };
    let [first, last] = [range.start(), range.end()].map(|n| i64::try_from(*n).unwrap_or(i64::MAX));
    let mut open: Option<(LedgerEntry, u64)> = None;
    session.stream(select, &[&first, &last], |row| {
        let (revision, stored) = (revision_in(&row)?, unsigned(&row, 6)?);
        if let Some(whole) = open.take_if(|(entry, _)| entry.revision.number != revision.number) {
            emit(whole)?;
        }
        let (entry, _) = open.get_or_insert((LedgerEntry { revision, chunks: Vec::new() }, stored));
        entry.chunks.extend(row.try_get::<_, Option<Vec<u8>>>(7)?);
        Ok(())
    })?;
    open.map_or(Ok(()), emit)?;
    if range.contains(&expected) { Err(missing(expected)) } else { Ok(()) }
}

pub fn add_entry(session: &Session, entry: &LedgerEntry) -> PgResult<()> {
    let Revision { number, timestamp, author, message, added, removed } = &entry.revision;
    let [number, added, removed] = [number, added, removed].map(|n| n.cast_signed());
    let checksum = i64::from(checksum::of_entry(entry));
    session.query(
        "INSERT INTO rolegraph.revisions VALUES ($1, $2, $3, $4, $5, $6, $7)",
        &[&number, timestamp, &author.as_bytes(), &message.as_bytes(), &added, &removed, &checksum],
    )?;
    for (position, chunk) in (0_i64..).zip(&entry.chunks) {
        let insert = "INSERT INTO rolegraph.chunks VALUES ($1, $2, $3)";
        session.query(insert, &[&number, &position, &chunk.as_slice()])?;
    }
    let format = encoding::format_of(entry);
    if format > FIRST_FORMAT_VERSION {
        let raise = "UPDATE rolegraph.format SET version = $1 WHERE version < $1";
        session.query(raise, &[&i64::from(format)])?;
    }
    Ok(())
}

pub fn replace_up_to(session: &Session, base: &LedgerEntry) -> PgResult<()> {
    let number = base.revision.number.cast_signed();
    session.query("DELETE FROM rolegraph.revisions WHERE number <= $1", &[&number])?;
    session.query("DELETE FROM rolegraph.chunks WHERE revision <= $1", &[&number])?;
    add_entry(session, base)
}

pub fn tokens(session: &Session) -> PgResult<Vec<StoredToken>> {
    let rows = session.query("SELECT * FROM rolegraph.tokens ORDER BY position", &[])?;
    rows.iter().map(token_in).collect()
}

pub fn add_token(
    session: &Session,
    token: &StoredToken,
    status: &mut LedgerStatus,
) -> PgResult<bool> {
    let StoredToken { id, hash, user_id, label, created, expires } = token;
    let [user_id, label] = [user_id, label].map(|it| it.as_deref().map(str::as_bytes));
    let insert = "INSERT INTO rolegraph.tokens VALUES ($1, $2, $3, $4, $5, $6)
        ON CONFLICT DO NOTHING RETURNING id";
    let added = session
        .query(insert, &[&id.as_str(), &hash.as_slice(), &user_id, &label, created, expires])?;
    Ok(advance_generation(&added, status))
}

pub fn remove_token(session: &Session, id: &str, status: &mut LedgerStatus) -> PgResult<bool> {
    let delete = "DELETE FROM rolegraph.tokens WHERE id = $1 RETURNING id";
    Ok(advance_generation(&session.query(delete, &[&id])?, status))
}

pub fn remove_tokens_of(
    session: &Session,
    users: &[&str],
    status: &mut LedgerStatus,
) -> PgResult<()> {
    let users: Vec<&[u8]> = users.iter().map(|id| id.as_bytes()).collect();
    let delete = "DELETE FROM rolegraph.tokens WHERE user_id = ANY ($1) RETURNING id";
    advance_generation(&session.query(delete, &[&users])?, status);
    Ok(())
}

/// Increments the generation for each `changed` token, and says whether there are any.
fn advance_generation(changed: &[Row], status: &mut LedgerStatus) -> bool {
    status.token_generation += changed.len() as u64;
    !changed.is_empty()
}

pub fn settings(session: &Session) -> PgResult<Settings> {
    let rows = session.query("SELECT name, value FROM rolegraph.settings", &[])?;
    rows.iter().map(|row| Ok((row.try_get(0)?, text(row.try_get(1)?)?))).collect()
}

pub fn add_setting(session: &Session, name: &str, value: &str) -> PgResult<()> {
    let insert = "INSERT INTO rolegraph.settings VALUES ($1, $2)
        ON CONFLICT (name) DO UPDATE SET value = $2";
    session.query(insert, &[&name, &value.as_bytes()]).map(drop)
}

fn token_in(row: &Row) -> PgResult<StoredToken> {
    let optional = |column| row.try_get::<_, Option<Vec<u8>>>(column)?.map(text).transpose();
    let hash = row.try_get::<_, &[u8]>(1)?.try_into();
    Ok(StoredToken {
        id: row.try_get(0)?,
        hash: hash.map_err(|_| PgError::Damaged("a token's hash has the wrong length".into()))?,
        user_id: optional(2)?,
        label: optional(3)?,
        created: row.try_get(4)?,
        expires: row.try_get(5)?,
    })
}

fn revision_in(row: &Row) -> PgResult<Revision> {
    Ok(Revision {
        number: unsigned(row, 0)?,
        timestamp: row.try_get(1)?,
        author: text(row.try_get(2)?)?,
        message: text(row.try_get(3)?)?,
        added: unsigned(row, 4)?,
        removed: unsigned(row, 5)?,
    })
}

fn unsigned(row: &Row, column: usize) -> PgResult<u64> {
    Ok(row.try_get::<_, i64>(column)?.cast_unsigned())
}

fn text(bytes: Vec<u8>) -> PgResult<String> {
    String::from_utf8(bytes).map_err(|_| PgError::Damaged("it holds text that is not UTF-8".into()))
}

//! Creates the schema, and detects an existing one.

use super::error::{PgError, PgResult};
use super::replica_state::CommitStatus;
use super::rows;
use super::session::Session;
use super::transaction::{BEGIN, LOCK};
use crate::ledger::FIRST_FORMAT_VERSION;

/// Users' text is `bytea`, since `text` holds no NUL and depends on the database's encoding.
/// The last row of `commits` is the status.
const TABLES: &str = "
    CREATE TABLE rolegraph.format (version bigint NOT NULL);
    CREATE TABLE rolegraph.commits (
        position bigint PRIMARY KEY, id bigint NOT NULL, head bigint, oldest bigint NOT NULL,
        token_generation bigint NOT NULL);
    CREATE TABLE rolegraph.settings (name text PRIMARY KEY, value bytea NOT NULL);
    CREATE TABLE rolegraph.revisions (
        number bigint PRIMARY KEY, timestamp bigint NOT NULL, author bytea NOT NULL,
        message bytea NOT NULL, added bigint NOT NULL, removed bigint NOT NULL,
        checksum bigint NOT NULL);
    CREATE TABLE rolegraph.chunks (
        revision bigint, position bigint, data bytea NOT NULL, PRIMARY KEY (revision, position));
    CREATE TABLE rolegraph.tokens (
        id text PRIMARY KEY, hash bytea NOT NULL, user_id bytea, label bytea,
        created bigint NOT NULL, expires bigint, position bigint GENERATED ALWAYS AS IDENTITY);
    CREATE INDEX tokens_by_user ON rolegraph.tokens (user_id);
    CREATE UNIQUE INDEX one_admin_token ON rolegraph.tokens ((user_id IS NULL))
        WHERE user_id IS NULL";

#[derive(PartialEq)]
pub enum SchemaState {
    Nothing,
    EmptySchema,
    Store,
}

pub fn find(session: &Session) -> PgResult<SchemaState> {
    let select = "SELECT relname::text FROM pg_catalog.pg_namespace n
        LEFT JOIN pg_catalog.pg_class ON relnamespace = n.oid WHERE nspname = 'rolegraph'";
    let rows = session.query(select, &[])?;
    let names = rows.iter().map(|row| row.try_get(0)).collect::<Result<Vec<Option<&str>>, _>>()?;
    match names[..] {
        [] => Ok(SchemaState::Nothing),
        [None] => Ok(SchemaState::EmptySchema),
        _ if names.contains(&Some("format")) => Ok(SchemaState::Store),
        _ => Err(PgError::Unusable("its schema \"rolegraph\" is not a rolegraph store".into())),
    }
}

pub fn create(session: &Session) -> PgResult<()> {
    session.run(BEGIN)?;
    session.run(LOCK)?;
    // Another process may have done it meanwhile.
    let found = find(session)?;
    // Not IF NOT EXISTS, which needs the right to make a schema even if it is there.
    if found == SchemaState::Nothing {
        session.run("CREATE SCHEMA rolegraph")?;
    }
    if found != SchemaState::Store {
        session.run(TABLES)?;
        session.query(
            "INSERT INTO rolegraph.format VALUES ($1)",
            &[&i64::from(FIRST_FORMAT_VERSION)],
        )?;
        rows::add_commit(session, CommitStatus::default())?;
    }
    session.run("COMMIT")
}

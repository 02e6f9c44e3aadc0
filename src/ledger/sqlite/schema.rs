//! Creates the schema, and detects an existing one.

use rusqlite::Connection;

use super::error::{SqliteError, SqliteResult};
use super::rows;
use super::transaction::run_transaction;
use crate::ledger::{FIRST_FORMAT_VERSION, check_format};

/// "RGPH", which tells a store from any other SQLite file.
const APPLICATION_ID: i32 = 0x5247_5048;

/// `seal` says what the other tables should hold, so that lost rows are noticed too.
/// `identity` tells this file from any other, even from a backup of it.
const TABLES: &str = "
    CREATE TABLE settings (name TEXT PRIMARY KEY, value TEXT NOT NULL) STRICT;
    CREATE TABLE revisions (
        number INTEGER PRIMARY KEY, timestamp INTEGER NOT NULL, author TEXT NOT NULL,
        message TEXT NOT NULL, added INTEGER NOT NULL, removed INTEGER NOT NULL,
        checksum INTEGER NOT NULL) STRICT;
    CREATE TABLE chunks (
        revision INTEGER NOT NULL, position INTEGER NOT NULL, data BLOB NOT NULL,
        PRIMARY KEY (revision, position)) STRICT;
    CREATE TABLE tokens (
        id TEXT PRIMARY KEY, hash BLOB NOT NULL, user_id TEXT, label TEXT,
        created INTEGER NOT NULL, expires INTEGER) STRICT;
    CREATE INDEX tokens_by_user ON tokens (user_id);
    CREATE UNIQUE INDEX one_admin_token ON tokens (user_id IS NULL) WHERE user_id IS NULL;
    CREATE TABLE token_generation (number INTEGER NOT NULL) STRICT;
    INSERT INTO token_generation VALUES (0);
    CREATE TRIGGER token_added AFTER INSERT ON tokens
        BEGIN UPDATE token_generation SET number = number + 1; END;
    CREATE TRIGGER token_removed AFTER DELETE ON tokens
        BEGIN UPDATE token_generation SET number = number + 1; END;
    CREATE TABLE seal (
        head INTEGER, oldest INTEGER, tokens INTEGER NOT NULL, settings INTEGER NOT NULL) STRICT;
    INSERT INTO seal VALUES (NULL, NULL, 0, 0);
    CREATE TABLE identity (number INTEGER NOT NULL) STRICT;
    INSERT INTO identity VALUES (random());";

pub fn is_blank(connection: &Connection) -> SqliteResult<bool> {
    Ok(connection.query_row("SELECT count(*) = 0 FROM sqlite_schema", [], |row| row.get(0))?)
}

/// Makes a blank database a store. Any other must be one already, and is left as it is.
pub fn prepare(connection: &mut Connection, name: &str) -> SqliteResult<()> {
    if is_store(&*connection.transaction()?, name)? {
        return Ok(());
    }
    run_transaction(connection, name, |transaction| {
        // Another process may have done it meanwhile.
        if !is_store(transaction, name)? {
            transaction.execute_batch(TABLES)?;
            rows::seal_tokens(transaction)?;
            rows::seal_settings(transaction)?;
            transaction.pragma_update(None, "application_id", APPLICATION_ID)?;
            transaction.pragma_update(None, "user_version", FIRST_FORMAT_VERSION)?;
        }
        Ok(())
    })
}

/// False for a blank database.
fn is_store(connection: &Connection, name: &str) -> SqliteResult<bool> {
    let pragma = |name| connection.pragma_query_value(None, name, |row| row.get::<_, i32>(0));
    match pragma("application_id")? {
        0 if is_blank(connection)? => Ok(false),
        APPLICATION_ID => {
            check_format(name, pragma("user_version")?.cast_unsigned())?;
            Ok(true)
        }
        _ => Err(SqliteError::Unusable("this database is not a rolegraph store".into())),
    }
}

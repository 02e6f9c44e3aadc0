//! Write transactions, and whether one whose `COMMIT` failed can still take effect.

use rusqlite::ffi::{SQLITE_IOERR_FSYNC, SQLITE_IOERR_WRITE};
use rusqlite::{Connection, ErrorCode, TransactionBehavior};

use super::error::SqliteResult;
use crate::error::UncertainError;
use crate::ledger::report_uncertain_commit;

/// Runs `work` under the write lock, and commits. `location` names the store in the log.
pub fn run_transaction<T>(
    connection: &mut Connection,
    location: &str,
    work: impl FnOnce(&Connection) -> SqliteResult<T>,
) -> SqliteResult<T> {
    let initial_change_count = connection.total_changes();
    let transaction = connection.transaction_with_behavior(TransactionBehavior::Immediate)?;
    let value = work(&transaction)?;
    let has_changes = transaction.total_changes() != initial_change_count;
    let Err(error) = transaction.commit() else { return Ok(value) };
    match error.sqlite_error() {
        Some(failure) if has_changes && !precedes_commit_point(connection, failure) => {
            let reason =
                UncertainError::SqliteCommit { extended_code: failure.extended_code.get() };
            Err(report_uncertain_commit(reason, format_args!("{location}: {error}")).into())
        }
        _ => Err(error.into()),
    }
}

/// Whether `COMMIT` can return `failure` only before the transaction is recoverable.
///
/// In WAL mode, SQLite's `walFrames` writes the commit frame, syncs the log (`IOERR_FSYNC`), and
/// then extends the index in `-shm` (`IOERR_SHMSIZE`, `IOERR_SHMMAP`, `NOMEM`, `READONLY`,
/// `CORRUPT`). A failure of the last two steps leaves a valid frame, which crash recovery applies.
/// This is an allowlist, so that an unforeseen code is reported as uncertain.
fn precedes_commit_point(connection: &Connection, failure: &rusqlite::ffi::Error) -> bool {
    match (failure.code, failure.extended_code.get()) {
        // Locks and constraints are checked before the first write.
        (ErrorCode::DatabaseBusy | ErrorCode::ConstraintViolation, _) => true,
        // The last write completes the commit frame. No padding follows it, since SQLite is built
        // with `SQLITE_POWERSAFE_OVERWRITE`, its default.
        (ErrorCode::DiskFull, _) | (_, SQLITE_IOERR_WRITE) => true,
        // With a rollback journal, the commit point is its deletion, which follows every sync.
        (_, SQLITE_IOERR_FSYNC) => connection
            .pragma_query_value(None, "journal_mode", |row| row.get(0))
            .is_ok_and(|journal_mode: String| journal_mode == "delete"),
        _ => false,
    }
}

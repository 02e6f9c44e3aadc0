//! One connection, with blocking calls that all have a timeout.

use std::future::poll_fn;
use std::pin::pin;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use tokio::runtime::Handle;
use tokio::task::AbortHandle;
use tokio_postgres::error::Severity;
use tokio_postgres::types::{ToSql, Type};
use tokio_postgres::{AsyncMessage, Client, Config, Row};
use tokio_postgres_rustls::MakeRustlsConnect;
use tokio_stream::StreamExt;

use super::connector::HostAddress;
use super::error::{PgError, PgResult};
use super::replica_state::ReplicaState;
use super::wait::wait;

/// The timeout for trivial statements, such as a health check.
pub const SHORT_TIMEOUT: Duration = Duration::from_secs(5);
/// The timeout for all others. The server's `statement_timeout` is shorter, and gives a better
/// error.
const LONG_TIMEOUT: Duration = Duration::from_secs(100);
const OUTAGE_CHECK_INTERVAL: Duration = Duration::from_millis(100);

/// Called for each notification, and when the connection ends.
pub type OnChange = Arc<dyn Fn() + Send + Sync>;

/// A value for a statement. With its type stated, a statement takes one round trip.
pub trait SqlParameter {
    fn typed(&self) -> (&(dyn ToSql + Sync), Type);
}

macro_rules! parameters {
    ($($rust:ty => $sql:ident),*) => {$(
        impl SqlParameter for $rust {
            fn typed(&self) -> (&(dyn ToSql + Sync), Type) {
                (self, Type::$sql)
            }
        }
    )*};
}

parameters!(
    i64 => INT8, Option<i64> => INT8, &str => TEXT,
    &[u8] => BYTEA, Option<&[u8]> => BYTEA, Vec<&[u8]> => BYTEA_ARRAY
);

/// Dropping it closes the connection, which ends any open transaction.
pub struct Session {
    client: Client,
    connection: AbortHandle,
    pub endpoint: HostAddress,
    limit: Duration,
    /// If set, a wait ends as soon as this says that the database is lost.
    pub replica: Option<Arc<ReplicaState>>,
    /// The server's last warning. The driver hands it over before the answer that follows it.
    #[cfg_attr(not(feature = "grants"), expect(dead_code))]
    pub warning: Arc<Mutex<Option<String>>>,
}

impl Session {
    pub fn connect(
        runtime: &Handle,
        (config, tls): (Config, MakeRustlsConnect),
        endpoint: HostAddress,
        timeout: Duration,
        on_change: OnChange,
    ) -> PgResult<Self> {
        let (client, mut connection) =
            run_with_timeout(runtime, async move { config.connect(tls).await }, timeout)??;
        let warning = Arc::<Mutex<Option<String>>>::default();
        let received = Arc::clone(&warning);
        let driving = runtime.spawn(async move {
            while let Some(Ok(message)) = poll_fn(|cx| connection.poll_message(cx)).await {
                match message {
                    AsyncMessage::Notification(_) => on_change(),
                    AsyncMessage::Notice(notice)
                        if notice.parsed_severity() == Some(Severity::Warning) =>
                    {
                        *received.lock().unwrap_or_else(PoisonError::into_inner) =
                            Some(notice.message().to_owned());
                    }
                    _ => {}
                }
            }
            drop(connection);
            on_change();
        });
        let connection = driving.abort_handle();
        Ok(Self { client, connection, endpoint, limit: LONG_TIMEOUT, replica: None, warning })
    }

    pub fn is_closed(&self) -> bool {
        self.client.is_closed()
    }

    /// Runs `work` with `limit` as the timeout of each statement.
    pub fn with_timeout<T>(&mut self, limit: Duration, work: impl FnOnce(&Self) -> T) -> T {
        self.limit = limit;
        let value = work(self);
        self.limit = LONG_TIMEOUT;
        value
    }

    pub fn run(&self, statements: &str) -> PgResult<()> {
        Ok(self.block_on(self.client.batch_execute(statements))??)
    }

    pub fn query(&self, statement: &str, parameters: &[&dyn SqlParameter]) -> PgResult<Vec<Row>> {
        let mut rows = Vec::new();
        self.stream(statement, parameters, |row| {
            rows.push(row);
            Ok(())
        })?;
        Ok(rows)
    }

    /// Streams rows to `each`. The timeout applies to each row.
    pub fn stream(
        &self,
        statement: &str,
        parameters: &[&dyn SqlParameter],
        mut each: impl FnMut(Row) -> PgResult<()>,
    ) -> PgResult<()> {
        let typed = parameters.iter().map(|parameter| parameter.typed());
        let mut rows = pin!(self.block_on(self.client.query_typed_raw(statement, typed))??);
        while let Some(row) = self.block_on(rows.next())? {
            each(row?)?;
        }
        Ok(())
    }

    fn block_on<T>(&self, future: impl Future<Output = T>) -> PgResult<T> {
        let (start, mut future) = (Instant::now(), pin!(future));
        loop {
            if let Some(value) = wait(&mut future, OUTAGE_CHECK_INTERVAL) {
                return Ok(value);
            }
            if let Some(replica) = &self.replica {
                replica.require_reachable()?;
            }
            if start.elapsed() >= self.limit {
                return Err(PgError::Timeout(self.limit));
            }
        }
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        self.connection.abort();
    }
}

/// Runs `work` on the driver's runtime, and gives it up after `timeout`.
pub fn run_with_timeout<T: Send + 'static>(
    runtime: &Handle,
    work: impl Future<Output = T> + Send + 'static,
    timeout: Duration,
) -> PgResult<T> {
    let mut task = runtime.spawn(work);
    let result = wait(&mut task, timeout);
    task.abort();
    result.and_then(Result::ok).ok_or(PgError::Timeout(timeout))
}

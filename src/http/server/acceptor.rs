//! Accepts connections up to the limit, and at the limit has idle ones closed early.

use std::fmt::Display;
use std::io::ErrorKind;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use crate::limits;

/// File descriptors that connections leave to the store, the logs and queries.
const RESERVED_FDS: u64 = 512;
const RETRY_INTERVAL: Duration = Duration::from_millis(50);
const WARNING_INTERVAL: Duration = Duration::from_secs(60);

pub struct Acceptor {
    listener: TcpListener,
    permits: Arc<Semaphore>,
    capacity: usize,
    is_saturated: Arc<AtomicBool>,
    warned: Option<Instant>,
}

/// A connection's share of `--max-connections`.
pub struct ConnectionPermit {
    is_saturated: Arc<AtomicBool>,
    _permit: OwnedSemaphorePermit,
}

impl ConnectionPermit {
    /// Whether a new connection is waiting for a permit.
    pub fn has_waiter(&self) -> bool {
        self.is_saturated.load(Ordering::Relaxed)
    }
}

impl Acceptor {
    pub fn new(listener: TcpListener) -> Self {
        let capacity = capacity();
        let permits = Semaphore::new(capacity).into();
        Self { listener, permits, capacity, is_saturated: Arc::default(), warned: None }
    }

    pub async fn admit(&mut self) -> (TcpStream, ConnectionPermit) {
        let socket = self.accept().await;
        if self.permits.available_permits() == 0 {
            let capacity = self.capacity;
            self.shed_idle_connections(format_args!(
                "all {capacity} connections are in use (--max-connections, ulimit -n)"
            ));
        }
        let permit = self.permits.clone().acquire_owned().await.expect("it is never closed");
        self.is_saturated.store(false, Ordering::Relaxed);
        (socket, ConnectionPermit { is_saturated: self.is_saturated.clone(), _permit: permit })
    }

    async fn accept(&mut self) -> TcpStream {
        loop {
            match self.listener.accept().await {
                Ok((socket, _)) => return socket,
                Err(cause) if cause.kind() == ErrorKind::ConnectionAborted => {}
                Err(cause) => {
                    self.shed_idle_connections(format_args!("cannot accept a connection: {cause}"));
                    tokio::time::sleep(RETRY_INTERVAL).await;
                }
            }
        }
    }

    fn shed_idle_connections(&mut self, why: impl Display) {
        self.is_saturated.store(true, Ordering::Relaxed);
        if self.warned.is_none_or(|at| at.elapsed() >= WARNING_INTERVAL) {
            self.warned = Some(Instant::now());
            tracing::warn!("{why}; closing idle connections early");
        }
    }
}

/// Raises the limit on open files as far as needed and allowed, and says how many connections fit.
fn capacity() -> usize {
    let wanted = limits::current().connections.0 as u64;
    let Rlimit { current, maximum } = getrlimit(Resource::Nofile);
    let mut files = current.unwrap_or(u64::MAX);
    let needed = (wanted + RESERVED_FDS).min(maximum.unwrap_or(u64::MAX));
    if needed > files
        && setrlimit(Resource::Nofile, Rlimit { current: Some(needed), maximum }).is_ok()
    {
        files = needed;
    }
    wanted.min(files - RESERVED_FDS.min(files / 2)).max(1) as usize
}

//! Listening, and stopping without cutting requests short.

mod acceptor;
mod body;
mod connection;
mod min_rate;
mod timed_stream;

use std::io;
use std::net::SocketAddr;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use axum::Router;
use tokio::net::TcpListener;
use tokio::runtime::{self, Runtime};
use tokio::signal::unix::{Signal, SignalKind, signal};
use tokio::sync::watch;

use self::acceptor::Acceptor;
pub use self::body::BodyTimer;

/// How long requests in progress get after a signal. It is within Kubernetes' default of 30 s.
const SHUTDOWN_TIMEOUT: Duration = Duration::from_secs(25);
use crate::sparql::INLINE_STACK_BYTES;

static IS_STOPPING: AtomicBool = AtomicBool::new(false);

/// A bound address that is not served yet. Connections made meanwhile wait.
pub struct Server {
    runtime: Runtime,
    listener: TcpListener,
}

impl Server {
    pub fn bind(address: &str) -> io::Result<Self> {
        let mut builder = runtime::Builder::new_multi_thread();
        let runtime = builder.enable_all().thread_stack_size(INLINE_STACK_BYTES).build()?;
        let listener = runtime.block_on(TcpListener::bind(address)).map_err(|cause| {
            io::Error::new(cause.kind(), format!("cannot listen on {address}: {cause}"))
        })?;
        Ok(Self { runtime, listener })
    }

    /// Whether shutdown has begun. Streaming responses must then end.
    pub fn is_stopping() -> bool {
        IS_STOPPING.load(Ordering::Relaxed)
    }

    pub fn address(&self) -> io::Result<SocketAddr> {
        self.listener.local_addr()
    }

    /// Serves until a signal, then until the requests in progress end or a second signal comes.
    /// `announce` is called once a signal would be handled.
    pub fn run(self, router: Router, announce: impl FnOnce()) -> io::Result<()> {
        let result = self.runtime.block_on(async {
            let mut signals = Signals::new()?;
            announce();
            let (mut acceptor, stop) = (Acceptor::new(self.listener), watch::Sender::new(()));
            loop {
                let (socket, permit) = tokio::select! {
                    admitted = acceptor.admit() => admitted,
                    () = signals.next() => break,
                };
                let serving = connection::serve(socket, permit, router.clone(), stop.subscribe());
                tokio::spawn(serving);
            }
            drop(acceptor);
            tracing::info!("stopping when the requests in progress end");
            IS_STOPPING.store(true, Ordering::Relaxed);
            stop.send_replace(());
            tokio::select! {
                () = stop.closed() => Ok(()),
                _ = tokio::time::timeout(SHUTDOWN_TIMEOUT, signals.next()) => {
                    Err(io::Error::other("stopped with requests still in progress"))
                }
            }
        });
        // A query whose caller has gone must not hold up the exit. A write is atomic either way.
        self.runtime.shutdown_background();
        result
    }
}

struct Signals([Signal; 2]);

impl Signals {
    fn new() -> io::Result<Self> {
        Ok(Self([signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?]))
    }

    async fn next(&mut self) {
        let [interrupt, terminate] = &mut self.0;
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
        }
    }
}

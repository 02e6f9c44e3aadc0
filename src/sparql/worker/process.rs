//! A worker as its parent sees it.

use std::io::{self, ErrorKind, Read};
use std::os::unix::net::UnixStream;
use std::os::unix::process::ExitStatusExt;
use std::sync::LazyLock;
use std::thread;
use std::time::{Duration, Instant};

use super::system::{self, Child};
use super::wire::Frame;
use super::{Job, Overrun, child, is_abandoned, procfs, wire};
use crate::error::{Error, Result};
use crate::rdf::vocab;
use crate::sparql::{GRAPH_NAMES, engine, parse};
use crate::store::Snapshot;
use crate::util::cancellation::Cancellation;
use crate::{limits, model};

/// Parser, planner and executor all recurse as deep as a query nests. Only the pages that are
/// touched take memory.
pub const STACK_BYTES: usize = 128 << 20;
/// How often a silent worker is looked at.
const POLL: Duration = Duration::from_millis(50);
/// A job waits for nothing, so a worker asleep for this many polls waits for a lock that another
/// thread held at the fork, and that nobody will release.
const POLLS_ASLEEP: u32 = 5;

/// Dropping it kills and reaps the process.
pub struct Worker {
    process: Child,
    socket: UnixStream,
    has_answered: bool,
}

pub enum Attempt {
    /// An encoded [`wire::Reply`], and the result's bytes.
    Answered(Vec<u8>, Vec<u8>),
    /// The fault is not the job's: another worker may do it.
    Stalled,
}

impl Worker {
    pub fn start<J: Job>(snapshot: &Snapshot) -> Result<Self> {
        // Made once for all workers, and so never inherited half made.
        vocab::terms().for_each(drop);
        model::ontology();
        LazyLock::force(&GRAPH_NAMES);
        engine::initialize();
        drop(parse::parser());

        let (socket, theirs) = UnixStream::pair()?;
        socket.set_read_timeout(Some(POLL))?;
        socket.set_write_timeout(limits::current().sparql_time.0)?;
        // The worker is a copy of the forking thread. A new one has a large stack, and has not
        // seeded its random numbers, which workers would otherwise share.
        let forked = thread::scope(|scope| {
            let builder = thread::Builder::new().name("sparql-worker".into());
            let fork = || system::fork(theirs, |socket| child::serve::<J>(socket, snapshot));
            let thread = builder.stack_size(STACK_BYTES).spawn_scoped(scope, fork)?;
            thread.join().unwrap_or_else(|cause| std::panic::resume_unwind(cause))
        });
        let process =
            forked.map_err(|cause| io::Error::other(format!("cannot start a worker: {cause}")))?;
        Ok(Self { process, socket, has_answered: false })
    }

    pub fn attempt(
        &mut self,
        request: &[u8],
        deadline: Option<Instant>,
        cancellation: &Cancellation,
        take: &mut dyn FnMut(&[u8]) -> Result<()>,
    ) -> Result<Attempt> {
        let is_sent = wire::send(&self.socket, Frame::Message, request).is_ok();
        if !is_sent && self.has_answered {
            // Something killed it while it was idle.
            return Ok(Attempt::Stalled);
        }
        let mut watch = Watch { worker: self, deadline, cancellation, verdict: None };
        let mut has_streamed = false;
        let frames = loop {
            match wire::receive(&mut watch) {
                Ok((Frame::Chunk, chunk)) => {
                    let start = Instant::now();
                    take(&chunk)?;
                    has_streamed = true;
                    // A slow reader is not the query's fault.
                    watch.deadline = watch.deadline.map(|deadline| deadline + start.elapsed());
                }
                Ok((Frame::Message, reply)) => {
                    break wire::receive(&mut watch)
                        .map(|(_, body)| Attempt::Answered(reply, body));
                }
                Err(cause) => break Err(cause),
            }
        };
        // Another worker would repeat what was streamed.
        let verdict = watch.verdict.filter(|it| !has_streamed || it.is_err());
        self.has_answered = frames.is_ok();
        frames.or_else(|cause| verdict.unwrap_or_else(|| Err(self.cause_of_death(cause))))
    }

    fn cause_of_death(&mut self, cause: io::Error) -> Error {
        if cause.kind() == ErrorKind::OutOfMemory {
            return Overrun::Memory.into();
        }
        // A process has its status before its socket closes, so killing it changes nothing.
        match self.process.end().and_then(|status| status.signal()) {
            // A failed allocation aborts, and the kernel kills when the machine runs out.
            Some(libc::SIGABRT | libc::SIGKILL) => Overrun::Memory.into(),
            Some(libc::SIGSEGV | libc::SIGBUS) => Overrun::Stack.into(),
            signal => {
                io::Error::other(format!("a worker ended (signal {signal:?}): {cause}")).into()
            }
        }
    }
}

/// Reads from a worker for as long as there is reason to wait.
struct Watch<'a> {
    worker: &'a Worker,
    deadline: Option<Instant>,
    cancellation: &'a Cancellation,
    /// Why it gave up, if it did.
    verdict: Option<Result<Attempt>>,
}

impl Read for Watch<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let (mut polls_asleep, mut last_ticks) = (0, None);
        self.verdict = Some(loop {
            if is_abandoned(self.cancellation) {
                break Err(Overrun::Abandoned.into());
            }
            if self.deadline.is_some_and(|deadline| Instant::now() >= deadline) {
                break Err(Overrun::Time.into());
            }
            if polls_asleep == POLLS_ASLEEP {
                break Ok(Attempt::Stalled);
            }
            match (&self.worker.socket).read(buffer) {
                Err(cause) if cause.kind() == ErrorKind::WouldBlock => {}
                result => return result,
            }
            let ticks = procfs::ticks_if_asleep(self.worker.process.id());
            polls_asleep =
                if ticks.is_some() && ticks == last_ticks { polls_asleep + 1 } else { 0 };
            last_ticks = ticks;
        });
        Err(ErrorKind::TimedOut.into())
    }
}

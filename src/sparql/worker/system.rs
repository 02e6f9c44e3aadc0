//! The system calls behind a worker, and the crate's only unsafe code.
//!
//! Only `fork` gives a process that can be killed and yet shares the snapshot's memory. No crate
//! can wrap it safely, nor the closing of descriptors that other code owns.
#![allow(unsafe_code)]

use std::io;
use std::os::fd::AsRawFd;
use std::os::unix::net::UnixStream;
use std::os::unix::process::{ExitStatusExt, parent_id};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::process::ExitStatus;
use std::sync::atomic::{AtomicU32, Ordering};

use libc::{c_int, pid_t};

use super::procfs;

/// Against a thread of the server, a worker gets about a quarter of a core.
const NICENESS: c_int = 5;

/// In a worker, the process that forked it.
static PARENT: AtomicU32 = AtomicU32::new(0);

/// Dropping it kills and reaps the process.
pub struct Child {
    id: pid_t,
    /// From then on the id may be another process's.
    is_reaped: bool,
}

/// Runs `work` in a copy of this process that has this thread, and no descriptor but `socket`.
pub fn fork(
    socket: UnixStream,
    work: impl FnOnce(&UnixStream) -> io::Result<()>,
) -> io::Result<Child> {
    let parent = std::process::id();
    keep_exit_statuses();
    // SAFETY: the C library leaves its allocator usable in the child. Whatever else another thread
    // was changing is behind a lock, on which the child at worst sleeps until its parent kills it.
    // The child never returns, so nothing that owns a closed descriptor is used or dropped.
    match unsafe { libc::fork() } {
        -1 => Err(io::Error::last_os_error()),
        0 => {
            isolate(socket.as_raw_fd(), parent);
            let ended = catch_unwind(AssertUnwindSafe(|| work(&socket)));
            // SAFETY: it takes no pointer, and runs none of the parent's exit handlers.
            unsafe { libc::_exit(c_int::from(ended.is_err())) }
        }
        id => Ok(Child { id, is_reaped: false }),
    }
}

/// While SIGCHLD is ignored, which `exec` passes on, the kernel discards a child's exit status.
/// That status is all that tells which limit a worker hit. A handler is left in place.
fn keep_exit_statuses() {
    // SAFETY: a zeroed `sigaction` is valid, and it outlives the call that fills it.
    unsafe {
        let mut current: libc::sigaction = std::mem::zeroed();
        libc::sigaction(libc::SIGCHLD, std::ptr::null(), &mut current);
        if current.sa_sigaction == libc::SIG_IGN {
            libc::signal(libc::SIGCHLD, libc::SIG_DFL);
        }
    }
}

impl Child {
    pub fn id(&self) -> pid_t {
        self.id
    }

    /// Kills the process if it still runs, and tells once how it ended.
    pub fn end(&mut self) -> Option<ExitStatus> {
        if std::mem::replace(&mut self.is_reaped, true) {
            return None;
        }
        let mut status = 0;
        // SAFETY: the id is that of an unreaped child, and `status` outlives the call.
        unsafe {
            libc::kill(self.id, libc::SIGKILL);
            while libc::waitpid(self.id, &mut status, 0) == -1 {
                if io::Error::last_os_error().kind() != io::ErrorKind::Interrupted {
                    return None;
                }
            }
        }
        Some(ExitStatus::from_raw(status))
    }
}

impl Drop for Child {
    fn drop(&mut self) {
        self.end();
    }
}

/// Bounds this process's writable and mapped bytes. A lower limit stays.
pub fn limit_memory(writable: usize, mapped: usize) -> io::Result<()> {
    for (resource, bytes) in [(libc::RLIMIT_DATA, writable), (libc::RLIMIT_AS, mapped)] {
        let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
        // SAFETY: `limit` outlives both calls.
        let is_set = unsafe {
            libc::getrlimit(resource, &mut limit) == 0 && {
                limit.rlim_cur = limit.rlim_cur.min(bytes as libc::rlim_t);
                libc::setrlimit(resource, &limit) == 0
            }
        };
        if !is_set {
            return Err(io::Error::last_os_error());
        }
    }
    Ok(())
}

/// Does nothing outside Linux, where the priority belongs to the whole process.
pub fn lower_thread_priority() {
    if cfg!(target_os = "linux") {
        // SAFETY: it takes no pointer.
        unsafe { libc::nice(NICENESS) };
    }
}

fn isolate(kept: c_int, parent: u32) {
    PARENT.store(parent, Ordering::Relaxed);
    close_all_but(kept);
    procfs::volunteer_for_oom_killer();
    // SAFETY: the one pointer outlives its call, and the handler is async-signal-safe.
    unsafe {
        libc::nice(NICENESS);
        libc::setrlimit(libc::RLIMIT_CORE, &libc::rlimit { rlim_cur: 0, rlim_max: 0 });
        // Dumps that are piped to a program ignore that limit.
        #[cfg(target_os = "linux")]
        libc::prctl(libc::PR_SET_DUMPABLE, 0 as libc::c_ulong);
        // Rust's handler would turn a stack overflow into the abort of a failed allocation.
        for signal in [libc::SIGSEGV, libc::SIGBUS, libc::SIGABRT, libc::SIGHUP] {
            libc::signal(signal, libc::SIG_DFL);
        }
        // These reach a whole process group, and a server that stops lets its requests end.
        for signal in [libc::SIGINT, libc::SIGTERM] {
            libc::signal(signal, libc::SIG_IGN);
        }
        libc::signal(libc::SIGALRM, leave_if_orphaned as *const () as libc::sighandler_t);
        libc::alarm(1);
    }
}

/// Runs every second, so that a busy worker does not outlast a parent that was killed.
extern "C" fn leave_if_orphaned(_: c_int) {
    // SAFETY: these calls take no pointer, and are async-signal-safe.
    unsafe {
        if parent_id() != PARENT.load(Ordering::Relaxed) {
            libc::_exit(0);
        }
        libc::alarm(1);
    }
}

/// A worker must hold open neither a caller's connection, nor the port, nor another's socket.
fn close_all_but(kept: c_int) {
    // SAFETY: these calls take no pointer. See `fork` for the descriptors' owners.
    unsafe {
        #[cfg(target_os = "linux")]
        if libc::syscall(libc::SYS_close_range, 0, kept - 1, 0) == 0
            && libc::syscall(libc::SYS_close_range, kept + 1, c_int::MAX, 0) == 0
        {
            return;
        }
        for descriptor in (0..libc::getdtablesize().min(1 << 20)).filter(|other| *other != kept) {
            libc::close(descriptor);
        }
    }
}

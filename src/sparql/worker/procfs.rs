//! What Linux says of a process. Other systems say nothing.

use std::fs;

/// In bytes.
#[derive(Clone, Copy)]
pub struct Memory {
    /// What `RLIMIT_AS` bounds.
    pub mapped: usize,
    /// What `RLIMIT_DATA` bounds.
    pub writable: usize,
    pub resident: usize,
}

/// Of this process.
pub fn memory() -> Option<Memory> {
    let status = fs::read_to_string("/proc/self/status").ok()?;
    let bytes = |name: &str| {
        let value = status.lines().find_map(|line| line.strip_prefix(name))?;
        Some(value.strip_suffix("kB")?.trim().parse::<usize>().ok()? << 10)
    };
    let resident = bytes("RssAnon:").or_else(|| bytes("VmRSS:"))?;
    Some(Memory { mapped: bytes("VmSize:")?, writable: bytes("VmData:")?, resident })
}

/// The CPU time that a process has used, unless it is running or ready to.
pub fn ticks_if_asleep(process: i32) -> Option<u64> {
    let stat = fs::read_to_string(format!("/proc/{process}/stat")).ok()?;
    let fields = stat.rsplit_once(") S ")?.1.split(' ');
    fields.skip(10).take(2).map(|ticks| ticks.parse::<u64>().ok()).sum()
}

/// If the machine or the container runs out of memory, this process is the one to kill.
pub fn volunteer_for_oom_killer() {
    fs::write("/proc/self/oom_score_adj", "1000").ok();
}

//! The product's binary, and what Linux says of a process.

use std::path::Path;
use std::process::{Child, Command, Stdio};

use anyhow::{Context, Result, ensure};

/// The `rolegraph` that was built beside this program, on a store.
pub fn rolegraph(store: &Path) -> Result<Command> {
    let path = std::env::current_exe()?.with_file_name("rolegraph");
    ensure!(path.exists(), "{} is missing: use benches/run", path.display());
    let mut command = Command::new(path);
    command.arg("--store").arg(store);
    Ok(command)
}

/// Runs a command that must succeed, and drops what it prints.
pub fn run(command: &mut Command) -> Result<()> {
    let output = command.stdout(Stdio::null()).output()?;
    ensure!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
    Ok(())
}

/// Like [`run`], and gives the most memory that the process was seen to have held.
pub fn run_for_peak_megabytes(command: &mut Command) -> Result<u64> {
    let mut child = command.stdout(Stdio::null()).stderr(Stdio::null()).spawn()?;
    let mut peak = 0;
    while child.try_wait()?.is_none() {
        peak = megabytes(&child.id().to_string(), "VmHWM").unwrap_or(peak);
        std::thread::sleep(std::time::Duration::from_millis(2));
    }
    ensure!(child.wait()?.success(), "{command:?} failed");
    Ok(peak)
}

/// A line of a process's status. `process` is its id, or `self`.
pub fn megabytes(process: &str, field: &str) -> Result<u64> {
    let status = std::fs::read_to_string(format!("/proc/{process}/status"))?;
    let line = status.lines().find_map(|line| line.strip_prefix(field)).context("no such line")?;
    Ok(line.trim_matches(|c: char| !c.is_ascii_digit()).parse::<u64>()? * 1024 / 1_000_000)
}

/// A process that is killed when this is dropped.
pub struct Background(pub Child);

impl Drop for Background {
    fn drop(&mut self) {
        self.0.kill().ok();
        self.0.wait().ok();
    }
}

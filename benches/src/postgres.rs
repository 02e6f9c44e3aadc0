//! A throwaway PostgreSQL on loopback, and sessions of `psql` on it.

use std::io::{BufRead, BufReader, Write};
use std::process::{ChildStdin, ChildStdout, Command, Stdio};

use anyhow::{Context, Result, bail, ensure};

use crate::process::Background;

/// The server is removed when this is dropped.
pub struct Postgres {
    folder: String,
}

impl Postgres {
    pub fn start() -> Result<Self> {
        Ok(Self { folder: script(&["start"])? })
    }

    /// The superuser's.
    pub fn url(&self) -> Result<String> {
        script(&["url", &self.folder])
    }
}

impl Drop for Postgres {
    fn drop(&mut self) {
        script(&["stop", &self.folder]).ok();
    }
}

fn script(arguments: &[&str]) -> Result<String> {
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/../tests/postgres.sh");
    let output = Command::new(script).args(arguments).stderr(Stdio::inherit()).output()?;
    ensure!(output.status.success(), "tests/postgres.sh {} failed", arguments[0]);
    Ok(String::from_utf8(output.stdout)?.trim().to_owned())
}

/// One connection, so that a statement does not pay for a new process.
pub struct Psql {
    input: ChildStdin,
    output: BufReader<ChildStdout>,
    _process: Background,
}

impl Psql {
    pub fn connect(url: &str) -> Result<Self> {
        let mut command = Command::new("psql");
        command.args(["--no-psqlrc", "--quiet", "--no-align", "--tuples-only"]);
        command.args(["--set", "ON_ERROR_STOP=1", url]);
        let mut process = Background(command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?);
        let input = process.0.stdin.take().context("no standard input")?;
        let output = BufReader::new(process.0.stdout.take().context("no standard output")?);
        Ok(Self { input, output, _process: process })
    }

    /// Runs statements, and returns what they print.
    pub fn run(&mut self, sql: &str) -> Result<String> {
        const END: &str = "end-of-output\n";
        self.input.write_all(format!("{sql};\n\\echo {END}").as_bytes())?;
        let mut printed = String::new();
        while self.output.read_line(&mut printed)? > 0 {
            if let Some(printed) = printed.strip_suffix(END) {
                return Ok(printed.trim().to_owned());
            }
        }
        bail!("psql failed")
    }

    pub fn number(&mut self, sql: &str) -> Result<i64> {
        Ok(self.run(sql)?.parse()?)
    }
}

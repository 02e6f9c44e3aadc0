//! Standard output and standard error. Control characters are escaped for terminals.

use std::fmt::Display;
use std::io::{self, BufWriter, ErrorKind, IsTerminal, Write};
use std::process::ExitCode;

use crate::error::{Error, Result};

/// Gives `write` standard output. A file or a pipe gets its bytes exactly.
pub fn print_with(write: impl FnOnce(&mut dyn Write) -> Result<()>) -> Result<()> {
    let mut stdout = BufWriter::with_capacity(1 << 16, io::stdout().lock());
    if stdout.get_ref().is_terminal() {
        let mut bytes = Vec::new();
        write(&mut bytes)?;
        let text = String::from_utf8_lossy(&bytes).replace("\r\n", "\n");
        stdout.write_all(escape_controls(&text, &['\n', '\t']).as_bytes())?;
    } else {
        write(&mut stdout)?;
    }
    Ok(stdout.flush()?)
}

pub fn print(bytes: impl AsRef<[u8]>) -> Result<()> {
    print_with(|out| Ok(out.write_all(bytes.as_ref())?))
}

pub fn print_json(report: &impl serde::Serialize) -> Result<()> {
    print_with(|out| {
        serde_json::to_writer_pretty(&mut *out, report).map_err(io::Error::from)?;
        Ok(out.write_all(b"\n")?)
    })
}

/// The exit status for a verdict. A broken pipe, which is success elsewhere, must not hide a denial
/// or a finding.
pub fn verdict(printed: Result<()>, is_clean: bool) -> Result<ExitCode> {
    match printed {
        Err(Error::Io(cause)) if cause.kind() == ErrorKind::BrokenPipe => {}
        printed => printed?,
    }
    Ok(if is_clean { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

/// Writes a line to standard error, ignoring failure.
pub fn note(message: impl Display) {
    let line = escape_controls(&message.to_string(), &['\n']) + "\n";
    io::stderr().write_all(line.as_bytes()).ok();
}

/// One line of a report, with line breaks in user-supplied text escaped.
pub fn line(text: &str) -> String {
    escape_controls(text, &[]) + "\n"
}

/// Escapes control characters and bidirectional overrides, except those in `kept`.
pub fn escape_controls(text: &str, kept: &[char]) -> String {
    let mut escaped = String::with_capacity(text.len());
    for c in text.chars() {
        let reorders = matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
        if (c.is_control() || reorders) && !kept.contains(&c) {
            escaped.extend(c.escape_default());
        } else {
            escaped.push(c);
        }
    }
    escaped
}

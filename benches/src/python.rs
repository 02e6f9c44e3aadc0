//! Peers from PyPI, in a virtual environment beside this program.

use std::process::Command;

use anyhow::Result;

use crate::process::run;

/// The interpreter, once it has the package that `requirement` names.
pub fn with_package(requirement: &str) -> Result<Command> {
    let folder = std::env::current_exe()?.with_file_name("peers");
    let python = folder.join("bin/python");
    if !python.exists() {
        run(Command::new("python3").args(["-m", "venv"]).arg(&folder))?;
    }
    run(Command::new(&python).args(["-m", "pip", "install", "--quiet", requirement]))?;
    Ok(Command::new(python))
}

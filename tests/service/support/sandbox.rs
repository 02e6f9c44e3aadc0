//! A temporary working folder, and commands run in it.

use std::io::Write;
use std::path::PathBuf;
use std::process::{Command, Stdio};

use tempfile::TempDir;

use super::{SMALL_ORGANISATION, Server, TOKEN, assert_contains, csv_rows};

/// Commands run here, so they share the default store, `rolegraph.db`.
pub struct Sandbox(TempDir);

impl Sandbox {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    /// A store at revision 1 that holds [`SMALL_ORGANISATION`].
    pub fn with_small_organisation() -> Self {
        let sandbox = Self::new();
        sandbox.import(SMALL_ORGANISATION).succeeds();
        sandbox
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), content).unwrap();
    }

    /// The binary with piped streams, and without the developer's own settings.
    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_rolegraph"));
        for (name, _) in std::env::vars_os() {
            if name.to_string_lossy().starts_with("ROLEGRAPH_") {
                command.env_remove(name);
            }
        }
        command.args(arguments).current_dir(self.0.path());
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    pub fn run(&self, arguments: &[&str]) -> Run {
        self.run_with_input(arguments, "")
    }

    pub fn run_with_input(&self, arguments: &[&str], input: &str) -> Run {
        Run::of(&mut self.command(arguments), input)
    }

    pub fn import(&self, document: &str) -> Run {
        self.run_with_input(&["import", "-"], document)
    }

    /// The CSV rows that a query gives, with each `VAR=VALUE` bound.
    #[track_caller]
    pub fn select(&self, query: &str, bindings: &[&str]) -> Vec<String> {
        let mut arguments = vec!["query", "--results", "csv", "-e", query];
        arguments.extend(bindings.iter().flat_map(|binding| ["--bind", binding]));
        csv_rows(&self.run(&arguments).succeeds())
    }

    /// Serves the store on a free port, with [`TOKEN`] as the administrator's.
    pub fn serve(&self, options: &[&str]) -> Server {
        Server::start(self.serve_command(options).env("ROLEGRAPH_ADMIN_TOKEN", TOKEN))
    }

    /// `serve` on a free port, with no token configured.
    pub fn serve_command(&self, options: &[&str]) -> Command {
        self.command(&[&["serve", "--listen", "127.0.0.1:0"], options].concat())
    }
}

/// `command` after a shell's `setup`, such as `ulimit`, with [`TOKEN`] as the administrator's.
pub fn in_shell(setup: &str, command: &Command) -> Command {
    let mut shell = Command::new("sh");
    shell.args(["-c", &format!("set -e; {setup}; exec \"$@\""), "sh"]);
    shell.arg(command.get_program()).args(command.get_args());
    for (name, value) in command.get_envs() {
        match value {
            Some(value) => shell.env(name, value),
            None => shell.env_remove(name),
        };
    }
    shell.env("ROLEGRAPH_ADMIN_TOKEN", TOKEN).current_dir(command.get_current_dir().unwrap());
    shell.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    shell
}

/// A command that has ended.
#[derive(Debug)]
pub struct Run {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Run {
    pub fn of(command: &mut Command, input: &str) -> Self {
        let mut child = command.spawn().unwrap();
        // A command that fails early does not read its input.
        child.stdin.take().unwrap().write_all(input.as_bytes()).ok();
        let output = child.wait_with_output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Self {
            status: output.status.code(),
            stdout: text(output.stdout),
            stderr: text(output.stderr),
        }
    }

    /// Asserts success, and gives standard output.
    #[track_caller]
    pub fn succeeds(self) -> String {
        assert_eq!(self.status, Some(0), "{self:#?}");
        self.stdout
    }

    /// Asserts an error that mentions `cause` and printed no result.
    #[track_caller]
    pub fn fails_with(self, cause: &str) {
        assert_eq!((self.status, self.stdout.as_str()), (Some(2), ""), "{self:#?}");
        assert_contains(&self.stderr, cause);
    }
}

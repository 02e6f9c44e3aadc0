//! A PostgreSQL of one test's own, and commands and servers that use it as their store.

use std::process::Command;

use crate::support::{Run, SMALL_ORGANISATION, Sandbox, Server, TOKEN, skipped};

/// The database is removed when this is dropped.
pub struct Cluster {
    pub folder: String,
    pub url: String,
    pub sandbox: Sandbox,
}

/// These tests crash their database, so they leave the variable's server alone and start another.
pub fn is_wanted() -> bool {
    let is_set = std::env::var_os("ROLEGRAPH_TEST_POSTGRES").is_some_and(|url| !url.is_empty());
    if !is_set {
        skipped("ROLEGRAPH_TEST_POSTGRES is not set; use `tests/postgres.sh run cargo test`");
    }
    is_set
}

fn script(arguments: &[&str]) -> Command {
    let mut command = Command::new(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/postgres.sh"));
    command.args(arguments);
    command
}

/// What a command that must succeed prints.
#[track_caller]
pub fn output_of(command: &mut Command) -> String {
    let output = command.output().unwrap();
    assert!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap().trim().to_owned()
}

#[track_caller]
pub fn psql(url: &str, statements: &str) -> String {
    output_of(Command::new("psql").args([url, "-qAtX", "-v", "ON_ERROR_STOP=1", "-c", statements]))
}

impl Cluster {
    pub fn empty() -> Option<Self> {
        is_wanted().then(|| Self::start(Sandbox::new(), &[]))
    }

    /// A store at revision 1 that holds [`SMALL_ORGANISATION`].
    pub fn with_small_organisation() -> Option<Self> {
        let cluster = Self::empty()?;
        Run::of(&mut cluster.command(&["import", "-"]), SMALL_ORGANISATION).succeeds();
        Some(cluster)
    }

    /// `tls` is empty, or names a certificate and its key in the sandbox.
    pub fn start(sandbox: Sandbox, tls: &[&str]) -> Self {
        let folder = output_of(script(&["start"]).args(tls).current_dir(sandbox.path("")));
        Self { url: output_of(&mut script(&["url", &folder])), folder, sandbox }
    }

    /// What psql prints for these statements.
    #[track_caller]
    pub fn sql(&self, statements: &str) -> String {
        psql(&self.url, statements)
    }

    /// `HOST:PORT`.
    pub fn address(&self) -> &str {
        self.url.split(['@', '/']).nth(3).unwrap()
    }

    pub fn password(&self) -> &str {
        self.url.split([':', '@']).nth(2).unwrap()
    }

    pub fn crash(&self) {
        output_of(&mut script(&["crash", &self.folder]));
    }

    pub fn restart(&self) {
        output_of(&mut script(&["restart", &self.folder]));
    }

    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = self.sandbox.command(arguments);
        command.env("ROLEGRAPH_STORE", &self.url);
        command
    }

    pub fn run(&self, arguments: &[&str]) -> Run {
        Run::of(&mut self.command(arguments), "")
    }

    pub fn serve_command(&self, options: &[&str]) -> Command {
        let mut command = self.sandbox.serve_command(options);
        command.env("ROLEGRAPH_STORE", &self.url).env("ROLEGRAPH_ADMIN_TOKEN", TOKEN);
        command
    }

    pub fn serve(&self, options: &[&str]) -> Server {
        Server::start(&mut self.serve_command(options))
    }

    /// Servers that start at the same moment.
    pub fn replicas<const N: usize>(&self) -> [Server; N] {
        std::thread::scope(|scope| {
            [(); N].map(|()| scope.spawn(|| self.serve(&[]))).map(|it| it.join().unwrap())
        })
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        script(&["stop", &self.folder]).status().ok();
    }
}

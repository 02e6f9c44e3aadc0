//! A copy of a store from `tests/fixtures`, and the assertions that hold for every format.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::process::Command;

use rolegraph::{Resource, Store};

use crate::replicas::cluster::{Cluster, output_of};
use crate::support::{Run, Sandbox, Server};

const DEACTIVATIONS_SUFFIX: &str = " <https://open-metadata.org/graph/deactivations> .";
const PLACEHOLDER: &str = "<https://open-metadata.org/schema/placeholder> \"true\"";
const LOCAL_GRAPH_SUFFIX: &str = " <https://open-metadata.org/graph/source/local> .";
const SOURCE_GRAPH_PREFIX: &str = "<https://open-metadata.org/graph/source/";

pub struct Fixture<'a> {
    directory: PathBuf,
    engine: &'static str,
    sandbox: &'a Sandbox,
    location: &'a str,
}

pub fn with_sqlite_fixture(format: u32, test: fn(&Fixture)) {
    let (sandbox, directory) = (Sandbox::new(), get_directory(format));
    let path = sandbox.path("old.db");
    std::fs::copy(directory.join("sqlite.store"), &path).unwrap();
    let location = path.to_str().unwrap();
    test(&Fixture { directory, engine: "sqlite", sandbox: &sandbox, location });
}

pub fn with_postgres_fixture(format: u32, test: fn(&Fixture)) {
    let Some(cluster) = Cluster::empty() else { return };
    let (directory, mut psql) = (get_directory(format), Command::new("psql"));
    psql.args([&cluster.url, "-qv", "ON_ERROR_STOP=1", "-f"]).arg(directory.join("postgres.sql"));
    output_of(&mut psql);
    let (sandbox, location) = (&cluster.sandbox, cluster.url.as_str());
    test(&Fixture { directory, engine: "postgres", sandbox, location });
}

fn get_directory(format: u32) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("tests/fixtures/format-{format}"))
}

fn collect_lines(text: &str) -> BTreeSet<String> {
    text.lines().map(str::to_owned).collect()
}

impl Fixture<'_> {
    pub fn run_command(&self, arguments: &[&str], input: &str) -> Run {
        self.sandbox.run_with_input(&[&["--store", self.location], arguments].concat(), input)
    }

    pub fn start_server(&self) -> Server {
        self.sandbox.serve(&["--store", self.location])
    }

    pub fn get_head_revision(&self) -> u64 {
        Store::open(self.location).unwrap().snapshot().unwrap().revision()
    }

    fn read_recording(&self, extension: &str) -> String {
        let path = self.directory.join(self.engine).with_extension(extension);
        std::fs::read_to_string(path).unwrap()
    }

    fn export_lines(&self, format: &str, options: &[&str]) -> BTreeSet<String> {
        let arguments = [&["export", "--format", format], options].concat();
        collect_lines(&self.run_command(&arguments, "").succeeds())
    }

    #[track_caller]
    pub fn assert_same_answers(&self) {
        let snapshot = Store::open(self.location).unwrap().snapshot().unwrap();
        for row in std::fs::read_to_string(self.directory.join("answers.tsv")).unwrap().lines() {
            let [user, operation, table, expected] = row.split('\t').collect::<Vec<_>>()[..] else {
                panic!("expected four cells in {row:?}")
            };
            let access = snapshot.check(user, operation, Resource::named("table", table)).unwrap();
            assert_eq!(access.to_string(), expected, "{row:?}");
        }
    }

    /// Compares the data with the recorded export, at `last_revision` and at the head.
    pub fn assert_same_data(&self, last_revision: u64) {
        self.assert_same_export("ntriples", "nt", last_revision);
    }

    /// Like [`Self::assert_same_data`], with the named graphs and the sources' graphs.
    pub fn assert_same_dataset(&self, last_revision: u64) {
        self.assert_same_export("nquads", "nq", last_revision);
    }

    /// The head may be one migration revision later. That revision may only remove `local`'s copies
    /// of what another source states, leaving a reference, and record deactivations.
    fn assert_same_export(&self, format: &str, extension: &str, last_revision: u64) {
        let expected = collect_lines(&self.read_recording(extension));
        assert_eq!(self.export_lines(format, &["--at", &last_revision.to_string()]), expected);

        assert!((last_revision..=last_revision + 1).contains(&self.get_head_revision()));
        let head = self.export_lines(format, &[]);
        let has_line_with_prefix = |prefix: &str| head.iter().any(|line| line.starts_with(prefix));
        for removed in expected.difference(&head) {
            let is_copy = removed.strip_suffix(LOCAL_GRAPH_SUFFIX).is_some_and(|triple| {
                has_line_with_prefix(&format!("{triple} {SOURCE_GRAPH_PREFIX}"))
            });
            assert!(is_copy, "the head lacks {removed}");
        }
        for added in head.difference(&expected) {
            let is_reference = added.contains(PLACEHOLDER) && added.ends_with(LOCAL_GRAPH_SUFFIX);
            let is_deactivation = added.ends_with(DEACTIVATIONS_SUFFIX);
            assert!(is_reference || is_deactivation, "the head adds {added}");
        }
    }

    /// Asserts that the recorded token authenticates as `user`, who has no right to read users.
    pub fn assert_token_authenticates(&self, server: &Server, user: &str) {
        let token = self.read_recording("token");
        let check_access = |user: &str| {
            let body = serde_json::json!({
                "user": user, "operation": "Read", "resource": {"type": "table"}
            });
            let request = server.anonymous("POST", "/api/v1/permissions/check").token(token.trim());
            request.header("Content-Type", "application/json").body(body.to_string()).send()
        };
        check_access(user).ok();
        check_access("sample.other").fails_with(403, "needs the Read operation");
    }

    /// Imports `document`, and returns the number of the revision that it must have committed.
    pub fn import_revision(&self, options: &[&str], document: &str) -> u64 {
        let expected_revision = self.get_head_revision() + 1;
        self.run_command(&[&["import", "-"], options].concat(), document).succeeds();
        assert_eq!(self.get_head_revision(), expected_revision);
        expected_revision
    }

    /// Returns the answer for `user` and `operation` on the table `shop.cards`.
    pub fn check_access(&self, user: &str, operation: &str) -> String {
        let run = self.run_command(&["check", user, operation, "table", "shop.cards"], "");
        run.stdout.trim().to_owned()
    }
}

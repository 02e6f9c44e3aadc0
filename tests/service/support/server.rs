//! A running `rolegraph serve`.

use std::io::{BufRead, BufReader};
use std::process::{Child, Command};
use std::sync::Mutex;
use std::sync::mpsc::{Receiver, channel};
use std::time::Duration;

use super::{Reply, Request, csv_rows};

/// The administrator's token of servers that are given one.
pub const TOKEN: &str = "token-for-tests";

/// Only there so that a broken server fails its test instead of hanging it.
const PATIENCE: Duration = Duration::from_secs(120);

/// The process is killed when this is dropped.
pub struct Server {
    child: Child,
    log: Mutex<Receiver<String>>,
    /// Host and port.
    pub address: String,
    /// The token that the server made and showed, if it did.
    pub shown_token: Option<String>,
    /// What it logged before it listened.
    pub opening_log: Vec<String>,
}

impl Server {
    /// Returns once the server listens.
    pub fn start(command: &mut Command) -> Self {
        let mut child = command.spawn().unwrap();
        let lines = BufReader::new(child.stderr.take().unwrap()).lines().map_while(Result::ok);
        let (sender, log) = channel();
        std::thread::spawn(move || lines.into_iter().try_for_each(|line| sender.send(line)));
        let mut server = Self {
            child,
            log: log.into(),
            address: String::new(),
            shown_token: None,
            opening_log: Vec::new(),
        };
        server.opening_log = server.log_until("listening on http://");
        for line in &server.opening_log {
            if let Some((_, address)) = line.split_once("listening on http://") {
                // In a JSON log, the message ends with a quote.
                server.address = address.trim_end_matches(['"', '}']).to_owned();
            } else if line.starts_with("administrator's token") {
                server.shown_token = line.rsplit(' ').next().map(str::to_owned);
            }
        }
        server
    }

    /// The next lines of standard error, up to and including one that contains `text`.
    pub fn log_until(&self, text: &str) -> Vec<String> {
        let mut lines: Vec<String> = Vec::new();
        while !lines.last().is_some_and(|line| line.contains(text)) {
            let line = self.log.lock().unwrap().recv_timeout(PATIENCE);
            lines.push(line.unwrap_or_else(|_| panic!("no {text:?} after {lines:#?}")));
        }
        lines
    }

    pub fn pid(&self) -> u32 {
        self.child.id()
    }

    pub fn take_stdout(&mut self) -> std::process::ChildStdout {
        self.child.stdout.take().unwrap()
    }

    /// A request without a token.
    pub fn anonymous(&self, method: &str, path: &str) -> Request {
        Request::new(method, format!("http://{}{path}", self.address))
    }

    /// A request by the administrator.
    pub fn request(&self, method: &str, path: &str) -> Request {
        self.anonymous(method, path).token(self.shown_token.as_deref().unwrap_or(TOKEN))
    }

    pub fn get(&self, path: &str) -> Request {
        self.request("GET", path)
    }

    pub fn post(&self, path: &str, content_type: &str, body: impl Into<Vec<u8>>) -> Request {
        self.request("POST", path).header("Content-Type", content_type).body(body)
    }

    pub fn post_json(&self, path: &str, body: &serde_json::Value) -> Reply {
        self.post(path, "application/json", body.to_string()).send()
    }

    pub fn query(&self, text: &str) -> Request {
        self.get("/sparql").param("query", text)
    }

    /// The CSV rows that a query gives.
    #[track_caller]
    pub fn select(&self, text: &str) -> Vec<String> {
        csv_rows(&self.query(text).accept("text/csv").send().ok().body)
    }

    #[track_caller]
    pub fn ask(&self, text: &str) -> bool {
        self.query(text).send().ok().json()["boolean"].as_bool().unwrap()
    }

    pub fn update(&self, text: &str) -> Reply {
        self.post("/sparql", "application/sparql-update", text).send()
    }

    /// Sends a signal such as `TERM`.
    #[cfg(unix)]
    pub fn signal(&self, name: &str) {
        let kill = format!("kill -s {name} {}", self.pid());
        assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    }

    /// Waits for the process to end by itself.
    #[cfg(unix)]
    pub fn exit_status(mut self) -> Option<i32> {
        self.child.wait().unwrap().code()
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.child.kill().ok();
        self.child.wait().ok();
    }
}

//! A running `rolegraph serve`, and requests to it.

use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Child, Stdio};

use anyhow::{Context, Result, bail, ensure};
use serde_json::Value;
use ureq::Agent;
use ureq::http::Request;

use crate::process::{megabytes, rolegraph};

pub const RESULTS_JSON: &str = "application/sparql-results+json";
pub const N_TRIPLES: &str = "application/n-triples";

/// Turns the refusal of a query that reached the server's time limit into `None`.
pub fn unless_timed_out<T>(outcome: Result<T>) -> Result<Option<T>> {
    match outcome {
        Err(refusal) if refusal.to_string().contains("--max-sparql-time") => Ok(None),
        outcome => outcome.map(Some),
    }
}

/// The process is killed when this is dropped.
pub struct Server {
    child: Child,
    /// Keeps its connection alive between requests.
    agent: Agent,
    /// Host and port.
    pub address: String,
    /// The administrator's.
    pub token: String,
}

impl Server {
    /// Serves a file or a PostgreSQL URL on a free port, and returns once it listens.
    pub fn start(store: impl AsRef<Path>) -> Result<Self> {
        Self::start_with(store, &[])
    }

    pub fn start_with(store: impl AsRef<Path>, options: &[&str]) -> Result<Self> {
        let token: String = std::iter::repeat_with(fastrand::alphanumeric).take(32).collect();
        let child = rolegraph(store.as_ref())?
            .args(["serve", "--listen", "127.0.0.1:0"])
            .args(options)
            .env("ROLEGRAPH_ADMIN_TOKEN", &token)
            .stdout(Stdio::null())
            .stderr(Stdio::piped())
            .spawn()?;
        let agent = Agent::config_builder().http_status_as_error(false).proxy(None).build().into();
        let mut server = Self { child, agent, address: String::new(), token };
        let mut log = BufReader::new(server.child.stderr.take().context("no standard error")?);
        let mut said = String::new();
        while log.read_line(&mut said)? > 0 {
            if let Some((_, address)) = said.split_once("listening on http://") {
                server.address = address.trim().to_owned();
                // A full pipe would stop the server.
                std::thread::spawn(move || std::io::copy(&mut log, &mut std::io::sink()));
                return Ok(server);
            }
        }
        bail!("the server did not start: {said}")
    }

    pub fn resident_megabytes(&self) -> Result<u64> {
        megabytes(&self.child.id().to_string(), "VmRSS")
    }

    pub fn get(&self, path: &str) -> Result<String> {
        self.request("GET", path, "text/plain", "")
    }

    pub fn send(&self, method: &str, path: &str, body: &Value) -> Result<Value> {
        let answer = self.request(method, path, "application/json", &body.to_string())?;
        Ok(serde_json::from_str(&answer)?)
    }

    pub fn sparql(&self, query: &str, accept: &str) -> Result<String> {
        let headers = [("Content-Type", "application/sparql-query"), ("Accept", accept)];
        self.exchange("POST", "/sparql", &headers, query)
    }

    pub fn request(
        &self,
        method: &str,
        path: &str,
        media_type: &str,
        body: &str,
    ) -> Result<String> {
        self.exchange(method, path, &[("Content-Type", media_type)], body)
    }

    /// Asks as the administrator. Any answer but a success is an error.
    fn exchange(
        &self,
        method: &str,
        path: &str,
        headers: &[(&str, &str)],
        body: &str,
    ) -> Result<String> {
        let mut request = Request::builder()
            .method(method)
            .uri(format!("http://{}{path}", self.address))
            .header("Authorization", format!("Bearer {}", self.token));
        for (name, value) in headers {
            request = request.header(*name, *value);
        }
        let mut response = self.agent.run(request.body(body)?)?;
        let text = response.body_mut().with_config().read_to_string()?;
        ensure!(response.status().is_success(), "{method} {path}: {text}");
        Ok(text)
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.child.kill().ok();
        self.child.wait().ok();
    }
}

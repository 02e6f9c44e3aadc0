//! Counts decisions, and writes each as a line of JSON if the server was asked to.

use std::borrow::Cow;
use std::convert::Infallible;
use std::fs::{File, OpenOptions};
use std::io::{self, Write};
use std::mem::take;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};

use axum::extract::FromRequestParts;
use axum::http::request::Parts;
use jiff::Timestamp;
use serde::Serialize;

use super::request_id::RequestId;
use crate::decision::{Access, Attributes};
use crate::http::error::{ApiError, ApiResult};
use crate::http::{Observer, Service, blocking};
use crate::store::access::{Answer, Question, Target};
use crate::util::names::shorten;

/// A batch repeats its defaults in every line, so without a bound one request could fill a disk.
const MAX_FIELD_BYTES: usize = 1024;

/// A file, or `-` for standard output.
pub struct DecisionLog {
    path: PathBuf,
    /// Whether a failed write left part of a line.
    is_torn: Mutex<bool>,
}

impl DecisionLog {
    pub fn open(path: PathBuf) -> io::Result<Self> {
        let log = Self { path, is_torn: false.into() };
        log.append(b"").map(|()| log)
    }

    fn append(&self, lines: &[u8]) -> io::Result<()> {
        let mut is_torn = self.is_torn.lock().unwrap_or_else(PoisonError::into_inner);
        let written = if self.path.as_os_str() == "-" {
            write_lines(&mut io::stdout().lock(), lines, &mut is_torn)
        } else {
            self.file().and_then(|mut file| write_lines(&mut file, lines, &mut is_torn))
        };
        written.map_err(|cause| {
            let path = self.path.display();
            io::Error::new(cause.kind(), format!("cannot write the decision log {path}: {cause}"))
        })
    }

    /// Opened for each write, so that it can be rotated by renaming it.
    fn file(&self) -> io::Result<File> {
        let mut options = OpenOptions::new();
        #[cfg(unix)]
        std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
        options.append(true).create(true).open(&self.path)
    }
}

fn write_lines(out: &mut impl Write, lines: &[u8], is_torn: &mut bool) -> io::Result<()> {
    if *is_torn {
        out.write_all(b"\n")?;
    }
    let written = out.write_all(lines).and_then(|()| out.flush());
    *is_torn = written.is_err();
    written
}

/// One request's buffered log lines. The pipeline writes them before it sends the response.
pub struct PendingDecisions {
    log: Arc<DecisionLog>,
    id: RequestId,
    caller: String,
    lines: Mutex<Vec<u8>>,
}

impl PendingDecisions {
    pub fn new(log: Arc<DecisionLog>, id: RequestId, caller: String) -> Arc<Self> {
        Arc::new(Self { log, id, caller, lines: Mutex::default() })
    }

    pub async fn write(self: Arc<Self>) -> ApiResult<()> {
        let lines = take(&mut *self.lines.lock().unwrap_or_else(PoisonError::into_inner));
        if lines.is_empty() {
            return Ok(());
        }
        let withheld = |cause| ApiError::unavailable("the decision log cannot be written", cause);
        blocking(move || self.log.append(&lines).map_err(withheld)).await
    }
}

/// The extractor through which a handler records each decision.
pub struct Recorder {
    observer: Arc<Observer>,
    pending: Option<Arc<PendingDecisions>>,
}

impl FromRequestParts<Service> for Recorder {
    type Rejection = Infallible;

    async fn from_request_parts(parts: &mut Parts, service: &Service) -> Result<Self, Infallible> {
        Ok(Self { observer: service.observer.clone(), pending: parts.extensions.get().cloned() })
    }
}

impl Recorder {
    pub fn answer(&self, question: &Question, answer: &Answer) {
        let Question { user, operation, resource, .. } = question;
        self.record(Some(user), operation, resource, answer.access, answer.revision);
    }

    /// There is no `user` when an AuthZEN subject is of another type.
    pub fn record(
        &self,
        user: Option<&str>,
        operation: &str,
        target: &Target,
        access: Access,
        revision: u64,
    ) {
        self.observer.metrics.count_decision(access);
        let Some(pending) = &self.pending else { return };
        let short = |text| shorten(text, MAX_FIELD_BYTES);
        let stated = Attributes::fields().filter(|field| target.attributes.states(field.property));
        let line = DecisionRecord {
            time: format!("{:.6}", Timestamp::now()),
            request_id: pending.id.as_str(),
            caller: short(&pending.caller),
            user: user.map(short),
            operation: short(operation),
            resource: LoggedResource {
                r#type: short(&target.resource_type),
                name: target.name.as_deref().map(short),
                stated: stated.map(|field| field.json).collect(),
            },
            access,
            revision,
        };
        let mut lines = pending.lines.lock().unwrap_or_else(PoisonError::into_inner);
        serde_json::to_writer(&mut *lines, &line).expect("writing to memory cannot fail");
        lines.push(b'\n');
    }
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct DecisionRecord<'a> {
    time: String,
    request_id: &'a str,
    caller: Cow<'a, str>,
    user: Option<Cow<'a, str>>,
    operation: Cow<'a, str>,
    resource: LoggedResource<'a>,
    access: Access,
    revision: u64,
}

#[derive(Serialize)]
struct LoggedResource<'a> {
    r#type: Cow<'a, str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    name: Option<Cow<'a, str>>,
    /// The attributes that the question gave in place of the stored ones.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    stated: Vec<&'static str>,
}

//! A stand-in for OpenMetadata on loopback. It pages, checks the token, leaves out the fields that
//! are not asked for, and fails as it is told to.

use std::collections::HashMap;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpListener;
use std::sync::{Arc, Mutex, MutexGuard};

use base64::prelude::{BASE64_URL_SAFE, Engine};
use rustls::{ServerConfig, ServerConnection, StreamOwned};
use serde_json::{Map, Value, json};

use crate::openmetadata::catalog;

pub const TOKEN: &str = "sample-catalog-token";

const ON_REQUEST: &str = "policies roles teams parents defaultRoles owners owner domains domain \
    tags columns messageSchema certification follows";

/// What answers a request in place of its page.
pub enum Fault {
    /// A status, header lines and a body.
    Answer(u16, String, String),
    /// The page's headers and half of its body.
    CutShort,
    Hangup,
    /// The page, altered.
    Page(fn(&mut Value)),
    /// The page, once this has run.
    After(Box<dyn FnOnce() + Send>),
}

impl Fault {
    pub fn error(status: u16, headers: &str, message: &str) -> Self {
        let body = json!({"code": status, "message": message});
        Self::Answer(status, headers.to_owned(), body.to_string())
    }
}

#[derive(Default)]
pub struct State {
    pub catalog: Map<String, Value>,
    pub unknown_fields: Vec<&'static str>,
    /// The collection of each request so far.
    pub requests: Vec<String>,
    /// Each strikes once, at a collection and an offset into it.
    faults: Vec<(&'static str, usize, Fault)>,
}

pub struct Mock {
    pub url: String,
    state: Arc<Mutex<State>>,
}

impl Mock {
    pub fn start() -> Self {
        Self::start_with(None)
    }

    pub fn start_with(tls: Option<Arc<ServerConfig>>) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let scheme = if tls.is_some() { "https" } else { "http" };
        let url = format!("{scheme}://{}", listener.local_addr().unwrap());
        let state = Arc::new(Mutex::new(State { catalog: catalog(), ..State::default() }));
        let served = Arc::clone(&state);
        std::thread::spawn(move || {
            for stream in listener.incoming() {
                let (mut stream, mut state) = (stream.unwrap(), served.lock().unwrap());
                let Some(config) = &tls else {
                    state.serve(&stream);
                    continue;
                };
                let mut connection = ServerConnection::new(Arc::clone(config)).unwrap();
                // A client that distrusts the certificate ends the handshake.
                if connection.complete_io(&mut stream).is_ok() {
                    state.serve(StreamOwned::new(connection, stream));
                }
            }
        });
        Self { url, state }
    }

    pub fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap()
    }

    pub fn fail(&self, collection: &'static str, offset: usize, fault: Fault) {
        self.state().faults.push((collection, offset, fault));
    }

    pub fn edit(&self, collection: &str, edit: impl FnOnce(&mut Vec<Value>)) {
        edit(self.state().catalog[collection].as_array_mut().unwrap());
    }
}

impl State {
    fn serve(&mut self, mut stream: impl Read + Write) {
        let lines = BufReader::new(&mut stream).lines().map(Result::unwrap);
        let head: Vec<String> = lines.take_while(|line| !line.is_empty()).collect();
        let target = head[0].split(' ').nth(1).unwrap();
        let (path, query) = target.split_once('?').unwrap_or((target, ""));
        let collection = path.trim_start_matches("/api/v1/");
        let query: HashMap<String, String> =
            form_urlencoded::parse(query.as_bytes()).into_owned().collect();
        self.requests.push(collection.to_owned());
        let cursor = query.get("after").map(|it| BASE64_URL_SAFE.decode(it).unwrap());
        let offset = cursor.map_or(0, |it| serde_json::from_slice(&it).unwrap());
        let asked: Vec<&str> = query["fields"].split(',').collect();
        let bearer = format!("authorization: Bearer {TOKEN}");

        let planned = self.faults.iter().position(|it| (it.0, it.1) == (collection, offset));
        let fault = if !head.iter().any(|line| line.eq_ignore_ascii_case(&bearer)) {
            Some(Fault::error(401, "", &format!("Not Authorized! {}", head[1..].join(" "))))
        } else if let Some(at) = planned {
            Some(self.faults.remove(at).2)
        } else if !self.catalog.contains_key(collection) {
            Some(Fault::error(404, "", "HTTP 404 Not Found"))
        } else {
            let unknown = self.unknown_fields.iter().find(|field| asked.contains(field));
            unknown.map(|field| Fault::error(400, "", &format!("Invalid field name {field}")))
        };
        let mut page = self.page(collection, offset, &asked, &query);
        let (mut status, mut headers, mut body, mut share) = (200, String::new(), None, 1);
        match fault {
            Some(Fault::Hangup) => return,
            Some(Fault::Answer(code, lines, text)) => {
                (status, headers, body) = (code, lines, Some(text))
            }
            Some(Fault::CutShort) => share = 2,
            Some(Fault::Page(alter)) => alter(&mut page),
            Some(Fault::After(action)) => action(),
            None => {}
        }
        let body = body.unwrap_or_else(|| page.to_string());
        let (length, sent) = (body.len(), &body[..body.len() / share]);
        let head = format!("HTTP/1.1 {status} -\r\nConnection: close\r\nContent-Length: {length}");
        stream.write_all(format!("{head}\r\n{headers}\r\n{sent}").as_bytes()).ok();
    }

    fn page(
        &self,
        collection: &str,
        offset: usize,
        asked: &[&str],
        query: &HashMap<String, String>,
    ) -> Value {
        let all = self.catalog.get(collection).and_then(Value::as_array).into_iter().flatten();
        let with_deleted = query.get("include").is_some_and(|it| it == "all");
        let listed: Vec<&Value> = all.filter(|it| with_deleted || it["deleted"] != true).collect();
        let limit: usize = query["limit"].parse().unwrap();
        let shown = |entity: &&Value| {
            let mut entity = entity.as_object().unwrap().clone();
            let is_on_request = |key: &str| ON_REQUEST.split(' ').any(|it| it == key);
            entity.retain(|key, _| !is_on_request(key) || asked.contains(&&**key));
            entity
        };
        let data: Vec<_> = listed.iter().skip(offset).take(limit).map(shown).collect();
        let mut page = json!({"data": data, "paging": {"total": listed.len()}});
        if offset + limit < listed.len() {
            page["paging"]["after"] = cursor(offset + limit).into();
        }
        page
    }
}

pub fn cursor(offset: usize) -> String {
    BASE64_URL_SAFE.encode(offset.to_string())
}

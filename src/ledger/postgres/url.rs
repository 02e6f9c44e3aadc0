//! A PostgreSQL URL as libpq's named parameters. Any part of a malformed one may be a password, so
//! no error repeats a value.

use std::collections::BTreeMap;
use std::str::FromStr;

use percent_encoding::percent_decode_str;

use crate::error::{Error, Result};

/// The parameters that are read, each with the variable that stands in for it.
const KNOWN: [(&str, &str); 25] = [
    ("host", "PGHOST"),
    ("hostaddr", "PGHOSTADDR"),
    ("port", "PGPORT"),
    ("dbname", "PGDATABASE"),
    ("user", "PGUSER"),
    ("password", "PGPASSWORD"),
    ("passfile", "PGPASSFILE"),
    ("channel_binding", "PGCHANNELBINDING"),
    ("connect_timeout", "PGCONNECT_TIMEOUT"),
    ("options", ""),
    ("application_name", "PGAPPNAME"),
    ("fallback_application_name", ""),
    ("keepalives", ""),
    ("keepalives_idle", ""),
    ("keepalives_interval", ""),
    ("keepalives_count", ""),
    ("tcp_user_timeout", ""),
    ("gssencmode", "PGGSSENCMODE"),
    ("sslmode", "PGSSLMODE"),
    ("sslnegotiation", "PGSSLNEGOTIATION"),
    ("sslrootcert", "PGSSLROOTCERT"),
    ("sslcert", "PGSSLCERT"),
    ("sslkey", "PGSSLKEY"),
    ("target_session_attrs", ""),
    ("load_balance_hosts", "PGLOADBALANCEHOSTS"),
];
const MORE_TLS: [&str; 3] = ["sslsni", "ssl_min_protocol_version", "ssl_max_protocol_version"];

/// These say which store is meant. A URL that names a host says so alone, whatever the
/// environment holds for psql.
const LOCATING: [&str; 5] = ["host", "hostaddr", "port", "dbname", "user"];
/// These change nothing here: text travels as bytes, and neither GSSAPI nor compression is used.
const IRRELEVANT: [&str; 5] =
    ["client_encoding", "sslcompression", "krbsrvname", "gsslib", "gssdelegation"];

#[derive(Default)]
pub struct UrlParameters(BTreeMap<String, String>);

impl UrlParameters {
    pub fn parse(url: &str) -> Result<Self> {
        let (front, query) = url.split_once('?').unwrap_or((url, ""));
        let rest = front.split_once("://").map_or("", |(_, rest)| rest);
        // Otherwise the rest of a password would pass for a host or a database, which are shown.
        if rest.find(['@', '/']).is_some_and(|at| rest[at + 1..].contains('@')) {
            return Err(malformed("it has a stray @ or /"));
        }
        let mut parameters = Self::default();
        let (credentials, rest) = rest.split_once('@').unwrap_or(("", rest));
        let (user, password) = credentials.split_once(':').unwrap_or((credentials, ""));
        let (hosts, database) = rest.split_once('/').unwrap_or((rest, ""));
        let (hosts, ports): (Vec<_>, Vec<_>) = hosts.split(',').map(host_and_port).unzip();
        if !ports.iter().all(|port| port.is_empty() || port.parse::<u16>().is_ok()) {
            return Err(malformed("a port is no number"));
        }
        for (name, value) in [
            ("user", user),
            ("password", password),
            ("host", &hosts.join(",")),
            ("port", &ports.join(",")),
            ("dbname", database),
        ] {
            parameters.set(name, value)?;
        }
        parameters.add_query(query)?;
        parameters.add_environment();
        Ok(parameters)
    }

    fn add_query(&mut self, query: &str) -> Result<()> {
        let mut follows_password = false;
        for pair in query.split('&').filter(|it| !it.is_empty()) {
            let (name, value) =
                pair.split_once('=').ok_or_else(|| malformed("a parameter has no value"))?;
            match (name, value) {
                ("ssl", "true") | ("requiressl", "1") => self.set("sslmode", "require")?,
                ("keepalives_retries", _) => self.set("keepalives_count", value)?,
                _ if KNOWN.iter().any(|it| it.0 == name) || MORE_TLS.contains(&name) => {
                    self.set(name, value)?
                }
                _ if IRRELEVANT.contains(&name) => {}
                // It may be the rest of a password that has an unescaped & or ?.
                _ if follows_password || value.contains('@') => {
                    return Err(malformed("a parameter after the password is not supported"));
                }
                _ => {
                    return Err(Error::invalid(format!(
                        "the store's URL has the parameter {name:?}, which is not supported"
                    )));
                }
            }
            follows_password = name == "password";
        }
        Ok(())
    }

    fn add_environment(&mut self) {
        let names_host = self.get("host").or(self.get("hostaddr")).is_some();
        for (name, variable) in KNOWN {
            let is_read = !(variable.is_empty() || names_host && LOCATING.contains(&name));
            let value = is_read.then(|| std::env::var(variable).ok()).flatten();
            if let Some(value) = value.filter(|value| !value.is_empty()) {
                self.0.entry(name.to_owned()).or_insert(value);
            }
        }
    }

    fn set(&mut self, name: &str, encoded: &str) -> Result<()> {
        let value = percent_decode_str(encoded).decode_utf8();
        let value = value.map_err(|_| malformed(&format!("its {name} is not UTF-8")))?;
        if !value.is_empty() {
            self.0.insert(name.to_owned(), value.into_owned());
        }
        Ok(())
    }

    pub fn get(&self, name: &str) -> Option<&str> {
        self.0.get(name).map(String::as_str)
    }

    /// The items of `host`, `hostaddr` or `port`.
    pub fn list(&self, name: &str) -> Vec<&str> {
        self.get(name).map_or_else(Vec::new, |value| value.split(',').collect())
    }

    pub fn number<T: FromStr>(&self, name: &str) -> Result<Option<T>> {
        let number = self.get(name).map(|value| value.trim().parse()).transpose();
        number.map_err(|_| malformed(&format!("its {name} is no number")))
    }

    /// What the parameter's value stands for among `choices`.
    pub fn choice<T: Copy>(&self, name: &str, choices: &[(&str, T)]) -> Result<Option<T>> {
        let Some(value) = self.get(name) else { return Ok(None) };
        let chosen = choices.iter().find(|(word, _)| *word == value).map(|(_, it)| Some(*it));
        chosen.ok_or_else(|| {
            let words: Vec<&str> = choices.iter().map(|(word, _)| *word).collect();
            Error::invalid(format!("{name} must be one of {}", words.join(", ")))
        })
    }
}

/// An IPv6 address stands in brackets.
fn host_and_port(text: &str) -> (&str, &str) {
    match text.strip_prefix('[').and_then(|rest| rest.split_once(']')) {
        Some((host, rest)) => (host, rest.strip_prefix(':').unwrap_or(rest)),
        None => text.split_once(':').unwrap_or((text, "")),
    }
}

pub fn malformed(why: &str) -> Error {
    Error::invalid(format!(
        "the store's URL is not valid: {why}; write postgres://USER:PASSWORD@HOST:PORT/DATABASE, \
         and percent-encode any @ / ? & or % within a part"
    ))
}

//! Finds the primary among a URL's hosts. The driver limits only the TCP connect, so a host that
//! accepts and then hangs would block it for good; here each whole attempt has a timeout.

use std::net::IpAddr;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use tokio::runtime::Handle;

use super::address::PgAddress;
use super::error::{PgError, PgResult};
use super::session::{OnChange, Session, run_with_timeout};

/// A standby may lack a revocation, and cannot tell.
const SERVER_ROLE: &str =
    "SELECT pg_catalog.pg_is_in_recovery(), current_setting('transaction_read_only') = 'on'";

/// One address of one host.
#[derive(Clone, Copy, PartialEq)]
pub struct HostAddress {
    host: usize,
    ip: Option<IpAddr>,
}

pub struct Connector {
    pub address: PgAddress,
    runtime: Handle,
    /// The endpoints that last timed out. They are tried after the others.
    timed_out: Mutex<Vec<HostAddress>>,
}

impl Connector {
    pub fn new(address: PgAddress, runtime: Handle) -> Self {
        Self { address, runtime, timed_out: Mutex::default() }
    }

    /// A session on the first endpoint that takes writes. A read-only role gets one on a primary,
    /// but only if every host answered: an old primary that was made read-only looks the same.
    pub fn connect(&self, on_change: OnChange) -> PgResult<Session> {
        let (mut read_only, mut failure) = (None, None);
        let mut attempt = |endpoint: PgResult<HostAddress>| {
            match endpoint.and_then(|endpoint| self.attempt(endpoint, &on_change)) {
                Ok((session, ServerRole::Writable)) => return Some(session),
                Ok((session, ServerRole::ReadOnly)) => {
                    read_only = read_only.take().or(Some(session))
                }
                Ok((_, ServerRole::Standby)) => {}
                Err(fault) => failure = Some(fault),
            }
            None
        };
        let mut hosts: Vec<usize> = (0..self.address.hosts.len()).collect();
        if self.address.is_shuffled {
            hosts.sort_by_cached_key(|_| getrandom::u32().unwrap_or(0));
        }
        let fresh = hosts.into_iter().flat_map(|host| self.endpoints(host));
        let mut postponed = Vec::new();
        let mut fresh = fresh.filter(|it| match it {
            Ok(endpoint) if self.timed_out().contains(endpoint) => {
                postponed.push(*endpoint);
                false
            }
            _ => true,
        });
        let found = fresh.find_map(&mut attempt);
        if let Some(session) =
            found.or_else(|| postponed.into_iter().map(Ok).find_map(&mut attempt))
        {
            return Ok(session);
        }
        match (read_only, failure) {
            (Some(session), None) => Ok(session),
            (Some(session), Some(_)) if self.address.hosts.len() == 1 => Ok(session),
            (_, Some(fault)) => Err(fault),
            (None, None) => {
                Err(PgError::Unusable("it is a standby, and only a primary is used".into()))
            }
        }
    }

    /// Makes later connections try this endpoint last.
    pub fn mark_timed_out(&self, endpoint: HostAddress) {
        let mut timed_out = self.timed_out();
        timed_out.retain(|other| *other != endpoint);
        timed_out.push(endpoint);
    }

    fn endpoints(&self, position: usize) -> Vec<PgResult<HostAddress>> {
        let host = &self.address.hosts[position];
        if host.ip.is_some() || host.is_socket() {
            return vec![Ok(HostAddress { host: position, ip: host.ip })];
        }
        let lookup = tokio::net::lookup_host((host.name.clone(), host.port));
        let found = run_with_timeout(&self.runtime, lookup, self.address.connect_timeout).and_then(
            |found| {
                found.map_err(|cause| {
                    PgError::Unusable(format!("the database cannot be reached: {cause}"))
                })
            },
        );
        let endpoints: Vec<_> = match found {
            Ok(found) => {
                found.map(|it| HostAddress { host: position, ip: Some(it.ip()) }).collect()
            }
            Err(fault) => return vec![Err(fault)],
        };
        self.timed_out().retain(|it| it.host != position || endpoints.contains(it));
        endpoints.into_iter().map(Ok).collect()
    }

    fn attempt(
        &self,
        endpoint: HostAddress,
        on_change: &OnChange,
    ) -> PgResult<(Session, ServerRole)> {
        let PgAddress { hosts, connect_timeout, tls, .. } = &self.address;
        let mut config = hosts[endpoint.host].config.clone();
        if let Some(ip) = endpoint.ip {
            config.hostaddr(ip);
        }
        let started = std::time::Instant::now();
        let connect = || {
            let connecting = (config, tls.clone());
            let mut session = Session::connect(
                &self.runtime,
                connecting,
                endpoint,
                *connect_timeout,
                Arc::clone(on_change),
            )?;
            let left = connect_timeout.saturating_sub(started.elapsed());
            let rows = session.with_timeout(left, |session| session.query(SERVER_ROLE, &[]))?;
            let row = rows.first().ok_or_else(|| PgError::Unusable("it gave no answer".into()))?;
            let role = match (row.try_get(0)?, row.try_get(1)?) {
                (true, _) => ServerRole::Standby,
                (false, true) => ServerRole::ReadOnly,
                (false, false) => ServerRole::Writable,
            };
            Ok((session, role))
        };
        let result = connect();
        match result {
            Err(PgError::Timeout(_)) => self.mark_timed_out(endpoint),
            _ => self.timed_out().retain(|other| *other != endpoint),
        }
        result
    }

    fn timed_out(&self) -> MutexGuard<'_, Vec<HostAddress>> {
        self.timed_out.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

enum ServerRole {
    Writable,
    ReadOnly,
    Standby,
}

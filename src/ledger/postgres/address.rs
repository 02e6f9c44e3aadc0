//! Where a database is and how to log in, with the meaning that libpq gives each parameter.

use std::net::IpAddr;
use std::path::Path;
use std::time::Duration;

use tokio_postgres::Config;
use tokio_postgres::config::{ChannelBinding, SslNegotiation};
use tokio_postgres_rustls::MakeRustlsConnect;

use super::url::{UrlParameters, malformed};
use super::{passfile, tls};
use crate::error::Result;

const DEFAULT_PORT: u16 = 5432;
const DEFAULT_CONNECT_TIMEOUT: Duration = Duration::from_secs(5);
const MAX_CONNECT_TIMEOUT: Duration = Duration::from_secs(100);
/// Where Debian's and PostgreSQL's own builds put the socket.
const SOCKET_FOLDERS: [&str; 2] = ["/var/run/postgresql", "/tmp"];

pub struct PgAddress {
    /// The hosts and the database, and nothing else of the URL.
    pub name: String,
    pub hosts: Vec<Host>,
    /// For the whole attempt on one address of one host.
    pub connect_timeout: Duration,
    pub is_shuffled: bool,
    pub tls: MakeRustlsConnect,
}

pub struct Host {
    /// A host name, an IP address, or the folder of a socket.
    pub name: String,
    pub port: u16,
    /// Given in place of looking the name up.
    pub ip: Option<IpAddr>,
    /// For this host alone, with its password.
    pub config: Config,
}

impl Host {
    pub fn is_socket(&self) -> bool {
        self.name.starts_with('/')
    }
}

impl PgAddress {
    pub fn parse(url: &str) -> Result<Self> {
        let parameters = UrlParameters::parse(url)?;
        let (mode, tls) = tls::configure(&parameters)?;
        let mut shared = shared_config(&parameters)?;
        shared.ssl_mode(mode);
        let hosts = hosts(&parameters, &shared)?;
        let timeout = parameters.number::<i64>("connect_timeout")?.filter(|seconds| *seconds > 0);
        let timeout = timeout.map(|seconds| Duration::from_secs(seconds.unsigned_abs()));
        let shuffled =
            parameters.choice("load_balance_hosts", &[("disable", false), ("random", true)])?;
        Ok(Self {
            name: name(&hosts, parameters.get("dbname").unwrap_or_default()),
            hosts,
            connect_timeout: timeout.unwrap_or(DEFAULT_CONNECT_TIMEOUT).min(MAX_CONNECT_TIMEOUT),
            is_shuffled: shuffled.unwrap_or(false),
            tls,
        })
    }
}

fn shared_config(parameters: &UrlParameters) -> Result<Config> {
    let mut config = Config::new();
    let application =
        parameters.get("application_name").or(parameters.get("fallback_application_name"));
    config.application_name(application.unwrap_or("rolegraph"));
    if let Some(user) = parameters.get("user") {
        config.user(user);
    }
    if let Some(database) = parameters.get("dbname") {
        config.dbname(database);
    }
    if let Some(options) = parameters.get("options") {
        config.options(options);
    }
    let bindings = [
        ("disable", ChannelBinding::Disable),
        ("prefer", ChannelBinding::Prefer),
        ("require", ChannelBinding::Require),
    ];
    if let Some(binding) = parameters.choice("channel_binding", &bindings)? {
        config.channel_binding(binding);
    }
    let negotiations = [("postgres", SslNegotiation::Postgres), ("direct", SslNegotiation::Direct)];
    if let Some(negotiation) = parameters.choice("sslnegotiation", &negotiations)? {
        config.ssl_negotiation(negotiation);
    }
    // These are only checked: GSSAPI is never used, and neither is a standby.
    parameters.choice("gssencmode", &["disable", "prefer"].map(|word| (word, ())))?;
    let sessions = ["any", "read-write", "read-only", "primary", "prefer-standby"];
    parameters.choice("target_session_attrs", &sessions.map(|word| (word, ())))?;
    set_keepalives(parameters, &mut config)?;
    Ok(config)
}

/// Zero stands for the system's default.
fn set_keepalives(parameters: &UrlParameters, config: &mut Config) -> Result<()> {
    let positive = |name| parameters.number::<u32>(name).map(|it| it.filter(|number| *number > 0));
    config.keepalives(parameters.number::<u32>("keepalives")? != Some(0));
    if let Some(seconds) = positive("keepalives_idle")? {
        config.keepalives_idle(Duration::from_secs(seconds.into()));
    }
    if let Some(seconds) = positive("keepalives_interval")? {
        config.keepalives_interval(Duration::from_secs(seconds.into()));
    }
    if let Some(count) = positive("keepalives_count")? {
        config.keepalives_retries(count);
    }
    if let Some(milliseconds) = positive("tcp_user_timeout")? {
        config.tcp_user_timeout(Duration::from_millis(milliseconds.into()));
    }
    Ok(())
}

fn hosts(parameters: &UrlParameters, shared: &Config) -> Result<Vec<Host>> {
    let [names, ips, ports] = ["host", "hostaddr", "port"].map(|name| parameters.list(name));
    let count = names.len().max(ips.len()).max(1);
    let fits = |list: &[&str]| list.is_empty() || list.len() == count;
    if !fits(&names) || !fits(&ips) || !(fits(&ports) || ports.len() == 1) {
        return Err(malformed("its lists of host, hostaddr and port differ in length"));
    }
    let host = |at: usize| {
        let item = |list: &[&str]| {
            list.get(at).or(list.first()).filter(|it| !it.is_empty()).map(|it| it.to_string())
        };
        let port = item(&ports).map_or(Ok(DEFAULT_PORT), |port| port.parse());
        let port = port.map_err(|_| malformed("its port is no number"))?;
        let ip = item(&ips).map(|ip| ip.parse()).transpose();
        let ip = ip.map_err(|_| malformed("its hostaddr is no IP address"))?;
        let name = item(&names).or(item(&ips)).unwrap_or_else(|| socket_folder(port).to_owned());
        let mut config = shared.clone();
        config.host(&name).port(port);
        if let Some(password) = password(parameters, &name, port)? {
            config.password(password);
        }
        Ok(Host { name, port, ip, config })
    };
    (0..count).map(host).collect()
}

fn socket_folder(port: u16) -> &'static str {
    let has_socket = |folder: &&str| Path::new(folder).join(format!(".s.PGSQL.{port}")).exists();
    SOCKET_FOLDERS.into_iter().find(has_socket).unwrap_or(SOCKET_FOLDERS[0])
}

fn password(parameters: &UrlParameters, host: &str, port: u16) -> Result<Option<String>> {
    if let Some(password) = parameters.get("password") {
        return Ok(Some(password.to_owned()));
    }
    let login = std::env::var("USER").unwrap_or_default();
    let user = parameters.get("user").unwrap_or(&login);
    let host = if SOCKET_FOLDERS.contains(&host) { "localhost" } else { host };
    let database = parameters.get("dbname").unwrap_or(user);
    passfile::password(parameters.get("passfile"), [host, &port.to_string(), database, user])
}

fn name(hosts: &[Host], database: &str) -> String {
    let hosts = hosts.iter().map(|Host { name, port, .. }| match name.contains([':', '/']) {
        true => format!("[{name}]:{port}"),
        false => format!("{name}:{port}"),
    });
    format!("postgres://{}/{database}", hosts.collect::<Vec<_>>().join(","))
}

//! `rolegraph serve`.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};

use clap::Args;

use crate::cli::StoreArgs;
use crate::cli::args::auth::{AuthArgs, TOKEN_VARIABLE};
use crate::cli::args::logging::Logging;
use crate::cli::render::output;
use crate::console::{Console, DEMO_PATH};
use crate::error::Result;
use crate::formats::Document;
use crate::formats::mappings::Mapping;
use crate::http::{Origin, PublicUrl, Server, Service, router};
use crate::rdf::Indexing;
use crate::store::{ImportOptions, Store, TokenOptions};

const EXAMPLE: &str = include_str!("../../../examples/organisation.ttl");
const HR_EXAMPLE: &str = include_str!("../../../examples/hr.ttl");
const GUARDRAILS_EXAMPLE: &str = include_str!("../../../examples/guardrails.ttl");
const DEMO_QUERY: &str = "SELECT ?user ?role { ?u om:userName ?user ; \
                          om:effectiveRole/om:roleName ?role } ORDER BY ?user ?role";
const ENVIRONMENT: &str = "\
Environment:
  ROLEGRAPH_ADMIN_TOKEN  The administrator's token. Without it, a store's first serve makes one
                         and shows it once.
  ROLEGRAPH_LOG          What to log: error, warn, info (the default) or debug.";

#[derive(Args)]
#[command(after_help = ENVIRONMENT)]
pub struct ServeArgs {
    /// The address to listen on; port 0 takes a free port
    #[arg(
        long,
        env = "ROLEGRAPH_LISTEN",
        default_value = "127.0.0.1:8686",
        value_name = "HOST:PORT"
    )]
    listen: String,
    /// Serve an example organisation from memory, and leave the store alone
    #[arg(long)]
    demo: bool,
    /// Let web pages from this origin call the service; repeat it for more, or give * for any
    #[arg(long, env = "ROLEGRAPH_CORS_ORIGIN", value_delimiter = ',', value_name = "ORIGIN")]
    cors_origin: Vec<Origin>,
    /// The URL at which callers reach the service, for discovery and for a new store's IRIs
    #[arg(long, env = "ROLEGRAPH_PUBLIC_URL", value_name = "URL")]
    public_url: Option<PublicUrl>,
    #[command(flatten)]
    logging: Logging,
    #[command(flatten)]
    auth: AuthArgs,
}

impl ServeArgs {
    pub fn run(self, store: &StoreArgs) -> Result<()> {
        let observer = self.logging.start()?.into();
        let mut authenticator = self.auth.authenticator()?;
        let demo_key = self.demo.then(|| uuid::Uuid::new_v4().simple().to_string());
        if let Some(key) = &demo_key {
            authenticator = authenticator.with_demo_key(key);
        }
        // Bind first: a new token is shown only once, so a busy port must fail before it is made.
        let server = Server::bind(&self.listen)?;
        let address = server.address()?;
        let public_url = self.public_url.as_ref().map(PublicUrl::to_string);
        let own_url = public_url.unwrap_or_else(|| format!("http://{}", reachable(address)));
        let base_iri = store.base_iri.clone().unwrap_or_else(|| own_url.clone());
        let store = if self.demo {
            demo_store(&base_iri)?
        } else {
            StoreArgs {
                location: store.location.clone(),
                base_iri: Some(base_iri),
                opened: Default::default(),
            }
            .open(true, Indexing::Eager)?
        };
        let new_token = if authenticator.has_admin_token() {
            None
        } else {
            store.init_admin_token(&TokenOptions::default())?.map(|issued| issued.text)
        };
        if let Some(token) = &new_token {
            output::note(format_args!("administrator's token (shown only this once): {token}"));
        }
        if !address.ip().is_loopback() {
            self.logging.note("warning: tokens cross the network in the clear without a TLS proxy");
        }
        store.follow()?;
        let service = Service {
            store,
            authenticator,
            public_url: self.public_url,
            observer,
            frontend: &Console,
        };
        let router = router(service, &self.cors_origin);
        Ok(server.run(router, || {
            self.logging.note(format_args!("listening on http://{address}"));
            if let Some(key) = demo_key {
                output::note(demo_guide(reachable(address), new_token.as_deref()));
                output::note(format_args!("Or open the console: {own_url}{DEMO_PATH}?key={key}"));
            }
        })?)
    }
}

fn demo_store(base_iri: &str) -> Result<Store> {
    let store = Store::in_memory_under(base_iri)?;
    let documents = [
        Document::new("organisation.ttl", EXAMPLE),
        Document::new("org.ttl", Mapping::named("org")?.turtle),
        Document::new("foaf.ttl", Mapping::named("foaf")?.turtle),
        Document::new("hr.ttl", HR_EXAMPLE),
        Document::new("guardrails.ttl", GUARDRAILS_EXAMPLE),
    ];
    store
        .import(&documents, &ImportOptions { author: "demo".into(), ..ImportOptions::default() })?;
    Ok(store)
}

/// An address that a caller can use, which 0.0.0.0 is not.
fn reachable(address: SocketAddr) -> SocketAddr {
    let ip = match address.ip() {
        IpAddr::V4(ip) if ip.is_unspecified() => Ipv4Addr::LOCALHOST.into(),
        IpAddr::V6(ip) if ip.is_unspecified() => Ipv6Addr::LOCALHOST.into(),
        ip => ip,
    };
    SocketAddr::new(ip, address.port())
}

/// A configured token is a real secret, so the lines name its variable instead.
fn demo_guide(address: SocketAddr, new_token: Option<&str>) -> String {
    let token = new_token.map_or_else(|| format!("${TOKEN_VARIABLE}"), str::to_owned);
    let curl = format!("curl -H \"Authorization: Bearer {token}\" -H 'Accept: text/csv'");
    format!(
        "\nThis is an example organisation, held in memory. Who may see a table's sample data?\n\n\
         {curl} 'http://{address}/api/v1/queries/who-may?operation=ViewSampleData&type=table'\n\n\
         Who holds which role, in SPARQL?\n\n\
         {curl} 'http://{address}/sparql' --data-urlencode 'query={DEMO_QUERY}'\n"
    )
}

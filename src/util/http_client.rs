//! The HTTP client for the requests that rolegraph itself makes.

use std::net::IpAddr;
use std::sync::Arc;
use std::time::Duration;

use ureq::http::Uri;
use ureq::tls::{RootCerts, TlsConfig};
use ureq::{Agent, Proxy};

/// A client for the host of `url`. It returns every status as a response, and follows no redirect,
/// since one could lead to plain HTTP or take a token elsewhere.
pub fn agent(url: &Uri, timeout: Duration) -> Agent {
    let provider = rustls::crypto::aws_lc_rs::default_provider();
    let tls = TlsConfig::builder()
        .root_certs(RootCerts::PlatformVerifier)
        .unversioned_rustls_crypto_provider(Arc::new(provider));
    let config = Agent::config_builder()
        .tls_config(tls.build())
        .proxy(Proxy::try_from_env().filter(|_| !is_loopback(url)))
        .max_redirects(0)
        .http_status_as_error(false)
        .timeout_global(Some(timeout));
    config.build().new_agent()
}

/// Whether nobody on the network can read or change what is sent to `url`.
pub fn is_secure_transport(url: &Uri) -> bool {
    match url.scheme_str() {
        Some("https") => true,
        Some("http") => is_loopback(url),
        _ => false,
    }
}

fn is_loopback(url: &Uri) -> bool {
    let host = url.host().unwrap_or_default();
    let address = host.trim_matches(['[', ']']).parse::<IpAddr>();
    host.eq_ignore_ascii_case("localhost") || address.is_ok_and(|it| it.is_loopback())
}

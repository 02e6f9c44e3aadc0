//! Where an issuer publishes its keys.

use std::path::PathBuf;
use std::time::Duration;

use ureq::Agent;
use ureq::http::Uri;

use crate::error::{Error, Result};
use crate::util::http_client::{agent, is_secure_transport};

const TIMEOUT: Duration = Duration::from_secs(5);
const MAX_BYTES: u64 = 1 << 20;

pub enum JwksSource {
    File(PathBuf),
    Url(Agent, Uri),
}

impl JwksSource {
    /// A URL may hold a secret, so no message repeats it.
    pub fn at(location: &str) -> Result<Self> {
        if !location.contains("://") {
            return Ok(Self::File(location.into()));
        }
        let url = location.parse().ok().filter(is_secure_transport).ok_or_else(|| {
            Error::invalid("the JWKS must be a file, an https URL, or an http URL on loopback")
        })?;
        Ok(Self::Url(agent(&url, TIMEOUT), url))
    }

    pub fn read(&self) -> Result<Vec<u8>, String> {
        match self {
            Self::File(path) => {
                std::fs::read(path).map_err(|cause| format!("{}: {cause}", path.display()))
            }
            Self::Url(agent, url) => {
                let mut response = agent.get(url).call().map_err(|cause| cause.to_string())?;
                if response.status() != 200 {
                    return Err(format!("the server answered {}", response.status()));
                }
                let body = response.body_mut().with_config().limit(MAX_BYTES);
                body.read_to_vec().map_err(|cause| cause.to_string())
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::JwksSource;

    /// Nothing is fetched here.
    #[test]
    fn plain_http_is_for_loopback_only() {
        for url in ["https://id.example/k", "http://localhost:1/k", "http://[::1]:1/k"] {
            assert!(JwksSource::at(url).is_ok(), "{url}");
        }
        for url in [
            "http://id.example/k",
            "http://localhost.example/k",
            "http://127.0.0.1@id.example/k",
            "ftp://localhost/k",
        ] {
            assert!(JwksSource::at(url).is_err(), "{url}");
        }
    }
}

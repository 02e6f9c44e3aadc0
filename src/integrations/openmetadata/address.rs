//! Where an OpenMetadata server is.

use std::fmt;

use ureq::http::Uri;

use crate::error::{Error, Result};
use crate::util::http_client::is_secure_transport;

/// A server's URL in one spelling, so that a store recognises its source.
pub struct ServerUrl {
    pub(super) url: Uri,
    root: String,
}

impl ServerUrl {
    /// Takes the URL with or without `/api` or `/api/v1`. A refused one may hold a secret, so no
    /// message repeats it.
    pub fn parse(text: &str, allow_http: bool) -> Result<Self> {
        let malformed =
            || Error::invalid("give the server's URL, like https://catalog.example.com");
        let url: Uri = text.trim().parse().map_err(|_| malformed())?;
        let (Some(scheme @ ("http" | "https")), Some(authority)) =
            (url.scheme_str(), url.authority())
        else {
            return Err(malformed());
        };
        if text.contains(['@', '?', '#']) {
            return Err(Error::invalid(format!(
                "the URL cannot have a user, a query or a fragment; a token goes in {}",
                super::TOKEN_VARIABLE
            )));
        }
        if !is_secure_transport(&url) && !allow_http {
            return Err(Error::invalid(
                "over plain http, the network could read the token and change the rules; \
                 use https, or add --allow-http",
            ));
        }
        let authority = authority.as_str().to_ascii_lowercase();
        let default_port = if scheme == "https" { ":443" } else { ":80" };
        let authority = authority.strip_suffix(default_port).unwrap_or(&authority);
        let path = url.path().trim_end_matches('/');
        let path = ["/api/v1", "/api"].iter().find_map(|it| path.strip_suffix(it)).unwrap_or(path);
        Ok(Self { root: format!("{scheme}://{authority}{path}"), url })
    }
}

impl fmt::Display for ServerUrl {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.root)
    }
}

/// Nothing is fetched here.
#[cfg(test)]
mod tests {
    use super::ServerUrl;

    fn parse(text: &str, allow_http: bool) -> Result<String, String> {
        ServerUrl::parse(text, allow_http).map(|it| it.to_string()).map_err(|it| it.to_string())
    }

    #[test]
    fn one_server_has_one_spelling() {
        for end in ["", "/", "/api", "/api/", "/api/v1"] {
            let parsed = parse(&format!("https://Catalog.example:443/om{end}"), false);
            assert_eq!(parsed.as_deref(), Ok("https://catalog.example/om"));
        }
    }

    #[test]
    fn plain_http_is_for_loopback_unless_asked_for() {
        assert!(parse("http://localhost:8585", false).is_ok());
        assert!(
            parse("http://catalog.example", false).is_err_and(|it| it.contains("--allow-http"))
        );
        assert!(parse("http://catalog.example", true).is_ok());
        assert!(parse("ftp://catalog.example", true).is_err());
    }

    #[test]
    fn a_secret_in_the_url_is_refused_and_not_repeated() {
        for url in ["https://me:hush@catalog.example", "https://catalog.example/?t=hush", "hush"] {
            assert!(parse(url, true).is_err_and(|it| !it.contains("hush")), "{url}");
        }
    }
}

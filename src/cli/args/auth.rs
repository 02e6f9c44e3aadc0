//! The settings of `serve` that say who may call.

use std::env::{self, VarError};
use std::time::Duration;

use clap::Args;
use clap::builder::NonEmptyStringValueParser as NonEmpty;
use jiff::SignedDuration;

use crate::error::{Error, Result};
use crate::http::{Authenticator, Issuer, KeySet, UserClaim, UserField};

pub const TOKEN_VARIABLE: &str = "ROLEGRAPH_ADMIN_TOKEN";

#[derive(Args)]
#[command(next_help_heading = "JWTs")]
pub struct AuthArgs {
    /// Accept JWTs signed by these keys: a JWKS file, or its https URL
    #[arg(long, env = "ROLEGRAPH_JWKS", hide_env_values = true, value_name = "FILE|URL")]
    #[arg(requires_all = ["jwt_issuer", "jwt_audience"], value_parser = NonEmpty::new())]
    jwks: Option<String>,
    /// The iss that a JWT must have
    #[arg(long, env = "ROLEGRAPH_JWT_ISSUER", value_name = "ISSUER")]
    #[arg(requires = "jwks", value_parser = NonEmpty::new())]
    jwt_issuer: Option<String>,
    /// An aud that a JWT must have; repeat it to accept any of several
    #[arg(long, env = "ROLEGRAPH_JWT_AUDIENCE", value_delimiter = ',', value_name = "AUDIENCE")]
    #[arg(requires = "jwks", value_parser = NonEmpty::new())]
    jwt_audience: Vec<String>,
    /// Accept only JWTs whose typ is at+jwt (RFC 9068)
    #[arg(long, env = "ROLEGRAPH_JWT_REQUIRE_AT_JWT", requires = "jwks")]
    jwt_require_at_jwt: bool,
    /// The claim that names the user
    #[arg(long, env = "ROLEGRAPH_JWT_USER_CLAIM", default_value = "sub", value_name = "CLAIM")]
    #[arg(value_parser = NonEmpty::new())]
    jwt_user_claim: String,
    /// The field of a user that the claim must equal. The default is email for the claim email,
    /// else externalId, or the exact name of a user who has no externalId
    #[arg(long, env = "ROLEGRAPH_JWT_USER_FIELD", value_name = "FIELD")]
    jwt_user_field: Option<UserField>,
    /// How often to read the keys again, up to 1h
    #[arg(long, env = "ROLEGRAPH_JWKS_REFRESH", default_value = "5m", value_name = "DURATION")]
    #[arg(value_parser = interval)]
    jwks_refresh: Duration,
}

impl AuthArgs {
    pub fn authenticator(self) -> Result<Authenticator> {
        let admin_token = configured_token()?;
        let issuer = self.jwks.zip(self.jwt_issuer).map(|(location, name)| -> Result<_> {
            Ok(Issuer {
                keys: KeySet::follow(&location, self.jwks_refresh)?,
                name,
                audiences: self.jwt_audience,
                user_claim: UserClaim { name: self.jwt_user_claim, field: self.jwt_user_field },
                requires_access_token: self.jwt_require_at_jwt,
            })
        });
        Ok(Authenticator::new(admin_token.as_deref(), issuer.transpose()?))
    }
}

fn interval(text: &str) -> Result<Duration, &'static str> {
    let allowed = Duration::from_millis(100)..=Duration::from_secs(3600);
    let duration = text.parse::<SignedDuration>().and_then(Duration::try_from).ok();
    duration.filter(|it| allowed.contains(it)).ok_or("give a duration from 100ms to 1h, such as 5m")
}

/// Read from the environment only, since arguments show in the list of processes.
fn configured_token() -> Result<Option<String>> {
    let is_sendable =
        |token: &str| !token.is_empty() && token.bytes().all(|b| b.is_ascii_graphic());
    match env::var(TOKEN_VARIABLE) {
        Err(VarError::NotPresent) => Ok(None),
        Ok(token) if is_sendable(token.trim()) => Ok(Some(token.trim().to_owned())),
        _ => Err(Error::invalid(format!(
            "{TOKEN_VARIABLE} must be visible ASCII characters, without spaces, and not empty"
        ))),
    }
}

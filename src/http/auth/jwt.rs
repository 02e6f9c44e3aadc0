//! Verifies a JWT's signature and registered claims. No error message quotes any part of the JWT.

use std::sync::Arc;

use jsonwebtoken::errors::ErrorKind;
use jsonwebtoken::{Header, Validation, decode, decode_header};
use serde_json::{Map, Value};

use super::keys::KeySet;
use super::token_type::require_access_token;
use super::user_claim::UserClaim;
use super::{invalid_token, signature};
use crate::http::error::{ApiError, ApiResult};
use crate::model::Model;
use crate::rdf::Node;

/// How far the issuer's clock may differ from ours.
const LEEWAY_SECONDS: f64 = 30.0;

pub(super) type Claims = Map<String, Value>;

/// The one party whose JWTs are accepted.
pub struct Issuer {
    pub keys: Arc<KeySet>,
    pub name: String,
    pub audiences: Vec<String>,
    pub user_claim: UserClaim,
    /// Accepts only a JWT whose `typ` says that it is an access token (RFC 9068).
    pub requires_access_token: bool,
}

impl Issuer {
    /// Verifies `jwt`, and returns the user whom it identifies.
    pub(super) async fn authenticate_user(&self, jwt: &str, model: &Model) -> ApiResult<Node> {
        self.user_claim.resolve_user(&self.verify(jwt).await?, model)
    }

    async fn verify(&self, jwt: &str) -> ApiResult<Claims> {
        let header = decode_header(jwt).ok().filter(|header| signature::is_accepted(header.alg));
        let header =
            header.ok_or_else(|| invalid_token("it is no JWT with an accepted algorithm"))?;
        self.check_type(&header)?;
        let mut validation = Validation::new(header.alg);
        validation.set_required_spec_claims(&["iss"]);
        validation.set_issuer(&[&self.name]);
        // `check_audience` also handles access tokens that have no `aud`.
        validation.validate_aud = false;
        // The crate cannot read a fractional time while serde_json keeps numbers as text.
        validation.validate_exp = false;
        for key in self.keys.matching(&header).await? {
            match decode(jwt, &key.public, &validation) {
                Ok(data) => {
                    self.check_audience(&data.claims)?;
                    check_times(&data.claims)?;
                    require_access_token(header.typ.as_deref(), &data.claims)
                        .map_err(invalid_token)?;
                    return Ok(data.claims);
                }
                Err(error) if matches!(error.kind(), ErrorKind::InvalidSignature) => {}
                Err(error) => return Err(to_api_error(error.kind())),
            }
        }
        Err(invalid_token("none of the issuer's keys signed it"))
    }

    fn check_audience(&self, claims: &Claims) -> ApiResult<()> {
        // Cognito's access tokens have `client_id` instead of `aud`, unless bound to a resource.
        let is_cognito_access_token = claims.get("token_use").is_some_and(|it| it == "access");
        let client_id = claims.get("client_id").filter(|_| is_cognito_access_token);
        let audiences = match claims.get("aud").or(client_id) {
            Some(Value::Array(audiences)) => audiences.as_slice(),
            Some(audience @ Value::String(_)) => std::slice::from_ref(audience),
            _ => return Err(invalid_token("its claim \"aud\" is missing or malformed")),
        };
        if !audiences.iter().any(|actual| self.audiences.iter().any(|expected| actual == expected))
        {
            return Err(invalid_token("it is for another audience"));
        }
        Ok(())
    }

    /// An issuer signs logout tokens and proofs with the same keys, and gives those a `typ`.
    fn check_type(&self, header: &Header) -> ApiResult<()> {
        let typ = header.typ.as_deref().unwrap_or_default().to_ascii_lowercase();
        let typ = typ.strip_prefix("application/").unwrap_or(&typ);
        if typ != "at+jwt" && (self.requires_access_token || typ.ends_with("+jwt")) {
            return Err(invalid_token("its typ is not at+jwt, so it is no access token"));
        }
        if header.crit.is_some() {
            return Err(invalid_token("it has a critical extension, and none is supported"));
        }
        Ok(())
    }
}

fn check_times(claims: &Claims) -> ApiResult<()> {
    let now = jiff::Timestamp::now().as_duration().as_secs_f64();
    let time = |name: &str| {
        let seconds = claims.get(name).and_then(Value::as_f64);
        seconds.ok_or_else(|| invalid_token(format!("its claim {name:?} is missing or malformed")))
    };
    if time("exp")? < now - LEEWAY_SECONDS {
        return Err(invalid_token("it has expired"));
    }
    if claims.contains_key("nbf") && time("nbf")? > now + LEEWAY_SECONDS {
        return Err(invalid_token("it is not yet valid: `nbf` is in the future"));
    }
    Ok(())
}

fn to_api_error(kind: &ErrorKind) -> ApiError {
    match kind {
        ErrorKind::InvalidIssuer => invalid_token("it is from another issuer"),
        ErrorKind::MissingRequiredClaim(name) | ErrorKind::InvalidClaimFormat(name) => {
            invalid_token(format!("its claim {name:?} is missing or malformed"))
        }
        _ => invalid_token("it is a malformed JWT"),
    }
}

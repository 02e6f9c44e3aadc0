//! Distinguishes access tokens from the other JWTs that an issuer signs with the same keys.

use serde_json::Value;

use super::jwt::Claims;

/// The claims in which issuers state a token's type. Keycloak uses `typ`, and Cognito `token_use`.
const TYPE_CLAIMS: [&str; 7] =
    ["typ", "token_use", "token_type", "tokenType", "tokenName", "type", "tty"];

/// Google's access tokens are opaque, so each JWT of these issuers is an ID token.
const GOOGLE_ISSUERS: [&str; 2] = ["https://accounts.google.com", "accounts.google.com"];

#[derive(Clone, Copy, PartialEq, Eq)]
enum TokenType {
    Access,
    Id,
    Refresh,
    Logout,
}

impl TokenType {
    /// Parses the value of a type claim or of the `typ` header, ignoring case and punctuation.
    fn parse(value: &str) -> Option<Self> {
        let name = value.to_ascii_lowercase().replace(|c: char| !c.is_ascii_alphanumeric(), "");
        match name.trim_start_matches("application").trim_end_matches("token") {
            "at" | "atjwt" | "access" | "bearer" => Some(Self::Access),
            "id" | "idt" | "serializedid" => Some(Self::Id),
            "rt" | "refresh" | "offline" => Some(Self::Refresh),
            "logout" => Some(Self::Logout),
            _ => None,
        }
    }

    fn to_noun_phrase(self) -> &'static str {
        match self {
            Self::Access => "an access token",
            Self::Id => "an ID token",
            Self::Refresh => "a refresh token",
            Self::Logout => "a logout token",
        }
    }
}

/// Fails with the reason if `header_type` (the `typ` header) or `claims` identify anything but a
/// bearer access token. A JWT without a type marker passes, since RFC 7519 requires none.
pub(super) fn require_access_token(
    header_type: Option<&str>,
    claims: &Claims,
) -> Result<(), String> {
    if claims.contains_key("events") {
        return Err("it has an `events` claim, as a logout token does; send an access token".into());
    }
    // Whoever stole such a token could use it here without the key that it is bound to.
    if claims.contains_key("cnf") {
        return Err("it is sender-constrained (`cnf`); send a bearer token".into());
    }
    let type_claims = TYPE_CLAIMS.map(|name| (name, get_string(claims, name)));
    let mut is_typed_as_access = false;
    for (name, value) in [("typ", header_type)].into_iter().chain(type_claims) {
        match value.and_then(TokenType::parse) {
            Some(TokenType::Access) => is_typed_as_access = true,
            Some(other) => {
                let actual = other.to_noun_phrase();
                return Err(format!("it is {actual}, according to `{name}`; send an access token"));
            }
            None => {}
        }
    }
    // An explicit type takes precedence: Keycloak before 25 puts `nonce` in access tokens too.
    if !is_typed_as_access && let Some(marker) = find_id_token_marker(claims) {
        return Err(format!("it is an ID token: {marker}; send an access token"));
    }
    Ok(())
}

/// Describes what identifies `claims` as an ID token when no claim states the type.
fn find_id_token_marker(claims: &Claims) -> Option<&'static str> {
    let has_any = |names: &[&str]| names.iter().any(|name| claims.contains_key(*name));
    let issuer = get_string(claims, "iss").unwrap_or_default();
    if has_any(&["at_hash", "c_hash", "s_hash"]) {
        return Some("it has `at_hash`, `c_hash` or `s_hash`");
    }
    // Okta prefixes the `jti` of an access token with "AT.".
    if get_string(claims, "jti").is_some_and(|id| id.starts_with("ID.")) {
        return Some("its `jti` starts with \"ID.\"");
    }
    if GOOGLE_ISSUERS.contains(&issuer) {
        return Some("its issuer is Google, whose access tokens are not JWTs");
    }
    // The remaining markers also occur in some issuers' access tokens, but those have a scope.
    if has_any(&["scope", "scp"]) {
        return None;
    }
    // These issuers name the client in every access token, scoped or not, and in no ID token.
    let is_microsoft =
        has_any(&["tid", "tfp"]) && matches!(get_string(claims, "ver"), Some("1.0" | "2.0"));
    if is_microsoft || issuer.trim_end_matches('/').ends_with(".auth0.com") {
        return (!has_any(&["azp", "appid", "client_id"]))
            .then_some("it has neither a scope nor `azp`, `appid` or `client_id`");
    }
    if has_any(&["nonce"]) {
        return Some("it has a `nonce` and no scope");
    }
    let is_for_client = claims.get("azp").is_some_and(|client| match claims.get("aud") {
        Some(Value::Array(audiences)) => audiences.iter().all(|audience| audience == client),
        audience => audience == Some(client),
    });
    is_for_client.then_some("its `aud` equals its `azp`, and it has no scope")
}

fn get_string<'a>(claims: &'a Claims, name: &str) -> Option<&'a str> {
    claims.get(name)?.as_str()
}

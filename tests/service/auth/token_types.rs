//! Each issuer's access tokens are accepted, and its ID and refresh tokens are rejected.

use serde_json::{Value, json};

use super::ask_about;
use super::issuer::{Key, claims, jwks};
use crate::support::{Reply, Sandbox, Server};

/// A server that trusts one issuer.
struct Fixture {
    server: Server,
    key: Key,
    issuer: &'static str,
    _sandbox: Sandbox,
}

impl Fixture {
    fn new(issuer: &'static str) -> Self {
        let (sandbox, key) = (Sandbox::with_small_organisation(), Key::p256("a"));
        sandbox.write("keys.json", jwks(&[&key]));
        let options = ["--jwks=keys.json", "--jwt-audience=rolegraph", "--jwt-issuer", issuer];
        Self { server: sandbox.serve(&options), key, issuer, _sandbox: sandbox }
    }

    /// Sends a check with a valid JWT for ada, plus `overrides`. A null removes a claim.
    fn send_check(&self, overrides: &Value) -> Reply {
        let mut claims = claims("ada");
        claims["iss"] = self.issuer.into();
        let members = claims.as_object_mut().unwrap();
        members.extend(overrides.as_object().unwrap().clone());
        members.retain(|_, value| !value.is_null());
        ask_about("ada", &self.server, &self.key.sign(&claims))
    }
}

#[test]
fn access_tokens_are_accepted() {
    let mut fixture = Fixture::new("https://id.example");
    for (issuer, overrides) in [
        ("Keycloak", json!({"typ": "Bearer", "azp": "rolegraph", "sid": "s", "scope": "openid"})),
        ("Keycloak 24", json!({"typ": "Bearer", "azp": "web", "nonce": "n"})),
        ("Cognito", json!({"token_use": "access", "aud": null, "client_id": "rolegraph"})),
        ("Cognito with a resource", json!({"token_use": "access", "client_id": "web"})),
        ("Okta", json!({"ver": 1, "jti": "AT.a", "cid": "web", "scp": ["openid"], "auth_time": 1})),
        ("Entra ID v1", json!({"ver": "1.0", "tid": "t", "appid": "web", "scp": "read"})),
        (
            "Entra ID app-only",
            json!({"ver": "2.0", "tid": "t", "azp": "rolegraph", "roles": ["r"]}),
        ),
        ("Azure AD B2C", json!({"ver": "1.0", "tfp": "p", "azp": "rolegraph", "nonce": "n"})),
        ("Auth0", json!({"aud": ["rolegraph", "userinfo"], "azp": "web", "scope": "openid"})),
        ("scoped", json!({"azp": "rolegraph", "nonce": "n", "scope": "openid"})),
        ("unrelated type", json!({"typ": "JWT", "type": "employee"})),
    ] {
        assert_eq!(fixture.send_check(&overrides).status, 200, "{issuer}");
    }
    fixture.key.header["typ"] = "at+jwt".into();
    fixture.send_check(&json!({"nonce": "n"})).ok();
    fixture.send_check(&json!({"token_use": "id"})).fails_with(401, "an ID token");
}

#[test]
fn id_refresh_and_logout_tokens_are_rejected() {
    let fixture = Fixture::new("https://id.example");
    for (overrides, expected) in [
        (json!({"typ": "ID", "azp": "web"}), "an ID token"),
        (json!({"typ": "Serialized-ID"}), "an ID token"),
        (json!({"typ": "Refresh", "scope": "openid"}), "a refresh token"),
        (json!({"typ": "Offline", "scope": "offline_access"}), "a refresh token"),
        (json!({"typ": "Logout"}), "a logout token"),
        (json!({"token_use": "id"}), "an ID token"),
        (json!({"token_type": "Bearer", "tokenName": "refresh_token"}), "a refresh token"),
        (json!({"ver": 1, "jti": "ID.a", "amr": ["pwd"]}), "an ID token"),
        (json!({"ver": "2.0", "tid": "t", "oid": "o", "roles": ["r"]}), "an ID token"),
        (json!({"at_hash": "h", "scope": "openid"}), "an ID token"),
        (json!({"c_hash": "h"}), "an ID token"),
        (json!({"nonce": "n"}), "an ID token"),
        (json!({"azp": "rolegraph"}), "an ID token"),
        (json!({"azp": "rolegraph", "aud": ["rolegraph"]}), "an ID token"),
    ] {
        fixture.send_check(&overrides).fails_with(401, expected);
    }
}

#[test]
fn client_id_replaces_only_a_missing_audience_of_a_cognito_access_token() {
    let fixture = Fixture::new("https://id.example");
    for (overrides, expected) in [
        (json!({"token_use": "access", "aud": null, "client_id": "web"}), "another audience"),
        (
            json!({"token_use": "access", "aud": "api", "client_id": "rolegraph"}),
            "another audience",
        ),
        (json!({"aud": null, "client_id": "rolegraph"}), "\"aud\" is missing"),
    ] {
        fixture.send_check(&overrides).fails_with(401, expected);
    }
}

#[test]
fn unmarked_id_tokens_of_google_and_auth0_are_rejected() {
    let google = Fixture::new("https://accounts.google.com");
    google.send_check(&json!({"azp": "web"})).fails_with(401, "an ID token");
    let auth0 = Fixture::new("https://sample.eu.auth0.com/");
    auth0.send_check(&json!({"nickname": "ada"})).fails_with(401, "an ID token");
    auth0.send_check(&json!({"azp": "web", "gty": "client-credentials"})).ok();
}

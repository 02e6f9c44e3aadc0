//! JWTs: what is accepted, whom they name, and the rotation of keys.

use aws_lc_rs::hmac;
use serde_json::{Value, json};

use super::ask_about;
use super::issuer::{Key, KeyServer, claims, encode, jwks, now, options, unsigned};
use crate::support::{Sandbox, Server};

fn serve(keys: &str, more: &[&str]) -> (Sandbox, Server) {
    let sandbox = Sandbox::with_small_organisation();
    sandbox.write("keys.json", keys);
    let server = sandbox.serve(&[&options("keys.json"), more].concat());
    (sandbox, server)
}

/// Good claims for ada but for one, which a null leaves out.
fn claims_with(name: &str, value: Value) -> Value {
    let mut claims = claims("ada");
    claims[name] = value;
    claims.as_object_mut().unwrap().retain(|_, value| !value.is_null());
    claims
}

#[test]
fn every_listed_algorithm_is_verified() {
    let mut set: Value = serde_json::from_str(include_str!("rsa.json")).unwrap();
    let mut jwts: Vec<String> = serde_json::from_value(set["jwts"].take()).unwrap();
    for key in [Key::p256("a"), Key::p384("b"), Key::ed25519("c")] {
        jwts.push(key.sign(&claims("ada")));
        set["keys"].as_array_mut().unwrap().extend([json!({"kty": "unknown"}), key.jwk]);
    }
    let (_sandbox, server) = serve(&set.to_string(), &[]);
    assert_eq!(jwts.len(), 9);
    for jwt in jwts {
        ask_about("ada", &server, &jwt).ok();
        ask_about("bob", &server, &jwt).fails_with(403, "Read");
        let bob = encode(claims("bob").to_string());
        let altered = jwt.replace(jwt.split('.').nth(1).unwrap(), &bob);
        ask_about("bob", &server, &altered).fails_with(401, "none of the issuer's keys");
    }
}

#[test]
fn issuer_audience_and_times_must_fit() {
    let key = Key::p256("a");
    let (_sandbox, server) = serve(&jwks(&[&key]), &[]);
    let ask = |name, value| ask_about("ada", &server, &key.sign(&claims_with(name, value)));
    ask("aud", json!(["other", "rolegraph"])).ok();
    ask("nbf", json!(now())).ok();
    for (name, value, cause) in [
        ("iss", json!("https://other.example"), "another issuer"),
        ("iss", Value::Null, "\"iss\" is missing"),
        ("aud", json!("other"), "another audience"),
        ("aud", json!([]), "another audience"),
        ("aud", Value::Null, "\"aud\" is missing"),
        ("exp", json!(now() - 40), "expired"),
        ("exp", json!("never"), "malformed"),
        ("exp", Value::Null, "\"exp\" is missing"),
        ("nbf", json!(now() + 600), "not yet valid"),
        ("sub", Value::Null, "no string"),
        ("sub", json!(["ada"]), "malformed"),
    ] {
        ask(name, value).fails_with(401, cause);
    }
}

#[test]
fn only_a_published_signing_key_counts() {
    let [mut good, mut encrypting, mut mislabelled] = ["a", "b", "c"].map(Key::p256);
    encrypting.jwk["use"] = json!("enc");
    mislabelled.jwk["alg"] = json!("ES384");
    let secret = "a shared secret of thirty-two bytes";
    let symmetric = json!({"kid": "s", "kty": "oct", "k": encode(secret)});
    let set = json!({"keys": [good.jwk, encrypting.jwk, mislabelled.jwk, symmetric]});
    let (_sandbox, server) = serve(&set.to_string(), &[]);
    let mut stranger = Key::p256("a");
    stranger.header["jwk"] = stranger.jwk.clone();
    for key in [stranger, encrypting, mislabelled] {
        ask_about("ada", &server, &key.sign(&claims("ada"))).fails_with(401, "not valid");
    }
    let text = unsigned(&json!({"alg": "HS256", "kid": "s"}), &claims("ada"));
    let tag = hmac::sign(&hmac::Key::new(hmac::HMAC_SHA256, secret.as_bytes()), text.as_bytes());
    let bare = unsigned(&json!({"alg": "none"}), &claims("ada"));
    for jwt in [format!("{text}.{}", encode(tag)), format!("{bare}."), "a.b.c".into()] {
        ask_about("ada", &server, &jwt).fails_with(401, "accepted algorithm");
    }
    good.header = json!({"alg": "ES256"});
    ask_about("ada", &server, &good.sign(&claims("ada"))).ok();
}

#[test]
fn the_subject_matches_an_external_id_or_the_exact_name_of_a_user_without_one() {
    let key = Key::p256("a");
    let (sandbox, server) = serve(&jwks(&[&key]), &[]);
    sandbox
        .import(r#"{"users": [{"name": "lee", "externalId": "aBc"}, {"name": "kim"}]}"#)
        .succeeds();
    let send_check = |user, subject: &str| ask_about(user, &server, &key.sign(&claims(subject)));
    send_check("lee", "aBc").ok();
    send_check("kim", "kim").ok();
    let ada = server.get("/api/v1/users/name/ada").send().ok().json();
    let other_identifiers =
        ["ada@example.com", "https://example.com/ada", ada["id"].as_str().unwrap()];
    let inexact_names = ["lee", "abc", "Kim", "\u{212a}im", " kim", "", "admin", "Reader"];
    for subject in other_identifiers.into_iter().chain(inexact_names) {
        send_check("kim", subject).fails_with(401, "names no user");
    }

    let rename = json!([{"op": "replace", "path": "/name", "value": "kay"}]).to_string();
    server.request("PATCH", "/api/v1/users/name/kim").body(rename).send().ok();
    send_check("kay", "kay").ok();
    send_check("kay", "kim").fails_with(401, "names no user");

    for (user, subject) in [("kay", "kay"), ("lee", "aBc")] {
        server.request("DELETE", &format!("/api/v1/users/name/{user}")).send().ok();
        send_check(user, subject).fails_with(401, "names no user");
    }
}

#[test]
fn an_email_matches_only_if_it_is_verified() {
    let key = Key::p256("a");
    let (_sandbox, server) = serve(&jwks(&[&key]), &["--jwt-user-claim", "email"]);
    let mut bob = claims_with("email", json!("Bob@example.com"));
    ask_about("bob", &server, &key.sign(&bob)).fails_with(401, "not verified");
    for flag in [json!(false), json!("false"), json!(1), Value::Null] {
        bob["email_verified"] = flag;
        ask_about("bob", &server, &key.sign(&bob)).fails_with(401, "not verified");
    }
    bob["email_verified"] = json!(true);
    ask_about("bob", &server, &key.sign(&bob)).ok();
    bob["email"] = json!("bob");
    ask_about("bob", &server, &key.sign(&bob)).fails_with(401, "names no user");

    let (_sandbox, server) = serve(&jwks(&[&key]), &["--jwt-user-field", "email"]);
    let mut ada = claims("ada@example.com");
    ask_about("ada", &server, &key.sign(&ada)).fails_with(401, "not verified");
    ada["email_verified"] = json!(true);
    ask_about("ada", &server, &key.sign(&ada)).ok();
    ada["email"] = json!("other@example.com");
    ask_about("ada", &server, &key.sign(&ada)).fails_with(401, "not verified");
}

#[test]
fn a_configured_field_is_the_only_one_compared() {
    let key = Key::p256("a");
    let (sandbox, server) = serve(&jwks(&[&key]), &["--jwt-user-field", "name"]);
    sandbox.import(r#"{"users": [{"name": "lee", "externalId": "aBc"}]}"#).succeeds();
    ask_about("lee", &server, &key.sign(&claims("Lee"))).ok();
    for subject in ["aBc", "ada@example.com"] {
        ask_about("lee", &server, &key.sign(&claims(subject))).fails_with(401, "names no user");
    }
}

#[test]
fn a_new_key_is_fetched_when_first_seen_but_not_for_every_unknown_id() {
    let [old, new, unknown] = ["old", "new", "unknown"].map(Key::p256);
    let keys = KeyServer::start(Some(jwks(&[&old])));
    let sandbox = Sandbox::with_small_organisation();
    let server = sandbox.serve(&options(&keys.url));
    let ask = |key: &Key| ask_about("ada", &server, &key.sign(&claims("ada")));
    ask(&old).ok();
    assert_eq!(keys.reads(), 1);
    keys.publish(Some(jwks(&[&new])));
    let start = std::time::Instant::now();
    ask(&new).ok();
    for key in [&old, &unknown, &unknown, &unknown] {
        ask(key).fails_with(401, "none of the issuer's keys");
    }
    assert!(keys.reads() as u64 <= 2 + start.elapsed().as_secs() / 10);
}

#[test]
fn keys_outlast_an_outage_but_not_their_withdrawal() {
    let (key, keys) = (Key::p256("a"), KeyServer::start(None));
    let sandbox = Sandbox::with_small_organisation();
    let server = sandbox.serve(&[options(&keys.url), vec!["--jwks-refresh", "100ms"]].concat());
    let status = || ask_about("ada", &server, &key.sign(&claims("ada"))).status;
    assert_eq!(status(), 503);
    server.get("/api/v1/export").send().ok();
    let steps = [
        (Some(jwks(&[&key])), 200),
        (None, 200),
        (Some("<html>".into()), 200),
        (Some(jwks(&[])), 401),
    ];
    for (document, expected) in steps {
        keys.publish(document);
        keys.await_refresh();
        assert_eq!(status(), expected);
    }
}

#[test]
fn incomplete_settings_stop_the_server() {
    let sandbox = Sandbox::new();
    sandbox.write("list.json", "[]");
    for (options, cause) in [
        (vec!["--jwks", "list.json"], "--jwt-audience"),
        (vec!["--jwt-issuer", "https://id.example"], "--jwks"),
        (options("absent.json"), "absent.json"),
        (options("list.json"), "no array \"keys\""),
    ] {
        crate::support::Run::of(&mut sandbox.serve_command(&options), "").fails_with(cause);
    }
}

#[test]
fn only_a_bearer_access_token_is_accepted() {
    let mut key = Key::p256("a");
    let (_sandbox, server) = serve(&jwks(&[&key]), &[]);
    let (_other, strict) = serve(&jwks(&[&key]), &["--jwt-require-at-jwt"]);
    let ask = |name, value| ask_about("ada", &server, &key.sign(&claims_with(name, value)));
    ask("exp", json!(now() as f64 + 600.25)).ok();
    ask("nbf", json!(now() as f64 - 0.5)).ok();
    ask("exp", json!(now() as f64 - 40.5)).fails_with(401, "expired");
    ask("nbf", json!(now() as f64 + 600.5)).fails_with(401, "not yet valid");
    ask("events", json!({"http://schemas.openid.net/event/backchannel-logout": {}}))
        .fails_with(401, "logout");
    ask("cnf", json!({"jkt": "sample-thumbprint"})).fails_with(401, "cnf");
    for (typ, statuses) in
        [("JWT", [200, 401]), ("application/AT+JWT", [200, 200]), ("logout+jwt", [401, 401])]
    {
        key.header["typ"] = typ.into();
        let jwt = key.sign(&claims("ada"));
        assert_eq!(
            [&server, &strict].map(|it| ask_about("ada", it, &jwt).status),
            statuses,
            "{typ}"
        );
    }
}

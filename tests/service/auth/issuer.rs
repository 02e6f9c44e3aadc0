//! A stand-in for an identity provider: fresh keys, JWTs, and a JWKS on loopback.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::sync::{Arc, Mutex};

use aws_lc_rs::rand::SystemRandom;
use aws_lc_rs::signature::{self, EcdsaKeyPair, EcdsaSigningAlgorithm, Ed25519KeyPair, KeyPair};
use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use serde_json::{Value, json};

const ISSUER: &str = "https://id.example";

pub fn options(jwks: &str) -> Vec<&str> {
    vec!["--jwks", jwks, "--jwt-issuer", ISSUER, "--jwt-audience", "rolegraph"]
}

pub fn now() -> i64 {
    jiff::Timestamp::now().as_second()
}

pub fn claims(user: &str) -> Value {
    json!({"iss": ISSUER, "aud": "rolegraph", "sub": user, "exp": now() + 3600})
}

pub fn encode(bytes: impl AsRef<[u8]>) -> String {
    BASE64_URL_SAFE_NO_PAD.encode(bytes)
}

pub fn jwks(keys: &[&Key]) -> String {
    json!({"keys": keys.iter().map(|key| &key.jwk).collect::<Vec<_>>()}).to_string()
}

/// What a signature covers.
pub fn unsigned(header: &Value, claims: &Value) -> String {
    format!("{}.{}", encode(header.to_string()), encode(claims.to_string()))
}

pub struct Key {
    pub jwk: Value,
    pub header: Value,
    signer: Box<dyn Fn(&str) -> signature::Signature>,
}

impl Key {
    pub fn p256(id: &str) -> Self {
        Self::elliptic(id, "ES256", "P-256", &signature::ECDSA_P256_SHA256_FIXED_SIGNING)
    }

    pub fn p384(id: &str) -> Self {
        Self::elliptic(id, "ES384", "P-384", &signature::ECDSA_P384_SHA384_FIXED_SIGNING)
    }

    fn elliptic(id: &str, alg: &str, curve: &str, scheme: &'static EcdsaSigningAlgorithm) -> Self {
        let random = SystemRandom::new();
        let secret = EcdsaKeyPair::generate_pkcs8(scheme, &random).unwrap();
        let pair = EcdsaKeyPair::from_pkcs8(scheme, secret.as_ref()).unwrap();
        let point = &pair.public_key().as_ref()[1..];
        let (x, y) = point.split_at(point.len() / 2);
        Self {
            jwk: json!({"kid": id, "kty": "EC", "crv": curve, "x": encode(x), "y": encode(y)}),
            header: json!({"kid": id, "alg": alg}),
            signer: Box::new(move |text| pair.sign(&random, text.as_bytes()).unwrap()),
        }
    }

    pub fn ed25519(id: &str) -> Self {
        let secret = Ed25519KeyPair::generate_pkcs8(&SystemRandom::new()).unwrap();
        let pair = Ed25519KeyPair::from_pkcs8(secret.as_ref()).unwrap();
        Self {
            jwk: json!({"kid": id, "kty": "OKP", "crv": "Ed25519", "x": encode(pair.public_key())}),
            header: json!({"kid": id, "alg": "EdDSA"}),
            signer: Box::new(move |text| pair.sign(text.as_bytes())),
        }
    }

    pub fn sign(&self, claims: &Value) -> String {
        let text = unsigned(&self.header, claims);
        format!("{text}.{}", encode((self.signer)(&text)))
    }
}

/// Serves a JWKS, or 503 while it has none.
pub struct KeyServer {
    pub url: String,
    /// The document, and how often it was asked for.
    state: Arc<Mutex<(Option<String>, usize)>>,
}

impl KeyServer {
    pub fn start(document: Option<String>) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let url = format!("http://{}/keys", listener.local_addr().unwrap());
        let state = Arc::new(Mutex::new((document, 0)));
        let shared = Arc::clone(&state);
        std::thread::spawn(move || {
            for mut stream in listener.incoming().flatten() {
                BufReader::new(&stream).lines().map_while(Result::ok).find(String::is_empty);
                let (document, reads) = &mut *shared.lock().unwrap();
                *reads += 1;
                let (status, body) = document.as_deref().map_or((503, ""), |body| (200, body));
                let head = format!("Connection: close\r\nContent-Length: {}", body.len());
                write!(stream, "HTTP/1.1 {status} \r\n{head}\r\n\r\n{body}").ok();
            }
        });
        Self { url, state }
    }

    pub fn publish(&self, document: Option<String>) {
        self.state.lock().unwrap().0 = document;
    }

    pub fn reads(&self) -> usize {
        self.state.lock().unwrap().1
    }

    /// Returns once a read that began after this call has been taken in.
    pub fn await_refresh(&self) {
        let (enough, deadline) = (self.reads() + 2, now() + 120);
        while self.reads() < enough {
            assert!(now() < deadline, "the keys are not read again");
            std::thread::sleep(std::time::Duration::from_millis(10));
        }
    }
}

//! An identity provider with one RSA key, the kind that most use.

use anyhow::{Context, Result};
use aws_lc_rs::rand::SystemRandom;
use aws_lc_rs::rsa::{KeyPair, KeySize};
use aws_lc_rs::signature::{KeyPair as _, RSA_PKCS1_SHA256};
use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use serde_json::json;

pub const ISSUER: &str = "https://id.example.com";
pub const AUDIENCE: &str = "rolegraph";
const EXPONENT: &[u8] = &[1, 0, 1];

/// The issuer's JWKS, and an RS256 JWT for `user`.
pub fn keys_and_jwt(user: &str) -> Result<(String, String)> {
    let encode = |bytes: &[u8]| BASE64_URL_SAFE_NO_PAD.encode(bytes);
    let key = KeyPair::generate(KeySize::Rsa2048)?;
    // The DER of an RSAPublicKey ends with the modulus, then the exponent's tag, length and value.
    // The accessors for them need a feature of aws-lc-rs that the product is built without.
    let der = key.public_key().as_ref().strip_suffix(&[&[2, 3], EXPONENT].concat()[..]);
    let der = der.context("the key's exponent is not 65537")?;
    let n = &der[der.len() - key.public_modulus_len()..];
    let keys =
        json!({"keys": [{"kty": "RSA", "kid": "sample", "n": encode(n), "e": encode(EXPONENT)}]});
    let header = json!({"alg": "RS256", "kid": "sample"});
    let claims = json!({"iss": ISSUER, "aud": AUDIENCE, "sub": user, "exp": u32::MAX});
    let signed = [header, claims].map(|part| encode(part.to_string().as_bytes())).join(".");
    let mut signature = vec![0; key.public_modulus_len()];
    key.sign(&RSA_PKCS1_SHA256, &SystemRandom::new(), signed.as_bytes(), &mut signature)?;
    Ok((keys.to_string(), format!("{signed}.{}", encode(&signature))))
}

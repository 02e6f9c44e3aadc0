//! An issuer's public keys, kept up to date as it rotates them.

use std::sync::{Arc, Weak};
use std::time::{Duration, Instant};

use arc_swap::ArcSwapOption;
use axum::http::StatusCode;
use jsonwebtoken::{Algorithm, DecodingKey, Header};
use serde::Deserialize;
use serde_json::Value;
use tokio::sync::Mutex;

use super::signature;
use super::source::JwksSource;
use crate::error::{Error, Result};
use crate::formats::read::json_text;
use crate::http::error::{ApiError, ApiResult};

/// Rate limit on reloads caused by unknown key ids, which anyone can send.
const MIN_RELOAD_INTERVAL: Duration = Duration::from_secs(10);
/// How long cached keys stay valid while their source is down. They may have been revoked.
const MAX_STALENESS: Duration = Duration::from_secs(3600);

pub struct KeySet {
    source: JwksSource,
    interval: Duration,
    loaded: ArcSwapOption<LoadedKeys>,
    /// Serialises reloads, and stores the time of the last one that an unknown key id caused.
    reload_lock: Arc<Mutex<Option<Instant>>>,
}

struct LoadedKeys {
    keys: Vec<Arc<VerificationKey>>,
    at: Instant,
}

impl KeySet {
    /// Reads the keys now, and again after each `interval`.
    pub fn follow(location: &str, interval: Duration) -> Result<Arc<Self>> {
        signature::install();
        let (source, loaded, reload_lock) =
            (JwksSource::at(location)?, Default::default(), Arc::default());
        let set = Arc::new(Self { source, interval, loaded, reload_lock });
        match (set.load(), &set.source) {
            (Ok(()), _) => {}
            (Err(cause), JwksSource::File(_)) => return Err(Error::invalid(cause)),
            // Start anyway: stored tokens must keep working while the issuer is down.
            (Err(cause), JwksSource::Url(..)) => tracing::warn!("{cause}"),
        }
        let followed = Arc::downgrade(&set);
        std::thread::Builder::new().spawn(move || refresh(&followed, interval))?;
        Ok(set)
    }

    /// The keys that may have signed a JWT with this header.
    pub(super) async fn matching(
        self: &Arc<Self>,
        header: &Header,
    ) -> ApiResult<Vec<Arc<VerificationKey>>> {
        if let Some(keys) = self.cached(header).filter(|keys| !keys.is_empty()) {
            return Ok(keys);
        }
        let mut last_read = Arc::clone(&self.reload_lock).lock_owned().await;
        if last_read.is_none_or(|at| at.elapsed() >= MIN_RELOAD_INTERVAL) {
            let set = Arc::clone(self);
            let read = tokio::task::spawn_blocking(move || {
                set.reload();
                *last_read = Some(Instant::now());
            });
            read.await.map_err(ApiError::internal)?;
        }
        self.cached(header).ok_or_else(|| {
            let message = "the issuer's keys cannot be read: see the server's log";
            ApiError::new(StatusCode::SERVICE_UNAVAILABLE, message)
        })
    }

    fn cached(&self, header: &Header) -> Option<Vec<Arc<VerificationKey>>> {
        let loaded = self.loaded.load();
        let fresh = loaded.as_ref().filter(|it| it.at.elapsed() < self.interval + MAX_STALENESS)?;
        Some(fresh.keys.iter().filter(|key| key.matches(header)).cloned().collect())
    }

    fn reload(&self) {
        if let Err(cause) = self.load() {
            tracing::warn!("{cause}");
        }
    }

    fn load(&self) -> Result<(), String> {
        let keys = self.source.read().and_then(|bytes| parse(&bytes));
        let keys = keys.map_err(|cause| format!("cannot read the JWKS: {cause}"))?;
        if keys.is_empty() {
            tracing::warn!("the JWKS has no public signing key that rolegraph can use");
        }
        self.loaded.store(Some(Arc::new(LoadedKeys { keys, at: Instant::now() })));
        Ok(())
    }
}

fn refresh(followed: &Weak<KeySet>, interval: Duration) {
    loop {
        std::thread::sleep(interval);
        let Some(set) = followed.upgrade() else { return };
        let _guard = set.reload_lock.blocking_lock();
        set.reload();
    }
}

/// Keys of other kinds or for other uses are passed over, as RFC 7517 asks.
fn parse(bytes: &[u8]) -> Result<Vec<Arc<VerificationKey>>, String> {
    let text = json_text(bytes, None).map_err(|problem| problem.to_string())?;
    let set: Value = serde_json::from_str(&text).map_err(|e| format!("it is not JSON: {e}"))?;
    let keys = set["keys"].as_array().ok_or("it has no array \"keys\"")?;
    Ok(keys
        .iter()
        .filter_map(|key| VerificationKey::of(Jwk::deserialize(key).ok()?))
        .map(Arc::new)
        .collect())
}

#[derive(Deserialize)]
struct Jwk {
    kty: String,
    kid: Option<String>,
    alg: Option<Algorithm>,
    r#use: Option<String>,
    key_ops: Option<Vec<String>>,
    crv: Option<String>,
    n: Option<String>,
    e: Option<String>,
    x: Option<String>,
    y: Option<String>,
}

pub(super) struct VerificationKey {
    id: Option<String>,
    algorithm: Option<Algorithm>,
    curve: Option<String>,
    pub public: DecodingKey,
}

impl VerificationKey {
    fn of(jwk: Jwk) -> Option<Self> {
        let verifies = jwk.r#use.is_none_or(|purpose| purpose == "sig")
            && jwk.key_ops.is_none_or(|all| all.iter().any(|operation| operation == "verify"));
        let (public, curve) = match jwk.kty.as_str() {
            "RSA" => (DecodingKey::from_rsa_components(&jwk.n?, &jwk.e?), None),
            "EC" => (DecodingKey::from_ec_components(&jwk.x?, &jwk.y?), Some(jwk.crv?)),
            "OKP" => (DecodingKey::from_ed_components(&jwk.x?), Some(jwk.crv?)),
            _ => return None,
        };
        verifies.then_some(Self { id: jwk.kid, algorithm: jwk.alg, curve, public: public.ok()? })
    }

    fn matches(&self, header: &Header) -> bool {
        (header.kid.is_none() || header.kid == self.id)
            && self.algorithm.is_none_or(|algorithm| algorithm == header.alg)
            && signature::matches_curve(header.alg, self.curve.as_deref())
    }
}

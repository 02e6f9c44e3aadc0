//! `rolegraph grants apply --watch`.

use std::sync::Arc;
use std::thread::sleep;
use std::time::{Duration, Instant};

use crate::cli::render::{grants as render, output};
use crate::error::{Error, Result};
use crate::integrations::postgres::Grants;
use crate::store::{Snapshot, Store};

const STORE_INTERVAL: Duration = Duration::from_millis(50);
const CATALOG_INTERVAL: Duration = Duration::from_secs(1);
const FIRST_BACKOFF: Duration = Duration::from_millis(250);
const MAX_BACKOFF: Duration = Duration::from_secs(30);

/// What the last apply started from. It may have read something newer, which costs one idle apply.
struct Applied {
    snapshot: Arc<Snapshot>,
    fingerprint: String,
    checked: Instant,
}

/// Returns only if the first attempt shows that the arguments are wrong.
pub fn run(store: &Store, url: &str, prefix: &str) -> Result<()> {
    let (mut grants, mut applied) = (None, None);
    let (mut backoff, mut current_at, mut has_worked) = (FIRST_BACKOFF, Instant::now(), false);
    loop {
        let started = Instant::now();
        let mut attempt = || {
            let grants = match &mut grants {
                Some(grants) => grants,
                None => grants.insert(Grants::connect(url)?),
            };
            follow(store, grants, prefix, &mut applied, current_at)
        };
        match attempt() {
            Ok(()) => {
                (backoff, current_at, has_worked) = (FIRST_BACKOFF, started, true);
                sleep(STORE_INTERVAL);
            }
            Err(error @ Error::Invalid(_)) if !has_worked => return Err(error),
            Err(error) => {
                let lag = current_at.elapsed().as_secs_f64();
                output::note(format_args!(
                    "error: {error}; lag {lag:.1} s; retrying in {backoff:?}"
                ));
                (grants, applied) = (None, None);
                sleep(backoff);
                backoff = MAX_BACKOFF.min(2 * backoff);
            }
        }
    }
}

/// Applies if anything has changed. `current_at` is when the database was last known to follow the store.
fn follow(
    store: &Store,
    grants: &mut Grants,
    prefix: &str,
    applied: &mut Option<Applied>,
    current_at: Instant,
) -> Result<()> {
    let snapshot = store.snapshot()?;
    let last = applied.as_mut().filter(|it| Arc::ptr_eq(&it.snapshot, &snapshot));
    if last.as_ref().is_some_and(|it| it.checked.elapsed() < CATALOG_INTERVAL) {
        return Ok(());
    }
    let (fingerprint, is_same_revision) = (grants.fingerprint()?, last.is_some());
    if let Some(last) = last.filter(|it| it.fingerprint == fingerprint) {
        last.checked = Instant::now();
        return Ok(());
    }
    let plan = grants.apply(store, prefix)?;
    if !is_same_revision || !plan.statements.is_empty() {
        let lag = current_at.elapsed().as_secs_f64();
        output::note(format_args!("{}; lag {lag:.2} s", render::headline(&plan, true)));
    }
    *applied = Some(Applied { snapshot, fingerprint, checked: Instant::now() });
    Ok(())
}

//! Copies one ledger into another, of any kind, while the first is being written to.

use super::{Ledger, Settings, StoredToken};
use crate::error::{Error, NotFoundError, Result};

/// A consistent view of a ledger. The head stands for all the revisions up to it.
#[derive(PartialEq)]
pub struct Contents {
    pub head: u64,
    pub tokens: Vec<StoredToken>,
    pub settings: Settings,
}

impl Contents {
    pub fn of(ledger: &dyn Ledger) -> Result<Self> {
        loop {
            let before = ledger.status()?;
            let Some(head) = before.head else {
                return Err(NotFoundError::EmptyStore { location: ledger.name().to_owned() }.into());
            };
            let (tokens, settings) = (ledger.tokens()?, ledger.settings()?);
            // Otherwise these may not be the tokens that went with that head.
            if ledger.status()?.token_generation == before.token_generation {
                return Ok(Self { head, tokens, settings });
            }
        }
    }
}

/// Copies all of `source`, or nothing, into a `target` that has no revision.
pub fn copy(source: &dyn Ledger, target: &dyn Ledger) -> Result<Contents> {
    let contents = Contents::of(source)?;
    if !target.fill(&contents, source)? {
        return Err(Error::invalid(format!(
            "{}: there is a store here already; move it away, or choose another with --store",
            target.name()
        )));
    }
    Ok(contents)
}

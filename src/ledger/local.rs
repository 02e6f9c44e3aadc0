//! An uninhabited [`ReplicaState`], for builds without the `postgres` feature.

use std::time::Duration;

use super::LedgerStatus;
use crate::error::Result;

pub enum ReplicaState {}

impl ReplicaState {
    pub fn status(&self) -> Result<LedgerStatus> {
        match *self {}
    }

    pub fn last(&self) -> (LedgerStatus, Duration) {
        match *self {}
    }

    pub fn require_reachable(&self) -> Result<()> {
        match *self {}
    }

    pub fn on_change(&self, _: impl FnMut() -> bool) {
        match *self {}
    }
}

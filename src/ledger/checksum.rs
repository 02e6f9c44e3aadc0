//! Checksums by which a ledger notices damage. They are stored, so they are part of the format.

use serde::Serialize;

use super::{LedgerEntry, Revision, Settings, StoredToken};

pub fn of_entry(LedgerEntry { revision, chunks }: &LedgerEntry) -> u32 {
    let Revision { number, timestamp, author, message, added, removed } = revision;
    // A chunk ends in its own CRC, which makes the CRC of every sound chunk the same.
    let chunks: Vec<_> =
        chunks.iter().map(|chunk| (crc32fast::hash(chunk), chunk.last_chunk::<4>())).collect();
    of(&(number, timestamp, author, message, added, removed, chunks))
}

pub fn of_tokens(tokens: &[StoredToken], generation: u64) -> u32 {
    let fields = tokens.iter().map(|StoredToken { id, hash, user_id, label, created, expires }| {
        (id, hash, user_id, label, created, expires)
    });
    of(&(generation, fields.collect::<Vec<_>>()))
}

pub fn of_settings(settings: &Settings) -> u32 {
    of(settings)
}

fn of(value: &impl Serialize) -> u32 {
    crc32fast::hash(&postcard::to_vec(value).expect("numbers, text and lists can be encoded"))
}

//! Bearer tokens. The ledger stores their hashes, outside the graph, and each process caches them.

use std::collections::HashMap;
use std::sync::Arc;

use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use jiff::Timestamp;
use sha2::{Digest, Sha256};

use crate::error::{Error, NotFoundError, Result};
use crate::ledger::StoredToken;
use crate::model::{Kind, Model};
use crate::rdf::{ChangeSet, Node, vocab};
use crate::store::Store;
use crate::util::names::nearest;

pub const TOKEN_PREFIX: &str = "rg_";

/// The tokens as of one generation, by hash.
#[derive(Default)]
pub struct Tokens {
    pub generation: u64,
    by_hash: HashMap<[u8; 32], Arc<StoredToken>>,
}

/// The options of a new token.
#[derive(Default)]
pub struct TokenOptions {
    pub label: Option<String>,
    pub expires: Option<Timestamp>,
}

/// A new token, whose text is known only now.
pub struct Issued {
    pub id: String,
    pub text: String,
}

/// A token is 256 random bits, so a fast hash without salt gives nothing away.
pub fn token_hash(text: &str) -> [u8; 32] {
    Sha256::digest(text).into()
}

impl StoredToken {
    pub fn has_expired(&self) -> bool {
        self.expires.is_some_and(|expires| expires <= Timestamp::now().as_millisecond())
    }

    /// The token's user, if it has one who is live.
    pub fn user<'a>(&self, model: &'a Model) -> Option<&'a Node> {
        live_user(model, self.user_id.as_deref()?)
    }
}

impl Store {
    pub(crate) fn create_token(&self, user: &str, options: &TokenOptions) -> Result<Issued> {
        self.with_write_lock(|snapshot, epoch| {
            let (token, issued) = mint(Some(id_of(&snapshot.model, user)?), options)?;
            // Only on this revision: a later one may have deleted the user.
            Ok(self.0.ledger.add_token(&token, snapshot.revision, epoch)?.then_some(issued))
        })
    }

    /// Makes the administrator's token, unless the store has one.
    pub(crate) fn init_admin_token(&self, options: &TokenOptions) -> Result<Option<Issued>> {
        self.with_write_lock(|snapshot, epoch| {
            if self.admin_token()?.is_some() {
                return Ok(Some(None));
            }
            let (token, issued) = mint(None, options)?;
            Ok(self.0.ledger.add_token(&token, snapshot.revision, epoch)?.then_some(Some(issued)))
        })
    }

    pub(crate) fn replace_admin_token(&self, options: &TokenOptions) -> Result<Issued> {
        loop {
            if let Some(issued) = self.init_admin_token(options)? {
                return Ok(issued);
            }
            if let Some(old) = self.admin_token()? {
                self.0.ledger.remove_token(&old.id)?;
            }
        }
    }

    fn admin_token(&self) -> Result<Option<StoredToken>> {
        Ok(self.tokens()?.into_iter().find(|token| token.user_id.is_none()))
    }

    /// Every token, oldest first.
    pub(crate) fn tokens(&self) -> Result<Vec<StoredToken>> {
        self.0.ledger.tokens()
    }

    /// Revokes a token by its id or, as after a leak, by its text. Gives the id.
    pub(crate) fn revoke_token(&self, id_or_text: &str) -> Result<String> {
        let hash = token_hash(id_or_text);
        match self.tokens()?.into_iter().find(|it| it.id == id_or_text || it.hash == hash) {
            Some(token) if self.0.ledger.remove_token(&token.id)? => Ok(token.id),
            _ => Err(NotFoundError::Token.into()),
        }
    }

    /// A token as of the last [`Self::snapshot`]. The ledger is not asked.
    pub(crate) fn loaded_token(&self, hash: &[u8; 32]) -> Option<Arc<StoredToken>> {
        self.0.tokens.load().by_hash.get(hash).cloned()
    }

    /// `generation` was read before the tokens are, so at worst they are read once too often.
    pub(in crate::store) fn load_tokens(&self, generation: u64) -> Result<()> {
        let by_hash = self.tokens()?.into_iter().map(|it| (it.hash, Arc::new(it))).collect();
        self.0.tokens.store(Arc::new(Tokens { generation, by_hash }));
        Ok(())
    }
}

/// The ids of the users whom `changes` delete, softly or for good. Their tokens go with them,
/// since an import or an upsert can give the same id to someone else.
pub fn deleted_user_ids<'a>(before: &'a Model, after: &Model, changes: &ChangeSet) -> Vec<&'a str> {
    let removed = changes.removed.iter().filter(|triple| triple.predicate == vocab::ID);
    let flagged = changes.added.iter().filter(|triple| triple.predicate == vocab::DELETED);
    let users = removed.chain(flagged).filter_map(|triple| before.entry(&triple.subject));
    let ids = users.filter(|(kind, _)| *kind == Kind::User).filter_map(|it| it.1.text(&vocab::ID));
    ids.filter(|id| live_user(after, id).is_none()).collect()
}

fn live_user<'a>(model: &'a Model, id: &str) -> Option<&'a Node> {
    model.by_id(id).filter(|node| model.kind_of(node) == Some(Kind::User) && model.is_live(node))
}

fn id_of<'a>(model: &'a Model, user: &str) -> Result<&'a str> {
    let Some(node) = model.find(Kind::User, user) else {
        let suggestion = nearest(user, model.all(Kind::User).map(|node| model.name_of(node)));
        return Err(NotFoundError::entity_name("user", user, suggestion).into());
    };
    let id = model.graph.describe(&node).text(&vocab::ID).filter(|_| model.is_live(&node));
    id.ok_or_else(|| Error::invalid(format!("{} is deleted", model.label(&node))))
}

fn mint(user_id: Option<&str>, options: &TokenOptions) -> Result<(StoredToken, Issued)> {
    let text = format!("{TOKEN_PREFIX}{}", BASE64_URL_SAFE_NO_PAD.encode(random::<32>()?));
    let id: String = random::<6>()?.iter().map(|byte| format!("{byte:02x}")).collect();
    let token = StoredToken {
        id: id.clone(),
        hash: token_hash(&text),
        user_id: user_id.map(str::to_owned),
        label: options.label.clone(),
        created: Timestamp::now().as_millisecond(),
        expires: options.expires.map(Timestamp::as_millisecond),
    };
    Ok((token, Issued { id, text }))
}

fn random<const N: usize>() -> Result<[u8; N]> {
    let mut bytes = [0; N];
    getrandom::fill(&mut bytes).map_err(|cause| std::io::Error::other(cause.to_string()))?;
    Ok(bytes)
}

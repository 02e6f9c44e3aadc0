//! Resolves the claims of a verified JWT to a stored user.

use serde_json::Value;

use super::invalid_token;
use super::jwt::Claims;
use crate::http::error::ApiResult;
use crate::model::{Key, Kind, Model};
use crate::rdf::{Node, vocab};

/// The claim that identifies the user, and the field that it is compared with.
pub struct UserClaim {
    pub name: String,
    /// `None` selects [`UserField::Email`] for the claim `email`, and [`match_subject`] otherwise.
    pub field: Option<UserField>,
}

/// The user field that a claim is compared with.
#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum UserField {
    Name,
    Email,
    Id,
    #[value(name = "externalId")]
    ExternalId,
}

impl UserClaim {
    /// Returns the one live user whom `claims` identify.
    pub(super) fn resolve_user(&self, claims: &Claims, model: &Model) -> ApiResult<Node> {
        let name = &self.name;
        let Some(value) = claims.get(name).and_then(Value::as_str) else {
            return Err(invalid_token(format!("it has no string in the claim {name:?}")));
        };
        let field = self.field.or((name == "email").then_some(UserField::Email));
        if (name == "email" || field == Some(UserField::Email)) && !is_verified(value, claims) {
            return Err(invalid_token(format!(
                "the email in its claim {name:?} is not verified: `email_verified` must be true"
            )));
        }
        // The directory normalizes its keys and indexes every identifier of a user, so it only
        // yields candidates. The stored field decides.
        let candidates = model.holders(&Key::new(Kind::User, value));
        let mut users = match field {
            Some(field) => field.filter_users(candidates, value, model),
            None => match_subject(candidates, value, model),
        };
        users.retain(|user| model.is_live(user));
        match users[..] {
            [user] => Ok(user.clone()),
            _ => Err(invalid_token(format!("its claim {name:?} names no user, or a deleted one"))),
        }
    }
}

/// The users whose `externalId` is `subject` or, if there are none, those with no `externalId`
/// whose name is exactly `subject`.
fn match_subject<'a>(candidates: &'a [Node], subject: &str, model: &Model) -> Vec<&'a Node> {
    let by_external_id = UserField::ExternalId.filter_users(candidates, subject, model);
    if !by_external_id.is_empty() {
        return by_external_id;
    }
    let matches_name = |user: &&Node| {
        let description = model.graph.describe(user);
        description.objects(&vocab::EXTERNAL_ID).next().is_none()
            && description.text(&vocab::USER_NAME) == Some(subject)
    };
    candidates.iter().filter(matches_name).collect()
}

/// `email_verified` applies to the `email` claim, so it does not verify a different `address`.
/// Some issuers encode it as a string.
fn is_verified(address: &str, claims: &Claims) -> bool {
    claims.get("email_verified").is_some_and(|flag| flag == true || flag == "true")
        && claims.get("email").is_none_or(|email| {
            email.as_str().is_some_and(|email| email.eq_ignore_ascii_case(address))
        })
}

impl UserField {
    /// The `candidates` that have `value` in this field. Only ASCII case is folded, since the
    /// issuer may distinguish a Kelvin sign from a K. An external id is opaque, and is not folded.
    fn filter_users<'a>(self, candidates: &'a [Node], value: &str, model: &Model) -> Vec<&'a Node> {
        let property: &Node = match self {
            Self::Name => &vocab::USER_NAME,
            Self::Email => &vocab::EMAIL,
            Self::Id => &vocab::ID,
            Self::ExternalId => &vocab::EXTERNAL_ID,
        };
        let is_equal = |stored: &Node| match self {
            Self::ExternalId => stored.value() == value,
            _ => stored.value().eq_ignore_ascii_case(value),
        };
        candidates.iter().filter(|user| model.graph.objects(user, property).any(is_equal)).collect()
    }
}

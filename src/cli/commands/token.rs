//! `rolegraph token`.

use clap::{Args, Subcommand};
use jiff::tz::TimeZone;
use jiff::{Span, Timestamp};
use serde::Serialize;

use crate::cli::StoreArgs;
use crate::cli::render::{output, table};
use crate::error::Result;
use crate::ledger::StoredToken;
use crate::model::Model;
use crate::store::{Store, TokenOptions};

#[derive(Subcommand)]
pub enum TokenCommand {
    /// Make a token and print it. Only its hash is kept, so it cannot be shown again
    Create(CreateTokenArgs),
    /// List the tokens, without their secrets
    List {
        /// Print JSON
        #[arg(long)]
        json: bool,
    },
    /// End a token, from every server's next request on
    Revoke {
        /// The id that `token list` shows, or the token itself
        id: String,
    },
}

#[derive(Args)]
pub struct CreateTokenArgs {
    /// The user whose rights the token has: a name, email, id, external id or IRI
    #[arg(required_unless_present = "admin")]
    user: Option<String>,
    /// Replace the administrator's token, which belongs to no user
    #[arg(long, conflicts_with = "user")]
    admin: bool,
    /// When it ends: a duration such as 12h or 90d, or an RFC 3339 time. The default is never
    #[arg(long, value_name = "DURATION|TIME", value_parser = expiry)]
    expires: Option<Timestamp>,
    /// What it is for
    #[arg(long, value_name = "TEXT")]
    label: Option<String>,
}

impl TokenCommand {
    pub fn run(self, store: &StoreArgs) -> Result<()> {
        let store = store.open_existing()?;
        match self {
            Self::Create(create) => create.run(&store),
            Self::List { json } => list(&store, json),
            Self::Revoke { id } => {
                output::note(format_args!("revoked token {}", store.revoke_token(id.trim())?));
                Ok(())
            }
        }
    }
}

impl CreateTokenArgs {
    fn run(self, store: &Store) -> Result<()> {
        let options = TokenOptions { label: self.label, expires: self.expires };
        let issued = match &self.user {
            Some(user) => store.create_token(user, &options)?,
            None => store.replace_admin_token(&options)?,
        };
        let end =
            options.expires.map_or("never expires".into(), |at| format!("expires at {at:.0}"));
        output::note(format_args!("created token {}, which {end}", issued.id));
        output::print(issued.text + "\n")
    }
}

fn expiry(text: &str) -> Result<Timestamp, &'static str> {
    let now = Timestamp::now();
    let from_now = |span: Span| now.to_zoned_datetime(TimeZone::UTC).checked_add(span);
    let time = text.parse().or_else(|_| text.parse().and_then(from_now).map(|at| at.timestamp()));
    match time {
        Ok(time) if time > now => Ok(time),
        Ok(_) => Err("that is not in the future"),
        Err(_) => Err("give a duration such as 12h or 90d, or a time like 2040-01-31T00:00:00Z"),
    }
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct TokenRow<'a> {
    id: &'a str,
    user: Option<&'a str>,
    user_id: Option<&'a str>,
    label: Option<&'a str>,
    created_at: String,
    expires_at: Option<String>,
    expired: bool,
}

impl<'a> TokenRow<'a> {
    fn of(token: &'a StoredToken, model: &'a Model) -> Self {
        let time = |at| format!("{:.0}", Timestamp::from_millisecond(at).unwrap_or_default());
        Self {
            id: &token.id,
            user: token.user(model).map(|user| model.name_of(user)),
            user_id: token.user_id.as_deref(),
            label: token.label.as_deref(),
            created_at: time(token.created),
            expires_at: token.expires.map(time),
            expired: token.has_expired(),
        }
    }

    fn cells(&self) -> Vec<String> {
        let user = self.user.or(self.user_id).unwrap_or("(administrator)");
        let expires = self.expires_at.as_deref().unwrap_or("never");
        let state = if self.expired { "expired" } else { "active" };
        let cells = [self.id, user, state, &self.created_at, expires, self.label.unwrap_or("")];
        cells.map(|cell| output::escape_controls(cell, &[])).into()
    }
}

fn list(store: &Store, json: bool) -> Result<()> {
    let (tokens, snapshot) = (store.tokens()?, store.snapshot()?);
    let listed: Vec<_> = tokens.iter().map(|token| TokenRow::of(token, &snapshot.model)).collect();
    if json {
        return output::print_json(&listed);
    }
    let header = ["id", "user", "state", "created", "expires", "label"].map(str::to_owned);
    output::print(table::align(header.into(), listed.iter().map(TokenRow::cells)))
}

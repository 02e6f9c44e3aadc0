//! The kinds of thing that the store describes.

use std::fmt;
use std::str::FromStr;

use crate::error::Error;
use crate::rdf::{Node, vocab};

/// A kind of node: the five entities, rules and operations.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Kind {
    /// Rules and policies that users and teams are given.
    Role,
    /// A named set of rules.
    Policy,
    /// A person or a bot.
    User,
    /// A group of users and teams.
    Team,
    /// A resource such as a table.
    Asset,
    /// One Allow or Deny, held by a role or a policy.
    Rule,
    /// Something that a user may do to a resource.
    Operation,
}

impl Kind {
    pub(crate) const ENTITIES: [Self; 5] =
        [Self::Role, Self::Policy, Self::User, Self::Team, Self::Asset];
    pub(crate) const ALL: [Self; 7] = [
        Self::Role,
        Self::Policy,
        Self::User,
        Self::Team,
        Self::Asset,
        Self::Rule,
        Self::Operation,
    ];

    pub(crate) fn is_entity(self) -> bool {
        !matches!(self, Self::Rule | Self::Operation)
    }

    pub(crate) fn class(self) -> &'static Node {
        match self {
            Self::Role => &vocab::ROLE,
            Self::Policy => &vocab::POLICY,
            Self::User => &vocab::USER,
            Self::Team => &vocab::TEAM,
            Self::Asset => &vocab::DATA_ASSET,
            Self::Rule => &vocab::ACCESS_RULE,
            Self::Operation => &vocab::OPERATION,
        }
    }

    pub(crate) fn name_property(self) -> &'static Node {
        match self {
            Self::Role => &vocab::ROLE_NAME,
            Self::Policy => &vocab::POLICY_NAME,
            Self::User => &vocab::USER_NAME,
            Self::Team => &vocab::TEAM_NAME,
            Self::Asset => &vocab::FULLY_QUALIFIED_NAME,
            Self::Rule => &vocab::RULE_NAME,
            Self::Operation => &vocab::OPERATION_NAME,
        }
    }

    pub(crate) fn singular(self) -> &'static str {
        self.words().0
    }

    /// `a role` or `an asset`, for a message.
    pub(crate) fn with_article(self) -> String {
        let article = if matches!(self, Self::Asset | Self::Operation) { "an" } else { "a" };
        format!("{article} {self}")
    }

    /// The key in a JSON export, and the collection in a route or a minted IRI.
    pub(crate) fn plural(self) -> &'static str {
        self.words().1
    }

    /// `user or team`, for a message.
    pub(crate) fn either(kinds: &[Self]) -> String {
        kinds.iter().map(|kind| kind.singular()).collect::<Vec<_>>().join(" or ")
    }

    /// `a user or team`, for a message.
    pub(crate) fn one_of(kinds: &[Self]) -> String {
        let words = kinds.iter().enumerate().map(|(at, kind)| match at {
            0 => kind.with_article(),
            _ => kind.to_string(),
        });
        words.collect::<Vec<_>>().join(" or ")
    }

    fn words(self) -> (&'static str, &'static str) {
        match self {
            Self::Role => ("role", "roles"),
            Self::Policy => ("policy", "policies"),
            Self::User => ("user", "users"),
            Self::Team => ("team", "teams"),
            Self::Asset => ("asset", "assets"),
            Self::Rule => ("rule", "rules"),
            Self::Operation => ("operation", "operations"),
        }
    }

    /// The kind of the resources of this type: an asset, unless it is role, policy, user or team.
    pub(crate) fn of_resource_type(resource_type: &str) -> Self {
        let named = |kind: &Self| kind.singular().eq_ignore_ascii_case(resource_type);
        Self::ENTITIES.into_iter().find(named).unwrap_or(Self::Asset)
    }
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.singular())
    }
}

/// Reads the name of a kind that a document can list, singular or plural, in any case.
impl FromStr for Kind {
    type Err = Error;

    fn from_str(word: &str) -> Result<Self, Error> {
        let is = |name: &str| name.eq_ignore_ascii_case(word.trim());
        let mut listable = Self::ALL.into_iter().filter(|kind| *kind != Self::Rule);
        listable.find(|kind| is(kind.singular()) || is(kind.plural())).ok_or_else(|| {
            Error::invalid(format!(
                "unknown kind {word:?}: use role, policy, user, team, asset or operation"
            ))
        })
    }
}

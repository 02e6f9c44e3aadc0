//! The five answers, and how Allow and Deny rules combine into one.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::condition::Truth;

/// The answer to a permission question. Only [`Access::Allow`] means yes.
///
/// Guard an action with [`Access::is_allowed`], never with `!= Access::Deny`. There is an example
/// on [`Resource`](crate::Resource).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
#[must_use = "a check that is not looked at guards nothing"]
pub enum Access {
    /// An Allow is true and every Deny is false, or the user is an administrator.
    Allow,
    /// A Deny is true.
    Deny,
    /// No Allow is true, but one depends on something unknown about the resource.
    ConditionalAllow,
    /// An Allow is true, but a Deny depends on something unknown about the resource.
    ConditionalDeny,
    /// Nothing allows it.
    NotAllow,
}

impl Access {
    pub(crate) const ALL: [Self; 5] =
        [Self::Allow, Self::Deny, Self::ConditionalAllow, Self::ConditionalDeny, Self::NotAllow];

    /// Whether the answer is yes.
    pub fn is_allowed(self) -> bool {
        self == Self::Allow
    }

    /// The name in JSON and on the command line, such as `conditionalDeny`.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Allow => "allow",
            Self::Deny => "deny",
            Self::ConditionalAllow => "conditionalAllow",
            Self::ConditionalDeny => "conditionalDeny",
            Self::NotAllow => "notAllow",
        }
    }

    /// The answer, given whether any Allow holds and whether any Deny does.
    pub(super) fn of(allowed: Truth, denied: Truth) -> Self {
        match (allowed, denied) {
            (_, Truth::True) => Self::Deny,
            (Truth::True, Truth::Unknown) => Self::ConditionalDeny,
            (Truth::True, Truth::False) => Self::Allow,
            (Truth::Unknown, _) => Self::ConditionalAllow,
            (Truth::False, _) => Self::NotAllow,
        }
    }
}

impl fmt::Display for Access {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}

/// What a rule does when it holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
pub enum Effect {
    /// Refuses access, whatever else allows it.
    Deny,
    /// Grants access.
    Allow,
}

impl Effect {
    pub(super) const BOTH: [Self; 2] = [Self::Deny, Self::Allow];
}

impl fmt::Display for Effect {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Deny => "Deny",
            Self::Allow => "Allow",
        })
    }
}

//! The roles and teams of every history, and the decisions that they give.

use std::collections::BTreeSet;

/// The operations that are checked, on the resource type `table`.
pub const OPERATIONS: [&str; 5] = ["Read", "Update", "EditTags", "ViewSampleData", "Delete"];

/// Something that a user holds directly: a role, a team or `isAdmin`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Grant {
    /// Allows `Catalog::reader_operation`.
    Reader,
    /// Allows `EditTags`, through a policy.
    Tagger,
    /// Allows `ViewSampleData`, and denies it with the condition `inAnyTeam('Sales')`.
    Sampler,
    /// Denies `EditTags`.
    Restricted,
    /// Allows `Delete`. In a store with sources, a guardrail forbids holding it.
    Purger,
    Finance,
    Sales,
    Contractors,
    Admin,
}

use Grant::*;

pub type Grants = BTreeSet<Grant>;

pub const ROLES: [Grant; 5] = [Reader, Tagger, Sampler, Restricted, Purger];
pub const TEAMS: [Grant; 3] = [Finance, Sales, Contractors];

impl Grant {
    pub fn is_role(self) -> bool {
        ROLES.contains(&self)
    }

    pub fn is_team(self) -> bool {
        TEAMS.contains(&self)
    }

    pub fn has_only_denies(self) -> bool {
        matches!(self, Restricted | Contractors)
    }

    pub fn get_default_role(self) -> Option<Grant> {
        match self {
            Finance => Some(Reader),
            Sales => Some(Tagger),
            Contractors => Some(Restricted),
            _ => None,
        }
    }

    /// The name of the role or team after `rename_count` renames.
    pub fn format_name(self, rename_count: usize) -> String {
        match rename_count {
            0 => format!("{self:?}"),
            _ => format!("{self:?}V{rename_count}"),
        }
    }
}

/// An error in a catalog that would lose a Deny.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Defect {
    /// `Restricted` refers to a policy that nothing describes.
    UndescribedPolicy,
    /// `Restricted` is omitted.
    OmittedDenyRole,
    /// A new team takes the former name `Sales`, which a Deny's condition uses.
    ReusedTeamName,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Catalog {
    /// One item for each rename.
    pub renames: Vec<Grant>,
    /// The index in `OPERATIONS` of what `Reader` allows: 0 or 1.
    pub reader_operation: usize,
    pub defect: Option<Defect>,
}

impl Catalog {
    pub fn count_renames(&self, grant: Grant) -> usize {
        self.renames.iter().filter(|renamed| **renamed == grant).count()
    }

    pub fn get_name(&self, grant: Grant) -> String {
        grant.format_name(self.count_renames(grant))
    }

    /// The `access` of a live user who holds `grants`.
    pub fn decide_access(&self, grants: &Grants, operation: &str) -> &'static str {
        let has = |grant| {
            grants.iter().any(|held| *held == grant || held.get_default_role() == Some(grant))
        };
        match operation {
            _ if has(Admin) => "allow",
            "EditTags" if has(Restricted) => "deny",
            "EditTags" if has(Tagger) => "allow",
            "ViewSampleData" if has(Sampler) && has(Sales) => "deny",
            "ViewSampleData" if has(Sampler) => "allow",
            "Delete" if has(Purger) => "allow",
            _ if has(Reader) && operation == OPERATIONS[self.reader_operation] => "allow",
            _ => "notAllow",
        }
    }
}

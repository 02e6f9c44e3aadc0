//! Resource types, as the index and conditions see them.

use crate::model::SCIM;

/// An interned resource type. It stays valid in every index that is updated from the same one.
pub type TypeId = u32;

/// A resource type, as rules and functions tell it apart.
#[derive(Clone, Copy, Debug)]
pub struct ResourceType {
    /// None if no rule and no resource has ever had this type.
    pub id: Option<TypeId>,
    pub family: Family,
}

impl ResourceType {
    /// Whether a rule that lists this is about it. None stands for `all`.
    pub fn fits(self, listed: Option<TypeId>) -> bool {
        listed.map_or(self.family != Family::Scim, |_| listed == self.id)
    }
}

/// The groups of types that rules or condition functions treat specially.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Family {
    User,
    Task,
    Service,
    /// The one type that `all` leaves out.
    Scim,
    Other,
}

impl Family {
    /// Those that a function tells apart from the rest.
    pub const OF_FUNCTIONS: [Self; 3] = [Self::User, Self::Task, Self::Service];

    pub fn of(folded_type: &str) -> Self {
        match folded_type {
            "user" => Self::User,
            "task" => Self::Task,
            SCIM => Self::Scim,
            _ if folded_type.ends_with("service") => Self::Service,
            _ => Self::Other,
        }
    }
}

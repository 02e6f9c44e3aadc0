//! A user to ask many questions about, as they are or as if they owned nothing.

use super::index::User;
use super::{Access, Engine, Found, Resource};
use crate::error::Result;
use crate::rdf::Node;

pub struct Principal(User);

impl Principal {
    /// With the same roles, teams and domains, but as no resource's owner, reviewer or assignee.
    pub fn without_ownership(self) -> Self {
        Self(self.0.without_persons())
    }
}

impl<'a> Engine<'a> {
    /// None unless the user is live.
    pub fn principal(self, user: &Node) -> Option<Principal> {
        self.index.user(user).map(|_| Principal(User::compile(self, user, None)))
    }

    pub fn what_can_as(
        self,
        principal: &'a Principal,
        operation: &str,
        of_type: &str,
    ) -> Result<Vec<Found<'a>>> {
        self.resources_of(Some(&principal.0), operation, of_type)
    }

    pub fn check_as(
        self,
        principal: &Principal,
        operation: &str,
        resource: Resource<'_>,
    ) -> Result<Access> {
        let operation = self.model.operations.require(operation)?;
        Ok(self.decide(Some(&principal.0), operation, &self.resolve(resource)?))
    }
}

//! The other names by which the specification and OpenMetadata call a property.

use std::sync::LazyLock;

use super::{Field, Kind, Shape, stored_form};
use crate::rdf::{Node, vocab};

/// Ownership, stated by the owner.
static OWNS: LazyLock<Field> = LazyLock::new(|| Field {
    json: "owns",
    property: &vocab::HAS_OWNER,
    shape: Shape::Link(&[Kind::Asset]),
    many: true,
    required: false,
    inverse: true,
});

impl Kind {
    /// The field that `predicate` states on a node of this kind, given the kind of its object.
    pub(crate) fn field_meant_by(
        self,
        predicate: &Node,
        object: Option<Self>,
    ) -> Option<&'static Field> {
        if let Some(field) = self.stored_field(predicate) {
            return Some(field);
        }
        let local = vocab::local_name(predicate)?;
        if matches!(self, Self::User | Self::Team) && matches!(local, "owns" | "teamOwns") {
            return Some(&OWNS);
        }
        self.field(match (self, local) {
            (Self::Asset, "name" | "roleName") => "fullyQualifiedName",
            (_, "roleName") => "name",
            (Self::Role, "assignedTo") if object == Some(Self::Team) => "teams",
            (Self::Role, "assignedTo" | "hasUser" | "hasMember") => "users",
            (Self::Role, "hasTeam" | "memberOf") => "teams",
            (Self::Role, "hasPolicy") | (Self::Team, "includesPolicy") => "policies",
            (Self::Role, "isDisabled" | "roleDisabled") => "disabled",
            (Self::Role, "roleDisplayName") => "displayName",
            (Self::Role, "roleDescription") => "description",
            (Self::User | Self::Policy, "hasRole") => "roles",
            (Self::User | Self::Policy, "hasTeam" | "assignedToTeam") => "teams",
            (Self::Team, "hasDefaultRole" | "hasRole") => "defaultRoles",
            (Self::Team, "hasMember" | "hasUser" | "assignedToUser") => "users",
            (Self::Team, "hasChild") => "children",
            (_, "isDeleted" | "roleDeleted") => "deleted",
            (_, "hasDomain" | "inDomain" | "domain") | (Self::Team, "managesDomain") => "domains",
            (_, "ownedBy" | "owner") => "owners",
            (_, "linkedToGlossaryTerm" | "hasGlossaryTerm" | "glossaryTerms") => "tags",
            (_, "hasTier" | "tier") => "tags",
            (Self::Asset, "hasCertification") => "certification",
            // A context's @vocab turns each JSON field into the property of the same name.
            _ => local,
        })
    }

    /// The stored property and value for a flag that is kept as its opposite: a policy's
    /// `disabled` or a user's `isActive`. A value that is no boolean stays, for validation to refuse.
    pub(crate) fn opposite_meant_by(self, predicate: &Node, value: &Node) -> Option<(Node, Node)> {
        let property: &Node = match (self, vocab::local_name(predicate)?) {
            (Self::Policy, "disabled" | "isDisabled") => &vocab::ENABLED,
            (Self::User, "isActive") => &vocab::DELETED,
            _ => return None,
        };
        let value = match stored_form(Shape::Boolean, value) {
            Ok(flag) => Node::boolean(flag.value() == "false"),
            Err(_) => value.clone(),
        };
        Some((property.clone(), value))
    }

    /// The kind that the object of `predicate` has, whatever its subject is.
    pub(crate) fn of_object(predicate: &Node) -> Option<Self> {
        Some(match vocab::local_name(predicate)? {
            "hasRule" | "rules" => Self::Rule,
            "includesPolicy" | "hasPolicy" | "policies" => Self::Policy,
            "assignedToUser" | "hasMember" | "hasUser" | "users" | "createdBy" => Self::User,
            "assignedToTeam" | "memberOf" | "hasTeam" | "teams" => Self::Team,
            "hasParent" | "parents" | "hasChild" | "children" => Self::Team,
            "hasRole" | "roles" | "hasDefaultRole" | "defaultRoles" => Self::Role,
            "covers" => Self::Operation,
            _ => return None,
        })
    }

    /// The kind that a node without a type has, if `predicate` belongs to one kind alone.
    pub(crate) fn of_subject(predicate: &Node) -> Option<Self> {
        Some(match vocab::local_name(predicate)? {
            "ruleName" | "ruleEffect" | "effect" | "ruleCondition" | "condition" => Self::Rule,
            "policyName" => Self::Policy,
            "userName" | "isAdmin" | "isBot" => Self::User,
            "teamName" | "teamType" | "hasParent" | "hasChild" | "hasDefaultRole" => Self::Team,
            "roleType" | "assignedTo" => Self::Role,
            "resourceType" => Self::Asset,
            "operationName" => Self::Operation,
            _ => return None,
        })
    }

    /// Like [`Self::of_subject`], for properties that other kinds borrow.
    pub(crate) fn of_usual_subject(predicate: &Node) -> Option<Self> {
        Some(match vocab::local_name(predicate)? {
            "roleName" | "includesPolicy" | "assignedToUser" | "assignedToTeam" => Self::Role,
            "memberOf" | "hasRole" => Self::User,
            "hasMember" => Self::Team,
            "enabled" => Self::Policy,
            _ => return None,
        })
    }
}

//! The names of the ontology, and the files of `ontology/`.

use std::sync::LazyLock;

use super::Node;

pub const OM: &str = "https://open-metadata.org/schema/";
/// The namespace of the inferred properties that mirror an entity's `extension`.
pub const EXT: &str = "https://open-metadata.org/schema/extension/";
pub const RDF: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#";
pub const RDFS: &str = "http://www.w3.org/2000/01/rdf-schema#";
pub const OWL: &str = "http://www.w3.org/2002/07/owl#";
pub const SKOS: &str = "http://www.w3.org/2004/02/skos/core#";
pub const XSD: &str = "http://www.w3.org/2001/XMLSchema#";

/// The prefixes that exports declare and that queries need not.
pub const PREFIXES: [(&str, &str); 5] =
    [("om", OM), ("owl", OWL), ("rdf", RDF), ("rdfs", RDFS), ("xsd", XSD)];

/// The prefixes of the mapped vocabularies, which proofs read and write beside [`PREFIXES`].
pub const MAPPED_PREFIXES: [(&str, &str); 7] = [
    ("dcat", "http://www.w3.org/ns/dcat#"),
    ("dct", "http://purl.org/dc/terms/"),
    ("foaf", "http://xmlns.com/foaf/0.1/"),
    ("org", "http://www.w3.org/ns/org#"),
    ("prov", "http://www.w3.org/ns/prov#"),
    ("schema", "https://schema.org/"),
    ("skos", SKOS),
];

/// What the names of all the store's own graphs begin with.
pub const RESERVED_GRAPHS: &str = "https://open-metadata.org/graph/";
/// What the names begin with under which the ledger keeps what no interface shows as a graph.
pub const INTERNAL_GRAPHS: &str = "https://open-metadata.org/graph/internal/";
/// What turns a directory's UUID into an IRI of its user.
pub const UUID_URN: &str = "urn:uuid:";
pub const DATA_GRAPH: &str = "https://open-metadata.org/graph/data";
pub const ONTOLOGY_GRAPH: &str = "https://open-metadata.org/graph/ontology";
pub const DEACTIVATIONS_GRAPH: &str = "https://open-metadata.org/graph/deactivations";
/// Holds one triple from format 4 on.
pub const FORMAT_GRAPH: &str = "https://open-metadata.org/graph/internal/format";
pub const INFERRED_GRAPH: &str = "https://open-metadata.org/graph/inferred";
/// Followed by a source's name.
pub const SOURCE_GRAPHS: &str = "https://open-metadata.org/graph/source/";

pub const RDF_JSON: oxigraph::model::NamedNodeRef<'static> =
    oxigraph::model::NamedNodeRef::new_unchecked("http://www.w3.org/1999/02/22-rdf-syntax-ns#JSON");

/// The one remote JSON-LD context that documents may name. It is answered from [`CONTEXT`].
pub const CONTEXT_URL: &str = "https://open-metadata.org/context/role.jsonld";
pub const CONTEXT: &str = include_str!("../../ontology/context.jsonld");
pub const ONTOLOGY: &str = concat!(
    include_str!("../../ontology/rolegraph.ttl"),
    "\n",
    include_str!("../../ontology/operations.ttl")
);
pub const SHAPES: &str = include_str!("../../ontology/shapes.ttl");
pub const SYSTEM_ROLES: &str = include_str!("../../ontology/system-roles.ttl");

macro_rules! terms {
    ($($constant:ident = $namespace:ident $local:literal,)*) => {
        $(pub static $constant: LazyLock<Node> =
            LazyLock::new(|| Node::iri([$namespace, $local].concat()));)*

        /// Every term that has a constant here.
        pub fn terms() -> impl Iterator<Item = Node> {
            [$(&$constant),*].into_iter().map(|term| Node::clone(term))
        }
    };
}

terms! {
    TYPE = RDF "type",
    SUB_CLASS_OF = RDFS "subClassOf",
    SAME_AS = OWL "sameAs",
    FIRST = RDF "first",
    REST = RDF "rest",
    NIL = RDF "nil",
    SUB_PROPERTY_OF = RDFS "subPropertyOf",
    THING = OWL "Thing",
    NOTHING = OWL "Nothing",
    IMPORTS = OWL "imports",
    ENTITY = OM "Entity",
    ROLE = OM "Role",
    POLICY = OM "Policy",
    ACCESS_RULE = OM "AccessRule",
    USER = OM "User",
    TEAM = OM "Team",
    DATA_ASSET = OM "DataAsset",
    OPERATION = OM "Operation",
    SYSTEM_ROLE = OM "SystemRole",
    CUSTOM_ROLE = OM "CustomRole",
    ALLOW = OM "Allow",
    DENY = OM "Deny",
    ORGANIZATION_TYPE = OM "OrganizationType",
    BUSINESS_UNIT_TYPE = OM "BusinessUnitType",
    DIVISION_TYPE = OM "DivisionType",
    DEPARTMENT_TYPE = OM "DepartmentType",
    GROUP_TYPE = OM "GroupType",
    ALL = OM "All",
    ID = OM "id",
    FULLY_QUALIFIED_NAME = OM "fullyQualifiedName",
    DISPLAY_NAME = OM "displayName",
    DESCRIPTION = OM "description",
    VERSION = OM "version",
    UPDATED_AT = OM "updatedAt",
    UPDATED_BY = OM "updatedBy",
    DELETED = OM "deleted",
    EXTENSION = OM "extension",
    PLACEHOLDER = OM "placeholder",
    FORMER_NAME = OM "formerName",
    LOCKED_OUT = OM "lockedOut",
    SUSPENDED_BY = OM "suspendedBy",
    WITHDRAWN_BY = OM "withdrawnBy",
    KEY_DIGEST = OM "keyDigest",
    HAD_ONLY_NAME = OM "hadOnlyName",
    ROLE_NAME = OM "roleName",
    ROLE_TYPE = OM "roleType",
    INCLUDES_POLICY = OM "includesPolicy",
    HAS_RULE = OM "hasRule",
    ASSIGNED_TO_USER = OM "assignedToUser",
    ASSIGNED_TO_TEAM = OM "assignedToTeam",
    DISABLED = OM "disabled",
    POLICY_NAME = OM "policyName",
    ENABLED = OM "enabled",
    RULE_NAME = OM "ruleName",
    RULE_RESOURCES = OM "ruleResources",
    RULE_OPERATIONS = OM "ruleOperations",
    RULE_EFFECT = OM "ruleEffect",
    RULE_CONDITION = OM "ruleCondition",
    USER_NAME = OM "userName",
    EMAIL = OM "email",
    EXTERNAL_ID = OM "externalId",
    IS_ADMIN = OM "isAdmin",
    IS_BOT = OM "isBot",
    MEMBER_OF = OM "memberOf",
    BELONGS_TO_DOMAIN = OM "belongsToDomain",
    TEAM_NAME = OM "teamName",
    TEAM_TYPE = OM "teamType",
    HAS_PARENT = OM "hasParent",
    HAS_POLICY = OM "hasPolicy",
    RESOURCE_TYPE = OM "resourceType",
    HAS_OWNER = OM "hasOwner",
    HAS_TAG = OM "hasTag",
    HAS_REVIEWER = OM "hasReviewer",
    HAS_ASSIGNEE = OM "hasAssignee",
    CREATED_BY = OM "createdBy",
    CERTIFICATION = OM "certification",
    SERVICE_NAME = OM "serviceName",
    SERVICE_TYPE = OM "serviceType",
    HAS_SERVICE_TAG = OM "hasServiceTag",
    OPERATION_NAME = OM "operationName",
    COVERS = OM "covers",
    COVERS_IN_DENY = OM "coversInDeny",
    GUARANTEE = OM "Guarantee",
    SEPARATION = OM "Separation",
    GUARANTEE_NAME = OM "guaranteeName",
    NEVER_OPERATION = OM "neverOperation",
    ON_RESOURCE = OM "onResource",
    WHEN = OM "when",
    EXEMPTS = OM "exempts",
    SEPARATION_NAME = OM "separationName",
    SEPARATES_ROLE = OM "separatesRole",
    ENFORCED = OM "enforced",
    ASSIGNED_TO = OM "assignedTo",
    EFFECTIVE_ROLE = OM "effectiveRole",
    EFFECTIVE_TEAM = OM "effectiveTeam",
}

/// The part of an `om:` term after the prefix.
pub fn local_name(node: &Node) -> Option<&str> {
    node.as_iri()?.strip_prefix(OM)
}

/// A term as messages show it: `om:Role`, or else in N-Triples syntax.
pub fn short(node: &Node) -> String {
    // The label is ours, and is in none of the user's files.
    if node.is_blank() {
        return "a blank node".to_owned();
    }
    let prefixed = node.as_iri().and_then(|iri| {
        PREFIXES.iter().find_map(|(prefix, namespace)| {
            iri.strip_prefix(namespace).map(|local| format!("{prefix}:{local}"))
        })
    });
    prefixed.unwrap_or_else(|| node.to_string())
}

/// The IRI that `a`, or a name with one of our prefixes or a mapped one, stands for.
pub fn expand(word: &str) -> Option<Node> {
    let (prefix, local) = if word == "a" { ("rdf", "type") } else { word.split_once(':')? };
    let (_, namespace) = PREFIXES.iter().chain(&MAPPED_PREFIXES).find(|it| it.0 == prefix)?;
    Some(Node::iri([namespace, local].concat()))
}

/// Like [`short`], with the mapped vocabularies' prefixes too.
pub fn prefixed(node: &Node) -> String {
    let mapped = MAPPED_PREFIXES.iter().find_map(|(prefix, namespace)| {
        Some(format!("{prefix}:{}", node.as_iri()?.strip_prefix(namespace)?))
    });
    mapped.unwrap_or_else(|| short(node))
}

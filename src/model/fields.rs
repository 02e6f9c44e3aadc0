//! The one table that says which properties each kind has. Reading, validating and writing JSON
//! and RDF all follow it.

use std::sync::LazyLock;

use super::Kind;
use crate::rdf::Node;
use crate::rdf::vocab::*;

/// The named values of an enumeration.
pub type Choices = &'static [(&'static str, &'static LazyLock<Node>)];

/// What a field holds.
#[derive(Clone, Copy)]
pub enum Shape {
    /// Free text, kept as given.
    Text,
    /// A string that is compared with others, so it is trimmed and cannot be empty.
    Label,
    /// A label that conditions read, such as a tag or a domain. It is stored normalized.
    Tag,
    Uuid,
    Boolean,
    /// A decimal with one place.
    Version,
    /// Milliseconds since 1970.
    Timestamp,
    /// A JSON object.
    Json,
    Choice(Choices),
    ResourceType,
    OperationName,
    Condition,
    /// A link to a node of one of these kinds.
    Link(&'static [Kind]),
}

/// One JSON field and the property that stores it.
#[derive(Clone, Copy)]
pub struct Field {
    pub json: &'static str,
    pub property: &'static Node,
    pub shape: Shape,
    pub many: bool,
    pub required: bool,
    /// The link is stored on the other node, and this field is a view of it.
    pub inverse: bool,
}

impl Field {
    fn one(json: &'static str, property: &'static Node, shape: Shape) -> Self {
        Self { json, property, shape, many: false, required: false, inverse: false }
    }

    fn many(json: &'static str, property: &'static Node, shape: Shape) -> Self {
        Self { many: true, ..Self::one(json, property, shape) }
    }

    fn links(json: &'static str, property: &'static Node, kinds: &'static [Kind]) -> Self {
        Self::many(json, property, Shape::Link(kinds))
    }

    fn required(self) -> Self {
        Self { required: true, ..self }
    }

    fn inverse(self) -> Self {
        Self { inverse: true, ..self }
    }

    /// Whether the field holds one value in each language, and one without a language.
    pub fn is_translatable(&self) -> bool {
        *self.property == DISPLAY_NAME || *self.property == DESCRIPTION
    }

    /// Whether `value` is stored with its language tag.
    pub fn is_translation(&self, value: &Node) -> bool {
        value.language().is_some() && self.is_translatable()
    }

    /// The kinds that this field links to; none if it holds values.
    pub fn targets(&self) -> &'static [Kind] {
        match self.shape {
            Shape::Link(kinds) => kinds,
            _ => &[],
        }
    }
}

/// Whether the store, and not the writer, decides the value once an entity exists.
pub fn is_managed(property: &Node) -> bool {
    [&ID, &VERSION, &UPDATED_AT, &UPDATED_BY, &FORMER_NAME].iter().any(|it| property == *it)
}

static ROLE_TYPES: Choices = &[("System", &SYSTEM_ROLE), ("Custom", &CUSTOM_ROLE)];
static EFFECTS: Choices = &[("Allow", &ALLOW), ("Deny", &DENY)];
static TEAM_TYPES: Choices = &[
    ("Organization", &ORGANIZATION_TYPE),
    ("BusinessUnit", &BUSINESS_UNIT_TYPE),
    ("Division", &DIVISION_TYPE),
    ("Department", &DEPARTMENT_TYPE),
    ("Group", &GROUP_TYPE),
];
const USER_OR_TEAM: &[Kind] = &[Kind::User, Kind::Team];

impl Kind {
    /// The fields of this kind, in the order in which they are written.
    pub(crate) fn fields(self) -> &'static [Field] {
        static FIELDS: LazyLock<[Vec<Field>; 7]> = LazyLock::new(|| Kind::ALL.map(all_fields));
        &FIELDS[self as usize]
    }

    /// The fields whose triples have a node of this kind as their subject.
    pub(crate) fn stored_fields(self) -> impl Iterator<Item = &'static Field> {
        self.fields().iter().filter(|field| !field.inverse)
    }

    pub(crate) fn stored_field(self, property: &Node) -> Option<&'static Field> {
        self.stored_fields().find(|field| field.property == property)
    }

    /// The field with this JSON name, in any letter case.
    pub(crate) fn field(self, json: &str) -> Option<&'static Field> {
        self.fields().iter().find(|field| field.json.eq_ignore_ascii_case(json))
    }
}

fn all_fields(kind: Kind) -> Vec<Field> {
    use Shape::*;
    let name = Field::one("name", kind.name_property(), Label).required();
    let qualified_name = Field::one("fullyQualifiedName", &FULLY_QUALIFIED_NAME, Label);
    let description = Field::one("description", &DESCRIPTION, Text);
    let mut fields = match kind {
        Kind::Rule => vec![name, qualified_name, description],
        Kind::Operation => vec![name, description],
        _ => vec![
            Field::one("id", &ID, Uuid).required(),
            name,
            qualified_name.required(),
            Field::one("displayName", &DISPLAY_NAME, Text),
            description,
        ],
    };
    if kind == Kind::Asset {
        // An asset has one name, the qualified one.
        fields.retain(|field| field.json != name.json);
    }
    fields.extend(own_fields(kind));
    if kind.is_entity() && kind != Kind::Asset {
        fields.push(Field::many("formerNames", &FORMER_NAME, Label));
    }
    if kind.is_entity() {
        fields.extend([
            Field::links("owners", &HAS_OWNER, USER_OR_TEAM),
            Field::many("tags", &HAS_TAG, Tag),
            Field::many("domains", &BELONGS_TO_DOMAIN, Tag),
            Field::one("extension", &EXTENSION, Json),
            Field::one("placeholder", &PLACEHOLDER, Boolean),
            Field::one("deleted", &DELETED, Boolean),
            Field::one("version", &VERSION, Version).required(),
            Field::one("updatedAt", &UPDATED_AT, Timestamp).required(),
            Field::one("updatedBy", &UPDATED_BY, Text).required(),
        ]);
    }
    fields
}

fn own_fields(kind: Kind) -> Vec<Field> {
    use Shape::*;
    let rules = Field::links("rules", &HAS_RULE, &[Kind::Rule]);
    match kind {
        Kind::Role => vec![
            Field::one("roleType", &ROLE_TYPE, Choice(ROLE_TYPES)).required(),
            Field::links("policies", &INCLUDES_POLICY, &[Kind::Policy]),
            rules,
            Field::links("users", &ASSIGNED_TO_USER, &[Kind::User]),
            Field::links("teams", &ASSIGNED_TO_TEAM, &[Kind::Team]),
            Field::one("disabled", &DISABLED, Boolean),
        ],
        Kind::Policy => vec![
            rules,
            Field::one("enabled", &ENABLED, Boolean),
            Field::links("roles", &INCLUDES_POLICY, &[Kind::Role]).inverse(),
            Field::links("teams", &HAS_POLICY, &[Kind::Team]).inverse(),
        ],
        Kind::User => vec![
            Field::one("email", &EMAIL, Label),
            Field::one("externalId", &EXTERNAL_ID, Label),
            Field::one("isAdmin", &IS_ADMIN, Boolean),
            Field::one("isBot", &IS_BOT, Boolean),
            Field::links("teams", &MEMBER_OF, &[Kind::Team]),
            Field::links("roles", &ASSIGNED_TO_USER, &[Kind::Role]).inverse(),
        ],
        Kind::Team => vec![
            Field::one("teamType", &TEAM_TYPE, Choice(TEAM_TYPES)),
            Field::links("parents", &HAS_PARENT, &[Kind::Team]),
            Field::links("policies", &HAS_POLICY, &[Kind::Policy]),
            Field::links("children", &HAS_PARENT, &[Kind::Team]).inverse(),
            Field::links("users", &MEMBER_OF, &[Kind::User]).inverse(),
            Field::links("defaultRoles", &ASSIGNED_TO_TEAM, &[Kind::Role]).inverse(),
        ],
        Kind::Asset => vec![
            Field::one("resourceType", &RESOURCE_TYPE, ResourceType).required(),
            Field::links("reviewers", &HAS_REVIEWER, USER_OR_TEAM),
            Field::links("assignees", &HAS_ASSIGNEE, USER_OR_TEAM),
            Field::one("createdBy", &CREATED_BY, Link(&[Kind::User])),
            Field::one("certification", &CERTIFICATION, Tag),
            Field::one("serviceName", &SERVICE_NAME, Tag),
            Field::one("serviceType", &SERVICE_TYPE, Tag),
            Field::many("serviceTags", &HAS_SERVICE_TAG, Tag),
        ],
        Kind::Rule => vec![
            Field::many("resources", &RULE_RESOURCES, ResourceType).required(),
            Field::many("operations", &RULE_OPERATIONS, OperationName).required(),
            Field::one("effect", &RULE_EFFECT, Choice(EFFECTS)).required(),
            Field::one("condition", &RULE_CONDITION, Condition),
        ],
        Kind::Operation => vec![Field::links("covers", &COVERS, &[Kind::Operation])],
    }
}

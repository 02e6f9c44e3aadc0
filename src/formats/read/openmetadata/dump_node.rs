//! What the nodes and properties of OpenMetadata's RDF stand for.

use percent_encoding::percent_decode_str;
use serde_json::{Value, json};

use super::AssetType;
use crate::formats::read::restricting::is_near;
use crate::formats::read::{Record, Statements};
use crate::model::{Kind, uuid};
use crate::rdf::{Node, vocab};

/// The part after the prefix, for a term of the namespace that the server writes.
pub fn local_name(term: &Node) -> Option<&str> {
    term.as_iri()?.strip_prefix("https://open-metadata.org/ontology/")
}

/// The JSON field that a property was made from. One that the server has no mapping for keeps the
/// name of its field.
pub fn field_name(property: &Node) -> Option<&str> {
    Some(match local_name(property).or(property.as_iri())? {
        "http://www.w3.org/2000/01/rdf-schema#label" => "name",
        "http://www.w3.org/2004/02/skos/core#prefLabel" => "displayName",
        "http://purl.org/dc/terms/description" => "description",
        "http://purl.org/dc/terms/hasVersion" | "http://www.w3.org/ns/dcat#version" => "version",
        "http://purl.org/dc/terms/modified" => "updatedAt",
        "http://purl.org/dc/terms/publisher" => "provider",
        "http://xmlns.com/foaf/0.1/mbox" => "email",
        "isDeleted" => "deleted",
        "isDisabled" => "disabled",
        "isEnabled" => "enabled",
        "hasPolicy" | "hasPolicies" => "policies",
        "hasRule" => "rules",
        "hasRole" | "hasRoles" => "roles",
        "hasDefaultRole" | "hasDefaultRoles" => "defaultRoles",
        "hasMember" => "users",
        "memberOf" => "teams",
        "hasParent" | "hasParents" => "parents",
        "hasChild" | "parentOf" => "children",
        "hasOwner" | "hasOwners" | "owner" | "ownedBy" => "owners",
        "hasReviewer" | "hasReviewers" => "reviewers",
        "belongsToDomain" | "hasDomain" | "hasDomains" | "inDomain" | "domain" => "domains",
        "hasTag"
        | "hasTags"
        | "hasGlossaryTerm"
        | "hasGlossaryTerms"
        | "linkedToGlossaryTerm"
        | "glossaryTerms"
        | "hasTier"
        | "tier" => "tags",
        "hasCertification" => "certification",
        "belongsToService" => "service",
        "hasServiceType" => "serviceType",
        "hasMessageSchema" | "hasRequestSchema" | "hasResponseSchema" | "hasDataModel"
        | "schemaFields" | "featureSources" => "columns",
        _ if local_name(property).is_some_and(leads_to_part) => "columns",
        _ => local_name(property)?,
    })
}

/// Releases differ in what they call a part: `hasFeature` or `hasMLFeature`, say.
fn leads_to_part(property: &str) -> bool {
    let singular = property.strip_suffix('s').unwrap_or(property);
    let parts = ["Column", "Field", "Feature", "FeatureSource", "Task"];
    property.starts_with("has") && parts.iter().any(|part| singular.ends_with(part))
}

/// The property that can restrict access which this unknown one is one slip from.
pub fn misspelt_property(property: &Node) -> Option<&'static str> {
    const RESTRICTING: &str = "hasTag hasTier hasGlossaryTerm hasColumn hasChildColumn hasOwner \
        belongsToDomain belongsToService hasPolicy hasRole hasDefaultRole hasMember memberOf \
        hasParent parentOf isDeleted isDisabled isBot rules";
    let given = local_name(property).filter(|it| field_name(property) == Some(it))?;
    let word = given.to_ascii_lowercase();
    let mut known = RESTRICTING.split_whitespace();
    let meant = known.find(|it| is_near(&word, it));
    meant.filter(|it| *it != given && given != "roles")
}

/// Whether a record uses the server's namespace, in a property or a class.
pub fn is_in_dump(record: &Record) -> bool {
    record.facts.iter().any(|fact| local_name(&fact.predicate).is_some())
        || record.values(&vocab::TYPE).any(|class| local_name(class).is_some())
}

/// The last two segments of `…/entity/TYPE/ID`.
fn address(node: &Node) -> Option<(&str, &str)> {
    node.as_iri()?.rsplit_once("/entity/")?.1.split_once('/')
}

pub fn id(node: &Node) -> Option<String> {
    uuid(address(node)?.1)
}

/// The statements of an import, read as a dump.
#[derive(Clone, Copy)]
pub struct Dump<'a>(pub &'a Statements);

impl<'a> Dump<'a> {
    /// The type in an entity's IRI, or else a class that names a type which is read.
    pub fn type_of(self, node: &'a Node) -> Option<&'a str> {
        let in_iri = address(node).filter(|(_, id)| uuid(id).is_some());
        in_iri.map(|(entity_type, _)| entity_type).or_else(|| {
            let mut classes = self.0.get(node)?.values(&vocab::TYPE).filter_map(local_name);
            classes.find(|class| kind_of_type(class).is_some())
        })
    }

    pub fn kind_of(self, node: &'a Node) -> Option<Kind> {
        kind_of_type(self.type_of(node)?)
    }

    pub fn text(self, node: &Node, field: &str) -> Option<&'a str> {
        let mut facts = self.0.get(node)?.facts.iter();
        Some(facts.find(|fact| field_name(&fact.predicate) == Some(field))?.object.value())
    }

    /// A link as the JSON reference that it was made from.
    pub fn reference(self, node: &'a Node) -> Value {
        let qualified = self.text(node, "fullyQualifiedName");
        let (entity_type, name) = (self.type_of(node), self.text(node, "name"));
        json!({"id": id(node), "type": entity_type, "name": name, "fullyQualifiedName": qualified})
    }

    /// The qualified name of a tag or a domain. Its label would be the last segment alone.
    pub fn qualified_name(self, node: &Node) -> Result<Value, String> {
        let stated = self.text(node, "tagFQN").or_else(|| self.text(node, "fullyQualifiedName"));
        // Early releases put a tag's name where the id goes.
        let in_iri = || {
            let (_, name) = address(node).filter(|it| it.0 == "tag" && uuid(it.1).is_none())?;
            Some(percent_decode_str(&name.replace('+', " ")).decode_utf8().ok()?.into_owned())
        };
        let name = stated.map(str::to_owned).or_else(in_iri);
        name.map(Value::from).ok_or_else(|| {
            let node =
                if node.is_blank() { "a tag or domain".to_owned() } else { node.to_string() };
            format!("the import gives no qualified name for {node}, and a Deny may turn on it")
        })
    }
}

fn kind_of_type(entity_type: &str) -> Option<Kind> {
    let kind = Kind::of_resource_type(entity_type);
    (kind != Kind::Asset || AssetType::named(entity_type).is_some()).then_some(kind)
}

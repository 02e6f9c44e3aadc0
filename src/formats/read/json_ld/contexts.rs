//! The context URLs that OpenMetadata Standards cites. Nothing is fetched.

use serde_json::{Map, Value, json};

use crate::formats::read::openmetadata::AssetType;
use crate::rdf::vocab;

const FOLDER: &str = "https://open-metadata.org/context/";

/// The keys whose values are IRIs, each with its property.
const LINKS: &[(&str, &str)] = &[
    ("certification", "hasCertification"),
    ("children", "hasChild"),
    ("columns", "hasColumn"),
    ("dataProducts", "partOfDataProduct"),
    ("database", "belongsToDatabase"),
    ("databaseSchema", "belongsToSchema"),
    ("defaultPersona", "hasDefaultPersona"),
    ("defaultRoles", "hasDefaultRole"),
    ("domain", "inDomain"),
    ("domains", "belongsToDomain"),
    ("followers", "followedBy"),
    ("follows", "follows"),
    ("glossaryTerms", "linkedToGlossaryTerm"),
    ("inheritedRoles", "hasInheritedRole"),
    ("owner", "ownedBy"),
    ("owns", "owns"),
    ("personas", "hasPersona"),
    ("roles", "hasRole"),
    ("service", "belongsToService"),
    ("tags", "hasTag"),
];

/// The context document at `url`, if it is built in. Each extends that of roles.
pub fn built_in(url: &str) -> Option<String> {
    if url == vocab::CONTEXT_URL {
        return Some(vocab::CONTEXT.to_owned());
    }
    let page = url.strip_prefix(FOLDER)?.strip_suffix(".jsonld")?;
    let link = |property: &str| json!({"@id": format!("om:{property}"), "@type": "@id"});
    let own = match page {
        "user" => json!({"name": "om:userName", "teams": link("memberOf")}),
        "team" => json!({
            "name": "om:teamName",
            "email": "om:teamEmail",
            "users": link("hasMember"),
            "policies": link("hasPolicy"),
        }),
        _ => AssetType::named(&page.replace('-', "")).map(|_| json!({"name": "om:name"}))?,
    };
    let mut document: Value = vocab::CONTEXT.parse().ok()?;
    let terms: &mut Map<_, _> = document["@context"].as_object_mut()?;
    terms.extend(LINKS.iter().map(|(key, property)| ((*key).to_owned(), link(property))));
    terms.extend(own.as_object()?.clone());
    terms["User"]["@context"]["email"] = "om:email".into();
    Some(document.to_string())
}

//! The fields that can restrict access, and the unknown keys and headings that may mean one.

use crate::model::{Field, Kind};
pub use crate::util::spelling::{is_near, squeeze};

/// Each field, with the other words that people use for it, as [`squeeze`] leaves them.
const OF_ANY_KIND: &[(&str, &str)] = &[
    ("tags", "tag labels classification classifications glossaryterms tiers"),
    ("domains", "domain"),
    ("owners", "owner ownedby"),
    ("deleted", "isdeleted"),
    ("rules", ""),
];
const OF_ASSETS: &[(&str, &str)] = &[
    ("fullyQualifiedName", ""),
    ("tags", "tier columntags columnglossaryterms"),
    ("columns", ""),
    ("certification", ""),
    ("serviceName", "service"),
    ("serviceType", ""),
    ("serviceTags", ""),
    ("reviewers", ""),
    ("assignees", ""),
    ("createdBy", ""),
];
const OF_OTHERS: &[(&str, &str)] = &[
    ("teams", "team teamname group groups groupname memberof"),
    ("parents", "parent parentteam parentteams"),
    ("children", "child subteams"),
    ("users", "user member members"),
    ("roles", "role rolename"),
    ("defaultRoles", ""),
    ("policies", "policy"),
    ("condition", ""),
    ("isBot", "bot"),
    ("isAdmin", "admin"),
    ("disabled", ""),
    ("enabled", ""),
];

/// A longer name that ends so, such as "Data Owner" or "securityGroups", is about the field too.
const ENDINGS: [(&str, &str); 7] = [
    ("tags", "tags"),
    ("owners", "owner"),
    ("owners", "owners"),
    ("domains", "domains"),
    ("teams", "teams"),
    ("teams", "groups"),
    ("roles", "roles"),
];

fn fields_of(kind: Kind) -> impl Iterator<Item = &'static (&'static str, &'static str)> {
    OF_ANY_KIND.iter().chain(if kind == Kind::Asset { OF_ASSETS } else { OF_OTHERS })
}

/// Whether losing the field's value could give somebody access.
pub fn can_restrict(field: &Field) -> bool {
    let mut all = OF_ANY_KIND.iter().chain(OF_ASSETS).chain(OF_OTHERS);
    field.json != "fullyQualifiedName" && all.any(|(json, _)| *json == field.json)
}

/// The restricting field that an unknown key is another word for, or one slip from.
pub fn misspelt_field(kind: Kind, key: &str) -> Option<&'static str> {
    let word = squeeze(key);
    let find = |is_meant: &dyn Fn(&str) -> bool| {
        fields_of(kind)
            .find(|(json, words)| is_meant(json) || words.split_whitespace().any(is_meant))
    };
    let exact = find(&|known| known.eq_ignore_ascii_case(&word));
    exact.or_else(|| find(&|known| is_near(&word, known))).map(|(json, _)| *json)
}

/// Why an unknown key or heading cannot be ignored, if it may mean a restricting field.
pub fn why_not_ignored(kind: Kind, key: &str) -> Option<String> {
    let word = squeeze(key);
    let by_ending = || {
        let mut endings = ENDINGS.iter().filter(|(_, ending)| word.ends_with(ending));
        endings.find(|(json, _)| fields_of(kind).any(|(it, _)| it == json)).map(|(json, _)| *json)
    };
    let meant = match misspelt_field(kind, key).or_else(by_ending)? {
        "roles" if kind == Kind::Team => "defaultRoles",
        "teams" if kind == Kind::Team => "parents",
        json => json,
    };
    let hint = kind.field(meant).map(|_| format!("; did you mean {meant}?")).unwrap_or_default();
    Some(format!("it may be meant to restrict access, so correct it or remove it{hint}"))
}

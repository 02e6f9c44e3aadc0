//! Whether a key or property that has no effect looks like one that would restrict access.

use crate::util::spelling::{is_within_edits, local_part, squeeze};

/// What conditions read of a resource.
const ATTRIBUTES: &str =
    "tag tier glossaryterm linkedtoglossaryterm domain owner ownedby certification servicetag";

/// A link can bring a Deny, and an owner can end what `noOwner()` allows.
const OTHERS: &str = "condition effect resource operation rule role defaultrole policy policies \
    includespolicy team user member memberof parent child children assignedto assignedtouser \
    assignedtoteam deleted disabled enabled accountenabled active inactive suspended bot admin \
    own teamown reviewer assignee column service servicename servicetype";

/// Whether `name`, a key or an IRI, is or nearly is that of a field that bears on access.
pub fn resembles_restriction(name: &str) -> bool {
    resembles(name, ATTRIBUTES) || resembles(name, OTHERS)
}

/// Like [`resembles_restriction`], for tags, domains, owners and the like alone.
pub fn resembles_attribute(name: &str) -> bool {
    resembles(name, ATTRIBUTES)
}

fn resembles(name: &str, words: &str) -> bool {
    let local: String = squeeze(local_part(name)).chars().take(64).collect();
    let prefixes = ["", "has", "is", "in", "rule", "role", "belongsto"];
    prefixes.iter().filter_map(|prefix| local.strip_prefix(prefix)).any(|stem| {
        words.split(' ').flat_map(|word| [word.to_owned(), format!("{word}s")]).any(|word| {
            // A new letter turns a short word into another word, unless a prefix shows what is meant.
            let is_typo = || stem.len() < local.len() || stem.chars().all(|c| word.contains(c));
            match word.len() {
                ..5 => stem == word || (is_within_edits(stem, &word, 1) && is_typo()),
                5..9 => is_within_edits(stem, &word, 1),
                _ => is_within_edits(stem, &word, 2),
            }
        })
    })
}

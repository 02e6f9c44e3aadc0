//! Pairs the definitions of two revisions, and reports those that differ.

use std::collections::{BTreeMap, BTreeSet};

use super::change::{ChangeKind, DefinitionChange, DefinitionKind};
use super::digest::Digest;

/// A guardrail or an axiom in one revision.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub struct Definition {
    pub kind: DefinitionKind,
    pub name: String,
    pub iri: Option<String>,
    pub content: Content,
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub enum Content {
    /// A guardrail's digest for each of its properties.
    Properties(BTreeMap<String, Digest>),
    Statement(Digest),
}

/// Pairs by IRI, or by name without one, since an edit relabels blank nodes. The result is sorted.
pub fn match_definitions(sides: [BTreeSet<Definition>; 2]) -> Vec<DefinitionChange> {
    let [before, after] = &sides;
    let mut unmatched: BTreeMap<_, Vec<&Definition>> = BTreeMap::new();
    for old in before.difference(after) {
        unmatched.entry(old.get_key()).or_default().push(old);
    }
    let mut changes = Vec::new();
    for new in after.difference(before) {
        changes.push(match unmatched.get_mut(&new.get_key()).and_then(Vec::pop) {
            Some(old) => new.to_change(ChangeKind::Changed, list_changed_properties(old, new)),
            None => new.to_change(ChangeKind::Added, Vec::new()),
        });
    }
    let removed = unmatched.into_values().flatten();
    changes.extend(removed.map(|old| old.to_change(ChangeKind::Removed, Vec::new())));
    changes.sort_unstable();
    changes
}

impl Definition {
    fn get_key(&self) -> (DefinitionKind, Option<&str>, Option<&str>) {
        (self.kind, self.iri.as_deref(), self.iri.is_none().then_some(&self.name))
    }

    fn to_change(&self, change: ChangeKind, properties: Vec<String>) -> DefinitionChange {
        let (name, iri) = (self.name.clone(), self.iri.clone());
        DefinitionChange { change, kind: self.kind, name, iri, properties }
    }
}

fn list_changed_properties(old: &Definition, new: &Definition) -> Vec<String> {
    let (Content::Properties(old), Content::Properties(new)) = (&old.content, &new.content) else {
        return Vec::new();
    };
    let properties: BTreeSet<&String> = old.keys().chain(new.keys()).collect();
    properties.into_iter().filter(|name| old.get(*name) != new.get(*name)).cloned().collect()
}

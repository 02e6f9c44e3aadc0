//! The distinct values that stored entities have.

use std::collections::BTreeMap;

use foldhash::HashMap;

use super::typos::Spelling;
use crate::model::Model;
use crate::rdf::Node;

pub struct StoredValue<'a> {
    pub spelling: Spelling,
    /// The first entity by name that has it. Findings about the value are reported there.
    pub holder: &'a Node,
    holder_count: usize,
}

impl StoredValue<'_> {
    /// ` (shared with 2 others)`, or nothing.
    pub fn others(&self) -> String {
        match self.holder_count - 1 {
            0 => String::new(),
            1 => " (shared with 1 other)".to_owned(),
            count => format!(" (shared with {count} others)"),
        }
    }
}

/// Groups `(entity, value)` pairs by `key`, leaving out deleted entities. Sorted by key.
pub fn distinct<'a>(
    model: &'a Model,
    pairs: impl Iterator<Item = (&'a Node, &'a Node)>,
    key: impl Fn(&str) -> String,
) -> Vec<StoredValue<'a>> {
    let mut by_node: HashMap<&Node, Vec<&Node>> = HashMap::default();
    for (holder, value) in pairs.filter(|(holder, _)| model.is_live(holder)) {
        by_node.entry(value).or_default().push(holder);
    }
    let mut by_key: BTreeMap<String, Vec<&Node>> = BTreeMap::new();
    for (value, holders) in by_node {
        by_key.entry(key(value.value())).or_default().extend(holders);
    }
    let value = |(text, holders): (String, Vec<&'a Node>)| {
        let holder = holders.iter().min_by_key(|it| (model.name_of(it), it.value()))?;
        Some(StoredValue { spelling: Spelling::new(&text), holder, holder_count: holders.len() })
    };
    by_key.into_iter().filter_map(value).collect()
}

//! The columns that documents list. An import stores them only on request.

use std::hash::Hash;

use foldhash::HashSet;

use super::{Place, ancestors, quoted};
use crate::rdf::Node;
use crate::util::names::fold;

/// OpenMetadata's limit on a qualified name. It also bounds what deep nesting costs.
const MAX_PATH_BYTES: usize = 3072;

pub struct ListedColumn {
    /// The asset that lists it. Without one, only its qualified name tells.
    pub table: Option<Node>,
    pub name: ColumnName,
    pub tags: Vec<Node>,
    /// Whether it has no other tags than these.
    pub replaces_tags: bool,
    pub place: Place,
}

#[derive(Default)]
pub struct ColumnName {
    /// Its quoted name, after those of the columns that it is nested in.
    path: Option<String>,
    pub qualified: Option<String>,
}

impl ColumnName {
    pub fn new(name: Option<&str>, qualified: Option<&str>) -> Self {
        Self::below("", name, qualified)
    }

    fn below(parent: &str, name: Option<&str>, qualified: Option<&str>) -> Self {
        let [name, qualified] = [name, qualified].map(|it| it.filter(|it| !it.trim().is_empty()));
        let last_segment =
            |name: &str| name[ancestors(name).first().map_or(0, |it| it.len() + 1)..].to_owned();
        let own = name.map(quoted).or_else(|| qualified.map(last_segment));
        let path = own.map(|own| if parent.is_empty() { own } else { format!("{parent}.{own}") });
        Self { path, qualified: qualified.map(str::to_owned) }
    }

    /// Its name as an asset. The qualified name that it came with counts only if it names this
    /// column of this table.
    pub fn in_table(&self, table: &str) -> Option<String> {
        let path = self.path.as_ref()?;
        let bare = |name: &str| format!(".{}", fold(name).replace('"', ""));
        let fits = |name: &&String| {
            fold(name).starts_with(&format!("{}.", fold(table)))
                && bare(name).ends_with(&bare(path))
        };
        let given = self.qualified.as_ref().filter(fits).cloned();
        Some(given.unwrap_or_else(|| format!("{table}.{path}")))
    }
}

/// `top` and all that is nested in it, each with its name. `names` gives a node's plain and
/// qualified name. One that has neither, such as the cell of a list, adds nothing to a path.
pub fn with_nested<'a, T: Copy, K: Eq + Hash>(
    top: T,
    identity: impl Fn(T) -> K,
    names: impl Fn(T) -> (Option<&'a str>, Option<&'a str>),
    children: impl Fn(T) -> Vec<T>,
) -> Vec<(T, ColumnName)> {
    let (mut found, mut seen) = (Vec::new(), HashSet::default());
    let mut pending = vec![(top, Some(String::new()))];
    while let Some((node, parent)) = pending.pop() {
        if !seen.insert(identity(node)) {
            continue;
        }
        let (name, qualified) = names(node);
        let name = parent.as_ref().map(|it| ColumnName::below(it, name, qualified));
        let name = name.unwrap_or_default();
        let path = name.path.as_ref().or(parent.as_ref()).filter(|it| it.len() <= MAX_PATH_BYTES);
        pending.extend(children(node).into_iter().rev().map(|child| (child, path.cloned())));
        found.push((node, name));
    }
    found
}

//! An asset without owners or domains takes those of its parent, as in OpenMetadata. The server
//! does so whenever it is read; here the values are copied when either of the two is imported.

use foldhash::{HashMap, HashSet};

use crate::error::Problem;
use crate::formats::read::openmetadata::AssetType;
use crate::formats::read::{Record, Statements, ancestors};
use crate::model::{Key, Kind, Model};
use crate::rdf::{Node, vocab};
use crate::store::import::Mode;
use crate::store::write::{SourceChange, value};

/// A type, the types that may be above it short of its service, and those that pass on owners.
/// Domains come from all of them, and from the service.
const HIERARCHY: [(&str, &[&str], &[&str]); 10] = [
    ("databaseSchema", &["database"], &["database"]),
    ("table", &["databaseSchema", "database"], &["databaseSchema", "database"]),
    ("storedProcedure", &["databaseSchema", "database"], &["databaseSchema", "database"]),
    ("apiEndpoint", &["apiCollection"], &["apiCollection"]),
    ("glossaryTerm", &["glossaryTerm", "glossary"], &["glossaryTerm", "glossary"]),
    ("worksheet", &["spreadsheet", "directory"], &["spreadsheet"]),
    ("container", &["container"], &[]),
    ("directory", &["directory"], &[]),
    ("file", &["directory"], &[]),
    ("spreadsheet", &["directory"], &[]),
];

/// A type, and the type whose owners are always its owners too.
const CO_OWNERS: [(&str, &str); 3] =
    [("glossaryTerm", "glossary"), ("tag", "classification"), ("dataProduct", "domain")];

type Values = HashSet<Node>;

/// `nodes` holds the node that each record became.
pub fn inherit(
    model: &Model,
    statements: &Statements,
    nodes: &[Node],
    mode: Mode,
    draft: &mut SourceChange,
) {
    if !matches!(mode, Mode::Import | Mode::Replace | Mode::Source) {
        return;
    }
    let from_catalog: HashSet<&Node> = statements.pending.catalog_assets.iter().collect();
    let is_exported = |record: &Record| is_dated(record) && !from_catalog.contains(&record.node);
    let all = statements.records.iter().zip(nodes);
    let assets: Vec<_> = all.filter(|(record, _)| record.kind == Some(Kind::Asset)).collect();
    if assets.iter().all(|(record, _)| is_exported(record)) {
        return;
    }
    let key = |node| drafted_name(model, draft, node).map(|(of, name)| Key::asset(of, name));
    let imported = assets.iter().filter_map(|(_, node)| Some((key(node)?, *node))).collect();
    let mut tree = Tree { model, draft, imported, keeps_store: mode == Mode::Import };
    // Domains come first, since a data product's owners are those of its domains.
    for property in [&*vocab::BELONGS_TO_DOMAIN, &*vocab::HAS_OWNER] {
        let is_explicit = |it: &Record| is_exported(it) || it.values(property).next().is_some();
        let explicit: HashSet<&Node> = assets
            .iter()
            .filter(|(record, _)| is_explicit(record))
            .map(|(_, node)| *node)
            .collect();
        let parents = assets.iter().filter(|(record, _)| !is_exported(record));
        let parents: HashSet<&Node> = parents.map(|(_, node)| *node).collect();
        tree.pass_down(property, &parents, &explicit);
    }
    tree.add_parents_owners(assets.iter().filter(|it| !is_exported(it.0)).map(|it| it.1).collect());
}

/// Whether a record has `updatedAt`, as in an export. Exports are complete and must round-trip
/// unchanged.
pub fn is_dated(record: &Record) -> bool {
    record.text(&vocab::UPDATED_AT).is_some()
}

fn drafted_name<'a>(
    model: &'a Model,
    draft: &'a SourceChange,
    node: &Node,
) -> Option<(&'a str, &'a str)> {
    let text = |property| value(draft.pairs(model, node), property).map(Node::value);
    text(&vocab::RESOURCE_TYPE).zip(text(&vocab::FULLY_QUALIFIED_NAME))
}

/// The types above `resource_type` that pass this property on to it.
fn parent_types(resource_type: &str, property: &Node) -> Vec<&'static str> {
    let row = HIERARCHY.iter().find(|(child, ..)| *child == resource_type);
    let (above, owning) = row.map_or((&[][..], &[][..]), |(_, above, owning)| (*above, *owning));
    if *property != vocab::HAS_OWNER {
        let service = AssetType::named(resource_type).and_then(|it| it.service);
        above.iter().copied().chain(service).collect()
    } else if matches!(resource_type, "domain" | "dataProduct") {
        vec!["domain"]
    } else {
        owning.to_vec()
    }
}

fn can_be_parent(resource_type: &str) -> bool {
    resource_type.ends_with("Service")
        || resource_type == "domain"
        || HIERARCHY.iter().any(|(_, above, _)| above.contains(&resource_type))
}

struct Tree<'a> {
    model: &'a Model,
    draft: &'a mut SourceChange,
    imported: HashMap<Key, &'a Node>,
    keeps_store: bool,
}

impl<'a> Tree<'a> {
    /// Propagates a property to the `listed` assets, except the `explicit` ones, and to their
    /// stored descendants.
    fn pass_down(
        &mut self,
        property: &Node,
        listed: &HashSet<&'a Node>,
        explicit: &HashSet<&Node>,
    ) {
        let has_changed = |node: &&Node| {
            self.name(node).is_some_and(|(resource_type, _)| can_be_parent(resource_type))
                && self.drafted(node, property) != self.stored(node, property)
        };
        let changed: HashSet<&Node> = listed.iter().copied().filter(has_changed).collect();
        let mut descendants: Vec<&Node> = listed.iter().copied().collect();
        if self.keeps_store && !changed.is_empty() {
            let is_below =
                |it: &&Node| self.above(it, property).iter().any(|p| changed.contains(p));
            let unlisted = self.model.all(Kind::Asset).filter(|node| !listed.contains(node));
            descendants.extend(unlisted.filter(is_below));
        }
        descendants.retain(|node| !explicit.contains(node));
        // Parents before their children.
        descendants.sort_by_cached_key(|node| {
            self.name(node).map(|(of, name)| (of == "dataProduct", name.len()))
        });
        let mut followers = Vec::new();
        for node in descendants {
            let above = self.above(node, property);
            let nearest = |values: &dyn Fn(&Node) -> Values| {
                let mut found = above.iter().map(|it| values(it)).filter(|it| !it.is_empty());
                match self.name(node) {
                    Some(("dataProduct", _)) => found.flatten().collect(),
                    _ => found.next().unwrap_or_default(),
                }
            };
            let (own, new) =
                (self.drafted(node, property), nearest(&|it| self.drafted(it, property)));
            // Nothing marks a copy, so values that are just the parent's count as inherited.
            if own == new || (!own.is_empty() && own != nearest(&|it| self.stored(it, property))) {
                continue;
            }
            if !own.is_empty() && !listed.contains(node) {
                followers.push(self.model.label(node));
            }
            let pairs = self.draft.edit(self.model, node);
            pairs.retain(|(predicate, _)| predicate != property);
            pairs.extend(new.into_iter().map(|object| (property.clone(), object)));
        }
        if let Some(first) = followers.iter().min() {
            let field = if *property == vocab::HAS_OWNER { "owners" } else { "domains" };
            self.draft.diagnostics.warnings.push(Problem::new(format!(
                "stored assets that had just their parent's {field} get its new ones: {} in all, \
                 such as {first}",
                followers.len()
            )));
        }
    }

    /// For a decision, OpenMetadata adds a glossary's owners to those of its terms, a
    /// classification's to its tags', and a domain's to its data products'.
    fn add_parents_owners(&mut self, listed: HashSet<&'a Node>) {
        let owners = &*vocab::HAS_OWNER;
        let has_changed = |node: &&Node| {
            self.name(node).is_some_and(|(of, _)| CO_OWNERS.iter().any(|(_, parent)| *parent == of))
                && self.drafted(node, owners) != self.stored(node, owners)
        };
        let changed: HashSet<&Node> = listed.iter().copied().filter(has_changed).collect();
        let mut descendants: Vec<&Node> = listed.iter().copied().collect();
        if self.keeps_store && !changed.is_empty() {
            let is_below = |it: &&Node| self.co_owning(it).iter().any(|p| changed.contains(p));
            descendants.extend(self.model.all(Kind::Asset).filter(is_below));
        }
        for node in descendants {
            let parents = self.co_owning(node);
            if parents.is_empty() {
                continue;
            }
            let mut all = self.drafted(node, owners);
            // Nothing marks a copy, so an owner who leaves the parent leaves the stored children.
            if !listed.contains(node) || all == self.stored(node, owners) {
                let former: Values =
                    parents.iter().flat_map(|it| self.stored(it, owners)).collect();
                all.retain(|owner| !former.contains(owner));
            }
            all.extend(parents.iter().flat_map(|parent| self.drafted(parent, owners)));
            let pairs = self.draft.edit(self.model, node);
            pairs.retain(|(predicate, _)| predicate != owners);
            pairs.extend(all.into_iter().map(|owner| (owners.clone(), owner)));
        }
    }

    /// The assets whose owners also own `node`.
    fn co_owning(&self, node: &Node) -> Vec<&'a Node> {
        let Some((resource_type, name)) = self.name(node) else { return Vec::new() };
        match CO_OWNERS.iter().find(|(child, _)| *child == resource_type) {
            Some(("dataProduct", _)) => self.above(node, &vocab::HAS_OWNER),
            Some((_, parent_type)) => ancestors(name)
                .pop()
                .and_then(|root| self.find(parent_type, root))
                .into_iter()
                .collect(),
            None => Vec::new(),
        }
    }

    fn find(&self, resource_type: &str, name: &str) -> Option<&'a Node> {
        let key = Key::asset(resource_type, name);
        let stored = || self.model.by_key(&key).filter(|_| self.keeps_store);
        self.imported.get(&key).copied().or_else(stored)
    }

    fn name(&self, node: &Node) -> Option<(&str, &str)> {
        drafted_name(self.model, self.draft, node)
    }

    fn drafted(&self, node: &Node, property: &Node) -> Values {
        let pairs = self.draft.pairs(self.model, node).iter();
        pairs.filter(|(predicate, _)| predicate == property).map(|(_, it)| it.clone()).collect()
    }

    fn stored(&self, node: &Node, property: &Node) -> Values {
        self.model.graph.objects(node, property).filter(|_| self.keeps_store).cloned().collect()
    }

    /// The assets that pass this property on to `node`, nearest first.
    fn above(&self, node: &Node, property: &Node) -> Vec<&'a Node> {
        let Some((resource_type, name)) = self.name(node) else { return Vec::new() };
        let types = parent_types(resource_type, property);
        let find = |name: &str| types.iter().find_map(|parent_type| self.find(parent_type, name));
        if resource_type == "dataProduct" {
            let domains = self.drafted(node, &vocab::BELONGS_TO_DOMAIN);
            return domains.iter().filter_map(|domain| find(domain.value())).collect();
        }
        ancestors(name).into_iter().filter_map(find).collect()
    }
}

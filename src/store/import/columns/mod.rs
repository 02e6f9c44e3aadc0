//! Tagged columns as assets of their own, which have their table's owners and domains.

mod listing;
mod withdrawal;

use foldhash::{HashMap, HashSet};

pub use self::listing::Listing;
use super::Mode;
use crate::formats::read::{Record, Statements};
use crate::model::placeholder::{self, describes};
use crate::model::{Key, Kind, Model};
use crate::rdf::{Node, vocab};
use crate::store::import::openmetadata::inheritance::is_dated;
use crate::store::write::{Scope, SourceChange, set, value};

const TABLE: &str = "table";
const COLUMN: &str = "column";

/// Brings columns into line with their drafted tables. `nodes` holds the node that each record
/// became, and there is a `listing` if the import stores columns.
pub fn follow_tables(
    model: &Model,
    statements: &Statements,
    nodes: &[Node],
    listing: Option<&Listing>,
    mode: Mode,
    draft: &mut SourceChange,
) {
    if !matches!(mode, Mode::Import | Mode::Replace | Mode::Source) {
        return;
    }
    let records = statements.records.iter().zip(nodes);
    let given: Vec<(&Record, &Node)> = records
        .filter(|(record, _)| record.kind == Some(Kind::Asset) && record.reference.is_none())
        .filter(|(_, node)| name_if(COLUMN, draft.pairs(model, node)).is_some())
        .collect();
    let has_changed = |(node, pairs): (&Node, &Vec<(Node, Node)>)| {
        let stored = model.graph.describe(node).pairs();
        name_if(TABLE, stored).is_some_and(|name| {
            name_if(TABLE, pairs) != Some(name)
                || inherited().into_iter().any(|it| values(stored, it) != values(pairs, it))
        })
    };
    // Finding the stored columns takes a pass over all assets.
    if listing.is_none() && !mode.is_whole() && !draft.subjects.iter().any(has_changed) {
        return;
    }
    let mut stored = stored_columns(model);
    let listed: HashSet<&Node> = given.iter().map(|(_, node)| *node).collect();
    if mode.is_whole() {
        stored.retain(|it| !listed.contains(it.node));
        // Documents that give columns as assets, and only so, mean to leave out the others.
        let is_deliberate = !given.is_empty() && statements.pending.columns.is_empty();
        if listing.is_none() && !is_deliberate {
            withdrawal::report(model, &stored, draft);
        }
        lend_to_other_sources(model, &stored, draft);
    } else {
        for column in &stored {
            let records = || given.iter().filter(|it| it.1 == column.node).map(|it| it.0);
            if !listed.contains(column.node) {
                follow_or_remove(model, column, listing, draft);
            } else if listing.is_none() && !records().any(is_dated) {
                let is_open = |property| records().all(|it| it.text(property).is_none());
                follow(model, column, inherited().into_iter().filter(|it| is_open(it)), draft);
            }
        }
    }
    if listing.is_some() {
        inherit(model, &given, mode, draft);
    }
}

struct StoredColumn<'a> {
    node: &'a Node,
    name: &'a str,
    table: &'a Node,
    /// Its name from the dot after its table's.
    suffix: &'a str,
}

fn stored_columns(model: &Model) -> Vec<StoredColumn<'_>> {
    let typed = model.graph.links(&vocab::RESOURCE_TYPE);
    let nodes = typed.filter(|(_, it)| it.value().eq_ignore_ascii_case(COLUMN)).map(|it| it.0);
    let column = |node| {
        let (_, description) = model.entry(node).filter(|it| describes(it.1))?;
        let name = name_if(COLUMN, description.pairs())?;
        let (table, suffix) = table_of(name, |key| model.by_key(key))?;
        Some(StoredColumn { node, name, table, suffix })
    };
    nodes.filter_map(column).collect()
}

/// The nearest table above a column, and the rest of the column's name.
fn table_of<T>(column: &str, find: impl Fn(&Key) -> Option<T>) -> Option<(T, &str)> {
    let mut splits = column.rmatch_indices('.').map(|(dot, _)| column.split_at(dot));
    splits.find_map(|(table, rest)| Some((find(&Key::asset(TABLE, table))?, rest)))
}

/// Gives the import's own columns what their tables have, unless the documents say otherwise.
fn inherit(model: &Model, given: &[(&Record, &Node)], mode: Mode, draft: &mut SourceChange) {
    let tables: HashMap<Key, Node> = (draft.subjects.iter())
        .filter_map(|(node, pairs)| Some((Key::asset(TABLE, name_if(TABLE, pairs)?), node.clone())))
        .collect();
    let find = |key: &Key| tables.get(key).or(model.by_key(key).filter(|_| !mode.is_whole()));
    for property in inherited() {
        let explicit = given.iter().filter(|(it, _)| is_dated(it) || it.text(property).is_some());
        let explicit: HashSet<&Node> = explicit.map(|(_, node)| *node).collect();
        for (_, column) in given.iter().filter(|(_, node)| !explicit.contains(node)) {
            let name = name_if(COLUMN, draft.pairs(model, column));
            if let Some((table, _)) = name.and_then(|name| table_of(name, find)) {
                copy(model, table, column, property, draft);
            }
        }
    }
}

/// Handles a stored column that a merge does not describe.
fn follow_or_remove(
    model: &Model,
    column: &StoredColumn,
    listing: Option<&Listing>,
    draft: &mut SourceChange,
) {
    let Some(table) = name_if(TABLE, draft.pairs(model, column.table)) else { return };
    let name = format!("{table}{}", column.suffix);
    // A column without tags was stored by other means than a listing.
    let is_tagged = model.graph.describe(column.node).object(&vocab::HAS_TAG).is_some();
    if is_tagged && listing.is_some_and(|it| it.leaves_untagged(table, &name)) {
        return draft.clear(column.node);
    }
    let key = Key::asset(COLUMN, &name);
    let is_taken = model.by_key(&key).is_some() || listing.is_some_and(|it| it.describes(&key));
    if key != Key::asset(COLUMN, column.name) && !is_taken {
        set(draft.edit(model, column.node), &vocab::FULLY_QUALIFIED_NAME, Some(Node::text(name)));
    }
    follow(model, column, inherited(), draft);
}

/// Passes on those of `properties` that the draft changes on the column's table.
fn follow<'a>(
    model: &Model,
    column: &StoredColumn,
    properties: impl IntoIterator<Item = &'a Node>,
    draft: &mut SourceChange,
) {
    let stored = model.graph.describe(column.table).pairs();
    for property in properties {
        if values(stored, property) != values(draft.pairs(model, column.table), property) {
            copy(model, column.table, column.node, property, draft);
        }
    }
}

/// What a source states of a table, it also states of the columns that another source describes.
fn lend_to_other_sources(model: &Model, stored: &[StoredColumn], draft: &mut SourceChange) {
    for column in stored {
        let table = draft.pairs(model, column.table);
        let has_values = inherited().into_iter().any(|it| value(table, it).is_some());
        if has_values && is_kept_by_others(model, column.node, draft) {
            placeholder::mark(draft.edit(model, column.node));
            for property in inherited() {
                copy(model, column.table, column.node, property, draft);
            }
        }
    }
}

/// Whether the draft is one source's statement, and another source describes `node`.
fn is_kept_by_others(model: &Model, node: &Node, draft: &SourceChange) -> bool {
    let Scope::Sync(own) = &draft.scope else { return false };
    model.graphs.sources().any(|(source, graph)| source != own && describes(graph.describe(node)))
        // Until the first sync, all that is stored is `local`'s.
        || (!model.graphs.has_sources() && describes(model.graph.describe(node)))
}

fn copy(model: &Model, table: &Node, column: &Node, property: &Node, draft: &mut SourceChange) {
    let objects: Vec<Node> =
        values(draft.pairs(model, table), property).into_iter().cloned().collect();
    let pairs = draft.edit(model, column);
    set(pairs, property, None);
    pairs.extend(objects.into_iter().map(|object| (property.clone(), object)));
}

fn inherited() -> [&'static Node; 2] {
    [&vocab::HAS_OWNER, &vocab::BELONGS_TO_DOMAIN]
}

fn values<'a>(pairs: &'a [(Node, Node)], property: &Node) -> HashSet<&'a Node> {
    pairs.iter().filter(|(predicate, _)| predicate == property).map(|(_, it)| it).collect()
}

/// The name of an asset, if it is of this type.
fn name_if<'a>(resource_type: &str, pairs: &'a [(Node, Node)]) -> Option<&'a str> {
    let text = |property| value(pairs, property).map(Node::value);
    text(&vocab::RESOURCE_TYPE).filter(|it| it.eq_ignore_ascii_case(resource_type))?;
    text(&vocab::FULLY_QUALIFIED_NAME)
}

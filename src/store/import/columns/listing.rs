//! Turns the columns that documents list into records of assets.

use foldhash::{HashMap, HashSet};

use super::{COLUMN, TABLE, table_of};
use crate::formats::read::{ListedColumn, Statements};
use crate::model::{Key, Kind, Model, stored_form, uuid};
use crate::rdf::{Node, vocab};
use crate::store::import::{Mode, key};

/// What the documents say of which columns have tags.
#[derive(Default)]
pub struct Listing {
    /// The record of each tagged column.
    tagged: HashMap<Key, Node>,
    untagged: HashSet<Key>,
    /// Columns that are listed with no word of their tags.
    unchanged: HashSet<Key>,
    /// The tables of which every column is listed.
    complete: HashSet<Key>,
}

impl Listing {
    /// Adds a record for each tagged column of a table.
    pub fn add_records(model: &Model, statements: &mut Statements, mode: Mode) -> Self {
        let mut listing = Self::default();
        let complete = statements.pending.assets_with_all_columns.iter();
        let complete = complete.filter_map(|node| table_name(model, statements, node));
        listing.complete.extend(complete.map(|name| Key::asset(TABLE, &name)));
        let assets = statements.records.iter().filter(|it| it.kind == Some(Kind::Asset));
        let given: HashSet<Key> = assets.filter_map(key).collect();
        let is_known =
            |key: &Key| given.contains(key) || (!mode.is_whole() && model.by_key(key).is_some());
        for column in std::mem::take(&mut statements.pending.columns) {
            let table = match (&column.table, &column.name.qualified) {
                (Some(node), _) => table_name(model, statements, node),
                (None, Some(name)) => table_of(name, |key| is_known(key).then_some(()))
                    .map(|((), rest)| name[..name.len() - rest.len()].to_owned()),
                (None, None) => None,
            };
            // The tags of another kind of asset's parts count only as its own.
            let Some(table) = table else { continue };
            let table_key = Key::asset(TABLE, &table);
            if column.table.is_none() && given.contains(&table_key) {
                listing.complete.insert(table_key);
            }
            match column.name.in_table(&table) {
                Some(name) => listing.add(&name, column, statements),
                None if column.tags.is_empty() => {}
                None => {
                    let cause = "a column has tags but no name, so it cannot be stored";
                    statements.refuse(column.place, cause).entity =
                        Some(format!("asset {table:?}"));
                }
            }
        }
        listing
    }

    fn add(&mut self, name: &str, column: ListedColumn, statements: &mut Statements) {
        let (key, place) = (Key::asset(COLUMN, name), column.place);
        if column.tags.is_empty() {
            let set = if column.replaces_tags { &mut self.untagged } else { &mut self.unchanged };
            set.insert(key);
            return;
        }
        let fresh = Node::blank(format!("column-{}", self.tagged.len()));
        // Names that differ only in letter case are one asset, with the tags of both.
        let record = statements.record(self.tagged.entry(key).or_insert(fresh), place);
        if record.kind.replace(Kind::Asset).is_none() {
            record.add(vocab::RESOURCE_TYPE.clone(), Node::text(COLUMN), place);
            let name = as_stored(&vocab::FULLY_QUALIFIED_NAME, Node::text(name));
            record.add(vocab::FULLY_QUALIFIED_NAME.clone(), name, place);
        }
        let field = Kind::Asset.stored_field(&vocab::HAS_TAG);
        record.stated.extend(field.filter(|_| column.replaces_tags));
        for tag in column.tags {
            record.add(vocab::HAS_TAG.clone(), as_stored(&vocab::HAS_TAG, tag), place);
        }
    }

    pub(super) fn describes(&self, column: &Key) -> bool {
        self.tagged.contains_key(column)
    }

    /// Whether the documents say that a column of which they give no tags has none, or is gone.
    pub(super) fn leaves_untagged(&self, table: &str, column: &str) -> bool {
        let column = Key::asset(COLUMN, column);
        self.untagged.contains(&column)
            || (self.complete.contains(&Key::asset(TABLE, table))
                && !self.unchanged.contains(&column))
    }
}

/// The name of a record's asset, if that is a table. The documents may give only its IRI or id.
fn table_name(model: &Model, statements: &Statements, node: &Node) -> Option<String> {
    let record = statements.get(node)?;
    let by_id = || model.by_id(&uuid(record.text(&vocab::ID)?)?).cloned();
    let stored = (!node.is_blank()).then(|| model.by_iri(node)).flatten().or_else(by_id);
    let text = |property| {
        record.text(property).or_else(|| model.graph.describe(stored.as_ref()?).text(property))
    };
    text(&vocab::RESOURCE_TYPE).filter(|it| it.eq_ignore_ascii_case(TABLE))?;
    text(&vocab::FULLY_QUALIFIED_NAME).map(str::to_owned)
}

/// A value that has no stored form stays as it is, for validation to refuse.
fn as_stored(property: &Node, value: Node) -> Node {
    let field = Kind::Asset.stored_field(property);
    field.and_then(|field| stored_form(field.shape, &value).ok()).unwrap_or(value)
}

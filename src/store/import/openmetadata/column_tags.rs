//! Gives the tags of a column that is listed on its own to the asset that it is part of.

use foldhash::HashMap;

use super::inheritance::is_dated;
use crate::formats::read::{ColumnTags, Record, Statements, ancestors};
use crate::model::{Key, Kind, Model};
use crate::rdf::{Node, vocab};
use crate::store::import::{Mode, key};

const TYPES_WITH_COLUMNS: [&str; 5] =
    ["table", "dashboardDataModel", "container", "worksheet", "file"];

pub fn lift(model: &Model, statements: &mut Statements, mode: Mode) {
    let mut columns = std::mem::take(&mut statements.pending.column_tags);
    let rows = columns.len();
    if mode != Mode::Insert {
        columns.extend(statements.records.iter().filter_map(as_column));
    }
    if columns.is_empty() {
        return;
    }
    let assets = statements.records.iter().filter(|record| record.kind == Some(Kind::Asset));
    let given: HashMap<Key, Node> =
        assets.filter_map(|record| Some((key(record)?, record.node.clone()))).collect();
    for (at, ColumnTags { qualified_name, tags, place }) in columns.into_iter().enumerate() {
        let called = |name: &str| -> Vec<&Node> {
            let find = |resource_type| {
                let key = Key::asset(resource_type, name);
                given.get(&key).or_else(|| model.by_key(&key).filter(|_| !mode.is_whole()))
            };
            TYPES_WITH_COLUMNS.into_iter().filter_map(find).collect()
        };
        let mut nearest = ancestors(&qualified_name).into_iter().map(called);
        let Some(assets) = nearest.find(|assets| !assets.is_empty()) else {
            // A column that is stored as an asset keeps its tags itself.
            if at >= rows {
                continue;
            }
            let cause = format!(
                "the column {qualified_name:?} has tags, but no table in the import or the store \
                 holds it; import its table too"
            );
            statements.refuse(place, cause);
            continue;
        };
        for asset in assets {
            let record = statements.record(asset, place);
            record.kind = Some(Kind::Asset);
            tags.iter().for_each(|tag| record.add(vocab::HAS_TAG.clone(), tag.clone(), place));
        }
    }
}

/// The tags of an asset whose type says that it is a column.
fn as_column(record: &Record) -> Option<ColumnTags> {
    let resource_type = record.text(&vocab::RESOURCE_TYPE).filter(|_| !is_dated(record))?;
    let types = ["column", "tableColumn", "dashboardDataModelColumn"];
    types.iter().find(|it| it.eq_ignore_ascii_case(resource_type))?;
    let tags = record.values(&vocab::HAS_TAG).cloned().collect();
    Some(ColumnTags { qualified_name: record.name()?.to_owned(), tags, place: record.place })
}

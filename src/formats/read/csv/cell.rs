//! The values that one cell holds.

use serde_json::Value;

use super::columns::CsvColumn;
use crate::formats::read::account_status::yes_or_no;
use crate::formats::read::json::values::Object;
use crate::formats::read::labels::{
    is_list_separator, is_missing_value, split_outside_quotes, unquoted,
};
use crate::model::{Field, Kind, Shape, is_managed, stored_form};
use crate::rdf::Node;

/// Whether a cell says nothing. Joining empty values leaves only separators.
pub fn is_blank(field: &Field, cell: &str) -> bool {
    cell.chars().all(|c| field.many && (is_list_separator(c) || c.is_whitespace()))
}

/// Whether a type is that of the rows in which OpenMetadata lists a table's columns.
pub fn is_column(resource_type: &str) -> bool {
    resource_type.eq_ignore_ascii_case("column")
}

/// The cell's items. A JSON array gives them exactly, whatever separators they hold.
pub fn items(column: &CsvColumn, field: &Field, cell: &str) -> Result<Vec<String>, String> {
    if !field.many {
        return Ok(vec![cell.to_owned()]);
    }
    let is_label = field.targets().is_empty();
    if cell.starts_with('[') && (cell.ends_with(']') || is_label) {
        let unreadable = |_| r#"a list in brackets must be JSON, such as ["a", "b"]"#.to_owned();
        let items: Vec<String> = serde_json::from_str(cell).map_err(unreadable)?;
        let items = items.iter().map(|item| item.trim()).filter(|item| !item.is_empty());
        return Ok(items.map(str::to_owned).collect());
    }
    // "Sales, North" under "team" is one team, and must not make anyone a member of Sales.
    let splits_at_comma = is_label || (column.is_plural && !cell.contains([';', '|', '\n']));
    let separates = |c| is_list_separator(c) && (c != ',' || splits_at_comma);
    let items = split_outside_quotes(cell, separates);
    if let Some(item) =
        items.iter().find(|item| is_label && (is_missing_value(item) || item.starts_with('{')))
    {
        return Err(format!("{item:?} is not a name; leave the cell empty, or write [] for none"));
    }
    Ok(match field.json {
        // A tag has at least two segments, so quotes around all of it are not part of it.
        "tags" | "serviceTags" => items.into_iter().map(|it| unquoted(it).to_owned()).collect(),
        _ => join_kinds(field.targets(), &items),
    })
}

/// Older releases of OpenMetadata write an owner as `user;NAME`.
fn join_kinds(kinds: &[Kind], items: &[&str]) -> Vec<String> {
    let is_kind = |word: &str| kinds.len() > 1 && kinds.iter().any(|kind| kind.singular() == word);
    let (pairs, rest) = items.as_chunks::<2>();
    if rest.is_empty() && pairs.iter().all(|[word, _]| is_kind(word)) {
        pairs.iter().map(|pair| pair.join(":")).collect()
    } else {
        items.iter().map(|item| (*item).to_owned()).collect()
    }
}

/// The stored form of an item that is no link.
pub fn literal(field: &Field, item: &str) -> Result<Node, String> {
    match field.shape {
        Shape::Boolean => Ok(Node::boolean(yes_or_no(item)?)),
        // As in JSON, an id need not be a UUID.
        Shape::Uuid => Ok(Node::text(item)),
        Shape::Json if !item.starts_with(['{', '[']) => {
            stored_form(Shape::Json, &Node::text(custom_properties(item)?.to_string()))
        }
        shape if field.json == "name" => stored_form(shape, &Node::text(unquoted(item))),
        shape => stored_form(shape, &Node::text(item)),
    }
}

/// OpenMetadata's `key:value;key:value`, where a pair that holds a separator is in quotes.
fn custom_properties(cell: &str) -> Result<Value, String> {
    let bare = |text: &str| {
        let inner = text.trim().strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
        inner.map_or_else(|| text.trim().to_owned(), |inner| inner.replace("\"\"", "\""))
    };
    let mut properties = Object::new();
    for pair in split_outside_quotes(cell, |c| c == ';').into_iter().map(bare) {
        let Some((key, value)) = pair.split_once(':').filter(|(key, _)| !key.is_empty()) else {
            return Err(format!("{pair:?} is neither a JSON object nor key:value"));
        };
        if properties.insert(key.trim().to_owned(), bare(value).into()).is_some() {
            return Err(format!("the key {key:?} appears twice"));
        }
    }
    Ok(properties.into())
}

/// Whether a cell left empty empties its field. It must revoke a membership, but must not lift a
/// restriction: take away a PII tag, say, or restore a deleted user.
pub fn is_emptied_by_blank(kind: Kind, field: &Field) -> bool {
    let restricts = matches!(field.json, "tags" | "serviceTags" | "deleted" | "isBot")
        || (kind == Kind::Asset && field.json == "domains");
    !(restricts || field.required || is_managed(field.property))
}

/// Splits `team:Finance`, which says which of `kinds` a name belongs to.
pub fn kind_and_name<'a>(kinds: &[Kind], item: &'a str) -> (Option<Kind>, &'a str) {
    let item = unquoted(item);
    if let [only] = kinds {
        return (Some(*only), item);
    }
    let prefixed = item.split_once(':').and_then(|(word, name)| {
        let kind = word.parse().ok().filter(|kind| kinds.contains(kind))?;
        Some((Some(kind), unquoted(name.trim()))).filter(|(_, name)| !name.is_empty())
    });
    prefixed.unwrap_or((None, item))
}

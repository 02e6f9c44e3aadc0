//! The columns of a table, in rows of their own or in cells of the table's rows.

use super::columns::CsvColumn;
use super::rows::CsvRow;
use super::{CsvReader, cell};
use crate::formats::read::{ColumnName, ColumnTags, ListedColumn, Place, Statements};
use crate::rdf::Node;

impl CsvReader {
    /// OpenMetadata lists a table's columns in rows of their own. Only their tags count.
    pub(super) fn column_row(&self, row: &CsvRow, place: Place, statements: &mut Statements) {
        let (tags, faults) = self.tags(row, |_| true);
        for (at, cause) in faults {
            let place = statements.path(&self.place(row, at));
            statements.refuse(place, cause);
        }
        let Some(name) = self.cell(row, "fullyQualifiedName") else { return };
        if !tags.is_empty() {
            let (qualified_name, tags) = (name.to_owned(), tags.clone());
            statements.pending.column_tags.push(ColumnTags { qualified_name, tags, place });
        }
        let replaces_tags = self.is_filled(row, |it| it.states("tags") && !it.only_adds);
        let name = ColumnName::new(None, Some(name));
        let column = ListedColumn { table: None, name, tags, replaces_tags, place };
        statements.pending.columns.push(column);
    }

    /// Lists the column that a table's row gives under headings such as `column.tags`.
    pub(super) fn column_cells(
        &self,
        table: &Node,
        row: &CsvRow,
        place: Place,
        statements: &mut Statements,
    ) {
        // The same cells are read as the table's tags, which refuses their faults.
        let (tags, _) = self.tags(row, |it| it.word.starts_with("column"));
        let cell = |word: &str| {
            self.columns.iter().position(|it| it.word == word).map(|at| row.cells[at].as_str())
        };
        let [name, qualified] = ["columnname", "columnfullyqualifiedname"]
            .map(|it| cell(it).filter(|it| !it.is_empty()));
        let is_named = name.or(qualified).is_some();
        let replaces_tags = self.is_filled(row, |it| it.word == "columntags");
        let pending = &mut statements.pending;
        pending.assets_with_all_columns.extend(is_named.then(|| table.clone()));
        if is_named || !tags.is_empty() {
            let (table, name) = (Some(table.clone()), ColumnName::new(name, qualified));
            pending.columns.push(ListedColumn { table, name, tags, replaces_tags, place });
        }
    }

    /// An empty cell leaves a column's tags alone, as it does any asset's.
    fn is_filled(&self, row: &CsvRow, is_chosen: impl Fn(&CsvColumn) -> bool) -> bool {
        let mut cells = self.columns.iter().zip(&row.cells).filter(|(it, _)| is_chosen(it));
        cells.any(|(it, text)| it.field.is_some_and(|field| !cell::is_blank(field, text)))
    }

    /// The tags under the chosen headings, and what is wrong with each cell that cannot be read.
    fn tags(
        &self,
        row: &CsvRow,
        is_chosen: impl Fn(&CsvColumn) -> bool,
    ) -> (Vec<Node>, Vec<(usize, String)>) {
        let (mut tags, mut faults) = (Vec::new(), Vec::new());
        for (at, (column, text)) in self.columns.iter().zip(&row.cells).enumerate() {
            let field = column.field.filter(|field| field.json == "tags" && is_chosen(column));
            let Some(field) = field else { continue };
            let read = cell::items(column, field, text).and_then(|items| {
                items.iter().try_for_each(|item| cell::literal(field, item).map(|it| tags.push(it)))
            });
            faults.extend(read.err().map(|cause| (at, cause)));
        }
        (tags, faults)
    }
}

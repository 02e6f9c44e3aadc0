//! Users, teams and assets as rows. A column states its field, and the rows of one entity add up.

mod cell;
mod column_rows;
mod columns;
mod header;
mod rows;

use foldhash::HashMap;

use self::columns::CsvColumn;
use self::header::CsvHeader;
use self::rows::{CsvRow, rows};
use super::account_status::may_say_off;
use super::restricting::why_not_ignored;
use super::{Fact, Place, Reference, Statements, unquoted};
use crate::error::Problem;
use crate::formats::read::openmetadata::ServiceRef;
use crate::model::{Field, Kind, uuid};
use crate::rdf::{Node, vocab};
use crate::util::names::{fold, shorten, suggestion};

const MAX_HEADING_CHARS: usize = 80;

pub fn has_header(text: &str) -> bool {
    CsvHeader::find(text).is_some()
}

pub fn read(text: &str, kind: Option<Kind>, statements: &mut Statements) -> Result<(), Problem> {
    let header = CsvHeader::find(text).ok_or_else(|| {
        Problem::new(
            "no header row: a CSV file needs one with a column \"name\", \"user\", \"team\" or \
             \"asset\", and commas, semicolons or tabs between the columns",
        )
    })?;
    let mut reader = None;
    for row in rows(header.text, header.separator) {
        let row = row?;
        if row.number < header.row.number && row.filled().count() > 1 {
            let place = statements.path(&format!("row {}", row.number));
            statements.warn(place, format!("ignored: the header is row {}", header.row.number));
        }
        // Files that were joined repeat their header.
        if row.number <= header.row.number || row.cells == header.row.cells {
            continue;
        }
        let reader = match &mut reader {
            Some(reader) => reader,
            None => {
                let detected = header.kind(kind, &row)?;
                reader.insert(CsvReader::new(&header, detected, kind.is_some(), statements))
            }
        };
        reader.row(&row, statements);
    }
    if reader.is_none() {
        statements.pending.empty_tables.push(statements.nowhere());
    }
    Ok(())
}

struct CsvReader {
    kind: Kind,
    /// Whether the kind was inferred, with no option or heading that names it.
    is_guess: bool,
    /// Up to the last that has a heading.
    columns: Vec<CsvColumn>,
    /// By folded name, and type if it is an asset.
    entities: HashMap<Vec<String>, Node>,
}

impl CsvReader {
    fn new(header: &CsvHeader, kind: Kind, is_given: bool, statements: &mut Statements) -> Self {
        let mut columns = header.columns(kind);
        while columns.pop_if(|column| column.heading.is_empty()).is_some() {}
        let is_guess = !is_given
            && columns.iter().any(|column| column.identifies && column.word == "name")
            && !columns.iter().any(|column| column.states("teamType"));
        let reader = Self { kind, is_guess, columns, entities: HashMap::default() };
        for (at, column) in reader.columns.iter().enumerate().filter(|(_, c)| c.is_unknown()) {
            let place = statements.path(&reader.place(&header.row, at));
            let cause = format!("no field of {} is called so", kind.plural());
            let reason = why_not_ignored(kind, &column.word);
            if let Some(reason) = reason.or_else(|| why_not_ignored(kind, &column.heading)) {
                statements.refuse(place, format!("{cause}: {reason}"));
            } else {
                let hint =
                    suggestion(&column.heading, kind.fields().iter().map(|field| field.json));
                statements.warn(place, format!("ignored: {cause}{hint}"));
            }
        }
        reader
    }

    fn place(&self, row: &CsvRow, at: usize) -> String {
        match shorten(&self.columns[at].heading, MAX_HEADING_CHARS) {
            heading if heading.is_empty() => format!("row {}, column {}", row.number, at + 1),
            heading => format!("row {}, column {heading:?}", row.number),
        }
    }

    fn row(&mut self, row: &CsvRow, statements: &mut Statements) {
        let place = statements.path(&format!("row {}", row.number));
        let key = match self.key(row) {
            Ok(key) => key,
            Err(problem) => {
                statements.problems.push(statements.sources.locate(statements.nowhere(), problem));
                return;
            }
        };
        if self.cell(row, "resourceType").is_some_and(cell::is_column) {
            return self.column_row(row, place, statements);
        }
        let is_new = !self.entities.contains_key(&key);
        let node = self.entities.entry(key).or_insert_with(|| statements.anonymous()).clone();
        statements.record(&node, place).kind = Some(self.kind);
        let mut is_deleted = None;
        for (at, (column, text)) in self.columns.iter().zip(&row.cells).enumerate() {
            let read = match (column.switch, column.field) {
                (Some(_), _) if text.is_empty() => Ok(()),
                // One switch that is off outweighs any that are on.
                (Some(switch), _) => switch.is_off(text).map(|it| is_deleted = is_deleted.max(it)),
                (None, Some(field)) => self.field(&node, field, row, at, statements),
                (None, None) => self.require_no_effect(column, text),
            };
            if let Err(cause) = read {
                let place = statements.path(&self.place(row, at));
                statements.refuse(place, cause);
            }
        }
        if let Some((is_deleted, field)) = is_deleted.zip(self.kind.field("deleted")) {
            statements.record(&node, place).stated.push(field);
            let (predicate, object) = (field.property.clone(), Node::boolean(is_deleted));
            let fact = Fact { predicate, object, inverse: false, place };
            if let Err(cause) = self.add(&node, field, fact, statements) {
                statements.refuse(place, cause);
            }
        }
        self.column_cells(&node, row, place, statements);
        if is_new {
            self.note_entity(&node, row, place, statements);
        }
    }

    /// The first cell of a row that states this field.
    fn cell<'a>(&self, row: &'a CsvRow, json: &str) -> Option<&'a str> {
        self.columns.iter().position(|column| column.states(json)).map(|at| &*row.cells[at])
    }

    fn field(
        &self,
        node: &Node,
        field: &'static Field,
        row: &CsvRow,
        at: usize,
        statements: &mut Statements,
    ) -> Result<(), String> {
        let (column, text) = (&self.columns[at], &row.cells[at]);
        let is_blank = cell::is_blank(field, text);
        let record = statements.record(node, statements.nowhere());
        if column.identifies && field.json == "email" {
            record.reference = Some(Reference { kinds: &[Kind::User], handle: Some(text.clone()) });
        }
        if (!is_blank || cell::is_emptied_by_blank(self.kind, field))
            && !column.only_adds
            && !record.stated.iter().any(|other| other.json == field.json)
        {
            record.stated.push(field);
        }
        if is_blank {
            return Ok(());
        }
        let place = statements.path(&self.place(row, at));
        cell::items(column, field, text)?.iter().try_for_each(|item| {
            let object = value(field, item, place, statements)?;
            let (predicate, inverse) = (field.property.clone(), field.inverse);
            self.add(node, field, Fact { predicate, object, inverse, place }, statements)
        })
    }

    /// Fails if a cell that is not read may say that its user or team is off.
    fn require_no_effect(&self, column: &CsvColumn, text: &str) -> Result<(), String> {
        if self.kind != Kind::Asset && column.is_unknown() && may_say_off(&column.word, text) {
            return Err(format!(
                "{text:?} may say that the {} is off; say that in a column \"deleted\", or remove \
                 this one",
                self.kind
            ));
        }
        Ok(())
    }

    /// Records the deferred checks for the entity that a row is the first to list.
    fn note_entity(&self, node: &Node, row: &CsvRow, place: Place, statements: &mut Statements) {
        let pending = &mut statements.pending;
        pending.guessed_kinds.extend(self.is_guess.then(|| node.clone()));
        let mut cells = self.columns.iter().zip(&row.cells);
        if let Some((_, name)) = cells.find(|(it, text)| it.is_principal_name && !text.is_empty()) {
            pending.principal_names.push((node.clone(), name.clone()));
        }
        let foreign_ids =
            self.columns.iter().zip(&row.cells).filter(|(column, _)| column.is_foreign_id);
        for id in foreign_ids.filter_map(|(_, text)| uuid(text)) {
            statements.add(
                node,
                vocab::SAME_AS.clone(),
                Node::iri([vocab::UUID_URN, &id].concat()),
                place,
            );
        }
        // OpenMetadata's export names an asset's service only at the start of its name.
        let has = |word: &str| self.columns.iter().any(|column| column.word == word);
        if has("entitytype")
            && !self.columns.iter().any(|it| it.states("serviceName") || it.states("serviceTags"))
            && let Some(resource_type) = self.cell(row, "resourceType")
            && let Some(name) = self.cell(row, "fullyQualifiedName")
        {
            let service = ServiceRef::in_name(resource_type, name);
            let itself = resource_type.ends_with("Service").then(|| unquoted(name));
            if let Some(name) = service.as_ref().map(|it| &*it.name).or(itself) {
                let name = statements.share(Node::text(name));
                statements.add(node, vocab::SERVICE_NAME.clone(), name, place);
            }
            statements.services.extend(service.map(|service| (node.clone(), service)));
        }
    }

    /// What the rows of one entity have in common.
    fn key(&self, row: &CsvRow) -> Result<Vec<String>, Problem> {
        let (cells, width) = (&row.cells, self.columns.len());
        if cells.len() < width || cells[width..].iter().any(|cell| !cell.is_empty()) {
            let count = cells.len();
            let hint = if count > width { "; quote a cell that holds the separator" } else { "" };
            let cause = format!("the header has {width} columns, and this row has {count}{hint}");
            return Err(Problem::new(cause).at(format!("row {}", row.number)));
        }
        let is_garbled =
            |cell: &String| cell.contains(|c: char| c.is_control() && !c.is_whitespace());
        if let Some(at) = cells.iter().position(is_garbled) {
            return Err(Problem::new("it holds a control character").at(self.place(row, at)));
        }
        let identifies =
            |c: &CsvColumn| c.identifies || c.field.is_some_and(|f| f.json == "resourceType");
        let parts = (0..width).filter(|at| identifies(&self.columns[*at]));
        let part = |at: usize| match cells[at].as_str() {
            "" => Err(Problem::new("it cannot be empty").at(self.place(row, at))),
            text => Ok(fold(text).into_owned()),
        };
        parts.map(part).collect()
    }

    /// Adds a fact, unless an earlier row gave the field's one value.
    fn add(
        &self,
        node: &Node,
        field: &Field,
        fact: Fact,
        statements: &mut Statements,
    ) -> Result<(), String> {
        let record = statements.record(node, fact.place);
        let is_single = !field.many && field.targets().is_empty();
        match is_single.then(|| record.text(field.property)).flatten() {
            None => record.facts.push(fact),
            Some(earlier) if fold(earlier) == fold(fact.object.value()) => {}
            Some(earlier) => {
                let (label, json) = (record.label(), field.json);
                return Err(format!("{label} was given another {json} before: {earlier:?}"));
            }
        }
        Ok(())
    }
}

fn value(
    field: &Field,
    item: &str,
    place: Place,
    statements: &mut Statements,
) -> Result<Node, String> {
    let kinds = field.targets();
    if kinds.is_empty() {
        return Ok(statements.share(cell::literal(field, item)?));
    }
    let (kind, name) = cell::kind_and_name(kinds, item);
    let node = statements.anonymous();
    let record = statements.record(&node, place);
    record.kind = kind;
    record.reference = Some(Reference { kinds, handle: Some(name.to_owned()) });
    Ok(node)
}

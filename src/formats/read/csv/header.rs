//! Finds the header row, and the kind of entity that it describes.

use super::columns::{CsvColumn, columns};
use super::rows::{CsvRow, SEPARATORS, rows, stated_separator};
use crate::error::Problem;
use crate::model::{Kind, known_type, stored_form};
use crate::rdf::Node;

const KINDS: [Kind; 3] = [Kind::User, Kind::Team, Kind::Asset];
const MAX_TITLE_ROWS: usize = 20;
/// No header lies further in, and a large file of another format is not parsed to learn that.
const MAX_TITLE_BYTES: usize = 1 << 16;

/// Where the table starts in a text.
pub struct CsvHeader<'a> {
    pub text: &'a str,
    pub separator: u8,
    pub row: CsvRow,
}

impl<'a> CsvHeader<'a> {
    /// The first of the opening rows with the most known headings, one of which names an entity.
    pub fn find(text: &'a str) -> Option<Self> {
        let stated = stated_separator(text);
        let text = stated.map_or(text, |(_, rest)| rest);
        let separators = stated.map_or(SEPARATORS.to_vec(), |(separator, _)| vec![separator]);
        let opening = &text[..text.floor_char_boundary(MAX_TITLE_BYTES)];
        let scored = separators.into_iter().flat_map(|separator| {
            let rows: Vec<CsvRow> =
                rows(opening, separator).take(MAX_TITLE_ROWS + 1).flatten().collect();
            let candidates = rows.iter().enumerate();
            let scored = candidates.filter_map(|(at, row)| {
                let known = most_known(row).filter(|known| !is_data(&rows, at, *known))?;
                Some((known, Self { text, separator, row: row.clone() }))
            });
            scored.collect::<Vec<_>>()
        });
        let best = scored.min_by_key(|(known, it)| (std::cmp::Reverse(*known), it.row.number));
        best.map(|(_, header)| header)
    }

    pub fn columns(&self, kind: Kind) -> Vec<CsvColumn> {
        columns(kind, &self.row.cells)
    }

    /// The kind that was `given`, or else the one with the most fields among the columns.
    pub fn kind(&self, given: Option<Kind>, first: &CsvRow) -> Result<Kind, Problem> {
        let refuse =
            |cause: String| Err(Problem::new(cause).at(format!("row {}", self.row.number)));
        let kind = match given.or_else(|| self.detect_kind(first)) {
            Some(kind) if KINDS.contains(&kind) => kind,
            Some(kind) => {
                return refuse(format!("CSV lists users, teams or assets, not {}", kind.plural()));
            }
            None => {
                let cause = "the columns do not tell what is listed; say it with --kind";
                return refuse(format!("{cause} (user, team or asset)"));
            }
        };
        let has = |word: &str| self.position(word).is_some();
        let states = |json| self.columns(kind).iter().any(|column| column.states(json));
        if known(&self.row, kind).is_none() {
            refuse(format!("no column names the {kind}; head one \"name\""))
        } else if kind == Kind::Asset && !states("resourceType") {
            refuse("an asset needs a type such as table; head a column \"type\"".to_owned())
        } else if has("role") && states(if kind == Kind::User { "teams" } else { "users" }) {
            // A team's "admin" must not become the service's.
            refuse(format!(
                "beside members and teams, \"role\" may mean a position in the team; head the \
                 column \"roles\" if it gives roles to the {kind}, or else remove it"
            ))
        } else {
            Ok(kind)
        }
    }

    fn detect_kind(&self, first: &CsvRow) -> Option<Kind> {
        let stated_type = self.position("type").and_then(|at| first.cells.get(at));
        // Teams and assets both have a type, so it is the value that tells.
        let misfits = |kind: Kind| {
            stated_type.is_some_and(|value| match kind.field("teamType") {
                Some(field) => stored_form(field.shape, &Node::text(value)).is_err(),
                None => kind == Kind::Asset && known_type(value).is_none(),
            })
        };
        let scores = KINDS.map(|kind| Some(known(&self.row, kind)? - usize::from(misfits(kind))));
        let best = scores.into_iter().max()?;
        let name_column = |kind| self.columns(kind).iter().position(|column| column.identifies);
        let detected: Vec<Kind> = (KINDS.into_iter().zip(scores))
            .filter_map(|(kind, score)| (score == best).then_some(kind))
            .collect();
        match detected[..] {
            [only] => Some(only),
            // Pairs of user and team, whichever comes first.
            [Kind::User, Kind::Team] if name_column(Kind::User) != name_column(Kind::Team) => {
                Some(Kind::User)
            }
            _ => None,
        }
    }

    fn position(&self, word: &str) -> Option<usize> {
        self.columns(Kind::User).iter().position(|column| column.word == word)
    }
}

/// How many of a row's cells are fields of `kind`, if they can say which entity a row is about.
fn known(row: &CsvRow, kind: Kind) -> Option<usize> {
    let columns = columns(kind, &row.cells);
    let known = columns.iter().filter(|it| it.field.is_some() || it.is_principal_name).count();
    columns.iter().any(|column| column.identifies).then_some(known)
}

fn most_known(row: &CsvRow) -> Option<usize> {
    KINDS.iter().filter_map(|kind| known(row, *kind)).max()
}

/// Whether a row with `known` headings in it is a row of data, whose values happen to be such
/// words as "Member" or "admin". Taken for the header, it would hide the rows above it.
fn is_data(rows: &[CsvRow], at: usize, known: usize) -> bool {
    let (row, width) = (&rows[at], rows[at].filled().count());
    let is_value = |cell: &str| {
        let is_email =
            cell.split_once('@').is_some_and(|(to, at)| !to.is_empty() && at.contains('.'));
        is_email || cell.eq_ignore_ascii_case("true") || cell.eq_ignore_ascii_case("false")
    };
    let is_under_a_header = rows[..at].iter().any(|above| {
        let filled = above.filled().count();
        if width == 1 {
            let is_word = |cell: &str| !cell.contains([' ', '#']);
            return filled > 1 || (above.number + 1 == row.number && above.filled().all(is_word));
        }
        // Such as "Exported, 2024-03-01".
        let has_number = above.filled().any(|cell| cell.starts_with(|c: char| c.is_ascii_digit()));
        let is_title = filled < 2
            || 2 * filled <= width
            || (2 * known > width && (filled < width || has_number));
        !is_title || (filled >= width && most_known(above).is_some() && !has_number)
    });
    // Directories say "Member" of most users.
    let is_membership = known == 1
        && width > 1
        && row.cells.iter().skip(1).any(|cell| cell.eq_ignore_ascii_case("member"));
    is_under_a_header || is_membership || row.filled().any(is_value)
}

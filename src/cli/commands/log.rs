//! `rolegraph log`.

use clap::Args;
use jiff::Timestamp;

use crate::cli::StoreArgs;
use crate::cli::render::output;
use crate::error::Result;
use crate::store::{LogEntry, LogFilter, Touched, synced_source};

const MAX_ENTITIES: usize = 20;
/// For the guardrails of a revision, and again for its axioms.
const MAX_DEFINITIONS: usize = 20;

#[derive(Args)]
pub struct LogArgs {
    /// Only revisions that touch this entity: a name, id or IRI, also of a deleted one
    #[arg(long)]
    entity: Option<String>,
    /// Only revisions by this author
    #[arg(long)]
    author: Option<String>,
    /// Show only the newest N
    #[arg(short = 'n', long, value_name = "N")]
    limit: Option<usize>,
    /// Print an array, with the items of the API
    #[arg(long)]
    json: bool,
}

impl LogArgs {
    pub fn run(self, store: &StoreArgs) -> Result<()> {
        let store = store.open_existing()?;
        let filter = LogFilter { entity: self.entity, author: self.author };
        let log = store.log(&*store.snapshot()?, &filter, 0..self.limit.unwrap_or(usize::MAX))?;
        if log.total == 0 {
            output::note("no revision matches");
        }
        if self.json {
            return output::print_json(&log.entries);
        }
        let lines = log.entries.iter().flat_map(|entry| lines(entry, filter.entity.is_none()));
        output::print(lines.map(|line| output::line(&line)).collect::<String>())
    }
}

fn lines(entry: &LogEntry, counts_the_rest: bool) -> Vec<String> {
    let LogEntry { revision, sources, compacted, created, updated, deleted, entities, definitions } =
        entry;
    let time = Timestamp::from_millisecond(revision.timestamp).unwrap_or_default();
    let (number, author, message) = (revision.number, &revision.author, &revision.message);
    let mut lines = vec![format!("revision {number}  {time:.3}  {author}  {message}")];
    if !sources.is_empty() && synced_source(message).is_none() {
        lines[0] += &format!("  [{}]", sources.join(", "));
    }
    lines.extend(entities.iter().take(MAX_ENTITIES).map(entity_line));
    if *compacted {
        lines.push("  the history up to here was compacted".to_owned());
    } else if entities.is_empty() {
        lines.push(format!("  no entity (triples: +{} -{})", revision.added, revision.removed));
    } else if counts_the_rest && entities.len() > MAX_ENTITIES {
        let counts = format!("{created} created, {updated} updated, {deleted} deleted");
        lines.push(format!("  ... in all: {counts}"));
    }
    for section in definitions.list_sections() {
        let changes = section.changes.iter().take(MAX_DEFINITIONS);
        lines.extend(changes.map(|change| format!("  {change}")));
        if section.total > MAX_DEFINITIONS {
            lines.push(format!("  ... in all: {} {}s", section.total, section.noun));
        }
    }
    lines
}

fn entity_line(Touched { change, kind, name, fields, .. }: &Touched) -> String {
    let fields = fields.iter().map(String::as_str).collect::<Vec<_>>().join(", ");
    format!("  {change} {kind} {name:?}{}{fields}", if fields.is_empty() { "" } else { ": " })
}

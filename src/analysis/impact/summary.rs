//! Many rows of changed access, told in few sentences.

use std::collections::BTreeMap;

use foldhash::HashMap;
use serde::Serialize;

use super::Direction;
use crate::decision::{Access, AccessChanges};
use crate::model::{ALL_TYPES, Model};
use crate::rdf::{Node, vocab};

/// More names than this are counted instead.
const MAX_NAMED: usize = 3;

/// Users whose access on one type moves the same way, for some operations.
#[derive(Debug, Serialize)]
pub struct SummaryLine {
    pub direction: Direction,
    pub text: String,
    /// How many.
    pub users: usize,
    pub operations: Vec<String>,
    #[serde(rename = "type")]
    pub resource_type: String,
}

/// What changes for each user of a line.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Extent {
    /// From the least to the most stored resources.
    Resources(u32, u32),
    /// No stored resource, but the answer for the bare type, which becomes this.
    Type(&'static str),
}

pub fn summarize(changes: &AccessChanges, before: &Model, after: &Model) -> Vec<SummaryLine> {
    // Rows are in the order of their users, so equal sets of users are equal lists.
    let mut by_operation: HashMap<_, (Extent, Vec<u32>)> = HashMap::default();
    for row in &changes.rows {
        let on_type = Direction::of_type(row);
        let counts =
            [(Direction::Gain, row.gained), (Direction::Loss, row.lost), (Direction::Neutral, 0)];
        for (direction, count) in counts.into_iter().filter(|it| it.1 > 0 || on_type == Some(it.0))
        {
            let bare = (count == 0).then(|| Access::as_str(row.after));
            let first = || (bare.map_or(Extent::Resources(count, count), Extent::Type), Vec::new());
            let key = (direction, row.resource_type, row.operation, bare);
            let (extent, users) = by_operation.entry(key).or_insert_with(first);
            if let Extent::Resources(least, most) = extent {
                (*least, *most) = (count.min(*least), count.max(*most));
            }
            users.push(row.user);
        }
    }
    let mut merged: BTreeMap<_, Vec<u32>> = BTreeMap::new();
    for ((direction, resource_type, operation, _), (extent, users)) in by_operation {
        let rank = (direction, matches!(extent, Extent::Type(_)), usize::MAX - users.len());
        merged.entry((rank, resource_type, extent, users)).or_default().push(operation);
    }
    let mut lines = Vec::new();
    for (((direction, ..), resource_type, extent, users), mut operations) in merged {
        operations.sort_unstable();
        let operations: Vec<String> =
            operations.iter().map(|at| changes.operations[*at as usize].clone()).collect();
        let resource_type = changes.types[resource_type as usize].clone();
        let who = who(changes, if direction == Direction::Loss { before } else { after }, &users);
        let text = sentence(&who, users.len() == 1, direction, &operations, &resource_type, extent);
        lines.push(SummaryLine { direction, text, users: users.len(), operations, resource_type });
    }
    lines
}

fn sentence(
    who: &str,
    is_one: bool,
    direction: Direction,
    operations: &[String],
    resource_type: &str,
    extent: Extent,
) -> String {
    let what = match operations.len() {
        ..=MAX_NAMED => listed(operations),
        count => {
            format!(
                "{} and {} more operations",
                operations[..MAX_NAMED - 1].join(", "),
                count + 1 - MAX_NAMED
            )
        }
    };
    let s = if is_one { "s" } else { "" };
    let verb = if direction == Direction::Gain { "gain" } else { "lose" };
    match extent {
        Extent::Resources(1, 1) => format!("{who} {verb}{s} {what} on 1 {resource_type}"),
        Extent::Resources(least, most) => {
            let range = if least == most { String::new() } else { format!("{least} to ") };
            format!("{who} {verb}{s} {what} on {range}{most} {}", plural(resource_type))
        }
        Extent::Type(access) if resource_type == ALL_TYPES => {
            format!("{who} now get{s} {access} for {what} on any type not named here")
        }
        Extent::Type(access) => {
            format!("{who} now get{s} {access} for {what} on the type {resource_type}")
        }
    }
}

/// A few names, or else a count with the lowest team that holds them all.
fn who(changes: &AccessChanges, model: &Model, users: &[u32]) -> String {
    let users = users.iter().map(|at| &changes.users[*at as usize]);
    if users.len() <= MAX_NAMED {
        return listed(&users.map(|(name, _)| name.to_string()).collect::<Vec<_>>());
    }
    let count = users.len();
    let mut teams =
        users.map(|(_, user)| model.teams_above(model.graph.objects(user, &vocab::MEMBER_OF)));
    let mut common: Vec<&Node> = teams.next().unwrap_or_default();
    common.retain(|team| Some(*team) != model.organization());
    while let Some(theirs) = (!common.is_empty()).then(|| teams.next()).flatten() {
        common.retain(|team| theirs.contains(team));
    }
    let depth = |team: &&Node| (model.teams_above([*team]).len(), model.name_of(team).to_owned());
    match common.into_iter().max_by_key(depth) {
        Some(team) => format!("{count} users in {}", model.name_of(team)),
        None => format!("{count} users"),
    }
}

fn listed(names: &[String]) -> String {
    match names {
        [first @ .., last] if !first.is_empty() => format!("{} and {last}", first.join(", ")),
        _ => names.concat(),
    }
}

fn plural(word: &str) -> String {
    match word.strip_suffix('y') {
        Some(stem) if !stem.ends_with(['a', 'e', 'o', 'u']) => format!("{stem}ies"),
        _ if word.ends_with(['s', 'x']) => format!("{word}es"),
        _ => format!("{word}s"),
    }
}

//! Showing what a change does, for `diff` and every `--dry-run`.

use std::fmt::Write as _;
use std::process::ExitCode;

use clap::{Args, ValueEnum};
use serde::Serialize;

use super::output;
use super::output::escape_controls;
use crate::analysis::impact::{Direction, ImpactAnalysis, ImpactReport};
use crate::decision::ImpactScope;
use crate::error::{Error, Result};
use crate::store::Snapshot;

/// The most lines that the text shows in each section, except for the resources.
const MAX_SHOWN: usize = 20;

#[derive(Args, Default, PartialEq)]
#[command(next_help_heading = "Impact")]
pub struct ImpactArgs {
    /// Exit with 1 if access changes in this way
    #[arg(long, value_name = "CHANGE", ignore_case = true)]
    fail_on: Option<FailOn>,
    /// Only this user's access
    #[arg(long)]
    user: Option<String>,
    /// Only this operation
    #[arg(long)]
    operation: Option<String>,
    /// Only resources of this type
    #[arg(long = "type", value_name = "TYPE")]
    resource_type: Option<String>,
    /// Name each resource that is gained or lost
    #[arg(long)]
    resources: bool,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum FailOn {
    Gain,
    Loss,
    Any,
}

impl ImpactArgs {
    /// Refuses before anything is written: `--fail-on` must never look like a guard on a real write.
    pub fn require_dry_run(&self, dry_run: bool) -> Result<()> {
        if dry_run || *self == Self::default() {
            return Ok(());
        }
        Err(Error::invalid("--fail-on, --user, --operation, --type and --resources need --dry-run"))
    }

    /// Prints the impact after `title`, or as JSON with the members of `head`.
    pub fn report(
        &self,
        [before, after]: [&Snapshot; 2],
        (title, head): (&str, &impl Serialize),
        as_json: bool,
    ) -> Result<ExitCode> {
        let scope = ImpactScope {
            user: self.user.clone(),
            operation: self.operation.clone(),
            resource_type: self.resource_type.clone(),
            names_resources: self.resources,
            ..ImpactScope::default()
        };
        let impact = ImpactAnalysis::between(before, after, &scope)?;
        let fails = self.fail_on.is_some_and(|change| match change {
            FailOn::Gain => impact.moves(Direction::Gain),
            FailOn::Loss => impact.moves(Direction::Loss),
            FailOn::Any => impact.access_total > 0,
        });
        let printed = if as_json {
            output::print_json(&ImpactReport { head, impact: &impact })
        } else {
            output::print(format!("{title}\n{}", text(&impact)))
        };
        output::verdict(printed, !fails)
    }
}

fn text(impact: &ImpactAnalysis) -> String {
    let mut out = String::new();
    let entities = impact.entities.iter().map(|entity| {
        let fields = entity.fields.join(", ");
        let colon = if fields.is_empty() { "" } else { ": " };
        format!("{} {} {}{colon}{fields}", entity.change, entity.kind, entity.name)
    });
    section(&mut out, "Entities", entities, MAX_SHOWN);
    for list in impact.definitions.list_sections() {
        section(&mut out, list.title, list.changes.iter().map(ToString::to_string), MAX_SHOWN);
    }
    let titles =
        [(Direction::Gain, "Gains"), (Direction::Loss, "Losses"), (Direction::Neutral, "Neither")];
    for (direction, title) in titles {
        let lines = impact.summary.iter().filter(|line| line.direction == direction);
        section(&mut out, title, lines.map(|line| line.text.clone()), MAX_SHOWN);
    }
    let resources = impact.rows().flat_map(|row| {
        let signed = [('+', row.gained_resources), ('-', row.lost_resources)];
        signed.into_iter().flat_map(move |(sign, names)| {
            let line = move |name| {
                format!("{sign} {} {} {} {name}", row.user, row.operation, row.resource_type)
            };
            names.into_iter().flatten().map(line)
        })
    });
    section(&mut out, "Resources", resources, usize::MAX);
    if impact.access_total == 0 {
        out += "\nNobody's access changes.\n";
    }
    out
}

fn section(out: &mut String, title: &str, mut lines: impl Iterator<Item = String>, max: usize) {
    for (position, line) in lines.by_ref().take(max).enumerate() {
        if position == 0 {
            _ = writeln!(out, "\n{title}");
        }
        _ = writeln!(out, "  {}", escape_controls(&line, &[]));
    }
    if let more @ 1.. = lines.count() {
        _ = writeln!(out, "  and {more} more, which --json lists");
    }
}

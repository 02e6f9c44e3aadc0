//! What a change does to access, for a preview and for a revision.

use maud::{Html, html};

use super::widgets::{MAX_SHOWN, access_badge, badge, counted, more};
use crate::analysis::impact::{Direction, ImpactAnalysis};
use crate::store::{ChangeKind, DefinitionChange, DefinitionKind};

pub fn impact_view(impact: &ImpactAnalysis) -> Html {
    html! {
        section.impact.card {
            h2 { "Effect on access" }
            @if impact.summary.is_empty() { p.empty { "Nobody's access changes." } }
            // Each direction is cut by itself, so that many gains cannot hide a loss.
            @for lines in impact.summary.chunk_by(|a, b| a.direction == b.direction) {
                ul.plain {
                    @for line in lines.iter().take(MAX_SHOWN) {
                        li { (direction_badge(line.direction)) " " (line.text) }
                    }
                }
                (more(lines.len(), MAX_SHOWN))
            }
            @if impact.access_total > 0 { (impact_rows(impact)) }
            @for section in impact.definitions.list_sections() {
                h2 { (section.title) }
                ul.plain.definitions {
                    @for change in section.changes.iter().take(MAX_SHOWN) { li { (render_definition(change)) } }
                }
                (more(section.total, MAX_SHOWN))
            }
            h2 { "Entities" }
            @if impact.entities.is_empty() { p.empty { "No entity changes." } }
            ul.plain {
                @for entity in impact.entities.iter().take(MAX_SHOWN) {
                    li {
                        span.badge { (entity.change) } " " (entity.kind) " " strong { (entity.name) }
                        @if !entity.fields.is_empty() { span.muted { ": " (entity.fields.join(", ")) } }
                    }
                }
            }
            (more(impact.entities.len(), MAX_SHOWN))
        }
    }
}

fn render_definition(definition: &DefinitionChange) -> Html {
    let DefinitionChange { change, kind, name, properties, .. } = definition;
    let class = match change {
        ChangeKind::Removed => "badge removed",
        ChangeKind::Changed => "badge changed",
        ChangeKind::Added => "badge",
    };
    html! {
        span class=(class) { (change) } " "
        @if *kind == DefinitionKind::Axiom { code { (name) } } @else { (kind) " " strong { (name) } }
        @if !properties.is_empty() { span.muted { ": " (properties.join(", ")) } }
    }
}

fn direction_badge(direction: Direction) -> Html {
    match direction {
        Direction::Gain => badge("gain", "+", "Gain"),
        Direction::Loss => badge("loss", "−", "Loss"),
        Direction::Neutral => badge("neutral", "=", "Neutral"),
    }
}

fn impact_rows(impact: &ImpactAnalysis) -> Html {
    html! {
        details {
            summary { "By user, operation and type (" (counted(impact.access_total, "row")) ")" }
            div.scroll tabindex="0" { table {
                thead { tr {
                    @for name in ["User", "Operation", "Type", "Gained", "Lost", "Before", "After"] {
                        th { (name) }
                    }
                } }
                tbody { @for row in impact.rows().take(MAX_SHOWN) { tr {
                    td { (row.user) } td { (row.operation) } td { (row.resource_type) }
                    td { (row.gained) } td { (row.lost) }
                    td { (access_badge(row.before)) } td { (access_badge(row.after)) }
                } } }
            } }
            (more(impact.access_total, impact.rows().take(MAX_SHOWN).count()))
        }
    }
}

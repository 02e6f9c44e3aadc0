//! A query's plan, for people.

use super::output::escape_controls;
use super::table::align;
use crate::sparql::QueryPlan;

pub fn render(plan: &QueryPlan) -> String {
    let header = ["estimated", "rows", "calls", "ms", "step"].map(String::from);
    let rows = plan.steps.iter().map(|step| {
        let hashed = step.hashed_rows.map(|rows| format!(" (hash join, {rows} rows)"));
        let name = format!("{} {}", step.operator, escape_controls(&step.detail, &[]));
        vec![
            step.estimated_rows.to_string(),
            step.rows.to_string(),
            step.calls.to_string(),
            format!("{:.3}", step.milliseconds),
            "  ".repeat(step.depth) + name.trim_end() + &hashed.unwrap_or_default(),
        ]
    });
    let mut text = align(header.into(), rows);
    text += &format!(
        "\nSolutions: {}. Planned in {:.3} ms, run in {:.3} ms.\n",
        plan.rows, plan.planning_milliseconds, plan.execution_milliseconds
    );
    if !plan.rewrites.is_empty() {
        text += &format!("Rewrites: {}.\n", plan.rewrites.join("; "));
    }
    text
}

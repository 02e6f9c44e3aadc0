//! A query's plan as a table, with its slow and its misestimated steps marked.

use maud::{Html, html};

use crate::console::widgets::{badge, counted, more, sentence};
use crate::sparql::QueryPlan;

const MAX_STEPS: usize = 500;
const MAX_INDENT: usize = 20;
/// A slow step takes at least this share of all steps' time, and at least this long.
const SLOW_SHARE: f64 = 0.25;
const SLOW_MILLISECONDS: f64 = 1.0;
/// A misestimate is off by at least this factor, and by at least this many rows.
const MISESTIMATE_FACTOR: u64 = 10;
const MISESTIMATE_ROWS: u64 = 100;

pub fn render(plan: &QueryPlan) -> Html {
    let own_times = own_milliseconds(plan);
    let total = own_times.iter().sum::<f64>().max(f64::MIN_POSITIVE);
    html! {
        div.pager {
            strong role="status" {
                (counted(usize::try_from(plan.rows).unwrap_or(usize::MAX), "solution"))
                (format!(". Planned in {:.3} ms, run in {:.3} ms.", plan.planning_milliseconds, plan.execution_milliseconds))
            }
        }
        @if plan.steps.is_empty() {
            p.empty { "The plan has no steps." }
        } @else {
            div.card.scroll tabindex="0" { table.plan aria-label="Plan" {
                thead { tr {
                    th { "Step" }
                    @for title in ["Estimated rows", "Rows", "Calls", "Time, ms", "Own share"] { th.number { (title) } }
                } }
                tbody { @for (step, own) in plan.steps.iter().zip(own_times).take(MAX_STEPS) {
                    @let share = own / total;
                    @let is_slow = share >= SLOW_SHARE && own >= SLOW_MILLISECONDS;
                    // A step that never ran says nothing about its estimate.
                    @let mismatch = misestimate(step.estimated_rows, step.rows).filter(|_| step.calls > 0);
                    tr.slow[is_slow].misestimated[mismatch.is_some()] {
                        th scope="row" { div.step {
                            @for _ in 0..step.depth.min(MAX_INDENT) { span.indent {} }
                            div {
                                span.visually-hidden { "Level " (step.depth + 1) ": " }
                                strong { (step.operator) } " " code { (step.detail) }
                                @if let Some(rows) = step.hashed_rows {
                                    " " (badge("hash-join", "#", &format!("Hash join of {}", counted(rows, "row"))))
                                }
                                @if is_slow { " " (badge("slow", "!", "Slow")) }
                                @if let Some(text) = &mismatch { " " (badge("misestimated", "≠", text)) }
                            }
                        } }
                        td.number.rows { (step.estimated_rows) }
                        td.number.rows { (step.rows) }
                        td.number { (step.calls) }
                        td.number.time { (format!("{:.3}", step.milliseconds)) }
                        td.number.time {
                            (format!("{:.0}% ", share * 100.))
                            meter value=(format!("{share:.2}")) aria-hidden="true" {}
                        }
                    }
                } }
            } }
            (more(plan.steps.len(), MAX_STEPS))
            p.muted {
                "Calls are the rows that came into a step. Its time includes the steps within it, and its own "
                "share does not. " code { "LIMIT" } ", " code { "ASK" } " and " code { "EXISTS" }
                " stop early, so their steps can give fewer rows than estimated."
            }
        }
        @if !plan.rewrites.is_empty() {
            h2 id="rewrites" { "Rewrites" }
            ul aria-labelledby="rewrites" { @for rewrite in &plan.rewrites { li { (sentence(rewrite)) } } }
        }
    }
}

/// Each step's time, less that of the steps directly within it.
fn own_milliseconds(plan: &QueryPlan) -> Vec<f64> {
    let mut own: Vec<f64> = plan.steps.iter().map(|step| step.milliseconds).collect();
    let mut ancestors: Vec<usize> = Vec::new();
    for (at, step) in plan.steps.iter().enumerate() {
        ancestors.truncate(step.depth);
        if let Some(&parent) = ancestors.last() {
            own[parent] = (own[parent] - step.milliseconds).max(0.);
        }
        ancestors.push(at);
    }
    own
}

/// How far off the estimate was, if that is far enough to mislead the planner.
fn misestimate(estimated: u64, rows: u64) -> Option<String> {
    let factor = estimated.max(rows) / estimated.min(rows).max(1);
    let direction = if rows > estimated { "low" } else { "high" };
    (factor >= MISESTIMATE_FACTOR && estimated.abs_diff(rows) >= MISESTIMATE_ROWS)
        .then(|| format!("Estimate {factor}× too {direction}"))
}

//! An explanation as indented text, for people.

use super::output::escape_controls;
use crate::decision::{Explanation, Hop, RuleTrace};

pub fn render(explanation: &Explanation) -> String {
    let mut lines = vec![explanation.reason.clone()];
    for rule in &explanation.rules {
        lines.push(String::new());
        lines.extend(rule_lines(rule));
    }
    for proof in explanation.proofs() {
        lines.extend([String::new(), "Entailed:".to_owned()]);
        lines.extend(proof.to_string().lines().map(|line| format!("  {line}")));
    }
    if !explanation.would_grant.is_empty() {
        lines.extend([String::new(), "Any one of these would grant it:".to_owned()]);
        lines.extend(explanation.would_grant.iter().map(|hop| format!("  {}", label(hop))));
    }
    let indented = |line: &String| format!("  {}", escape_controls(line, &[]));
    lines.iter().map(|line| indented(line).trim_end().to_owned() + "\n").collect()
}

fn rule_lines(rule: &RuleTrace) -> Vec<String> {
    let mark = if rule.decisive { " (decisive)" } else { "" };
    let path: Vec<String> = rule.path.iter().map(label).collect();
    let mut lines = vec![
        format!("{} {}: {}{mark}", rule.effect, rule.name, rule.value),
        format!("  through {}", path.join(" > ")),
    ];
    for part in &rule.parts {
        let lead = if part.depth == 0 { "if" } else { "" };
        let width = 2 + 2 * part.depth;
        lines.push(format!("  {lead:width$} {}: {}", part.text, part.value));
    }
    lines
}

fn label(hop: &Hop) -> String {
    match hop.sources.as_slice() {
        _ if hop.entailed => format!("{} {} (entailed)", hop.kind, hop.name),
        [] => format!("{} {}", hop.kind, hop.name),
        sources => format!("{} {} [{}]", hop.kind, hop.name, sources.join(", ")),
    }
}

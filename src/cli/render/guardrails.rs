//! Guarantees and separations as text, for people.

use serde_json::Value;

use super::explanation;
use super::output::line;
use crate::analysis::guardrails::{CheckParts, explain_check};
use crate::store::{Guardrail, GuardrailKind, Snapshot};

const LINE_WIDTH: usize = 100;

/// `at` is the revision that the printed commands must name, if it is not the latest.
pub fn render(guardrails: &[Guardrail], snapshot: &Snapshot, at: Option<u64>) -> String {
    if guardrails.is_empty() {
        return "no guarantees or separations\n".to_owned();
    }
    let mut text = String::new();
    for guardrail in guardrails {
        text += &heading(guardrail);
        if !guardrail.holds {
            text += &breach(guardrail, snapshot, at);
            text += "\n";
        }
    }
    let broken = guardrails.iter().filter(|guardrail| !guardrail.holds).count();
    text + &format!("{} proved, {broken} broken\n", guardrails.len() - broken)
}

fn heading(Guardrail { name, kind, holds, enforced, .. }: &Guardrail) -> String {
    let kind = if *kind == GuardrailKind::Guarantee { "guarantee" } else { "separation" };
    let verdict = if *holds { "holds" } else { "BROKEN" };
    let mark = if *enforced { "" } else { " (not enforced)" };
    line(&format!("{verdict}: {kind} {name}{mark}"))
}

fn breach(guardrail: &Guardrail, snapshot: &Snapshot, at: Option<u64>) -> String {
    let mut text = String::new();
    if let Some(problem) = &guardrail.problem {
        text += &line(&format!("  It cannot be read: {problem}"));
    }
    for conflict in &guardrail.conflicts {
        text += &line(&format!("  {} holds {}", conflict.user, conflict.roles.join(" and ")));
    }
    if guardrail.conflicts.is_empty() {
        text += &user_list("Broken by", &guardrail.users);
    }
    text += &user_list("Not proved within --max-proof-steps for", &guardrail.unproved);
    let Some(counterexample) = &guardrail.counterexample else { return text };
    if guardrail.is_confirmed {
        text += "  Counterexample:\n";
        text += &line(&format!("    {}", check_command(counterexample, at)));
        if let Ok(explanation) = explain_check(snapshot, counterexample) {
            let rendered = explanation::render(&explanation);
            text.extend(rendered.lines().map(|it| format!("  {it}").trim_end().to_owned() + "\n"));
        }
    } else {
        text += "  Counterexample, which also needs a service that is not stored yet:\n";
        text += &line(&format!("    {counterexample}"));
    }
    match &guardrail.exposed {
        Some(check) => {
            text += "  A stored resource is exposed today:\n";
            text + &line(&format!("    {}", check_command(check, at)))
        }
        None => text + "  No stored resource is exposed today.\n",
    }
}

/// Every name, on as many lines as it takes.
fn user_list(lead: &str, users: &[String]) -> String {
    if users.is_empty() {
        return String::new();
    }
    let noun = if users.len() == 1 { "user" } else { "users" };
    let mut text = String::new();
    let mut current = format!("  {lead} {} {noun}:", users.len());
    for (at, user) in users.iter().enumerate() {
        if at > 0 && current.len() + user.len() + 2 > LINE_WIDTH {
            text += &line(&current);
            current = "   ".to_owned();
        }
        current += &format!(" {user}{}", if at + 1 < users.len() { "," } else { "" });
    }
    text + &line(&current)
}

/// The `rolegraph check` command that asks what `body` does.
fn check_command(body: &Value, at: Option<u64>) -> String {
    let CheckParts { user, operation, resource_type, name, attributes } = CheckParts::of(body);
    let operands: Vec<String> =
        [user, operation, resource_type].into_iter().chain(name).map(shell_quoted).collect();
    let stated = attributes
        .iter()
        .map(|(key, value)| format!("--attribute {}", shell_quoted(&format!("{key}={value}"))));
    let options: Vec<String> =
        at.map(|at| format!("--at {at}")).into_iter().chain(stated).collect();
    let words = if [user, operation, resource_type].into_iter().chain(name).any(is_like_option) {
        [options, vec!["--".to_owned()], operands].concat()
    } else {
        [operands, options].concat()
    };
    format!("rolegraph check {}", words.join(" "))
}

fn is_like_option(operand: &str) -> bool {
    operand.starts_with('-')
}

fn shell_quoted(word: &str) -> String {
    let is_plain = |c: char| c.is_ascii_alphanumeric() || "._-@:/".contains(c);
    if !word.is_empty() && word.chars().all(is_plain) {
        return word.to_owned();
    }
    format!("'{}'", word.replace('\'', r"'\''"))
}

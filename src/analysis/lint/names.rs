//! Missing teams and roles that a condition names, which switch a rule off.

use foldhash::HashMap;

use super::rules::LintRule;
use super::{Code, FindingSubject, LintFinding};
use crate::condition::Function;
use crate::model::{Key, Kind, Model};
use crate::rdf::{Node, vocab};
use crate::util::names::nearest;

pub fn unknown_names(model: &Model, rules: &[LintRule]) -> Vec<LintFinding> {
    let mut faults = HashMap::default();
    let mut findings = Vec::new();
    for rule in rules {
        for (function, names) in rule.condition.iter().flat_map(|condition| condition.calls()) {
            let kind = match function {
                Function::InAnyTeam => Kind::Team,
                Function::HasAnyRole => Kind::Role,
                _ => continue,
            };
            for name in names.iter().map(Node::value) {
                let fault = faults.entry((kind, name)).or_insert_with(|| fault(model, kind, name));
                if let Some((state, remedy)) = fault {
                    let message = format!("its condition names the {kind} {name:?}, which {state}");
                    let subject = FindingSubject::of(model, rule.node);
                    findings.push(LintFinding::new(Code::UnknownName, subject, &message, remedy));
                }
            }
        }
    }
    findings
}

/// What is wrong with a name, and the remedy.
fn fault(model: &Model, kind: Kind, name: &str) -> Option<(&'static str, String)> {
    let is_deleted = |node: &Node| model.graph.describe(node).is(&vocab::DELETED);
    let is_named =
        |node: &&Node| model.compared_name(kind, &Node::text(model.name_of(node))).value() == name;
    let stored = model.holders(&Key::new(kind, name)).iter().find(is_named);
    if let Some(node) = stored {
        let remedy = format!("restore the {kind}, or take it out of the condition");
        return is_deleted(node).then_some(("is deleted", remedy));
    }
    let names = model.all(kind).filter(|node| !is_deleted(node)).map(|node| model.name_of(node));
    let remedy = match nearest(name, names) {
        Some(meant) => format!("write {meant:?} if that is meant: names compare exactly"),
        None => format!("create the {kind}, or take it out of the condition"),
    };
    Some(("does not exist", remedy))
}

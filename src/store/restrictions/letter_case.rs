//! Values that would escape a Deny only by their letter case, which conditions do not ignore.

use std::collections::BTreeMap;

use foldhash::{HashMap, HashSet};

use super::denies::{Argument, format_rule, is_deny, list_arguments};
use crate::condition::Function;
use crate::model::{Fault, Kind, Model, Step};
use crate::rdf::{Node, Triple, vocab};
use crate::util::names::{fold, normalize};

/// The properties whose values a function compares with its arguments.
fn list_compared_properties(function: Function) -> Vec<&'static Node> {
    match function {
        Function::MatchAnyTag | Function::MatchAllTags => vec![&vocab::HAS_TAG],
        Function::MatchAnyCertification => vec![&vocab::CERTIFICATION],
        Function::MatchAnyServiceTag => vec![&vocab::HAS_SERVICE_TAG],
        Function::MatchAnyServiceName => vec![&vocab::SERVICE_NAME],
        Function::MatchAnyServiceType => vec![&vocab::SERVICE_TYPE],
        Function::InAnyTeam => vec![&vocab::TEAM_NAME],
        Function::HasAnyRole => vec![&vocab::ROLE_NAME],
        _ => Vec::new(),
    }
}

/// One fault for each pair of a Deny and a value that the step brings together.
pub fn find_mismatches(step: &Step) -> Vec<Fault> {
    let model = step.after;
    let compared: HashSet<&Node> =
        Function::ALL.iter().copied().flat_map(list_compared_properties).collect();
    let mut new_values: HashMap<(&Node, &Node), &Node> = HashMap::default();
    let mut new_rules: HashSet<&Node> = HashSet::default();
    for Triple { subject, predicate, object } in &step.changes.added {
        if *predicate == vocab::RULE_CONDITION || *predicate == vocab::RULE_EFFECT {
            new_rules.extend(is_deny(model, subject).then_some(subject));
        } else if compared.contains(predicate) {
            new_values.entry((predicate, object)).or_insert(subject);
        }
    }
    if new_values.is_empty() && new_rules.is_empty() {
        return Vec::new();
    }
    // By property and folded name, each Deny's spellings.
    let mut spellings: HashMap<&Node, HashMap<String, BTreeMap<&Node, Vec<Node>>>> =
        HashMap::default();
    let mut properties_of_new_rules: HashSet<&Node> = HashSet::default();
    for Argument { rule, function, name, .. } in list_arguments(model, |rule| is_deny(model, rule))
    {
        for property in list_compared_properties(function) {
            let rules =
                spellings.entry(property).or_default().entry(fold(name.value()).into_owned());
            rules.or_default().entry(rule).or_default().push(name.clone());
            properties_of_new_rules.extend(new_rules.contains(rule).then_some(property));
        }
    }
    let mut values = new_values.clone();
    for property in properties_of_new_rules {
        for (subject, value) in model.graph.links(property) {
            values.entry((property, value)).or_insert(subject);
        }
    }
    let mut faults = Vec::new();
    for ((property, value), subject) in values {
        let rules = spellings.get(property).and_then(|it| it.get(&*fold(value.value())));
        for (rule, names) in rules.into_iter().flatten() {
            let is_new = new_rules.contains(rule) || new_values.contains_key(&(property, value));
            if is_new && !names.iter().any(|name| is_matched(model, subject, value, name)) {
                let cause = format!(
                    "{value} differs only in letter case from {} in the Deny {}, which would not \
                     match it; spell them alike, or list both in the condition",
                    names[0],
                    format_rule(model, rule)
                );
                let triple = Triple::new(subject, property, value);
                faults.push(Fault { is_conflict: true, ..Fault::about(&triple, cause) });
            }
        }
    }
    faults
}

fn is_matched(model: &Model, subject: &Node, value: &Node, argument: &Node) -> bool {
    let is_former_name = |kind: Kind| {
        model.name_of(subject) == value.value()
            && model.find_condition_target(kind, argument.value()) == Some(subject)
    };
    normalize(value.value()) == normalize(argument.value())
        || model.kind_of(subject).is_some_and(is_former_name)
}

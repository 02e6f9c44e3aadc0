//! Entities that are missing or unused, and grants of everything.

use super::rules::{LintRule, RuleType, is_shipped};
use super::search::is_never_false;
use super::{Code, FindingSubject, LintFinding};
use crate::model::{Kind, Model};
use crate::rdf::{Node, vocab};

pub fn placeholders(model: &Model) -> Vec<LintFinding> {
    let marked = model.graph.links(&vocab::PLACEHOLDER).map(|(node, _)| node);
    let finding = |node| {
        LintFinding::new(
            Code::Placeholder,
            FindingSubject::of(model, node),
            "it is referred to, but described nowhere",
            "import its description, or correct the reference and delete it",
        )
    };
    marked.filter(|node| is_placeholder(model, node) && model.is_live(node)).map(finding).collect()
}

/// Unused roles and policies, except disabled ones, which are deliberate, and built-in ones.
pub fn unused(model: &Model) -> Vec<LintFinding> {
    let graph = &model.graph;
    let candidates = |kind| {
        model.all(kind).filter(|node| {
            let is_system = model.is_permanent(node) || model.is_system_role(node);
            model.is_live(node) && !is_system && !is_placeholder(model, node)
        })
    };
    let is_kept = |node: &Node| !graph.describe(node).is(&vocab::DELETED);
    let roles = candidates(Kind::Role).filter(|role| {
        let links = [&vocab::ASSIGNED_TO_USER, &vocab::ASSIGNED_TO_TEAM];
        !links.into_iter().any(|link| graph.objects(role, link).any(is_kept))
    });
    let policies = candidates(Kind::Policy).filter(|policy| {
        let links = [&vocab::INCLUDES_POLICY, &vocab::HAS_POLICY];
        !links.into_iter().any(|link| graph.subjects(link, policy).any(is_kept))
    });
    let finding = |code, node, message| {
        LintFinding::new(
            code,
            FindingSubject::of(model, node),
            message,
            "assign it, disable it or delete it",
        )
    };
    let roles = roles.map(|role| finding(Code::UnusedRole, role, "no user or team has it"));
    let policies = policies.map(|it| finding(Code::UnusedPolicy, it, "no role or team has it"));
    roles.chain(policies).collect()
}

pub fn grants_of_everything(model: &Model, rules: &[LintRule]) -> Vec<LintFinding> {
    let Some(all) = model.operations.find("All") else { return Vec::new() };
    let grants_everything = |rule: &&LintRule| {
        let is_broad = rule.types.contains(&RuleType::All) && rule.operations.contains(all);
        rule.allows && is_broad && is_never_false(rule)
    };
    let finding = |node, message: &str| {
        let remedy = "grant only the types and operations that are needed, or use the role Admin";
        LintFinding::new(Code::GrantsEverything, FindingSubject::of(model, node), message, remedy)
    };
    let mut findings = Vec::new();
    for rule in rules.iter().filter(grants_everything) {
        let mut holders = rule.holders.iter().filter(|holder| model.is_live(holder));
        if !is_shipped(model, rule.node) {
            let message = "it allows the operation All on all resource types";
            findings.extend(holders.next().map(|_| finding(rule.node, message)));
            continue;
        }
        // Admin is meant to have this policy. Whatever else has it is the finding.
        for policy in holders {
            let message = format!("it has {}, which allows everything", model.label(policy));
            let links = [&vocab::INCLUDES_POLICY, &vocab::HAS_POLICY].into_iter();
            let takers = links.flat_map(|link| model.graph.subjects(link, policy));
            let is_admin = |it: &Node| model.is_system_role(it) && model.name_of(it) == "Admin";
            let others = takers.filter(|it| model.is_live(it) && !is_admin(it));
            findings.extend(others.map(|taker| finding(taker, &message)));
        }
    }
    findings
}

fn is_placeholder(model: &Model, node: &Node) -> bool {
    model.graph.describe(node).is(&vocab::PLACEHOLDER)
}

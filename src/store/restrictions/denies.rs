//! Which Deny rules depend on a role, policy, team or user.

use crate::condition::{Condition, Expr, ExprKind, Function};
use crate::model::{Kind, Model};
use crate::rdf::{Node, vocab};

/// The rules that reach a user through `node`. The Organization's reach everyone, so they count
/// only for the Organization itself.
fn list_rules<'a>(model: &'a Model, node: &'a Node) -> impl Iterator<Item = &'a Node> {
    let mut holders: Vec<&Node> = vec![node];
    match model.kind_of(node) {
        Some(Kind::Role) => holders.extend(model.policies_of_role(node)),
        Some(Kind::User) => {
            holders.extend(model.roles_given_to(node).flat_map(|role| model.with_policies(role)));
        }
        Some(Kind::Team) => {
            let teams = model.teams_above([node]).into_iter();
            for team in teams.filter(|it| *it == node || model.organization() != Some(it)) {
                holders.extend(model.policies_of_team(team));
                holders
                    .extend(model.roles_given_to(team).flat_map(|role| model.with_policies(role)));
            }
        }
        _ => {}
    }
    holders.into_iter().flat_map(|holder| model.graph.objects(holder, &vocab::HAS_RULE))
}

pub fn is_deny(model: &Model, rule: &Node) -> bool {
    model.graph.contains(rule, &vocab::RULE_EFFECT, &vocab::DENY)
}

pub fn brings_deny(model: &Model, node: &Node) -> bool {
    list_rules(model, node).any(|rule| is_deny(model, rule))
}

/// Whether a role or team brings a Deny, or a restricting condition names it or a team above it.
pub fn restricts(model: &Model, node: &Node) -> bool {
    let named = match model.kind_of(node) {
        Some(Kind::Team) => model.teams_above([node]),
        _ => vec![node],
    };
    brings_deny(model, node)
        || list_named_arguments(model).any(|it| {
            it.is_restricting
                && model
                    .find_condition_target(it.kind, it.name.value())
                    .is_some_and(|it| named.contains(&it))
        })
}

/// Whether holding a role or being in a team can only take access away.
pub fn only_restricts(model: &Model, node: &Node) -> bool {
    list_rules(model, node).all(|rule| is_deny(model, rule)) && restricts(model, node)
}

/// One argument of a call in a rule's condition, as it is written.
pub struct Argument<'a> {
    pub rule: &'a Node,
    pub function: Function,
    pub name: Node,
    /// Whether a match can take access away: in a Deny, or under a negation in an Allow.
    pub is_restricting: bool,
}

pub fn list_arguments(
    model: &Model,
    is_selected: impl Fn(&Node) -> bool,
) -> impl Iterator<Item = Argument<'_>> {
    // A condition without a quote has no argument, and is not worth parsing.
    let conditions = (model.graph.links(&vocab::RULE_CONDITION))
        .filter(move |(rule, text)| text.value().contains(['\'', '"']) && is_selected(rule));
    conditions.flat_map(move |(rule, text)| {
        let mut arguments = Vec::new();
        if let Ok(condition) = Condition::parse(text.value()) {
            collect_arguments(rule, &condition.root, is_deny(model, rule), &mut arguments);
        }
        arguments
    })
}

fn collect_arguments<'a>(
    rule: &'a Node,
    expr: &Expr,
    is_restricting: bool,
    arguments: &mut Vec<Argument<'a>>,
) {
    if let ExprKind::Call(function, names) = &expr.kind {
        let function = *function;
        arguments.extend(names.iter().map(|name| Argument {
            rule,
            function,
            name: name.clone(),
            is_restricting,
        }));
    }
    let is_monotonic = matches!(expr.kind, ExprKind::And(_) | ExprKind::Or(_));
    for operand in expr.operands() {
        collect_arguments(rule, operand, is_restricting || !is_monotonic, arguments);
    }
}

/// An argument that names a team or a role.
pub struct NamedArgument<'a> {
    pub rule: &'a Node,
    pub kind: Kind,
    pub name: Node,
    pub is_restricting: bool,
}

pub fn list_named_arguments(model: &Model) -> impl Iterator<Item = NamedArgument<'_>> {
    list_arguments(model, |_| true).filter_map(
        |Argument { rule, function, name, is_restricting }| {
            let kind = match function {
                Function::InAnyTeam => Kind::Team,
                Function::HasAnyRole => Kind::Role,
                _ => return None,
            };
            Some(NamedArgument { rule, kind, name, is_restricting })
        },
    )
}

/// `rule "R" of role "X"`, for each holder of the rule.
pub fn format_rule(model: &Model, rule: &Node) -> String {
    let holders = model.graph.subjects(&vocab::HAS_RULE, rule);
    let mut labels: Vec<String> =
        holders.map(|holder| format!("{} of {}", model.label(rule), model.label(holder))).collect();
    labels.sort();
    labels.join(", ")
}

//! The reasons for an answer: the deciding paths, every rule, and what would change a refusal.

use std::collections::HashMap;

use maud::{Html, html};

use super::widgets::{MAX_SHOWN, more, sentence};
use super::{Diagram, Emphasis, NodeId, PageContext, sources, why};
use crate::condition::Truth;
use crate::decision::{Effect, Explanation, Hop, Part, RuleTrace};
use crate::model::Kind;
use crate::rdf::Node;

const MAX_PATHS_DRAWN: usize = 6;
const MAX_GRANTS_SHOWN: usize = 20;

pub fn explanation_view(context: &PageContext, verdict: Html, explanation: &Explanation) -> Html {
    let Explanation { access, reason, rules, .. } = explanation;
    let deciding: Vec<&RuleTrace> = rules.iter().filter(|rule| rule.decisive).collect();
    html! {
        section.card {
            (verdict)
            p { (sentence(reason)) "." }
            (diagram(context, &deciding[..deciding.len().min(MAX_PATHS_DRAWN)]))
            @if deciding.len() > MAX_PATHS_DRAWN {
                p.muted { (MAX_PATHS_DRAWN) " of the " (deciding.len()) " deciding paths are drawn." }
            }
        }
        @if !access.is_allowed() && context.rights().reads_graph() { (remedies(context, explanation)) }
        @if !rules.is_empty() {
            section.card {
                h2 { "Rules that concern this question" }
                @for rule in rules.iter().take(MAX_SHOWN) { (trace(context, rule)) }
                (more(rules.len(), MAX_SHOWN))
            }
        }
    }
}

fn diagram(context: &PageContext, rules: &[&RuleTrace]) -> Html {
    let mut diagram = Diagram::new("The paths that decided the answer");
    let mut drawn: HashMap<&str, NodeId> = HashMap::new();
    for rule in rules {
        let mut previous: Option<(NodeId, Kind)> = None;
        for hop in &rule.path {
            let emphasis = match (hop.kind, rule.effect) {
                (Kind::Rule, Effect::Allow) => Emphasis::Allow,
                (Kind::Rule, Effect::Deny) => Emphasis::Deny,
                _ if previous.is_none() => Emphasis::Strong,
                _ => Emphasis::Plain,
            };
            let add = || diagram.node(hop.kind, &hop.name, page_of(context, hop), emphasis);
            let node = *drawn.entry(&hop.iri).or_insert_with(add);
            if let Some((from, kind)) = previous.replace((node, hop.kind)) {
                // A path that starts at the resource goes on to a team that owns it.
                let is_owner = kind == Kind::Asset || (kind != Kind::User && hop == &rule.path[1]);
                let label = if is_owner { "owner" } else { relation(kind, hop.kind) };
                let mark = if hop.entailed { " (entailed)" } else { "" };
                diagram.edge(from, node, [label, mark].concat());
            }
        }
    }
    diagram.render()
}

fn relation(from: Kind, to: Kind) -> &'static str {
    match (from, to) {
        (Kind::Team, Kind::Team) => "under",
        (_, Kind::Team) => "in",
        (_, Kind::Role) => "holds",
        _ => "has",
    }
}

fn page_of(context: &PageContext, hop: &Hop) -> Option<String> {
    context.page_of(&Node::iri(hop.iri.as_str()))
}

fn name(context: &PageContext, hop: &Hop) -> Html {
    html! { @match page_of(context, hop) { Some(url) => a href=(url) { (hop.name) }, None => (hop.name) } }
}

fn remedies(
    context: &PageContext,
    Explanation { would_grant, blocked_by, .. }: &Explanation,
) -> Html {
    html! {
        section.card {
            h2 { "What would grant it" }
            @if would_grant.is_empty() {
                p {
                    "No single role or team would."
                    @if !blocked_by.is_empty() { " A Deny outweighs every Allow." }
                }
            }
            @for (kind, lead) in [(Kind::Role, "Holding any of these roles: "), (Kind::Team, "Joining any of these teams: ")] {
                @let hops: Vec<&Hop> = would_grant.iter().filter(|hop| hop.kind == kind).collect();
                @if !hops.is_empty() {
                    p {
                        (lead)
                        @for (at, hop) in hops.iter().take(MAX_GRANTS_SHOWN).enumerate() {
                            @if at > 0 { ", " } (name(context, hop))
                        }
                        @if hops.len() > MAX_GRANTS_SHOWN { " and " (hops.len() - MAX_GRANTS_SHOWN) " more" }
                    }
                }
            }
        }
    }
}

fn trace(context: &PageContext, rule: &RuleTrace) -> Html {
    let outcome = match rule.value {
        _ if rule.decisive => "decides",
        Truth::True => "holds",
        Truth::Unknown => "may hold",
        Truth::False => "does not hold",
    };
    let stated_by = rule.path.last().map_or(&[][..], |hop| &hop.sources);
    let way = rule.path.iter().filter(|hop| hop.kind != Kind::Rule);
    html! {
        div.trace {
            div.row {
                span.badge.allow[rule.effect == Effect::Allow].deny[rule.effect == Effect::Deny] { (rule.effect) }
                strong { (rule.name) } (sources::badges(context, stated_by)) span.muted { (outcome) }
            }
            p.muted {
                @for (at, hop) in way.enumerate() {
                    @if at > 0 { " → " }
                    (hop.kind) " " (name(context, hop)) (sources::badges(context, &hop.sources))
                    @if hop.entailed { (why::proof_badge(context, hop.proof.as_ref())) }
                }
            }
            @if !rule.parts.is_empty() { ul.parts aria-label="Condition" { (parts(&rule.parts)) } }
            @for proof in rule.condition_proofs.iter().take(MAX_SHOWN) {
                p.muted { "Because " code { (proof.steps[0].text) } (why::proof_badge(context, Some(proof))) }
            }
        }
    }
}

/// The first part is the outermost, and each is followed by those within it.
fn parts(mut rest: &[Part]) -> Html {
    let mut items = Vec::new();
    while let Some((part, after)) = rest.split_first() {
        let within;
        (within, rest) =
            after.split_at(after.iter().take_while(|it| it.depth > part.depth).count());
        items.push(html! {
            li {
                span class={ "badge " (part.value) } { (part.value) } " " code { (part.text) }
                @if !within.is_empty() { ul { (parts(within)) } }
            }
        });
    }
    html! { @for item in items { (item) } }
}

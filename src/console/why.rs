//! The proof of a triple, drawn and listed, and the badges that lead to it.

use axum::http::StatusCode;
use foldhash::HashMap;
use maud::{Html, html};
use oxigraph::model::Term;

use super::hierarchy::expression;
use super::urls::with_query;
use super::widgets::{error_view, more};
use super::{Diagram, Emphasis, NodeId, Page, PageContext, sources};
use crate::http::error::{ApiError, ApiResult};
use crate::model::{Model, Proof, ProofStep, reachable};
use crate::rdf::{Node, Triple};
use crate::reasoner::term_text;

pub const PATH: &str = "/console/why";
const FIELDS: [(&str, &str); 3] =
    [("subject", "Subject"), ("predicate", "Predicate"), ("object", "Object")];
const MAX_STEPS_DRAWN: usize = 24;
const MAX_STEPS_LISTED: usize = 500;

pub fn show(mut context: PageContext) -> ApiResult<Page> {
    context.rights().require_graph()?;
    let [subject, predicate, object] = FIELDS.map(|(name, _)| context.params.take(name));
    let terms = [subject?, predicate?, object?].map(Option::unwrap_or_default);
    std::mem::take(&mut context.params).finish()?;
    let [subject, predicate, object] = terms.each_ref().map(|term| term.trim());
    let is_complete = [subject, predicate, object].iter().all(|term| !term.is_empty());
    let proof = is_complete.then(|| context.snapshot.why(subject, predicate, object));
    let proof = proof.transpose().map(|it| it.map(merge_alike)).map_err(ApiError::from);
    let status = proof.as_ref().map_or_else(ApiError::status, |_| StatusCode::OK);
    let content = html! {
        h1 { "Why" }
        p.lead { "How a triple follows from stated triples and axioms." }
        form.card.fields action=(context.url(PATH)) {
            @for ((name, label), term) in FIELDS.iter().zip(&terms) {
                label.field { (label) input name=(name) value=(term) required spellcheck="false"; }
            }
            button.primary { "Prove" }
        }
        @match &proof {
            Ok(Some(proof)) => { (drawing(&context, proof)) (steps(&context, proof)) }
            Ok(None) => p.empty {
                "Write each term as in N-Triples, or with a prefix, as in " code { "om:memberOf" } "."
            },
            Err(error) => (error_view(error)),
        }
    };
    Ok(Page::new("Why", content).status(status))
}

/// The badge of an entailed triple. It links to the proof if the visitor may see that.
pub fn badge(context: &PageContext, Triple { subject, predicate, object }: &Triple) -> Html {
    let terms = [subject, predicate, object].map(ToString::to_string);
    badge_to(context.rights().reads_graph().then(|| url(context, terms.each_ref())))
}

/// Likewise for a link of an explanation, which has a proof only if the visitor may see it.
pub fn proof_badge(context: &PageContext, proof: Option<&Proof>) -> Html {
    badge_to(proof.and_then(|it| it.steps.first()).map(|goal| url(context, terms_of(goal))))
}

fn badge_to(url: Option<String>) -> Html {
    html! {
        " "
        @match url {
            Some(url) => a.badge.entailed href=(url) title="Show the proof" { "entailed" },
            None => span.badge.entailed title="It follows from axioms" { "entailed" },
        }
    }
}

fn url(context: &PageContext, terms: [&String; 3]) -> String {
    let names = FIELDS.into_iter().map(|(name, _)| name);
    with_query(&context.url(PATH), names.zip(terms.map(String::as_str)))
}

fn terms_of(step: &ProofStep) -> [&String; 3] {
    [&step.subject, &step.predicate, &step.object]
}

/// The stated triples of one restriction all read the same, so they become one step.
fn merge_alike(proof: Proof) -> Proof {
    let mut steps: Vec<ProofStep> = Vec::new();
    let mut stated: HashMap<(String, String), usize> = HashMap::default();
    let mut positions = Vec::new();
    for step in proof.steps {
        let position = match step.rule {
            None => *stated.entry((step.subject.clone(), step.text.clone())).or_insert(steps.len()),
            Some(_) => steps.len(),
        };
        if position == steps.len() {
            steps.push(step);
        }
        positions.push(position);
    }
    for step in &mut steps {
        step.premises.iter_mut().for_each(|premise| *premise = positions[*premise]);
        step.premises.dedup();
    }
    Proof { steps }
}

/// A line for each term of a step or, if it defines a blank class, the outline of that.
fn label(model: &Model, step: &ProofStep) -> Vec<String> {
    let nodes = terms_of(step)
        .map(|term| term.parse::<Term>().map_or_else(|_| Node::text(term), Node::new));
    if step.text == term_text(&model.reasoning.schema, &nodes[0]) {
        return expression(model, &nodes[0]);
    }
    nodes.iter().map(|node| expression(model, node).join(" ")).collect()
}

/// Draws the steps nearest to the goal, each premise with an arrow to what follows from it.
fn drawing(context: &PageContext, proof: &Proof) -> Html {
    let model = &context.snapshot.model;
    let mut nearest = reachable([0], |at: &usize| proof.steps[*at].premises.clone());
    nearest.truncate(MAX_STEPS_DRAWN);
    let mut diagram = Diagram::new("The proof");
    let mut drawn: Vec<Option<NodeId>> = vec![None; proof.steps.len()];
    for &at in &nearest {
        let step = &proof.steps[at];
        let caption = if step.rule.is_some() { "entailed" } else { "stated" };
        let emphasis = if at == 0 { Emphasis::Strong } else { Emphasis::Plain };
        let link = (at < MAX_STEPS_LISTED).then(|| format!("#step-{}", at + 1));
        drawn[at] = Some(diagram.multiline_node(caption, &label(model, step), link, emphasis));
    }
    for (step, to) in proof.steps.iter().zip(&drawn).filter_map(|(step, to)| Some((step, (*to)?))) {
        for (position, from) in step.premises.iter().filter_map(|at| drawn[*at]).enumerate() {
            // The rule is named once, since the arrows converge.
            diagram.edge(
                from,
                to,
                step.rule.as_deref().filter(|_| position == 0).unwrap_or_default(),
            );
        }
    }
    html! {
        section.card {
            h2 { (proof.steps[0].text) }
            (diagram.render())
            @if proof.steps.len() > nearest.len() {
                p.muted { (nearest.len()) " of the " (proof.steps.len()) " steps are drawn." }
            }
        }
    }
}

fn steps(context: &PageContext, proof: &Proof) -> Html {
    html! {
        section.card {
            h2 { "Steps" }
            ol.proof {
                @for (at, step) in proof.steps.iter().enumerate().take(MAX_STEPS_LISTED) {
                    li id={ "step-" (at + 1) } {
                        code { (step.text) }
                        div.muted {
                            @match &step.rule {
                                None => { "Stated" (sources::badges(context, &step.sources)) }
                                Some(rule) => {
                                    "By " (rule)
                                    @for (position, premise) in step.premises.iter().enumerate() {
                                        (if position == 0 { ", from " } else { ", " })
                                        a href={ "#step-" (premise + 1) } { "step " (premise + 1) }
                                    }
                                }
                            }
                        }
                    }
                }
            }
            (more(proof.steps.len(), MAX_STEPS_LISTED))
        }
    }
}

//! Every guarantee, separation and shape: whether it holds, and who or what breaks it.

use maud::{Html, html};
use serde_json::Value;

use super::urls::with_query;
use super::widgets::{MAX_SHOWN, badge, counted, more, sentence};
use super::{Page, PageContext, check};
use crate::analysis::guardrails::{CheckParts, explain_check};
use crate::http::error::ApiResult;
use crate::model::Kind;
use crate::rdf::{Description, Node, vocab};
use crate::shacl::sh;
use crate::store::validation::ShapeStatus;
use crate::store::{Guardrail, GuardrailKind, Snapshot};
use crate::util::spelling::local_part;

pub const PATH: &str = "/console/guardrails";
const PAGE_SIZE: usize = 50;
/// The most rows of a table of conflicts or validation results.
const MAX_ROWS: usize = 20;

enum Status {
    Proof(Box<Guardrail>),
    Shape(ShapeStatus),
}

impl Status {
    /// The broken ones come first.
    fn all(snapshot: &Snapshot) -> Vec<Self> {
        let proofs = snapshot.prove().into_iter().map(|it| Self::Proof(it.into()));
        let mut all: Vec<_> =
            proofs.chain(snapshot.shape_statuses().into_iter().map(Self::Shape)).collect();
        all.sort_by_key(Self::holds);
        all
    }

    fn name(&self) -> &str {
        match self {
            Self::Proof(guardrail) => &guardrail.name,
            Self::Shape(ShapeStatus { shape, name, .. }) => {
                shape.as_iri().map(local_part).filter(|it| !it.is_empty()).unwrap_or(name)
            }
        }
    }

    fn holds(&self) -> bool {
        match self {
            Self::Proof(guardrail) => guardrail.holds,
            Self::Shape(shape) => {
                shape.problem.is_none() && shape.results.iter().all(|it| it.violation.is_advisory())
            }
        }
    }
}

pub fn broken_names(snapshot: &Snapshot) -> Vec<String> {
    Status::all(snapshot).iter().filter(|it| !it.holds()).map(|it| it.name().to_owned()).collect()
}

pub fn show(mut context: PageContext) -> ApiResult<Page> {
    context.rights().require_graph()?;
    let start = context.params.parsed::<u32>("skip")?.unwrap_or(0) as usize;
    let all = Status::all(&context.snapshot);
    let broken = all.iter().filter(|status| !status.holds()).count();
    let end = start + PAGE_SIZE;
    let content = html! {
        h1 { "Guardrails" }
        p.lead {
            "What must never be so. A write that makes a new breach is refused, or gets a warning if the guardrail is not enforced."
        }
        @if all.is_empty() {
            p.empty {
                "This store has no guardrails. Import an " code { "om:Guarantee" } ", an "
                code { "om:Separation" } " or a SHACL shape."
            }
        } @else {
            p role="status" { (counted(all.len(), "guardrail")) ", " (broken) " broken." }
        }
        @for status in all.iter().skip(start).take(PAGE_SIZE) { (card(&context, status)) }
        @if all.len() > end {
            p { a href=(with_query(&context.url(PATH), [("skip", end.to_string().as_str())])) { (all.len() - end) " more" } }
        }
    };
    Ok(Page::new("Guardrails", content))
}

fn card(context: &PageContext, status: &Status) -> Html {
    let (kind, enforced, problem, body) = match status {
        Status::Proof(it) if it.kind == GuardrailKind::Guarantee => {
            ("guarantee", it.enforced, &it.problem, guarantee(context, it))
        }
        Status::Proof(it) => ("separation", it.enforced, &it.problem, separation(context, it)),
        Status::Shape(it) => ("shape", it.enforced, &it.problem, shape(context, it)),
    };
    html! {
        section.card.guardrail aria-label=(status.name()) {
            h2.row {
                span { (status.name()) }
                @if status.holds() { (badge("allow", "✓", "Holds")) } @else { (badge("deny", "✕", "Broken")) }
                span.badge { (kind) }
                @if enforced { span.badge { "enforced" } } @else { span.badge.unknown { "not enforced" } }
            }
            @match problem {
                Some(problem) => p.notice.error.problem { "It cannot be read: " (problem) },
                None => (body),
            }
        }
    }
}

fn guarantee(context: &PageContext, guardrail: &Guardrail) -> Html {
    let stated = description(context, guardrail);
    let values = |property| {
        list(
            stated
                .objects(property)
                .map(|it| html! { code { (vocab::local_name(it).unwrap_or(it.value())) } }),
        )
    };
    html! {
        p.muted {
            "Never " (values(&vocab::NEVER_OPERATION)) " on " (values(&vocab::ON_RESOURCE))
            @if let Some(condition) = stated.text(&vocab::WHEN) { " when " code { (condition) } }
            "." (exemptions(context, guardrail))
        }
        (users(context, "Broken by", &guardrail.users))
        (users(context, "Not proved within --max-proof-steps for", &guardrail.unproved))
        @if let Some(body) = &guardrail.counterexample {
            div.notice.warning {
                p { strong { "Counterexample: " } (check_in_words(body)) }
                @if guardrail.is_confirmed {
                    p {
                        @if let Ok(explanation) = explain_check(&context.snapshot, body) { (sentence(&explanation.reason)) ". " }
                        a href=(check::url_of(context, &CheckParts::of(body))) { "Check the counterexample" }
                    }
                } @else {
                    p { "It also needs a service that is not stored yet, so no check can state it." }
                }
            }
            @match &guardrail.exposed {
                Some(body) => p {
                    strong { "Exposed today: " } (check_in_words(body)) " "
                    a href=(check::url_of(context, &CheckParts::of(body))) { "Check this resource" }
                },
                None => p { "No stored resource is exposed today." },
            }
        }
    }
}

fn check_in_words(body: &Value) -> Html {
    let CheckParts { user, operation, resource_type, name, mut attributes } = CheckParts::of(body);
    // The values that matter come before the attributes that are merely empty.
    attributes.sort_by_key(|(_, value)| value.as_array().is_some_and(Vec::is_empty));
    html! {
        (user) " may " (operation) " on "
        @match name { Some(name) => { (resource_type) " " (name) }, None => { "any " (resource_type) } }
        @if !attributes.is_empty() {
            " with " (list(attributes.iter().map(|(key, value)| attribute_in_words(key, value))))
        }
        "."
    }
}

fn attribute_in_words(key: &str, value: &Value) -> Html {
    let values = value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice);
    let text = |value: &Value| {
        value.get("name").unwrap_or(value).as_str().map_or_else(|| value.to_string(), str::to_owned)
    };
    html! {
        @if values.is_empty() { "no " (key) }
        @else { (key) " " (list(values.iter().map(|value| html! { code { (text(value)) } }))) }
    }
}

fn separation(context: &PageContext, guardrail: &Guardrail) -> Html {
    let stated = description(context, guardrail);
    let roles = stated.objects(&vocab::SEPARATES_ROLE).map(|role| node_link(context, role));
    html! {
        p.muted { "Nobody holds two of " (list(roles)) "." (exemptions(context, guardrail)) }
        @if !guardrail.conflicts.is_empty() {
            p { "Broken by " (counted(guardrail.conflicts.len(), "user")) ":" }
            table {
                thead { tr { th { "User" } th { "Holds" } } }
                tbody { @for conflict in guardrail.conflicts.iter().take(MAX_ROWS) {
                    tr {
                        td { (name_link(context, Kind::User, &conflict.user)) }
                        td { (list(conflict.roles.iter().map(|role| name_link(context, Kind::Role, role)))) }
                    }
                } }
            }
            (more(guardrail.conflicts.len(), MAX_ROWS))
        }
    }
}

fn shape(context: &PageContext, status: &ShapeStatus) -> Html {
    let stated = context.snapshot.model.graph.describe(&status.shape);
    html! {
        p.muted {
            @if let Some(message) = stated.preferred(&sh("message")) { (message.value()) " " }
            @if let Some(iri) = status.shape.as_iri() { code { (iri) } }
        }
        @if !status.results.is_empty() {
            p { (counted(status.results.len(), "result")) ":" }
            table.stacks {
                thead { tr { th { "Node" } th { "Severity" } th { "Path" } th { "Value" } th { "Message" } } }
                tbody { @for result in status.results.iter().take(MAX_ROWS) {
                    tr {
                        td { (term_link(context, &result.violation.focus)) }
                        td.nowrap { (local_part(&result.severity)) }
                        td { @if let Some(path) = &result.path { code { (path.replace(vocab::OM, "om:")) } } }
                        td { @if let Some(value) = &result.violation.value { (term_link(context, value)) } }
                        td { (result.message) }
                    }
                } }
            }
            (more(status.results.len(), MAX_ROWS))
        }
    }
}

/// A guardrail's triples. If it is a blank node, `iri` is its label.
fn description<'a>(context: &'a PageContext, guardrail: &Guardrail) -> &'a Description {
    let iri = guardrail.iri.as_str();
    let node = if iri.contains(':') { Node::iri(iri) } else { Node::blank(iri) };
    context.snapshot.model.graph.describe(&node)
}

fn exemptions(context: &PageContext, guardrail: &Guardrail) -> Html {
    let stated = description(context, guardrail);
    let exempt = stated.with(&vocab::EXEMPTS);
    html! {
        @if !exempt.is_empty() { " Exempt: " (list(exempt.iter().map(|(_, it)| node_link(context, it)))) "." }
    }
}

fn users(context: &PageContext, lead: &str, names: &[String]) -> Html {
    let links = names.iter().map(|name| name_link(context, Kind::User, name));
    html! { @if !names.is_empty() { p { (lead) " " (counted(names.len(), "user")) ": " (list(links)) "." } } }
}

/// The first items with commas between them, and the number of the rest.
fn list(mut items: impl Iterator<Item = Html>) -> Html {
    let shown: Vec<Html> = items.by_ref().take(MAX_SHOWN).collect();
    let rest = items.count();
    html! {
        @for (at, item) in shown.iter().enumerate() { @if at > 0 { ", " } (item) }
        @if rest > 0 { " and " (rest) " more" }
    }
}

fn name_link(context: &PageContext, kind: Kind, name: &str) -> Html {
    match context.snapshot.model.find(kind, name) {
        Some(node) => node_link(context, &node),
        None => html! { (name) },
    }
}

fn node_link(context: &PageContext, node: &Node) -> Html {
    let name = context.snapshot.model.name_of(node);
    html! { @match context.page_of(node) { Some(url) => a href=(url) { (name) }, None => (name) } }
}

/// A term of a validation result: an entity by its name, and anything else as it is written.
fn term_link(context: &PageContext, term: &Node) -> Html {
    match context.snapshot.model.kind_of(term) {
        Some(_) => node_link(context, term),
        None => html! { code { (term) } },
    }
}

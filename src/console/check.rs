//! May this user do this to that resource, and why?

use axum::http::StatusCode;
use maud::{Html, html};
use serde_json::{Map, Value};

use super::explanation::explanation_view;
use super::suggest::TextField;
use super::urls::with_query;
use super::widgets::error_view;
use super::{Page, PageContext, access_badge};
use crate::analysis::guardrails::CheckParts;
use crate::decision::Attributes;
use crate::error::Error;
use crate::formats::read::check_plain_json;
use crate::http::error::{ApiError, ApiResult};
use crate::store::Actor;
use crate::store::access::{Answer, Question, Target};

const FIELDS: [&str; 5] = ["user", "operation", "name", "type", "attributes"];
const ATTRIBUTES_EXAMPLE: &str = r#"{"tags": ["PII.Sensitive"], "owners": []}"#;

pub fn show(mut context: PageContext) -> ApiResult<Page> {
    let has_question = !context.params.is_empty();
    let [user, operation, name, resource_type, attributes] =
        FIELDS.map(|field| context.params.take(field));
    let attributes = attributes?.unwrap_or_default();
    let attributes = attributes.trim();
    let mut question = Question {
        user: user?.unwrap_or_default(),
        operation: operation?.unwrap_or_default(),
        resource: Target {
            resource_type: resource_type?.unwrap_or_default(),
            name: name?.filter(|name| !name.is_empty()),
            attributes: Attributes::default(),
        },
        explain: true,
    };
    // A misspelt parameter would otherwise answer another question than the one that was meant.
    let rest = std::mem::take(&mut context.params).finish();
    if !has_question {
        question.user = default_user(&context).to_owned();
    }
    let is_complete = [&question.user, &question.operation, &question.resource.resource_type]
        .iter()
        .all(|text| !text.trim().is_empty());
    let outcome = rest.and_then(|()| {
        question.resource.attributes = parse_attributes(attributes)?;
        is_complete.then(|| answer(&context, &question, !attributes.is_empty())).transpose()
    });
    let status = outcome.as_ref().map_or_else(ApiError::status, |_| StatusCode::OK);
    let Question { user, operation, resource, .. } = &question;
    let name = resource.name.as_deref().unwrap_or_default();
    let content = html! {
        h1 { "Check access" }
        p.lead { "May this user do this to that resource, and why?" }
        (form(&context, user, operation, name, &resource.resource_type, Some(attributes)))
        @match &outcome {
            Ok(Some(answer)) => (answer),
            Ok(None) => p.empty {
                "Choose a user, an operation and a resource. "
                "With a type and no resource, conditions on the resource count as unknown."
            },
            Err(error) => (error_view(error)),
        }
    };
    Ok(Page::new("Check", content).status(status))
}

/// The form before any question is asked.
pub fn blank_form(context: &PageContext) -> Html {
    form(context, default_user(context), "", "", "", None)
}

/// The URL of the page that asks what a check's request body does.
pub fn url_of(context: &PageContext, check: &CheckParts) -> String {
    let members = check.attributes.iter().map(|(key, value)| (*key, Value::clone(value)));
    let attributes = if check.attributes.is_empty() {
        String::new()
    } else {
        members.collect::<Value>().to_string()
    };
    let name = check.name.unwrap_or_default();
    let values = [check.user, check.operation, name, check.resource_type, &attributes];
    with_query(&context.url("/"), FIELDS.into_iter().zip(values))
}

/// Reads a JSON object of attributes, as strictly as the API does.
fn parse_attributes(json: &str) -> ApiResult<Attributes> {
    let mut attributes = Attributes::default();
    if json.is_empty() {
        return Ok(attributes);
    }
    let members: Map<String, Value> = serde_json::from_str(json).map_err(|cause| {
        ApiError::bad_request(format!(
            "the attributes must be a JSON object, such as {ATTRIBUTES_EXAMPLE}: {cause}"
        ))
    })?;
    check_plain_json(json).map_err(Error::from)?;
    members.iter().try_for_each(|(key, value)| attributes.set(key, value))?;
    Ok(attributes)
}

fn default_user(context: &PageContext) -> &str {
    if matches!(context.caller.actor, Actor::User(_)) { &context.caller.name } else { "" }
}

/// Without `attributes`, the form has no field for them.
fn form(
    context: &PageContext,
    user: &str,
    operation: &str,
    name: &str,
    resource_type: &str,
    attributes: Option<&str>,
) -> Html {
    html! {
        form.card.fields action=(context.url("/")) {
            (TextField::new("User", "user", "user").required().render(context, user))
            (TextField::new("Operation", "operation", "operation").required().render(context, operation))
            (TextField::new("Resource", "name", "resource").render(context, name))
            (TextField::new("Type", "type", "type").required().render(context, resource_type))
            button.primary { "Check" }
            @if let Some(attributes) = attributes {
                details.attributes open[!attributes.is_empty()] {
                    summary { "Attributes" }
                    textarea.code name="attributes" rows="2" aria-label="Attributes" aria-describedby="attributes-note"
                        placeholder=(ATTRIBUTES_EXAMPLE) spellcheck="false" { (attributes) }
                    small.muted #attributes-note {
                        "A JSON object. Each member replaces what is stored, and [] says that there is none. It takes "
                        (Attributes::fields().map(|field| field.json).collect::<Vec<_>>().join(", ")) "."
                    }
                }
            }
        }
    }
}

fn answer(context: &PageContext, question: &Question, has_attributes: bool) -> ApiResult<Html> {
    let answer = Answer::to(question, &context.snapshot, context.rights())?;
    context.recorder.answer(question, &answer);
    let Question { user, operation, resource, .. } = question;
    let verdict = html! {
        h2.verdict role="status" {
            (access_badge(answer.access))
            span {
                (user) (if answer.allowed { " may " } else { " may not " }) (operation) " on "
                @match &resource.name {
                    Some(name) => { (resource.resource_type) " " (name) }
                    None => { "the type " (resource.resource_type) }
                }
                @if has_attributes { " with these attributes" }
            }
        }
        @if is_unknown(context, resource) {
            p.notice.warning {
                "No " (resource.resource_type) " of this name is stored, so nothing " @if has_attributes { "else " } "is known about it."
            }
        }
    };
    let explained = answer.explanation.map(|it| explanation_view(context, verdict, &it));
    Ok(html! {
        (explained.unwrap_or_default())
        p.muted {
            "Answered at revision " (answer.revision) ". This page's address holds the question, to share."
        }
    })
}

/// Whether the named resource is not stored. Only graph readers may learn that.
fn is_unknown(context: &PageContext, target: &Target) -> bool {
    context.rights().reads_graph()
        && target.name.is_some()
        && !context.snapshot.engine().is_stored(target.as_resource())
}

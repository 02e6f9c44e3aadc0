//! The steps that every edit goes through.

use axum::http::StatusCode;
use maud::{Html, html};

use super::form::{FormInput, FormState, problem_list};
use crate::console::{Page, PageContext, impact_view};
use crate::error::{Error, Problem, Result, StaleError};
use crate::http::api::impact::{bounded_impact, full_scope};
use crate::http::error::{ApiError, ApiResult};
use crate::store::{Outcome, Snapshot, WriteOptions};

/// The number of times a dry run is retried after a concurrent write.
const RETRIES: usize = 5;

pub trait EditForm {
    /// Whether the form sends a file.
    const UPLOADS: bool = false;

    fn inputs(&self) -> Vec<FormInput>;

    /// The heading, and the page that Cancel leads to.
    fn title(&self, context: &PageContext, form: &FormState) -> Result<(String, String)>;

    /// Fills a new form with what is stored.
    fn fill(&self, _: &PageContext, _: &mut FormState) -> Result<()> {
        Ok(())
    }

    /// Html to show above the inputs.
    fn preamble(&self, _: &FormState) -> Html {
        html! {}
    }

    /// The buttons besides Preview.
    fn buttons(&self, _: &FormState) -> Html {
        html! {}
    }

    /// The change in words.
    fn summary(&self, _: &PageContext, form: &FormState) -> Html {
        form.summary()
    }

    /// The name of the input at which to show a validation problem.
    fn input_for(&self, problem: &Problem) -> Option<&'static str>;

    /// Applies `form` on top of `snapshot`. Returns the outcome and the URL to redirect to.
    fn write(
        &self,
        context: &PageContext,
        snapshot: &Snapshot,
        form: &FormState,
        options: WriteOptions,
    ) -> Result<(Outcome, String)>;
}

pub fn open(edit: &impl EditForm, mut context: PageContext) -> ApiResult<Page> {
    context.rights().require_administrator()?;
    let mut form = FormState::take(edit.inputs(), &mut context.params)?;
    edit.fill(&context, &mut form)?;
    form_page(edit, &context, &form, &[])
}

pub fn submit(edit: &impl EditForm, mut context: PageContext) -> ApiResult<Page> {
    let form = FormState::take(edit.inputs(), &mut context.params)?;
    proceed(edit, context, &form)
}

/// Previews, confirms or returns to the form, according to the button that was pressed.
pub fn proceed(
    edit: &impl EditForm,
    mut context: PageContext,
    form: &FormState,
) -> ApiResult<Page> {
    context.rights().require_administrator()?;
    // A form has no `ETag`: its own precondition is the revision in `confirm`.
    context.params.precondition.check_untagged("the form")?;
    let previewed: Option<u64> = context.params.parsed("confirm")?;
    if context.params.flag("back")? {
        return form_page(edit, &context, form, &[]);
    }
    let attempt = |expected: Option<u64>| {
        let snapshot = context.store.snapshot()?;
        // The write checks the expected revision, but not that the change was built from it.
        if let Some(expected) = expected.filter(|expected| *expected > snapshot.revision()) {
            return Err(StaleError::Revision { expected, current: snapshot.revision() }.into());
        }
        snapshot.rights(&context.caller.actor).require_administrator()?;
        let options = WriteOptions {
            dry_run: expected.is_none(),
            expected_revision: expected.or(Some(snapshot.revision())),
            ..context.caller.write_options("")
        };
        edit.write(&context, &snapshot, form, options)
    };
    let mut result = attempt(previewed);
    for _ in 0..RETRIES {
        if matches!(result, Err(Error::Stale(_))) {
            result = attempt(None);
        }
    }
    match result {
        Ok((outcome, url)) if outcome.preview.is_none() => Ok(Page::redirect(url)),
        Ok((outcome, _)) => preview_page(edit, &context, form, &outcome, previewed.is_some()),
        Err(Error::Invalid(problems)) => refusal_page(edit, &context, form, problems, false),
        Err(Error::Conflict(problems)) => refusal_page(edit, &context, form, problems, true),
        Err(error) => Err(error.into()),
    }
}

/// The form again, with each problem at its input.
fn refusal_page(
    edit: &impl EditForm,
    context: &PageContext,
    form: &FormState,
    mut problems: Vec<Problem>,
    is_conflict: bool,
) -> ApiResult<Page> {
    for problem in &mut problems {
        let Some(input) = edit.input_for(problem) else { continue };
        problem.place = Some(input.to_owned());
        // Invalid input concerns the entity of the form. A conflict may concern another, such as a guardrail.
        problem.entity.take_if(|_| !is_conflict);
    }
    Ok(form_page(edit, context, form, &problems)?.status(StatusCode::BAD_REQUEST))
}

fn post_form<E: EditForm>(context: &PageContext, content: Html) -> Html {
    html! {
        form.edit-form method="post" enctype=[E::UPLOADS.then_some("multipart/form-data")] action="?" {
            (context.csrf_field())
            (content)
        }
    }
}

fn form_page<E: EditForm>(
    edit: &E,
    context: &PageContext,
    form: &FormState,
    problems: &[Problem],
) -> ApiResult<Page> {
    let (title, cancel) = edit.title(context, form)?;
    let content = html! {
        (edit.preamble(form))
        (form.controls(context, problems))
        div.entity-actions {
            button.primary { "Preview" }
            (edit.buttons(form))
            a href=(cancel) { "Cancel" }
        }
    };
    let body =
        html! { h1 { (title) } (form.problems(problems)) (post_form::<E>(context, content)) };
    Ok(Page::new(title, body))
}

fn preview_page<E: EditForm>(
    edit: &E,
    context: &PageContext,
    form: &FormState,
    outcome: &Outcome,
    was_stale: bool,
) -> ApiResult<Page> {
    let (title, cancel) = edit.title(context, form)?;
    let preview = outcome.preview.as_ref().ok_or_else(|| ApiError::internal("no preview"))?;
    let impact = bounded_impact(preview.sides(), &full_scope(&context.params))?;
    let changes = outcome.preview.as_ref().is_some_and(|preview| preview.would_commit);
    let content = html! {
        (form.hidden_inputs())
        div.entity-actions {
            @if changes { button.primary name="confirm" value=(outcome.revision) { "Confirm" } }
            button name="back" value="true" { "Back to the form" }
            a href=(cancel) { "Cancel" }
        }
    };
    let body = html! {
        h1 { "Preview: " (title) }
        @if was_stale {
            p.notice.warning role="alert" {
                strong { "Nothing was changed. " }
                "The store has moved on since your preview. This is what the change would do now."
            }
        } @else {
            p.muted { "Nothing is changed until you confirm." }
        }
        (edit.summary(context, form))
        @if !outcome.warnings.is_empty() {
            h2 { "Warnings" }
            (problem_list(&outcome.warnings, |warning| html! { (warning) }))
        }
        @if changes { (impact_view(&impact)) }
        @else { p.empty { "The store already says this, so there is nothing to confirm." } }
        (post_form::<E>(context, content))
    };
    let status = if was_stale { StatusCode::CONFLICT } else { StatusCode::OK };
    Ok(Page::new(format!("Preview: {title}"), body).status(status))
}

/// The last field in a problem's place: `operations` in `$.rules[0].operations[2]`.
pub fn field_of(problem: &Problem) -> &str {
    let last = problem.place.as_deref().and_then(|place| place.rsplit('.').next());
    last.and_then(|last| last.split('[').next()).unwrap_or_default()
}

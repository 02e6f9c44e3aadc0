//! A role's display name and description.

use super::flow::{EditForm, field_of};
use super::form::{Control, FormInput, FormState};
use super::{PageContext, role, role_and_page, update, write};
use crate::error::{Problem, Result};
use crate::rdf::vocab;
use crate::store::{Outcome, Snapshot, WriteOptions};

pub const INPUTS: [FormInput; 2] = [
    FormInput::new("displayName", "Display name", Control::Line),
    FormInput::new("description", "Description", Control::Markdown)
        .hint("Markdown. HTML stays text."),
];

#[derive(Clone, Copy)]
pub struct Describe;

impl EditForm for Describe {
    fn inputs(&self) -> Vec<FormInput> {
        INPUTS.to_vec()
    }

    fn title(&self, context: &PageContext, _: &FormState) -> Result<(String, String)> {
        role_and_page(context).map(|(name, page)| (format!("Describe {name}"), page))
    }

    fn fill(&self, context: &PageContext, form: &mut FormState) -> Result<()> {
        let stored = role(context, &context.snapshot)?.description();
        form.set("displayName", stored.text(&vocab::DISPLAY_NAME).unwrap_or_default());
        form.set("description", stored.text(&vocab::DESCRIPTION).unwrap_or_default());
        Ok(())
    }

    fn input_for(&self, problem: &Problem) -> Option<&'static str> {
        INPUTS.iter().map(|input| input.name).find(|name| *name == field_of(problem))
    }

    fn write(
        &self,
        context: &PageContext,
        snapshot: &Snapshot,
        form: &FormState,
        options: WriteOptions,
    ) -> Result<(Outcome, String)> {
        let change =
            update(&role(context, snapshot)?, INPUTS.map(|it| (it.name, form.text(it.name))));
        write(context, &WriteOptions { message: "describe role".into(), ..options }, &change)
    }
}

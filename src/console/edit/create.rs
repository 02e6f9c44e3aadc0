//! A new role, with policies, a first rule, or both.

use serde_json::json;

use super::flow::{EditForm, field_of};
use super::form::{Control, FormInput, FormState};
use super::{PageContext, description, rule, write};
use crate::error::{Problem, Result};
use crate::model::Kind;
use crate::store::entities::EntityWrite;
use crate::store::{Outcome, Snapshot, WriteOptions};

#[derive(Clone, Copy)]
pub struct CreateRole;

impl EditForm for CreateRole {
    fn inputs(&self) -> Vec<FormInput> {
        let name = FormInput::new("name", "Name", Control::Line).hint("Unique, and without dots.");
        let policies = FormInput::new("policies", "Policies", Control::Name("policy"))
            .hint("With commas between. A role needs a policy, a first rule below, or both.");
        [&[name][..], &description::INPUTS, &[policies], &rule::INPUTS].concat()
    }

    fn title(&self, context: &PageContext, _: &FormState) -> Result<(String, String)> {
        Ok(("New role".to_owned(), context.url("/console/roles")))
    }

    fn input_for(&self, problem: &Problem) -> Option<&'static str> {
        let own = || self.inputs().iter().map(|it| it.name).find(|it| *it == field_of(problem));
        // Model validation errors name no field. For a new role, they concern its name.
        let is_of_role = problem.entity.as_deref().is_some_and(|it| it.starts_with("role "));
        rule::input_for(problem).or_else(own).or(is_of_role.then_some("name"))
    }

    fn write(
        &self,
        context: &PageContext,
        _: &Snapshot,
        form: &FormState,
        options: WriteOptions,
    ) -> Result<(Outcome, String)> {
        let is_typed =
            |it: &FormInput| it.control == Control::Line && !form.text(it.name).is_null();
        let rule = rule::INPUTS.iter().any(is_typed).then(|| rule::rule_json(form)).transpose()?;
        if rule.is_none() && form.list("policies").is_empty() {
            return Err(Problem::new("name a policy, or write a first rule").at("policies").into());
        }
        let role = json!({
            "name": form.get("name"), "displayName": form.text("displayName"),
            "description": form.text("description"), "policies": form.list("policies"),
            "rules": Vec::from_iter(rule),
        });
        let options = WriteOptions { message: "create role".into(), ..options };
        write(context, &options, &EntityWrite::Create(Kind::Role, role))
    }
}

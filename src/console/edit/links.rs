//! Adding a policy, a user or a team to a role, or taking one from it.

use maud::{Html, html};
use serde_json::Value;

use super::flow::EditForm;
use super::form::{Control, FormInput, FormState};
use super::{PageContext, role, role_and_page, update, write};
use crate::error::{Error, Problem, Result};
use crate::model::Kind;
use crate::rdf::{Node, vocab};
use crate::store::{Outcome, Snapshot, WriteOptions};
use crate::util::names::suggestion;

pub const KINDS: [Kind; 3] = [Kind::Policy, Kind::User, Kind::Team];

/// The form holds one name and not the whole list, so it cannot undo what others did meanwhile.
#[derive(Clone, Copy)]
pub struct Link(pub Kind);

impl EditForm for Link {
    fn inputs(&self) -> Vec<FormInput> {
        const INCLUDE: Control =
            Control::Choice(&[("add", "Include the policy"), ("remove", "Remove the policy")]);
        const ASSIGN: Control =
            Control::Choice(&[("add", "Assign the role"), ("remove", "Take the role away")]);
        let (label, change) = match self.0 {
            Kind::Policy => ("Policy", INCLUDE),
            Kind::User => ("User", ASSIGN),
            _ => ("Team", ASSIGN),
        };
        let name = FormInput::new("name", label, Control::Name(self.0.singular()));
        vec![name, FormInput::new("change", "Change", change)]
    }

    fn title(&self, context: &PageContext, _: &FormState) -> Result<(String, String)> {
        let (name, page) = role_and_page(context)?;
        Ok((format!("Change the {} of {name}", self.0.plural()), page))
    }

    fn summary(&self, context: &PageContext, form: &FormState) -> Html {
        let (model, given) = (&context.snapshot.model, form.get("name").trim());
        let found = model.find(self.0, given);
        let verb = if form.get("change") == "remove" { "Remove" } else { "Add" };
        html! { p { (verb) " the " (self.0) " " strong { (found.as_ref().map_or(given, |it| model.name_of(it))) } "." } }
    }

    fn input_for(&self, _: &Problem) -> Option<&'static str> {
        Some("name")
    }

    fn write(
        &self,
        context: &PageContext,
        snapshot: &Snapshot,
        form: &FormState,
        options: WriteOptions,
    ) -> Result<(Outcome, String)> {
        let (role, kind, given) = (role(context, snapshot)?, self.0, form.get("name").trim());
        let model = role.model;
        let named = model.find(kind, given).ok_or_else(|| {
            let hint = suggestion(given, model.all(kind).map(|node| model.name_of(node)));
            Error::invalid(format!("there is no {kind} {given:?}{hint}"))
        })?;
        let field = Kind::Role.field(kind.plural());
        let mut linked: Vec<&Node> = field.map(|field| role.values(field)).unwrap_or_default();
        let held = linked.len();
        linked.retain(|node| **node != named);
        match form.get("change") {
            "add" => linked.push(&named),
            "remove" if linked.len() < held => {}
            "remove" => {
                let label = model.label(&named);
                return Err(Error::invalid(format!(
                    "{label} is not among the role's own {}",
                    kind.plural()
                )));
            }
            other => return Err(Error::invalid(format!("add or remove it, not {other:?}"))),
        }
        let id = |node| Value::from(model.graph.describe(node).text(&vocab::ID));
        let change = update(&role, [(kind.plural(), linked.into_iter().map(id).collect())]);
        let message = format!("set {} of role", kind.plural());
        write(context, &WriteOptions { message, ..options }, &change)
    }
}

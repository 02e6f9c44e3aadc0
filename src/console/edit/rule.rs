//! Adding, changing or removing one rule of a role.

use maud::{Html, html};
use serde_json::{Value, json};

use super::flow::{EditForm, field_of};
use super::form::{Control, FormInput, FormState};
use super::{PageContext, role, role_and_page, update, write};
use crate::condition::Condition;
use crate::error::{Error, Problem, Result};
use crate::store::entities::{Entity, Fields};
use crate::store::{Outcome, Snapshot, WriteOptions};
use crate::util::names::fold;

const EFFECTS: Control = Control::Choice(&[("Allow", "Allow"), ("Deny", "Deny")]);

pub const INPUTS: [FormInput; 5] = [
    FormInput::new("ruleName", "Rule name", Control::Line),
    FormInput::new("effect", "Effect", EFFECTS).hint("A Deny wins over every Allow."),
    FormInput::new("operations", "Operations", Control::Line)
        .hint("With commas between, such as Read, EditTags. All stands for every operation."),
    FormInput::new("resources", "Resource types", Control::Line)
        .hint("With commas between, such as table, dashboard. Or all."),
    FormInput::new("condition", "Condition", Control::Line)
        .hint("Optional, such as isOwner() || matchAnyTag('PII.Sensitive')"),
];

#[derive(Clone, Copy)]
pub struct EditRule;

/// The rule in the form, as the JSON that the write path takes.
pub fn rule_json(form: &FormState) -> Result<Value> {
    let (operations, resources) = (form.list("operations"), form.list("resources"));
    let missing = [
        ("ruleName", form.text("ruleName").is_null(), "a rule needs a name"),
        ("operations", operations.is_empty(), "a rule needs at least one operation"),
        ("resources", resources.is_empty(), "a rule needs at least one resource type"),
    ];
    let missing = missing.into_iter().filter(|(_, is_missing, _)| *is_missing);
    let mut problems: Vec<_> =
        missing.map(|(input, _, cause)| Problem::new(cause).at(input)).collect();
    if let Some(Err(error)) = form.text("condition").as_str().map(Condition::parse_new) {
        problems.push(Problem::new(error.to_string()).at("condition"));
    }
    if !problems.is_empty() {
        return Err(Error::Invalid(problems));
    }
    Ok(json!({
        "name": form.get("ruleName"), "effect": form.get("effect"), "operations": operations,
        "resources": resources, "condition": form.text("condition"),
    }))
}

pub fn input_for(problem: &Problem) -> Option<&'static str> {
    let is_in_rule = problem.place.as_deref().is_some_and(|place| place.starts_with("$.rules["));
    let field = if field_of(problem) == "name" { "ruleName" } else { field_of(problem) };
    INPUTS.iter().map(|input| input.name).find(|name| is_in_rule && *name == field)
}

fn rules_of(role: &Entity) -> Result<Vec<Value>> {
    let shown = role.json(&Fields::parse(role.kind, "rules")?);
    Ok(shown.get("rules").and_then(Value::as_array).cloned().unwrap_or_default())
}

fn position(rules: &[Value], name: &str) -> Result<usize> {
    let missing = || Error::invalid(format!("the role has no rule {name:?}"));
    rules.iter().position(|rule| rule["name"] == name).ok_or_else(missing)
}

impl EditForm for EditRule {
    fn inputs(&self) -> Vec<FormInput> {
        // `rule` is the stored rule's name, and empty for a new one.
        let hidden = [
            FormInput::new("rule", "", Control::Hidden),
            FormInput::new("remove", "", Control::Pressed),
        ];
        [&INPUTS[..], &hidden].concat()
    }

    fn title(&self, context: &PageContext, form: &FormState) -> Result<(String, String)> {
        let (role, page) = role_and_page(context)?;
        Ok(match form.get("rule") {
            "" => (format!("Add a rule to {role}"), page),
            rule => (format!("Edit the rule {rule} of {role}"), page),
        })
    }

    fn fill(&self, context: &PageContext, form: &mut FormState) -> Result<()> {
        if form.get("rule").is_empty() {
            return Ok(());
        }
        let rules = rules_of(&role(context, &context.snapshot)?)?;
        let rule = &rules[position(&rules, form.get("rule"))?];
        for FormInput { name, .. } in INPUTS {
            let value = &rule[if name == "ruleName" { "name" } else { name }];
            let items = value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice);
            let text = items.iter().filter_map(Value::as_str).collect::<Vec<_>>().join(", ");
            // A one-line input would drop the line breaks of a condition, and join its words.
            form.set(name, text.replace(['\r', '\n'], " "));
        }
        Ok(())
    }

    fn buttons(&self, form: &FormState) -> Html {
        html! { @if !form.get("rule").is_empty() { button.danger name="remove" value="true" { "Remove the rule" } } }
    }

    fn summary(&self, _: &PageContext, form: &FormState) -> Html {
        if form.get("remove") != "true" {
            return form.summary();
        }
        html! { p { "Remove the rule " strong { (form.get("rule")) } "." } }
    }

    fn input_for(&self, problem: &Problem) -> Option<&'static str> {
        input_for(problem)
    }

    fn write(
        &self,
        context: &PageContext,
        snapshot: &Snapshot,
        form: &FormState,
        options: WriteOptions,
    ) -> Result<(Outcome, String)> {
        let role = role(context, snapshot)?;
        let mut rules = rules_of(&role)?;
        let old = match form.get("rule") {
            "" => Value::Null,
            name => rules.remove(position(&rules, name)?),
        };
        if form.get("remove") != "true" {
            let name = fold(form.get("ruleName").trim());
            if rules.iter().any(|rule| rule["name"].as_str().is_some_and(|it| fold(it) == name)) {
                return Err(Problem::new("the role has a rule of this name").at("ruleName").into());
            }
            let mut rule = rule_json(form)?;
            rule["description"] = old["description"].clone();
            if rule["name"] == old["name"] {
                rule["fullyQualifiedName"] = old["fullyQualifiedName"].clone();
            }
            rules.push(rule);
        }
        let options = WriteOptions { message: "set rules of role".into(), ..options };
        write(context, &options, &update(&role, [("rules", rules.into())]))
    }
}

//! What was typed into a form, and the form drawn again with it.

use std::collections::BTreeMap;

use maud::{Html, html};
use serde_json::Value;

use crate::console::entities::markdown;
use crate::console::widgets::MAX_SHOWN;
use crate::console::{PageContext, suggest};
use crate::error::Problem;
use crate::http::error::ApiResult;
use crate::http::extract::params::Params;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Control {
    Line,
    /// A line with type-ahead for the names of this kind.
    Name(&'static str),
    Markdown,
    /// One of these values, each with its label. The first is the default.
    Choice(&'static [(&'static str, &'static str)]),
    Hidden,
    /// The value of a button: a preview carries it on, but the form does not.
    Pressed,
}

impl Control {
    fn is_shown(self) -> bool {
        !matches!(self, Self::Hidden | Self::Pressed)
    }
}

#[derive(Clone, Copy)]
pub struct FormInput {
    pub name: &'static str,
    pub label: &'static str,
    pub hint: &'static str,
    pub control: Control,
}

impl FormInput {
    pub const fn new(name: &'static str, label: &'static str, control: Control) -> Self {
        Self { name, label, hint: "", control }
    }

    pub const fn hint(self, hint: &'static str) -> Self {
        Self { hint, ..self }
    }
}

pub struct FormState {
    inputs: Vec<FormInput>,
    values: BTreeMap<&'static str, String>,
}

impl FormState {
    pub fn take(inputs: Vec<FormInput>, params: &mut Params) -> ApiResult<Self> {
        let mut values = BTreeMap::new();
        for input in &inputs {
            // Browsers send every line break as CRLF.
            let given = params.take(input.name)?.map(|text| text.replace("\r\n", "\n"));
            let default = || match input.control {
                Control::Choice([(first, _), ..]) => (*first).to_owned(),
                _ => String::new(),
            };
            values.insert(input.name, given.unwrap_or_else(default));
        }
        Ok(Self { inputs, values })
    }

    pub fn get(&self, name: &str) -> &str {
        self.values.get(name).map_or("", String::as_str)
    }

    pub fn set(&mut self, name: &'static str, value: impl Into<String>) {
        self.values.insert(name, value.into());
    }

    /// An input's value as a JSON string, or null if it is blank.
    pub fn text(&self, name: &str) -> Value {
        Some(self.get(name)).filter(|text| !text.trim().is_empty()).into()
    }

    /// The items between commas.
    pub fn list(&self, name: &str) -> Vec<&str> {
        self.get(name).split(',').map(str::trim).filter(|item| !item.is_empty()).collect()
    }

    /// The input that a problem's place names.
    fn input_of(&self, problem: &Problem) -> Option<&FormInput> {
        let is_named = |input: &&FormInput| problem.place.as_deref() == Some(input.name);
        self.inputs.iter().filter(|input| input.control.is_shown()).find(is_named)
    }

    pub fn problems(&self, problems: &[Problem]) -> Html {
        let line = |problem: &Problem| match self.input_of(problem) {
            Some(input) => {
                html! {
                    a href={ "#" (input.name) } { (input.label) } ": "
                    @if let Some(entity) = &problem.entity { (entity) ": " }
                    (problem.cause)
                }
            }
            None => html! { (problem) },
        };
        html! {
            @if !problems.is_empty() {
                div.notice.error role="alert" {
                    p { strong { "Nothing was changed." } }
                    (problem_list(problems, line))
                }
            }
        }
    }

    pub fn controls(&self, context: &PageContext, problems: &[Problem]) -> Html {
        html! {
            @for input in &self.inputs {
                @let problem = problems.iter().find(|it| it.place.as_deref() == Some(input.name));
                (control(context, input, self.get(input.name), problem))
            }
        }
    }

    /// Hidden inputs that carry every value through the preview page.
    pub fn hidden_inputs(&self) -> Html {
        html! { @for (name, value) in &self.values { input type="hidden" name=(name) value=(value); } }
    }

    pub fn summary(&self) -> Html {
        let is_listed = |it: &&FormInput| it.control.is_shown() && !self.get(it.name).is_empty();
        html! {
            dl.edit-summary {
                @for input in self.inputs.iter().filter(is_listed) {
                    @let value = self.get(input.name);
                    dt { (input.label) }
                    dd {
                        @match input.control {
                            Control::Markdown => (markdown(value)),
                            Control::Choice(choices) => {
                                (choices.iter().find(|it| it.0 == value).map_or(value, |it| it.1))
                            }
                            _ => (value),
                        }
                    }
                }
            }
        }
    }
}

/// Lists the first problems only, since a file can have one on every line.
pub fn problem_list(problems: &[Problem], line: impl Fn(&Problem) -> Html) -> Html {
    html! {
        ul {
            @for problem in problems.iter().take(MAX_SHOWN) { li.problem { (line(problem)) } }
            @if problems.len() > MAX_SHOWN { li { "and " (problems.len() - MAX_SHOWN) " more" } }
        }
    }
}

fn control(
    context: &PageContext,
    input: &FormInput,
    value: &str,
    problem: Option<&Problem>,
) -> Html {
    let FormInput { name, label, hint, control } = *input;
    if !control.is_shown() {
        return html! { @if control == Control::Hidden { input type="hidden" name=(name) value=(value); } };
    }
    let (note, invalid) = (format!("{name}-note"), problem.map(|_| "true"));
    let suggest = match control {
        Control::Name(kind) => Some(suggest::source_url(context, kind)),
        _ => None,
    };
    html! {
        div.edit-field {
            label for=(name) { (label) }
            @match control {
                // A parser drops the first line break of a text area.
                Control::Markdown => textarea id=(name) name=(name) rows="6" aria-describedby=(note)
                    aria-invalid=[invalid] { "\n" (value) },
                Control::Choice(choices) => select id=(name) name=(name) aria-describedby=(note)
                    aria-invalid=[invalid] {
                    @for (choice, label) in choices {
                        option value=(choice) selected[*choice == value] { (label) }
                    }
                },
                _ => div.field {
                    input id=(name) name=(name) value=(value) autocomplete="off" data-suggest=[suggest]
                        aria-describedby=(note) aria-invalid=[invalid];
                },
            }
            small id=(note) {
                @if let Some(problem) = problem { strong { (problem.cause) } } @else { (hint) }
            }
        }
    }
}

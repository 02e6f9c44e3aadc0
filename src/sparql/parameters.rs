//! The comment that opens a query file, and how arguments become terms.

use oxigraph::model::{Literal, NamedNode, Term};
use serde::Serialize;
use spargebra::term::GroundTerm;

use super::bind::Bindings;
use super::engine::Budget;
use crate::error::{Error, NotFoundError, Result};
use crate::model::{Kind, Model};
use crate::rdf::{Node, vocab};
use crate::util::names::nearest;

/// Comparing an unknown name with one stored name.
const SUGGESTION_COST: u64 = 1_000;
const ENTITY_TYPES: [Kind; 4] = [Kind::User, Kind::Role, Kind::Policy, Kind::Team];

/// What the leading comment lines say: a summary, then `@param VAR TYPE description` lines.
#[derive(Serialize)]
pub struct Header<'a> {
    pub summary: &'a str,
    pub parameters: Vec<Parameter<'a>>,
}

/// A variable that the caller must bind.
#[derive(Serialize)]
pub struct Parameter<'a> {
    pub name: &'a str,
    #[serde(rename = "type")]
    pub type_name: &'a str,
    pub description: &'a str,
}

impl<'a> Header<'a> {
    pub fn of(query: &'a str) -> Self {
        let lines = query.lines().map(str::trim).filter(|line| !line.is_empty());
        let mut comments = lines.map_while(|line| line.strip_prefix('#')).map(str::trim).peekable();
        let summary = comments.next_if(|line| !line.starts_with('@')).unwrap_or_default();
        let parameters = comments.map(first_word).filter(|(word, _)| *word == "@param");
        let parameters = parameters.map(|(_, rest)| {
            let (name, rest) = first_word(rest);
            let (type_name, description) = first_word(rest);
            Parameter { name: variable_name(name), type_name, description }
        });
        Self { summary, parameters: parameters.collect() }
    }

    /// A query that declares parameters takes all of those and no others. One that declares none
    /// takes terms for any of its variables.
    pub fn resolve(
        &self,
        arguments: &[(String, String)],
        model: &Model,
        budget: &Budget,
    ) -> Result<Bindings> {
        let mut bindings = Bindings::new();
        for (name, value) in arguments {
            let name = variable_name(name);
            let term = match self.parameters.iter().find(|parameter| parameter.name == name) {
                Some(parameter) => parameter.resolve(value, model, budget)?,
                None if self.parameters.is_empty() => written_term(name, value)?,
                None => return Err(self.unknown(name)),
            };
            if bindings.insert(name.to_owned(), term).is_some() {
                return Err(Error::invalid(format!("the parameter {name:?} is given twice")));
            }
        }
        match self.parameters.iter().find(|parameter| !bindings.contains_key(parameter.name)) {
            Some(Parameter { name, description, .. }) => {
                Err(Error::invalid(format!("the parameter {name:?} is missing: {description}")))
            }
            None => Ok(bindings),
        }
    }

    fn unknown(&self, name: &str) -> Error {
        let names: Vec<&str> = self.parameters.iter().map(|parameter| parameter.name).collect();
        Error::invalid(format!("unknown parameter {name:?}: the query takes {}", names.join(", ")))
    }
}

impl Parameter<'_> {
    fn resolve(&self, value: &str, model: &Model, budget: &Budget) -> Result<GroundTerm> {
        let text = |text: &str| Ok(Literal::new_simple_literal(text).into());
        if let Some(kind) = ENTITY_TYPES.into_iter().find(|kind| kind.singular() == self.type_name)
        {
            return entity(kind, value, model, budget);
        }
        match self.type_name {
            "operation" => text(&model.operations[model.operations.require(value)?].name),
            // Rules on `all` would answer for a blank type, as if it were a real one.
            "type" if value.trim().is_empty() => {
                Err(Error::invalid(format!("the parameter {:?} is empty", self.name)))
            }
            "type" => text(value.trim()),
            "text" => text(value),
            other => Err(Error::invalid(format!(
                "@param {} has the unknown type {other:?}: use user, role, policy, team, \
                 operation, type or text",
                self.name
            ))),
        }
    }
}

fn entity(kind: Kind, name: &str, model: &Model, budget: &Budget) -> Result<GroundTerm> {
    if let Some(iri) = model.find(kind, name).as_ref().and_then(Node::as_iri) {
        return Ok(NamedNode::new_unchecked(iri).into());
    }
    let names = model.graph.predicate_index(kind.name_property());
    budget.charge(SUGGESTION_COST * names.map_or(0, |(_, index)| index.triples() as u64))?;
    let suggestion = nearest(name, model.all(kind).map(|node| model.name_of(node)));
    Err(NotFoundError::entity_name(kind.singular(), name, suggestion).into())
}

/// An IRI or a quoted literal in N-Triples syntax, a name with a predeclared prefix, or a string.
fn written_term(name: &str, value: &str) -> Result<GroundTerm> {
    let expanded = value.split_once(':').and_then(|(given, local)| {
        let (_, namespace) = vocab::PREFIXES.iter().find(|(prefix, _)| *prefix == given)?;
        Some(format!("<{namespace}{local}>"))
    });
    let written = expanded.as_deref().unwrap_or(value);
    if !written.starts_with(['<', '"']) {
        return Ok(Literal::new_simple_literal(value).into());
    }
    let term = written.parse::<Term>().ok().and_then(|term| term.try_into().ok());
    term.ok_or_else(|| {
        Error::invalid(format!("the value of ?{name} is no valid <IRI> or \"literal\": {value}"))
    })
}

fn variable_name(written: &str) -> &str {
    written.trim_start_matches(['?', '$'])
}

fn first_word(text: &str) -> (&str, &str) {
    let (word, rest) = text.split_once(char::is_whitespace).unwrap_or((text, ""));
    (word, rest.trim_start())
}

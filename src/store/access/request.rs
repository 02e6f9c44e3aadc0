//! Permission questions in JSON, for the API and the command line alike.
//!
//! They are read strictly: a misspelt attribute could turn a refusal into an allow. So could a
//! repeated one, so the text must come from `json_text`.

use std::fmt;

use serde::de::{self, MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer};
use serde_json::Value;

use crate::decision::{Attributes, Resource};
use crate::error::{Error, Problem, Result};

/// May this user do this to that resource?
#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "an object with user, operation and resource")]
pub struct Question {
    pub user: String,
    pub operation: String,
    pub resource: Target,
    #[serde(default)]
    pub explain: bool,
}

/// The resource of a question, owning what a [`Resource`] borrows.
pub struct Target {
    pub resource_type: String,
    pub name: Option<String>,
    pub attributes: Attributes,
}

impl Target {
    pub fn as_resource(&self) -> Resource<'_> {
        Resource::new(&self.resource_type, self.name.as_deref()).with(&self.attributes)
    }
}

impl Question {
    pub fn is_batch(json: &[u8]) -> bool {
        json.trim_ascii_start().starts_with(b"[")
    }

    pub fn one(json: &[u8]) -> Result<Self> {
        serde_json::from_slice(json).map_err(unreadable)
    }

    /// Reads an array of no more than `limit`.
    pub fn batch(json: &[u8], limit: usize) -> Result<Vec<Self>> {
        let mut reader = serde_json::Deserializer::from_slice(json);
        let questions = reader.deserialize_seq(Batch { limit }).map_err(unreadable)?;
        reader.end().map(|()| questions).map_err(unreadable)
    }

    /// Reads questions that follow one another, as in JSON Lines.
    pub fn sequence(json: &[u8]) -> Result<Vec<Self>> {
        let read = serde_json::Deserializer::from_slice(json).into_iter().enumerate();
        read.map(|(index, read)| read.map_err(|cause| in_batch(index, unreadable(cause)))).collect()
    }
}

/// Says which question of a batch an error concerns.
pub fn in_batch(index: usize, error: Error) -> Error {
    let Error::Invalid(problems) = error else { return error };
    Error::Invalid(problems.into_iter().map(|problem| problem.at(place(index))).collect())
}

fn place(index: usize) -> String {
    format!("question [{index}]")
}

fn unreadable(cause: serde_json::Error) -> Error {
    let context = if cause.is_data() { "" } else { "this is not JSON: " };
    Problem::new(format!("{context}{cause}")).into()
}

struct Batch {
    limit: usize,
}

impl<'de> Visitor<'de> for Batch {
    type Value = Vec<Question>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an array of questions")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Self::Value, A::Error> {
        let mut questions = Vec::new();
        let placed = |index, cause| de::Error::custom(format!("{}: {cause}", place(index)));
        while let Some(question) = items.next_element().map_err(|e| placed(questions.len(), e))? {
            if questions.len() == self.limit {
                let limit = self.limit;
                return Err(de::Error::custom(format!(
                    "a batch holds at most {limit} questions (--max-batch)"
                )));
            }
            questions.push(question);
        }
        Ok(questions)
    }
}

impl<'de> Deserialize<'de> for Target {
    fn deserialize<D: Deserializer<'de>>(reader: D) -> Result<Self, D::Error> {
        reader.deserialize_map(TargetFields)
    }
}

struct TargetFields;

#[derive(Deserialize)]
#[serde(field_identifier, rename_all = "lowercase")]
enum TargetField {
    Type,
    Name,
    Attribute(String),
}

impl<'de> Visitor<'de> for TargetFields {
    type Value = Target;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a resource such as {\"type\": \"table\", \"name\": \"db.orders\"}")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut fields: A) -> Result<Target, A::Error> {
        let (mut resource_type, mut name) = (None, None);
        let mut attributes = Attributes::default();
        while let Some(field) = fields.next_key()? {
            match field {
                TargetField::Type => resource_type = Some(fields.next_value()?),
                TargetField::Name => name = Some(fields.next_value()?),
                TargetField::Attribute(key) => {
                    let value: Value = fields.next_value()?;
                    attributes.set(&key, &value).map_err(de::Error::custom)?;
                }
            }
        }
        let resource_type = resource_type.ok_or_else(|| de::Error::missing_field("type"))?;
        Ok(Target { resource_type, name: name.flatten(), attributes })
    }
}

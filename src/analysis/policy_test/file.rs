//! A test file, read strictly: a key that went unread would be a check that never runs.

use std::fmt;

use serde_json::{Map, Value};

use super::yaml::{Yaml, YamlEntry, problem};
use crate::decision::{Access, Attributes, Resource};
use crate::error::{Error, Problem};

const CASE_KEYS: &str = "name user users operation operations resource resources \
    expect allowed whoCan whatCan unstored";

pub struct TestFile {
    /// What messages call it.
    pub name: String,
    /// Data files, relative to this one.
    pub data: Vec<String>,
    pub(super) cases: Vec<Case>,
}

/// The expectation holds for every combination of the users, operations and resources.
pub struct Case {
    pub line: usize,
    pub name: Option<String>,
    pub users: Vec<String>,
    pub operations: Vec<String>,
    pub resources: Vec<TestResource>,
    pub expected: Expected,
    /// Names that the case knows not to be stored.
    pub unstored: Vec<String>,
}

pub enum Expected {
    Access(Access),
    Allowed(bool),
    WhoCan(Vec<String>),
    WhatCan(Vec<String>),
}

pub struct TestResource {
    pub resource_type: String,
    pub name: Option<String>,
    /// The attributes as written.
    pub stated: Map<String, Value>,
    attributes: Attributes,
}

impl TestFile {
    pub fn parse(name: &str, text: &str) -> Result<Self, Error> {
        let mut file = Self { name: name.to_owned(), data: Vec::new(), cases: Vec::new() };
        let mut problems = Vec::new();
        if let Err(problem) = file.read(text, &mut problems) {
            problems.push(problem);
        }
        if problems.is_empty() && file.cases.is_empty() {
            problems.push(Problem::new("there is no case in it"));
        }
        if problems.is_empty() {
            return Ok(file);
        }
        Err(Error::Invalid(problems.into_iter().map(|problem| problem.in_file(name)).collect()))
    }

    fn read(&mut self, text: &str, in_cases: &mut Vec<Problem>) -> Result<(), Problem> {
        let Some(document) = Yaml::parse(text)? else { return Ok(()) };
        for entry in document.entries("\"cases:\" and then a list of cases")? {
            match entry.key.as_str() {
                "data" => self.data = some(entry, Yaml::text)?,
                "cases" => {
                    for case in entry.value.items() {
                        match Case::read(case) {
                            Ok(case) => self.cases.push(case),
                            Err(problem) => in_cases.push(problem),
                        }
                    }
                }
                _ => return Err(entry.unknown(["data", "cases"])),
            }
        }
        Ok(())
    }
}

impl Case {
    fn read(yaml: &Yaml) -> Result<Self, Problem> {
        const EXPECTATIONS: &str = "expect, allowed, whoCan or whatCan";
        let (mut name, mut unstored) = (None, Vec::new());
        let (mut users, mut operations, mut resources, mut expected) = (None, None, None, None);
        for entry in yaml.entries("a case, with user, operation, resource and expect")? {
            let value = &entry.value;
            let mut expect = |it| expected.replace(it).map(|_| EXPECTATIONS);
            let clash = match entry.key.as_str() {
                "name" => name.replace(value.text()?).and(None),
                "unstored" => {
                    unstored = value.texts()?;
                    None
                }
                "user" | "users" => {
                    users.replace(some(entry, Yaml::text)?).map(|_| "user or users")
                }
                "operation" | "operations" => {
                    operations.replace(some(entry, Yaml::text)?).map(|_| "operation or operations")
                }
                "resource" | "resources" => resources
                    .replace(some(entry, TestResource::read)?)
                    .map(|_| "resource or resources"),
                "expect" => expect(Expected::Access(access(value)?)),
                "allowed" => {
                    let refusal = |_| value.problem("allowed is true or false");
                    expect(Expected::Allowed(value.text()?.parse().map_err(refusal)?))
                }
                "whoCan" => expect(Expected::WhoCan(value.texts()?)),
                "whatCan" => expect(Expected::WhatCan(value.texts()?)),
                _ => return Err(entry.unknown(CASE_KEYS.split_ascii_whitespace())),
            };
            if let Some(keys) = clash {
                return Err(problem(entry.line, format!("a case takes only one of {keys}")));
            }
        }
        let missing = |what| yaml.problem(format!("the case needs {what}"));
        let expected = expected.ok_or_else(|| missing(EXPECTATIONS))?;
        let operations = operations.ok_or_else(|| missing("an operation"))?;
        let resources: Vec<TestResource> = resources.ok_or_else(|| missing("a resource"))?;
        let is_specific = |it: &TestResource| it.name.is_some() || !it.stated.is_empty();
        let users = match (&expected, users) {
            (Expected::WhoCan(_), None) => Vec::new(),
            (Expected::WhoCan(_), Some(_)) => return Err(yaml.problem("whoCan takes no user")),
            (Expected::WhatCan(_), _) if resources.iter().any(is_specific) => {
                return Err(yaml.problem("whatCan takes a resource with a type alone"));
            }
            (_, users) => users.ok_or_else(|| missing("a user"))?,
        };
        Ok(Self { line: yaml.line, name, users, operations, resources, expected, unstored })
    }
}

impl TestResource {
    fn read(yaml: &Yaml) -> Result<Self, Problem> {
        let (mut resource_type, mut name) = (None, None);
        let (mut stated, mut attributes) = (Map::new(), Attributes::default());
        for entry in yaml.entries("a resource such as {type: table, name: db.orders}")? {
            match entry.key.as_str() {
                "type" => resource_type = Some(entry.value.text()?),
                "name" => name = Some(entry.value.text()?),
                key if Attributes::knows(key) => {
                    let value = entry.value.json()?;
                    let refusal = |error: Error| problem(entry.line, error.to_string());
                    attributes.set(key, &value).map_err(refusal)?;
                    stated.insert(key.to_owned(), value);
                }
                _ => {
                    let attributes = Attributes::fields().map(|field| field.json);
                    return Err(entry.unknown(attributes.chain(["type", "name"])));
                }
            }
        }
        let resource_type =
            resource_type.ok_or_else(|| yaml.problem("the resource needs a type"))?;
        Ok(Self { resource_type, name, stated, attributes })
    }

    pub fn as_resource(&self) -> Resource<'_> {
        Resource::new(&self.resource_type, self.name.as_deref()).with(&self.attributes)
    }
}

impl fmt::Display for TestResource {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.resource_type)?;
        self.name.iter().try_for_each(|name| write!(f, " {name}"))?;
        self.stated.iter().try_for_each(|(key, value)| write!(f, " {key}={value}"))
    }
}

/// One value or several. With none, a case would pass without asking anything.
fn some<T>(entry: &YamlEntry, read: fn(&Yaml) -> Result<T, Problem>) -> Result<Vec<T>, Problem> {
    match entry.value.items() {
        [] => Err(problem(entry.line, format!("{} is an empty list", entry.key))),
        items => items.iter().map(read).collect(),
    }
}

fn access(yaml: &Yaml) -> Result<Access, Problem> {
    let text = yaml.text()?;
    Access::ALL.into_iter().find(|it| it.as_str().eq_ignore_ascii_case(&text)).ok_or_else(|| {
        let choices = Access::ALL.map(Access::as_str).join(", ");
        yaml.problem(format!("{text:?} is none of {choices}; for any refusal write allowed: false"))
    })
}

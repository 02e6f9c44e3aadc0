//! Finds names in a case that are not stored. A mistyped user is denied, so a test that expects a
//! refusal would wrongly pass.

use std::borrow::Cow;

use foldhash::HashSet;
use serde_json::Value;

use super::file::{Case, TestResource};
use crate::decision::Attributes;
use crate::model::{Kind, Model, known_type, known_types};
use crate::rdf::vocab;
use crate::store::Snapshot;
use crate::util::names::{fold, suggestion};

pub struct StoredNames<'a> {
    snapshot: &'a Snapshot,
    /// Those of rules and assets, folded.
    types: HashSet<Cow<'a, str>>,
}

impl<'a> StoredNames<'a> {
    pub fn of(snapshot: &'a Snapshot) -> Self {
        let properties = [&vocab::RULE_RESOURCES, &vocab::RESOURCE_TYPE].into_iter();
        let links = properties.flat_map(|property| snapshot.model.graph.links(property));
        Self { snapshot, types: links.map(|(_, name)| fold(name.value())).collect() }
    }

    /// A cause for each name that is wrong.
    pub fn faults(&self, case: &Case) -> Vec<String> {
        let model = &self.snapshot.model;
        let operations = case.operations.iter().filter(|it| model.operations.find(it).is_none());
        let mut faults: Vec<String> = operations.map(|it| model.operations.unknown(it)).collect();
        let mut report = |what: &str, name: &str, candidates: &mut dyn Iterator<Item = &str>| {
            if !case.unstored.iter().any(|excused| excused == name) {
                let hint = suggestion(name, candidates);
                faults.push(format!("no {what} {name:?} is stored or listed in unstored{hint}"));
            }
        };
        let users = case.users.iter().map(|user| (&[Kind::User][..], user.as_str()));
        for (kinds, name) in users.chain(case.resources.iter().flat_map(people)) {
            if kinds.iter().all(|kind| model.find(*kind, name).is_none()) {
                let all = kinds.iter().flat_map(|kind| model.all(*kind));
                report(&Kind::either(kinds), name, &mut all.map(|node| model.name_of(node)));
            }
        }
        for target in &case.resources {
            let its_type = &target.resource_type;
            if known_type(its_type).is_none() && !self.types.contains(&fold(its_type)) {
                let known = known_types().map(|name| -> &str { name });
                report("type", its_type, &mut self.types.iter().map(|it| &**it).chain(known));
            }
            if let Some(name) = &target.name
                && !self.snapshot.engine().is_stored(target.as_resource())
            {
                report(its_type, name, &mut resources(model, its_type));
            }
        }
        faults
    }
}

fn resources<'a>(model: &'a Model, of_type: &'a str) -> impl Iterator<Item = &'a str> {
    let all = model.all(Kind::of_resource_type(of_type)).filter_map(|it| model.as_resource(it));
    all.filter(move |(its_type, _)| fold(its_type) == fold(of_type)).map(|(_, name)| name)
}

/// The owners, reviewers and the like that a resource states, with the kinds that each may be.
fn people(target: &TestResource) -> Vec<(&'static [Kind], &str)> {
    let mut people = Vec::new();
    for field in Attributes::fields().filter(|field| !field.targets().is_empty()) {
        let stated = target.stated.iter().find(|(key, _)| key.eq_ignore_ascii_case(field.json));
        let values = match stated {
            Some((_, Value::Array(values))) => values,
            Some((_, single)) => std::slice::from_ref(single),
            None => continue,
        };
        for value in values {
            let is_stated = |kind: &&Kind| {
                value["type"].as_str().is_some_and(|it| it.eq_ignore_ascii_case(kind.singular()))
            };
            let kinds = field.targets();
            let kinds = kinds.iter().find(is_stated).map_or(kinds, std::slice::from_ref);
            let members = ["id", "name", "fullyQualifiedName", "email"].map(|key| &value[key]);
            let name = members.into_iter().chain([value]).find_map(Value::as_str);
            people.extend(name.map(|name| (kinds, name.trim())));
        }
    }
    people
}

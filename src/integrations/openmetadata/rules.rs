//! Rules that the server takes and a store refuses, rewritten to mean here what they mean there.

use std::collections::BTreeSet;

use foldhash::HashSet;
use percent_encoding::utf8_percent_encode;
use serde_json::Value;

use crate::condition::Condition;
use crate::error::Problem;
use crate::formats::read::Object;
use crate::formats::{Document, Format};
use crate::model::{Model, Shape, stored_form};
use crate::rdf::{Node, vocab};
use crate::util::names::{IRI_SEGMENT, fold};

const OPERATIONS_NAMESPACE: &str = "https://open-metadata.org/operation/";

#[derive(Default)]
pub struct RuleNormalizer {
    /// Holds the built-in operations.
    built_in: Model,
    /// The operations of a newer server.
    unknown: BTreeSet<String>,
    pub warnings: Vec<Problem>,
}

impl RuleNormalizer {
    pub fn normalize(&mut self, policy: &mut Object, url: &str) {
        let policy_name = policy.get("name").and_then(Value::as_str).unwrap_or_default().to_owned();
        let Some(Value::Array(rules)) = policy.get_mut("rules") else { return };
        let mut names = HashSet::default();
        rules.retain_mut(|rule| {
            let Some(rule) = rule.as_object_mut() else { return true };
            let name =
                rule.get("name").and_then(Value::as_str).unwrap_or_default().trim().to_owned();
            let mut remarks = Vec::new();
            let is_kept = self.normalize_rule(rule, &mut remarks);
            if is_kept {
                let numbered = (2..).map(|number| format!("{name} ({number})").trim().to_owned());
                let mut candidates = [name.clone()].into_iter().chain(numbered);
                let free =
                    candidates.find(|it| !it.is_empty() && names.insert(fold(it).into_owned()));
                if let Some(free) = free.filter(|free| *free != name) {
                    remarks.push(format!("its name is empty or taken, so it is called {free:?}"));
                    rule.insert("name".into(), free.into());
                }
            }
            let entity = format!("rule {name:?} of policy {policy_name:?}");
            let warning = |remark| Problem::new(remark).in_file(url).about(&entity);
            self.warnings.extend(remarks.into_iter().map(warning));
            is_kept
        });
    }

    /// Says whether the rule can have any effect.
    fn normalize_rule(&mut self, rule: &mut Object, remarks: &mut Vec<String>) -> bool {
        // The server compares each entry whole with a type's name, so `*` is no wildcard.
        let is_a_type = |value: &Value| {
            value.as_str().is_some_and(|text| {
                let stored = stored_form(Shape::ResourceType, &Node::text(text));
                stored.is_ok_and(|stored| stored.value().eq_ignore_ascii_case(text))
            })
        };
        if let Some(Value::Array(resources)) = rule.get_mut("resources") {
            let inert = resources.extract_if(.., |value| !is_a_type(value));
            remarks
                .extend(inert.map(|it| format!("the resource {it} matches nothing on the server")));
        }
        for field in ["resources", "operations"] {
            if rule
                .get(field)
                .is_none_or(|it| it.is_null() || it.as_array().is_some_and(Vec::is_empty))
            {
                remarks.push(format!("left out: without {field} it has no effect"));
                return false;
            }
        }
        let condition =
            rule.get("condition").and_then(Value::as_str).filter(|it| !it.trim().is_empty());
        if let Some(Err(error)) = condition.map(Condition::parse_new) {
            let effect = rule.get("effect").and_then(Value::as_str).unwrap_or_default();
            let allows = effect.eq_ignore_ascii_case("allow");
            let result = if allows { "the Allow is left out" } else { "the Deny always holds" };
            remarks.push(format!("its condition cannot be read, so {result}: {error}"));
            if allows {
                return false;
            }
            rule.remove("condition");
        }
        let listed = rule["operations"].as_array().into_iter().flatten().filter_map(Value::as_str);
        let unknown = listed.filter(|name| self.built_in.operations.find(name.trim()).is_none());
        self.unknown.extend(unknown.map(str::to_owned));
        true
    }

    /// Declares the operations that only the server knows. There, `ViewAll` and `EditAll` cover an
    /// operation by the start of its name.
    pub fn declarations(&self) -> Option<Document> {
        let mut turtle = format!("@prefix om: <{}> .\n", vocab::OM);
        for name in &self.unknown {
            let iri = Node::iri(format!(
                "{OPERATIONS_NAMESPACE}{}",
                utf8_percent_encode(name, IRI_SEGMENT)
            ));
            turtle += &format!("{iri} a om:Operation ; om:operationName {} .\n", Node::text(name));
            for group in ["View", "Edit"].into_iter().filter(|group| name.starts_with(group)) {
                turtle += &format!("om:{group}All om:covers {iri} .\n");
            }
        }
        let document = Document::new("the server's operations", turtle).with_format(Format::Turtle);
        (!self.unknown.is_empty()).then_some(document)
    }
}

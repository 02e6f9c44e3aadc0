//! Reads the parameters of the Core constraint components.

use std::cmp::Ordering::{Equal, Greater, Less};
use std::ops::RangeInclusive;
use std::sync::Arc;

use foldhash::HashSet;
use regex::Regex;

use super::reader::{Properties, Syntax, expected, integer, iri, string};
use super::{Fault, Parser};
use crate::rdf::Node;
use crate::shacl::constraint::{
    Constraint, ConstraintSource, Constraints, SetTest, ShapeId, ValueTest,
};
use crate::shacl::vocab::{PARAMETERS, is_among, local_name, sh, shape_name, short};
use crate::util::xpath_regex;

/// Each can take a megabyte once it is compiled.
const MAX_PATTERNS: usize = 1000;
const MAX_MEMBERS_SHOWN: usize = 8;

const REPEATABLE: &str =
    "and class disjoint equals hasValue lessThan lessThanOrEquals node not or property xone";
const NEEDS_PATH: &str =
    "lessThan lessThanOrEquals maxCount minCount qualifiedValueShape uniqueLang";

impl<'a> Parser<'a> {
    pub(super) fn constraints(
        &mut self,
        node: &'a Node,
        has_path: bool,
    ) -> Result<Constraints, Fault> {
        let (properties, mut constraints) = (self.reader.properties(node), Constraints::default());
        for name in PARAMETERS.split(' ') {
            if !is_among(REPEATABLE, name) {
                properties.one(name)?;
            }
            for value in properties.all(name) {
                if !has_path && is_among(NEEDS_PATH, name) {
                    return Err(format!("sh:{name} needs a shape with sh:path").into());
                }
                let source = |message| {
                    Arc::new(ConstraintSource {
                        parameter: name.into(),
                        argument: value.clone(),
                        message,
                    })
                };
                if name == "property" {
                    constraints.properties.push(self.nested_with_path(name, value, true)?);
                } else if let Some((test, message)) = self.value_test(properties, name, value)? {
                    constraints.on_each.push(Constraint { test, source: source(message) });
                } else if let Some((test, message)) = self.set_test(node, name, value)? {
                    constraints.on_all.push(Constraint { test, source: source(message) });
                }
            }
        }
        Ok(constraints)
    }

    fn nested_with_path(
        &mut self,
        name: &str,
        node: &'a Node,
        has_path: bool,
    ) -> Result<ShapeId, Fault> {
        let id = self.nested(node)?;
        if self.shapes[id].path.is_some() == has_path {
            return Ok(id);
        }
        let (wanted, found) = (if has_path { "with" } else { "without" }, self.name(node));
        Err(format!("sh:{name} takes a shape {wanted} sh:path, not {found}").into())
    }

    fn name(&self, shape: &Node) -> String {
        if shape.is_blank() && self.reader.graph.describe(shape).object(&sh("path")).is_none() {
            return "an unnamed shape".to_owned();
        }
        shape_name(self.reader.graph, shape)
    }

    fn value_test(
        &mut self,
        properties: Properties<'a>,
        name: &str,
        value: &'a Node,
    ) -> Result<Option<(ValueTest, String)>, Fault> {
        let shown = short(value);
        let range = |orders, words| match value.is_literal() {
            true => {
                Ok((ValueTest::Range(value.clone(), orders), format!("must be {words} {shown}")))
            }
            false => Err(expected(name, "a literal", value)),
        };
        Ok(Some(match name {
            "class" => (
                ValueTest::Class(iri(name, value)?.clone()),
                format!("must be an instance of {shown}"),
            ),
            "datatype" => {
                (ValueTest::Datatype(iri(name, value)?.clone()), format!("must be a valid {shown}"))
            }
            "nodeKind" => (node_kind(value)?, format!("must be of the kind {shown}")),
            "minExclusive" => range(Greater..=Greater, "more than")?,
            "minInclusive" => range(Equal..=Greater, "at least")?,
            "maxExclusive" => range(Less..=Less, "less than")?,
            "maxInclusive" => range(Less..=Equal, "at most")?,
            "minLength" | "maxLength" => {
                let (lengths, words) = bound(name, value, "character")?;
                (ValueTest::Length(lengths), format!("must have {words}"))
            }
            "pattern" => {
                let flags = properties.one("flags")?.map(|it| string("flags", it)).transpose()?;
                let pattern =
                    self.pattern(string(name, value)?.value(), flags.map_or("", Node::value))?;
                (ValueTest::Pattern(pattern), format!("must match {shown}"))
            }
            "languageIn" => {
                let ranges = self.reader.list(name, value)?;
                let message = format!("must be in one of the languages {}", listed(&ranges));
                let ranges = ranges.into_iter().map(|it| string(name, it).cloned());
                (ValueTest::LanguageIn(ranges.collect::<Syntax<_>>()?), message)
            }
            "in" => {
                let members = self.reader.list(name, value)?;
                let message = format!("must be one of {}", listed(&members));
                (ValueTest::In(members.into_iter().cloned().collect()), message)
            }
            "node" => {
                let shapes = vec![self.nested_with_path(name, value, false)?];
                (ValueTest::Shapes(shapes, 1..=1), format!("must conform to {}", self.name(value)))
            }
            "not" => {
                let shapes = vec![self.nested(value)?];
                (
                    ValueTest::Shapes(shapes, 0..=0),
                    format!("must not conform to {}", self.name(value)),
                )
            }
            "and" | "or" | "xone" => {
                let members = self.reader.list(name, value)?.into_iter();
                let shapes = members.map(|it| self.nested(it)).collect::<Result<Vec<_>, _>>()?;
                let (wanted, words) = match name {
                    "and" => (shapes.len()..=shapes.len(), "each"),
                    "or" => (1..=usize::MAX, "at least one"),
                    _ => (1..=1, "exactly one"),
                };
                let message = format!("must conform to {words} of the shapes of sh:{name}");
                (ValueTest::Shapes(shapes, wanted), message)
            }
            _ => return Ok(None),
        }))
    }

    /// Gives `None` for a parameter that is switched off, or that only qualifies another.
    fn set_test(
        &mut self,
        node: &'a Node,
        name: &str,
        value: &'a Node,
    ) -> Result<Option<(SetTest, String)>, Fault> {
        let (properties, shown) = (self.reader.properties(node), short(value));
        let predicate = || iri(name, value).cloned();
        Ok(Some(match name {
            "minCount" | "maxCount" => {
                let (counts, words) = bound(name, value, "value")?;
                (SetTest::Count(counts), format!("must have {words}"))
            }
            // The W3C's tests require that "1"^^xsd:boolean does not switch it on.
            "uniqueLang" if *value == Node::boolean(true) => {
                (SetTest::UniqueLang, "must have at most one value in each language".to_owned())
            }
            "hasValue" => {
                (SetTest::HasValue(value.clone()), format!("must have the value {shown}"))
            }
            "equals" => {
                (SetTest::Equals(predicate()?), format!("must have the same values as {shown}"))
            }
            "disjoint" => {
                (SetTest::Disjoint(predicate()?), format!("must share no value with {shown}"))
            }
            "lessThan" => {
                (SetTest::LessThan(predicate()?, Less), format!("must be less than {shown}"))
            }
            "lessThanOrEquals" => {
                (SetTest::LessThan(predicate()?, Equal), format!("must be at most {shown}"))
            }
            "closed" if properties.flag(name)? => {
                let message = "is not a property that the closed shape allows".to_owned();
                (SetTest::Closed(self.allowed_predicates(properties)?), message)
            }
            "qualifiedMinCount" | "qualifiedMaxCount" => {
                let (count, words) = bound(name, value, "value")?;
                let Some(qualified) = properties.one("qualifiedValueShape")? else {
                    return Ok(None);
                };
                let (shape, siblings) = (self.nested(qualified)?, self.siblings(node, qualified)?);
                let message = format!("must have {words} conforming to {}", self.name(qualified));
                (SetTest::Qualified { shape, siblings, count }, message)
            }
            _ => {
                match name {
                    "flags" => _ = string(name, value)?,
                    "ignoredProperties" => _ = self.allowed_predicates(properties)?,
                    "qualifiedValueShape" => _ = self.nested(value)?,
                    _ => _ = properties.flag(name)?,
                }
                return Ok(None);
            }
        }))
    }

    fn allowed_predicates(&mut self, properties: Properties<'a>) -> Syntax<HashSet<Node>> {
        let paths =
            properties.all("property").flat_map(|it| self.reader.properties(it).all("path"));
        let mut allowed: HashSet<Node> = paths.cloned().collect();
        if let Some(list) = properties.one("ignoredProperties")? {
            for member in self.reader.list("ignoredProperties", list)? {
                allowed.insert(iri("ignoredProperties", member)?.clone());
            }
        }
        Ok(allowed)
    }

    /// The other qualified value shapes of every shape that has `node` as a property.
    fn siblings(&mut self, node: &Node, own: &Node) -> Result<Vec<ShapeId>, Fault> {
        let mut siblings = Vec::new();
        if self.reader.properties(node).flag("qualifiedValueShapesDisjoint")? {
            for parent in self.reader.graph.subjects(&sh("property"), node) {
                for property in self.reader.properties(parent).all("property") {
                    self.reader.count_members(1)?;
                    let shapes = self.reader.properties(property).all("qualifiedValueShape");
                    for sibling in shapes.filter(|it| *it != own) {
                        siblings.push(self.nested(sibling)?);
                    }
                }
            }
        }
        Ok(siblings)
    }

    fn pattern(&mut self, pattern: &'a str, flags: &'a str) -> Syntax<Arc<Regex>> {
        if let Some(known) = self.patterns.get(&(pattern, flags)) {
            return Ok(Arc::clone(known));
        }
        if self.patterns.len() == MAX_PATTERNS {
            return Err(format!("the shapes have more than {MAX_PATTERNS} different patterns"));
        }
        let regex = xpath_regex::compile(pattern, flags, xpath_regex::MAX_COMPILED_BYTES).map_err(
            |error| {
                let error = error.to_string();
                let cause = error.lines().last().unwrap_or_default().trim_start_matches("error: ");
                format!("sh:pattern {pattern:?} cannot be compiled: {cause}")
            },
        )?;
        Ok(Arc::clone(self.patterns.entry((pattern, flags)).or_insert(Arc::new(regex))))
    }
}

/// The range that a minimum or a maximum allows, and that range in words.
fn bound(name: &str, value: &Node, unit: &str) -> Syntax<(RangeInclusive<i128>, String)> {
    let number = integer(name, value)?;
    let plural = if number == 1 { "" } else { "s" };
    Ok(match name.starts_with("min") || name == "qualifiedMinCount" {
        true => (number..=i128::MAX, format!("at least {number} {unit}{plural}")),
        false => (i128::MIN..=number, format!("at most {number} {unit}{plural}")),
    })
}

fn node_kind(value: &Node) -> Syntax<ValueTest> {
    const KINDS: &str = "IRI BlankNode Literal BlankNodeOrIRI BlankNodeOrLiteral IRIOrLiteral";
    let Some(kind) = local_name(value).filter(|it| is_among(KINDS, it)) else {
        return Err(expected(
            "nodeKind",
            &format!("one of sh:{}", KINDS.replace(' ', ", sh:")),
            value,
        ));
    };
    let [blank, iri, literal] = ["BlankNode", "IRI", "Literal"].map(|it| kind.contains(it));
    Ok(ValueTest::NodeKind { blank, iri, literal })
}

fn listed(members: &[&Node]) -> String {
    let shown: Vec<_> = members.iter().take(MAX_MEMBERS_SHOWN).map(|it| short(it)).collect();
    let more = if members.len() > MAX_MEMBERS_SHOWN { " …" } else { "" };
    format!("({}{more})", shown.join(" "))
}

//! Resource types that match nothing, and so switch a rule off.

use std::collections::{BTreeMap, BTreeSet};

use super::rules::LintRule;
use super::typos::Spelling;
use super::values::distinct;
use super::{Code, FindingSubject, LintFinding};
use crate::model::{ALL_TYPES, Kind, Model, known_type, known_types};
use crate::rdf::{Node, vocab};
use crate::util::names::fold;
use crate::util::spelling::local_part;

/// Words that read as every type, and are not.
const WORDS_FOR_ALL: [&str; 10] = [
    "any",
    "asset",
    "assets",
    "dataasset",
    "dataassets",
    "entities",
    "entity",
    "everything",
    "resource",
    "resources",
];

/// A type that both a rule and an asset have is taken as meant.
pub fn unmatched_types(model: &Model, rules: &[LintRule]) -> Vec<LintFinding> {
    let mut listed: BTreeMap<String, Vec<(&LintRule, &str)>> = BTreeMap::new();
    for rule in rules {
        for name in model.graph.objects(rule.node, &vocab::RULE_RESOURCES).map(Node::value) {
            listed.entry(fold(name).into_owned()).or_default().push((rule, name));
        }
    }
    let of_assets = distinct(model, model.graph.links(&vocab::RESOURCE_TYPE), |it| fold(it).into());
    let stored: BTreeSet<&str> = of_assets.iter().map(|it| it.spelling.text.as_str()).collect();
    let is_real = |name: &str| known_type(name).is_some() || stored.contains(name);
    let real = Types::with_known(stored.iter().copied());
    let is_allowed = |name: &str| listed[name].iter().any(|(rule, _)| rule.allows);
    let allowed = Types::of(listed.keys().map(String::as_str).filter(|name| is_allowed(name)));
    let unmatched: BTreeSet<&str> =
        listed.keys().map(String::as_str).filter(|name| !is_real(name)).collect();
    let namesakes = entities_named(model, &unmatched);

    let mut findings = Vec::new();
    for name in unmatched {
        // Questions may use a type that no asset has, so an Allow of it shows that it is in use.
        let is_in_use = is_allowed(name);
        let meant = real.meant_by(name).or_else(|| allowed.meant_by(name).filter(|_| !is_in_use));
        let (code, fault, remedy) = match meant {
            Some(meant) => (Code::MisspeltType, "which no asset has".to_owned(), write(meant)),
            None => {
                match impossibility(model, name, namesakes.get(name).copied(), is_in_use, is_real) {
                    Some((fault, remedy)) => (Code::ImpossibleType, fault, remedy),
                    None => continue,
                }
            }
        };
        for (rule, written) in &listed[name] {
            let message = format!("it lists the type {written:?}, {fault}");
            findings.push(LintFinding::new(
                code,
                FindingSubject::of(model, rule.node),
                &message,
                &remedy,
            ));
        }
    }

    let in_both = stored.iter().copied().filter(|name| listed.contains_key(*name));
    let established = Types::with_known(in_both);
    for value in &of_assets {
        let name = &value.spelling.text;
        if known_type(name).is_none()
            && !listed.contains_key(name)
            && let Some(meant) = established.meant_by(name)
        {
            let message = format!("no rule lists its type {name:?}{}", value.others());
            let subject = FindingSubject::of(model, value.holder);
            findings.push(LintFinding::new(Code::MisspeltType, subject, &message, &write(meant)));
        }
    }
    findings
}

fn write(meant: &str) -> String {
    format!("write {meant:?} if that is meant")
}

struct Types<'a>(Vec<(&'a str, Spelling)>);

impl<'a> Types<'a> {
    fn of(names: impl Iterator<Item = &'a str>) -> Self {
        Self(names.map(|name| (name, Spelling::new(&fold(name)))).collect())
    }

    fn with_known(names: impl Iterator<Item = &'a str>) -> Self {
        Self::of(known_types().map(|name| -> &'a str { name }).chain(names))
    }

    /// The type that `folded` is a typo or a plural of, or a prefixed name or IRI for.
    fn meant_by(&self, folded: &str) -> Option<&'a str> {
        let local = local_part(folded);
        let singulars =
            [("ies", "y"), ("es", ""), ("s", "")].into_iter().filter_map(|(plural, singular)| {
                Some(format!("{}{singular}", local.strip_suffix(plural)?))
            });
        let forms: Vec<Spelling> =
            singulars.chain([local.to_owned()]).map(|it| Spelling::new(&it)).collect();
        let given = Spelling::new(folded);
        let others = || self.0.iter().filter(|(_, other)| other.text != folded);
        let is_form =
            |other: &Spelling| forms.iter().any(|it| it.text == other.text || it.looks_like(other));
        let found = others().find(|(_, other)| is_form(other));
        found.or_else(|| others().find(|(_, other)| given.is_typo_of(other))).map(|(name, _)| *name)
    }
}

/// Why no resource can have this type, and the remedy.
fn impossibility(
    model: &Model,
    name: &str,
    namesake: Option<&Node>,
    is_in_use: bool,
    is_real: impl Fn(&str) -> bool,
) -> Option<(String, String)> {
    let by_condition =
        "list a type, and choose among its resources with a condition, such as a tag";
    let words = name.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
    let (fault, remedy) = if let Some(entity) = namesake.filter(|_| !is_in_use || !is_word(name)) {
        (format!("which names {} and no type", model.label(entity)), by_condition.to_owned())
    } else if name.contains('|') || words.filter(|word| is_real(word)).count() > 1 && !is_in_use {
        ("which is several types in one".to_owned(), "list each type by itself".to_owned())
    } else if is_in_use {
        return None;
    } else if WORDS_FOR_ALL.contains(&name) {
        ("which no asset has".to_owned(), write(ALL_TYPES))
    } else if model.operations.find(name).is_some() {
        ("which is an operation".to_owned(), "list it among the operations".to_owned())
    } else if !is_word(name) {
        (
            "which reads as a name or a pattern, and no asset has it".to_owned(),
            by_condition.to_owned(),
        )
    } else {
        return None;
    };
    Some((fault, remedy))
}

fn is_word(name: &str) -> bool {
    name.chars().all(|c| c.is_alphanumeric() || matches!(c, '-' | '_'))
}

/// The entities that these folded texts name: by name, id or IRI, or as an asset's last segment.
fn entities_named<'a>(model: &'a Model, texts: &BTreeSet<&'a str>) -> BTreeMap<&'a str, &'a Node> {
    let mut found: BTreeMap<&str, &Node> = BTreeMap::new();
    if texts.is_empty() {
        return found;
    }
    for node in Kind::ENTITIES.into_iter().flat_map(|kind| model.all(kind)) {
        let name = model.name_of(node);
        let is_asset = model.kind_of(node) == Some(Kind::Asset);
        let last_segment = name.rsplit('.').next().filter(|_| is_asset);
        let id = model.graph.describe(node).text(&vocab::ID);
        for handle in [Some(name), last_segment, id, Some(node.value())].into_iter().flatten() {
            if let Some(text) = texts.get(&*fold(handle)) {
                let first = found.entry(text).or_insert(node);
                *first = std::cmp::min_by_key(*first, node, |it| (model.name_of(it), it.value()));
            }
        }
    }
    found
}

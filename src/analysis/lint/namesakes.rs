//! Entities that a mistyped name has made. In JSON and CSV a name is all that says which entity is
//! meant, so a restriction under a mistyped one makes a new entity and misses the real one.

use std::hash::BuildHasher;

use foldhash::fast::FixedState;

use super::{Code, FindingSubject, LintFinding};
use crate::model::{Field, Kind, Model, bears_on_access};
use crate::rdf::{Node, vocab};
use crate::util::names::fold;

/// Shorter names are often one letter apart on purpose.
const MIN_NAME_LETTERS: usize = 6;

pub fn near_misses(model: &Model) -> Vec<LintFinding> {
    let mut findings = Vec::new();
    for kind in Kind::ENTITIES {
        let named = model.all(kind).map(|node| (node, fold(model.name_of(node))));
        let named: Vec<_> = named.filter(|(_, name)| name.len() >= MIN_NAME_LETTERS).collect();
        let names: Vec<&str> = named.iter().map(|(_, name)| &**name).collect();
        for (one, other) in one_letter_apart(&names) {
            let (one, other) = (named[one].0, named[other].0);
            findings.extend(finding(model, kind, one, other));
            findings.extend(finding(model, kind, other, one));
        }
    }
    findings
}

/// Reports `stray` if it has nothing but what the live `meant` lacks, as a stray row would.
fn finding(model: &Model, kind: Kind, stray: &Node, meant: &Node) -> Option<LintFinding> {
    let has = |node: &Node, field: &Field| match field.inverse {
        true => model.graph.subjects(field.property, node).next().is_some(),
        false => model.graph.objects(node, field.property).any(|value| {
            // A flag at its default says nothing.
            value.value() != if *field.property == vocab::ENABLED { "true" } else { "false" }
        }),
    };
    let type_of = |node| model.as_resource(node).map(|(resource_type, _)| fold(resource_type));
    let fields = kind.fields().iter().filter(|field| {
        bears_on_access(field.property) && !field.required && *field.property != vocab::TEAM_TYPE
    });
    let own: Vec<&Field> = fields.filter(|field| has(stray, field)).collect();
    if own.is_empty()
        || own.iter().any(|field| has(meant, field))
        || !model.is_live(meant)
        || type_of(stray) != type_of(meant)
    {
        return None;
    }
    let fields: Vec<&str> = own.iter().map(|field| field.json).collect();
    let message = format!(
        "its name is one letter from {}, which lacks its {}",
        model.label(meant),
        fields.join(" and ")
    );
    let remedy = "if the name is mistyped, correct it in the file and delete this one";
    Some(LintFinding::new(Code::NearMiss, FindingSubject::of(model, stray), &message, remedy))
}

/// The pairs of positions whose names differ by one added, changed or swapped letter. Two such
/// names are equal once each has lost at most one letter, so only those are compared.
fn one_letter_apart(names: &[&str]) -> Vec<(usize, usize)> {
    let mut variants: Vec<(u64, usize)> = Vec::new();
    let mut shorter = String::new();
    for (position, name) in names.iter().enumerate() {
        variants.push((FixedState::default().hash_one(name), position));
        for (at, letter) in name.match_indices(char::is_alphabetic) {
            shorter.clear();
            shorter.extend([&name[..at], &name[at + letter.len()..]]);
            variants.push((FixedState::default().hash_one(shorter.as_str()), position));
        }
    }
    variants.sort_unstable();
    variants.dedup();
    let mut pairs = Vec::new();
    for group in variants.chunk_by(|a, b| a.0 == b.0) {
        for (at, (_, one)) in group.iter().enumerate() {
            let others = group[..at].iter().map(|(_, other)| (*one, *other));
            pairs.extend(others.filter(|(a, b)| strsim::osa_distance(names[*a], names[*b]) == 1));
        }
    }
    pairs
}

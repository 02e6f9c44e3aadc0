//! Why a delete found nothing to remove.

use crate::model::{Kind, Model, Shape};
use crate::rdf::{Node, Triple};
use crate::sparql::dataset::Dataset;
use crate::sparql::step::Deletion;
use crate::sparql::terms::{Constants, alias_warning, shown};
use crate::sparql::vocabulary::{field_of, property_warning};
use crate::store::{Edit, Snapshot};
use crate::util::names::fold;

const MAX_VALUES_NAMED: usize = 5;

/// For a triple that is not stored in any spelling.
pub fn why_absent(snapshot: &Snapshot, triple: &Triple) -> String {
    let model = &snapshot.model;
    let Triple { subject, predicate, object } = Edit::meant_by(model, triple);
    if model.by_iri(&triple.subject).is_none() && model.graph.describe(&triple.subject).is_empty() {
        return format!("nothing is stored about {}", shown(&triple.subject));
    }
    let resolved = |node: &Node| model.by_iri(node).unwrap_or_else(|| node.clone());
    let ends = [&triple.subject, &triple.object];
    let [from, to] = ends.map(resolved);
    let alias = ends.into_iter().find_map(|end| alias_warning(model, end));
    let cause = (alias.filter(|_| model.graph.contains(&from, &triple.predicate, &to)))
        .or_else(|| property_warning(&Dataset::of(snapshot), &predicate))
        .or_else(|| wrong_link(model, &predicate, &triple.object));
    cause.unwrap_or_else(|| {
        let mut values: Vec<String> =
            model.graph.objects(&subject, &predicate).map(shown).collect();
        let is_link = model.entry(&object).is_some();
        if is_link || !(1..=MAX_VALUES_NAMED).contains(&values.len()) {
            let near = near_value(model, Some(&subject), &predicate, &object);
            return near.unwrap_or_else(|| "it is not stored".to_owned());
        }
        values.sort();
        format!("it is not stored; {} there is {}", shown(&predicate), values.join(", "))
    })
}

/// For a template that no solution filled.
pub fn why_unmatched(snapshot: &Snapshot, deletion: &Deletion) -> String {
    let (model, dataset) = (&snapshot.model, &Dataset::of(snapshot));
    let cause = |Constants { subject, predicate, object }: &Constants| {
        if dataset.has(subject.as_ref(), predicate.as_ref(), object.as_ref()) {
            return None;
        }
        if let Some(subject) = subject
            && model.by_iri(subject).is_none()
            && !dataset.has(Some(subject), None, None)
        {
            return Some(format!("nothing is stored about {}", shown(subject)));
        }
        let (predicate, object) = predicate.as_ref().zip(object.as_ref())?;
        wrong_link(model, predicate, object)
            .or_else(|| near_value(model, subject.as_ref(), predicate, object))
    };
    let general = "no solution of the WHERE clause fills it";
    match deletion.patterns.iter().find_map(cause) {
        Some(cause) => format!("{general}; {cause}"),
        None => general.to_owned(),
    }
}

/// A link's object that is no entity, such as the name of one.
fn wrong_link(model: &Model, property: &Node, object: &Node) -> Option<String> {
    let Shape::Link(kinds) = field_of(property)?.shape else { return None };
    if model.by_iri(object).is_some() || model.kind_of(object).is_some() {
        return None;
    }
    // A user's roles are stored from the role's end, so the name may be of either end.
    let mut kinds = kinds.iter().chain(&Kind::ENTITIES);
    Some(match kinds.find_map(|kind| model.find(*kind, object.value())) {
        Some(entity) => {
            format!("links hold IRIs, and {} is {}", model.label(&entity), shown(&entity))
        }
        None => format!("{} is not the IRI of a stored entity", shown(object)),
    })
}

/// A stored value that differs only in letter case, spaces, datatype, language or one letter.
fn near_value(
    model: &Model,
    subject: Option<&Node>,
    property: &Node,
    value: &Node,
) -> Option<String> {
    let wanted = fold(value.as_literal()?.value().trim());
    let stored = model.graph.matching(subject, Some(property), None).map(|(_, _, object)| object);
    let near = stored.filter(|it| it.is_literal() && *it != value).filter_map(|candidate| {
        let text = fold(candidate.value().trim());
        let is_comparable =
            text.len().abs_diff(wanted.len()) <= 1 && (4..200).contains(&text.len());
        let edits = usize::from(text != wanted);
        (edits == 0 || (is_comparable && strsim::osa_distance(&text, &wanted) == 1))
            .then(|| (edits, shown(candidate)))
    });
    near.min().map(|(_, stored)| format!("{} is not stored, but {stored} is", shown(value)))
}

//! Explains the OpenMetadata terms that this store never holds, and what it holds instead.

use super::dataset::Dataset;
use super::respell::other_spellings;
use super::terms::shown;
use crate::model::{Field, Kind, Shape, known_type, ontology, stored_form};
use crate::rdf::{Node, vocab};
use crate::util::names::nearest;

/// The warning for a property that no triple has, and that is or resembles one of ours.
pub fn property_warning(dataset: &Dataset, property: &Node) -> Option<String> {
    warning(property, || dataset.has_predicate(property) || is_our_property(property))
}

/// The same for a class, an operation or any other term.
pub fn term_warning(dataset: &Dataset, term: &Node) -> Option<String> {
    warning(term, || {
        dataset.has(Some(term), None, None)
            || dataset.has_predicate(term)
            || dataset.has(None, None, Some(term))
    })
}

/// The warning for a value that its property stores in another form, as `om:Deny` for `"Deny"`.
pub fn value_warning(dataset: &Dataset, property: &Node, value: &Node) -> Option<String> {
    let stored = stored_form(field_of(property)?.shape, value).ok()?;
    let matches = stored == *value
        || other_spellings(value).contains(&stored)
        || dataset.has(None, Some(property), Some(value));
    (!matches).then(|| format!("{} stores {} as {}", shown(property), shown(value), shown(&stored)))
}

pub fn field_of(property: &Node) -> Option<&'static Field> {
    Kind::ALL.into_iter().find_map(|kind| kind.stored_field(property))
}

fn is_our_property(property: &Node) -> bool {
    let inferred = [&vocab::ASSIGNED_TO, &vocab::EFFECTIVE_ROLE, &vocab::EFFECTIVE_TEAM];
    field_of(property).is_some() || inferred.iter().any(|it| property == *it)
}

fn warning(term: &Node, is_used: impl FnOnce() -> bool) -> Option<String> {
    let iri = term.as_iri()?;
    if iri.starts_with(vocab::EXT) {
        return (!is_used())
            .then(|| format!("{} matches nothing: no extension has that member", shown(term)));
    }
    let (namespace, local) = split_namespace(iri)?;
    if is_used() {
        return None;
    }
    let name = shown(term);
    let hint = stored_instead(local).map(|it| format!("; write {it}")).unwrap_or_default();
    Some(if namespace == vocab::OM {
        format!("{name} matches nothing: this store does not use that term{hint}")
    } else {
        format!("{name} matches nothing: this store's namespace is {} (om:){hint}", vocab::OM)
    })
}

/// The namespace and local name of a term in `om:`, in OpenMetadata's `/ontology/`, or in a
/// namespace that is a slip from either.
fn split_namespace(iri: &str) -> Option<(&str, &str)> {
    if let Some(local) = iri.strip_prefix(vocab::OM) {
        return Some((vocab::OM, local));
    }
    let (namespace, local) = iri.split_at(iri.rfind(['/', '#'])? + 1);
    let lower = namespace.to_ascii_lowercase();
    let (_, address) = lower.split_once("://")?;
    let address = address.trim_start_matches("www.").trim_end_matches(['/', '#']);
    let is_near = |ours: &str| {
        address.strip_prefix(ours).is_some_and(|rest| rest.starts_with('/'))
            || (address.len().abs_diff(ours.len()) <= 2 && strsim::osa_distance(address, ours) <= 2)
    };
    if is_near("open-metadata.org/schema") || is_near("open-metadata.org/ontology") {
        return Some((namespace, local));
    }
    // A prefix that was declared without its last slash.
    let joined = ["schema", "ontology"].into_iter().find_map(|word| local.strip_prefix(word));
    joined.filter(|it| address == "open-metadata.org" && !it.is_empty()).map(|it| (namespace, it))
}

/// What a query writes here for the term with this local name.
fn stored_instead(local: &str) -> Option<String> {
    let term = Node::iri([vocab::OM, local].concat());
    let is_class = local.starts_with(char::is_uppercase);
    if is_our_property(&term) {
        return Some(shown(&term));
    }
    let asset_type = known_type(local).filter(|it| Kind::of_resource_type(it) == Kind::Asset);
    if let Some(name) = asset_type.filter(|_| is_class && term != vocab::ALL) {
        return Some(format!("?asset om:resourceType {name:?}"));
    }
    let meant = |kind: Kind| Some(stored_pattern(kind, kind.field_meant_by(&term, None)?));
    let mut patterns: Vec<String> = Kind::ALL.into_iter().filter_map(meant).collect();
    patterns.sort_by_key(|pattern| !pattern.contains("?user"));
    if !is_class && !patterns.is_empty() {
        return Some(patterns[..patterns.len().min(3)].join(" or "));
    }
    let terms = ontology().descriptions().filter_map(|(node, _)| vocab::local_name(node));
    let best = nearest(local, terms)?;
    // The ontology also describes properties that are read but not stored.
    (is_class || best != local).then(|| format!("om:{best}"))
}

/// `?role om:assignedToUser ?user`, for a user's roles.
fn stored_pattern(kind: Kind, field: &Field) -> String {
    let other = match field.shape {
        Shape::Link([target]) if *target != kind => target.singular(),
        _ => "value",
    };
    let (from, to) =
        if field.inverse { (other, kind.singular()) } else { (kind.singular(), other) };
    format!("?{from} {} ?{to}", shown(field.property))
}

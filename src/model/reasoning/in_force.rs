//! The form in which an entailed fact takes effect.

use percent_encoding::percent_decode_str;

use super::is_computed;
use crate::model::{
    Kind, Model, Shape, bears_on_access, guardrail_properties, is_in_ontology, stored_form,
};
use crate::rdf::{Node, vocab};

/// The stored form of a pair that is entailed of a node of this kind, or None if it means nothing
/// there. What bears on access and does not fit is returned as it is, for validation to refuse.
pub fn in_force_form(
    model: &Model,
    kind: Option<Kind>,
    (predicate, object): &(Node, Node),
) -> Option<(Node, Node)> {
    if *predicate == vocab::TYPE || is_computed(predicate) {
        return None;
    }
    if let Some(pair) = kind.and_then(|kind| kind.opposite_meant_by(predicate, object)) {
        return Some(pair);
    }
    let Some(field) = kind.and_then(|kind| kind.stored_field(predicate)) else {
        // A built-in rule has derived the stored spelling.
        let is_respelt = kind.is_some_and(|kind| kind.field_meant_by(predicate, None).is_some());
        // A mapping cannot say that only a team's label is a team's name.
        let is_harmless = !bears_on_access(predicate)
            && !guardrail_properties().contains(&predicate)
            && (is_in_ontology(predicate) || vocab::local_name(predicate) == Some("name"));
        return (!is_respelt && !is_harmless).then(|| (predicate.clone(), object.clone()));
    };
    let value = if *predicate == vocab::EMAIL { address(object) } else { object.clone() };
    let mut value = match field.is_translation(&value) {
        true => value,
        false => stored_form(field.shape, &value).unwrap_or(value),
    };
    if let Shape::OperationName = field.shape
        && let Some(id) = model.operations.find(value.value())
    {
        value = Node::text(&model.operations[id].name);
    }
    Some((predicate.clone(), value))
}

/// The address of a `mailto:` IRI, as text.
fn address(value: &Node) -> Node {
    let parts = value.value().split_once(':').filter(|it| it.0.eq_ignore_ascii_case("mailto"));
    let Some((_, rest)) = parts else { return value.clone() };
    let address = rest.split('?').next().unwrap_or(rest);
    percent_decode_str(address).decode_utf8().map_or_else(|_| value.clone(), Node::text)
}

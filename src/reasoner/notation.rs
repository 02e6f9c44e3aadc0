//! Axioms and facts as people read them: Turtle, with blank class expressions written out.

use super::schema::list;
use crate::rdf::{Graph, Node, Triple, vocab};

const MAX_DEPTH: usize = 5;
const MAX_PARTS: usize = 6;

pub fn triple_text(schema: &Graph, Triple { subject, predicate, object }: &Triple) -> String {
    // A blank subject's own description holds this triple, which would then show twice.
    if subject.is_blank() && schema.contains(subject, predicate, object) && is_definition(predicate)
    {
        return term_text(schema, subject);
    }
    let predicate = if *predicate == vocab::TYPE { "a" } else { &term_text(schema, predicate) };
    format!("{} {predicate} {}", term_text(schema, subject), term_text(schema, object))
}

pub fn term_text(schema: &Graph, node: &Node) -> String {
    nested_text(schema, node, 0)
}

fn nested_text(schema: &Graph, node: &Node, depth: usize) -> String {
    if !node.is_blank() {
        return vocab::prefixed(node);
    }
    if depth == MAX_DEPTH {
        return "[…]".to_owned();
    }
    let inner = |node: &Node| nested_text(schema, node, depth + 1);
    if let Some(items) = list(schema, node) {
        let more = if items.len() > MAX_PARTS { " …" } else { "" };
        let shown: Vec<String> = items.into_iter().take(MAX_PARTS).map(inner).collect();
        return format!("({}{more})", shown.join(" "));
    }
    let mut pairs: Vec<_> =
        schema.describe(node).pairs().iter().filter(|it| is_definition(&it.0)).collect();
    pairs
        .sort_by_key(|(property, _)| (!property.value().ends_with("onProperty"), property.value()));
    let parts = pairs.iter().take(MAX_PARTS);
    let parts: Vec<String> = parts.map(|(p, o)| format!("{} {}", inner(p), inner(o))).collect();
    format!("[{}]", parts.join("; "))
}

/// Whether a property says what a blank class or property is, and not how it relates to another.
pub fn is_definition(property: &Node) -> bool {
    property.value().strip_prefix(vocab::OWL).is_some_and(|local| {
        !local.starts_with("equivalent") && !local.to_ascii_lowercase().ends_with("disjointwith")
    })
}

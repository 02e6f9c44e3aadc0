//! Warns of a shape that names an `om:` term which the store's data never has, since such a shape
//! holds without testing anything.

use std::collections::BTreeSet;

use foldhash::HashSet;

use crate::error::Problem;
use crate::model::{Kind, Model, is_in_ontology, ontology};
use crate::rdf::{Node, vocab};
use crate::shacl::{Shapes, shape_name};
use crate::util::names::suggestion;

/// A warning for each such term that `after` names and `before` does not.
pub fn unused_terms([before, after]: [&Shapes; 2], model: &Model) -> Vec<Problem> {
    let known: HashSet<_> = before.terms().collect();
    let problem = |(shape, term): (&Node, &Node)| {
        let about = format!("shape {}", shape_name(&model.stated, shape));
        Some(Problem::new(why_unused(term)?).about(about))
    };
    let mut problems: Vec<_> =
        after.terms().filter(|it| !known.contains(it)).filter_map(problem).collect();
    problems.sort();
    problems.dedup();
    problems
}

fn why_unused(term: &Node) -> Option<String> {
    let name = vocab::local_name(term).filter(|_| !term.value().starts_with(vocab::EXT))?;
    if *term == vocab::ASSIGNED_TO || Kind::ALL.iter().any(|it| it.stored_field(term).is_some()) {
        return None;
    }
    let fields = Kind::ALL.iter().filter_map(|kind| kind.field_meant_by(term, None));
    let stored: BTreeSet<String> = fields.map(|field| vocab::short(field.property)).collect();
    if !stored.is_empty() {
        let stored = Vec::from_iter(stored).join(" or ");
        return Some(format!("om:{name} is stored as {stored}, so the shape never finds it"));
    }
    (!is_in_ontology(term)).then(|| {
        let names = ontology().descriptions().filter_map(|(node, _)| vocab::local_name(node));
        format!("om:{name} is not a term of the ontology{}", suggestion(name, names))
    })
}

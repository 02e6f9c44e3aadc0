//! Tells the kind of each node: by its type, by what is stored, by links to it, by its properties.

use crate::formats::read::{Record, Statements, UNDEFINED};
use crate::model::placeholder::{has_premises, is_placeholder};
use crate::model::{Classes, Kind, Model, ontology};
use crate::rdf::{Graph, Node, vocab};
use crate::store::import::openmetadata::standards;
use crate::store::sources::kind_in;

/// `earlier` is the graph of the source that the statements replace.
pub fn assign(model: &Model, earlier: &Graph, statements: &mut Statements) {
    let classes = classes(model, statements);
    standards::translate(model, &classes, statements);
    for record in &mut statements.records {
        let typed = record.values(&vocab::TYPE).flat_map(|class| classes.kinds_of_class(class));
        let typed = typed.copied().next();
        record.kind = record.kind.or(typed).or_else(|| stored_kind(model, earlier, record));
        record.is_typed = typed.is_some() && typed == record.kind;
    }
    let mut linked: Vec<(Node, Kind, _)> = Vec::new();
    for fact in statements.records.iter().flat_map(|record| &record.facts) {
        let kind = Kind::of_object(&fact.predicate).filter(|_| !fact.inverse);
        if let Some(kind) = kind.filter(|_| !fact.object.is_literal())
            && statements.get(&fact.object).is_none_or(|record| record.kind.is_none())
        {
            linked.push((fact.object.clone(), kind, fact.place));
        }
    }
    for (node, kind, place) in linked {
        link_target(model, statements.record(&node, place), kind);
    }
    for record in statements.records.iter_mut().filter(|record| record.kind.is_none()) {
        let told =
            |by: fn(&Node) -> Option<Kind>| record.facts.iter().find_map(|f| by(&f.predicate));
        record.kind = told(Kind::of_subject).or_else(|| told(Kind::of_usual_subject));
    }
}

/// Gives a node that something links to its stored kind, or else the kind that the link expects.
pub fn link_target(model: &Model, record: &mut Record, expected: Kind) {
    if record.kind.is_some() || record.reference.is_some() {
        return;
    }
    let stored = model.by_iri(&record.node).unwrap_or_else(|| record.node.clone());
    record.kind = model.kind_of(&stored).or(Some(expected));
}

/// A node known under another IRI is the entity only where the `om:` vocabulary speaks of it.
fn stored_kind(model: &Model, earlier: &Graph, record: &Record) -> Option<Kind> {
    if record.node.is_blank() {
        return None;
    }
    // Without a statement that counts, a node is not even mentioned. A rule must still refuse them.
    let is_unmentioned = record.reference.is_none()
        && record.facts.iter().all(|fact| fact.predicate.value().starts_with(UNDEFINED));
    if is_unmentioned {
        return model.kind_of(&record.node).filter(|kind| *kind == Kind::Rule);
    }
    // A source's premises stay premises, though the entity that they entail is now stored.
    let statement = earlier.describe(&record.node);
    if has_premises(statement) && kind_in(model, statement.pairs()).is_none() {
        return None;
    }
    let speaks_om = || record.facts.iter().any(|fact| vocab::local_name(&fact.predicate).is_some());
    // The same holds of an entailed entity, or a placeholder that may become one: its premises must
    // not make it a stated one.
    let is_stated = !is_placeholder(model.graph.describe(&record.node))
        && model.reasoning.in_force.describe(&record.node).object(&vocab::TYPE).is_none();
    model.kind_of(&record.node).filter(|_| is_stated).or_else(|| {
        model.by_iri(&record.node).filter(|_| speaks_om()).and_then(|n| model.kind_of(&n))
    })
}

fn classes(model: &Model, statements: &Statements) -> Classes {
    let incoming = statements.records.iter().flat_map(|record| {
        record.values(&vocab::SUB_CLASS_OF).map(|parent| (&record.node, parent))
    });
    let known = [ontology(), &model.graph].map(|graph| graph.links(&vocab::SUB_CLASS_OF));
    Classes::from_links(known.into_iter().flatten().chain(incoming))
}

//! What one source says about one subject.

use crate::model::{Kind, LOCAL, Model, is_managed};
use crate::rdf::{ChangeSet, Description, Node, vocab};
use crate::store::write::value;

type Pair = (Node, Node);

/// By its class, or else by its name's property, since the class may be new in this write.
pub fn kind_in(model: &Model, pairs: &[Pair]) -> Option<Kind> {
    let classes = pairs.iter().filter(|(predicate, _)| *predicate == vocab::TYPE);
    let by_class = classes.flat_map(|(_, class)| model.classes.kinds_of_class(class)).next();
    by_class.copied().or_else(|| {
        value(pairs, &vocab::TYPE)?;
        let telling = |kind: &Kind| {
            if *kind == Kind::Asset { &*vocab::RESOURCE_TYPE } else { kind.name_property() }
        };
        Kind::ALL.into_iter().find(|kind| value(pairs, telling(kind)).is_some())
    })
}

/// Without what the store fills in by itself.
pub fn stated(model: &Model, pairs: &[Pair]) -> Description {
    let Some(kind) = kind_in(model, pairs).filter(|kind| kind.is_entity()) else {
        return Description::new(pairs.to_vec());
    };
    let is_filled_in = |(predicate, object): &Pair| {
        is_managed(predicate)
            || (kind != Kind::Asset && *predicate == vocab::FULLY_QUALIFIED_NAME)
            || (*predicate == vocab::ROLE_TYPE && *object == vocab::CUSTOM_ROLE)
    };
    Description::new(pairs.iter().filter(|pair| !is_filled_in(pair)).cloned().collect())
}

/// What `local` states in a store that has had no other source.
pub fn stated_graph(model: &Model) -> ChangeSet {
    let mut changes = ChangeSet::default();
    for (node, stored) in model.stated.descriptions_in_memory_order() {
        changes.record(node, Description::empty(), &stated(model, stored.pairs()));
    }
    changes
}

/// What `source` states about `node`. Until a store has had a source, `local` states all the data.
pub fn get_statement<'a>(model: &'a Model, source: &str, node: &Node) -> &'a Description {
    match model.graphs.source(source) {
        Some(graph) => graph.describe(node),
        None if source == LOCAL && !model.graphs.has_sources() => model.stated.describe(node),
        None => Description::empty(),
    }
}

/// Whether two pairs give values to one field that holds only one.
pub fn compete(kind: Kind, a: &Pair, b: &Pair) -> bool {
    a.0 == b.0
        && kind.stored_field(&a.0).is_some_and(|field| {
            !field.many && (!field.is_translatable() || a.1.language() == b.1.language())
        })
}

//! Rewrites each fact in the stored vocabulary. What does not fit is left for validation to refuse.

use foldhash::HashMap;

use super::kinds::link_target;
use crate::formats::read::{Fact, Record, Statements, UNDEFINED};
use crate::model::{
    Field, Kind, Model, Shape, bears_on_access, ontology, stored_form, unknown_property,
};
use crate::rdf::vocab::short;
use crate::rdf::{Node, vocab};
use crate::store::import::openmetadata::standards;
use crate::util::names::fold;

pub fn respell(model: &Model, statements: &mut Statements) {
    let mut speller = Speller { model, declared: HashMap::default() };
    for record in statements.records.iter().filter(|r| r.kind == Some(Kind::Operation)) {
        let names = record.facts.iter().filter(|fact| {
            let field = Kind::Operation.field_meant_by(&fact.predicate, None);
            field.is_some_and(|field| field.json == "name")
        });
        for name in names.map(|fact| fact.object.value().trim()) {
            speller.declared.insert(fold(name).into_owned(), Node::text(name));
        }
    }
    // Respelling a link can add a record, for a node that nothing else mentions.
    let mut at = 0;
    while at < statements.records.len() {
        standards::respell(model, &mut statements.records[at]);
        drop_shown_translations(&mut statements.records[at]);
        let mut facts = std::mem::take(&mut statements.records[at].facts);
        let has_qualified_name = facts.iter().any(|f| f.predicate == vocab::FULLY_QUALIFIED_NAME);
        let mut remarks = Vec::new();
        facts.retain_mut(|fact| {
            let verdict = speller.fact(statements, at, fact, has_qualified_name);
            remarks.extend(verdict.remark.map(|remark| (fact.place, remark)));
            verdict.keep
        });
        let record = &mut statements.records[at];
        record.facts = facts;
        let is_rule = record.kind == Some(Kind::Rule);
        for (place, remark) in remarks {
            let entity = Some(statements.records[at].label());
            if is_rule {
                statements.refuse(place, remark).entity = entity;
            } else {
                statements.warn(place, remark).entity = entity;
            }
        }
        at += 1;
    }
}

/// A JSON export shows one translation in the field, and lists them all under `triples`.
fn drop_shown_translations(record: &mut Record) {
    for field in record.stated.iter().filter(|field| field.is_translatable()) {
        let translations = || record.values(field.property).filter(|it| it.language().is_some());
        let shown = record.facts.iter().position(|fact| {
            fact.predicate == *field.property
                && fact.object.is_text()
                && translations().any(|it| it.value() == fact.object.value())
        });
        if let Some(at) = shown {
            record.facts.remove(at);
        }
    }
}

/// Whether a fact is kept, and any warning about it. On a rule, the warning is an error.
struct Verdict {
    keep: bool,
    remark: Option<String>,
}

const KEEP: Verdict = Verdict { keep: true, remark: None };
const SKIP: Verdict = Verdict { keep: false, remark: None };

struct Speller<'a> {
    model: &'a Model,
    /// The names of the operations that the documents declare, by their folded form.
    declared: HashMap<String, Node>,
}

impl Speller<'_> {
    fn fact(
        &self,
        statements: &mut Statements,
        at: usize,
        fact: &mut Fact,
        has_fqn: bool,
    ) -> Verdict {
        let Record { node, kind, .. } = &statements.records[at];
        if ontology().contains(node, &fact.predicate, &fact.object)
            || (*node == vocab::ALL && fact.predicate == vocab::COVERS)
        {
            return SKIP;
        }
        let Some(kind) = *kind else { return other(None, fact) };
        if fact.inverse {
            return KEEP;
        }
        if let Some(pair) = kind.opposite_meant_by(&fact.predicate, &fact.object) {
            (fact.predicate, fact.object) = pair;
        }
        let field = kind.stored_field(&fact.predicate).or_else(|| {
            let stored = || self.model.kind_of(&self.model.by_iri(&fact.object)?);
            let object = statements.get(&fact.object).and_then(|record| record.kind);
            kind.field_meant_by(&fact.predicate, object.or_else(stored))
        });
        let Some(field) = field else { return other(Some(kind), fact) };
        if kind == Kind::Asset
            && has_fqn
            && !field.many
            && *field.property != fact.predicate
            && *field.property == vocab::FULLY_QUALIFIED_NAME
        {
            return SKIP;
        }
        if fact.predicate != *field.property {
            fact.predicate = field.property.clone();
        }
        fact.inverse = field.inverse;
        self.value(statements, field, fact)
    }

    fn value(&self, statements: &mut Statements, field: &Field, fact: &mut Fact) -> Verdict {
        match field.shape {
            _ if field.is_translation(&fact.object) => {}
            Shape::Link(_) if fact.object.is_literal() => fact.inverse = false,
            Shape::Link(kinds) => {
                link_target(self.model, statements.record(&fact.object, fact.place), kinds[0]);
            }
            Shape::Condition
                if fact.object.is_literal() && fact.object.value().trim().is_empty() =>
            {
                return SKIP;
            }
            Shape::OperationName => {
                if let Some(name) = self.operation_name(&fact.object) {
                    fact.object = statements.share(name);
                }
            }
            shape => match stored_form(shape, &fact.object) {
                Ok(stored) if stored != fact.object => fact.object = statements.share(stored),
                _ => {}
            },
        }
        KEEP
    }

    fn operation_name(&self, given: &Node) -> Option<Node> {
        let given = stored_form(Shape::OperationName, given).ok()?;
        let operations = &self.model.operations;
        let known = operations.find(given.value()).map(|id| Node::text(&operations[id].name));
        known.or_else(|| self.declared.get(&*fold(given.value())).cloned())
    }
}

/// A fact that states no field of its subject.
fn other(kind: Option<Kind>, fact: &Fact) -> Verdict {
    let dropped = |remark: String| Verdict { keep: false, remark: Some(remark) };
    let predicate = &fact.predicate;
    for term in [predicate, &fact.object].into_iter().filter_map(Node::as_iri) {
        if let Some(word) = term.strip_prefix(UNDEFINED) {
            return dropped(format!("the context does not define {word:?}"));
        }
    }
    let is_inferred = *predicate == vocab::EFFECTIVE_ROLE
        || *predicate == vocab::EFFECTIVE_TEAM
        || predicate.value().starts_with(vocab::EXT);
    if is_inferred {
        return dropped(format!("{} is inferred, and cannot be stored", short(predicate)));
    }
    // Validation refuses these, on every path.
    if vocab::local_name(predicate).is_none()
        || bears_on_access(predicate)
        || kind == Some(Kind::Rule)
    {
        return KEEP;
    }
    let remark = match kind {
        _ if standards::is_informative(predicate) => None,
        Some(kind) => Some(unknown_property(kind, predicate)),
        None => (ontology().describe(predicate).is_empty())
            .then(|| format!("the ontology has no property {}", short(predicate))),
    };
    Verdict { keep: true, remark }
}

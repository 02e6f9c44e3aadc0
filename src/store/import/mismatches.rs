//! Records that were matched to an entity which they may not mean, or to none.

use foldhash::{HashMap, HashSet};

use super::Mode;
use super::identity::Identities;
use crate::error::Problem;
use crate::formats::read::{Record, Statements};
use crate::model::placeholder::{describes, is_placeholder};
use crate::model::{Kind, Model, is_minted_id, uuid};
use crate::rdf::{Node, vocab};
use crate::reasoner::is_schema;
use crate::store::SourceChange;

pub fn report(
    model: &Model,
    statements: &mut Statements,
    found: &Identities,
    mode: Mode,
    draft: &mut SourceChange,
) {
    let entities: Vec<(usize, &Record, &Node)> = (statements.records.iter().zip(&found.nodes))
        .enumerate()
        .filter(|(_, (record, node))| record.kind.is_some_and(Kind::is_entity) && !node.is_blank())
        .map(|(at, (record, node))| (at, record, node))
        .collect();
    let mut refusals = name_collisions(model, &entities);
    let mut unknown = unknown_subjects(model, statements, &entities, mode);
    let facts = statements.records.iter().flat_map(|record| &record.facts);
    let has_axioms = || facts.into_iter().any(|fact| is_schema(&fact.predicate, &fact.object));
    if unknown.is_empty() || (model.reasoning.schema.is_empty() && !has_axioms()) {
        refusals.append(&mut unknown);
    }
    for (at, cause) in unknown {
        let record = &statements.records[at];
        let problem =
            statements.sources.locate(record.place, Problem::new(cause).about(record.label()));
        draft.diagnostics.placeholder_problems.push((found.nodes[at].clone(), problem));
    }
    let new_ids = adopt_ids(model, &entities, found, mode, draft);
    for (at, cause) in refusals {
        let (place, entity) = (statements.records[at].place, statements.records[at].label());
        statements.refuse(place, cause).entity = Some(entity);
    }
    for (at, cause) in new_ids {
        let (place, entity) = (statements.records[at].place, statements.records[at].label());
        statements.warn(place, cause).entity = Some(entity);
    }
}

/// Each record with its position, and the entity that it was matched to.
type MatchedRecords<'a> = [(usize, &'a Record, &'a Node)];

/// Two ids, or two IRIs, are two entities even if one name leads to both. Merged, each would get
/// what the other holds.
fn name_collisions(model: &Model, entities: &MatchedRecords) -> Vec<(usize, String)> {
    let mut refusals = Vec::new();
    let mut ids: HashMap<&Node, String> = HashMap::default();
    let mut iris: HashMap<&Node, &Record> = HashMap::default();
    for &(at, record, node) in entities {
        let is_description = record.reference.is_none();
        // A reference may make up an id that is no UUID.
        let id =
            record.text(&vocab::ID).and_then(|id| uuid(id).or(is_description.then(|| id.into())));
        if let Some(id) = &id {
            let first = ids.entry(node).or_insert_with(|| id.clone());
            if first != id {
                let cause =
                    format!("{first} and {id} have this name, and letter case does not count");
                refusals.push((at, cause));
                continue;
            }
        }
        if is_description && !record.node.is_blank() && (id.is_some() || record.name().is_some()) {
            let first = *iris.entry(node).or_insert(record);
            if first.node != record.node && !are_aliases(model, first, record) {
                let cause = format!(
                    "{} and {} have this name or id, and letter case does not count; if they are \
                     one, say so with owl:sameAs",
                    first.node, record.node
                );
                refusals.push((at, cause));
            }
        }
    }
    refusals
}

fn are_aliases(model: &Model, one: &Record, other: &Record) -> bool {
    let names = |a: &Record, b: &Record| a.values(&vocab::SAME_AS).any(|alias| *alias == b.node);
    let stored = model.by_iri(&one.node);
    names(one, other)
        || names(other, one)
        || (stored.is_some() && stored == model.by_iri(&other.node))
}

/// What is said of a mistyped IRI would go to a placeholder, and miss the entity that was meant.
fn unknown_subjects(
    model: &Model,
    statements: &Statements,
    entities: &MatchedRecords,
    mode: Mode,
) -> Vec<(usize, String)> {
    let named: HashSet<&Node> =
        entities.iter().filter(|it| it.1.name().is_some()).map(|it| it.2).collect();
    let is_kept = |node: &Node| match mode {
        Mode::Replace => model.is_permanent(node),
        _ => model.entry(node).is_some(),
    };
    let unknown: Vec<_> = (entities.iter())
        .filter(|(_, record, node)| {
            record.reference.is_none() && !named.contains(node) && !is_kept(node)
        })
        .collect();
    if unknown.is_empty() {
        return Vec::new();
    }
    let facts = statements.records.iter().flat_map(|record| &record.facts);
    let linked: HashSet<&Node> = facts
        .filter(|fact| vocab::local_name(&fact.predicate).is_some())
        .map(|it| &it.object)
        .collect();
    let refusal = |&&(at, record, _): &&(usize, &Record, &Node)| {
        let is_entity =
            record.is_typed || linked.contains(&record.node) || !record.stated.is_empty();
        let fact = record.facts.iter().find(|fact| {
            is_attribute(&fact.predicate)
                || (!is_entity && vocab::local_name(&fact.predicate).is_some())
        })?;
        let cause = format!(
            "it has {}, but is not stored and is given no name; check its IRI or id, or name it",
            vocab::short(&fact.predicate)
        );
        Some((at, cause))
    };
    unknown.iter().filter_map(refusal).collect()
}

fn is_attribute(property: &Node) -> bool {
    use vocab::*;
    [&DELETED, &DISABLED, &ENABLED, &IS_ADMIN, &IS_BOT, &HAS_TAG, &BELONGS_TO_DOMAIN]
        .into_iter()
        .any(|attribute| property == attribute)
}

/// Gives a stored entity the id of its record, if the stored id is one that a store generated, or
/// if the documents are its only description. Returns a warning for each id that is not taken.
fn adopt_ids(
    model: &Model,
    entities: &MatchedRecords,
    found: &Identities,
    mode: Mode,
    draft: &mut SourceChange,
) -> Vec<(usize, String)> {
    let mut warned: HashSet<&Node> = HashSet::default();
    let mut warnings = Vec::new();
    for &(at, record, node) in entities {
        let stored = model.graph.describe(node);
        let ids = record.text(&vocab::ID).and_then(uuid).zip(stored.text(&vocab::ID));
        let Some((given, kept)) = ids.filter(|(given, kept)| given != kept) else { continue };
        if model.is_permanent(node) {
            continue;
        }
        let mut others =
            model.graphs.sources().filter(|(name, _)| Some(*name) != draft.scope.restated_source());
        let is_only_description =
            model.graphs.has_sources() && !others.any(|(_, graph)| describes(graph.describe(node)));
        let is_minted = is_minted_id(node, kept) && !is_minted_id(node, &given);
        let is_adopted = mode == Mode::Replace
            || (record.reference.is_none()
                && (is_minted || (mode == Mode::Source && is_only_description)));
        if is_adopted {
            draft.identity.fresh.insert(node.clone());
        }
        if is_minted
            || is_placeholder(stored)
            || found.restarted.contains(node)
            || !warned.insert(node)
        {
            continue;
        }
        let result = if is_adopted { "it replaces that id" } else { "the stored id stays" };
        warnings.push((at, format!("its id is {given}, and the stored one's is {kept}; {result}")));
    }
    warnings
}

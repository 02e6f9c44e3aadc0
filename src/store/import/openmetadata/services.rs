//! OpenMetadata's assets only refer to their service, and `matchAnyServiceTag` reads its tags.

use foldhash::HashMap;

use crate::formats::read::{Record, Statements};
use crate::model::{Key, Kind, Model};
use crate::rdf::{Node, vocab};
use crate::store::import::{Mode, key};

/// Gives each asset that refers to a service the tags and the type of that service, from the import
/// or the store.
pub fn lend_tags(model: &Model, statements: &mut Statements, mode: Mode) {
    let links = std::mem::take(&mut statements.services);
    let Some(field) = Kind::Asset.stored_field(&vocab::HAS_SERVICE_TAG) else { return };
    let mut tags: HashMap<Key, Option<Vec<Node>>> = HashMap::default();
    let mut types: HashMap<Key, Option<Node>> = HashMap::default();
    let mut unknown = Vec::new();
    for (asset, service) in links {
        let resource_type = service.resource_type.as_deref().unwrap_or_default();
        let wanted = Key::asset(resource_type, &service.qualified_name);
        let place = statements.records[statements.positions[&asset]].place;
        let service_type = (types.entry(wanted.clone()))
            .or_insert_with_key(|wanted| type_of(wanted, model, statements, mode));
        let record = statements.record(&asset, place);
        if let Some(service_type) = service_type
            && record.text(&vocab::SERVICE_TYPE).is_none()
        {
            record.add(vocab::SERVICE_TYPE.clone(), service_type.clone(), place);
        }
        let found = tags.entry(wanted).or_insert_with_key(|wanted| {
            let found = tags_of(wanted, model, statements, mode);
            unknown.extend(found.is_none().then_some((place, service.name)));
            found
        });
        let Some(found) = found else { continue };
        let record = statements.record(&asset, place);
        record.stated.push(field);
        found.iter().for_each(|tag| record.add(field.property.clone(), tag.clone(), place));
    }
    if !unknown.is_empty() && reads_service_tags(model, statements) {
        for (place, name) in unknown {
            let cause = format!(
                "the service {name:?} is described nowhere, so matchAnyServiceTag sees no tags \
                 on its assets; import it with them"
            );
            statements.warn(place, cause);
        }
    }
}

fn records_of<'a>(service: &Key, statements: &'a Statements) -> Vec<&'a Record> {
    let is_service = |record: &&Record| {
        record.text(&vocab::RESOURCE_TYPE).is_some_and(|it| it.ends_with("Service"))
            && key(record).as_ref() == Some(service)
    };
    statements.records.iter().filter(is_service).collect()
}

fn type_of(service: &Key, model: &Model, statements: &Statements, mode: Mode) -> Option<Node> {
    let given = records_of(service, statements);
    let given = given.iter().find_map(|record| record.values(&vocab::SERVICE_TYPE).next());
    let stored = model.by_key(service).filter(|_| !mode.is_whole());
    given.or_else(|| model.graph.describe(stored?).object(&vocab::SERVICE_TYPE)).cloned()
}

fn tags_of(service: &Key, model: &Model, statements: &Statements, mode: Mode) -> Option<Vec<Node>> {
    let given = records_of(service, statements);
    let mut stated = given.iter().flat_map(|record| &record.stated);
    let is_replaced = mode.is_whole() || stated.any(|it| *it.property == vocab::HAS_TAG);
    let stored = model.by_key(service).filter(|_| !is_replaced);
    let kept = stored.into_iter().flat_map(|node| model.graph.objects(node, &vocab::HAS_TAG));
    let tags = given.iter().flat_map(|record| record.values(&vocab::HAS_TAG)).chain(kept);
    (stored.is_some() || !given.is_empty()).then(|| tags.cloned().collect())
}

fn reads_service_tags(model: &Model, statements: &Statements) -> bool {
    let given = statements.records.iter().flat_map(|record| record.values(&vocab::RULE_CONDITION));
    let stored = model.graph.links(&vocab::RULE_CONDITION).map(|(_, condition)| condition);
    given.chain(stored).any(|condition| condition.value().contains("matchAnyServiceTag"))
}

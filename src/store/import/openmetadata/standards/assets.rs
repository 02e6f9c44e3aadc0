//! `om:Table` and its siblings, their services and their owners.

use super::names::{NAMES, has_parent, name, qualified_name, shown};
use super::{StandardsReader, asset_type, is_one_of};
use crate::formats::read::openmetadata::ServiceRef;
use crate::formats::read::{Fact, Record};
use crate::rdf::vocab::{local_name, short};
use crate::rdf::{Node, vocab};

impl StandardsReader<'_> {
    pub(super) fn invert_ownership(&mut self) {
        for (at, Fact { predicate, object, place, .. }) in
            self.extract(|it| is_one_of("owns teamOwns", it), |_| true)
        {
            let is_described = self.statements.get(&object).is_some();
            if is_described || (object.as_iri().is_some() && self.model.by_iri(&object).is_some()) {
                let owner = self.statements.records[at].node.clone();
                self.statements.add(&object, vocab::HAS_OWNER.clone(), owner, place);
            } else {
                let (property, owned) = (short(&predicate), shown(&object));
                self.refuse(
                    at,
                    place,
                    format!("{property}: {owned} is no entity that is described or stored"),
                );
            }
        }
    }

    /// Gives an asset its service's name and type. The service's tags follow after respelling.
    pub(super) fn link_services(&mut self) {
        for (at, fact) in self.extract(|it| is_one_of("belongsToService service", it), |_| true) {
            let described = self.statements.get(&fact.object);
            let given = described.and_then(|record| {
                qualified_name(record).map(str::to_owned).or_else(|| name(record).map(quoted))
            });
            let literal = fact.object.is_literal().then(|| fact.object.value().to_owned());
            let stored = self.stored(&fact.object, &vocab::FULLY_QUALIFIED_NAME);
            let service_type =
                described.and_then(|it| it.values(&vocab::SERVICE_TYPE).next()).map(plain);
            let service_type = service_type
                .or_else(|| self.stored(&fact.object, &vocab::SERVICE_TYPE).map(Node::text));
            let position = self.statements.positions.get(&fact.object);
            let resource_type = (position.and_then(|at| self.types.get(at)).map(|it| it[0].name))
                .or_else(|| self.types.get(&at)?[0].service)
                .map(str::to_owned)
                .or_else(|| self.stored(&fact.object, &vocab::RESOURCE_TYPE));
            let found = literal.or(given).or_else(|| stored.inspect(|_| self.mention(&fact)));
            let Some(qualified_name) = found else {
                let (property, node) = (short(&fact.predicate), shown(&fact.object));
                self.refuse(
                    at,
                    fact.place,
                    format!("{property}: the name of {node} is not known; give it an om:name"),
                );
                continue;
            };
            let name = qualified_name.trim_matches('"').to_owned();
            let asset = &mut self.statements.records[at];
            asset.add(vocab::SERVICE_NAME.clone(), Node::text(&name), fact.place);
            if let (None, Some(value)) = (asset.text(&vocab::SERVICE_TYPE), service_type) {
                asset.add(vocab::SERVICE_TYPE.clone(), value, fact.place);
            }
            let link = (asset.node.clone(), ServiceRef { name, qualified_name, resource_type });
            self.statements.services.push(link);
        }
    }

    pub(super) fn finish_assets(&mut self) {
        for (at, types) in std::mem::take(&mut self.types) {
            let asset_type = types[0];
            let record = &self.statements.records[at];
            let (place, is_service) = (record.place, asset_type.name.ends_with("Service"));
            let mut qualified = qualified_name(record).map(str::to_owned);
            if qualified.is_none() && self.linked.contains(&at) && is_reference(record) {
                self.unkept.insert(at);
                continue;
            }
            let is_top_level = is_service || matches!(asset_type.name, "domain" | "glossary");
            if qualified.is_none() && is_top_level && !has_parent(record) {
                qualified = name(record).map(quoted);
            }
            // A plain name would make another asset than the one that questions name.
            if qualified.is_none() && self.stored(&record.node, &vocab::RESOURCE_TYPE).is_none() {
                let cause = format!("this {} needs its om:fullyQualifiedName", asset_type.name);
                self.refuse(at, place, cause);
            }
            let record = &mut self.statements.records[at];
            let is_dropped = |fact: &Fact| {
                (fact.predicate == vocab::TYPE && self::asset_type(&fact.object).is_some())
                    || is_one_of(NAMES, &fact.predicate)
                    || (qualified.is_some()
                        && is_one_of("hasParent parent hasChild children", &fact.predicate))
            };
            record.facts.retain(|fact| !is_dropped(fact));
            for fact in record.facts.iter_mut().filter(|f| f.predicate == vocab::SERVICE_TYPE) {
                fact.object = plain(&fact.object);
            }
            record.add(vocab::TYPE.clone(), vocab::DATA_ASSET.clone(), place);
            for it in types {
                record.add(vocab::RESOURCE_TYPE.clone(), Node::text(it.name), place);
            }
            let Some(qualified) = qualified else { continue };
            if is_service && record.text(&vocab::SERVICE_NAME).is_none() {
                record.add(
                    vocab::SERVICE_NAME.clone(),
                    Node::text(qualified.trim_matches('"')),
                    place,
                );
            } else if asset_type.name == "domain" {
                record.add(vocab::BELONGS_TO_DOMAIN.clone(), Node::text(&qualified), place);
            }
            record.add(vocab::FULLY_QUALIFIED_NAME.clone(), Node::text(qualified), place);
        }
    }
}

/// Whether a node only says which thing is meant, as one nested in another's description does.
fn is_reference(record: &Record) -> bool {
    record.facts.iter().map(|fact| &fact.predicate).all(|property| {
        *property == vocab::TYPE
            || is_one_of(NAMES, property)
            || is_one_of("domainName id displayName roleDisplayName", property)
    })
}

/// A name as part of a qualified one.
fn quoted(name: &str) -> String {
    if name.contains('.') { format!("\"{name}\"") } else { name.to_owned() }
}

/// The name of an individual such as `om:Postgres`. Anything else stays as it is.
fn plain(value: &Node) -> Node {
    local_name(value).map_or_else(|| value.clone(), Node::text)
}

//! Each name, id and IRI leads to one entity.

use foldhash::HashMap;
use oxigraph::model::NamedNodeRef;

use super::directory::keys;
use super::{Fault, Key, Kind, Model, Step};
use crate::rdf::{Description, Node, vocab};
use crate::util::names::fold;

/// The names and the id that `node` shares with another entity.
pub fn duplicates(step: &Step, node: &Node) -> Vec<Fault> {
    let model = step.after;
    let Some((kind, description)) = model.entry(node) else { return Vec::new() };
    let mut clashes: Vec<(&str, &Node)> = Vec::new();
    for (key, text) in keys(kind, node, description) {
        // The first holder is not at fault.
        let mut earlier = model.holders(&key).iter().take_while(|holder| *holder != node);
        let other = earlier.find(|other| !were_look_alikes(step, &key, node, other));
        clashes.extend(other.map(|other| (text, other)));
    }
    if let Some(id) = description.object(&vocab::ID).filter(|_| kind != Kind::User) {
        let mut holders = model.graph.subjects(&vocab::ID, id);
        let other = holders.find(|other| *other != node && model.entry(other).is_some());
        clashes.extend(other.map(|holder| (id.value(), holder)));
    }
    let fault = |(text, holder): (&str, &Node)| {
        let deleted = model.graph.describe(holder).is(&vocab::DELETED);
        let state = if deleted { ", which is deleted but can be restored" } else { "" };
        conflict(node, kind, format!("{text:?} already names {}{state}", model.label(holder)))
    };
    clashes.into_iter().map(fault).collect()
}

/// Whether two entities shared `key` before, as an older store lets them, and are still spelt apart.
fn were_look_alikes(step: &Step, key: &Key, node: &Node, other: &Node) -> bool {
    let held = step.before.holders(key);
    held.contains(node) && held.contains(other) && !step.after.has_key_as_spelt(other, key)
}

/// The names that would hide another entity's id or IRI. A question that gave that id or IRI would
/// be answered for the wrong entity, and so without the right one's Denies.
pub fn shadows(step: &Step) -> Vec<Fault> {
    let model = step.after;
    let mut faults = Vec::new();
    let mut named_like_iris: HashMap<_, Vec<(&Node, Kind)>> = HashMap::default();
    for node in step.touched {
        let Some((kind, description)) = entity(model, node) else { continue };
        let before = entity(step.before, node).map_or(Description::empty(), |entry| entry.1);
        let is_same = |property: &Node| before.with(property) == description.with(property);
        let is_moved = !is_same(&vocab::RESOURCE_TYPE) || before.is_empty();
        let name = fold(model.name_of(node));
        if is_moved || !is_same(kind.name_property()) {
            let owner = uuid::Uuid::try_parse(&name).ok().and_then(|_| model.by_id(&name));
            if let Some(owner) = owner.filter(|owner| *owner != node) {
                faults.push(hiding(model, node, kind, "id", owner));
            } else if name.contains(':') && NamedNodeRef::new(&name).is_ok() {
                named_like_iris.entry(name).or_default().push((node, kind));
            }
        }
        if is_moved || !is_same(&vocab::ID) || !is_same(&vocab::SAME_AS) {
            faults.extend(hidden(step, node, kind, description));
        }
    }
    // Names are compared folded and IRIs are not indexed so, but few names look like an IRI.
    if !named_like_iris.is_empty() {
        for (owner, description) in model.graph.descriptions() {
            let named = iris(owner, description).filter_map(|iri| named_like_iris.get(&fold(iri)));
            for (node, kind) in named.flatten() {
                if *node != owner && entity(model, owner).is_some() {
                    faults.push(hiding(model, node, *kind, "IRI", owner));
                }
            }
        }
    }
    faults
}

/// The ids and IRIs of `node` that an entity which was already stored has as its name.
fn hidden(step: &Step, node: &Node, kind: Kind, description: &Description) -> Vec<Fault> {
    let resource_type = description.text(&vocab::RESOURCE_TYPE).unwrap_or_default();
    let mut faults = Vec::new();
    for handle in iris(node, description).chain(description.text(&vocab::ID)) {
        // An owner may be a user or a team, so these two are looked up together.
        let (key, also) = match kind {
            Kind::Asset => (Key::asset(resource_type, handle), None),
            Kind::User => (Key::new(Kind::Team, handle), None),
            Kind::Team => (Key::new(kind, handle), Some(Key::new(Kind::User, handle))),
            _ => (Key::new(kind, handle), None),
        };
        for key in also.iter().chain([&key]) {
            let is_named_so = |other: &&Node| {
                *other != node
                    && step.after.holders(key).contains(other)
                    && fold(step.after.name_of(other)) == fold(handle)
            };
            if let Some(other) = step.before.holders(key).iter().find(is_named_so) {
                let other = step.after.label(other);
                faults.push(conflict(node, kind, format!("{handle:?} already names {other}")));
            }
        }
    }
    faults
}

fn entity<'a>(model: &'a Model, node: &Node) -> Option<(Kind, &'a Description)> {
    model.entry(node).filter(|(kind, _)| kind.is_entity())
}

fn iris<'a>(node: &'a Node, description: &'a Description) -> impl Iterator<Item = &'a str> {
    description.objects(&vocab::SAME_AS).chain([node]).filter_map(Node::as_iri)
}

/// The other entity goes unnamed, since the writer may not be allowed to read it.
fn hiding(model: &Model, node: &Node, kind: Kind, handle: &str, owner: &Node) -> Fault {
    let owner = model.kind_of(owner).map_or("entity", Kind::singular);
    conflict(node, kind, format!("its name is the {handle} of another {owner}, and would hide it"))
}

fn conflict(node: &Node, kind: Kind, cause: String) -> Fault {
    let predicate = Some(kind.name_property().clone());
    Fault { predicate, is_conflict: true, ..Fault::new(node, cause) }
}

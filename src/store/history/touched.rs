//! The entities that each revision touched, under the names that they had then.

use std::collections::BTreeSet;
use std::fmt;
use std::sync::Arc;

use foldhash::{HashMap, HashSet};
use serde::Serialize;

use crate::model::{Classes, DEACTIVATIONS_GRAPH, Kind, Model, is_managed, ontology};
use crate::rdf::{ChangeSet, Description, Node, vocab};
use crate::store::write::shows_on_both_ends;
use crate::util::names::fold;

/// What became of an entity.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Change {
    Created,
    Updated,
    /// For good. A soft delete updates the field `deleted`.
    Deleted,
}

impl fmt::Display for Change {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Created => "created",
            Self::Updated => "updated",
            Self::Deleted => "deleted",
        })
    }
}

#[derive(PartialEq, Eq, PartialOrd, Ord, Serialize)]
pub struct Touched {
    pub change: Change,
    pub kind: Kind,
    pub name: String,
    pub id: String,
    /// The fields that an update changed.
    pub fields: BTreeSet<String>,
    #[serde(skip)]
    pub(super) is_wanted: bool,
}

/// Walks history backwards, keeping only each node's type, name, id and rules.
pub struct Walk<'a> {
    model: &'a Model,
    /// The outlines that are no longer those of `model`.
    earlier: HashMap<Node, Description>,
    subclasses: HashSet<(Node, Node)>,
    classes: Arc<Classes>,
    wanted: Option<&'a str>,
    /// The nodes that matched `wanted`, which are followed through renames.
    found: HashSet<Node>,
}

/// What one revision did to one node.
#[derive(Default)]
struct Edits<'a> {
    added: Vec<(Node, Node)>,
    removed: Vec<(Node, Node)>,
    /// Each with whether it is a link to the node, and not from it.
    properties: HashSet<(&'a Node, bool)>,
    /// Whether the node's record in the graph of deactivations changed.
    changes_deactivation: bool,
}

impl<'a> Walk<'a> {
    pub fn back_from(model: &'a Model, wanted: Option<&'a str>) -> Self {
        let links = model.graph.links(&vocab::SUB_CLASS_OF);
        Self {
            model,
            earlier: HashMap::default(),
            subclasses: links.map(|(class, parent)| (class.clone(), parent.clone())).collect(),
            classes: Arc::clone(&model.classes),
            wanted,
            found: Kind::ENTITIES.iter().filter_map(|kind| model.find(*kind, wanted?)).collect(),
        }
    }

    /// Steps to before the revision that made `changes`.
    pub fn undo(&mut self, changes: &ChangeSet) -> Vec<Touched> {
        let classes_after = Arc::clone(&self.classes);
        self.undo_subclasses(changes);
        let edits = by_node(changes);
        let mut touched = Vec::new();
        for (&node, own) in &edits {
            let after = self.outline(node);
            let added = Description::new(own.added.clone());
            let before = after.without(&added).chain(&own.removed).cloned().collect();
            let before = Description::new(before);
            let entity = |classes: &Classes, it| classes.kinds(it).find(|kind| kind.is_entity());
            let found = match (entity(&self.classes, &before), entity(&classes_after, &after)) {
                (None, Some(kind)) => Some((Change::Created, kind, &after)),
                (Some(_), Some(kind)) => Some((Change::Updated, kind, &after)),
                (Some(kind), None) => Some((Change::Deleted, kind, &before)),
                (None, None) => None,
            };
            if let Some((change, kind, outline)) = found {
                let mut fields = BTreeSet::new();
                if change == Change::Updated {
                    fields.extend(own.properties.iter().map(|it| field_name(kind, it.0, it.1)));
                    if after.objects(&vocab::HAS_RULE).any(|rule| edits.contains_key(rule)) {
                        fields.insert(field_name(kind, &vocab::HAS_RULE, false));
                    }
                    if own.changes_deactivation && !fields.contains("deleted") {
                        fields.insert("deactivation".to_owned());
                    }
                }
                let text = |property| outline.text(property).unwrap_or(node.value()).to_owned();
                let (name, id) = (text(kind.name_property()), text(&vocab::ID));
                let is_wanted = self.is_wanted(node, kind, [&before, &after]);
                touched.push(Touched { change, kind, name, id, fields, is_wanted });
            }
            if before != after {
                self.earlier.insert(node.clone(), before);
            }
        }
        touched
    }

    fn is_wanted(&mut self, node: &Node, kind: Kind, outlines: [&Description; 2]) -> bool {
        let Some(wanted) = self.wanted else { return true };
        let names = outlines.map(|it| [it.text(kind.name_property()), it.text(&vocab::ID)]);
        let mut names = names.into_iter().flatten().flatten();
        if node.value() == wanted || names.any(|name| fold(name) == fold(wanted)) {
            self.found.insert(node.clone());
        }
        self.found.contains(node)
    }

    pub(super) fn outline(&self, node: &Node) -> Description {
        self.earlier.get(node).cloned().unwrap_or_else(|| {
            let stored = self.model.graph.describe(node);
            Description::new(outlined().flat_map(|it| stored.with(it)).cloned().collect())
        })
    }

    fn undo_subclasses(&mut self, changes: &ChangeSet) {
        let links = changes.triples().filter(|triple| triple.predicate == vocab::SUB_CLASS_OF);
        let links: HashSet<_> = links.map(|it| (it.subject.clone(), it.object.clone())).collect();
        if !links.is_empty() {
            self.subclasses = &self.subclasses ^ &links;
            let own = self.subclasses.iter().map(|(class, parent)| (class, parent));
            let built_in = ontology().links(&vocab::SUB_CLASS_OF);
            self.classes = Arc::new(Classes::from_links(built_in.chain(own)));
        }
    }
}

fn outlined<'a>() -> impl Iterator<Item = &'a Node> {
    let names = Kind::ENTITIES.into_iter().map(|kind| -> &Node { kind.name_property() });
    names.chain([&*vocab::TYPE, &*vocab::ID, &*vocab::HAS_RULE])
}

fn by_node(changes: &ChangeSet) -> HashMap<&Node, Edits<'_>> {
    let mut edits: HashMap<&Node, Edits> = HashMap::default();
    for (triples, is_added) in [(&changes.added, true), (&changes.removed, false)] {
        for triple in triples {
            let (own, property) = (edits.entry(&triple.subject).or_default(), &triple.predicate);
            if outlined().any(|it| it == property) {
                let pairs = if is_added { &mut own.added } else { &mut own.removed };
                pairs.push((property.clone(), triple.object.clone()));
            }
            if !is_managed(property) {
                own.properties.insert((property, false));
            }
            if shows_on_both_ends(property) {
                edits.entry(&triple.object).or_default().properties.insert((property, true));
            }
        }
    }
    for triple in changes.graphs.get(&DEACTIVATIONS_GRAPH).into_iter().flat_map(ChangeSet::triples)
    {
        edits.entry(&triple.subject).or_default().changes_deactivation = true;
    }
    edits
}

/// A property as JSON names it, or else as Turtle does.
pub fn field_name(kind: Kind, property: &Node, is_inverse: bool) -> String {
    let field = kind.fields().iter().find(|it| it.property == property && it.inverse == is_inverse);
    field.map_or_else(|| vocab::short(property), |field| field.json.to_owned())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::rdf::Triple;

    #[test]
    fn a_change_to_a_deactivation_record_updates_its_user() {
        let [user, departed] = ["urn:ada", "urn:departed"].map(Node::iri);
        let added = vec![
            Triple::new(&user, &vocab::TYPE, &vocab::USER),
            Triple::new(&user, &vocab::USER_NAME, &Node::text("ada")),
        ];
        let (model, _) = Model::default().changed(&ChangeSet { added, ..ChangeSet::default() });
        let build_record = |node| Triple::new(node, &Node::iri("urn:cause"), &Node::text("hr"));
        let added = vec![build_record(&user), build_record(&departed)];
        let mut changes = ChangeSet::default();
        let graph = DEACTIVATIONS_GRAPH.clone();
        changes.graphs.insert(graph, ChangeSet { added, ..ChangeSet::default() });

        let touched = Walk::back_from(&model, None).undo(&changes);
        assert_eq!(touched.len(), 1);
        assert_eq!((touched[0].change, touched[0].name.as_str()), (Change::Updated, "ada"));
        assert_eq!(Vec::from_iter(&touched[0].fields), ["deactivation"]);
    }
}

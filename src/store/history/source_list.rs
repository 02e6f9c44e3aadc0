//! The sources of a snapshot, each with its size and its last revision.

use serde::Serialize;

use crate::error::Result;
use crate::ledger::Revision;
use crate::model::placeholder::is_placeholder;
use crate::model::{Kind, LOCAL, Model, source_graph};
use crate::rdf::{Description, Graph};
use crate::store::{Snapshot, Store};

/// An author of the store's facts, from [`Store::sources`].
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct Source {
    /// The name that its syncs give. Every other write belongs to `local`.
    pub name: String,
    /// The IRI of the graph that holds what it states.
    pub graph: String,
    /// How many entities it describes, without those that it only refers to.
    pub entities: usize,
    /// How many triples it states.
    pub triples: usize,
    /// Its last sync that changed anything, or for `local` the last other write. `None` if the
    /// history does not have one, as after a compaction.
    pub last_revision: Option<Revision>,
}

impl Snapshot {
    /// What each source states, by name. In a store without sources, `local` states all the data.
    pub(crate) fn stated_by_source(&self) -> Vec<(&str, &Graph)> {
        let Model { graph, graphs, .. } = &self.model;
        if graphs.has_sources() { graphs.sources().collect() } else { vec![(LOCAL, graph)] }
    }
}

impl Store {
    /// The sources of `snapshot`, by name.
    pub(crate) fn sources_at(&self, snapshot: &Snapshot) -> Result<Vec<Source>> {
        let measure = |(name, graph)| measured(&snapshot.model, name, graph);
        let mut sources: Vec<_> = snapshot.stated_by_source().into_iter().map(measure).collect();
        for number in (self.oldest()..=snapshot.revision).rev() {
            if sources.iter().all(|source| source.last_revision.is_some()) {
                break;
            }
            // A compaction may erase the older revisions meanwhile.
            let Some(revision) = self.0.ledger.revision(number)? else { break };
            let name = synced_source(&revision.message).unwrap_or(LOCAL);
            if let Some(source) = sources.iter_mut().find(|source| source.name == name) {
                source.last_revision.get_or_insert(revision);
            }
        }
        Ok(sources)
    }
}

fn measured(model: &Model, name: &str, graph: &Graph) -> Source {
    let (mut entities, mut triples) = (0, 0);
    for (_, description) in graph.descriptions() {
        entities += usize::from(described_kind(model, description).is_some());
        triples += description.pairs().len();
    }
    let graph = source_graph(name).value().to_owned();
    Source { name: name.to_owned(), graph, entities, triples, last_revision: None }
}

/// The kind of entity that a source describes with this, unless it only refers to the entity.
pub fn described_kind(model: &Model, description: &Description) -> Option<Kind> {
    let kind = model.classes.kinds(description).find(|kind| kind.is_entity());
    kind.filter(|_| !is_placeholder(description))
}

/// The message of the revision that pulls `url` as the source `name`.
pub fn pull_message(name: &str, url: &str) -> String {
    format!("pull --source {name} {url}")
}

/// The source that a revision with this message synced or dropped.
pub fn synced_source(message: &str) -> Option<&str> {
    let commands = ["import --source ", "pull --source ", "source drop "];
    commands.iter().find_map(|command| message.strip_prefix(command))?.split(' ').next()
}

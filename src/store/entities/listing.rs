//! The entities of one kind, in name order.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex};

use super::{Address, Entity, Include};
use crate::error::{Error, Result};
use crate::model::Kind;
use crate::rdf::{Node, vocab};
use crate::store::{Snapshot, Store, lock};
use crate::util::names::fold;

const MAX_CACHED_LISTS: usize = 10;

/// A cache of sorted lists, so that paging through a list sorts it once.
#[derive(Default)]
pub struct Listings(Mutex<VecDeque<SortedList>>);

impl Listings {
    pub fn clear(&self) {
        lock(&self.0).clear();
    }
}

struct SortedList {
    revision: u64,
    kind: Kind,
    nodes: Arc<[Node]>,
}

/// Which entities a list holds.
#[derive(Clone, Debug, Default, serde::Serialize)]
pub struct Filter {
    pub include: Include,
    /// The team that users are members of, or that teams are directly under.
    pub team: Option<String>,
    pub is_admin: Option<bool>,
    pub is_bot: Option<bool>,
    pub resource_type: Option<String>,
}

impl Store {
    /// The entities that pass `filter`, in name order. The caller must check read access to each.
    pub(crate) fn entities<'a>(
        &self,
        snapshot: &'a Snapshot,
        kind: Kind,
        filter: &Filter,
    ) -> Result<Vec<Entity<'a>>> {
        let team = filter.team.clone().map(|name| {
            let team = Address::Name(Kind::Team, name).find(snapshot, Include::All);
            team.map(|team| team.node).map_err(|error| Error::invalid(error.to_string()))
        });
        let team = team.transpose()?;
        let link = if kind == Kind::User { &vocab::MEMBER_OF } else { &vocab::HAS_PARENT };
        let resource_type = filter.resource_type.as_deref().map(fold);
        let fits = |entity: &Entity| {
            let stored = entity.description();
            let stored_type = || stored.text(&vocab::RESOURCE_TYPE).unwrap_or_default();
            filter.include.admits(stored.is(&vocab::DELETED))
                && team.as_ref().is_none_or(|team| stored.contains(link, team))
                && filter.is_admin.is_none_or(|wanted| stored.is(&vocab::IS_ADMIN) == wanted)
                && filter.is_bot.is_none_or(|wanted| stored.is(&vocab::IS_BOT) == wanted)
                && resource_type.as_ref().is_none_or(|wanted| fold(stored_type()) == *wanted)
        };
        let entity = |node: &Node| Entity { model: &snapshot.model, kind, node: node.clone() };
        Ok(self.in_name_order(snapshot, kind).iter().map(entity).filter(fits).collect())
    }

    fn in_name_order(&self, snapshot: &Snapshot, kind: Kind) -> Arc<[Node]> {
        let (revision, model) = (snapshot.revision, &snapshot.model);
        let cache = || lock(&self.0.listings.0);
        if let Some(known) = cache().iter().find(|l| (l.revision, l.kind) == (revision, kind)) {
            return Arc::clone(&known.nodes);
        }
        let mut nodes: Vec<&Node> = model.all(kind).collect();
        nodes.sort_by_cached_key(|node| {
            (fold(model.name_of(node)), model.graph.describe(node).text(&vocab::RESOURCE_TYPE))
        });
        let nodes: Arc<[Node]> = nodes.into_iter().cloned().collect();
        let mut cache = cache();
        cache.push_front(SortedList { revision, kind, nodes: Arc::clone(&nodes) });
        cache.truncate(MAX_CACHED_LISTS);
        nodes
    }
}

//! The resources of one type in two revisions, side by side.

use std::sync::Arc;

use fixedbitset::FixedBitSet;
use foldhash::{HashMap, HashSet};

use super::Both;
use super::pairs::pair_up;
use super::users::UserPair;
use crate::decision::Engine;
use crate::decision::index::StoredResource;
use crate::decision::lists::{BatchEvaluator, Ownership, ResourceIndex};
use crate::decision::resource::ResolvedResource;
use crate::decision::resource_type::{Family, ResourceType};
use crate::rdf::Node;

type NamedResource<'a> = (&'a str, &'a StoredResource);

pub struct TypeComparison {
    pub resource_type: Both<ResourceType>,
    /// Resources whose attributes, and whose owners' teams, are the same in both revisions.
    pub steady: Block,
    pub altered: Block,
    /// Groups of users who get the same answers on all of them, as positions among the people.
    pub user_groups: Vec<Vec<u32>>,
}

/// Resources that have the same position on both sides.
pub struct Block {
    pub resource_indexes: Both<Arc<ResourceIndex>>,
    pub present: Both<FixedBitSet>,
    ownership: Both<Ownership>,
}

impl TypeComparison {
    pub fn new(engines: Both<Engine<'_>>, folded_type: &str, user_pairs: &[UserPair<'_>]) -> Self {
        let catalogs = engines.map(|engine| engine.index.catalog(folded_type));
        let family = Family::of(folded_type);
        let resource_type = catalogs.map(|it| ResourceType { id: it.map(|it| it.id), family });
        let live = [0, 1].map(|side| {
            catalogs[side].into_iter().flat_map(|it| it.live(engines[side].model)).collect()
        });
        let pairs = pair_up(live, |(name, stored): NamedResource| (&stored.node, name));
        let user_groups = user_groups(user_pairs, &pairs, family);
        let is_steady = |pair: &Both<Option<NamedResource>>| {
            let [Some((_, before)), Some((_, after))] = *pair else { return false };
            let resolved = ResolvedResource::of(resource_type[1], Some(after));
            let stays =
                |owner| engines[0].index.teams_of(owner) == engines[1].index.teams_of(owner);
            before == after && resolved.owners().into_iter().flatten().all(stays)
        };
        let (steady, altered): (Vec<_>, Vec<_>) = pairs.into_iter().partition(is_steady);
        // A resource that one side lacks is copied from the other to align positions, and left out
        // of `present`.
        let resource_index = |pairs: &[Both<Option<NamedResource>>], side: usize| {
            let listed = pairs.iter().filter_map(|pair| pair[side].or(pair[1 - side]));
            let resources = listed.map(|(name, stored)| (name.into(), stored.clone()));
            Arc::new(ResourceIndex::new(family, resources.collect()))
        };
        let block = |pairs: &[Both<Option<NamedResource>>],
                     resource_indexes: Both<Arc<ResourceIndex>>| Block {
            present: [0, 1].map(|side| {
                let mut present = resource_indexes[side].nowhere();
                present.extend((0..pairs.len()).filter(|at| pairs[*at][side].is_some()));
                present
            }),
            ownership: [0, 1].map(|side| resource_indexes[side].ownership(engines[side].index)),
            resource_indexes,
        };
        let shared = resource_index(&steady, 1);
        Self {
            resource_type,
            steady: block(&steady, [Arc::clone(&shared), shared]),
            altered: block(&altered, [0, 1].map(|side| resource_index(&altered, side))),
            user_groups,
        }
    }
}

impl Block {
    pub fn evaluators<'a>(&'a self, engines: Both<Engine<'a>>) -> Both<BatchEvaluator<'a>> {
        [0, 1].map(|side| {
            BatchEvaluator::new(
                engines[side].index,
                &self.resource_indexes[side],
                &self.ownership[side],
            )
        })
    }
}

/// Groups equivalent users. One whom a resource names, as its owner for example, is a group alone.
fn user_groups(
    user_pairs: &[UserPair<'_>],
    pairs: &[Both<Option<NamedResource>>],
    family: Family,
) -> Vec<Vec<u32>> {
    let attributes = pairs.iter().flatten().flatten().flat_map(|(_, it)| it.attributes.pairs());
    let named: HashSet<&Node> = attributes.map(|(_, value)| value).collect();
    let mut groups: HashMap<_, Vec<u32>> = HashMap::default();
    for (position, user_pair) in (0..).zip(user_pairs) {
        let mut sides = user_pair.sides.iter().flatten();
        let stands_out = family == Family::User || sides.any(|user| named.contains(&user.node));
        groups
            .entry((user_pair.group_key, stands_out.then_some(position)))
            .or_default()
            .push(position);
    }
    groups.into_values().collect()
}

//! An inverted index from principal attributes to positions in a list.

use std::sync::OnceLock;

use fixedbitset::FixedBitSet;
use foldhash::HashMap;

use crate::decision::index::PrincipalAttribute;
use crate::rdf::Node;

#[derive(Default)]
pub struct Postings {
    persons: HashMap<Node, Positions>,
    teams: HashMap<Node, Positions>,
    roles: HashMap<Node, Positions>,
    domains: HashMap<String, Positions>,
}

#[derive(Default)]
struct Positions {
    listed: Vec<u32>,
    /// The same as a bit set, built on first use if the list is dense.
    as_set: OnceLock<FixedBitSet>,
}

impl Postings {
    pub fn add(&mut self, attribute: PrincipalAttribute<'_>, position: usize) {
        let positions = match attribute {
            PrincipalAttribute::Person(node) => self.persons.entry(node.clone()).or_default(),
            PrincipalAttribute::Team(name) => self.teams.entry(name.clone()).or_default(),
            PrincipalAttribute::Role(name) => self.roles.entry(name.clone()).or_default(),
            PrincipalAttribute::Domain(name) => self.domains.entry(name.to_owned()).or_default(),
        };
        positions.listed.push(position as u32);
    }

    /// `set` must be as long as the list.
    pub fn insert_into(&self, set: &mut FixedBitSet, attribute: PrincipalAttribute<'_>) {
        let positions = match attribute {
            PrincipalAttribute::Person(node) => self.persons.get(node),
            PrincipalAttribute::Team(name) => self.teams.get(name),
            PrincipalAttribute::Role(name) => self.roles.get(name),
            PrincipalAttribute::Domain(name) => self.domains.get(name),
        };
        let Some(Positions { listed, as_set }) = positions else { return };
        let insert = |set: &mut FixedBitSet| listed.iter().for_each(|at| set.insert(*at as usize));
        if listed.len() < set.len() / 128 {
            return insert(set);
        }
        set.union_with(as_set.get_or_init(|| {
            let mut own = FixedBitSet::with_capacity(set.len());
            insert(&mut own);
            own
        }));
    }
}

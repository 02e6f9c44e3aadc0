//! A list of resources of one type, arranged for evaluating a rule on all of them at once.

use std::sync::{Arc, Mutex, PoisonError};

use fixedbitset::FixedBitSet;
use foldhash::HashMap;

use super::postings::Postings;
use super::rule_set_postings::RuleSetPostings;
use crate::condition::{Function, Truth};
use crate::decision::functions::EvalContext;
use crate::decision::index::{Index, PrincipalAttribute, StoredResource};
use crate::decision::resource::ResolvedResource;
use crate::decision::resource_type::{Family, ResourceType};
use crate::rdf::Node;

type CallKey = (Function, Vec<Node>);

pub struct ResourceIndex {
    family: Family,
    pub resources: Vec<(Arc<str>, StoredResource)>,
    columns: Mutex<HashMap<CallKey, Arc<CallColumn>>>,
}

/// Where one call is true: for everybody, and for those who have an attribute. Nothing about a
/// stored resource is unknown.
pub struct CallColumn {
    pub always: FixedBitSet,
    pub by_attribute: Option<Postings>,
}

/// What follows from who owns the resources of a resource index.
#[derive(Default)]
pub struct Ownership {
    /// The resources that have an owner in or under each team.
    pub under_team: Postings,
    /// The rules that owning teams bring.
    pub rule_sets: RuleSetPostings,
}

impl ResourceIndex {
    pub fn new(family: Family, resources: Vec<(Arc<str>, StoredResource)>) -> Self {
        Self { family, resources, columns: Mutex::default() }
    }

    /// The type without its id, which condition functions do not read.
    pub fn resource_type(&self) -> ResourceType {
        ResourceType { id: None, family: self.family }
    }

    fn resolved(&self) -> impl Iterator<Item = (usize, ResolvedResource<'_>)> {
        let resource_type = self.resource_type();
        self.resources
            .iter()
            .map(move |(_, it)| ResolvedResource::of(resource_type, Some(it)))
            .enumerate()
    }

    pub fn nowhere(&self) -> FixedBitSet {
        FixedBitSet::with_capacity(self.resources.len())
    }

    pub fn everywhere(&self) -> FixedBitSet {
        let mut all = self.nowhere();
        all.insert_range(..);
        all
    }

    /// The call must read nothing but the resource and the user's attributes, since the column is kept.
    pub fn column(
        &self,
        context: EvalContext<'_>,
        function: Function,
        names: &[Node],
    ) -> Arc<CallColumn> {
        let columns = || self.columns.lock().unwrap_or_else(PoisonError::into_inner);
        let call = (function, names.to_vec());
        if let Some(known) = columns().get(&call) {
            return Arc::clone(known);
        }
        let mut column = CallColumn { always: self.nowhere(), by_attribute: None };
        for (position, resolved) in self.resolved() {
            let context = EvalContext { resolved: &resolved, ..context };
            let value = context.eval_call(function, names, |attribute| {
                column.by_attribute.get_or_insert_default().add(attribute, position);
                false
            });
            column.always.set(position, value == Truth::True);
        }
        Arc::clone(columns().entry(call).or_insert(Arc::new(column)))
    }

    pub fn ownership(&self, index: &Index) -> Ownership {
        let mut ownership = Ownership::default();
        for (position, resolved) in self.resolved() {
            for team in resolved.owners().into_iter().flatten().flat_map(|it| index.teams_of(it)) {
                ownership.under_team.add(PrincipalAttribute::Team(team), position);
            }
            index
                .rule_sets_of_owners(resolved.listed_owners())
                .for_each(|rule_set| ownership.rule_sets.add(rule_set, position));
        }
        ownership
    }
}

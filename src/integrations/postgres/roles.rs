//! Gives each distinct part of the logins' privileges one role, changing as little as possible.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use fixedbitset::FixedBitSet;
use foldhash::{HashMap, HashSet};

use super::catalog::Catalog;
use super::desired::Desired;

/// What one of our roles is to become.
pub struct RoleTarget<'a> {
    pub name: String,
    /// Its position among the catalog's roles, unless it is new.
    pub existing: Option<usize>,
    /// None if it is no longer needed.
    pub privileges: Option<&'a FixedBitSet>,
    pub members: Vec<usize>,
}

pub fn assign<'a>(catalog: &Catalog, desired: &'a Desired) -> Vec<RoleTarget<'a>> {
    let mut targets: Vec<RoleTarget> = Vec::new();
    let mut by_privileges: HashMap<&[usize], usize> = HashMap::default();
    for (login, privileges) in &desired.parts {
        let at = *by_privileges.entry(privileges.as_slice()).or_insert(targets.len());
        if at == targets.len() {
            targets.push(RoleTarget {
                name: String::new(),
                existing: None,
                privileges: Some(privileges),
                members: Vec::new(),
            });
        }
        targets[at].members.push(*login);
    }
    let ours = || catalog.roles.iter().enumerate().filter(|(_, role)| role.is_ours);
    let mut free: HashSet<usize> =
        ours().filter(|(_, role)| !role.is_altered).map(|it| it.0).collect();
    for (at, role) in ours().filter(|(_, role)| !role.is_altered) {
        let target = by_privileges.get(role.managed.as_slice()).map(|it| &mut targets[*it]);
        if let Some(target) = target.filter(|it| it.existing.is_none()) {
            target.existing = free.take(&at);
        }
    }
    // A role whose members' privileges change is altered, which takes far fewer grants than a new one.
    let mut unmatched: Vec<&mut RoleTarget> =
        targets.iter_mut().filter(|it| it.existing.is_none()).collect();
    unmatched.sort_by_cached_key(|it| Reverse(it.privileges.map(|set| set.count_ones(..))));
    for target in unmatched {
        let held = target.members.iter().flat_map(|login| &catalog.roles[*login].parents);
        let held: BTreeSet<usize> = held.copied().filter(|role| free.contains(role)).collect();
        let distance = |role: &usize| {
            target.privileges.map(|it| it.symmetric_difference_count(&catalog.roles[*role].managed))
        };
        target.existing = held.into_iter().min_by_key(distance).and_then(|role| free.take(&role));
    }
    let taken: HashSet<&str> = catalog.roles.iter().map(|role| role.name.as_str()).collect();
    let mut names = (1..)
        .map(|n| format!("rg_{}_{n}", &catalog.database_hash[..6]))
        .filter(|it| !taken.contains(it.as_str()));
    for target in &mut targets {
        let existing = target.existing.map(|at| catalog.roles[at].name.clone());
        target.name = existing.or_else(|| names.next()).unwrap_or_default();
    }
    let unneeded = ours().filter(|(at, role)| role.is_altered || free.contains(at));
    targets.extend(unneeded.map(|(at, role)| RoleTarget {
        name: role.name.clone(),
        existing: Some(at),
        privileges: None,
        members: Vec::new(),
    }));
    targets
}

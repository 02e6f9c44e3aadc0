//! Finds teams that are under themselves.

use foldhash::{HashMap, HashSet};

use super::Model;
use crate::rdf::{Node, vocab};

/// Each cycle leads from a team up through its parents, and ends with that team again.
pub fn of_teams(model: &Model) -> Vec<Vec<&Node>> {
    let unsorted = unsorted(model);
    let mut starts: Vec<&Node> = unsorted.keys().copied().collect();
    starts.sort_by_key(|team| model.name_of(team));
    let mut seen = HashSet::default();
    let mut cycles = Vec::new();
    for start in starts {
        let child = |team: &&Node| {
            model.graph.subjects(&vocab::HAS_PARENT, team).find(|team| unsorted.contains_key(team))
        };
        let mut path = Vec::new();
        for team in std::iter::successors(Some(start), child) {
            if seen.insert(team) {
                path.push(team);
                continue;
            }
            if let Some(at) = path.iter().position(|passed| *passed == team) {
                cycles.push([team].into_iter().chain(path[at..].iter().rev().copied()).collect());
            }
            break;
        }
    }
    cycles
}

/// Removes childless teams repeatedly, as in Kahn's algorithm. The rest are on or above a cycle.
fn unsorted(model: &Model) -> HashMap<&Node, usize> {
    let mut children: HashMap<&Node, usize> = HashMap::default();
    for (team, parent) in model.graph.links(&vocab::HAS_PARENT) {
        children.entry(team).or_default();
        *children.entry(parent).or_default() += 1;
    }
    let mut leaves: Vec<&Node> =
        children.iter().filter(|(_, count)| **count == 0).map(|(team, _)| *team).collect();
    while let Some(leaf) = leaves.pop() {
        children.remove(leaf);
        for parent in model.graph.objects(leaf, &vocab::HAS_PARENT) {
            if let Some(count) = children.get_mut(parent) {
                *count -= 1;
                leaves.extend((*count == 0).then_some(parent));
            }
        }
    }
    children
}

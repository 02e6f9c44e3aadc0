//! What a migration learns from the earlier revisions.

use std::collections::BTreeMap;

use foldhash::{HashMap, HashSet};

use crate::error::Result;
use crate::ledger::Ledger;
use crate::model::{Cause, Deactivation, IdentityKeys, Key, Kind, LOCAL, Model};
use crate::rdf::{ChangeSet, Description, Interner, Node, Triple, vocab};
use crate::store::lifecycle::has_only_name;
use crate::store::synced_source;

/// In format 3, its subjects are the guardrails that a write has checked. Only those were enforced.
const CHECKED_GUARDRAILS_GRAPH: &str = "https://open-metadata.org/graph/internal/guardrails";

#[derive(Default)]
pub struct History {
    pub checked_guardrails: HashSet<Node>,
    /// The source whose write last turned each stored entity into a placeholder.
    pub withdrawing_sources: HashMap<Node, String>,
    /// By name, the last removal of a user from the data.
    removals: BTreeMap<String, Deactivation>,
}

impl History {
    pub fn read(ledger: &dyn Ledger, head: u64) -> Result<Self> {
        let mut history = Self::default();
        ledger.read(0..=head, &mut |entry| {
            let source = synced_source(&entry.revision.message).unwrap_or(LOCAL);
            history.add_revision(&ledger.changes(&entry, &mut Interner::default())?, source);
            Ok(())
        })?;
        Ok(history)
    }

    fn add_revision(&mut self, changes: &ChangeSet, source: &str) {
        if let Some(checked) = changes.graphs.get(&Node::iri(CHECKED_GUARDRAILS_GRAPH)) {
            checked
                .removed
                .iter()
                .for_each(|triple| _ = self.checked_guardrails.remove(&triple.subject));
            self.checked_guardrails
                .extend(checked.added.iter().map(|triple| triple.subject.clone()));
        }
        let list_subjects = |triples: &[Triple], predicate: &Node| -> HashSet<Node> {
            triples
                .iter()
                .filter(|it| it.predicate == *predicate)
                .map(|it| it.subject.clone())
                .collect()
        };
        let new_placeholders = list_subjects(&changes.added, &vocab::PLACEHOLDER);
        if !new_placeholders.is_empty() {
            let created = list_subjects(&changes.added, &vocab::ID);
            let withdrawn = new_placeholders.difference(&created);
            self.withdrawing_sources
                .extend(withdrawn.map(|node| (node.clone(), source.to_owned())));
        }
        let removed_ids = list_subjects(&changes.removed, &vocab::ID);
        let removed_names = list_subjects(&changes.removed, &vocab::USER_NAME);
        let mut descriptions: HashMap<&Node, Vec<(Node, Node)>> =
            removed_names.intersection(&removed_ids).map(|user| (user, Vec::new())).collect();
        for Triple { subject, predicate, object } in &changes.removed {
            if let Some(pairs) = descriptions.get_mut(subject) {
                pairs.push((predicate.clone(), object.clone()));
            }
        }
        for (user, pairs) in descriptions {
            let description = Description::new(pairs);
            let source = match description.is(&vocab::PLACEHOLDER) {
                true => self.withdrawing_sources.remove(user),
                false => Some(source.to_owned()),
            };
            let Some((source, name)) = source.zip(description.text(&vocab::USER_NAME)) else {
                continue;
            };
            let record = Deactivation {
                causes: [Cause::WithdrawnBy(source)].into(),
                keys: IdentityKeys::from_description(user, description.pairs()),
                had_only_name: has_only_name(&description),
            };
            self.removals.insert(name.to_owned(), record);
        }
    }

    /// The records of the users who were removed, and whose name no stored user has.
    pub fn list_departed<'a>(&'a self, model: &'a Model) -> impl Iterator<Item = &'a Deactivation> {
        let removals = self.removals.iter();
        removals
            .filter(|(name, _)| model.by_key(&Key::new(Kind::User, name)).is_none())
            .map(|it| it.1)
    }
}

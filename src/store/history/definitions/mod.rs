//! The guardrails and axioms, together called definitions, that differ between two revisions.
//!
//! Each revision is reduced to a definition graph, which has only the triples that define them.
//! An impact and the log compare those graphs in the same way.

mod axioms;
mod change;
mod digest;
mod graph;
mod guardrails;
mod matching;

pub use self::change::{ChangeKind, DefinitionChange, DefinitionChanges, DefinitionKind};
pub use self::graph::{DefinitionDelta, DefinitionWalk};

impl DefinitionDelta {
    pub fn list_changes(&self) -> DefinitionChanges {
        if self.subjects.is_empty() {
            return DefinitionChanges::default();
        }
        let guardrails = self.sides.each_ref().map(guardrails::read_guardrails);
        let [guardrails, axioms] =
            [guardrails, axioms::read_affected_axioms(self)].map(matching::match_definitions);
        DefinitionChanges {
            guardrails_total: guardrails.len(),
            guardrails,
            axioms_total: axioms.len(),
            axioms,
        }
    }
}

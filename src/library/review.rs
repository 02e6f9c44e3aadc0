//! Lint, and the impact of a change.

use serde::Serialize;

use crate::analysis::impact::{self, Direction, ImpactRow};
use crate::analysis::lint;
use crate::decision::ImpactScope;
use crate::error::Result;
use crate::store::{DefinitionChange, Outcome, Snapshot};

/// Who gains and loses what by a change. It serializes as the API's impact does.
#[derive(Serialize)]
#[serde(transparent)]
pub struct Impact(impact::ImpactAnalysis);

impl Impact {
    /// Whether anyone may do something that they could not.
    pub fn has_gains(&self) -> bool {
        self.0.moves(Direction::Gain)
    }

    /// Whether anyone may no longer do something.
    pub fn has_losses(&self) -> bool {
        self.0.moves(Direction::Loss)
    }

    /// Each change in access, by user, then operation, then type.
    pub fn rows(&self) -> impl Iterator<Item = ImpactRow<'_>> {
        self.0.rows()
    }

    /// Each guarantee, separation and shape that is removed, changed or added, in that order.
    pub fn guardrails(&self) -> &[DefinitionChange] {
        &self.0.definitions.guardrails
    }

    /// Each axiom that is removed, changed or added, in that order.
    ///
    /// ```
    /// # use rolegraph::{ChangeKind, Document, ImportOptions, Store};
    /// # fn main() -> rolegraph::Result<()> {
    /// let store = Store::in_memory()?;
    /// let before = store.snapshot()?;
    /// let axiom = "<urn:A> <http://www.w3.org/2000/01/rdf-schema#subClassOf> <urn:B> .";
    /// store.import(&[Document::new("axiom.ttl", axiom)], &ImportOptions::default())?;
    /// let impact = store.snapshot()?.impact_since(&before)?;
    /// assert_eq!(impact.axioms()[0].change, ChangeKind::Added);
    /// assert_eq!(impact.axioms()[0].name, "<urn:A> rdfs:subClassOf <urn:B>");
    /// assert!(impact.guardrails().is_empty());
    /// # Ok(())
    /// # }
    /// ```
    pub fn axioms(&self) -> &[DefinitionChange] {
        &self.0.definitions.axioms
    }
}

/// A likely mistake in roles and policies.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Finding {
    /// The kind of mistake, such as `unused-role`. Codes never change.
    pub code: &'static str,
    /// Whether it only informs, and so fails no review.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub advisory: bool,
    /// The entity, rule or axiom, as in `role "Analyst"`.
    pub entity: String,
    /// What is wrong.
    pub message: String,
    /// How to mend it.
    pub remedy: String,
}

impl Snapshot {
    /// The mistakes that `rolegraph lint` reports, those that most often hide a breach first.
    ///
    /// ```
    /// # use rolegraph::{Document, ImportOptions, Store};
    /// # fn main() -> rolegraph::Result<()> {
    /// let store = Store::in_memory()?;
    /// let role = r#"{"roles": [{"name": "Idle", "policies": ["DashboardAccess"]}]}"#;
    /// store.import(&[Document::new("role.json", role)], &ImportOptions::default())?;
    /// assert_eq!(store.snapshot()?.lint()[0].code, "unused-role");
    /// # Ok(())
    /// # }
    /// ```
    pub fn lint(&self) -> Vec<Finding> {
        let public = |lint::LintFinding { code, advisory, entity, message, remedy }| Finding {
            code: code.as_str(),
            advisory,
            entity: entity.to_string(),
            message,
            remedy,
        };
        lint::lint(self, &[]).findings.into_iter().map(public).collect()
    }

    /// What changed in access from `earlier` to this snapshot.
    ///
    /// ```
    /// # use rolegraph::{Document, ImportOptions, Store};
    /// # fn main() -> rolegraph::Result<()> {
    /// let store = Store::in_memory()?;
    /// let before = store.snapshot()?;
    /// let user = r#"{"users": [{"name": "sample.reader", "roles": ["DataConsumer"]}]}"#;
    /// store.import(&[Document::new("user.json", user)], &ImportOptions::default())?;
    /// assert!(store.snapshot()?.impact_since(&before)?.has_gains());
    /// # Ok(())
    /// # }
    /// ```
    ///
    /// # Errors
    ///
    /// None today. It may come to fail when it passes a limit.
    pub fn impact_since(&self, earlier: &Self) -> Result<Impact> {
        impact::ImpactAnalysis::between(earlier, self, &ImpactScope::default()).map(Impact)
    }
}

impl Outcome {
    /// The impact of a dry run, or `None` for any other write.
    ///
    /// ```
    /// # use rolegraph::{Document, ImportOptions, Store};
    /// # fn main() -> rolegraph::Result<()> {
    /// let mut options = ImportOptions::default();
    /// options.dry_run = true;
    /// let user = r#"{"users": [{"name": "sample.reader", "roles": ["DataConsumer"]}]}"#;
    /// let outcome = Store::in_memory()?.import(&[Document::new("user.json", user)], &options)?;
    /// let impact = outcome.impact()?.unwrap();
    /// assert!(impact.rows().all(|row| row.user == "sample.reader"));
    /// # Ok(())
    /// # }
    /// ```
    ///
    /// # Errors
    ///
    /// As [`Snapshot::impact_since`].
    pub fn impact(&self) -> Result<Option<Impact>> {
        let sides = self.preview.as_ref().map(|preview| preview.sides());
        sides.map(|[before, after]| after.impact_since(before)).transpose()
    }
}

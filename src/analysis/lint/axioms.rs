//! Axioms that have no effect.

use super::{Code, FindingSubject, LintFinding};
use crate::model::Model;

/// Published ontologies have many, so one that names no `om:` term is only advisory.
pub fn unapplied_axioms(model: &Model) -> Vec<LintFinding> {
    let remedy = "if access depends on it, state it with supported axioms";
    let axioms = model.reasoning.axioms();
    let findings = axioms.unapplied.iter().map(|it| {
        let subject = FindingSubject::axiom(model, &it.axiom);
        let finding = LintFinding::new(Code::UnappliedAxiom, subject, &it.cause, remedy);
        LintFinding { advisory: !it.names_om, ..finding }
    });
    findings.collect()
}

//! A change to a guardrail or an axiom, as every interface reports it.

use std::fmt;

use serde::Serialize;

/// The maximum length of each list after [`DefinitionChanges::truncate`].
const MAX_LISTED: usize = 1000;

/// What happened to a guardrail or an axiom. Removals sort first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum ChangeKind {
    /// Only the earlier revision has it.
    Removed,
    /// Both revisions have it, with different content.
    Changed,
    /// Only the later revision has it.
    Added,
}

/// The subject of a [`DefinitionChange`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum DefinitionKind {
    /// An `om:Guarantee`.
    Guarantee,
    /// An `om:Separation`.
    Separation,
    /// A SHACL shape with a target.
    Shape,
    /// An RDFS or OWL statement that the reasoner reads.
    Axiom,
}

/// A guardrail or an axiom that is added, changed or removed.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[non_exhaustive]
pub struct DefinitionChange {
    /// What happened to it.
    pub change: ChangeKind,
    /// What it is.
    pub kind: DefinitionKind,
    /// The name of a guarantee or a separation. A shape or an axiom is abbreviated Turtle.
    pub name: String,
    /// The IRI of a guardrail that is not a blank node.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub iri: Option<String>,
    /// The properties of a changed guardrail whose values differ, such as `om:enforced`.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub properties: Vec<String>,
}

/// Each list is sorted, with removals first. A total is the list's length before truncation.
#[derive(Default, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct DefinitionChanges {
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub guardrails: Vec<DefinitionChange>,
    #[serde(skip_serializing_if = "is_zero")]
    pub guardrails_total: usize,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub axioms: Vec<DefinitionChange>,
    #[serde(skip_serializing_if = "is_zero")]
    pub axioms_total: usize,
}

/// One list of [`DefinitionChanges`], for a renderer.
pub struct DefinitionSection<'a> {
    pub title: &'static str,
    /// The singular noun for an item.
    pub noun: &'static str,
    pub changes: &'a [DefinitionChange],
    pub total: usize,
}

impl DefinitionChanges {
    /// Caps each list at [`MAX_LISTED`] items, and keeps the totals.
    pub fn truncate(&mut self) {
        for changes in [&mut self.guardrails, &mut self.axioms] {
            changes.truncate(MAX_LISTED);
            changes.shrink_to_fit();
        }
    }

    /// The lists that are not empty.
    pub fn list_sections(&self) -> impl Iterator<Item = DefinitionSection<'_>> {
        [
            ("Guardrails", "guardrail", &self.guardrails, self.guardrails_total),
            ("Axioms", "axiom", &self.axioms, self.axioms_total),
        ]
        .into_iter()
        .map(|(title, noun, changes, total)| DefinitionSection { title, noun, changes, total })
        .filter(|section| section.total > 0)
    }
}

fn is_zero(count: &usize) -> bool {
    *count == 0
}

impl fmt::Display for ChangeKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Removed => "removed",
            Self::Changed => "changed",
            Self::Added => "added",
        })
    }
}

impl fmt::Display for DefinitionKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Guarantee => "guarantee",
            Self::Separation => "separation",
            Self::Shape => "shape",
            Self::Axiom => "axiom",
        })
    }
}

/// As in `changed guarantee "NoDeletes": om:enforced`.
impl fmt::Display for DefinitionChange {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { change, kind, name, properties, .. } = self;
        match kind {
            DefinitionKind::Guarantee | DefinitionKind::Separation => {
                write!(f, "{change} {kind} {name:?}")?;
            }
            DefinitionKind::Shape | DefinitionKind::Axiom => write!(f, "{change} {kind} {name}")?,
        }
        if properties.is_empty() { Ok(()) } else { write!(f, ": {}", properties.join(", ")) }
    }
}

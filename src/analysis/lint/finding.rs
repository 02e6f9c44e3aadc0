//! One finding, and its kinds.

use std::fmt;
use std::str::FromStr;

use serde::{Serialize, Serializer};

use crate::error::Error;
use crate::model::{Kind, Model};
use crate::rdf::{Node, Triple, vocab};
use crate::reasoner::triple_text;

/// The kinds of finding, those that most often hide a breach first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Code {
    GrantsEverything,
    NeverTrue,
    UnknownName,
    NearMiss,
    MisspeltType,
    ImpossibleType,
    AmbiguousName,
    Placeholder,
    OverriddenAllow,
    RedundantRule,
    UnusedRole,
    UnusedPolicy,
    UnappliedAxiom,
}

impl Code {
    pub const ALL: [Self; 13] = [
        Self::GrantsEverything,
        Self::NeverTrue,
        Self::UnknownName,
        Self::NearMiss,
        Self::MisspeltType,
        Self::ImpossibleType,
        Self::AmbiguousName,
        Self::Placeholder,
        Self::OverriddenAllow,
        Self::RedundantRule,
        Self::UnusedRole,
        Self::UnusedPolicy,
        Self::UnappliedAxiom,
    ];

    /// Pipelines depend on these, so they never change.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::GrantsEverything => "grants-everything",
            Self::NeverTrue => "never-true",
            Self::UnknownName => "unknown-name",
            Self::NearMiss => "near-miss",
            Self::MisspeltType => "misspelt-type",
            Self::ImpossibleType => "impossible-type",
            Self::AmbiguousName => "ambiguous-name",
            Self::Placeholder => "placeholder",
            Self::OverriddenAllow => "overridden-allow",
            Self::RedundantRule => "redundant-rule",
            Self::UnusedRole => "unused-role",
            Self::UnusedPolicy => "unused-policy",
            Self::UnappliedAxiom => "unapplied-axiom",
        }
    }
}

impl FromStr for Code {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        Self::ALL.into_iter().find(|code| code.as_str() == text.trim()).ok_or_else(|| {
            let codes = Self::ALL.map(Self::as_str).join(", ");
            Error::invalid(format!("unknown code {text:?}; the codes are {codes}"))
        })
    }
}

impl Serialize for Code {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.as_str())
    }
}

#[derive(PartialEq, Eq, PartialOrd, Ord, Serialize)]
pub struct LintFinding {
    pub code: Code,
    /// Whether it only informs, and so fails no review.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub advisory: bool,
    pub entity: FindingSubject,
    pub message: String,
    pub remedy: String,
}

impl LintFinding {
    pub(super) fn new(code: Code, entity: FindingSubject, message: &str, remedy: &str) -> Self {
        Self {
            code,
            advisory: false,
            entity,
            message: message.to_owned(),
            remedy: remedy.to_owned(),
        }
    }
}

#[derive(PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
enum SubjectKind {
    Axiom,
    #[serde(untagged)]
    Stored(Kind),
}

/// An entity, rule or axiom, as a report names it.
#[derive(PartialEq, Eq, PartialOrd, Ord, Serialize)]
pub struct FindingSubject {
    kind: SubjectKind,
    name: String,
    /// The roles and policies that hold a rule, whose name is unique only within those.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    holders: Vec<FindingSubject>,
    iri: String,
}

impl FindingSubject {
    pub fn of(model: &Model, node: &Node) -> Self {
        let kind = model.kind_of(node).unwrap_or(Kind::Asset);
        let holders = model.graph.subjects(&vocab::HAS_RULE, node).filter(|_| kind == Kind::Rule);
        let mut holders: Vec<Self> = holders.map(|holder| Self::of(model, holder)).collect();
        holders.sort();
        let (name, iri) = (model.name_of(node).to_owned(), node.value().to_owned());
        Self { kind: SubjectKind::Stored(kind), name, holders, iri }
    }

    /// An axiom has the IRI of its subject, or none if that is a blank node.
    pub fn axiom(model: &Model, axiom: &Triple) -> Self {
        let name = triple_text(&model.reasoning.schema, axiom);
        let iri = axiom.subject.as_iri().unwrap_or_default().to_owned();
        Self { kind: SubjectKind::Axiom, name, holders: Vec::new(), iri }
    }

    /// Its own IRI or, for a rule, that of the first entity that holds it.
    pub fn entity_iri(&self) -> &str {
        &self.holders.first().unwrap_or(self).iri
    }
}

impl fmt::Display for FindingSubject {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.kind {
            SubjectKind::Stored(kind) => write!(f, "{kind} {:?}", self.name)?,
            SubjectKind::Axiom => write!(f, "axiom {}", self.name)?,
        }
        match self.holders.as_slice() {
            [] => Ok(()),
            [only] => write!(f, " of {only}"),
            [first, rest @ ..] => write!(f, " of {first} and {} more", rest.len()),
        }
    }
}

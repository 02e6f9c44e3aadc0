//! A proof, as it is shown.

use std::fmt;

use foldhash::HashMap;
use serde::Serialize;

use crate::model::NamedGraphs;
use crate::rdf::{Graph, Triple};
use crate::reasoner::{Derivation, triple_text};

const MAX_INDENT: usize = 24;
/// The lines of a proof that an error shows.
const MAX_EXCERPT: usize = 40;

/// Why a triple holds, down to stated triples. From [`Snapshot::why`](crate::Snapshot::why).
///
/// It displays as an indented tree.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[non_exhaustive]
pub struct Proof {
    /// The triple that was asked about comes first. A triple that is used twice has one step.
    pub steps: Vec<ProofStep>,
}

/// One triple of a [`Proof`].
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[non_exhaustive]
pub struct ProofStep {
    /// The subject, as in N-Triples.
    pub subject: String,
    /// The predicate, as in N-Triples.
    pub predicate: String,
    /// The object, as in N-Triples.
    pub object: String,
    /// The triple for people, with prefixes, and with blank classes written out.
    pub text: String,
    /// The rule that derives it: one of OWL 2 RL, or one of ours, which start with `om-`. None if
    /// it is stated.
    pub rule: Option<String>,
    /// The positions of the steps that it follows from, axioms included.
    pub premises: Vec<usize>,
    /// The sources that state it. Empty in a store without sources.
    pub sources: Vec<String>,
}

/// The last step in the proof of a triple that is not stated.
pub struct Justification {
    pub rule: &'static str,
    pub premises: Vec<Triple>,
}

impl From<Derivation<'_>> for Justification {
    fn from(Derivation { rule, mut premises }: Derivation<'_>) -> Self {
        premises.extend_from_slice(&rule.axiom);
        Self { rule: rule.name, premises }
    }
}

impl Proof {
    /// `justify` gives None for a stated triple.
    pub(crate) fn build(
        goal: &Triple,
        schema: &Graph,
        graphs: &NamedGraphs,
        mut justify: impl FnMut(&Triple) -> Option<Justification>,
    ) -> Self {
        let mut triples = vec![goal.clone()];
        let mut positions = HashMap::from_iter([(goal.clone(), 0)]);
        let mut steps = Vec::new();
        while let Some(triple) = triples.get(steps.len()).cloned() {
            let (rule, premises) = justify(&triple).map(|it| (it.rule, it.premises)).unzip();
            let position = |premise: Triple| {
                *positions.entry(premise).or_insert_with_key(|premise| {
                    triples.push(premise.clone());
                    triples.len() - 1
                })
            };
            let Triple { subject, predicate, object } = &triple;
            let sources = graphs.sources_of(subject, predicate, object).into_iter();
            steps.push(ProofStep {
                subject: subject.to_string(),
                predicate: predicate.to_string(),
                object: object.to_string(),
                text: triple_text(schema, &triple),
                rule: rule.map(str::to_owned),
                premises: premises.into_iter().flatten().map(position).collect(),
                sources: sources.filter(|_| rule.is_none()).map(str::to_owned).collect(),
            });
        }
        Self { steps }
    }

    /// The start of the tree, to follow an error's first line.
    pub(crate) fn excerpt(&self) -> String {
        let tree = self.to_string();
        let mut lines = tree.lines();
        let shown = lines
            .by_ref()
            .take(MAX_EXCERPT)
            .chain((tree.lines().count() > MAX_EXCERPT).then_some("…"));
        shown.flat_map(|line| ["\n    ", line]).collect()
    }
}

impl fmt::Display for Proof {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut is_shown = vec![false; self.steps.len()];
        let mut pending = vec![(0, 0)];
        while let Some((at, depth)) = pending.pop() {
            let Some(step) = self.steps.get(at) else { continue };
            let is_repeat = std::mem::replace(&mut is_shown[at], true);
            write!(f, "{:indent$}{}  ", "", step.text, indent = 2 * depth.min(MAX_INDENT))?;
            match &step.rule {
                Some(_) if is_repeat => writeln!(f, "(as above)")?,
                Some(rule) => writeln!(f, "({rule})")?,
                None if step.sources.is_empty() => writeln!(f, "(stated)")?,
                None => writeln!(f, "(stated by {})", step.sources.join(", "))?,
            }
            if !is_repeat {
                let mut premises = step.premises.clone();
                // The triples of one restriction all read the same.
                premises.dedup_by_key(|at| self.steps.get(*at).map(|it| &it.text));
                pending.extend(premises.into_iter().rev().map(|at| (at, depth + 1)));
            }
        }
        Ok(())
    }
}

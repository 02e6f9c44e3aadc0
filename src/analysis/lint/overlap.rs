//! Rules without effect: never true, always overridden, or redundant.

use std::cell::OnceCell;
use std::collections::BTreeSet;

use foldhash::HashMap;

use super::reach::{self, HolderPath, Via};
use super::rules::{LintRule, RuleType, is_shipped};
use super::search::{Claim, is_never_true};
use super::{Code, FindingSubject, LintFinding};
use crate::model::{Kind, Model};
use crate::rdf::{Node, vocab};

/// How many conditional rules are weighed against one, for one operation and type.
const MAX_CANDIDATES: usize = 16;

pub fn ineffective_rules<'a>(model: &'a Model, rules: &[LintRule<'a>]) -> Vec<LintFinding> {
    let mut review = OverlapReview::new(model, rules);
    let mut findings = Vec::new();
    for code in [Code::NeverTrue, Code::OverriddenAllow, Code::RedundantRule] {
        // Of two equal rules, the first by name stays.
        for at in (0..rules.len()).rev() {
            if !review.is_reported[at]
                && let Some(finding) = review.finding(code, at)
            {
                review.is_reported[at] = true;
                findings.push(finding);
            }
        }
    }
    findings
}

/// The positions of the rules that a proof rests on.
type Witnesses = BTreeSet<usize>;

struct OverlapReview<'r, 'a> {
    model: &'a Model,
    rules: &'r [LintRule<'a>],
    held: HashMap<&'a Node, HolderRules<'a>>,
    /// A reported rule is no witness against another, so that all of them can go together.
    is_reported: Vec<bool>,
}

/// The rules of a role or policy, and its cached inheritance paths.
#[derive(Default)]
struct HolderRules<'a> {
    allows: Vec<usize>,
    denies: Vec<usize>,
    anywhere: OnceCell<HolderPath<'a>>,
    paths: OnceCell<Vec<HolderPath<'a>>>,
}

impl<'r, 'a> OverlapReview<'r, 'a> {
    fn new(model: &'a Model, rules: &'r [LintRule<'a>]) -> Self {
        let holders = model.all(Kind::Role).chain(model.all(Kind::Policy));
        let mut held: HashMap<_, _> =
            holders.map(|holder| (holder, HolderRules::default())).collect();
        for (at, rule) in rules.iter().enumerate() {
            for holder in &rule.holders {
                let held = held.entry(*holder).or_default();
                if rule.allows { &mut held.allows } else { &mut held.denies }.push(at);
            }
        }
        Self { model, rules, held, is_reported: vec![false; rules.len()] }
    }

    fn finding(&self, code: Code, at: usize) -> Option<LintFinding> {
        let rule = &self.rules[at];
        let (message, remedy) = match code {
            Code::NeverTrue if is_never_true(rule) => {
                let stored = self.model.graph.describe(rule.node);
                let text = stored.text(&vocab::RULE_CONDITION)?;
                (
                    format!("its condition can never be true on the types it lists: {text}"),
                    "correct the condition, or remove the rule",
                )
            }
            Code::OverriddenAllow if rule.allows => (
                format!("all that it allows is denied by {}", self.proof(Claim::Overridden, at)?),
                "narrow the Deny if this access is wanted, or else remove the Allow",
            ),
            Code::RedundantRule if !is_shipped(self.model, rule.node) => {
                let does = if rule.allows { "allows is allowed" } else { "denies is denied" };
                let others = self.proof(Claim::Matched, at)?;
                (format!("all that it {does} anyway by {others}"), "remove the rule")
            }
            _ => return None,
        };
        Some(LintFinding::new(code, FindingSubject::of(self.model, rule.node), &message, remedy))
    }

    /// Names the rules that make the claim hold wherever this one applies.
    fn proof(&self, claim: Claim, at: usize) -> Option<String> {
        const SHOWN: usize = 3;
        let live = self.rules[at].holders.iter().filter(|holder| self.model.is_live(holder));
        let witnesses = each(live.map(|holder| self.through(claim, at, holder)))?;
        let name = |at: &usize| FindingSubject::of(self.model, self.rules[*at].node).to_string();
        let mut names: Vec<String> = witnesses.iter().take(SHOWN).map(name).collect();
        if witnesses.len() > SHOWN {
            names.push(format!("{} more", witnesses.len() - SHOWN));
        }
        (!names.is_empty()).then(|| names.join(" and "))
    }

    fn through(&self, claim: Claim, at: usize, holder: &'a Node) -> Option<Witnesses> {
        let (model, held) = (self.model, self.held.get(holder)?);
        let anywhere = held.anywhere.get_or_init(|| reach::anywhere(model, holder));
        let along = |path| self.along(claim, at, path);
        along(anywhere).or_else(|| match (model.kind_of(holder)?, claim) {
            // A role should stand alone, whatever else its holders happen to have.
            (Kind::Role, Claim::Matched) => None,
            (Kind::Role, Claim::Overridden) => {
                each(held.paths.get_or_init(|| reach::of_role(model, holder)).iter().map(along))
            }
            _ => {
                let roles = model.graph.subjects(&vocab::INCLUDES_POLICY, holder);
                let roles = roles.filter(|role| model.is_live(role));
                let teams = held.paths.get_or_init(|| reach::of_policy(model, holder));
                each(teams.iter().map(along).chain(roles.map(|it| self.through(claim, at, it))))
            }
        })
    }

    /// Proves the claim for each type and operation of a rule that arrives by one route.
    fn along(&self, claim: Claim, at: usize, path: &HolderPath<'a>) -> Option<Witnesses> {
        let rule = &self.rules[at];
        let mut witnesses = Witnesses::new();
        for on in rule.cases() {
            let mut candidates = Vec::new();
            for (holder, via) in &path.co_applied {
                let HolderRules { allows, denies, .. } = self.held.get(holder)?;
                let others = if claim == Claim::Matched && rule.allows { allows } else { denies };
                let counts = |other: &&usize| {
                    **other != at && !self.is_reported[**other] && self.rules[**other].concerns(on)
                };
                candidates.extend(others.iter().filter(counts).map(|other| (*other, *via)));
            }
            let mut proved = Vec::new();
            for operation in rule.operations.ones() {
                let chosen = self.likeliest(rule, operation, &candidates);
                if !proved.contains(&chosen) {
                    witnesses.extend(self.needed(claim, on, (rule, path.via), &chosen)?);
                    proved.push(chosen);
                }
            }
        }
        Some(witnesses)
    }

    /// The candidates that cover the operation. Those with no condition or the same one come first.
    fn likeliest(
        &self,
        rule: &LintRule,
        operation: usize,
        candidates: &[Candidate<'a>],
    ) -> Vec<Candidate<'a>> {
        let is_likely = |(at, _): &Candidate| {
            let other = &self.rules[*at];
            other.condition.is_none() || other.condition_id == rule.condition_id
        };
        let covers = |(at, _): &Candidate| self.rules[*at].operations.contains(operation);
        let likely = candidates.iter().copied().filter(is_likely);
        let rest = candidates.iter().copied().filter(|candidate| !is_likely(candidate));
        likely.chain(rest).filter(covers).take(MAX_CANDIDATES).collect()
    }

    /// A minimal subset of the candidates that proves the claim, if all of them together do.
    fn needed(
        &self,
        claim: Claim,
        on: RuleType,
        rule: (&LintRule<'a>, Via<'a>),
        candidates: &[Candidate<'a>],
    ) -> Option<Witnesses> {
        let suffice = |candidates: &[Candidate<'a>]| {
            let others: Vec<_> =
                candidates.iter().map(|(at, via)| (&self.rules[*at], *via)).collect();
            claim.holds(on, rule, &others)
        };
        let mut kept = suffice(candidates).then(|| candidates.to_vec())?;
        for at in (0..kept.len()).rev() {
            let left_out = kept.remove(at);
            if !suffice(&kept) {
                kept.push(left_out);
            }
        }
        Some(kept.into_iter().map(|(at, _)| at).collect())
    }
}

/// The position of another rule, and the team that it comes through.
type Candidate<'a> = (usize, Via<'a>);

/// All the proofs together, if there is at least one and none has failed.
fn each(mut proofs: impl Iterator<Item = Option<Witnesses>>) -> Option<Witnesses> {
    let mut all = proofs.next()??;
    for proof in proofs {
        all.extend(proof?);
    }
    Some(all)
}

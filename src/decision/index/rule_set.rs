//! A set of rules, arranged for finding those that concern a question.

use std::sync::Arc;

use super::{EffectMask, Rule, TypeId};
use crate::condition::Truth;
use crate::decision::Effect;
use crate::decision::resource_type::ResourceType;
use crate::model::OperationId;
use crate::rdf::Node;
use crate::util::prefetch::prefetch;

/// A rule, bound to the team that it is inherited through.
#[derive(Clone)]
pub struct BoundRule {
    pub rule: Arc<Rule>,
    /// The name of the team that it comes through, if the rule reads that.
    via: Option<Arc<Node>>,
}

/// The identity of a bound rule. It is an address, so it is valid only while the rule is alive.
pub type BoundRuleKey<'a> = (usize, Option<&'a Node>);

impl BoundRule {
    pub fn of(rule: &Arc<Rule>) -> Self {
        Self { rule: Arc::clone(rule), via: None }
    }

    pub fn through(&self, team_name: &Arc<Node>) -> Self {
        Self { via: self.rule.reads_team.then(|| Arc::clone(team_name)), ..self.clone() }
    }

    pub fn via(&self) -> Option<&Node> {
        self.via.as_deref()
    }

    pub fn key(&self) -> BoundRuleKey<'_> {
        (Arc::as_ptr(&self.rule).addr(), self.via())
    }
}

/// A rule that the effect mask cannot settle, under one operation and one type.
struct UndecidedRule {
    /// None stands for `all`.
    listed_type: Option<TypeId>,
    effect: Effect,
    bound_rule: BoundRule,
}

/// One operation's part of a rule set.
#[derive(Clone, Copy, Default)]
#[repr(align(32))]
struct OperationSpan {
    mask: EffectMask,
    start: u32,
    end: u32,
}

/// Room for the built-in operations, and for some that a deployment declares.
const INLINE_SPANS: usize = 80;

/// Distinct bound rules, indexed by operation. Clones share them.
#[derive(Clone)]
pub struct RuleSet(Arc<RuleSetInner>);

struct RuleSetInner {
    /// Inline, so that a span can be prefetched without following a pointer.
    inline_spans: [OperationSpan; INLINE_SPANS],
    overflow_spans: Box<[OperationSpan]>,
    entries: Box<[UndecidedRule]>,
    bound_rules: Box<[BoundRule]>,
}

impl RuleSet {
    pub fn bound_rules(&self) -> &[BoundRule] {
        &self.0.bound_rules
    }

    /// The same for every clone, and for no other rule set that is alive.
    pub fn address(&self) -> usize {
        Arc::as_ptr(&self.0).addr()
    }

    /// Prefetches the operation's [effect mask](Self::effect_mask).
    #[inline]
    pub fn prefetch(&self, operation: OperationId) {
        self.0.inline_spans.get(operation).into_iter().for_each(prefetch);
    }

    /// The union of several rule sets' masks for an operation.
    #[inline]
    pub fn effect_mask<'a>(
        rule_sets: impl IntoIterator<Item = &'a Self>,
        operation: OperationId,
    ) -> EffectMask {
        let each = rule_sets.into_iter().map(|rule_set| rule_set.span(operation).mask);
        each.fold(EffectMask::default(), EffectMask::with)
    }

    /// The rules of one effect that must be evaluated for a question. None if the mask settles it.
    #[inline]
    pub fn undecided(
        &self,
        effect: Effect,
        (asked, operation): (ResourceType, OperationId),
    ) -> impl Iterator<Item = &BoundRule> {
        let OperationSpan { mask, start, end } = self.span(operation);
        let is_undecided = mask.of(effect, asked) == Truth::Unknown;
        let entries =
            if is_undecided { &self.0.entries[start as usize..end as usize] } else { &[] };
        let fits =
            move |entry: &&UndecidedRule| entry.effect == effect && asked.fits(entry.listed_type);
        entries.iter().filter(fits).map(|entry| &entry.bound_rule)
    }

    #[inline]
    fn span(&self, operation: OperationId) -> OperationSpan {
        let far = || self.0.overflow_spans.get(operation - INLINE_SPANS);
        self.0.inline_spans.get(operation).or_else(far).copied().unwrap_or_default()
    }
}

impl FromIterator<BoundRule> for RuleSet {
    fn from_iter<I: IntoIterator<Item = BoundRule>>(bound_rules: I) -> Self {
        let mut bound_rules: Vec<BoundRule> = bound_rules.into_iter().collect();
        bound_rules.sort_unstable_by(|a, b| a.key().cmp(&b.key()));
        bound_rules.dedup_by(|a, b| a.key() == b.key());
        let operations = bound_rules.iter().map(|bound_rule| bound_rule.rule.operations.len());
        let mut spans = vec![OperationSpan::default(); operations.fold(INLINE_SPANS, usize::max)];
        let mut undecided: Vec<(OperationId, UndecidedRule)> = Vec::new();
        for bound_rule in &bound_rules {
            let (rule, effect) = (&bound_rule.rule, bound_rule.rule.effect);
            for operation in rule.operations.ones() {
                for &listed_type in &rule.types {
                    if spans[operation].mask.add(effect, listed_type, rule.is_conditional()) {
                        undecided.push((
                            operation,
                            UndecidedRule { listed_type, effect, bound_rule: bound_rule.clone() },
                        ));
                    }
                }
            }
        }
        undecided.sort_unstable_by_key(|(operation, _)| *operation);
        let mut start = 0;
        for run in undecided.chunk_by(|a, b| a.0 == b.0) {
            let span = &mut spans[run[0].0];
            (span.start, span.end) = (start, start + run.len() as u32);
            start = span.end;
        }
        Self(Arc::new(RuleSetInner {
            inline_spans: std::array::from_fn(|operation| spans[operation]),
            overflow_spans: spans[INLINE_SPANS..].into(),
            entries: undecided.into_iter().map(|(_, entry)| entry).collect(),
            bound_rules: bound_rules.into(),
        }))
    }
}

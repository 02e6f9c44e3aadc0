//! A snapshot's guarantees and separations, read and compiled on first use.

use std::sync::{Arc, OnceLock};

use crate::decision::{Engine, GuaranteeProver, Index, Reach, Verdict};
use crate::model::{CLOSURE_GRAPH, Claim, Definition, Kind, Model, Step, marks_guardrail};
use crate::rdf::{Node, Triple, vocab};
use crate::store::Snapshot;

#[derive(Clone, Default)]
pub struct GuardrailCache(Arc<OnceLock<Vec<CachedGuardrail>>>);

pub struct CachedGuardrail {
    pub node: Node,
    /// Only an older store can hold one that cannot be read.
    pub definition: Arc<Result<Definition, String>>,
    prover: OnceLock<GuaranteeProver>,
}

impl GuardrailCache {
    /// What stays valid after `step`. `indexes` are those before and after it, if both are built.
    pub fn carried(&self, step: &Step, indexes: Option<(&Index, &Index)>) -> Self {
        let Some(cached) = self.0.get().filter(|_| !redefines(step)) else {
            return Self::default();
        };
        if cached.is_empty() {
            return self.clone();
        }
        let Some((before, after)) = indexes else { return Self::default() };
        let reach = Reach::of(step, before, after);
        let (before, after) = (
            Engine { model: step.before, index: before },
            Engine { model: step.after, index: after },
        );
        // A definition holds operations, teams, roles and users as it found them.
        let is_stale = |it: &CachedGuardrail| {
            let exempts = step.after.graph.objects(&it.node, &vocab::EXEMPTS);
            exempts.into_iter().any(|iri| step.before.by_iri(iri) != step.after.by_iri(iri))
        };
        if reach.recompiles_rules
            || !Arc::ptr_eq(&step.before.operations, &step.after.operations)
            || cached.iter().any(is_stale)
        {
            return Self::default();
        }
        let carry = |it: &CachedGuardrail| {
            let prover = it.prover.get().and_then(|prover| prover.carried(before, after, &reach));
            let prover = prover.map(OnceLock::from).unwrap_or_default();
            CachedGuardrail {
                node: it.node.clone(),
                definition: Arc::clone(&it.definition),
                prover,
            }
        };
        Self(Arc::new(cached.iter().map(carry).collect::<Vec<_>>().into()))
    }
}

/// Whether a step may change what some guardrail says.
pub fn redefines(step: &Step) -> bool {
    let marks = |it: &Triple| marks_guardrail(&it.predicate, &it.object);
    let has_guardrails = || !step.after.guardrails().is_empty();
    let mut entailed =
        step.changes.graphs.get(&CLOSURE_GRAPH).into_iter().flat_map(|it| it.triples());
    entailed.any(marks)
        || step.changes.triples().any(|it| marks(it) || it.predicate == vocab::ENFORCED)
        || (step
            .changes
            .triples()
            .any(|it| it.predicate == vocab::SAME_AS || it.predicate == vocab::FORMER_NAME)
            && has_guardrails())
}

impl Snapshot {
    pub(super) fn cached_guardrails(&self) -> &[CachedGuardrail] {
        let read = |node: &Node| CachedGuardrail {
            node: node.clone(),
            definition: Arc::new(self.model.guardrail(node).map_err(|fault| fault.cause)),
            prover: OnceLock::new(),
        };
        self.guardrails.0.get_or_init(|| self.model.guardrails().into_iter().map(read).collect())
    }
}

impl CachedGuardrail {
    /// None unless it is a guarantee.
    pub fn prover(&self, engine: Engine<'_>) -> Option<&GuaranteeProver> {
        let Ok(Definition { claim: Claim::Guarantee(guarantee), .. }) = &*self.definition else {
            return None;
        };
        Some(self.prover.get_or_init(|| GuaranteeProver::new(engine, guarantee)))
    }

    pub fn verdict(&self, engine: Engine<'_>, user: &Node) -> Verdict {
        let (Ok(definition), model) = (&*self.definition, engine.model) else {
            return Verdict::Holds;
        };
        let verdict = match self.prover(engine) {
            Some(prover) => prover.verdict(engine, user),
            None if separated_roles(model, definition, user).len() > 1 => Verdict::Broken,
            None => Verdict::Holds,
        };
        if verdict == Verdict::Holds || is_exempt(model, definition, user) {
            Verdict::Holds
        } else {
            verdict
        }
    }
}

/// Those of a separation's roles that a user holds.
pub fn separated_roles<'a>(
    model: &Model,
    definition: &'a Definition,
    user: &Node,
) -> Vec<&'a Node> {
    let (Claim::Separation(roles), Some(Kind::User)) = (&definition.claim, model.kind_of(user))
    else {
        return Vec::new();
    };
    let held = model.effective_memberships(user).roles;
    roles.iter().filter(|role| held.contains(role)).collect()
}

fn is_exempt(model: &Model, definition: &Definition, user: &Node) -> bool {
    let exempts = &definition.exempts;
    let teams = || model.teams_above(model.graph.objects(user, &vocab::MEMBER_OF));
    exempts.contains(user)
        || (!exempts.is_empty() && teams().iter().any(|team| exempts.contains(team)))
}

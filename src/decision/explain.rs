//! Why a question got its answer, and what would change a refusal.

use foldhash::{HashMap, HashSet};
use serde::Serialize;

use super::condition_facts::ConditionFacts;
use super::grant_paths::{grant_paths_for, links_of};
use super::index::{Addition, User};
use super::resource::ResolvedResource;
use super::{Access, Effect, Engine, Resource};
use crate::condition::{Expr, Function, Truth};
use crate::error::Result;
use crate::model::{Kind, Model, OperationId, Proof};
use crate::rdf::{Node, Triple, vocab};

/// An answer with its reasons, from [`Snapshot::explain`](crate::Snapshot::explain).
///
/// There is an example on [`Resource`].
#[derive(Clone, Debug, Serialize)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct Explanation {
    /// The answer.
    pub access: Access,
    /// Why, in a sentence.
    pub reason: String,
    /// Each rule that concerns the question, once for each way that it arrives. Decisive ones first.
    pub rules: Vec<RuleTrace>,
    /// The names of the Deny rules that hold, or may.
    pub blocked_by: Vec<String>,
    /// For a refusal, each role to be given and each team to join that would alone make it `allow`.
    pub would_grant: Vec<Hop>,
}

/// How one rule reached the question, and what it came to.
#[derive(Clone, Debug, Serialize)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct RuleTrace {
    /// The rule's name.
    pub name: String,
    /// What it does when it holds.
    pub effect: Effect,
    /// From the user to the rule; or from the resource, if a team that owns it brings the rule.
    pub path: Vec<Hop>,
    /// Its condition, as written.
    pub condition: Option<String>,
    /// Whether it holds.
    pub value: Truth,
    /// The condition and each part of it, outermost first.
    pub parts: Vec<Part>,
    /// Whether the answer rests on it.
    pub decisive: bool,
    /// For a decisive rule, a proof of each entailed fact that makes a call in its condition true.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub condition_proofs: Vec<Proof>,
    /// The facts that `condition_proofs` is to prove.
    #[serde(skip)]
    entailed_facts: Vec<Triple>,
}

/// One node on a path.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[non_exhaustive]
pub struct Hop {
    /// What it is.
    pub kind: Kind,
    /// Its name.
    pub name: String,
    /// Its IRI.
    pub iri: String,
    /// The sources that state the link from the hop before it. Empty in a store without sources,
    /// and for a link that needs no statement, such as the one to the Organization.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub sources: Vec<String>,
    /// Whether the link from the hop before it follows from axioms, and is not stated.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub entailed: bool,
    /// The proof of that link, if it is entailed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub proof: Option<Proof>,
    #[serde(skip)]
    entailed_link: Option<Triple>,
}

/// A part of a condition, with its value.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Part {
    /// The part, as written.
    pub text: String,
    /// How many parts it lies within.
    pub depth: usize,
    /// Its value.
    pub value: Truth,
}

impl Explanation {
    /// Adds the proofs. They quote any part of the graph, so not every asker gets them.
    pub(crate) fn prove(&mut self, model: &Model) {
        let mut known: HashMap<Triple, Option<Proof>> = HashMap::default();
        let mut prove =
            |fact: &Triple| known.entry(fact.clone()).or_insert_with(|| model.prove(fact)).clone();
        for rule in &mut self.rules {
            for hop in &mut rule.path {
                hop.proof = hop.entailed_link.as_ref().and_then(&mut prove);
            }
            rule.condition_proofs = rule.entailed_facts.iter().filter_map(&mut prove).collect();
        }
    }

    /// Each proof once, those of decisive rules first.
    pub(crate) fn proofs(&self) -> Vec<&Proof> {
        let all = self.rules.iter().flat_map(|rule| {
            rule.path.iter().filter_map(|hop| hop.proof.as_ref()).chain(&rule.condition_proofs)
        });
        let mut seen = HashSet::default();
        all.filter(|proof| {
            seen.insert(proof.steps.first().map(|it| (&it.subject, &it.predicate, &it.object)))
        })
        .collect()
    }
}

impl Engine<'_> {
    /// An explanation without its proofs and suggestions.
    pub fn explain(
        self,
        name: &str,
        operation: &str,
        resource: Resource<'_>,
    ) -> Result<Explanation> {
        let id = self.model.operations.require(operation)?;
        let (user, resolved) = (self.user(name), self.resolve(resource)?);
        let access = self.decide(user, id, &resolved);
        let mut rules =
            user.map(|user| self.traces(user, id, &resolved, access)).unwrap_or_default();
        rules.sort_by(|a, b| {
            (!a.decisive, a.effect, &a.path).cmp(&(!b.decisive, b.effect, &b.path))
        });
        let blocks = |rule: &RuleTrace| {
            !access.is_allowed() && rule.effect == Effect::Deny && rule.value != Truth::False
        };
        let reason = match user {
            None if self.model.find(Kind::User, name).is_some() => "the user is deleted".to_owned(),
            None => format!("there is no user {name:?}"),
            Some(user) if user.is_admin => "the user is an administrator".to_owned(),
            Some(_) => reason(access, &rules),
        };
        let blocked_by = names(&rules, blocks);
        Ok(Explanation { access, reason, rules, blocked_by, would_grant: Vec::new() })
    }

    /// Tries the question again with each live role, and in each live team.
    pub fn would_grant(
        self,
        user: &str,
        operation: &str,
        resource: Resource<'_>,
    ) -> Result<Vec<Hop>> {
        let operation = self.model.operations.require(operation)?;
        let (Some(user), resolved) = (self.user(user), self.resolve(resource)?) else {
            return Ok(Vec::new());
        };
        let is_enough = |addition| {
            let hypothetical = User::compile(self, &user.node, Some(addition));
            self.decide(Some(&hypothetical), operation, &resolved).is_allowed()
        };
        let roles = self.model.all(Kind::Role).filter(|role| is_enough(Addition::Role(role)));
        let teams = self.model.all(Kind::Team).filter(|team| is_enough(Addition::Team(team)));
        let mut hops: Vec<Hop> = roles.chain(teams).map(|node| hop(self.model, node)).collect();
        hops.sort();
        Ok(hops)
    }

    fn traces(
        self,
        user: &User,
        operation: OperationId,
        resolved: &ResolvedResource<'_>,
        access: Access,
    ) -> Vec<RuleTrace> {
        let mut traces = Vec::new();
        for grant_path in grant_paths_for(self.model, &user.node, resolved) {
            let via = grant_path
                .team
                .and_then(|it| self.model.graph.describe(it).object(&vocab::TEAM_NAME));
            let via = via.map(|name| self.model.compared_name(Kind::Team, name));
            let context = self.eval_context(Some(user), operation, resolved, via.as_ref());
            let mut eval_call = |function, names: &[Node]| {
                context.eval_call(function, names, |attribute| user.has(attribute))
            };
            for node in grant_path.rules(self.model) {
                let rule = self.index.rule(node);
                let Some(rule) = rule.filter(|r| r.concerns(resolved.resource_type, operation))
                else {
                    continue;
                };
                let mut parts = Vec::new();
                if let Some(condition) = rule.condition() {
                    list_parts(&condition.root, &condition.source, 0, &mut eval_call, &mut parts);
                }
                let path: Vec<&Node> = grant_path.path.iter().copied().chain([node]).collect();
                let value = rule.evaluate(&mut eval_call);
                let decisive = !user.is_admin && rests_on(access, rule.effect, value);
                let mut entailed_facts = Vec::new();
                if let Some(condition) = rule.condition().filter(|_| decisive) {
                    let facts = ConditionFacts {
                        model: self.model,
                        user: &user.node,
                        resolved,
                        via: grant_path.team,
                    };
                    condition.root.evaluate(&mut |function, names: &[Node]| {
                        let value = eval_call(function, names);
                        if value == Truth::True {
                            entailed_facts.extend(facts.behind(function, names));
                        }
                        value
                    });
                    entailed_facts.retain(|fact| is_entailed(self.model, fact));
                    entailed_facts.sort_by_cached_key(|it| {
                        [&it.subject, &it.predicate, &it.object].map(ToString::to_string)
                    });
                    entailed_facts.dedup();
                }
                traces.push(RuleTrace {
                    name: self.model.name_of(node).to_owned(),
                    effect: rule.effect,
                    path: hops(self.model, &path, resolved.stored),
                    condition: rule.condition().map(|condition| condition.source.clone()),
                    value,
                    parts,
                    decisive,
                    condition_proofs: Vec::new(),
                    entailed_facts,
                });
            }
        }
        traces
    }
}

fn list_parts(
    expr: &Expr,
    source: &str,
    depth: usize,
    eval_call: &mut impl FnMut(Function, &[Node]) -> Truth,
    parts: &mut Vec<Part>,
) {
    let text = source.get(expr.span.clone()).unwrap_or(source).to_owned();
    parts.push(Part { text, depth, value: expr.evaluate(eval_call) });
    for operand in expr.operands() {
        list_parts(operand, source, depth + 1, eval_call, parts);
    }
}

fn rests_on(access: Access, effect: Effect, value: Truth) -> bool {
    matches!(
        (access, effect, value),
        (Access::Deny, Effect::Deny, Truth::True)
            | (Access::ConditionalDeny, Effect::Deny, Truth::Unknown)
            | (Access::Allow, Effect::Allow, Truth::True)
            | (Access::ConditionalAllow, Effect::Allow, Truth::Unknown)
    )
}

fn reason(access: Access, rules: &[RuleTrace]) -> String {
    const SHOWN: usize = 3;
    let decisive = names(rules, |rule| rule.decisive);
    let quoted: Vec<String> = decisive.iter().take(SHOWN).map(|name| format!("{name:?}")).collect();
    let by = match decisive.len() {
        1 => format!("rule {}", quoted.concat()),
        ..=SHOWN => format!("rules {}", quoted.join(", ")),
        more => format!("rules {} and {} more", quoted.join(", "), more - SHOWN),
    };
    let unknown = "depending on what is not known about the resource";
    match access {
        Access::Allow => format!("allowed by {by}"),
        Access::Deny => format!("denied by {by}"),
        Access::ConditionalDeny => format!("may be denied by {by}, {unknown}"),
        Access::ConditionalAllow => format!("may be allowed by {by}, {unknown}"),
        Access::NotAllow if rules.iter().any(|rule| rule.effect == Effect::Allow) => {
            "every rule that could allow it has a condition that is false".to_owned()
        }
        Access::NotAllow => "no rule allows it".to_owned(),
    }
}

fn names(rules: &[RuleTrace], wanted: impl Fn(&RuleTrace) -> bool) -> Vec<String> {
    let mut names: Vec<String> =
        rules.iter().filter(|r| wanted(r)).map(|r| r.name.clone()).collect();
    names.sort();
    names.dedup();
    names
}

fn hop(model: &Model, node: &Node) -> Hop {
    let kind = model.kind_of(node).unwrap_or(Kind::Asset);
    Hop {
        kind,
        name: model.name_of(node).to_owned(),
        iri: node.value().to_owned(),
        sources: Vec::new(),
        entailed: false,
        proof: None,
        entailed_link: None,
    }
}

/// The hops of a path that starts at the user, at the stored `resource`, or at a team that owns it.
fn hops(model: &Model, path: &[&Node], resource: Option<&Node>) -> Vec<Hop> {
    let mut hops: Vec<Hop> = path.iter().map(|node| hop(model, node)).collect();
    for (hop, link) in hops.iter_mut().skip(1).zip(links_of(model, path, resource)) {
        let sources = model.graphs.sources_of(&link.subject, &link.predicate, &link.object);
        hop.sources = sources.into_iter().map(str::to_owned).collect();
        hop.entailed = is_entailed(model, &link);
        hop.entailed_link = hop.entailed.then_some(link);
    }
    hops
}

fn is_entailed(model: &Model, triple: &Triple) -> bool {
    model.is_entailed(&triple.subject, &triple.predicate, &triple.object)
}

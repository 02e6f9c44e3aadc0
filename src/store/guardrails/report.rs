//! Every guarantee and separation of a revision, proved for all its users.

use serde::Serialize;
use serde_json::Value;

use super::cache::{CachedGuardrail, separated_roles};
use crate::decision::Verdict;
use crate::model::Kind;
use crate::rdf::Node;
use crate::store::Snapshot;
use crate::util::parallel::in_parallel;

/// A guarantee or a separation, and who breaks it. From [`Snapshot::prove`].
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct Guardrail {
    /// Its name.
    pub name: String,
    /// What it is.
    pub kind: GuardrailKind,
    /// Its IRI.
    pub iri: String,
    /// Whether a new breach refuses a write. Otherwise it is a warning.
    pub enforced: bool,
    /// Whether it is proved for every user.
    pub holds: bool,
    /// The names of all who break it, sorted.
    pub users: Vec<String>,
    /// Those of `users` for whom the proof passed its limit.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub unproved: Vec<String>,
    /// The body of a check that breaks a guarantee, with as few attribute values as will do.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub counterexample: Option<Value>,
    /// False if that check cannot give `allow` yet, because it needs a service that is not stored.
    pub is_confirmed: bool,
    /// The body of a check that breaks a guarantee on a stored resource, if there is one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub exposed: Option<Value>,
    /// For a separation, the roles that each of `users` holds.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub conflicts: Vec<RoleConflict>,
    /// Why it cannot be read. Only a store from an earlier release can hold such a one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub problem: Option<String>,
}

/// What a [`Guardrail`] claims.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum GuardrailKind {
    /// That certain checks never give `allow`.
    Guarantee,
    /// That nobody holds two of certain roles.
    Separation,
}

/// A user who breaks a separation.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct RoleConflict {
    /// The user's name.
    pub user: String,
    /// The names of the separated roles that they hold.
    pub roles: Vec<String>,
}

impl Snapshot {
    /// Proves every guarantee and separation for every user. They are sorted by name.
    ///
    /// ```
    /// use rolegraph::{Document, ImportOptions, Store};
    ///
    /// let store = Store::in_memory()?;
    /// let turtle = r#"@prefix om: <https://open-metadata.org/schema/> .
    ///     <urn:sample> a om:User ; om:userName "sample.admin" ; om:isAdmin true .
    ///     <urn:keep> a om:Guarantee ; om:guaranteeName "NobodyDeletesTables" ;
    ///         om:neverOperation "Delete" ; om:onResource "table" ; om:enforced false ."#;
    /// store.import(&[Document::new("sample.ttl", turtle)], &ImportOptions::default())?;
    /// assert_eq!(store.snapshot()?.prove()[0].users, ["sample.admin"]);
    /// # Ok::<(), rolegraph::Error>(())
    /// ```
    pub fn prove(&self) -> Vec<Guardrail> {
        let mut all = in_parallel(self.cached_guardrails(), |guardrail| self.prove_one(guardrail));
        all.sort_by(|a, b| (&a.name, &a.iri).cmp(&(&b.name, &b.iri)));
        all
    }

    fn prove_one(&self, guardrail: &CachedGuardrail) -> Guardrail {
        let (model, engine, node) = (&self.model, self.engine(), &guardrail.node);
        let verdicts = model.all(Kind::User).map(|user| (user, guardrail.verdict(engine, user)));
        let mut breaking: Vec<_> = verdicts.filter(|it| it.1 != Verdict::Holds).collect();
        breaking.sort_by_cached_key(|(user, _)| model.name_of(user));
        let with = |verdict| breaking.iter().filter(move |it| it.1 == verdict).map(|it| it.0);
        let name = |node: &Node| model.name_of(node).to_owned();
        let broken: Vec<&Node> = with(Verdict::Broken).collect();
        let prover = guardrail.prover(engine).filter(|_| !broken.is_empty());
        let counterexample = prover.and_then(|it| it.counterexample(engine, broken[0]));
        let conflict = |user: &&Node| {
            let roles = separated_roles(model, guardrail.definition.as_ref().as_ref().ok()?, user);
            (!roles.is_empty()).then(|| RoleConflict {
                user: name(user),
                roles: roles.into_iter().map(name).collect(),
            })
        };
        Guardrail {
            name: model.guardrail_name(node).to_owned(),
            kind: if model.is_separation(node) {
                GuardrailKind::Separation
            } else {
                GuardrailKind::Guarantee
            },
            iri: node.value().to_owned(),
            enforced: model.is_enforced(node),
            holds: breaking.is_empty() && guardrail.definition.is_ok(),
            users: breaking.iter().map(|it| name(it.0)).collect(),
            unproved: with(Verdict::Unproved).map(name).collect(),
            is_confirmed: counterexample.as_ref().is_none_or(|it| it.is_confirmed),
            counterexample: counterexample.map(|it| it.question),
            exposed: prover.and_then(|it| it.exposure(engine, &broken)),
            conflicts: broken.iter().filter_map(conflict).collect(),
            problem: guardrail.definition.as_ref().as_ref().err().cloned(),
        }
    }
}

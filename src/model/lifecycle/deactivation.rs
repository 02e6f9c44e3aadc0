//! Deactivations, which are stored in a graph of their own so that no write to the data ends one.
//!
//! A record's subject is its user. Once the user is gone from the data it is an opaque IRI, and the
//! record is found by its key digests.

use std::collections::BTreeSet;
use std::fmt;
use std::sync::LazyLock;

use super::{IdentityKeys, KeyMatch};
use crate::model::{LOCAL, Model};
use crate::rdf::{Description, Graph, Node, vocab};

pub static DEACTIVATIONS_GRAPH: LazyLock<Node> =
    LazyLock::new(|| Node::iri(vocab::DEACTIVATIONS_GRAPH));

/// The source of a withdrawal that a migration could not attribute. Any source ends it.
pub const ANY_SOURCE: &str = "*";

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Cause {
    /// An incremental write set `deleted`. Only an explicit restore ends it.
    LockedOut,
    /// A sync or a replace listed the user as deactivated.
    SuspendedBy(String),
    /// A source stopped describing the user.
    WithdrawnBy(String),
}

impl fmt::Display for Cause {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::LockedOut => f.write_str("locked out by an administrator"),
            Self::SuspendedBy(source) => write!(f, "suspended by the source {source:?}"),
            Self::WithdrawnBy(source) if source == ANY_SOURCE => {
                f.write_str("described by no source")
            }
            Self::WithdrawnBy(source) => write!(f, "withdrawn by the source {source:?}"),
        }
    }
}

/// A user is deactivated for as long as the record has a cause.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Deactivation {
    pub causes: BTreeSet<Cause>,
    pub keys: IdentityKeys,
    /// The withdrawn description had only a name, so a name with role assignments equals it.
    pub had_only_name: bool,
}

impl Deactivation {
    pub fn parse(record: &Description) -> Self {
        let sources = |property: &Node| record.objects(property).map(|it| it.value().to_owned());
        let causes = (sources(&vocab::SUSPENDED_BY).map(Cause::SuspendedBy))
            .chain(sources(&vocab::WITHDRAWN_BY).map(Cause::WithdrawnBy))
            .chain(record.is(&vocab::LOCKED_OUT).then_some(Cause::LockedOut));
        Self {
            causes: causes.collect(),
            keys: IdentityKeys::from_digests(record.objects(&vocab::KEY_DIGEST)),
            had_only_name: record.is(&vocab::HAD_ONLY_NAME),
        }
    }

    /// A record without a cause holds the stable keys and former names that the description lacks.
    pub fn to_description(&self) -> Description {
        let causes = self.causes.iter().map(|cause| match cause {
            Cause::LockedOut => (vocab::LOCKED_OUT.clone(), Node::boolean(true)),
            Cause::SuspendedBy(source) => (vocab::SUSPENDED_BY.clone(), Node::text(source)),
            Cause::WithdrawnBy(source) => (vocab::WITHDRAWN_BY.clone(), Node::text(source)),
        });
        let keys = self.keys.digests().map(|digest| (vocab::KEY_DIGEST.clone(), digest));
        let flag = (self.had_only_name && self.is_withdrawal())
            .then(|| (vocab::HAD_ONLY_NAME.clone(), Node::boolean(true)));
        Description::new(causes.chain(keys).chain(flag).collect())
    }

    /// The record's subject once its user is gone from the data.
    pub fn departed_subject(&self) -> Node {
        Node::iri(format!("urn:rolegraph:departed:{}", self.keys.fingerprint()))
    }

    pub fn is_withdrawal(&self) -> bool {
        self.causes.iter().any(|cause| matches!(cause, Cause::WithdrawnBy(_)))
    }

    /// Whether `source` describes the user again by giving a name with role assignments.
    pub fn is_ended_by_name(&self, source: &str) -> bool {
        self.had_only_name && self.causes.contains(&Cause::WithdrawnBy(source.to_owned()))
    }

    /// The causes that `local` ends by setting `deleted` to false.
    pub fn local_causes() -> Vec<Cause> {
        vec![Cause::LockedOut, Cause::SuspendedBy(LOCAL.to_owned())]
    }

    /// The causes, as in `locked out by an administrator and …`.
    pub fn format_causes(&self) -> String {
        self.causes.iter().map(Cause::to_string).collect::<Vec<_>>().join(" and ")
    }
}

/// The records in `records` that `keys` may match, each with its subject.
pub fn find_records(records: &Graph, keys: &IdentityKeys) -> Vec<(Node, Deactivation, KeyMatch)> {
    let subjects: BTreeSet<Node> = (keys.lookup_digests())
        .flat_map(|digest| Vec::from_iter(records.subjects(&vocab::KEY_DIGEST, &digest).cloned()))
        .collect();
    // A new node's minted id says nothing about who it is, but an export's may be the record's.
    let given_keys = keys.clone().without_minted_id();
    let compare = |subject: Node| {
        let record = Deactivation::parse(records.describe(&subject));
        let result = match record.keys.compare(keys) {
            KeyMatch::Same => KeyMatch::Same,
            _ => record.keys.compare(&given_keys),
        };
        (result != KeyMatch::Different).then_some((subject, record, result))
    };
    subjects.into_iter().filter_map(compare).collect()
}

impl Model {
    pub fn deactivations(&self) -> &Graph {
        self.graphs.get_or_empty(&DEACTIVATIONS_GRAPH)
    }

    /// The record of a stored user. It has no causes if the user is not deactivated.
    pub fn get_deactivation(&self, user: &Node) -> Deactivation {
        Deactivation::parse(self.deactivations().describe(user))
    }

    /// Whether a user who was withdrawn, and may have been rehired since, was once called `name`.
    pub fn is_former_name_of_leaver(&self, name: &str) -> bool {
        let digest = IdentityKeys::hash_former_name(name);
        self.deactivations().subjects(&vocab::KEY_DIGEST, &digest).next().is_some()
    }

    /// A stored entity's keys, with those that only its deactivation still has.
    pub fn get_identity_keys(&self, node: &Node) -> IdentityKeys {
        IdentityKeys::from_description(node, self.graph.describe(node).pairs())
            .fill_from(&self.get_deactivation(node).keys)
    }
}

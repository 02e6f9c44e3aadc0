//! Gives each rule that came without an IRI the IRI of the rule it replaces, or a new one.

use foldhash::HashMap;
use percent_encoding::utf8_percent_encode;
use uuid::Uuid;

use super::Mode;
use super::identity::Identities;
use crate::formats::read::{Record, Statements};
use crate::model::{Kind, Model};
use crate::rdf::{Description, Node, vocab};
use crate::store::Snapshot;
use crate::util::names::{IRI_SEGMENT, fold};

pub fn identify(snapshot: &Snapshot, statements: &Statements, found: &mut Identities, mode: Mode) {
    let model = &snapshot.model;
    // What each IRI handed out here holds, so that a rule given twice is one rule.
    let mut taken: HashMap<Node, Description> = HashMap::default();
    for (at, holder) in statements.records.iter().enumerate() {
        for rule in holder.values(&vocab::HAS_RULE).filter(|rule| rule.is_blank()) {
            let Some(&position) = statements.positions.get(rule) else { continue };
            let rule = &statements.records[position];
            if rule.kind != Some(Kind::Rule) || !found.nodes[position].is_blank() {
                continue;
            }
            let (holder, content) = (&found.nodes[at], content(rule));
            let is_free = |node: &Node| match taken.get(node) {
                Some(other) => *other == content,
                None => statements.get(node).is_none_or(|record| !describes(record)),
            };
            let name = rule.name().filter(|_| mode != Mode::Insert);
            let stored = name.and_then(|name| replaced_rule(model, holder, name, &content));
            let node = stored.filter(|node| is_free(node)).cloned().unwrap_or_else(|| {
                let mut candidates = rule_iris(snapshot, holder, rule.name().unwrap_or("rule"));
                let unused = |node: &Node| model.graph.describe(node).is_empty() && is_free(node);
                candidates.find(unused).unwrap_or_else(|| rule.node.clone())
            });
            taken.insert(node.clone(), content);
            found.nodes[position] = node;
        }
    }
}

/// Whether a record states a rule, rather than only pointing at one or annotating it.
pub fn describes(rule: &Record) -> bool {
    rule.facts.iter().any(|fact| vocab::local_name(&fact.predicate).is_some())
}

/// The holder's stored rule of the same name, unless rewriting it would change another holder.
pub fn replaced_rule<'a>(
    model: &'a Model,
    holder: &Node,
    name: &str,
    content: &Description,
) -> Option<&'a Node> {
    let name = fold(name);
    let mut rules = model.graph.objects(holder, &vocab::HAS_RULE);
    let stored = rules.find(|stored| fold(model.name_of(stored)) == name)?;
    let pairs = model.graph.describe(stored).pairs().iter();
    let own = pairs.filter(|(predicate, _)| vocab::local_name(predicate).is_some());
    let is_shared = model.graph.subjects(&vocab::HAS_RULE, stored).nth(1).is_some();
    (!is_shared || own.eq(content.pairs())).then_some(stored)
}

fn content(rule: &Record) -> Description {
    let own = rule.facts.iter().filter(|fact| vocab::local_name(&fact.predicate).is_some());
    Description::new(own.map(|fact| (fact.predicate.clone(), fact.object.clone())).collect())
}

/// The IRIs that a new rule may have, the plainest first.
pub fn rule_iris(
    snapshot: &Snapshot,
    holder: &Node,
    name: &str,
) -> impl Iterator<Item = Node> + use<> {
    let stem = stem(snapshot, holder, name);
    let plain = Node::iri(&stem);
    [plain].into_iter().chain((2..).map(move |number| Node::iri(format!("{stem}-{number}"))))
}

/// A fragment of the holder's IRI, so that looking the rule up finds the document it is in.
fn stem(snapshot: &Snapshot, holder: &Node, name: &str) -> String {
    let name = utf8_percent_encode(name, IRI_SEGMENT);
    match holder.as_iri() {
        Some(iri) if iri.contains('#') => format!("{iri}/{name}"),
        Some(iri) => format!("{iri}#{name}"),
        None => format!("{}rules/{}", snapshot.base_iri, Uuid::new_v4()),
    }
}

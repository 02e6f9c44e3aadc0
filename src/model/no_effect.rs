//! Statements that look as if they bear on access, and would be stored without any effect.
//!
//! Only added triples are looked at, so what an older store holds blocks no write.

use std::sync::LazyLock;

use foldhash::{HashMap, HashSet};

use super::{
    Fault, Field, Kind, Model, Step, bears_on_access, guardrail_properties, is_in_ontology,
    ontology,
};
use crate::rdf::vocab::{OM, short};
use crate::rdf::{Node, Triple, vocab};
use crate::util::names::suggestion;
use crate::util::spelling::{is_within_edits, local_part};

/// Other spellings that an import reads, to tell a typo of one from an unrelated property.
const OTHER_SPELLINGS: &str = "hasRole hasDefaultRole hasMember hasUser hasTeam hasChild hasDomain \
    assignedTo isDeleted isDisabled isActive roleDeleted roleDisabled hasTier hasGlossaryTerm \
    hasColumn owns teamOwns";

/// Vocabularies whose `memberOf` or `hasPolicy` is their own, and no typo for ours.
const WELL_KNOWN: [&str; 5] =
    ["://www.w3.org/", "://schema.org/", "://xmlns.com/", "://purl.org/", "://www.wikidata.org/"];

/// The added statements that have no effect.
#[derive(Default)]
pub struct NoEffect {
    /// Statements that would have restricted access.
    pub faults: Vec<Fault>,
    pub warnings: Vec<Fault>,
}

pub fn no_effect(step: &Step) -> NoEffect {
    let (found, warned, near_namespaces) = Default::default();
    let mut scan = NoEffectScan { model: step.after, found, warned, near_namespaces };
    // Nearly every triple states a stored field or a known class, so each is looked up once.
    let mut is_ours: HashMap<&Node, bool> = HashMap::default();
    for triple in &step.changes.added {
        let is_typing = triple.predicate == vocab::TYPE;
        let term = if is_typing { &triple.object } else { &triple.predicate };
        let is_ours = *is_ours.entry(term).or_insert_with(|| is_in_ontology(term));
        match (is_typing, is_ours) {
            (true, true) => {}
            (true, false) => scan.class(triple),
            (false, true) => scan.our_property(triple),
            (false, false) => scan.other_property(triple),
        }
    }
    let [before, after] = [step.before, step.after].map(|it| &it.reasoning);
    let unapplied = after.unapplied_since(before).into_iter().filter(|it| it.deserves_warning);
    scan.found.warnings.extend(unapplied.map(|it| Fault::about(&it.axiom, it.cause.clone())));
    scan.found
}

struct NoEffectScan<'a> {
    model: &'a Model,
    found: NoEffect,
    /// The terms and namespaces that have had their warning.
    warned: HashSet<&'a str>,
    /// A document in another vocabulary repeats a few terms many times, and each test is slow.
    near_namespaces: HashMap<&'a Node, Option<(&'a str, &'a str)>>,
}

impl<'a> NoEffectScan<'a> {
    fn refuse(&mut self, triple: &Triple, cause: String) {
        self.found.faults.push(Fault::about(triple, cause));
    }

    fn warn_once(&mut self, topic: &'a str, triple: &Triple, cause: String) {
        if self.warned.insert(topic) {
            self.found.warnings.push(Fault::about(triple, cause));
        }
    }

    fn near_namespace(&mut self, term: &'a Node) -> Option<(&'a str, &'a str)> {
        *self.near_namespaces.entry(term).or_insert_with(|| near_namespace(term.value()))
    }

    fn class(&mut self, triple: &'a Triple) {
        let Triple { subject, object: class, .. } = triple;
        let Some(iri) = class.as_iri() else { return };
        if let Some(local) = vocab::local_name(class) {
            if self.model.graph.describe(class).is_empty() {
                let known = ontology().links(&vocab::TYPE).filter_map(|it| vocab::local_name(it.0));
                let hint = suggestion(local, known.filter(|it| it.starts_with(char::is_uppercase)));
                let cause = format!("the ontology has no class {}{hint}", short(class));
                // A class such as `om:Bot` or `om:DisabledRole` may be meant to restrict.
                match self.model.entry(subject) {
                    Some(_) => self.refuse(triple, cause),
                    None => self.warn_once(iri, triple, cause),
                }
            }
        } else if let Some((namespace, _)) = self.near_namespace(class) {
            self.warn_once(namespace, triple, not_our_namespace(namespace));
        }
    }

    /// Validation refuses those that bear on access.
    fn our_property(&mut self, triple: &'a Triple) {
        let Triple { subject, predicate, .. } = triple;
        // Reading the guardrails finds what is wrong with theirs.
        let is_guardrails = guardrail_properties().contains(&predicate);
        if is_guardrails || bears_on_access(predicate) || self.model.kind_of(subject).is_some() {
            return;
        }
        let classes = self.model.graph.objects(subject, &vocab::TYPE);
        let is_ours = vocab::local_name(subject).is_some()
            || classes.into_iter().any(|class| vocab::local_name(class).is_some());
        if !is_ours {
            let cause =
                format!("it has {} but is no entity, so that has no effect", short(predicate));
            self.warn_once(subject.value(), triple, cause);
        }
    }

    fn other_property(&mut self, triple: &'a Triple) {
        let Triple { subject, predicate, .. } = triple;
        let kind = self.model.kind_of(subject);
        if let Some(local) = vocab::local_name(predicate) {
            // Validation refuses any such property on a rule.
            if let Some(meant) = restricting_name(local).filter(|_| kind != Some(Kind::Rule)) {
                let cause = match kind {
                    Some(kind) if meant != local => {
                        let kind = kind.with_article();
                        format!("{kind} has no property om:{local}; did you mean {meant}?")
                    }
                    Some(kind) => format!("{} has no property om:{local}", kind.with_article()),
                    None => {
                        format!("it has om:{local} but is no role, policy, user, team or asset")
                    }
                };
                self.refuse(triple, cause);
            }
        } else if let Some((namespace, local)) = self.near_namespace(predicate) {
            if kind == Some(Kind::Rule) || restricting_name(local).is_some() {
                self.refuse(triple, format!("{predicate}: {}", not_our_namespace(namespace)));
            } else {
                self.warn_once(namespace, triple, not_our_namespace(namespace));
            }
        } else if *predicate == vocab::SAME_AS {
            self.same_as(triple);
        } else if let Some(kind) = kind {
            self.foreign_property(triple, kind);
        }
    }

    fn same_as(&mut self, triple: &Triple) {
        let Triple { subject, predicate, object } = triple;
        if let Some(term) = [subject, object].into_iter().find(|it| vocab::local_name(it).is_some())
        {
            let cause = format!(
                "{} {} is stored but not applied, so it does not change what {} means",
                short(predicate),
                short(object),
                short(term)
            );
            self.found.warnings.push(Fault::about(triple, cause));
        }
    }

    /// A property of another vocabulary that is called like one of ours, as after a wrong prefix.
    fn foreign_property(&mut self, triple: &'a Triple, kind: Kind) {
        let Triple { subject, predicate, object } = triple;
        let iri = predicate.value();
        let is_their_own = WELL_KNOWN.iter().any(|host| iri.contains(host))
            || !self.model.graph.describe(predicate).is_empty();
        if is_their_own && kind != Kind::Rule {
            return;
        }
        let local = local_part(iri);
        let Some(field) = field_called(kind, local, self.model.kind_of(object)) else { return };
        let (from, to) = if field.inverse { (object, subject) } else { (subject, object) };
        if self.model.graph.contains(from, field.property, to) {
            return;
        }
        let cause = format!("{predicate} is not {}, and has no effect", short(field.property));
        if kind == Kind::Rule {
            return self.refuse(triple, cause);
        }
        let advice = "change its prefix or, if it is your own, declare it as an rdf:Property";
        self.refuse(triple, format!("{cause}; {advice}"));
    }
}

/// The field that bears on access and that `om:LOCAL` would state. A rule's may be misspelt too.
fn field_called(kind: Kind, local: &str, object: Option<Kind>) -> Option<&'static Field> {
    let mut fields = kind.stored_fields().filter(|field| bears_on_access(field.property));
    let is_called = |field: &&Field| {
        let names = [vocab::local_name(field.property).unwrap_or_default(), field.json];
        match kind {
            Kind::Rule => names.iter().any(|name| is_typo(local, name)),
            _ => names[0].eq_ignore_ascii_case(local),
        }
    };
    fields.find(is_called).or_else(|| {
        let field = kind.field_meant_by(&Node::iri([OM, local].concat()), object)?;
        // A plain word such as `users` is ours only if its value is one of our entities.
        let fits = field.targets().is_empty() || object.is_some();
        (fits && bears_on_access(field.property)).then_some(field)
    })
}

/// The name of a property that bears on access, if `local` is that or a typo of it.
fn restricting_name(local: &str) -> Option<&'static str> {
    static NAMES: LazyLock<Vec<&str>> = LazyLock::new(|| {
        let fields = Kind::ALL.into_iter().flat_map(Kind::fields);
        let fields = fields.filter(|field| bears_on_access(field.property));
        let names = fields.flat_map(|field| [vocab::local_name(field.property), Some(field.json)]);
        names.flatten().chain(OTHER_SPELLINGS.split_ascii_whitespace()).collect()
    });
    let exact = NAMES.iter().find(|name| **name == local);
    exact.or_else(|| NAMES.iter().find(|name| is_typo(local, name))).copied()
}

fn is_typo(given: &str, name: &str) -> bool {
    let plain = |text: &str| text.replace(['_', '-'], "").to_lowercase();
    let allowed = if name.len() >= 12 { 2 } else { 1 };
    given.len() <= name.len() + 4 && is_within_edits(&plain(given), &plain(name), allowed)
}

/// The namespace and the local name of an IRI that is nearly an `om:` term.
fn near_namespace(iri: &str) -> Option<(&str, &str)> {
    let glued = iri.strip_prefix(OM.trim_end_matches('/')).filter(|it| !it.contains(['/', '#']));
    let local = glued.unwrap_or_else(|| iri.rsplit(['/', '#']).next().unwrap_or(iri));
    let namespace = &iri[..iri.len() - local.len()];
    let plain = namespace.to_lowercase().replace("www.", "").replace("http:", "https:");
    let is_near = plain.len() < OM.len() + 8
        && [OM, "https://open-metadata.org/ontology/", "https://open-metadata.org/"]
            .iter()
            .any(|ours| is_within_edits(&plain, ours, 2));
    is_near.then_some((namespace, local))
}

fn not_our_namespace(namespace: &str) -> String {
    format!("terms under {namespace} have no effect; the namespace of om: is {OM}")
}

//! Which of a schema's rules apply to a store. None may change what our own terms mean.

use foldhash::{HashMap, HashSet};

use super::built_in;
use crate::model::{Kind, is_in_ontology, is_managed, known_type, ontology, reachable};
use crate::rdf::{Graph, Node, Triple, vocab};
use crate::reasoner::{Atom, Rejection, Rule, RuleIndex, compile, term_text, triple_text};

#[derive(Default)]
pub struct Axioms {
    pub rules: RuleIndex,
    /// Sorted by cause.
    pub unapplied: Vec<Unapplied>,
}

/// An axiom that is stored, and has no effect or only part of it.
#[derive(PartialEq, Eq)]
pub struct Unapplied {
    pub axiom: Triple,
    pub cause: String,
    pub names_om: bool,
    /// Whether its writer is told at once, and not only by lint.
    pub deserves_warning: bool,
}

/// Whether the store works this property out, so that no axiom can derive it.
pub fn is_computed(property: &Node) -> bool {
    is_unreadable(property)
        || [&vocab::ASSIGNED_TO, &vocab::COVERS_IN_DENY, &vocab::PLACEHOLDER]
            .iter()
            .any(|it| property == *it)
        || property.value().starts_with(vocab::EXT)
}

/// These are worked out after reasoning, from its results.
fn is_unreadable(property: &Node) -> bool {
    is_managed(property) || *property == vocab::EFFECTIVE_ROLE || *property == vocab::EFFECTIVE_TEAM
}

impl Axioms {
    pub fn of(schema: &Graph) -> Self {
        if schema.is_empty() {
            return Self::default();
        }
        let (mut rules, mut rejections) = compile(schema);
        let entity_classes = entity_classes(&rules);
        rules.retain(|rule| {
            let refusal = refusal(rule, &entity_classes);
            let is_applied = refusal.is_none();
            if let Some(cause) = refusal.or_else(|| unknown_class(schema, rule)) {
                rejections.push(Rejection {
                    axiom: rule.axiom[0].clone(),
                    cause,
                    is_malformed: false,
                });
            }
            is_applied
        });
        drop_unread(&mut rules);
        built_in::add_needed(&mut rules);
        let mut unapplied: Vec<_> =
            rejections.into_iter().filter_map(|it| report(schema, it)).collect();
        unapplied.sort_by(|a, b| (&a.cause, &a.axiom).cmp(&(&b.cause, &b.axiom)));
        unapplied.dedup();
        Self { rules: RuleIndex::new(rules), unapplied }
    }
}

fn refusal(rule: &Rule, entity_classes: &HashSet<Node>) -> Option<String> {
    let computed = (rule.head.iter().find(|head| is_computed(&head.predicate)))
        .or_else(|| rule.body.iter().find(|atom| is_unreadable(&atom.predicate)));
    let makes_entities = matches!(rule.name, "prp-dom" | "prp-rng")
        && is_in_ontology(&rule.axiom[0].subject)
        && entity_classes.contains(&rule.axiom[0].object);
    if let Some(atom) = computed {
        Some(format!("the store works out {} by itself", vocab::short(&atom.predicate)))
    } else if makes_entities {
        Some("the domain and range of an om: property make no entities".to_owned())
    } else if !rule.body.is_empty() && rule.atoms().all(|atom| is_in_ontology(atom.term())) {
        Some("no axiom changes how om: terms relate".to_owned())
    } else {
        None
    }
}

/// A class such as `om:Bot` may be meant to restrict. Types of asset are read by the import.
fn unknown_class(schema: &Graph, rule: &Rule) -> Option<String> {
    let class = rule.head.as_ref()?.class()?;
    let is_known = is_in_ontology(class)
        || known_type(vocab::local_name(class)?).is_some()
        || !schema.describe(class).is_empty();
    (!is_known).then(|| format!("the ontology has no class {}", vocab::short(class)))
}

/// The classes whose instances are all entities.
fn entity_classes(rules: &[Rule]) -> HashSet<Node> {
    let mut below: HashMap<&Node, Vec<&Node>> = HashMap::default();
    for rule in rules {
        if let ([only], Some(head)) = (&rule.body[..], &rule.head)
            && let (Some(class), Some(parent)) = (only.class(), head.class())
        {
            below.entry(parent).or_default().push(class);
        }
    }
    let classes =
        reachable(Kind::ALL.map(Kind::class), |it| below.get(*it).into_iter().flatten().copied());
    classes.into_iter().cloned().collect()
}

/// A blank class or property is shown nowhere, so it is worth deriving only if that leads further.
fn drop_unread(rules: &mut Vec<Rule>) {
    let mut deriving: HashMap<&Node, Vec<&Rule>> = HashMap::default();
    let mut shown = Vec::new();
    for rule in rules.iter() {
        match rule.head.as_ref().map(Atom::term).filter(|it| it.is_blank()) {
            Some(blank) => deriving.entry(blank).or_default().push(rule),
            None => shown.extend(rule.body.iter().map(Atom::term)),
        }
    }
    let read = reachable(shown, |term| {
        deriving.get(*term).into_iter().flatten().flat_map(|rule| &rule.body).map(Atom::term)
    });
    let read: HashSet<Node> = read.into_iter().cloned().collect();
    rules.retain(|rule| {
        rule.head.iter().map(Atom::term).all(|it| !it.is_blank() || read.contains(it))
    });
}

/// None if the axiom only repeats our own ontology.
fn report(schema: &Graph, rejection: Rejection) -> Option<Unapplied> {
    let Rejection { axiom, cause, is_malformed } = rejection;
    let is_ours = ontology().has(&axiom)
        || (axiom.object.is_blank()
            && ontology()
                .objects(&axiom.subject, &axiom.predicate)
                .any(|ours| term_text(ontology(), ours) == term_text(schema, &axiom.object)));
    if is_ours {
        return None;
    }
    let terms = reachable([&axiom.subject, &axiom.object], |node| {
        let around = node.is_blank().then(|| {
            let objects = schema.describe(node).pairs().iter().map(|it| &it.1);
            objects.chain(schema.inbound(node).map(|it| it.0))
        });
        around.into_iter().flatten()
    });
    let names_om = terms.iter().any(|term| vocab::local_name(term).is_some());
    // Its author may count on it to shape what another axiom maps into our vocabulary.
    let is_mapped =
        schema.describe(&axiom.subject).pairs().iter().any(|it| vocab::local_name(&it.1).is_some());
    let deserves_warning =
        names_om || is_mapped || is_malformed || axiom.predicate == vocab::IMPORTS;
    let cause = format!("{} is stored but not applied: {cause}", triple_text(schema, &axiom));
    Some(Unapplied { axiom, cause, names_om, deserves_warning })
}

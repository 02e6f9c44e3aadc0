//! Turns the axioms of a schema into rules, and says which of them it cannot apply.

use foldhash::{HashMap, HashSet};

use super::schema::{is_part, is_schema, is_schema_property, list, term, unsupported_term};
use super::table::{TEMPLATES, Template};
use super::{Atom, Builtin, Rule, Slot};
use crate::rdf::{Graph, Node, Triple, vocab};

/// A join keeps the atoms that it has yet to match as the bits of one word.
const MAX_BODY: usize = u64::BITS as usize;

/// An axiom, or one direction of it, that has no rule.
pub struct Rejection {
    pub axiom: Triple,
    pub cause: String,
    /// Whether it is of a kind that is applied, so that its author would not expect this.
    pub is_malformed: bool,
}

pub fn compile(schema: &Graph) -> (Vec<Rule>, Vec<Rejection>) {
    let (mut rules, mut rejections) = (Vec::new(), Vec::new());
    let mut matched: HashSet<Triple> = HashSet::default();
    for template in TEMPLATES {
        for found in matches(schema, template) {
            let axiom = found.axiom[0].clone();
            match instantiate(schema, template, &found) {
                Ok(made) => rules.extend(made),
                Err(cause) => rejections.push(Rejection { axiom, cause, is_malformed: true }),
            }
            matched.extend(found.axiom);
        }
    }
    for (subject, predicate, object) in schema.triples() {
        let axiom = Triple::new(subject, predicate, object);
        let (cause, is_malformed) = match unsupported_term(&axiom) {
            Some(_) if axiom.predicate == vocab::IMPORTS => {
                ("nothing is fetched, so import that ontology yourself".to_owned(), false)
            }
            Some(term) => (format!("{} is not supported", vocab::short(term)), false),
            None if matched.contains(&axiom) || is_part(&axiom) => continue,
            None => ("the restriction has no owl:onProperty".to_owned(), true),
        };
        rejections.push(Rejection { axiom, cause, is_malformed });
    }
    let superclasses = used_classes(&rules, "cls-int2", |rule| rule.head.as_slice());
    let subclasses = used_classes(&rules, "cls-int1", |rule| &rule.body);
    rules.retain_mut(|rule| {
        let mut reject = |cause: &str| {
            let (axiom, cause) = (rule.axiom[0].clone(), cause.to_owned());
            rejections.push(Rejection { axiom, cause, is_malformed: false });
        };
        // An intersection has rules for both directions, and its author may mean only one.
        let class = &rule.axiom[0].subject;
        let is_meant = match rule.name {
            "cls-int1" if class.is_blank() => subclasses.contains(class),
            "cls-int2" if class.is_blank() => superclasses.contains(class),
            _ => true,
        };
        if is_meant && let Some(cause) = misplaced_expression(schema, rule) {
            reject(&cause);
        }
        if let Some(cause) = beyond_data(rule) {
            reject(cause);
            return false;
        }
        let axiom = rule.axiom[0].clone();
        simplify(rule).unwrap_or_else(|cause| {
            rejections.push(Rejection { axiom, cause: cause.to_owned(), is_malformed: false });
            false
        })
    });
    (rules, rejections)
}

/// One axiom that fits a template.
#[derive(Clone, Default)]
struct AxiomMatch {
    values: HashMap<&'static str, Node>,
    axiom: Vec<Triple>,
}

fn patterns(text: &'static str) -> Vec<[&'static str; 3]> {
    let words: Vec<&str> =
        text.split_ascii_whitespace().filter(|it| !it.starts_with('.')).collect();
    words.as_chunks().0.to_vec()
}

fn is_variable(word: &str) -> bool {
    word.starts_with('?') || word == "LIST"
}

fn matches(schema: &Graph, template: &Template) -> Vec<AxiomMatch> {
    let mut found = vec![AxiomMatch::default()];
    for [subject, predicate, object] in patterns(template.axiom) {
        let (predicate, constant) = (term(predicate), (!is_variable(object)).then(|| term(object)));
        let mut extended = Vec::new();
        for partial in &found {
            let known = partial.values.get(subject);
            for (s, p, o) in schema.matching(known, Some(&predicate), constant.as_ref()) {
                let mut next = partial.clone();
                next.values.extend([(subject, s.clone()), (object, o.clone())]);
                next.axiom.push(Triple::new(s, p, o));
                extended.push(next);
            }
        }
        found = extended;
    }
    found
}

fn instantiate(
    schema: &Graph,
    template: &Template,
    found: &AxiomMatch,
) -> Result<Vec<Rule>, String> {
    let rule = |items: &[&Node]| RuleBuilder::new(found, items).build(template);
    let Some(head) = found.values.get("LIST") else { return Ok(vec![rule(&[])?]) };
    let items = list(schema, head).ok_or("its list is not a well-formed RDF list")?;
    if !template.body.ends_with("...") {
        return items.chunks(1).map(rule).collect();
    }
    match items.len() {
        1..=MAX_BODY => Ok(vec![rule(&items)?]),
        _ => Err(format!("its list must have from 1 to {MAX_BODY} members")),
    }
}

struct RuleBuilder<'a> {
    found: &'a AxiomMatch,
    items: &'a [&'a Node],
    /// Each variable's name, with its place in a chain.
    variables: Vec<(&'static str, usize)>,
}

impl<'a> RuleBuilder<'a> {
    fn new(found: &'a AxiomMatch, items: &'a [&'a Node]) -> Self {
        Self { found, items, variables: Vec::new() }
    }

    fn build(mut self, template: &Template) -> Result<Rule, String> {
        let mut body = Vec::new();
        for item in 0..self.items.len().max(1) {
            for pattern in patterns(template.body) {
                body.push(self.atom(pattern, item)?);
            }
        }
        let head = patterns(template.head).pop().map(|it| self.atom(it, 0)).transpose()?;
        let (axiom, variables) = (self.found.axiom.clone(), self.variables.len());
        Ok(Rule { name: template.name, axiom, body, builtins: Vec::new(), head, variables })
    }

    fn atom(&mut self, pattern: [&'static str; 3], item: usize) -> Result<Atom, String> {
        let [subject, predicate, object] = pattern.map(|word| self.slot(word, item));
        let predicate = predicate.constant().cloned().ok_or("its property is not given")?;
        let atom = Atom { subject, predicate, object };
        match atom.term() {
            text if text.is_literal() => {
                Err(format!("{text} is text, where a class or property belongs"))
            }
            _ => Ok(atom),
        }
    }

    fn slot(&mut self, word: &'static str, item: usize) -> Slot {
        let variable = match (word, self.found.values.get(word)) {
            (_, Some(value)) if is_variable(word) => return Slot::Constant(value.clone()),
            ("?item", _) => return Slot::Constant(self.items[item].clone()),
            ("?first", _) => ("chain", 0),
            ("?from", _) => ("chain", item),
            ("?to", _) => ("chain", item + 1),
            ("?last", _) => ("chain", self.items.len()),
            _ if is_variable(word) => (word, 0),
            _ => return Slot::Constant(term(word)),
        };
        Slot::Variable(self.variables.iter().position(|it| *it == variable).unwrap_or_else(|| {
            self.variables.push(variable);
            self.variables.len() - 1
        }))
    }
}

/// The classes on one side of the rules. A blank intersection's members count only if it does, and
/// `through` names the rule that has them on that side.
fn used_classes(rules: &[Rule], through: &str, side: fn(&Rule) -> &[Atom]) -> HashSet<Node> {
    let mut members: HashMap<&Node, Vec<&Node>> = HashMap::default();
    let mut pending = Vec::new();
    for rule in rules {
        let (class, classes) = (&rule.axiom[0].subject, side(rule).iter().filter_map(Atom::class));
        if !rule.name.starts_with("cls-int") || !class.is_blank() {
            pending.extend(classes);
        } else if rule.name == through {
            members.entry(class).or_default().extend(classes);
        }
    }
    let mut used = HashSet::default();
    while let Some(class) = pending.pop() {
        used.insert(class.clone());
        pending.extend(members.remove(class).unwrap_or_default());
    }
    used
}

/// OWL 2 RL takes some class expressions on one side only. The rule itself is still sound.
fn misplaced_expression(schema: &Graph, rule: &Rule) -> Option<String> {
    let construct = |atom: &Atom, constructs: &[&'static str]| {
        let class = atom.class().filter(|it| it.is_blank())?;
        let has = |construct: &&&str| schema.describe(class).object(&term(construct)).is_some();
        let is_its_own_rule = *class == rule.axiom[0].subject && rule.name.starts_with("cls-");
        constructs.iter().find(has).copied().filter(|_| !is_its_own_rule)
    };
    let derived = rule.head.as_ref();
    match derived.and_then(|it| construct(it, &["owl:someValuesFrom", "owl:unionOf", "owl:oneOf"]))
    {
        Some(construct) => Some(format!("{construct} is applied only as a subclass")),
        None => (rule.body.iter().find_map(|it| construct(it, &["owl:allValuesFrom"])))
            .map(|construct| format!("{construct} is applied only as a superclass")),
    }
}

/// Rules are compiled from stated axioms alone, so none may derive an axiom.
fn beyond_data(rule: &Rule) -> Option<&'static str> {
    if rule.atoms().any(|atom| atom.predicate == vocab::TYPE && atom.class().is_none()) {
        return Some("rdf:type cannot be the property of an axiom");
    }
    let head = rule.head.as_ref()?;
    if head.predicate == vocab::SAME_AS {
        Some("no equality is inferred")
    } else if head.class() == Some(&vocab::NOTHING) {
        Some("owl:Nothing is not supported; use owl:disjointWith")
    } else if is_schema_property(&head.predicate) || is_schema(&head.predicate, head.term()) {
        Some("an axiom must be stated, and cannot follow from another")
    } else {
        None
    }
}

/// Takes out the classes that everything or every literal has. False if nothing is left to derive.
fn simplify(rule: &mut Rule) -> Result<bool, &'static str> {
    let is_computed = |atom: &Atom| atom.class().is_some_and(|it| is_top(it) || is_datatype(it));
    if rule.head.as_ref().is_some_and(is_computed) {
        return Ok(false);
    }
    for atom in rule.body.extract_if(.., |atom| is_computed(atom)).collect::<Vec<_>>() {
        if !rule.body.iter().any(|other| other.has(&atom.subject)) {
            return Err("owl:Thing or a datatype cannot be a subclass by itself");
        }
        if is_top(atom.term()) {
            rule.name = if rule.name == "cls-svf1" { "cls-svf2" } else { rule.name };
        } else {
            let datatype = atom.term().clone();
            rule.builtins.push(Builtin::Datatype { value: atom.subject, datatype });
        }
    }
    Ok(true)
}

fn is_top(class: &Node) -> bool {
    *class == vocab::THING || class.value().strip_prefix(vocab::RDFS) == Some("Resource")
}

fn is_datatype(class: &Node) -> bool {
    let iri = class.value();
    iri.starts_with(vocab::XSD)
        || iri.strip_prefix(vocab::RDFS) == Some("Literal")
        || iri.strip_prefix(vocab::RDF) == Some("langString")
}

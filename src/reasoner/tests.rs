//! Random ontologies and edits, against a naive evaluation from scratch.

use std::collections::BTreeSet;

use super::rule::Bindings;
use super::table::TEMPLATES;
use super::*;
use crate::rdf::{ChangeSet, Graph, Node, Triple, bundled, vocab};

type Triples = BTreeSet<Triple>;

struct Generator(fastrand::Rng);

impl Generator {
    fn name(&mut self, letter: char) -> String {
        format!("<urn:{letter}{}>", self.0.usize(..5))
    }

    fn fact(&mut self) -> String {
        match self.0.bool() {
            true => format!("{} a {}", self.name('i'), self.name('C')),
            false => format!("{} {} {}", self.name('i'), self.name('p'), self.name('i')),
        }
    }

    /// `id` keeps the nodes of its restrictions and lists apart from those of other axioms.
    fn axiom(&mut self, id: usize) -> String {
        let [p, q, r] = ['p'; 3].map(|it| self.name(it));
        let [c, d, e] = ['C'; 3].map(|it| self.name(it));
        let [i, j] = ['i'; 2].map(|it| self.name(it));
        let x = format!("<urn:x{id}>");
        let list = |a: &str, b: &str| {
            format!(
                "<urn:l{id}> . <urn:l{id}> rdf:first {a}; rdf:rest <urn:m{id}> . \
                 <urn:m{id}> rdf:first {b}; rdf:rest rdf:nil"
            )
        };
        match self.0.usize(..18) {
            0 => format!("{p} rdfs:domain {c}"),
            1 => format!("{p} rdfs:range {c}"),
            2 => format!("{p} a owl:SymmetricProperty"),
            3 => format!("{p} a owl:TransitiveProperty"),
            4 => format!("{p} rdfs:subPropertyOf {q}"),
            5 => format!("{p} owl:propertyChainAxiom {}", list(&q, &r)),
            6 => format!("{p} owl:equivalentProperty {q}"),
            7 => format!("{p} owl:inverseOf {q}"),
            8 => format!("{c} owl:intersectionOf {}", list(&d, &e)),
            9 => format!("{c} owl:unionOf {}", list(&d, &e)),
            10 => format!("{c} owl:oneOf {}", list(&i, &j)),
            11 => format!("{x} rdfs:subClassOf {c}; owl:onProperty {p}; owl:someValuesFrom {d}"),
            12 => {
                format!("{c} rdfs:subClassOf {x} . {x} owl:onProperty {p}; owl:allValuesFrom {d}")
            }
            13 => format!("{x} owl:equivalentClass {c}; owl:onProperty {p}; owl:hasValue {i}"),
            14 => format!("{c} rdfs:subClassOf {d}"),
            15 => format!("{c} owl:equivalentClass {d}"),
            16 => format!("{c} owl:disjointWith {d}"),
            _ => format!("{p} owl:propertyDisjointWith {q}"),
        }
    }
}

fn parse(statements: &str) -> Triples {
    let prefixes = vocab::PREFIXES.map(|(name, iri)| format!("@prefix {name}: <{iri}> ."));
    triples(&bundled(&format!("{} {statements} .", prefixes.concat())))
}

fn triples(graph: &Graph) -> Triples {
    graph.triples().map(|(s, p, o)| Triple::new(s, p, o)).collect()
}

fn rules_of(stated: &Triples) -> Vec<Rule> {
    compile(&stated.iter().filter(|it| is_schema(&it.predicate, &it.object)).cloned().collect()).0
}

/// Every way to match the atoms in their written order, with no index.
fn matches(rule: &Rule, candidates: impl Fn(usize) -> Vec<Triple>) -> Vec<Bindings> {
    let mut partial = vec![rule.unbound()];
    for (at, atom) in rule.body.iter().enumerate() {
        let mut facts = candidates(at);
        facts.retain(|fact| fact.predicate == atom.predicate);
        let pairs = partial.iter().flat_map(|it| facts.iter().map(move |fact| (it.clone(), fact)));
        let extended = pairs.filter_map(|(mut bindings, fact)| {
            let fits = atom.subject.unify(&fact.subject, &mut bindings)
                && atom.object.unify(&fact.object, &mut bindings);
            fits.then_some(bindings)
        });
        partial = extended.collect();
    }
    partial
}

/// The entailed triples, or None for a contradiction.
fn naive_closure(stated: &Triples) -> Option<Triples> {
    let (rules, mut all) = (rules_of(stated), stated.clone());
    loop {
        let size = all.len();
        for rule in &rules {
            for bindings in matches(rule, |_| all.iter().cloned().collect()) {
                all.insert(rule.head.as_ref()?.triple(&bindings).unwrap());
            }
        }
        if all.len() == size {
            return Some(&all - stated);
        }
    }
}

/// Checks each step of a proof by matching its rule again, and that no step rests on itself.
fn replay(
    (prover, facts): (&mut Prover, &Facts),
    goal: &Triple,
    proved: &mut Triples,
    used: &mut BTreeSet<&'static str>,
    depth: usize,
) {
    assert!(depth < 200, "the proof of {goal} is circular");
    if proved.contains(goal) {
        return;
    }
    let Derivation { rule, premises } = prover.derivation(facts, goal).unwrap();
    for premise in premises.iter().chain(&rule.axiom) {
        replay((prover, facts), premise, proved, used, depth + 1);
    }
    let bindings = matches(rule, |at| vec![premises[at].clone()]).pop().unwrap();
    assert_eq!(rule.head.as_ref().unwrap().triple(&bindings).as_ref(), Some(goal));
    used.insert(rule.name);
    proved.insert(goal.clone());
}

#[test]
fn the_closure_after_any_edits_is_that_of_a_fresh_start_and_each_proof_replays() {
    let (mut used, mut withdrawn) = (BTreeSet::new(), 0);
    for seed in 0..80 {
        let mut generator = Generator(fastrand::Rng::with_seed(seed));
        let (mut statements, mut entailed) = (Vec::<Triples>::new(), Graph::default());
        for step in 0..25 {
            let mut next = statements.clone();
            for edit in 0..generator.0.usize(1..4) {
                match generator.0.usize(..10) {
                    0..3 if !next.is_empty() => _ = next.remove(generator.0.usize(..next.len())),
                    0..6 => next.push(parse(&generator.axiom(step * 4 + edit))),
                    _ => next.push(parse(&generator.fact())),
                }
            }
            let [before, after]: [Triples; 2] =
                [&statements, &next].map(|it| it.iter().flatten().cloned().collect());
            let [earlier, rules] = [&before, &after].map(|it| RuleIndex::new(rules_of(it)));
            let changes = ChangeSet {
                added: after.difference(&before).cloned().collect(),
                removed: before.difference(&after).cloned().collect(),
                ..ChangeSet::default()
            };
            let stated: Graph = before.into_iter().collect();
            let mut reasoner = Reasoner::new(Facts::new(&stated, &entailed), &rules, usize::MAX);
            let result = reasoner.update(&earlier, &changes);
            let Some(expected) = naive_closure(&after) else {
                let Err(Failure::Contradiction(found)) = result else { panic!("seed {seed}") };
                let mut prover = Prover::new(&rules);
                assert!(found.premises.iter().all(|it| prover.prove(&reasoner.facts, it)));
                used.insert(found.rule.name);
                continue;
            };
            assert!(result.is_ok(), "seed {seed}, step {step}");
            let changes = reasoner.facts.entailed_changes(|_| true);
            withdrawn += changes.removed.len();
            (statements, entailed) = (next, entailed.changed(&changes));
            assert_eq!(triples(&entailed), expected, "seed {seed}, step {step}");

            let stated: Graph = after.iter().cloned().collect();
            let (facts, mut prover) = (Facts::new(&stated, &entailed), Prover::new(&rules));
            let mut proved = after;
            for goal in &expected {
                replay((&mut prover, &facts), goal, &mut proved, &mut used, 0);
            }
        }
    }
    assert_eq!(used, TEMPLATES.iter().map(|it| it.name).collect());
    assert!(withdrawn > 500, "{withdrawn}");
}

#[test]
fn facts_that_support_each_other_go_with_their_last_stated_premise() {
    let axioms = parse("<urn:p> owl:equivalentProperty <urn:q> . <urn:q> a owl:SymmetricProperty");
    let fact = parse("<urn:a> <urn:p> <urn:b>");
    let rules = RuleIndex::new(rules_of(&axioms));
    let stated: Graph = (&axioms | &fact).into_iter().collect();
    let entailed: Graph = naive_closure(&triples(&stated)).unwrap().into_iter().collect();
    let mut reasoner = Reasoner::new(Facts::new(&stated, &entailed), &rules, 0);
    let removal = ChangeSet { removed: fact.into_iter().collect(), ..ChangeSet::default() };
    assert!(reasoner.update(&rules, &removal).is_ok());
    assert_eq!(reasoner.facts.entailed_changes(|_| true).removed.len(), 3);
    assert!(!reasoner.facts.has_entailed_value(&Node::iri("urn:a"), &Node::iri("urn:p")));
}

#[test]
fn each_axiom_without_a_rule_is_rejected_with_its_cause() {
    for (axiom, cause) in [
        ("<urn:p> a owl:InverseFunctionalProperty", "is not supported"),
        ("<urn:p> rdfs:subPropertyOf owl:sameAs", "no equality"),
        ("<urn:p> rdfs:subPropertyOf rdfs:subClassOf", "must be stated"),
        ("<urn:p> rdfs:subPropertyOf rdf:type", "rdf:type cannot"),
        ("<urn:p> rdfs:subPropertyOf 'q'", "is text"),
        ("<urn:p> owl:propertyChainAxiom <urn:q>", "well-formed"),
        ("<urn:p> owl:propertyChainAxiom ()", "from 1 to 64"),
        ("<urn:C> owl:hasValue <urn:i>", "no owl:onProperty"),
        ("owl:Thing rdfs:subClassOf <urn:C>", "by itself"),
        ("<urn:C> rdfs:subClassOf [ owl:unionOf (<urn:D>) ]", "only as a subclass"),
        (
            "[ owl:onProperty <urn:p>; owl:allValuesFrom <urn:D> ] rdfs:subClassOf <urn:C>",
            "only as a superclass",
        ),
    ] {
        let (_, rejections) = compile(&parse(axiom).into_iter().collect());
        let causes: Vec<&str> = rejections.iter().map(|it| it.cause.as_str()).collect();
        assert!(matches!(causes[..], [only] if only.contains(cause)), "{axiom}: {causes:?}");
    }
}

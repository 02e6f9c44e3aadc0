"""The reasoner against owlrl, on seeded random ontologies that have every supported axiom."""

import random
from functools import cache

import owlrl
import pytest
from owlrl.Namespaces import ERRNS
from rdflib import RDF, Graph

from reasoning_store import NAMESPACES, PREFIXES, Store

SEEDS = range(6)
EXAMPLE = NAMESPACES[""]
CLASSES = [f":C{number}" for number in range(24)]
PROPERTIES = [f":p{number}" for number in range(16)]
INDIVIDUALS = [f":i{number}" for number in range(9)]
LITERALS = ['"red"', '"green"']

# Capital letters are classes, p to s are properties, i to k are individuals, and v is a literal.
AXIOMS = {
    "subPropertyOf": "{p} rdfs:subPropertyOf {q} .",
    "equivalentProperty": "{p} owl:equivalentProperty {q} .",
    "inverseOf": "{p} owl:inverseOf {q} .",
    "symmetric": "{p} a owl:SymmetricProperty .",
    "transitive": "{p} a owl:TransitiveProperty .",
    "chain": "{p} owl:propertyChainAxiom ( {q} {r} ) .",
    "chain with an inverse": "{p} owl:propertyChainAxiom ( {q} [ owl:inverseOf {r} ] {s} ) .",
    "domain": "{p} rdfs:domain {A} .",
    "range": "{p} rdfs:range {A} .",
    "subClassOf": "{A} rdfs:subClassOf {B} .",
    "equivalentClass": "{A} owl:equivalentClass {B} .",
    "intersectionOf below": "[ owl:intersectionOf ( {A} {B} ) ] rdfs:subClassOf {C} .",
    "intersectionOf above": "{A} rdfs:subClassOf [ owl:intersectionOf ( {B} {C} ) ] .",
    "hasValue below": "[ owl:onProperty {p} ; owl:hasValue {i} ] rdfs:subClassOf {A} .",
    "hasValue above": "{A} rdfs:subClassOf [ owl:onProperty {p} ; owl:hasValue {i} ] .",
    "hasValue literal": "{A} owl:equivalentClass [ owl:onProperty :colour ; owl:hasValue {v} ] .",
    "allValuesFrom": "{A} rdfs:subClassOf [ owl:onProperty {p} ; owl:allValuesFrom {B} ] .",
    "someValuesFrom": "[ owl:onProperty {p} ; owl:someValuesFrom {A} ] rdfs:subClassOf {B} .",
    "some Thing": "[ owl:onProperty {p} ; owl:someValuesFrom owl:Thing ] rdfs:subClassOf {A} .",
    "unionOf": "[ owl:unionOf ( {A} {B} ) ] rdfs:subClassOf {C} .",
    "oneOf": "[ owl:oneOf ( {i} {j} ) ] rdfs:subClassOf {A} .",
    "nested": """[ owl:intersectionOf ( [ owl:unionOf ( {A} {B} ) ]
                     [ owl:onProperty {p} ; owl:someValuesFrom [ owl:unionOf ( {C} {D} ) ] ] ) ]
                 rdfs:subClassOf [ owl:onProperty {q} ; owl:allValuesFrom {E} ] .""",
}
# Facts on which each axiom fires. Chance alone seldom fires those with several premises.
PREMISES = {
    "transitive": "{i} {p} {j} . {j} {p} {k} .",
    "chain": "{i} {q} {j} . {j} {r} {k} .",
    "chain with an inverse": "{i} {q} {j} . {k} {r} {j} . {k} {s} {j} .",
    "intersectionOf below": "{i} a {A}, {B} .",
    "hasValue below": "{j} {p} {i} .",
    "hasValue literal": "{i} a {A} . {j} :colour {v} .",
    "allValuesFrom": "{i} a {A} ; {p} {j} .",
    "someValuesFrom": "{i} {p} {j} . {j} a {A} .",
    "nested": "{i} a {B} ; {p} {j} ; {q} {k} . {j} a {C} .",
}
SIMPLE_PREMISES = "{i} a {A} ; {p} {j} ."
DISJOINTNESS = {
    "disjointWith": "{A} owl:disjointWith {B} .",
    "propertyDisjointWith": "{p} owl:propertyDisjointWith {q} .",
}


def filled(template, generator):
    return template.format(
        **dict(zip("ABCDE", generator.sample(CLASSES, 5), strict=True)),
        **dict(zip("pqrs", generator.sample(PROPERTIES, 4), strict=True)),
        **dict(zip("ijk", generator.sample(INDIVIDUALS, 3), strict=True)),
        v=generator.choice(LITERALS),
    )


def random_facts(generator, count):
    forms = ["{i} {p} {j} ."] * 10 + ["{i} a {A} ."] * 6 + ["{i} {p} {i} .", "{i} :colour {v} ."]
    return [filled(generator.choice(forms), generator) for _ in range(count)]


def ontology(seed):
    """One axiom of each kind, and facts."""
    generator = random.Random(seed)
    axioms, facts = {}, random_facts(generator, 8)
    for kind, template in AXIOMS.items():
        both = f"{template}|{PREMISES.get(kind, SIMPLE_PREMISES)}"
        axioms[kind], premises = filled(both, generator).split("|")
        facts.append(premises)
    return generator, axioms, facts


def about_individuals(triples):
    """Leaves out equality, owl:Thing and anonymous classes and properties."""
    return {
        (s, p, o)
        for s, p, o in triples
        if s.startswith(f"{EXAMPLE}i") and (o if p == str(RDF.type) else p).startswith(EXAMPLE)
    }


@cache
def expected(*statements):
    """What owlrl concludes, or None for a contradiction."""
    graph = Graph().parse(data=PREFIXES + "\n".join(statements), format="turtle")
    owlrl.DeductiveClosure(owlrl.OWLRL_Semantics).expand(graph)
    if (None, RDF.type, ERRNS.ErrorMessage) in graph:
        return None
    return about_individuals(tuple(map(str, triple)) for triple in graph)


def found(store):
    return about_individuals(store.select("SELECT ?s ?p ?o { ?s ?p ?o }"))


@pytest.mark.parametrize("seed", SEEDS)
def test_entailed_facts_are_owlrls_after_additions_and_removals(seed, tmp_path):
    generator, axioms, facts = ontology(seed)
    axioms, store = list(axioms.values()), Store(tmp_path)
    first_syncs = [("axioms", axioms), ("facts", facts)]
    for source, statements in first_syncs if seed % 2 else reversed(first_syncs):
        store.sync(source, "\n".join(statements))
    assert found(store) == expected(*axioms, *facts)

    facts = generator.sample(facts, len(facts) - 7) + random_facts(generator, 4)
    store.sync("facts", "\n".join(facts))
    assert found(store) == expected(*axioms, *facts)

    axioms = generator.sample(axioms, len(axioms) - 5)
    store.sync("axioms", "\n".join(axioms))
    assert found(store) == expected(*axioms, *facts)


@pytest.mark.parametrize("kind", AXIOMS)
def test_each_kind_of_axiom_decides_a_fact_in_some_ontology(kind):
    def matters(seed):
        _, axioms, facts = ontology(seed)
        others = [axiom for name, axiom in axioms.items() if name != kind]
        return expected(*others, *facts) != expected(*axioms.values(), *facts)

    assert any(matters(seed) for seed in SEEDS)


@pytest.mark.parametrize("kind", DISJOINTNESS)
def test_a_write_is_refused_exactly_when_owlrl_finds_a_contradiction(kind, tmp_path):
    outcomes = set()
    for seed in SEEDS:
        generator, axioms, facts = ontology(seed)
        axioms = [*axioms.values(), filled(DISJOINTNESS[kind], generator)]
        store = Store(tmp_path / str(seed))
        store.sync("facts", "\n".join(facts))
        before, closure = found(store), expected(*axioms, *facts)
        answer = store.sync("axioms", "\n".join(axioms), status=0 if closure else 2)
        assert closure or "isjoint" in answer, answer
        assert found(store) == (closure or before), seed
        outcomes.add(closure is None)
    assert outcomes == {True, False}

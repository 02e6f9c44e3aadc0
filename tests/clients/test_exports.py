"""rdflib and PyLD read the same graph from every export."""

import json

import pytest
from pyld import jsonld
from rdflib import RDF, Graph, Literal, Namespace
from rdflib.compare import graph_diff

OM = Namespace("https://open-metadata.org/schema/")
EX = Namespace("https://example.com/awkward/")


def refuse_to_fetch(url, _options):
    raise AssertionError(f"the export must carry its context, but names {url}")


def assert_isomorphic(left, right):
    _, only_left, only_right = graph_diff(left, right)
    assert (sorted(only_left), sorted(only_right)) == ([], [])


@pytest.fixture(scope="module")
def turtle(awkward):
    return Graph().parse(data=awkward.export("text/turtle"), format="turtle")


def test_turtle_holds_the_data_and_nothing_inferred(turtle):
    assert turtle.value(EX.reviewer, OM.roleName) == Literal('Réviseur "en chef" <&> \\ 役割')
    steps = turtle.value(turtle.value(EX.reviewer, EX.approval), EX.steps)
    assert [str(step) for step in turtle.items(steps)] == ["asked", "granted"]
    assert (None, OM.roleName, Literal("DataSteward")) in turtle
    assert (None, RDF.type, OM.Entity) not in turtle
    assert not {OM.assignedTo, OM.effectiveRole, OM.effectiveTeam} & set(turtle.predicates())


@pytest.mark.parametrize(
    "media_type", ["application/ld+json", "application/n-triples", "application/rdf+xml"]
)
def test_rdflib_reads_the_same_graph_as_from_turtle(awkward, turtle, media_type):
    assert_isomorphic(Graph().parse(data=awkward.export(media_type), format=media_type), turtle)


def test_pyld_reads_the_same_graph_as_rdflib_does_from_turtle(awkward, turtle):
    document = json.loads(awkward.export("application/ld+json"))
    options = {"format": "application/n-quads", "documentLoader": refuse_to_fetch}
    assert_isomorphic(Graph().parse(data=jsonld.to_rdf(document, options), format="nt"), turtle)


def test_pyld_expands_a_role_with_the_published_context(awkward):
    context = json.loads(awkward.get("/context/role.jsonld", "application/ld+json"))
    role = {"@type": "Role", "name": "Viewer", "rules": [{"name": "View", "effect": "Allow"}]}
    (expanded,) = jsonld.expand({**context, **role}, {"documentLoader": refuse_to_fetch})
    assert expanded[str(OM.roleName)] == [{"@value": "Viewer"}]
    assert expanded[str(OM.hasRule)] == [
        {str(OM.ruleName): [{"@value": "View"}], str(OM.ruleEffect): [{"@id": str(OM.Allow)}]}
    ]

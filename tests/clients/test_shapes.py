"""pySHACL finds that exports conform to the served shapes, and that broken graphs do not."""

import pytest
from pyshacl import validate
from rdflib import RDF, SH, Graph, Literal, Namespace

from conftest import HERE
from reasoning_store import ROOT, Store

OM = Namespace("https://open-metadata.org/schema/")
EX = Namespace("https://example.com/awkward/")
RULE = Namespace("https://example.com/rules/")["no-personal-samples"]


@pytest.fixture(scope="module")
def awkward(tmp_path_factory):
    """Every entity is stated here. An export of the demo leaves its entailed ones out."""
    store = Store(tmp_path_factory.mktemp("stated"))
    for file in (ROOT / "examples" / "organisation.ttl", HERE / "awkward.ttl"):
        store.run("import", file)
    with store.serving() as server:
        yield server


@pytest.fixture(scope="module")
def shapes(awkward):
    return Graph().parse(data=awkward.get("/shapes", "text/turtle"), format="turtle")


@pytest.fixture
def export(awkward):
    return Graph().parse(data=awkward.export("text/turtle"), format="turtle")


@pytest.mark.parametrize("media_type", ["text/turtle", "application/ld+json"])
def test_an_export_conforms(awkward, shapes, media_type):
    graph = Graph().parse(data=awkward.export(media_type), format=media_type)
    assert (EX["undescribed-role"], OM.placeholder, Literal(True)) in graph
    conforms, _, report = validate(graph, shacl_graph=shapes)
    assert conforms, report


def test_entailed_entities_conform_in_an_export_with_inferred_triples(demo, shapes):
    export = demo.get("/api/v1/export?inferred=true", "text/turtle")
    graph = Graph().parse(data=export, format="turtle")
    assert (None, OM.userName, Literal("sample.contractor")) in graph
    conforms, _, report = validate(graph, shacl_graph=shapes)
    assert conforms, report


def test_translations_conform(shapes, export):
    export.set((EX.user, OM.displayName, Literal("Plain")))
    for language in ("en", "de"):
        export.add((EX.user, OM.displayName, Literal("Name", language)))
    conforms, _, report = validate(export, shacl_graph=shapes)
    assert conforms, report


def test_the_role_names_that_openmetadata_allows_conform(shapes, export):
    export.set((EX.reviewer, OM.roleName, Literal("has.dot".ljust(256, "x"))))
    conforms, _, report = validate(export, shacl_graph=shapes)
    assert conforms, report


def test_the_shapes_are_valid_shacl_and_hold_with_the_ontology(awkward, shapes, export):
    export.parse(data=awkward.get("/ontology", "text/turtle"), format="turtle")
    conforms, _, report = validate(export, shacl_graph=shapes, meta_shacl=True)
    assert conforms, report


@pytest.mark.parametrize(
    ("node", "predicate", "values", "constraint"),
    [
        (EX.reviewer, OM.roleName, [], "MinCount"),
        (EX.reviewer, OM.roleName, [Literal("One"), Literal("Two")], "MaxCount"),
        (EX.reviewer, OM.roleName, [Literal("")], "Node"),
        (EX.reviewer, OM.roleName, [Literal("x" * 257)], "Or"),
        (EX.reviewer, OM.includesPolicy, [EX.user], "Class"),
        (EX.reviewer, OM.id, [Literal("policy-uuid-1")], "Pattern"),
        (EX.user, OM.isAdmin, [Literal("true")], "Datatype"),
        (EX.user, OM.displayName, [Literal("A", "de"), Literal("B", "de")], "UniqueLang"),
        (EX.user, OM.displayName, [Literal("A"), Literal("B")], "QualifiedMaxCount"),
        (EX.user, OM.description, [Literal(1)], "Node"),
        (EX.user, OM.version, [], "MinCount"),
        (EX.table, OM.hasOwner, [EX.paused], "Node"),
        (EX.approve, OM.covers, [EX.user], "Or"),
        (RULE, OM.ruleEffect, [], "MinCount"),
        (RULE, OM.ruleEffect, [Literal("Deny")], "In"),
        (RULE, OM.ruleOperations, [], "MinCount"),
        (RULE, OM.ruleResources, [Literal("*")], "Not"),
    ],
)
def test_a_broken_graph_does_not_conform(shapes, export, node, predicate, values, constraint):
    export.remove((node, predicate, None))
    for value in values:
        export.add((node, predicate, value))
    conforms, report, _ = validate(export, shacl_graph=shapes)
    results = report.objects(report.value(None, RDF.type, SH.ValidationReport), SH.result)
    found = {
        (report.value(result, SH.focusNode), report.value(result, SH.sourceConstraintComponent))
        for result in results
    }
    assert not conforms
    assert found == {(node, SH[f"{constraint}ConstraintComponent"])}

"""Reads SHACL reports into values that compare equal when the reports say the same."""

from collections import Counter

import rdflib
from rdflib import RDF, SH, BNode, Graph

from reasoning_store import PREFIXES as COMMON_PREFIXES

PREFIXES = f"{COMMON_PREFIXES}PREFIX sh: <{SH}>\nPREFIX rdf: <{RDF}>\nPREFIX xsd: <{rdflib.XSD}>\n"
FIELDS = ["focusNode", "resultPath", "value", "sourceShape", "sourceConstraintComponent"]


def parse(**source):
    """Turtle, with its literals as they were written."""
    normalizes, rdflib.NORMALIZE_LITERALS = rdflib.NORMALIZE_LITERALS, False
    try:
        return Graph().parse(format="turtle", **source)
    finally:
        rdflib.NORMALIZE_LITERALS = normalizes


def path_of(graph, node):
    if not isinstance(node, BNode):
        return node
    if (node, RDF.first, None) in graph:
        return tuple(path_of(graph, member) for member in graph.items(node))
    [(form, operand)] = graph.predicate_objects(node)
    return form, path_of(graph, operand)


def results(graph, report=None):
    """How often each result occurs. All blank nodes are alike, but for those of a path."""
    if report is None:
        [report] = graph.subjects(RDF.type, SH.ValidationReport)

    def field(result, name):
        node = graph.value(result, SH[name], any=False)
        if name == "resultPath":
            return path_of(graph, node)
        return "blank" if isinstance(node, BNode) else node

    found = Counter(
        tuple(field(result, name) for name in [*FIELDS, "resultSeverity"])
        for result in graph.objects(report, SH.result)
    )
    assert graph.value(report, SH.conforms).toPython() == (not found)
    return found

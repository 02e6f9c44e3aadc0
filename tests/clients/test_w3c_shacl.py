"""The W3C's SHACL Core tests, through `rolegraph validate`. Whole reports are compared."""

from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import url2pathname

import pytest
from rdflib import RDF, SH, Graph, Namespace
from rdflib.compare import isomorphic

from reasoning_store import Store
from shacl_reports import parse, results

SUITE = Path(__file__).resolve().parents[3] / "shared" / "w3c" / "shacl"
MF = Namespace("http://www.w3.org/2001/sw/DataAccess/tests/test-manifest#")
SHT = Namespace("http://www.w3.org/ns/shacl-test#")
FILES = [file for file in sorted(SUITE.rglob("*.ttl")) if "sht:Validate" in file.read_text("utf-8")]

pytestmark = pytest.mark.skipif(not SUITE.is_dir(), reason="the reference data w3c is absent")


def comparable(graph, report):
    """The report without messages, and without what the graph says of the nodes that it names."""
    kept = Graph()
    for node in [report, *graph.objects(report, SH.result)]:
        for triple in graph.triples((node, None, None)):
            if triple[1] != SH.resultMessage:
                kept.add(triple)
        for path in graph.objects(node, SH.resultPath):
            if path.n3().startswith("_:"):
                kept += graph.cbd(path)
    return kept


def test_the_suite_is_found():
    assert len(FILES) > 60


@pytest.mark.parametrize("file", FILES, ids=lambda file: f"{file.parent.name}/{file.stem}")
def test_the_report_is_the_expected_one(file, tmp_path):
    manifest = parse(source=file, publicID=file.as_uri())
    [case] = manifest.subjects(RDF.type, SHT.Validate)
    action, expected = manifest.value(case, MF.action), manifest.value(case, MF.result)
    data, shapes = (
        url2pathname(urlsplit(manifest.value(action, role)).path)
        for role in (SHT.dataGraph, SHT.shapesGraph)
    )
    wanted = results(manifest, expected)
    arguments = ["validate", data, "--shapes", shapes, "--report", "turtle"]
    report = parse(data=Store(tmp_path).run(*arguments, status=1 if wanted else 0))
    assert results(report) == wanted
    [found] = report.subjects(RDF.type, SH.ValidationReport)
    assert isomorphic(comparable(report, found), comparable(manifest, expected))
    messages = [set(graph.objects(None, SH.resultMessage)) for graph in (manifest, report)]
    assert messages[0] <= messages[1]

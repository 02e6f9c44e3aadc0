"""Reads the manifests of the W3C's SPARQL tests, and the files that they name."""

import re
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urljoin

from pyoxigraph import DefaultGraph, NamedNode, Quad, RdfFormat, parse

SUITE = Path(__file__).resolve().parents[3] / "shared" / "w3c" / "sparql"
# A file's IRI is this and its path in the suite. Nothing is fetched from there.
BASE = "http://w3c-tests.invalid/"
MANIFESTS = [
    "sparql10/manifest.ttl",
    "sparql11/manifest-sparql11-query.ttl",
    "sparql11/manifest-sparql11-update.ttl",
    "sparql11/manifest-sparql11-results.ttl",
]

RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
RDFS = "http://www.w3.org/2000/01/rdf-schema#"
MF = "http://www.w3.org/2001/sw/DataAccess/tests/test-manifest#"
QT = "http://www.w3.org/2001/sw/DataAccess/tests/test-query#"
UT = "http://www.w3.org/2009/sparql/tests/test-update#"


def path_of(iri):
    return SUITE / iri.removeprefix(BASE)


def read_rdf(iri, graph=None):
    """The file's triples as quads of `graph`, with fresh blank nodes and literals as written."""
    path = path_of(iri)
    syntax = RdfFormat.from_extension(path.suffix[1:])
    quads = parse(path=path, format=syntax, base_iri=iri, rename_blank_nodes=True)
    name = NamedNode(graph) if graph else DefaultGraph()
    return [Quad(quad.subject, quad.predicate, quad.object, name) for quad in quads]


class Document:
    """An RDF file, indexed by subject and predicate."""

    def __init__(self, iri):
        self.quads = read_rdf(iri)
        self.index = {}
        for quad in self.quads:
            self.index.setdefault((quad.subject, quad.predicate.value), []).append(quad.object)

    def all(self, subject, predicate):
        return self.index.get((subject, predicate), [])

    def one(self, subject, predicate):
        (value,) = self.all(subject, predicate)
        return value

    def instances(self, class_iri):
        wanted = (NamedNode(RDF + "type"), NamedNode(class_iri))
        return [quad.subject for quad in self.quads if (quad.predicate, quad.object) == wanted]

    def members(self, subject, predicate):
        """The members of the RDF lists that are the property's values."""
        for cell in self.all(subject, predicate):
            while cell != NamedNode(RDF + "nil"):
                yield self.one(cell, RDF + "first")
                cell = self.one(cell, RDF + "rest")


@dataclass(frozen=True)
class GraphFile:
    iri: str
    graph: str | None  # None is the default graph.


def read_dataset(files):
    return {quad for file in files for quad in read_rdf(file.iri, file.graph)}


def graph_names(files):
    return sorted({file.graph for file in files if file.graph})


@dataclass(frozen=True)
class Case:
    name: str  # The folder and the entry, such as sparql10/basic/term-1.
    kind: str  # The entry's class, without its namespace.
    request: str  # The IRI of the query or update.
    data: tuple[GraphFile, ...] = ()
    result: str | None = None  # The IRI of a query's expected answer.
    data_after: tuple[GraphFile, ...] = ()
    lax_cardinality: bool = False

    @property
    def text(self):
        """The request as written, after the BASE that its relative IRIs need."""
        return f"BASE <{self.request}> {path_of(self.request).read_bytes().decode()}"


def graphs_in_from_clauses(query):
    """The suite expects the files that FROM and FROM NAMED name to be graphs of the store."""
    names = re.findall(r"(?i)\bFROM\s+(?:NAMED\s+)?<([^>]*)>", path_of(query).read_text("utf-8"))
    return [urljoin(query, name) for name in dict.fromkeys(names)]


def query_data(manifest, action, query):
    default = [GraphFile(file.value, None) for file in manifest.all(action, QT + "data")]
    named = [file.value for file in manifest.all(action, QT + "graphData")]
    named = dict.fromkeys(named + graphs_in_from_clauses(query))
    return (*default, *(GraphFile(iri, iri) for iri in named))


def update_data(manifest, state):
    default = [GraphFile(file.value, None) for file in manifest.all(state, UT + "data")]
    named = [
        GraphFile(manifest.one(it, UT + "graph").value, manifest.one(it, RDFS + "label").value)
        for it in manifest.all(state, UT + "graphData")
    ]
    return (*default, *named)


def read_case(manifest, folder, entry):
    name = f"{folder}/{entry.value.rpartition('#')[2]}"
    kind = manifest.one(entry, RDF + "type").value.removeprefix(MF)
    action = manifest.one(entry, MF + "action")
    if "Syntax" in kind:
        return Case(name, kind, action.value)
    result = manifest.one(entry, MF + "result")
    if kind == "UpdateEvaluationTest":
        update = manifest.one(action, UT + "request").value
        before, after = update_data(manifest, action), update_data(manifest, result)
        return Case(name, kind, update, before, data_after=after)
    query = manifest.one(action, QT + "query").value
    lax = NamedNode(MF + "LaxCardinality") in manifest.all(entry, MF + "resultCardinality")
    data = query_data(manifest, action, query)
    return Case(name, kind, query, data, result.value, lax_cardinality=lax)


def read_manifest(iri):
    manifest = Document(iri)
    (root,) = manifest.instances(MF + "Manifest")
    for included in manifest.members(root, MF + "include"):
        yield from read_manifest(included.value)
    folder = iri.removeprefix(BASE).rpartition("/")[0]
    for entry in manifest.members(root, MF + "entries"):
        yield read_case(manifest, folder, entry)


def read_cases():
    return [case for manifest in MANIFESTS for case in read_manifest(BASE + manifest)]

"""The server that the W3C's tests run against, and how their datasets map to its graphs."""

import json
import os
import re
import secrets
import sqlite3
import subprocess
import zlib
from contextlib import closing, contextmanager
from urllib.error import HTTPError
from urllib.parse import urlencode
from urllib.request import Request, urlopen

from pyoxigraph import DefaultGraph, NamedNode, Quad, QueryResultsFormat

from conftest import BINARY, PATIENCE_SECONDS, listening_url
from w3c_manifests import graph_names, graphs_in_from_clauses, read_dataset
from w3c_results import Failure, compare_quads, read_answer

DATA_GRAPH = "https://open-metadata.org/graph/data"
STORED_QUADS = """SELECT ?g ?o ?p ?s { GRAPH ?g { ?s ?p ?o } FILTER (?g NOT IN (
  <https://open-metadata.org/graph/ontology>, <https://open-metadata.org/graph/inferred>)) }"""


class Refusal(Failure):
    """A 400, with the server's message."""


class Endpoint:
    def __init__(self, url, token):
        self.url = url
        self.token = token
        self.loaded = None  # The files that the store is known to hold.

    def send(self, form, text, parameters=(), accept="*/*"):
        """Sends a "query" or an "update", and returns the answer's body."""
        headers = {
            "Authorization": f"Bearer {self.token}",
            "Content-Type": f"application/sparql-{form}",
            "Accept": accept,
        }
        request = Request(f"{self.url}/sparql?{urlencode(parameters)}", text.encode(), headers)
        try:
            with urlopen(request, timeout=PATIENCE_SECONDS) as response:
                return response.read()
        except HTTPError as error:
            body = error.read().decode()
            assert error.code == 400, body
            raise Refusal(json.loads(body)["message"]) from None

    def stored_quads(self):
        """All that is stored, with the data graph as the default graph."""
        accept = QueryResultsFormat.JSON.media_type
        rows = read_answer(self.send("query", STORED_QUADS, accept=accept), accept).rows
        return {
            Quad(s, p, o, DefaultGraph() if g.value == DATA_GRAPH else g) for g, o, p, s in rows
        }

    def load(self, files):
        """Makes the store hold these files and nothing else."""
        if files == self.loaded:
            return
        self.loaded = None
        quads = read_dataset(files)
        statements = [
            f"GRAPH {quad.graph_name} {{ {quad.triple} }}"
            if isinstance(quad.graph_name, NamedNode)
            else f"{quad.triple} ."
            for quad in quads
        ]
        self.send("update", "DROP ALL; INSERT DATA {\n" + "\n".join(sorted(statements)) + "\n}")
        compare_quads(quads, self.stored_quads())
        self.loaded = files

    def query(self, case, accept):
        dataset = [("default-graph-uri", DATA_GRAPH)]
        dataset += [("named-graph-uri", name) for name in graph_names(case.data)]
        has_own_dataset = graphs_in_from_clauses(case.request)
        body = self.send("query", case.text, [] if has_own_dataset else dataset, accept)
        return read_answer(body, accept)

    def update(self, case):
        self.loaded = None
        dataset = [("using-graph-uri", DATA_GRAPH)]
        names = graph_names(case.data + case.data_after) + prefixed_graph_names(case.text)
        dataset += [("using-named-graph-uri", name) for name in names]
        has_own_dataset = re.search(r"(?i)\b(USING|WITH)\s+(NAMED\b|<|\w*:)", case.text)
        self.send("update", case.text, [] if has_own_dataset else dataset)


def prefixed_graph_names(text):
    """An update may make a graph, read it and drop it, so the manifest does not list them all."""
    prefixes = dict(re.findall(r"(?i)\bPREFIX\s+(\w*):\s*<([^>]*)>", text))
    names = re.findall(r"(?i)\bGRAPH\s+(\w*):(\w+)", text)
    return [prefixes[prefix] + local for prefix, local in names]


@contextmanager
def serve(folder):
    """A server on the store in `folder`, which it makes if there is none."""
    log = folder / "stderr"
    token = secrets.token_hex(24)
    inherited = {k: v for k, v in os.environ.items() if not k.startswith("ROLEGRAPH_")}
    with log.open("w") as stderr:
        process = subprocess.Popen(
            [BINARY, "serve", "--listen", "127.0.0.1:0", "--store", "rolegraph.db"],
            cwd=folder,
            env={**inherited, "ROLEGRAPH_ADMIN_TOKEN": token},
            stdin=subprocess.DEVNULL,
            stderr=stderr,
        )
    try:
        yield Endpoint(listening_url(process, log), token)
    finally:
        process.terminate()
        try:
            process.wait(PATIENCE_SECONDS)
        finally:
            process.kill()


def create_empty_store(folder):
    """A new store whose revision 0, which would add the built-in roles, adds nothing."""
    with serve(folder):
        pass
    # See src/ledger/checksum.rs: the seven fields, all zero or empty, encode as a zero byte each.
    checksum = zlib.crc32(bytes(7))
    with closing(sqlite3.connect(folder / "rolegraph.db")) as database, database:
        database.execute("DELETE FROM chunks")
        database.execute(
            "UPDATE revisions"
            " SET timestamp = 0, author = '', message = '', added = 0, checksum = ?",
            [checksum],
        )

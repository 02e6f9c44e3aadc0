"""The W3C's Graph Store Protocol tests, each a sequence of requests to an empty store."""

import pytest
import requests
from pyoxigraph import NamedNode, RdfFormat, parse

from conftest import PATIENCE_SECONDS
from w3c_endpoint import create_empty_store, serve
from w3c_manifests import BASE, MF, SUITE, Document
from w3c_results import compare_quads

HT = "http://www.w3.org/2011/http#"
CHARS = "http://www.w3.org/2011/content#chars"
STATUSES = {"OK": 200, "Created": 201, "NoContent": 204, "NotFound": 404}

pytestmark = pytest.mark.skipif(not SUITE.is_dir(), reason="the reference data w3c is absent")


def read_entries(iri):
    manifest = Document(iri)
    for included in manifest.members(NamedNode(iri), MF + "include"):
        yield from read_entries(included.value)
    for entry in manifest.members(NamedNode(iri), MF + "entries"):
        yield pytest.param(manifest, entry, id=entry.value.rpartition("#")[2])


MANIFEST = BASE + "sparql11/graph-store-protocol/manifest.ttl"
ENTRIES = list(read_entries(MANIFEST)) if SUITE.is_dir() else []


@pytest.fixture(scope="module")
def endpoint(tmp_path_factory):
    folder = tmp_path_factory.mktemp("graph-store")
    create_empty_store(folder)
    with serve(folder) as endpoint:
        yield endpoint


def headers_of(manifest, message):
    return {
        manifest.one(it, HT + "fieldName").value: manifest.one(it, HT + "fieldValue").value
        for it in manifest.members(message, HT + "headers")
    }


def body_of(manifest, message):
    return "".join(manifest.one(it, CHARS).value for it in manifest.all(message, HT + "body"))


@pytest.mark.parametrize(("manifest", "entry"), ENTRIES)
def test_graph_store_protocol(endpoint, manifest, entry):
    endpoint.send("update", "DROP ALL")
    connection = manifest.one(entry, MF + "action")
    host = manifest.one(connection, HT + "connectionAuthority").value
    variables = {}
    for request in manifest.members(connection, HT + "requests"):
        path = manifest.one(request, HT + "absolutePath").value.replace("/gsp", "/graphs", 1)
        for name, value in variables.items():
            path = path.replace(name, value)
        headers = {"Authorization": f"Bearer {endpoint.token}", "Host": host}
        prepared = requests.Request(
            manifest.one(request, HT + "methodName").value,
            endpoint.url,
            headers=headers | headers_of(manifest, request),
            data=body_of(manifest, request).encode(),
        ).prepare()
        # Set last, since preparing would normalize the percent-encoding that is under test.
        prepared.url = endpoint.url + path
        with requests.Session() as session:
            response = session.send(prepared, timeout=PATIENCE_SECONDS)

        expected = manifest.one(request, HT + "resp")
        statuses = manifest.all(expected, MF + "expectedStatus")
        allowed = [STATUSES[it.value.rpartition("#")[2]] for it in statuses]
        assert response.status_code in allowed, response.text
        for name, value in headers_of(manifest, expected).items():
            assert response.headers[name] == value
        for variable in manifest.all(expected, MF + "expectedLocation"):
            variables[variable.value] = response.headers["Location"]
        if body := body_of(manifest, expected):
            compare_quads(*(set(parse(it, RdfFormat.TURTLE)) for it in (body, response.text)))

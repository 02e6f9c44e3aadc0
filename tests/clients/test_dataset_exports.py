"""Exports of the dataset, of one graph and of one entity, and their HTTP headers."""

import gzip
import json
import os
import subprocess

import pytest
import rdflib
import requests
from pyld import jsonld
from rdflib import RDF, Dataset, Graph, Namespace, URIRef
from rdflib.compare import isomorphic
from rdflib.namespace import VOID

from conftest import BINARY, HERE, PATIENCE_SECONDS

OM = Namespace("https://open-metadata.org/schema/")
SD = Namespace("http://www.w3.org/ns/sparql-service-description#")
NOTES = "https://example.com/graphs/notes"
PEOPLE = "https://open-metadata.org/graph/source/people"
PREFIXES = """
    @prefix om: <https://open-metadata.org/schema/> .
    @prefix ex: <https://example.com/> .
    @prefix rdf: <http://www.w3.org/1999/02/22-rdf-syntax-ns#> .
    @prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .
"""
# The JSON-LD context would expand <om:draft>, were it written as it stands.
GRAPHS = f"""{PREFIXES}
    <{NOTES}> {{
        ex:note ex:says "two\\nlines", "deux"@fr ; ex:by _:author ; ex:steps (1 2) .
        _:author ex:name "sample.author" .
    }}
    <https://example.com/graphs/proposal> {{
        ex:proposed a om:Role ; om:roleName "Proposed" ; om:hasRule ex:proposed-rule .
        ex:proposed-rule a om:AccessRule ; om:ruleName "Any" ; om:ruleEffect om:Allow .
        ex:note ex:says "deux"@fr .
    }}
    <om:draft> {{ ex:proposed a om:Role ; om:roleName "Draft" . }}
"""
REACH = f"""{PREFIXES}
    ex:Contractor rdfs:subClassOf om:User .
    ex:hasTag a rdf:Property .
    ex:sign a om:Operation ; om:operationName "Sign" .
    ex:root a om:Team ; om:teamName "Organization" ; om:hasPolicy ex:no-delete .
    ex:division a om:Team ; om:teamName "Division" .
    ex:squad a om:Team ; om:teamName "Squad" ; om:hasParent ex:division .
    ex:elsewhere a om:Team ; om:teamName "Elsewhere" .
    ex:member a ex:Contractor ; om:userName "sample.member" ; om:memberOf ex:squad ; ex:hasTag "x" .
    ex:owner a om:User ; om:userName "sample.owner" .
    ex:other a om:User ; om:userName "sample.other" ; om:memberOf ex:elsewhere .
    ex:editor a om:Role ; om:roleName "Editor" ; om:includesPolicy ex:anything ;
        om:assignedToUser ex:member, ex:other ; om:assignedToTeam ex:elsewhere .
    ex:limited a om:Role ; om:roleName "Limited" ; om:hasOwner ex:owner ;
        om:assignedToTeam ex:division ;
        om:hasRule [ a om:AccessRule ; om:ruleName "No tags" ; om:ruleEffect om:Deny ;
            om:ruleResources "table" ; om:ruleOperations "EditTags" ] .
    ex:anything a om:Policy ; om:policyName "Anything" ;
        om:hasRule [ a om:AccessRule ; om:ruleName "All" ; om:ruleEffect om:Allow ;
            om:ruleResources "all" ; om:ruleOperations "All" ] .
    ex:no-delete a om:Policy ; om:policyName "NoDelete" ;
        om:hasRule [ a om:AccessRule ; om:ruleName "None" ; om:ruleEffect om:Deny ;
            om:ruleResources "all" ; om:ruleOperations "Delete" ] .
"""
DATASET_OPTIONS = {
    "trig": ["--format", "trig"],
    "nquads": ["--format", "nquads"],
    "jsonld": ["--format", "jsonld", "--dataset"],
}


class Store:
    def __init__(self, folder):
        self.folder = folder

    def attempt(self, *arguments, stdin=""):
        environment = {k: v for k, v in os.environ.items() if not k.startswith("ROLEGRAPH_")}
        return subprocess.run(
            [BINARY, *arguments],
            cwd=self.folder,
            env=environment,
            input=stdin,
            capture_output=True,
            text=True,
            timeout=PATIENCE_SECONDS,
            check=False,
        )

    def run(self, *arguments, stdin=""):
        done = self.attempt(*arguments, stdin=stdin)
        assert done.returncode == 0, done.stderr
        return done.stdout

    def load(self, document, *options):
        self.run("import", *options, "-", stdin=document)
        return self


@pytest.fixture(scope="module")
def new_store(tmp_path_factory):
    return lambda: Store(tmp_path_factory.mktemp("store"))


@pytest.fixture(scope="module")
def with_graphs(new_store):
    return new_store().load((HERE / "awkward.ttl").read_text()).load(GRAPHS, "--format", "trig")


@pytest.fixture(scope="module")
def with_sources(new_store):
    people = json.dumps({"users": [{"name": "sample.reader", "roles": ["DataConsumer"]}]})
    store = new_store().load((HERE / "awkward.ttl").read_text()).load(GRAPHS, "--format", "trig")
    return store.load(people, "--source", "people")


@pytest.fixture(scope="module", params=["with_graphs", "with_sources"])
def store(request):
    return request.getfixturevalue(request.param)


@pytest.fixture(scope="module")
def organisation(new_store):
    return new_store().load(REACH)


@pytest.fixture(scope="module")
def server(demo):
    demo.request("/api/v1/import", {"Content-Type": "application/trig"}, GRAPHS.encode())
    return demo


@pytest.fixture(autouse=True)
def literals_as_written(monkeypatch):
    monkeypatch.setattr(rdflib, "NORMALIZE_LITERALS", False)


def get(server, url, headers=None):
    headers = {
        "Authorization": f"Bearer {server.token}",
        "Accept-Encoding": "identity",
        **(headers or {}),
    }
    url = server.url + url if url.startswith("/") else url
    return requests.get(url, headers=headers, timeout=PATIENCE_SECONDS, stream=True)


def refuse_to_fetch(url, _options):
    raise AssertionError(f"the export must carry its context, but names {url}")


def graphs_of(text, syntax):
    dataset = Dataset()
    dataset.parse(data=text, format=syntax)
    return {str(graph.identifier): graph for graph in dataset.graphs() if len(graph)}


@pytest.mark.parametrize("name", DATASET_OPTIONS)
def test_a_new_store_gets_the_same_dataset(store, new_store, name):
    copy = new_store().load(store.run("export", *DATASET_OPTIONS[name]), "--format", name)
    canonical = store.run("export", "--canonical", "--dataset")
    assert f"<{NOTES}> .\n" in canonical
    assert copy.run("export", "--canonical", "--format", "nquads") == canonical


def test_the_dataset_says_who_states_what(with_sources):
    stated = graphs_of(with_sources.run("export", "--format", "trig"), "trig")[PEOPLE]
    assert [str(name) for name in stated.objects(None, OM.userName)] == ["sample.reader"]
    alone = Graph().parse(data=with_sources.run("export", "--graph", PEOPLE), format="turtle")
    assert isomorphic(alone, stated)


@pytest.mark.parametrize("name", ["trig", "nquads"])
def test_rdflib_reads_the_same_dataset(store, name):
    expected = graphs_of(store.run("export", "--canonical", "--dataset"), "nquads")
    found = graphs_of(store.run("export", *DATASET_OPTIONS[name]), name)
    assert {NOTES, "om:draft"} < set(found) == set(expected)
    assert [name for name in found if not isomorphic(found[name], expected[name])] == []


def test_pyld_finds_the_same_canonical_form_in_the_json_ld(store):
    document = json.loads(store.run("export", *DATASET_OPTIONS["jsonld"]))
    options = {
        "algorithm": "URDNA2015",
        "format": "application/n-quads",
        "documentLoader": refuse_to_fetch,
    }
    assert jsonld.normalize(document, options) == store.run("export", "--canonical", "--dataset")


@pytest.mark.parametrize("name", ["turtle", "jsonld", "ntriples", "rdfxml", "json"])
def test_the_triple_formats_hold_only_the_data(with_graphs, name):
    exported = with_graphs.run("export", "--format", name)
    assert "idp|42" in exported
    assert "Proposed" not in exported


def test_the_canonical_data_is_the_default_graph(with_graphs):
    data = Graph().parse(data=with_graphs.run("export", "--canonical"), format="nt")
    graphs = graphs_of(with_graphs.run("export", "--dataset"), "trig")
    assert isomorphic(data, graphs["urn:x-rdflib:default"])


@pytest.mark.parametrize(
    ("name", "syntax"),
    [("turtle", "turtle"), ("jsonld", "json-ld"), ("ntriples", "nt"), ("rdfxml", "xml")],
)
def test_one_graph_is_exported_as_it_was_given(with_graphs, name, syntax):
    exported = with_graphs.run("export", "--graph", NOTES, "--format", name)
    assert isomorphic(Graph().parse(data=exported, format=syntax), graphs_of(GRAPHS, "trig")[NOTES])


def test_one_graph_keeps_its_name_in_trig(with_graphs):
    exported = with_graphs.run("export", "--graph", NOTES, "--format", "trig")
    assert list(graphs_of(exported, "trig")) == [NOTES]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--dataset", "--format", "turtle"], "cannot hold named graphs"),
        (["--dataset", "--format", "json"], "cannot hold named graphs"),
        (["--canonical", "--format", "trig"], "nquads"),
        (["--graph", NOTES + "s"], "there is no graph"),
        (["--graph", "notes"], "no absolute IRI"),
        (["--graph", NOTES, "--format", "json"], "plain JSON"),
        (["--graph", NOTES, "--dataset"], "cannot be used with"),
        (["--role", "Proposed"], 'no role is called "Proposed"'),
    ],
)
def test_a_bad_request_writes_nothing(with_graphs, arguments, message):
    done = with_graphs.attempt("export", *arguments)
    assert (done.returncode != 0, done.stdout) == (True, "")
    assert message in done.stderr


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (["--policy", "Anything"], "Anything"),
        (["--role", "Editor"], "Anything Editor"),
        (["--team", "Squad"], "Division Limited NoDelete Organization Squad sample.owner"),
        (
            ["--user", "sample.member"],
            "Anything Division Editor Limited NoDelete Organization Squad"
            " sample.member sample.owner",
        ),
    ],
)
@pytest.mark.parametrize("name", ["turtle", "jsonld", "json", "nquads"])
def test_an_entity_brings_what_it_reaches(organisation, new_store, arguments, expected, name):
    canonical = organisation.run("export", *arguments, "--canonical")
    graph = Graph().parse(data=canonical, format="nt")
    assert sorted(str(it) for it in graph.objects(None, OM.fullyQualifiedName)) == expected.split()
    copy = new_store().load(organisation.run("export", *arguments, "--format", name), "--strict")
    assert copy.run("export", *arguments, "--canonical") == canonical


def test_an_exported_user_keeps_every_deny(organisation, new_store):
    copy = new_store().load(organisation.run("export", "--user", "sample.member"))
    for operation, status in [("Read", 0), ("Sign", 0), ("EditTags", 1), ("Delete", 1)]:
        here, there = (
            it.attempt("check", "sample.member", operation, "table") for it in (organisation, copy)
        )
        assert (there.returncode, there.stdout) == (status, here.stdout), there.stderr


def test_every_entity_of_the_demo_imports_into_a_new_store(server, new_store):
    export = json.loads(server.export("application/json"))
    for kind in ["role", "team", "user"]:
        for entity in export[f"{kind}s"]:
            path = f"/api/v1/export?{kind}={entity['id']}&canonical=true"
            exported = get(server, path).text
            copy = new_store().load(exported, "--strict")
            assert copy.run("export", f"--{kind}", entity["id"], "--canonical") == exported


@pytest.mark.parametrize(
    ("query", "accept", "media_type", "has_graphs"),
    [
        ("", "*/*", "text/turtle", False),
        ("", "application/trig", "application/trig", True),
        ("", "application/n-quads", "application/n-quads", True),
        ("", "application/ld+json", "application/ld+json", False),
        ("dataset=true", "*/*", "application/trig", True),
        ("dataset=true", "text/turtle, application/ld+json;q=0.5", "application/ld+json", True),
        ("canonical=true", "text/turtle", "application/n-triples", False),
        ("canonical=true", "application/n-quads", "application/n-quads", True),
        ("format=nquads", "text/turtle", "application/n-quads", True),
    ],
)
def test_negotiation(server, query, accept, media_type, has_graphs):
    reply = get(server, f"/api/v1/export?{query}", {"Accept": accept})
    assert reply.headers["Content-Type"].split(";")[0] == media_type
    assert (NOTES in reply.text) == has_graphs


@pytest.mark.parametrize(
    ("query", "status"),
    [
        ("dataset=true&format=turtle", 400),
        ("role=Admin&user=x", 400),
        ("graph=not%20an%20iri", 400),
        ("graph=urn:example:none", 404),
        (f"graph={NOTES}&at=0", 404),
        ("team=none", 404),
    ],
)
def test_refusals(server, query, status):
    assert get(server, f"/api/v1/export?{query}").status_code == status


def test_each_variant_has_its_own_etag(server):
    queries = ["", "format=nquads", "canonical=true", "at=0", "role=Admin", f"graph={NOTES}"]
    variants = [(query, {}) for query in queries]
    variants += [("", {"Accept": it}) for it in ["application/rdf+xml", "application/xml"]]
    variants += [("", {"Accept-Encoding": "gzip"})]
    tags = [get(server, f"/api/v1/export?{q}", headers).headers["ETag"] for q, headers in variants]
    assert len(set(tags)) == len(variants)
    for (query, headers), tag in zip(variants, tags, strict=True):
        url = f"/api/v1/export?{query}"
        held = get(server, url, {**headers, "If-None-Match": f'"other", W/{tag}'})
        assert (held.status_code, held.content, held.headers["ETag"]) == (304, b"", tag)
        assert held.headers["Vary"] == "Accept, Accept-Encoding"
        others = ", ".join(other for other in tags if other != tag)
        assert get(server, url, {**headers, "If-None-Match": others}).status_code == 200


def test_an_etag_follows_the_content(server):
    urls = ["/api/v1/export?format=trig", "/api/v1/export?format=turtle"]
    held = [{"If-None-Match": get(server, url).headers["ETag"]} for url in urls]
    added = b"<urn:example:a> <urn:example:b> <urn:example:c> <urn:example:graph> ."
    server.request("/api/v1/import", {"Content-Type": "application/n-quads"}, added)
    assert [get(server, *it).status_code for it in zip(urls, held, strict=True)] == [200, 304]


@pytest.mark.parametrize(
    ("accepted", "is_gzipped"),
    [
        ("gzip", True),
        ("br, GZIP;q=0.5", True),
        ("*", True),
        ("*, gzip;q=0", False),
        ("identity, gzip;q=0.5", False),
        ("br", False),
    ],
)
def test_gzip(server, accepted, is_gzipped):
    reply = get(server, "/api/v1/export", {"Accept-Encoding": accepted})
    body = reply.raw.read()
    assert reply.headers.get("Content-Encoding") == ("gzip" if is_gzipped else None)
    assert (gzip.decompress(body) if is_gzipped else body).decode() == server.export("text/turtle")


def test_void_counts_what_its_dumps_hold(server):
    void = Graph().parse(data=server.get("/.well-known/void", "text/turtle"), format="turtle")
    dataset = void.value(None, VOID.sparqlEndpoint, URIRef(f"{server.url}/sparql"))
    quads = server.export("application/n-quads").splitlines()
    assert int(void.value(dataset, VOID.triples)) == len(quads)
    subsets = {str(void.value(it, SD.name)): it for it in void.objects(dataset, VOID.subset)}
    assert NOTES in subsets
    for subset in subsets.values():
        (dump,) = (it for it in void.objects(subset, VOID.dataDump) if "format=turtle" in it)
        graph = Graph().parse(data=get(server, str(dump)).text, format="turtle")
        assert int(void.value(subset, VOID.triples)) == len(graph)
    data = Graph().parse(data=server.export("text/turtle"), format="turtle")
    users = void.value(None, VOID["class"], OM.User)
    assert int(void.value(users, VOID.entities)) == len(set(data.subjects(RDF.type, OM.User)))
    links = void.value(None, VOID.property, OM.memberOf)
    assert int(void.value(links, VOID.triples)) == len(set(data.subject_objects(OM.memberOf)))
    assert get(server, "/.well-known/void", {"Authorization": None}).status_code == 401


def alternates(reply):
    links = requests.utils.parse_header_links(reply.headers["Link"])
    assert {link["rel"] for link in links} == {"alternate"}
    return {link["type"]: link["url"] for link in links}


def test_an_entity_links_to_its_other_forms(server):
    body = json.dumps({"name": "Linked", "displayName": "Before"}).encode()
    team = json.loads(server.request("/api/v1/teams", {"Content-Type": "application/json"}, body))
    live = get(server, "/api/v1/teams/name/Linked")
    assert alternates(live)["text/html"] == f"{server.url}/console/teams/{team['id']}"
    token = {"Authorization": f"Bearer {server.token}"}
    requests.delete(team["href"], headers=token, timeout=PATIENCE_SECONDS).raise_for_status()
    past = f"at={live.headers['X-Revision']}"
    for query in ["include=deleted", past]:
        links = alternates(get(server, f"/api/v1/teams/name/Linked?{query}&format=turtle"))
        links.pop("text/html", None)
        assert len(links) == 4
        assert "text/turtle" not in links
        for media_type, url in links.items():
            reply = get(server, url)
            assert (reply.status_code, reply.headers["Content-Type"]) == (200, media_type)
            assert "Before" in reply.text
        assert get(server, links["application/json"]).json()["deleted"] == (query != past)
    assert get(server, "/api/v1/roles/name/Admin?format=csv").status_code == 400

"""Named graphs through SPARQL, the Graph Store Protocol and rdflib's SPARQL store."""

import pytest
import requests
from rdflib import Graph, Literal, URIRef
from rdflib.plugins.stores.sparqlstore import SPARQLUpdateStore

from conftest import PATIENCE_SECONDS

RESERVED = "https://open-metadata.org/graph/"
DATA = RESERVED + "data"
PREFIXES = "@prefix om: <https://open-metadata.org/schema/> . @prefix : <urn:x:> . "


class Client:
    def __init__(self, server):
        self.server = server

    def send(self, method, path, params=None, body=None, headers=None):
        headers = {"Authorization": f"Bearer {self.server.token}", **(headers or {})}
        url = self.server.url + path
        return requests.request(
            method, url, params=params, data=body, headers=headers, timeout=PATIENCE_SECONDS
        )

    def graph(self, method, name, turtle=None, **params):
        """The name None is the default graph."""
        params |= {"graph": name} if name else {"default": ""}
        headers = {"Content-Type": "text/turtle", "Accept": "application/n-triples"}
        return self.send(method, "/graphs", params, turtle and PREFIXES + turtle, headers)

    def triples(self, name, **params):
        response = self.graph("GET", name, **params)
        assert response.status_code == 200, response.text
        return sorted(response.text.splitlines())

    def try_update(self, text, **params):
        return self.send("POST", "/sparql", params, {"update": "PREFIX : <urn:x:> " + text})

    def update(self, text, **params):
        response = self.try_update(text, **params)
        assert response.status_code == 200, response.text
        return response.json()

    def query(self, text):
        body = {"query": "PREFIX : <urn:x:> " + text}
        response = self.send("POST", "/sparql", body=body, headers={"Accept": "text/csv"})
        assert response.status_code == 200, response.text
        return response

    def rows(self, text):
        return sorted(self.query(text).text.splitlines()[1:])


@pytest.fixture
def client(demo):
    client = Client(demo)
    client.update("DROP NAMED")
    return client


def test_a_graph_is_outside_the_default_graph(client):
    client.update("INSERT DATA { GRAPH :g { :a :p 1 } }")
    assert client.rows("SELECT ?o { :a :p ?o }") == []
    assert client.rows("SELECT ?g ?o { GRAPH ?g { :a :p ?o } }") == ["urn:x:g,1"]
    assert client.rows("SELECT ?o FROM :g { :a :p ?o }") == ["1"]
    assert "urn:x:g" in client.send("GET", "/sparql").text


@pytest.mark.parametrize(
    "pattern",
    ["?s ?p ?o", "?s :p ?o", ":a ?p ?o", ":a :p+ ?o", ":a !:q ?o", "?o !^:q :a"],
)
def test_from_merges_graphs(client, pattern):
    client.update("INSERT DATA { GRAPH :g { :a :p 1, 2 } GRAPH :h { :a :p 2, 3 } }")
    assert client.rows(f"SELECT ?o FROM :g FROM :h FROM :g {{ {pattern} }}") == ["1", "2", "3"]


def test_a_clause_is_evaluated_for_each_graph(client):
    client.update("INSERT DATA { GRAPH :g { :a :p 1, 2 ; :see :h } GRAPH :h { :a :p 3 } }")
    count = "SELECT ?g ?n FROM NAMED :g FROM NAMED :h { GRAPH ?g { %s } }"
    counted = client.rows(count % "SELECT (COUNT(*) AS ?n) { ?s :p ?o }")
    assert counted == ["urn:x:g,2", "urn:x:h,1"]
    assert client.rows("SELECT ?o { GRAPH :g { :a :see ?g } GRAPH ?g { :a :p ?o } }") == ["3"]
    assert client.rows("SELECT ?o { GRAPH :absent { VALUES ?o { 1 } } }") == []


def test_spellings_and_warnings_follow_the_chosen_graphs(client):
    client.update("INSERT DATA { GRAPH :g { :a :n 7 ; om:hasRole :r ; om:ruleEffect 'Deny' } }")
    pattern = "?s :n 007 ; om:hasRole :r ; om:ruleEffect 'Deny'"
    for query in [f"FROM :g {{ {pattern} }}", f"{{ GRAPH ?g {{ {pattern} }} }}"]:
        response = client.query("SELECT ?s " + query)
        assert response.text.split() == ["s", "urn:x:a"]
        assert "X-Warning" not in response.headers
    assert "om:hasRole" in client.query(f"SELECT ?s {{ {pattern} }}").headers["X-Warning"]


def test_a_graph_holds_its_triples_as_given(client):
    client.update("INSERT DATA { GRAPH :g { :a :n 007, 7 . _:b :n 1 } }")
    client.update("INSERT DATA { GRAPH :g { _:b :n 1 } } ; DELETE DATA { GRAPH :g { :a :n 7 } }")
    assert client.rows("SELECT ?n FROM :g { ?s :n ?n }") == ["007", "1", "1"]


@pytest.mark.parametrize(
    "update",
    [
        "DELETE DATA { GRAPH :typo { :a :p 1 } }",
        "DELETE DATA { GRAPH :g { :a :p 2 } }",
        "WITH :g DELETE { ?s :q ?o } WHERE { ?s :p ?o }",
        "INSERT DATA { GRAPH :g { :rule om:ruleEffect om:Deny } }",
        "DROP GRAPH :typo",
        "COPY :typo TO :g",
    ],
)
def test_an_update_that_may_not_do_what_was_meant_gets_a_warning(client, update):
    client.update("INSERT DATA { GRAPH :g { :a :p 1 } }")
    assert client.try_update(update, strict="true").status_code == 400
    assert client.update(update)["warnings"]


def test_graph_operations_that_work_are_silent(client):
    steps = """CREATE GRAPH :g ; INSERT DATA { GRAPH :g { :a :p 1, 2 } } ; COPY :g TO :h ;
        WITH :h DELETE { ?s :p 1 } INSERT { ?s :p 3 } WHERE { ?s :p 1 } ; MOVE :h TO :i ;
        ADD :g TO :i ; DELETE WHERE { GRAPH ?g { :a :p 2 } }"""
    assert client.update(steps, strict="true")["added"] == 3
    rows = client.rows("SELECT ?g ?o { GRAPH ?g { :a :p ?o } }")
    assert rows == ["urn:x:g,1", "urn:x:i,1", "urn:x:i,3"]
    assert "exists already" in client.try_update("CREATE GRAPH :g").text


def test_copying_the_default_graph_copies_the_data(client):
    client.update("COPY DEFAULT TO :g ; INSERT { GRAPH :h { ?s ?p ?o } } WHERE { ?s ?p ?o }")
    data = client.triples(None)
    assert client.triples("urn:x:g") == data
    assert set(client.triples("urn:x:h")) > set(data)
    assert client.try_update("DROP ALL").status_code == 400
    assert client.update("CLEAR NAMED")["removed"] > 2 * len(data)
    assert client.triples(None) == data


@pytest.mark.parametrize("name", ["ontology", "inferred", "other", "source/git"])
def test_reserved_graphs_cannot_be_changed(client, name):
    graph = f"<{RESERVED}{name}>"
    client.update("INSERT DATA { GRAPH :g { :a :p 1 } }")
    for response in [
        client.try_update(f"INSERT DATA {{ GRAPH {graph} {{ :a :p 1 }} }}"),
        client.try_update(f"DELETE DATA {{ GRAPH {graph} {{ :a :p 1 }} }}"),
        client.try_update(f"INSERT {{ GRAPH ?g {{ :a :p 1 }} }} WHERE {{ BIND ({graph} AS ?g) }}"),
        client.try_update(f"MOVE :g TO {graph}"),
        client.try_update(f"DROP GRAPH {graph}"),
        client.graph("POST", RESERVED + name, ":a :p 1 ."),
    ]:
        assert response.status_code == 400
        assert "cannot be changed" in response.text


def test_a_named_graph_never_changes_a_decision(client):
    decisions = """SELECT ?user ?operation ?asset ?access {
        ?user om:userName [] . ?asset om:resourceType "table" .
        VALUES ?operation { om:Read om:Delete }
        BIND (om:access(?user, ?operation, ?asset) AS ?access) }"""
    before, data = client.rows(decisions), client.triples(None)
    assert {"allow", "notAllow"} <= {row.rpartition(",")[2] for row in before}
    for update in [
        "INSERT { GRAPH :g { ?user om:isAdmin true } } WHERE { ?user om:userName [] }",
        """INSERT { GRAPH :h { ?role om:assignedToUser ?user } }
           WHERE { ?role om:roleName [] . ?user om:userName [] }""",
        "INSERT { GRAPH :i { ?rule om:ruleEffect om:Deny } } WHERE { ?rule om:ruleEffect [] }",
        "INSERT { GRAPH :j { ?user om:deleted true } } WHERE { ?user om:userName [] }",
        "COPY DEFAULT TO :k",
        "DELETE WHERE { GRAPH :k { ?s om:memberOf ?o } }",
        "DROP NAMED",
    ]:
        assert client.update(update)["committed"]
        assert client.rows(decisions) == before, update
    admin = ":intruder a om:User ; om:userName 'sample.intruder' ; om:isAdmin true ."
    assert client.graph("PUT", "urn:x:g", admin).json()["warnings"]
    access = "SELECT (om:access('sample.intruder', 'Read', 'table') AS ?a) FROM :g {}"
    assert client.rows(access) == ["notAllow"]
    assert client.triples(None) == data


def test_the_protocol_has_dry_runs_and_history(client):
    name = "urn:x:g"
    dry = client.graph("PUT", name, ":a :p 1 .", dryRun="true")
    assert (dry.status_code, dry.json()["added"]) == (200, 1)
    assert client.graph("GET", name).status_code == 404
    created = client.graph("PUT", name, ":a :p :one .")
    assert created.status_code == 201
    assert client.graph("POST", name, ":a :p :two .").status_code == 200
    assert client.graph("DELETE", name, dryRun="true").json()["removed"] == 2
    assert client.graph("DELETE", name).json()["removed"] == 2
    assert client.graph("DELETE", name).status_code == 404
    at = created.json()["revision"]
    assert client.triples(name, at=at) == ["<urn:x:a> <urn:x:p> <urn:x:one> ."]


@pytest.mark.parametrize(
    ("query", "media_type", "body", "status"),
    [
        ("", "text/turtle", "<urn:a> <urn:p> 1 .", 400),
        ("graph=relative", "text/turtle", "<urn:a> <urn:p> 1 .", 400),
        ("graph=urn:g&default", "text/turtle", "<urn:a> <urn:p> 1 .", 400),
        ("default=false", "text/turtle", "<urn:a> <urn:p> 1 .", 400),
        ("graph=urn:g&dryrun=true", "text/turtle", "<urn:a> <urn:p> 1 .", 400),
        ("graph=urn:g&at=1", "text/turtle", "<urn:a> <urn:p> 1 .", 400),
        ("graph=urn:g", "text/turtle", "<urn:a> <urn:p>", 400),
        ("graph=urn:g", "text/turtle", "<urn:h> { <urn:a> <urn:p> 1 }", 400),
        ("default", "text/turtle", "<urn:h> { <urn:a> <urn:p> 1 }", 400),
        ("default", "text/turtle", "", 400),
        ("graph=urn:g", "application/trig", "<urn:a> <urn:p> 1 .", 415),
        ("graph=urn:g", "multipart/form-data; boundary=b", "--b--\r\n", 400),
        (f"graph={RESERVED}ontology", "text/turtle", "<urn:a> <urn:p> 1 .", 400),
    ],
)
def test_a_bad_put_changes_nothing(client, query, media_type, body, status):
    revision = client.send("GET", "/readyz").json()["revision"]
    response = client.send("PUT", "/graphs?" + query, None, body, {"Content-Type": media_type})
    assert response.status_code == status, response.text
    assert client.send("GET", "/readyz").json()["revision"] == revision


def test_put_and_delete_sync_and_drop_a_source(client):
    source = RESERVED + "source/directory"
    names = "SELECT ?n %s { ?team om:teamName ?n FILTER STRSTARTS(?n, 'Sample') }"
    team = ":{0} a om:Team ; om:teamName 'Sample{0}' ."
    assert client.graph("PUT", source, team.format("A")).status_code == 201
    assert client.graph("PUT", source, team.format("B")).status_code == 200
    for graphs in ["", f"FROM <{source}>", f"FROM <{source}> FROM <{DATA}>"]:
        assert client.rows(names % graphs) == ["SampleB"]
    assert any("SampleB" in line for line in client.triples(source))
    assert not client.update("DROP NAMED")["committed"]
    assert client.graph("DELETE", source).status_code == 200
    assert client.rows(names % "") == []
    assert client.graph("DELETE", source).status_code == 404


def test_rdflib_reads_and_writes_a_graph(client, demo):
    endpoint = demo.url + "/sparql"
    store = SPARQLUpdateStore(endpoint, endpoint, headers={"Authorization": f"Bearer {demo.token}"})
    graph = Graph(store, identifier=URIRef("urn:x:rdflib"))
    a, p = URIRef("urn:x:a"), URIRef("urn:x:p")
    values = [Literal(1), Literal('é "quoted"\n', lang="fr"), a]
    store.add_graph(graph)
    graph.addN((a, p, value, graph) for value in values)
    assert set(graph.objects(a, p)) == set(values)
    assert graph.identifier in set(store.contexts())
    graph.remove((a, p, Literal(1)))
    assert len(graph) == 2
    graph.set((a, p, Literal(2)))
    graph.update("INSERT { ?s <urn:x:q> ?o } WHERE { ?s <urn:x:p> ?o }")
    assert [row.o for row in graph.query("SELECT ?o { ?s <urn:x:q> ?o }")] == [Literal(2)]
    assert len(client.triples("urn:x:rdflib")) == 2
    store.remove_graph(graph)
    assert len(graph) == 0


def test_delete_default_withdraws_the_data_but_not_the_graphs(client):
    client.update("INSERT DATA { GRAPH :g { :a :p 1 } }")
    before = client.triples(None)
    deleted = client.graph("DELETE", None)
    assert deleted.status_code == 200, deleted.text
    assert client.rows("SELECT ?n { ?user om:userName ?n }") == []
    assert len(client.triples("urn:x:g")) == 1
    client.send("POST", f"/api/v1/revisions/{deleted.json()['revision']}/revert").raise_for_status()
    assert len(client.triples(None)) == len(before)

"""SPARQLWrapper queries and updates the endpoint."""

import csv
import io

import pytest
from rdflib import Graph, Literal, Namespace
from SPARQLWrapper import (
    CSV,
    GET,
    JSON,
    JSONLD,
    POST,
    POSTDIRECTLY,
    RDFXML,
    TSV,
    TURTLE,
    URLENCODED,
    XML,
    SPARQLWrapper,
)
from SPARQLWrapper.SPARQLExceptions import QueryBadFormed, Unauthorized

OM = Namespace("https://open-metadata.org/schema/")
HELD = '?user om:userName "sample.engineer" ; om:effectiveRole ?role . ?role om:roleName ?name'
SELECT = f"SELECT ?name WHERE {{ {HELD} }} ORDER BY ?name"
ROLES = ["DataConsumer", "DataEngineer"]


def send(server, text, returns=JSON, method=GET, encoding=URLENCODED, token=None):
    client = SPARQLWrapper(f"{server.url}/sparql", returnFormat=returns)
    client.addCustomHttpHeader("Authorization", f"Bearer {token or server.token}")
    client.setMethod(method)
    client.setRequestMethod(encoding)
    client.setQuery(text)
    return client.query()


@pytest.mark.parametrize(
    ("method", "encoding"), [(GET, URLENCODED), (POST, URLENCODED), (POST, POSTDIRECTLY)]
)
def test_select_by_each_form_of_request(demo, method, encoding):
    answer = send(demo, SELECT, method=method, encoding=encoding).convert()
    assert [row["name"]["value"] for row in answer["results"]["bindings"]] == ROLES


def test_select_as_xml(demo):
    literals = send(demo, SELECT, XML).convert().getElementsByTagName("literal")
    assert [literal.firstChild.data for literal in literals] == ROLES


@pytest.mark.parametrize(("returns", "header"), [(CSV, "name"), (TSV, "?name")])
def test_select_as_a_table(demo, returns, header):
    rows = csv.reader(io.StringIO(send(demo, SELECT, returns).convert().decode()))
    assert [cell for (cell,) in rows] == [header, *ROLES]


@pytest.mark.parametrize(("role", "held"), [("DataEngineer", True), ("Admin", False)])
def test_ask(demo, role, held):
    answer = send(demo, f'ASK {{ {HELD} FILTER (?name = "{role}") }}').convert()
    assert answer["boolean"] is held


@pytest.mark.parametrize("returns", [TURTLE, RDFXML, JSONLD])
def test_construct(demo, returns):
    answer = send(demo, f"CONSTRUCT {{ ?role om:roleName ?name }} WHERE {{ {HELD} }}", returns)
    graph = answer.convert()
    if returns == TURTLE:
        graph = Graph().parse(data=graph, format="turtle")
    assert sorted(str(name) for name in graph.objects(None, OM.roleName)) == ROLES


def test_describe(demo):
    graph = send(demo, 'DESCRIBE ?role WHERE { ?role om:roleName "MLEngineer" }', RDFXML).convert()
    assert (None, OM.displayName, Literal("ML Engineer")) in graph


@pytest.mark.parametrize("encoding", [URLENCODED, POSTDIRECTLY])
def test_update_is_seen_by_the_next_query(demo, encoding):
    user = f"<https://example.com/users/{encoding}>"
    is_member = f'ASK {{ {user} om:effectiveTeam/om:teamName "Organization" }}'
    assert send(demo, is_member).convert()["boolean"] is False
    insert = f'INSERT DATA {{ {user} a om:User ; om:userName "sample.{encoding}" }}'
    send(demo, insert, method=POST, encoding=encoding)
    assert send(demo, is_member).convert()["boolean"] is True


def test_a_syntax_error_is_a_bad_query(demo):
    with pytest.raises(QueryBadFormed):
        send(demo, "SELECT ?name WHERE {")


def test_a_wrong_token_is_unauthorized(demo):
    with pytest.raises(Unauthorized):
        send(demo, SELECT, token="not-the-token")

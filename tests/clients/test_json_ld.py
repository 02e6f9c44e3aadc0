"""JSON-LD in the reader's context and profile, and remote contexts supplied from files."""

import json
import os
import subprocess
from urllib.error import HTTPError
from urllib.parse import quote
from urllib.request import Request, urlopen

import pytest
from pyld import jsonld
from rdflib import Graph

from conftest import BINARY, HERE, PATIENCE_SECONDS
from test_exports import assert_isomorphic, refuse_to_fetch

OM = "https://open-metadata.org/schema/"
EX = "https://example.com/awkward/"
XSD = "http://www.w3.org/2001/XMLSchema#"
LABEL = "http://www.w3.org/2000/01/rdf-schema#label"
URL = "https://example.com/terms?v=1"
OFFLINE = {"documentLoader": refuse_to_fetch}

TERMS = {
    "om": OM,
    "id": "@id",
    "kind": "@type",
    "items": "@graph",
    "Squad": "om:Team",
    "title": "om:teamName",
    "gone": {"@id": "om:deleted", "@type": XSD + "boolean"},
    "teams": {"@id": "om:memberOf", "@type": "@id", "@container": "@set"},
    "labels": {"@id": LABEL, "@container": "@language"},
    "extra": {"@id": "om:extension", "@type": "@json"},
}
CONTEXTS = {
    "terms": TERMS,
    "empty": {},
    "vocab": {"@vocab": OM},
    "base": {"@base": EX},
    "language": {"@vocab": OM, "@language": "en"},
    "array": [{"om": OM}, {"name": "om:roleName"}],
    "scoped": {"@vocab": OM, "Team": {"@id": OM + "Team", "@context": {"n": OM + "teamName"}}},
    "id map": {"rules": {"@id": OM + "hasRule", "@container": "@id"}},
    "nest": {"about": "@nest", "text": {"@id": OM + "description", "@nest": "about"}},
}


def with_profile(*names):
    iris = " ".join(f"http://www.w3.org/ns/json-ld#{name}" for name in names)
    return f'application/ld+json; profile="{iris}"'


def send(server, path="/api/v1/export", accept="application/ld+json", body=None):
    """The status, the Content-Type and the JSON of the answer."""
    headers = {"Authorization": f"Bearer {server.token}", "Accept": accept}
    if body is not None:
        headers["Content-Type"] = "application/ld+json"
        body = (body if isinstance(body, str) else json.dumps(body)).encode()
    try:
        response = urlopen(Request(server.url + path, body, headers), timeout=PATIENCE_SECONDS)
    except HTTPError as error:
        response = error
    with response:
        return response.status, response.headers["Content-Type"], json.load(response)


def graph_of(document):
    triples = jsonld.to_rdf(document, {"format": "application/n-quads", **OFFLINE})
    return Graph().parse(data=triples, format="nt")


def is_flat(nodes):
    values = [v for node in nodes for key, vs in node.items() if key[0] != "@" for v in vs]
    return all("@value" in value or list(value) == ["@id"] for value in values)


@pytest.fixture(scope="module")
def turtle(awkward):
    return Graph().parse(data=awkward.export("text/turtle"), format="turtle")


@pytest.fixture
def run(tmp_path):
    """Runs the command on a store of its own, after writing `files` as NAME.jsonld."""
    env = {k: v for k, v in os.environ.items() if not k.startswith("ROLEGRAPH_")}

    def command(*arguments, **files):
        for name, content in files.items():
            text = content if isinstance(content, str) else json.dumps(content)
            (tmp_path / f"{name}.jsonld").write_text(text)
        return subprocess.run(
            [BINARY, *arguments],
            cwd=tmp_path,
            env=env,
            capture_output=True,
            text=True,
            timeout=PATIENCE_SECONDS,
            check=False,
        )

    return command


def succeeded(process):
    assert process.returncode == 0, process.stderr
    return process.stdout


def assert_refused(process, cause):
    assert (process.returncode != 0, process.stdout) == (True, "")
    assert cause in process.stderr


@pytest.mark.parametrize("name", CONTEXTS)
def test_pyld_reads_a_compacted_export_back_to_the_same_graph(awkward, turtle, name):
    status, media_type, document = send(awkward, body={"@context": CONTEXTS[name]})
    assert (status, media_type) == (200, with_profile("compacted")), document
    assert document["@context"] == CONTEXTS[name]
    assert_isomorphic(graph_of(document), turtle)


def test_the_export_uses_the_terms_of_a_bare_context(awkward):
    nodes = {node["id"]: node for node in send(awkward, body=TERMS)[2]["items"]}
    team, reviewer = nodes[EX + "team"], nodes[EX + "reviewer"]
    assert (team["kind"], team["title"], team["gone"]) == ("Squad", "R&D / Ünit", "true")
    assert nodes[EX + "user"]["teams"] == [EX + "team"]
    assert reviewer["labels"] == {"en": "reviewer", "fr": "réviseur"}
    assert reviewer["extra"] == {"level": 3, "nested": {"list": [1, "two", None]}}


@pytest.mark.parametrize("path", ["/api/v1/export?at=0", "/api/v1/export?role=DataSteward"])
def test_a_post_selects_what_a_get_does(awkward, path):
    expected = Graph().parse(data=awkward.get(path, "text/turtle"), format="turtle")
    assert_isomorphic(graph_of(send(awkward, path, body=TERMS)[2]), expected)


@pytest.mark.parametrize(
    "names", ["expanded", "flattened", "compacted", "flattened expanded", "flattened compacted"]
)
@pytest.mark.parametrize(
    "path",
    [
        "/api/v1/export",
        "/api/v1/roles/name/DataSteward",
        "/sparql?query=" + quote("CONSTRUCT WHERE { ?r om:hasRule ?x . ?x om:ruleName ?n }"),
        "/shapes",
    ],
)
def test_each_profile_is_honoured_and_named(awkward, path, names):
    asked = with_profile(*names.split())
    status, media_type, document = send(awkward, path, asked)
    assert (status, media_type) == (200, asked), document
    expanded = jsonld.expand(document, OFFLINE)
    assert "@context" in document if "compacted" in names else document == expanded
    assert is_flat(expanded) or "flattened" not in names
    expected = Graph().parse(data=awkward.get(path, "text/turtle"), format="turtle")
    assert_isomorphic(graph_of(document), expected)


@pytest.mark.parametrize(
    ("accept", "expected"),
    [
        (with_profile("framed"), "application/ld+json"),
        (with_profile("expanded", "compacted"), "application/ld+json"),
        (with_profile("expanded") + ";q=0.5, application/ld+json", "application/ld+json"),
        ("application/ld+json;q=0.5, " + with_profile("expanded"), with_profile("expanded")),
        (with_profile("expanded") + ";q=0.5, application/json", "application/json"),
    ],
)
def test_the_weightiest_profile_that_can_be_met_is_chosen(awkward, accept, expected):
    _, media_type, document = send(awkward, accept=accept)
    assert (media_type, isinstance(document, list)) == (expected, "expanded" in expected)


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("", "it is empty"),
        ("{", "not valid JSON"),
        ("{} {}", "more than one"),
        ("7", "a context is a JSON object"),
        ('{"a": "urn:a", "a": "urn:b"}', '"a"'),
        ("[" * 5000 + "]" * 5000, "--max-json-nesting"),
        ({"@context": URL}, "is not fetched"),
        ({"@context": [{}, "terms.jsonld"]}, "is not fetched"),
        ({"@context": {"@import": URL}}, "is not fetched"),
        ({"a": {"@id": OM + "a", "@context": {"@import": URL}}}, "is not fetched"),
        ({"a": "b:x", "b": "a:x"}, "not a valid JSON-LD context"),
        ({"@id": OM}, "not a valid JSON-LD context"),
        ({"a": {"@id": OM + "a", "@container": "@nothing"}}, "not a valid JSON-LD context"),
        ({"https": "urn:x:"}, "cannot be compacted"),
        ({"@vocab": OM, "@propagate": False}, "the result would lose"),
    ],
    ids=lambda value: str(value)[:40],
)
def test_a_bad_context_is_refused(awkward, body, cause):
    status, _, error = send(awkward, body=body)
    assert status == 400
    assert cause in error["message"]


def test_a_context_is_only_for_compacted_json_ld(awkward):
    assert send(awkward, accept=with_profile("expanded"), body=TERMS)[0] == 400
    assert send(awkward, "/api/v1/export?format=turtle", body=TERMS)[0] == 400
    assert send(awkward, accept="text/turtle", body=TERMS)[0] == 406


def test_a_long_chain_of_terms_is_stopped_and_the_server_goes_on(awkward):
    chain = {f"t{n}": f"t{n + 1}:a/" for n in range(40_000)} | {"t40000": EX}
    status, _, error = send(awkward, body=chain)
    assert status == 422
    assert "the compaction was stopped" in error["message"]
    assert send(awkward, body=TERMS)[0] == 200


def test_the_command_writes_each_form(run):
    many = [{"@id": f"{EX}n{n}", EX + "next": {"@id": f"_:b{n % 3}"}} for n in range(1100)]
    succeeded(run("import", HERE / "awkward.ttl", "many.jsonld", many=many))
    expected = Graph().parse(data=succeeded(run("export")), format="turtle")
    for options, key in [
        (["--format", "jsonld", "--context", "terms.jsonld"], "items"),
        (["--profile", "flattened,compacted"], "@graph"),
        (["--profile", "compacted"], "@graph"),
        (["--profile", "expanded"], None),
    ]:
        document = json.loads(succeeded(run("export", *options, terms={"@context": TERMS})))
        assert isinstance(document[key] if key else document, list)
        assert_isomorphic(graph_of(document), expected)

    compact = ["export", "--context", "terms.jsonld"]
    assert_refused(run(*compact, "--format", "turtle"), "for jsonld, not turtle")
    assert_refused(run(*compact, "--profile", "expanded"), "has no context")
    assert_refused(run(*compact, "--max-sparql-result", "1KiB"), "--max-sparql-result")
    assert_refused(run(*compact, terms={"@context": URL}), "terms.jsonld: the context")
    assert_refused(run("export", "--context", "absent"), "absent: cannot be read")
    assert_refused(run("export", "--profile", "framed"), "not a JSON-LD profile")


def test_each_form_keeps_the_named_graphs_and_the_scope(run, tmp_path):
    (tmp_path / "graphs.trig").write_text(
        f"""@prefix ex: <{EX}> .
        ex:notes ex:about "a graph that is also a subject" .
        ex:notes {{ ex:a ex:says "one", [ ex:says 2 ] }}
        ex:drafts {{ ex:a a ex:Draft }}"""
    )
    succeeded(run("import", "graphs.trig"))

    def canonical(*options):
        document = json.loads(succeeded(run("export", *options, terms=TERMS)))
        form = {"algorithm": "URDNA2015", "format": "application/n-quads", **OFFLINE}
        return jsonld.normalize(document, form)

    for scope, mark in [
        (["--dataset"], f'"one" <{EX}notes> .'),
        (["--graph", EX + "notes"], '"one" .'),
        (["--role", "DataSteward"], '"DataSteward" .'),
    ]:
        expected = canonical(*scope, "--format", "jsonld")
        assert mark in expected
        assert canonical(*scope, "--context", "terms.jsonld") == expected
        assert canonical(*scope, "--profile", "flattened") == expected
        assert canonical(*scope, "--profile", "flattened,compacted") == expected


IMPORT = ["import", "data.jsonld", "--context", f"{URL}=terms.jsonld"]
ROLE_TERMS = {
    "om": OM,
    "name": "om:roleName",
    "rules": "om:hasRule",
    "label": "om:ruleName",
    "effect": {"@id": "om:ruleEffect", "@type": "@id"},
    "on": "om:ruleResources",
    "may": "om:ruleOperations",
}


def role(**more):
    rule = {"label": "r", "effect": "om:Allow", "on": "table", "may": "ViewAll", **more}
    return {"@context": URL, "@id": EX + "role", "@type": "om:Role", "name": "Own", "rules": rule}


def test_supplied_contexts_are_read_and_may_import_each_other(run):
    outer = {"@context": {"@import": "inner", "when": "om:ruleCondition"}}
    files = {"data": role(when="isOwner()"), "terms": outer, "inner": {"@context": ROLE_TERMS}}
    assert_refused(run("import", "data.jsonld", **files), "--context URL=FILE")
    assert_refused(run(*IMPORT), "https://example.com/inner is not fetched")
    succeeded(run(*IMPORT, "--context", "https://example.com/inner=inner.jsonld"))
    roles = json.loads(succeeded(run("export", "--format", "json")))["roles"]
    (own,) = (it for it in roles if it["name"] == "Own")
    assert own["rules"][0]["condition"] == "isOwner()"


@pytest.mark.parametrize("is_inline", [False, True])
@pytest.mark.parametrize(
    ("key", "terms"),
    [
        ("when", {}),
        ("when", {"when": None}),
        ("when", {"when": {"@id": None}}),
        ("when", {"when": "@ignored"}),
        ("when", {"rules": {"@id": "om:hasRule", "@context": {"when": None}}}),
        ("om:ruleCondition", {"om:ruleCondition": None}),
        (OM + "ruleCondition", {OM + "ruleCondition": None}),
    ],
)
def test_a_context_cannot_drop_a_condition(run, key, terms, is_inline):
    context = {"@context": ROLE_TERMS | terms}
    data = role(**{key: "isOwner()"}) | (context if is_inline else {})
    assert_refused(run(*IMPORT, data=data, terms=context), "a restriction could be lost")


@pytest.mark.parametrize(
    ("terms", "cause"),
    [
        ("{", "not valid JSON"),
        (ROLE_TERMS, 'with the key "@context"'),
        ('{"@context": {"when": null, "when": "urn:a"}}', '"when"'),
        ({"@context": URL}, "not valid JSON-LD"),
    ],
)
def test_a_bad_supplied_context_is_refused(run, terms, cause):
    assert_refused(run(*IMPORT, data=role(), terms=terms), cause)


def test_a_bad_context_option_is_refused(run):
    files = {"data": role(), "terms": {"@context": ROLE_TERMS}}
    for option, cause in [
        ("terms.jsonld", "write URL=FILE"),
        ("terms=terms.jsonld", "not an absolute URL"),
        (f"{URL}=terms.jsonld", "more than one"),
        ("https://example.com/other=absent", "absent: cannot be read"),
    ]:
        assert_refused(run(*IMPORT, "--context", option, **files), cause)

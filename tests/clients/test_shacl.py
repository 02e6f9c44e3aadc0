"""Shapes: what they find, which are refused, and how they guard writes."""

import json
import shutil
from pathlib import Path

import pyshacl
import pytest
from rdflib import SH, Literal

from conftest import HERE, Server
from reasoning_store import HR_EXAMPLE, MAPPINGS, ROOT, Store, mapping_files, send
from shacl_reports import PREFIXES, parse, results

OUR_SHAPES = ROOT / "ontology" / "shapes.ttl"
HAS_EMAIL = """:HasEmail sh:targetClass om:User ; sh:property :email .
    :email sh:path om:email ; sh:minCount 1 ."""
NEW_USER = ':new a om:User ; om:userName "sample.new" .'


@pytest.fixture
def store(tmp_path):
    return Store(tmp_path)


def local(iri):
    return iri.rsplit("/", 1)[-1]


def found(store, turtle):
    done = store.attempt("validate", "--json", "-", stdin=PREFIXES + turtle)
    assert done.returncode in (0, 1), done.stderr
    report = json.loads(done.stdout)
    assert report["conforms"] == (done.returncode == 0) == (not report["results"])
    return report["results"]


def write(store, turtle, *arguments, status=0):
    """The warnings, or the error."""
    done = store.attempt("import", "--format", "turtle", *arguments, "-", stdin=PREFIXES + turtle)
    assert done.returncode == status, done.stderr
    return done.stderr


@pytest.mark.parametrize(
    ("path", "values"),
    [
        (":p", "b"),
        ("[ sh:inversePath :p ]", "c"),
        ("( :p :q )", "d"),
        ("[ sh:alternativePath ( :p :q ) ]", "be"),
        ("[ sh:zeroOrOnePath :p ]", "ab"),
        ("[ sh:zeroOrMorePath :q ]", "ae"),
        ("[ sh:oneOrMorePath :q ]", "e"),
        ("[ sh:oneOrMorePath :p ]", "abc"),
        ("[ sh:inversePath ( :r :p ) ]", "f"),
        ("( [ sh:zeroOrMorePath :p ] :q )", "de"),
        ("[ sh:zeroOrMorePath " * 30 + ":p" + " ]" * 30, "abc"),
    ],
)
def test_a_path_reaches_its_values(store, path, values):
    data = ":a :p :b ; :q :e . :b :p :c ; :q :d . :c :p :a . :f :r :c ."
    shape = f":S sh:targetNode :a ; sh:path {path} ; sh:in () ."
    assert "".join(local(it["value"]) for it in found(store, data + shape)) == values


@pytest.mark.parametrize(
    ("target", "nodes"),
    [
        ("sh:targetNode :a, :z", "az"),
        ("sh:targetClass :A", "ab"),
        ("sh:targetSubjectsOf :p", "c"),
        ("sh:targetObjectsOf :p", "ad"),
        ("sh:targetClass :B ; sh:targetObjectsOf :p ; sh:targetNode :a", "abd"),
        ("a sh:NodeShape, rdfs:Class", "e"),
        ("a sh:NodeShape, owl:Class", "e"),
        ("a sh:NodeShape", ""),
        ("sh:targetClass :A ; sh:deactivated true", ""),
        ("sh:targetClass :A ; sh:deactivated false", "ab"),
    ],
)
def test_a_target_selects_its_nodes(store, target, nodes):
    data = ":a a :A . :b a :B . :B rdfs:subClassOf :A . :c :p :a, :d . :e a :S ."
    focus_nodes = [it["focusNode"] for it in found(store, f"{data} :S {target} ; sh:in () .")]
    assert "".join(map(local, focus_nodes)) == nodes


def test_everything_conforms_to_a_deactivated_shape(store):
    off = ":Off sh:in () ; sh:deactivated true ."
    assert not found(store, off + ":S sh:targetNode :a ; sh:node :Off .")
    assert len(found(store, off + ":S sh:targetNode :a ; sh:not :Off .")) == 1


def test_a_result_has_its_own_shapes_severity_and_every_message(store):
    shapes = """:S sh:targetNode :a ; sh:severity sh:Info ; sh:in () ; sh:property :P .
        :P sh:path :p ; sh:minCount 1 ; sh:message "Fehlt"@de, "Missing"@en ."""
    assert {(it["severity"], it["message"]) for it in found(store, shapes)} == {
        (str(SH.Info), "must be one of ()"),
        (str(SH.Violation), "Missing"),
    }
    report = store.run("validate", "-", "--report", "turtle", stdin=PREFIXES + shapes, status=1)
    assert (None, SH.resultMessage, Literal("Fehlt", "de")) in parse(data=report)


@pytest.mark.parametrize(
    ("value", "constraint", "conforms"),
    [
        ("1" + "0" * 50, "sh:minExclusive " + "9" * 50, True),
        ("-0.0", "sh:minInclusive 0", True),
        ("-2", "sh:maxExclusive -10", False),
        ("1e0", "sh:maxInclusive 1", True),
        ('"1"', "sh:maxInclusive 1", False),
        ('"inf"^^xsd:double', "sh:datatype xsd:double", False),
        ('"2030-02-30"^^xsd:date', "sh:datatype xsd:date", False),
        ('"2030-02-03"^^xsd:date', 'sh:minExclusive "2030-01-31"^^xsd:date', True),
        ('"é"', "sh:maxLength 1", True),
        ('"a"@en-GB', 'sh:languageIn ( "EN" )', True),
        ('"a"@eng', 'sh:languageIn ( "en" )', False),
    ],
)
def test_literals_are_judged_by_value(store, value, constraint, conforms):
    assert (not found(store, f":S sh:targetNode {value} ; {constraint} .")) == conforms


def chain(length, link):
    links = (f":s{at} {link.replace('NEXT', f':s{at + 1}')} ." for at in range(length))
    return "\n".join(links)


@pytest.mark.parametrize(
    ("shape", "cause"),
    [
        ("sh:sparql [ sh:select 'SELECT $this {}' ]", "needs SHACL-SPARQL"),
        ("sh:target [ a sh:SPARQLTarget ]", "Advanced Features"),
        ("sh:rule [ a sh:TripleRule ]", "Advanced Features"),
        ("sh:js []", "SHACL-JS"),
        ("sh:entailment :RDFS", "entailment regime"),
        (":odd 1 . :C a sh:ConstraintComponent ; sh:parameter [ sh:path :odd ]", "the component"),
        ("sh:property [ sh:path :p ; sh:mincount 1 ]", "did you mean sh:minCount?"),
        ("<https://www.w3.org/ns/shacl#class> :A", "is not of SHACL"),
        ("sh:property [ sh:path :p ; sh:node :S ]", "recursive"),
        ("sh:property [ sh:minCount 1 ]", "sh:minCount needs a shape with sh:path"),
        ("sh:property :Missing", "sh:property takes a shape with sh:path"),
        ("sh:path :p ; sh:minCount '1'", "takes an xsd:integer"),
        ("sh:datatype xsd:int, xsd:long", "takes one value"),
        ("sh:pattern '('", "cannot be compiled"),
        ("sh:pattern 'a' ; sh:flags 'g'", "not one of the flags"),
        ("sh:nodeKind sh:Iri", "sh:nodeKind takes one of"),
        ("sh:closed 'yes'", "true or false"),
        ("sh:deactivated 1", "sh:deactivated takes one value"),
        ("sh:filterShape []", "not a property of a shape"),
        ("sh:in :l . :l rdf:first 1 ; rdf:rest :l", "circular"),
        ("sh:or :A", "takes a list"),
        ("sh:path _:p ; sh:in () . _:p sh:inversePath _:p", "circular"),
        ("sh:path ( :p ) ; sh:in ()", "at least two members"),
        ("sh:path 'p' ; sh:in ()", "a predicate or a path"),
        pytest.param("sh:node :s0 ." + chain(3000, "sh:node NEXT")[:-1], "deep", id="deep"),
    ],
)
def test_a_shape_that_cannot_be_applied_is_refused(store, shape, cause):
    turtle = f":S sh:targetNode :a ; {shape} ."
    for error in (
        store.run("validate", "-", stdin=PREFIXES + turtle, status=2),
        write(store, turtle, status=2),
    ):
        assert "shape <https://example.com/S>" in error
        assert cause in error
    assert store.revision() == 0


@pytest.mark.parametrize(
    "link",
    [
        "sh:and ( NEXT NEXT )",
        "sh:path :p ; sh:property NEXT, [ sh:path :p ; sh:property NEXT ]",
    ],
)
def test_shared_shapes_take_no_exponential_time(store, link):
    last = ":s30 sh:path :p ; sh:maxCount 1 . :s0 sh:targetNode :a . :a :p :a ."
    assert not found(store, chain(30, link) + last)


def test_the_vocabulary_and_reports_are_not_shapes(store):
    vocabulary = Path(pyshacl.__file__).with_name("assets") / "shacl.ttl"
    assert store.run("validate", vocabulary) == "conforms\n"
    store.run("import", vocabulary)
    shapes = PREFIXES + ":S sh:targetNode :a ; sh:path ( :p :q ) ; sh:minCount 1 ."
    write(store, store.run("validate", "-", "--report", "turtle", stdin=shapes, status=1))
    assert store.run("validate") == "conforms\n"


def test_files_of_entities_are_read_as_lint_reads_them(store):
    (store.folder / "shapes.ttl").write_text(PREFIXES + HAS_EMAIL)
    (store.folder / "users.json").write_text('{"users": [{"name": "sample.new"}]}')
    for arguments in (["users.json", "shapes.ttl"], ["users.json", "--shapes", "shapes.ttl"]):
        assert 'user "sample.new"  om:email' in store.run("validate", *arguments, status=1)
    assert "no SHACL shapes" in store.run(
        "validate", "shapes.ttl", "--shapes", "-", stdin="<urn:a> <urn:b> 1 .", status=2
    )
    assert not (store.folder / "rolegraph.db").exists()


def test_a_new_breach_refuses_the_write(store):
    write(store, HAS_EMAIL)
    for arguments in ([], ["--dry-run"]):
        error = write(store, NEW_USER, *arguments, status=2)
        assert 'HasEmail>: user "sample.new", om:email: must have at least 1 value' in error
    write(store, NEW_USER + ':new om:email "new@example.com" .')
    assert store.run("validate") == "conforms\n"


@pytest.mark.parametrize(
    ("setting", "status"),
    [
        ("", 2),
        (":email sh:severity :Fatal .", 2),
        (":email sh:severity sh:Warning .", 0),
        (":email sh:severity sh:Info .", 0),
        (":email om:enforced false .", 0),
        (":HasEmail om:enforced false .", 0),
    ],
)
def test_adding_a_broken_shape_is_refused_unless_it_only_warns(store, setting, status):
    write(store, NEW_USER)
    assert "sample.new" in write(store, HAS_EMAIL + setting, status=status)


def test_an_old_breach_is_not_repeated_but_stops_enforcement(store):
    write(store, NEW_USER + HAS_EMAIL + ":HasEmail om:enforced false .")
    assert write(store, ':new om:displayName "New" .') == ""
    assert write(store, ":Other sh:targetClass om:Role ; sh:nodeKind sh:IRI .") == ""
    assert "sample.new" in write(store, ":HasEmail om:enforced true .", status=2)
    store.run("validate", status=1)
    store.run("validate", "--at", "0")


def test_inferred_and_entailed_triples_are_guarded(store):
    write(
        store,
        f"""{NEW_USER} :new om:memberOf :child . :worksIn rdfs:subPropertyOf om:memberOf .
        :child a om:Team ; om:teamName "Child" . :parent a om:Team ; om:teamName "Parent" .
        :root a om:Role ; om:roleName "Root" ; om:assignedToTeam :parent .
        :Nobody sh:targetNode :root ;
            sh:path [ sh:inversePath om:effectiveRole ] ; sh:maxCount 0 .""",
    )
    for change in (":child om:hasParent :parent .", ":new :worksIn :parent ."):
        assert "Nobody" in write(store, change, status=2)


def test_a_new_route_to_a_bad_node_is_a_breach(store):
    write(
        store,
        """:S sh:targetNode :a ; sh:path :p ; sh:property [ sh:path :q ; sh:class :A ] .
        :b :q :c . :d :q :e . :e a :B . :a :p :f .""",
    )
    for change in (":a :p :b .", ":f :q :c .", ":a :p :d ."):
        assert "instance of" in write(store, change, status=2)
    write(store, ":a :p :d . :B rdfs:subClassOf :A .")


def test_a_term_that_the_store_never_has_gets_a_warning(store):
    shape = ":S sh:targetClass om:Usr ; sh:path ( om:hasRole om:emial ) ; sh:maxCount 1 ."
    warnings = write(store, shape)
    for text in ("did you mean User?", "did you mean email?", "om:assignedToUser"):
        assert text in warnings
    assert (
        write(store, ":T sh:targetClass om:Entity ; sh:path om:assignedTo ; sh:minLength 1 .") == ""
    )


def test_a_writer_who_may_not_read_the_graph_is_told_only_the_shape(store):
    write(
        store,
        f"""{NEW_USER} :editor a om:Role ; om:roleName "Editor" ; om:assignedToUser :new ;
            om:hasRule [ a om:AccessRule ; om:ruleName "edits" ; om:ruleEffect om:Allow ;
                om:ruleResources "table" ; om:ruleOperations "All" ] .
        :Owned sh:targetClass om:DataAsset ; sh:path om:hasOwner ; sh:minCount 1 .""",
    )
    token = store.run("token", "create", "sample.new").strip()
    with store.serving() as server:
        writer = Server(server.url, token)
        asset = json.dumps({"resourceType": "table", "fullyQualifiedName": "shop.orders"})
        status, body = send(writer, "POST", "/api/v1/assets", asset)
        assert (status, "Owned" in body, "hasOwner" in body) == (409, True, False), body
        assert "hasOwner" in send(server, "POST", "/api/v1/assets", asset)[1]
        assert send(writer, "GET", "/api/v1/validate")[0] == 403
        assert (
            send(writer, "POST", "/api/v1/validate", PREFIXES + HAS_EMAIL, "text/turtle")[0] == 403
        )


def test_a_shape_never_stops_a_user_from_leaving(store):
    write(store, NEW_USER + ":S sh:targetNode :new ; sh:class om:User .")
    with store.serving() as server:
        assert send(server, "DELETE", "/api/v1/users/name/sample.new?hardDelete=true")[0] == 200
    store.run("validate", status=1)


def test_a_long_list_of_breaches_is_cut(store):
    users = "".join(f':u{at} a om:User ; om:userName "sample.{at}" .' for at in range(25))
    error = write(store, HAS_EMAIL + users, status=2)
    assert error.count("om:email") == 20
    assert "5 more breaches" in error


def test_the_shapes_of_an_older_store_only_warn(store):
    shutil.copy(HERE.parent / "fixtures/shapes/sqlite.store", store.folder / "rolegraph.db")
    report = store.json("validate", status=1)
    assert [local(it["focusNode"]) for it in report["results"]] == ["old"]
    assert "SHACL-SPARQL" in report["problems"][0]["cause"]
    assert "sample.new" in write(store, NEW_USER)
    assert "SHACL-SPARQL" in write(store, ":Queried om:enforced true .", status=2)
    write(store, ":HasEmail om:enforced true .", status=2)
    emails = ':old om:email "old@example.com" . :new om:email "new@example.com" .'
    write(store, emails + ":HasEmail om:enforced true .")
    write(store, ':third a om:User ; om:userName "sample.third" .', status=2)


def test_our_own_shapes_hold_as_a_guardrail(store):
    assert write(store, OUR_SHAPES.read_text(), "--strict") == ""
    store.run("import", *mapping_files(MAPPINGS), HR_EXAMPLE, ROOT / "examples/organisation.ttl")
    store.run("import", HERE / "awkward.ttl")
    write(
        store,
        """:a a om:Role ; om:roleName "A" . :b a om:Role ; om:roleName "B" .
        :apart a om:Separation ; om:separationName "Apart" ; om:separatesRole :a, :b .
        :never a om:Guarantee ; om:guaranteeName "Never" ; om:neverOperation om:Delete ;
            om:onResource "table" ; om:enforced false .""",
    )
    assert store.run("validate") == "conforms\n"


def test_the_demo_conforms_to_our_shapes(demo):
    status, body = send(demo, "POST", "/api/v1/validate", OUR_SHAPES.read_text(), "text/turtle")
    assert (status, json.loads(body)["results"]) == (200, [])


def test_the_server_validates_and_guards(store):
    write(store, NEW_USER)
    with store.serving() as server:
        shapes = PREFIXES + HAS_EMAIL
        headers = {"Content-Type": "text/turtle", "Accept": "text/turtle"}
        report = parse(data=server.request("/api/v1/validate", headers, shapes.encode()))
        assert [result[4] for result in results(report)] == [SH.MinCountConstraintComponent]
        assert json.loads(server.get("/api/v1/validate", "*/*"))["conforms"]
        assert send(server, "POST", "/api/v1/import", shapes, "text/turtle")[0] == 409
        recursive = PREFIXES + ":S sh:not :S ."
        for path in ("/api/v1/validate", "/api/v1/import"):
            assert send(server, "POST", path, recursive, "text/turtle")[0] == 400


def test_a_runaway_validation_is_stopped(store):
    write(store, "".join(f":n{at} :p :n{at + 1} ." for at in range(5000)))
    shape = ":S sh:targetSubjectsOf :p ; sh:path [ sh:zeroOrMorePath :p ] ; sh:minCount 1 ."
    with store.serving("--max-sparql-time", "100ms") as server:
        status, body = send(server, "POST", "/api/v1/validate", PREFIXES + shape, "text/turtle")
        assert (status, "--max-sparql-time" in body) == (422, True)

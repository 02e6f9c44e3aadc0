"""The bundled mappings: alone, together, and with the vocabularies' own ontologies."""

import json
import shutil
from urllib.request import urlopen

import pytest
from rdflib import FOAF, OWL, RDF, RDFS, SKOS, BNode, Graph, Literal, Namespace, URIRef
from rdflib.compare import isomorphic
from rdflib.namespace import ORG

from conftest import TARGET
from reasoning_store import (
    HR_EXAMPLE,
    MAPPINGS,
    NAMESPACES,
    ROOT,
    Store,
    mapping_files,
    send,
    update,
)

OM, EXAMPLE = Namespace(NAMESPACES["om"]), Namespace(NAMESPACES[""])
REFERENCE = ROOT.parent / "shared" / "decisions"
VOCABULARIES = TARGET / "vocabularies"


@pytest.fixture(scope="module")
def with_ontologies(tmp_path_factory):
    """A store that has ORG, FOAF, SKOS, DCAT and PROV, for tests to copy."""
    folder = VOCABULARIES / "node_modules" / "@zazuko" / "rdf-vocabularies" / "ontologies"
    if not folder.exists():
        pytest.skip("`.ci/run clients` installs the real ontologies")
    store = Store(tmp_path_factory.mktemp("ontologies"))
    files = [folder / f"{name}.nq" for name in ("org", "foaf", "skos", "dcat", "prov")]
    store.run("import", "--merge-graphs", "--source", "ontologies", *files)
    return store.folder


@pytest.fixture
def store(tmp_path):
    return Store(tmp_path)


@pytest.fixture
def full_store(store, with_ontologies):
    shutil.copytree(with_ontologies, store.folder, dirs_exist_ok=True)
    store.load_mappings(*MAPPINGS)
    return store


@pytest.fixture(params=["alone", "with the others", "with the ontologies"])
def mapped(request, store):
    """`mapped(name)` is a store with that mapping, in each company that it must work in."""

    def with_mapping(name):
        if request.param == "with the ontologies":
            return request.getfixturevalue("full_store")
        store.load_mappings(*([name] if request.param == "alone" else MAPPINGS))
        return store

    return with_mapping


def test_every_file_is_listed_shown_and_served(store, demo):
    listed = store.json("mapping", "list")
    names = [mapping["name"] for mapping in listed]
    assert sorted(names) == sorted(file.stem for file in (ROOT / "ontology/mappings").iterdir())
    lines = [line.split(maxsplit=1) for line in store.run("mapping", "list").splitlines()]
    assert lines == [[mapping["name"], mapping["summary"]] for mapping in listed]
    with urlopen(f"{demo.url}/mappings") as without_token:
        assert json.load(without_token)["data"] == listed
    for name, file in zip(names, mapping_files(names), strict=True):
        assert store.run("mapping", "show", name) == file.read_text()
        assert demo.get(f"/mappings/{name}", "text/turtle") == file.read_text()
    triples = demo.get("/mappings/skos", "application/n-triples")
    assert isomorphic(
        Graph().parse(data=triples, format="nt"), Graph().parse(*mapping_files(["skos"]))
    )
    assert "did you mean foaf" in store.run("mapping", "show", "foaff", status=2)
    assert send(demo, "GET", "/mappings/absent")[0] == 404
    assert list(store.folder.iterdir()) == []


@pytest.mark.parametrize("name", MAPPINGS)
def test_a_mapping_imports_without_a_warning_and_only_once(store, name):
    store.run("import", "--strict", *mapping_files([name]))
    assert "no change" in store.run("import", "--strict", *mapping_files([name]))


def test_org_makes_users_teams_parents_and_memberships(mapped):
    store = mapped("org")
    store.load(
        """
        :top a org:FormalOrganization ; skos:prefLabel "Top" ;
            org:hasUnit :a ; org:hasSubOrganization :b .
        :a skos:prefLabel "A"@en, "Ah"@de ; org:hasMember :listed .
        :b skos:prefLabel "B" .
        :c skos:prefLabel "C" ; org:unitOf :b .
        :d skos:prefLabel "D" ; org:subOrganizationOf :c .
        :alone a org:OrganizationalUnit ; skos:prefLabel "Alone" .
        :nameless a org:Organization .
        :concept a skos:Concept ; skos:prefLabel "Concept" .

        :direct a foaf:Person ; foaf:accountName "direct" ; org:memberOf :d ;
            foaf:mbox <mailto:direct@example.com> .
        :listed a foaf:Person ; foaf:account [ foaf:accountName "listed" ] .
        :head a foaf:Person ; foaf:accountName "head" ; org:headOf :top .
        :member a foaf:Person ; foaf:accountName "member" .
        [] org:member :member ; org:organization :b ; org:memberDuring [ time:hasBeginning [] ] .
        :holder a foaf:Person ; foaf:accountName "holder" ;
            org:hasMembership [ org:organization :c ] .
        :teamless a foaf:Person ; foaf:accountName "teamless" .
        :author a foaf:Person ; foaf:name "Sample Author" ; foaf:mbox <mailto:a@example.com> .
        """,
        "--strict",
    )
    assert store.names("User") == {"direct", "listed", "head", "member", "holder", "teamless"}
    assert store.names("Team") == {"Top", "A", "B", "C", "D", "Alone"}
    assert store.parents() == {("A", "Top"), ("B", "Top"), ("C", "B"), ("D", "C")}
    teams = {"direct": "D", "listed": "A", "head": "Top", "member": "B", "holder": "C"}
    assert store.memberships() == set(teams.items())
    assert store.pairs("om:userName", "om:email") == {("direct", "direct@example.com")}


def test_foaf_makes_users_teams_and_memberships(mapped):
    store = mapped("foaf")
    store.load(
        """
        :group a foaf:Group ; foaf:name "Group" ; foaf:member :one .
        :untyped foaf:name "Untyped" ; foaf:member :two .
        :company a foaf:Organization ; foaf:name "Company" ; foaf:mbox <mailto:c@example.com> ;
            foaf:account [ foaf:accountName "company" ] .
        :one a foaf:Person ; foaf:name "Sample One" ; foaf:accountName "one" ;
            foaf:mbox <mailto:one@example.com> .
        :two a foaf:Person ; foaf:account :account .
        :account a foaf:OnlineAccount ; foaf:accountName "two" .
        :author a foaf:Person ; foaf:name "Sample Author" .
        """,
        "--strict",
    )
    assert store.names("User") == {"one", "two"}
    assert store.names("Team") == {"Group", "Untyped", "Company"}
    assert store.memberships() == {("one", "Group"), ("two", "Untyped")}
    assert store.pairs("om:userName", "om:displayName") == {("one", "Sample One")}
    assert store.pairs("om:userName", "om:email") == {("one", "one@example.com")}


@pytest.mark.parametrize("scheme", ["http", "https"])
def test_schema_makes_users_teams_parents_and_memberships(mapped, scheme):
    store = mapped("schema")
    store.load(
        f"""
        PREFIX s: <{scheme}://schema.org/>
        :top a s:Corporation ; s:name "Top" ; s:department :a ; s:subOrganization :b .
        :a a s:Organization ; s:name "A" ; s:member :one .
        :b a s:Organization ; s:name "B" ; s:employee :one .
        :c a s:Organization ; s:name "C" ; s:parentOrganization :b .
        :one a s:Person ; s:name "Sample One" ; s:alternateName "one" ; s:email "one@example.com" .
        :two a s:Person ; foaf:accountName "two" ; s:memberOf :c ; s:worksFor :top .
        :book a s:Book ; s:name "Book" ; s:alternateName "book" ;
            s:author [ a s:Person ; s:name "Sample Author" ] .
        """,
        "--strict",
    )
    assert store.names("User") == {"one", "two"}
    assert store.names("Team") == {"Top", "A", "B", "C"}
    assert store.parents() == {("A", "Top"), ("B", "Top"), ("C", "B")}
    assert store.memberships() == {("one", "A"), ("one", "B"), ("two", "C"), ("two", "Top")}
    assert store.pairs("om:userName", "om:email") == {("one", "one@example.com")}


def test_skos_tags_an_asset_with_every_broader_concept(mapped):
    store = mapped("skos")
    scheme = """
        :personal skos:notation "PII.Sensitive" ; skos:narrower :contact .
        :contact skos:notation "Contact"^^:Code .
        :phone skos:notation "Phone" ; skos:broader :contact ; skos:related :other .
        :other skos:notation "Other" ."""
    store.sync("scheme", scheme)
    store.load("""
        :calls a om:DataAsset ; om:resourceType "table" ; om:fullyQualifiedName "calls" ;
            dct:subject :phone .
        :cards a om:DataAsset ; om:resourceType "table" ; om:fullyQualifiedName "cards" ;
            dcat:theme :personal .
        :reader a om:User ; om:userName "reader" .
        [] a om:Role ; om:roleName "DataConsumer" ; om:assignedToUser :reader .""")
    tags = {("calls", tag) for tag in ("Phone", "Contact", "PII.Sensitive")}
    assert store.pairs("om:fullyQualifiedName", "om:hasTag") == tags | {("cards", "PII.Sensitive")}
    assert store.access("reader", "ViewSampleData", "table", "calls") == "deny"
    narrowed = scheme.replace("; skos:narrower :contact", "")
    assert "--force" in store.load(narrowed, "--source", "scheme", status=2)
    store.load(narrowed, "--source", "scheme", "--force")
    assert store.access("reader", "ViewSampleData", "table", "calls") == "allow"


@pytest.mark.parametrize(
    ("name", "mistake", "named"),
    [
        ("org", ":one org:memberOf :tema .", "tema"),
        ("org", ":oen org:memberOf :team .", "oen"),
        ("org", ":team org:unitOf :tpo .", "tpo"),
        ("org", "[] org:member :one ; org:organization :tema .", "tema"),
        (
            "org",
            "[] org:member :one ; org:organization :team ; org:memberDuring [ time:hasEnd [] ] .",
            "MembershipWithAnEnd",
        ),
        ("foaf", ":team foaf:member :oen .", "oen"),
        ("foaf", ":tema foaf:member :one .", "tema"),
        ("schema", ":one schema:worksFor :tema .", "tema"),
    ],
)
def test_a_link_that_cannot_be_applied_refuses_the_write(mapped, name, mistake, named):
    store = mapped(name)
    store.load(':one a om:User ; om:userName "one" . :team a om:Team ; om:teamName "Team" .')
    revision = store.revision()
    assert named in store.load(mistake, status=2)
    assert store.revision() == revision


def test_the_real_ontologies_add_nobody_and_a_shared_homepage_joins_nobody(full_store):
    store = full_store
    assert store.names("User") == store.names("Team") == set()
    store.run("import", "--strict", HR_EXAMPLE)
    memberships = store.memberships()
    store.load("""
        PREFIX hr: <urn:example:hr:>
        hr:agent foaf:homepage :helpdesk-page . hr:contractor foaf:homepage :helpdesk-page .""")
    assert store.names("User") == {"sample.manager", "sample.agent", "sample.contractor"}
    assert store.memberships() == memberships
    assert store.select("SELECT * { ?a owl:sameAs ?b }") == set()
    assert store.access("sample.agent", "ViewSampleData", "topic") == "allow"
    assert store.access("sample.contractor", "ViewSampleData", "topic") == "deny"


def test_the_demo_has_the_hr_example(demo):
    def access(user):
        question = {"user": user, "operation": "ViewSampleData", "resource": {"type": "topic"}}
        _, answer = send(demo, "POST", "/api/v1/permissions/check", json.dumps(question))
        return json.loads(answer)["access"]

    users = ("sample.manager", "sample.agent", "sample.contractor")
    assert [access(user) for user in users] == ["allow", "allow", "deny"]


AWKWARD_ENTITIES = """
    :gone a om:User ; om:userName "gone" ; om:deleted true ; om:memberOf :shown .
    :shown a om:Team ; om:teamName "Shown" ; om:displayName "Shown otherwise" .
    :closed a om:Team ; om:teamName "Closed" ; om:deleted true ; om:hasParent :shown .
    :named a om:User ; om:userName "named" ; om:displayName "Named", "Nommé"@fr ;
        om:memberOf :closed, :undescribed-team .
    [] a om:Role ; om:roleName "DataSteward" ; om:assignedToUser :undescribed-user .
"""


def test_publishing_changes_no_entity(mapped):
    def entities():
        query = f"""SELECT ?s ?p ?o {{ ?s ?p ?o FILTER (isIRI(?s) &&
            STRSTARTS(STR(IF(?p = <{RDF.type}>, ?o, ?p)), "{OM}")) }}"""
        return store.select(query)

    store = mapped("publish")
    store.run("import", ROOT / "examples" / "organisation.ttl")
    store.load(AWKWARD_ENTITIES)
    published = entities()
    store.run("source", "drop", "mappings")
    assert published == entities()
    store.run("revert", str(store.revision()))
    assert published == entities()

    assert store.pairs("foaf:accountName", "org:memberOf/skos:prefLabel") >= {
        ("sample.analyst", "FinanceAnalytics")
    }
    assert store.select("SELECT ?name { [ a prov:SoftwareAgent ; foaf:accountName ?name ] }") == {
        ("sample.bot",)
    }
    assert store.select("""SELECT ?name ?owner { [ a dcat:Dataset ; dcat:keyword "PII.Sensitive" ;
        dct:identifier ?name ; prov:wasAttributedTo/skos:prefLabel ?owner ] }""") == {
        ("warehouse.sales.customers", "DataEngineering"),
        ("warehouse.finance.payroll", "Finance"),
    }


@pytest.mark.parametrize("vocabulary", ["om", "org"])
def test_a_membership_does_not_support_itself_through_publish(store, vocabulary):
    store.load_mappings("org", "publish")
    membership = f":one {vocabulary}:memberOf :team ."
    store.load(f"""
        :one a om:User ; om:userName "one" . :team a om:Team ; om:teamName "Team" . {membership}
        [] a om:Role ; om:roleName "DataConsumer" ; om:assignedToTeam :team .""")
    assert store.access("one", "Read") == "allow"
    with store.serving() as server:
        status, answer = update(server, f"DELETE DATA {{ {membership} }}")
    assert status < 300, answer
    assert store.access("one", "Read") == "notAllow"
    assert store.select("SELECT * { ?user org:memberOf|om:memberOf ?team }") == set()


def test_stated_entities_can_be_renamed_and_deleted_while_published(store):
    store.load_mappings(*MAPPINGS)
    store.load("""
        :one a om:User ; om:userName "one" ; om:email "one@example.com" ; om:memberOf :team .
        :team a om:Team ; om:teamName "Team" .""")
    store.load(':team om:teamName "Renamed" . :one om:email "new@example.com" .')
    assert store.pairs("schema:email", "org:memberOf/skos:prefLabel") == {
        ("new@example.com", "Renamed")
    }
    with store.serving() as server:
        user = json.loads(server.get("/api/v1/users/name/one", "application/json"))
        status, answer = send(server, "DELETE", f"/api/v1/users/{user['id']}?hardDelete=true")
    assert status < 300, answer
    assert store.select("SELECT * { :one ?p ?o }") == set()


def in_org_and_foaf_terms(graph):
    """Takes the users and teams out of `graph`, and gives them in every form that ORG has."""
    people = Graph()
    for number, (user, team) in enumerate(sorted(graph.subject_objects(OM.memberOf))):
        membership = BNode()
        forms = [
            [(user, ORG.memberOf, team)],
            [(team, ORG.hasMember, user)],
            [(membership, ORG.member, user), (membership, ORG.organization, team)],
        ]
        people += forms[number % len(forms)]
    for number, (team, parent) in enumerate(sorted(graph.subject_objects(OM.hasParent))):
        forms = [(team, ORG.subOrganizationOf, parent), (parent, ORG.hasUnit, team)]
        people.add(forms[number % len(forms)])
    people += [(user, RDF.type, FOAF.Person) for user in graph.subjects(RDF.type, OM.User)]
    people += [(team, RDF.type, ORG.Organization) for team in graph.subjects(RDF.type, OM.Team)]
    people += [(it, FOAF.accountName, name) for it, name in graph.subject_objects(OM.userName)]
    people += [(it, SKOS.prefLabel, name) for it, name in graph.subject_objects(OM.teamName)]
    people += [
        (it, FOAF.mbox, URIRef(f"mailto:{to}")) for it, to in graph.subject_objects(OM.email)
    ]
    # ORG and FOAF have no terms for these, so each value becomes a class of the sample's own.
    described = set(people.subjects(RDF.type))
    own = [OM.isAdmin, OM.isBot, OM.teamType, OM.belongsToDomain]
    classes = {}
    for subject, property_, value in sorted(graph):
        if subject in described and property_ in own:
            class_ = classes.setdefault((property_, value), EXAMPLE[f"Class{len(classes)}"])
            people.add((subject, RDF.type, class_))
            graph.remove((subject, property_, value))
    for (property_, value), class_ in classes.items():
        restriction = BNode()
        graph.add((class_, RDFS.subClassOf, restriction))
        graph.add((restriction, OWL.onProperty, property_))
        graph.add((restriction, OWL.hasValue, value))
    for subject in described:
        for property_ in (RDF.type, OM.userName, OM.teamName, OM.email, OM.memberOf, OM.hasParent):
            graph.remove((subject, property_, None))
    # What is left on them attaches policies, which is not the directory's business.
    assert {p for subject in described for p in graph.predicates(subject)} == {OM.hasPolicy}
    assert (None, OWL.hasValue, Literal(True)) in graph
    return people


def test_the_reference_organisation_decides_the_same_in_org_and_foaf_terms(store):
    if not REFERENCE.exists():
        pytest.skip(f"{REFERENCE} is absent")
    rest = Graph().parse(REFERENCE / "org.ttl")
    people = in_org_and_foaf_terms(rest)
    assert not any(term.startswith(OM) for triple in people for term in triple)
    for name, graph in (("people.nt", people), ("rest.nt", rest)):
        graph.serialize(store.folder / name, format="nt", encoding="utf-8")
    store.run("import", *mapping_files(["org", "foaf"]), "people.nt", "rest.nt")

    rows = [line.split("\t") for line in (REFERENCE / "expected.tsv").read_text().splitlines()[1:]]
    questions = [
        {"user": user, "operation": operation, "resource": {"type": type_, "name": name or None}}
        for user, operation, type_, name, _ in rows
    ]
    answers = store.run("check", "--batch", "-", stdin=json.dumps(questions), status=1)
    assert len(rows) == 4000
    assert answers.split() == [row[4] for row in rows]

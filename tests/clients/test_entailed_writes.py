"""Entailed facts through every kind of write, and in the store's history and copies."""

import json

import pytest

from reasoning_store import PREFIXES, Store, mapping_files, send, update

AXIOMS = """
    :Contractor owl:disjointWith :Employee ;
        rdfs:subClassOf [ owl:onProperty org:memberOf ; owl:hasValue :externals ] .
"""
UNITS = """
    :sales a org:OrganizationalUnit ; skos:prefLabel "Sales" .
    :retail a org:OrganizationalUnit ; skos:prefLabel "Retail" ; org:unitOf :sales .
    :externals a org:OrganizationalUnit ; skos:prefLabel "Externals" .
"""
STAFF = ':staff a foaf:Person, :Employee ; foaf:accountName "staff" ; org:memberOf :retail .\n'
TEMP = ':temp a foaf:Person, :Contractor ; foaf:accountName "temp" ; org:memberOf :retail .\n'
HR = UNITS + STAFF + TEMP
ROLES = """
    :seller a om:Role ; om:roleName "Seller" ; om:assignedToTeam :sales ; om:hasRule [
        om:ruleName "View" ; om:ruleEffect om:Allow ;
        om:ruleResources "table" ; om:ruleOperations "ViewAll" ] .
    :external a om:Role ; om:roleName "External" ; om:assignedToTeam :externals ; om:hasRule [
        om:ruleName "NoSamples" ; om:ruleEffect om:Deny ;
        om:ruleResources "table" ; om:ruleOperations "ViewSampleData" ] .
    :tagger a om:Role ; om:roleName "Tagger" ; om:assignedToUser :temp ; om:hasRule [
        om:ruleName "Tag" ; om:ruleEffect om:Allow ;
        om:ruleResources "table" ; om:ruleOperations "EditTags" ] .
"""
QUESTIONS = [
    ("staff", "ViewSampleData"),
    ("staff", "EditTags"),
    ("temp", "ViewSampleData"),
    ("temp", "EditTags"),
]
ANSWERS = ["allow", "notAllow", "deny", "allow"]


def answers(store, *arguments):
    return [store.access(user, operation, "table", *arguments) for user, operation in QUESTIONS]


@pytest.fixture(params=[["org"], ["org", "foaf", "publish"]], ids=" ".join)
def mappings(request):
    return request.param


@pytest.fixture
def empty(tmp_path, mappings):
    store = Store(tmp_path / "store")
    store.load_mappings(*mappings)
    return store


@pytest.fixture
def store(empty):
    """The mappings at revision 1, then the sources `axioms`, `hr` and `git`."""
    for source, turtle in (("axioms", AXIOMS), ("hr", HR), ("git", ROLES)):
        empty.sync(source, turtle)
    return empty


@pytest.mark.parametrize("as_sources", [False, True], ids=["local", "sources"])
@pytest.mark.parametrize(
    "documents", [[HR + ROLES], [HR, ROLES], [ROLES, HR]], ids=["together", "after", "before"]
)
def test_roles_reach_entailed_users_and_teams_in_any_order(empty, documents, as_sources):
    for number, turtle in enumerate([AXIOMS, *documents]):
        empty.load(turtle, *(["--source", f"source-{number}"] if as_sources else []))
    assert answers(empty) == ANSWERS
    assert empty.names("User") == {"staff", "temp"}
    assert empty.names("Team") == {"Sales", "Retail", "Externals"}
    assert empty.select("SELECT * { ?entity om:placeholder true }") == set()


def test_a_user_who_was_a_placeholder_first_also_leaves(empty):
    for source, turtle in (("git", ROLES), ("axioms", AXIOMS), ("hr", HR), ("hr", UNITS + STAFF)):
        empty.sync(source, turtle)
    for user in ("temp", "https://example.com/temp"):
        assert empty.access(user, "EditTags") != "allow"
    empty.sync("hr", HR)
    assert answers(empty) == ANSWERS


def test_roles_reach_entailed_users_and_teams_by_name(store):
    store.run("import", "-", stdin='{"roles": [{"name": "DataSteward", "users": ["staff"]}]}')
    assert store.access("staff", "EditTags") == "allow"
    role = '{"roles": [{"name": "DataEngineer", "teams": ["Retail"]}]}'
    store.run("import", "--source", "other", "-", stdin=role)
    assert store.access("temp", "Create", "pipeline") == "allow"
    store.sync("hr", UNITS + TEMP)
    assert store.access("staff", "EditTags") != "allow"


REFUSED = {
    "contradiction": (":temp a :Employee .", ["Contractor", "Employee", "disjointWith"]),
    "cycle": (":sales org:unitOf :retail .", ["cycle", "unitOf"]),
    "second name": (':temp foaf:accountName "other" .', ["other", "accountName"]),
    "taken name": (':twin a foaf:Person ; foaf:accountName "staff" .', ["staff"]),
}


@pytest.mark.parametrize("fault", REFUSED)
def test_a_refused_write_gives_its_cause_and_changes_nothing(store, fault):
    turtle, words = REFUSED[fault]
    before = store.state()
    messages = [store.load(turtle, status=2), store.sync("hr", HR + turtle, status=2)]
    with store.serving() as server:
        for status, message in (
            send(server, "POST", "/api/v1/import", PREFIXES + turtle, "text/turtle"),
            update(server, f"INSERT DATA {{ {turtle} }}"),
        ):
            assert status in (400, 409, 422), message
            messages.append(message)
        # The server's own closure must be as it was, too.
        assert store.state() == before
        assert update(server, "INSERT DATA { :staff org:memberOf :externals }")[0] < 300
    assert store.access("staff", "ViewSampleData") == "deny"
    assert [(word, text) for text in messages for word in words if word not in text] == []


def test_a_closure_past_its_limit_refuses_the_write(store):
    links = " ".join(f":n{number} :next :n{number + 1} ." for number in range(60))
    turtle, limit = f":next a owl:TransitiveProperty . {links}", ["--max-inferred", "1000"]
    before = store.state()
    assert "--max-inferred" in store.load(turtle, *limit, status=2)
    with store.serving(*limit) as server:
        status, message = update(server, f"INSERT DATA {{ {turtle} }}")
        assert 400 <= status < 500
        assert "--max-inferred" in message
    assert store.state() == before
    store.load(turtle)
    assert len(store.select("SELECT * { ?a :next ?b }")) == 60 * 61 // 2


def test_a_second_sync_commits_nothing(store, mappings):
    before = store.state()
    store.load_mappings(*mappings)
    for source, turtle in (("axioms", AXIOMS), ("hr", HR), ("git", ROLES)):
        assert "no change" in store.sync(source, turtle)
    assert store.state() == before


def test_a_leaver_loses_all_access_and_a_rehire_is_the_same_user(store):
    ids = store.pairs("om:userName", "om:id")
    store.sync("hr", UNITS)
    assert "allow" not in answers(store)
    assert store.memberships() == set()
    assert "no change" in store.sync("hr", UNITS)
    store.sync("git", ROLES)
    assert "allow" not in answers(store)
    store.sync("hr", HR)
    assert answers(store) == ANSWERS
    assert store.pairs("om:userName", "om:id") == ids


def test_a_dry_run_shows_who_gains_by_a_premise(store):
    hired = PREFIXES + HR.replace(":Contractor", ":Employee")
    preview = store.json("import", "--source", "hr", "--dry-run", "-", stdin=hired)
    assert {row["user"] for row in preview["access"]} == {"temp"}
    assert answers(store) == ANSWERS


def test_an_entailed_membership_cannot_be_removed_by_itself(store):
    before = store.state()
    with store.serving() as server:
        user = json.loads(server.get("/api/v1/users/name/temp?fields=teams", "application/json"))
        assert {team["name"] for team in user["teams"]} == {"Retail", "Externals"}
        patch = json.dumps([{"op": "replace", "path": "/teams", "value": []}])
        status, message = send(server, "PATCH", f"/api/v1/users/{user['id']}", patch)
    assert status == 409, message
    assert "Contractor" in message
    assert store.state() == before


def test_replace_withdraws_what_followed_from_the_old_files(tmp_path, mappings):
    store, files = Store(tmp_path), mapping_files(mappings)
    store.load(AXIOMS + HR + ROLES, *files)
    assert "no change" in store.load(AXIOMS + HR + ROLES, "--replace", *files)
    store.load(HR + ROLES, "--replace", "--force", *files)
    assert store.access("temp", "ViewSampleData") == "allow"
    store.load(AXIOMS + UNITS + TEMP + ROLES, "--replace", *files)
    assert store.names("User") == {"temp"}
    assert answers(store) == ["notAllow", *ANSWERS[1:]]
    store.load(HR, "--replace")
    assert store.names("User") == store.names("Team") == set()


def test_the_past_and_a_revert_have_the_facts_of_their_time(store):
    store.run("source", "drop", "axioms", "--force")
    assert store.access("temp", "ViewSampleData") == "allow"
    assert answers(store, "--at", "4") == ANSWERS
    contractors = "SELECT ?user { ?user org:memberOf :externals }"
    assert store.select(contractors, "--at", "4") == {("https://example.com/temp",)}
    assert store.select(contractors) == set()
    store.run("revert", "5")
    assert answers(store) == ANSWERS
    store.sync("hr", UNITS)
    store.run("revert", "7")
    assert answers(store) == ANSWERS
    assert "allow" not in answers(store, "--at", "7")


def test_reverting_a_hire_removes_the_user(store):
    store.load(':new a foaf:Person ; foaf:accountName "new" ; org:memberOf :sales .')
    assert store.access("new", "Read") == "allow"
    store.run("revert", "5")
    assert store.access("new", "Read") == "notAllow"
    assert store.select("SELECT * { :new ?p ?o }") == set()


def compacted(store, _):
    store.run("compact", "--before", "4")
    return store


def restored(store, copy):
    store.run("backup", copy.folder / "backup.db")
    copy.run("restore", "backup.db")
    return copy


def reimported(store, copy):
    copy.run("import", "--format", "trig", "-", stdin=store.run("export", "--format", "trig"))
    return copy


@pytest.mark.parametrize("copied", [compacted, restored, reimported])
def test_a_copy_decides_the_same_and_goes_on_reasoning(store, tmp_path, copied):
    ids = store.pairs("om:userName", "om:id")
    copy = copied(store, Store(tmp_path / "copy"))
    assert answers(copy) == ANSWERS
    assert copy.pairs("om:userName", "om:id") == ids
    # Had an entailed fact become a stated one, it would outlive its premises.
    copy.sync("hr", UNITS + TEMP.replace(":Contractor", ":Employee"))
    assert copy.names("User") == {"temp"}
    assert answers(copy) == ["notAllow", "notAllow", "allow", "allow"]


@pytest.mark.parametrize(
    ("construct", "is_subclass"), [("someValuesFrom", True), ("allValuesFrom", False)]
)
def test_a_restriction_inside_an_intersection_is_reported_only_on_the_wrong_side(
    tmp_path, construct, is_subclass
):
    inner = f"[ owl:intersectionOf ( :B [ owl:onProperty om:memberOf ; owl:{construct} :C ] ) ]"
    sides = [f"[ owl:intersectionOf ( :A {inner} ) ]", ":D"]
    right, wrong = (sides, sides[::-1]) if is_subclass else (sides[::-1], sides)
    store = Store(tmp_path)
    store.load(" rdfs:subClassOf ".join(right) + " .", "--strict")
    refusal = store.load(" rdfs:subClassOf ".join(wrong) + " .", "--strict", status=2)
    assert f"owl:{construct} is applied only" in refusal


@pytest.mark.parametrize("source", [[], ["--source", "other"]], ids=["local", "source"])
@pytest.mark.parametrize(
    "statement",
    [":staff om:memberOf :sales .", ":staff om:isAdmin true .", ":staff org:headOf :sales ."],
)
def test_what_others_say_of_a_leaver_keeps_no_access(store, statement, source):
    store.load(statement, *source)
    assert store.access("staff", "Read") == "allow"
    store.sync("hr", UNITS + TEMP)
    for user in ("staff", "https://example.com/staff"):
        assert store.access(user, "Read") != "allow"
    store.sync("hr", HR)
    assert store.access("staff", "Read") == "allow"

"""Entailed facts and their proofs on each surface: commands, REST, SPARQL, exports and console."""

import json
from urllib.error import HTTPError
from urllib.parse import urlencode
from urllib.request import Request, urlopen

import pytest
import rdflib
from playwright.sync_api import expect

from conftest import PATIENCE_SECONDS
from test_sources import Folder, server  # noqa: F401

EX = "https://example.com/hr/"
OM = "https://open-metadata.org/schema/"
GRAPHS = "https://open-metadata.org/graph/"
PREFIXES = f"""
PREFIX ex: <{EX}>
PREFIX om: <{OM}>
PREFIX owl: <http://www.w3.org/2002/07/owl#>
PREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#>
"""
AXIOMS = """
ex:Person rdfs:subClassOf om:User .
ex:login rdfs:subPropertyOf om:userName .
ex:Unit rdfs:subClassOf om:Team .
ex:title rdfs:subPropertyOf om:teamName .
ex:worksIn rdfs:subPropertyOf om:memberOf, ex:knows ; rdfs:range ex:Unit .
ex:label rdfs:subPropertyOf om:hasTag .
ex:Contractor rdfs:subClassOf ex:Person,
    [ a owl:Restriction ; owl:onProperty om:memberOf ; owl:hasValue ex:external ] .
"""
PEOPLE = """
ex:sales ex:title "Sales" .
ex:temp a ex:Contractor ; ex:login "sample.temp" ; ex:worksIn ex:sales .
ex:staff a om:User ; om:userName "sample.staff" ; om:email "staff@example.com" ;
    ex:worksIn ex:sales .
"""
ROLES = """
ex:external a om:Team ; om:teamName "External" .
ex:reader a om:Role ; om:roleName "Reader" ; om:assignedToTeam ex:sales ;
    om:hasRule ex:reads, ex:bars .
ex:reads a om:AccessRule ; om:ruleName "Reads" ; om:ruleEffect om:Allow ;
    om:ruleResources "table", "user" ; om:ruleOperations "Read", "EditTags" .
ex:bars a om:AccessRule ; om:ruleName "Bars" ; om:ruleEffect om:Deny ;
    om:ruleResources "table" ; om:ruleOperations "Read" ;
    om:ruleCondition "inAnyTeam('External') && matchAnyTag('Secret')" .
ex:plans a om:DataAsset ; om:resourceType "table" ; om:fullyQualifiedName "plans" ;
    ex:label "Secret" .
"""
MEMBERSHIP = (f"<{EX}staff>", "om:memberOf", f"<{EX}sales>")
WHY = "/api/v1/why?" + urlencode(
    dict(zip(("subject", "predicate", "object"), MEMBERSHIP, strict=True))
)
STAFF = "/api/v1/users/name/sample.staff"


def load(store, turtle, *options):
    return store.run("import", *options, "-", stdin=PREFIXES + turtle)


@pytest.fixture
def store(tmp_path):
    folder = Folder(tmp_path)
    load(folder, AXIOMS + PEOPLE + ROLES)
    return folder


@pytest.fixture
def call(server):  # noqa: F811
    """`call(method, path, body)` gives the status and the JSON of the answer."""

    def send(method, path, body=None, token=None):
        media_type = "application/json-patch+json" if method == "PATCH" else "application/json"
        if isinstance(body, str):
            media_type, body = "application/sparql-update", PREFIXES + body
        elif body is not None:
            body = json.dumps(body)
        headers = {"Authorization": f"Bearer {token or server.token}", "Content-Type": media_type}
        request = Request(server.url + path, body and body.encode(), headers, method=method)
        try:
            with urlopen(request, timeout=PATIENCE_SECONDS) as response:
                return response.status, json.load(response)
        except HTTPError as error:
            return error.code, json.load(error)

    return send


@pytest.fixture
def page(browser_page, server, sign_in):  # noqa: F811
    sign_in(browser_page, server)
    return browser_page


def token_of(store, user):
    return store.run("token", "create", user).strip()


def readers(store, *options):
    return store.run("who-can", "Read", "table", "plans", *options).split()


def holds(store, pattern):
    answer = store.run("query", "--results", "json", "-e", f"{PREFIXES} ASK {{ {pattern} }}")
    return json.loads(answer)["boolean"]


def goal(proof):
    step = proof["steps"][0]
    return tuple(
        step[term].strip("<>").rsplit("/")[-1] for term in ("subject", "predicate", "object")
    )


def new_store(store, name):
    (store.path / name).mkdir()
    return Folder(store.path / name)


def test_why_proves_a_triple_now_and_in_the_past(store, call):
    proof = store.json("why", *MEMBERSHIP)
    first = proof["steps"][0]
    assert first["rule"] == "prp-spo1"
    premises = {proof["steps"][at]["predicate"] for at in first["premises"]}
    assert premises == {f"<{EX}worksIn>", f"<{rdflib.RDFS.subPropertyOf}>"}
    assert "prp-spo1" in store.run("why", *MEMBERSHIP)
    assert call("GET", WHY) == (200, proof)
    assert call("GET", WHY, token=token_of(store, "sample.staff"))[0] == 403

    assert call("POST", "/sparql", "DELETE DATA { ex:staff ex:worksIn ex:sales }")[0] == 200
    assert store.run("why", *MEMBERSHIP, status=1) == ""
    assert call("GET", WHY)[0] == 404
    assert store.json("why", *MEMBERSHIP, "--at", "1") == proof
    assert call("GET", f"{WHY}&at=1") == (200, proof)
    assert "no term" in store.run("why", "no term", "a", "om:User", status=2)
    assert call("GET", "/api/v1/why?subject=om:Role")[0] == 400


def test_an_explanation_proves_its_links_and_its_condition(store, call):
    question = ("check", "sample.temp", "Read", "table", "plans", "--explain")
    deny, allow = store.json(*question, status=1)["explanation"]["rules"]
    assert [hop.get("entailed") for hop in deny["path"]] == [None, True, None, None]
    assert goal(deny["path"][1]["proof"]) == ("temp", "memberOf", "sales")
    assert [goal(proof) for proof in deny["conditionProofs"]] == [
        ("plans", "hasTag", '"Secret"'),
        ("temp", "memberOf", "external"),
    ]
    assert "conditionProofs" not in allow
    text = store.run(*question, status=1)
    assert "team Sales (entailed)" in text
    assert text.count("Entailed:") == 3

    resource = {"type": "table", "name": "plans"}
    body = {"user": "sample.temp", "operation": "Read", "resource": resource, "explain": True}
    path = "/api/v1/permissions/check"
    assert call("POST", path, body)[1]["explanation"]["rules"][0] == deny
    own = call("POST", path, body, token_of(store, "sample.temp"))[1]["explanation"]
    assert own["rules"][0]["path"][1]["entailed"]
    assert "steps" not in json.dumps(own)


@pytest.mark.parametrize(
    "syntax", ["turtle", "jsonld", "ntriples", "rdfxml", "json", "trig", "nquads"]
)
def test_an_export_holds_only_what_is_stated_and_imports_to_the_same(store, call, syntax):
    describe = [{"op": "add", "path": "/description", "value": "Stated"}]
    for entity in ("teams/name/Sales", "users/name/sample.temp"):
        assert call("PATCH", f"/api/v1/{entity}", describe)[0] == 200
    load(store, 'ex:plans om:hasTag "Stated" .')
    exported = store.run("export", "--format", syntax)
    copy = new_store(store, "copy")
    copy.run("import", "--format", syntax, "-", stdin=exported)
    assert readers(copy) == ["sample.staff"]
    assert not holds(copy, f"GRAPH <{GRAPHS}data> {{ ?user om:memberOf ?team }}")
    assert copy.run("export", "--canonical") == store.run("export", "--canonical")
    assert "no change" in store.run("import", "--format", syntax, "-", stdin=exported)


def test_inferred_triples_are_exported_on_request(store, server):  # noqa: F811
    def lines(*options):
        return set(store.run("export", "--format", "ntriples", *options).splitlines())

    entailed = {f"<{EX}staff> <{p}> <{EX}sales> ." for p in (f"{OM}memberOf", f"{EX}knows")}
    stated, inferred = lines(), lines("--graph", f"{GRAPHS}inferred")
    assert entailed <= inferred
    assert not stated & inferred
    assert lines("--inferred") == stated | inferred
    assert lines("--graph", f"{GRAPHS}data") == stated
    assert entailed <= lines("--inferred", "--canonical")
    assert entailed <= lines("--inferred", "--user", "sample.staff")
    quads = store.run("export", "--format", "nquads", "--inferred")
    assert f"<{EX}staff> <{OM}memberOf> <{EX}sales> <{GRAPHS}inferred> ." in quads
    users = json.loads(store.run("export", "--format", "json", "--inferred"))["users"]
    assert [user["teams"][-1]["name"] for user in users] == ["Sales", "Sales"]
    for options, expected in (((), False), (("--inferred",), True)):
        assert (
            f"{OM}effectiveRole" in store.run("export", "--profile", "expanded", *options)
        ) == expected
    assert "another graph" in store.run(
        "export", "--inferred", "--graph", "urn:example:g", status=2
    )

    def served(path):
        return set(server.get(path, "application/n-triples").splitlines())

    assert served("/api/v1/export") == served("/graphs?default") == stated
    assert served("/api/v1/export?inferred=true") == stated | inferred
    assert not any(f"{OM}memberOf" in line for line in served("/.well-known/void"))
    for flag in (False, True):
        path = f"/api/v1/export?inferred={json.dumps(flag)}"
        compacted = server.request(
            path, {"Content-Type": "application/ld+json"}, b'{"@context": {}}'
        )
        assert (f"{OM}effectiveRole" in compacted) == flag


@pytest.mark.parametrize("syntax", ["turtle", "json"])
def test_the_export_of_one_user_keeps_an_entailed_deny(store, syntax):
    copy = new_store(store, "copy")
    copy.run("import", "-", stdin=store.run("export", "--user", "sample.temp", "--format", syntax))
    question = ("check", "sample.temp", "Read", "table", "--tag")
    assert copy.run(*question, "Secret", status=1) == "deny\n"
    assert copy.run(*question, "Open") == "allow\n"


@pytest.mark.parametrize("syntax", ["turtle", "json", "trig"])
def test_an_export_does_not_bring_a_leaver_back(tmp_path, syntax):
    store = Folder(tmp_path)
    team = 'ex:external a om:Team ; om:teamName "External" .'
    load(store, AXIOMS + PEOPLE + team, "--source", "hr")
    load(store, ROLES + "ex:reader om:assignedToUser ex:temp .")

    def copy(name):
        made = new_store(store, name)
        made.run("import", "--format", syntax, "-", stdin=store.run("export", "--format", syntax))
        return made

    for each in (store, copy("before")):
        assert each.run("who-can", "Read", "user").split() == ["sample.staff", "sample.temp"]
    load(store, AXIOMS + PEOPLE.replace("ex:temp a", "# ") + team, "--source", "hr")
    for each in (store, copy("after")):
        assert each.run("who-can", "Read", "user").split() == ["sample.staff"]
        assert holds(each, "ex:temp om:deleted true ; om:placeholder true")


def test_rest_shows_what_is_entailed_and_takes_it_back_unchanged(store, call):
    sales = call("GET", "/api/v1/teams/name/Sales?fields=users")[1]
    staff = call("GET", f"{STAFF}?fields=*")[1]
    assert staff["entailed"] == {"teams": [sales["id"]]}
    assert sales["entailed"]["name"] == ["Sales"]
    assert staff["id"] in sales["entailed"]["users"]
    assert "entailed" not in call("GET", STAFF)[1]
    assert call("GET", "/api/v1/assets/name/table/plans")[1]["entailed"] == {"tags": ["Secret"]}
    for plural, body in (("users", staff), ("teams", sales)):
        assert call("PUT", f"/api/v1/{plural}", body)[0] == 200
    assert call("PATCH", STAFF, [{"op": "remove", "path": "/entailed"}])[0] == 400
    assert call("GET", "/readyz")[1]["revision"] == 1

    joined = call("PUT", "/api/v1/users", {**staff, "teams": ["Sales", "External"]})[1]
    assert (len(joined["teams"]), joined["entailed"]) == (2, staff["entailed"])


def test_rest_refuses_to_remove_what_follows(store, call):
    load(store, "ex:holds rdfs:subPropertyOf om:hasRole . ex:staff ex:holds ex:reader .")
    staff = call("GET", STAFF)[1]
    for method, path, body, premise in [
        ("PATCH", STAFF, [{"op": "remove", "path": "/teams/0"}], "worksIn"),
        ("PUT", "/api/v1/users", {"name": "sample.staff", "teams": []}, "worksIn"),
        ("PUT", "/api/v1/teams", {"name": "Sales", "users": []}, "worksIn"),
        ("PUT", f"/api/v1/users/{staff['id']}/roles", {"roles": []}, "holds"),
        ("PUT", "/api/v1/assets", {"type": "table", "name": "plans", "tags": []}, "label"),
        ("DELETE", "/api/v1/teams/name/Sales?hardDelete=true", None, "worksIn"),
    ]:
        status, error = call(method, path, body)
        assert (status, premise in json.dumps(error)) == (409, True), (path, error)
    assert call("GET", "/readyz")[1]["revision"] == 2
    assert call("DELETE", "/api/v1/users/name/sample.temp")[0] == 200
    assert store.run("who-can", "Read", "user").split() == ["sample.staff"]


def test_editing_a_premise_gains_no_access(store, call):
    load(
        store,
        """ex:boss a om:Role ; om:roleName "Boss" ; om:hasRule ex:all ; om:assignedToTeam ex:top .
        ex:all a om:AccessRule ; om:ruleName "All" ; om:ruleEffect om:Allow ;
            om:ruleResources "table" ; om:ruleOperations "Delete" .
        ex:top a om:Team ; om:teamName "Top" .
        [ owl:onProperty om:hasTag ; owl:hasValue "Lead" ] rdfs:subClassOf
            [ owl:onProperty om:memberOf ; owl:hasValue ex:top ] .
        [ owl:onProperty om:hasTag ; owl:hasValue "Agency" ] rdfs:subClassOf
            [ owl:onProperty om:memberOf ; owl:hasValue ex:external ] .""",
    )
    token = token_of(store, "sample.staff")

    def tag(*tags, token=token):
        return call("PATCH", STAFF, [{"op": "add", "path": "/tags", "value": tags}], token)[0]

    assert tag("Harmless") == 200
    assert tag("Lead") == 403
    assert call("POST", "/sparql", "INSERT DATA { ex:staff ex:worksIn ex:top }", token)[0] == 403
    store.run("check", "sample.staff", "Delete", "table", status=1)
    assert tag("Agency", token=None) == 200
    assert tag() == 403
    assert readers(store) == []
    assert tag("Lead", token=None) == 200
    store.run("check", "sample.staff", "Delete", "table")


@pytest.mark.parametrize(
    "update",
    [
        "DELETE DATA { ex:staff om:memberOf ex:sales }",
        "DELETE DATA { ex:sales om:hasMember ex:staff }",
        "DELETE DATA { ex:staff ex:knows ex:sales }",
        "DELETE DATA { ex:sales a ex:Unit }",
        "DELETE WHERE { ?who ex:knows ?what }",
        "DELETE WHERE { ?who om:memberOf ex:sales }",
        "INSERT DATA { ex:staff ex:knows ex:sales } ; DELETE DATA { ex:staff ex:knows ex:sales }",
    ],
)
def test_an_update_cannot_delete_what_still_follows(call, update):
    for path in ("/sparql?dryRun=true", "/sparql"):
        status, error = call("POST", path, update)
        assert (status, "worksIn" in json.dumps(error)) == (409, True), error
    assert call("GET", "/readyz")[1]["revision"] == 1


@pytest.mark.parametrize(
    "update",
    [
        "DELETE WHERE { ex:staff ?p ex:sales }",
        "DELETE DATA { ex:staff ex:knows ex:sales } ; DELETE DATA { ex:staff ex:worksIn ex:sales }",
        "DELETE DATA { ex:staff om:memberOf ex:sales ; ex:worksIn ex:sales }",
        "DELETE WHERE { ex:staff ?p ?o }",
    ],
)
def test_an_update_deletes_a_fact_with_its_premises(store, call, update):
    status, outcome = call("POST", "/sparql", update)
    assert (status, outcome.get("warnings")) == (200, []), outcome
    assert not holds(store, "ex:staff ?p ex:sales")
    assert readers(store) == []


def test_an_update_cannot_delete_what_a_source_entails(store, call):
    load(store, "ex:a ex:near ex:b . ex:near a owl:SymmetricProperty .", "--source", "map")
    for triple in ("ex:b ex:near ex:a", "ex:staff om:memberOf ex:sales"):
        status, error = call("POST", "/sparql", f"DELETE DATA {{ {triple} }}")
        assert (status, "is entailed" in json.dumps(error)) == (409, True), error
    both = "DELETE DATA { ex:staff ex:knows ex:sales ; ex:worksIn ex:sales }"
    assert call("POST", "/sparql", both)[0] == 200


def test_clearing_the_data_is_no_removal_of_an_entailed_fact(store, call):
    keep = "?s ?p ?o FILTER (STRSTARTS(STR(?s), STR(ex:)) || isBlank(?s))"
    status, outcome = call("POST", "/sparql", f"DELETE {{ ?s ?p ?o }} WHERE {{ {keep} }}")
    assert status == 200, outcome
    assert not holds(store, "?user om:userName ?name")


def test_the_data_can_be_copied_out_and_back(store, call):
    before = store.run("export", "--inferred")
    update = "COPY DEFAULT TO ex:saved ; MOVE ex:saved TO DEFAULT"
    status, outcome = call("POST", "/sparql", update)
    assert status == 200, outcome
    assert store.run("export", "--inferred") == before


@pytest.mark.parametrize("predicate", ["om:memberOf", "ex:knows"])
def test_an_inserted_triple_outlasts_its_premises(store, call, predicate):
    triple = f"ex:staff {predicate} ex:sales"
    assert call("POST", "/sparql", f"INSERT DATA {{ {triple} }}")[1]["committed"]
    assert holds(store, f"GRAPH <{GRAPHS}data> {{ {triple} }}")
    assert not holds(store, f"GRAPH <{GRAPHS}inferred> {{ {triple} }}")
    assert call("POST", "/sparql", "DELETE DATA { ex:staff ex:worksIn ex:sales }")[0] == 200
    assert holds(store, triple)


def test_queries_find_entailed_entities(store, server):  # noqa: F811
    roles = store.run("query", "user-roles", "--bind", "user=sample.temp", "--results", "csv")
    assert "Reader" in roles
    assert "sample.temp" in store.run("query", "role-members", "--bind", "role=Reader")
    query = f"""{PREFIXES} SELECT ?name {{ ?user a om:User ; om:userName ?name ;
        om:memberOf/om:teamName "Sales" ; ex:knows ex:sales }} ORDER BY ?name"""
    request = Request(
        f"{server.url}/sparql?{urlencode({'query': query})}",
        headers={"Authorization": f"Bearer {server.token}", "Accept": "text/csv"},
    )
    with urlopen(request, timeout=PATIENCE_SECONDS) as response:
        assert response.read().decode().split() == ["name", "sample.staff", "sample.temp"]
        assert response.headers["X-Warning"] is None
    plan = store.run(
        "query", "--explain", "--results", "json", "-e", "SELECT * { ?u om:memberOf ?t }"
    )
    scan = next(step for step in json.loads(plan)["steps"] if step["operator"] == "Scan")
    assert scan["estimatedRows"] == scan["rows"] == 3


def test_impact_history_and_other_processes_see_entailed_changes(store, call):
    change = "ex:staff a ex:Contractor ."
    dry = json.loads(load(store, change, "--dry-run", "--json"))
    assert [(row["user"], row["lost"]) for row in dry["access"]] == [("sample.staff", 1)]
    load(store, change)
    assert store.json("diff", "1")["access"] == dry["access"]
    entities = store.json("log")[0]["entities"]
    assert "teams" in next(it for it in entities if it["name"] == "sample.staff")["fields"]
    who_can = "/api/v1/permissions/who-can?operation=Read&type=table&name=plans"
    assert call("GET", who_can)[1]["data"] == []
    assert readers(store, "--at", "1") == ["sample.staff"]
    store.run("revert", "2")
    assert [user["name"] for user in call("GET", who_can)[1]["data"]] == ["sample.staff"]


def test_lint_fails_only_for_an_unapplied_axiom_about_our_terms(store):
    assert store.json("lint")["findings"] == []
    load(store, "ex:badge a owl:InverseFunctionalProperty .")
    (finding,) = store.json("lint")["findings"]
    assert (finding["code"], finding["advisory"]) == ("unapplied-axiom", True)
    assert (finding["entity"]["kind"], finding["entity"]["iri"]) == ("axiom", f"{EX}badge")
    assert "unapplied-axiom (advisory)" in store.run("lint")
    load(store, "ex:acts rdfs:subPropertyOf om:effectiveRole .")
    findings = store.json("lint", status=1)["findings"]
    assert [finding.get("advisory") for finding in findings] == [None, True]
    store.run("lint", "--ignore", "unapplied-axiom")


def test_the_console_leads_from_an_entailed_link_to_its_proof(page, store, server, sign_in):  # noqa: F811
    check = f"{server.url}/console/check?user=sample.temp&operation=Read&type=table&name=plans"
    user = f"{server.url}/console/open?iri={EX}temp"
    page.goto(user)
    expect(page.locator("#entailed")).to_contain_text("sample.temp")
    expect(page.locator("#teams .badge.entailed")).to_have_count(2)
    page.locator("#teams").get_by_role("link", name="entailed").last.click()
    expect(page.get_by_role("heading", level=1)).to_have_text("Why")
    expect(page.locator("svg .node")).to_have_count(3)
    expect(page.locator("#step-1")).to_contain_text("By prp-spo1, from step")
    page.get_by_label("Object").fill('"<b id=injected>"')
    page.get_by_role("button", name="Prove").click()
    expect(page.get_by_role("alert")).to_be_visible()
    expect(page.locator("#injected")).to_have_count(0)
    page.goto(check)
    page.locator(".trace p", has_text="Because").last.get_by_role("link").click()
    expect(page.locator(".proof")).to_contain_text("Contractor")
    expect(page.locator(".proof li")).to_have_count(5)

    page.context.clear_cookies()
    sign_in(page, server, token_of(store, "sample.temp"))
    for url in (user, check):
        page.goto(url)
        expect(page.locator("span.badge.entailed").first).to_be_visible()
        expect(page.locator("a.badge.entailed")).to_have_count(0)
    assert page.goto(f"{server.url}/console/why").status == 403
    page.goto(f"{server.url}/console/ontology")
    expect(page.locator("main")).not_to_contain_text("Contractor")


def test_the_ontology_page_draws_the_stores_terms_within_a_bound(page, store, server):  # noqa: F811
    unrelated = "".join(f"ex:A{at} rdfs:subClassOf ex:A{at + 1} ." for at in range(200))
    load(store, unrelated + "ex:acts rdfs:subPropertyOf om:effectiveRole .")
    page.goto(f"{server.url}/console/ontology")
    classes = page.get_by_role("region", name="Class hierarchy")
    expect(classes).to_contain_text("Contractor")
    expect(classes.locator(".edge")).to_have_count(80)
    properties = page.get_by_role("region", name="Property hierarchy")
    expect(properties).to_contain_text("worksIn")
    expect(properties.locator(".edge-label")).to_have_text(["not applied"])
    expect(page.locator("#unapplied")).to_contain_text("om:effectiveRole")
    page.goto(f"{server.url}/ontology")
    expect(page.get_by_role("region", name="Class hierarchy")).to_contain_text("om:User")
    expect(page.locator("main")).not_to_contain_text("Contractor")

"""Guardrails on every surface that writes, and `prove`."""

import json
import shlex
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from playwright.sync_api import expect

from conftest import PATIENCE_SECONDS, Server
from reasoning_store import PREFIXES, ROOT, Store, send, update

expect.set_options(timeout=PATIENCE_SECONDS * 1000)

SH = "PREFIX sh: <http://www.w3.org/ns/shacl#>\n"
ORGANISATION = """
:temps a om:Team ; om:teamName "Temps" .
:temp a om:User ; om:userName "sample.temp" ; om:memberOf :temps .
:clerk a om:User ; om:userName "sample.clerk" .
:raiser a om:Role ; om:roleName "Raiser" ; om:assignedToUser :temp .
:approver a om:Role ; om:roleName "Approver" .
:reserved a om:Role ; om:roleName "Reserved" .
:viewer a om:Role ; om:roleName "Viewer" ; om:hasRule :samples .
:samples a om:AccessRule ; om:ruleName "ViewSamples" ; om:ruleEffect om:Allow ;
    om:ruleOperations "ViewSampleData" ; om:ruleResources "table" .
"""
GUARDRAILS = """
:pii a om:Guarantee ; om:guaranteeName "TempsNeverSeePII" ; om:neverOperation "ViewSampleData" ;
    om:onResource "table" ; om:when "inAnyTeam('Temps') && hasPIITag(resource)" .
:payments a om:Separation ; om:separationName "RaiseOrApprove" ;
    om:separatesRole :raiser, :approver .
:Unassigned a sh:NodeShape ; sh:targetNode :reserved ;
    sh:property [ sh:path om:assignedToUser ; sh:maxCount 0 ] .
"""
# Giving sample.temp the role breaks the guardrail: its node, and its name.
BREACHES = {
    "viewer": (":pii", "TempsNeverSeePII"),
    "approver": (":payments", "RaiseOrApprove"),
    "reserved": (":Unassigned", "Unassigned"),
}
each_kind = pytest.mark.parametrize("role", BREACHES)


def assignment(role):
    return f":{role} om:assignedToUser :temp ."


def post_turtle(server, turtle, query=""):
    return send(server, "POST", f"/api/v1/import{query}", PREFIXES + SH + turtle, "text/turtle")


def patch(server, path, operation, pointer, value):
    body = json.dumps([{"op": operation, "path": pointer, "value": value}])
    return send(server, "PATCH", f"/api/v1/{path}", body, "application/json-patch+json")


def assert_refused(answer, name):
    assert answer[0] == 409, answer
    assert name in answer[1]


def assert_all_enforced(store):
    for role, (_, name) in BREACHES.items():
        assert name in store.load(assignment(role), status=2)


@pytest.fixture
def store(tmp_path):
    store = Store(tmp_path / "store")
    store.load(SH + ORGANISATION + GUARDRAILS)
    return store


@pytest.fixture
def server(store):
    with store.serving() as server:
        yield server


@each_kind
def test_a_new_breach_is_refused_on_every_surface(store, server, role):
    name, triple, before = BREACHES[role][1], assignment(role), store.state()
    assert_refused(patch(server, "users/name/sample.temp", "add", "/roles/-", role.title()), name)
    assert_refused(update(server, f"INSERT DATA {{ {triple} }}"), name)
    for query in ["", "?dryRun=true", "?source=git"]:
        assert_refused(post_turtle(server, triple, query), name)
    for options in [[], ["--dry-run"], ["--source", "git"]]:
        assert name in store.load(triple, *options, status=2)
    assert store.state() == before


@each_kind
def test_an_entailed_breach_is_refused(store, server, role):
    store.load(":heldBy rdfs:subPropertyOf om:assignedToUser .")
    assert_refused(post_turtle(server, f":{role} :heldBy :temp ."), BREACHES[role][1])


@each_kind
def test_a_revert_that_brings_a_breach_back_is_refused(tmp_path, role):
    store, name = Store(tmp_path / "store"), BREACHES[role][1]
    store.load(ORGANISATION + assignment(role))
    assert name in store.load(SH + GUARDRAILS, status=2)
    with store.serving() as server:
        assert update(server, f"DELETE DATA {{ {assignment(role)} }}")[0] < 300
        revocation = store.revision()
        store.load(SH + GUARDRAILS)
        assert_refused(send(server, "POST", f"/api/v1/revisions/{revocation}/revert"), name)
        assert name in store.run("revert", str(revocation), status=2)


@each_kind
def test_an_unenforced_guardrail_warns_and_cannot_be_enforced_while_broken(store, server, role):
    node, name = BREACHES[role]
    store.load(f"{node} om:enforced false .")
    assert name in store.load(assignment(role), "--strict", status=2)
    status, text = post_turtle(server, assignment(role))
    assert status == 200
    assert name in json.dumps(json.loads(text)["warnings"])
    assert_refused(post_turtle(server, f"{node} om:enforced true ."), name)
    assert_refused(update(server, f"DELETE DATA {{ {node} om:enforced false }}"), name)
    assert update(server, f"DELETE DATA {{ {assignment(role)} }}")[0] < 300
    assert post_turtle(server, f"{node} om:enforced true .")[0] == 200
    assert_refused(post_turtle(server, assignment(role)), name)


@pytest.mark.parametrize("query", ["", "?hardDelete=true"])
def test_removing_a_user_is_never_refused(store, server, query):
    store.load(f"""{SH}
        :Staffed a sh:PropertyShape ; sh:targetNode :raiser ; sh:path om:assignedToUser ;
            sh:qualifiedMinCount 1 ;
            sh:qualifiedValueShape [ sh:not [ sh:path om:deleted ; sh:hasValue true ] ] .""")
    assert_refused(update(server, "DELETE DATA { :raiser om:assignedToUser :temp }"), "Staffed")
    status, text = send(server, "DELETE", f"/api/v1/users/name/sample.temp{query}")
    assert status == 200, text
    store.run("validate", status=1)


def test_only_an_administrator_writes_guardrails_and_only_a_graph_reader_sees_them(store, server):
    store.load("""[] a om:Role ; om:roleName "Everything" ; om:assignedToUser :clerk ;
        om:hasRule [ om:ruleName "All" ; om:ruleEffect om:Allow ; om:ruleOperations "All" ;
            om:ruleResources "all" ], [ om:ruleName "Graph" ; om:ruleEffect om:Allow ;
            om:ruleOperations "ExecuteSparqlQuery" ; om:ruleResources "rdf" ] .""")
    clerk, temp = (
        Server(server.url, store.run("token", "create", name).strip())
        for name in ["sample.clerk", "sample.temp"]
    )
    before = store.state()
    for node, _ in BREACHES.values():
        assert post_turtle(clerk, f"{node} om:enforced false .")[0] == 403
        assert update(clerk, f"DELETE WHERE {{ {node} ?p ?o }}")[0] == 403
    assert send(clerk, "PUT", "/graphs?default", PREFIXES + ORGANISATION, "text/turtle")[0] == 403
    assert store.state() == before
    assert send(clerk, "GET", "/api/v1/guardrails")[0] == 200
    assert send(temp, "GET", "/api/v1/guardrails")[0] == 403


@pytest.mark.parametrize(
    "name", ["turtle", "jsonld", "ntriples", "rdfxml", "json", "trig", "nquads"]
)
def test_guardrails_survive_an_export(store, tmp_path, name):
    exported = store.run("export", "--format", name)
    copy = Store(tmp_path / "copy")
    copy.run("import", "--format", name, "-", stdin=exported)
    store.run("import", "--replace", "--format", name, "-", stdin=exported)
    assert copy.json("prove")["guardrails"] == store.json("prove")["guardrails"]
    assert_all_enforced(copy)
    assert_all_enforced(store)


def test_guardrails_survive_compaction_and_backup(store, tmp_path):
    store.load(':other a om:User ; om:userName "sample.other" .')
    store.run("compact", "--before", str(store.revision()))
    assert_all_enforced(store)
    store.run("backup", tmp_path / "backup.db")
    copy = Store(tmp_path / "copy")
    copy.run("restore", tmp_path / "backup.db")
    assert_all_enforced(copy)


@pytest.mark.parametrize(
    "pair",
    [
        (":raiser om:assignedToUser USER .", ":approver om:assignedToUser USER ."),
        (":viewer om:assignedToUser USER .", "USER om:memberOf :temps ."),
        ("USER :desk 1 .", "USER :desk 2 ."),
    ],
)
def test_two_processes_cannot_break_a_guardrail_together(store, server, tmp_path, pair):
    rounds, start = range(25), threading.Barrier(2)
    shape = ":OneDesk a sh:PropertyShape ; sh:targetClass om:User ; sh:path :desk ; sh:maxCount 1 ."
    users = "".join(f':u{n} a om:User ; om:userName "sample.{n}" .\n' for n in rounds)
    store.load(SH + users + shape)

    def write(target, triple):
        start.wait(PATIENCE_SECONDS)
        return post_turtle(target, triple)[0]

    location = ["--store", store.folder / "rolegraph.db"]
    with Store(tmp_path / "other").serving(*location) as other, ThreadPoolExecutor(2) as pool:
        for n in rounds:
            triples = [triple.replace("USER", f":u{n}") for triple in pair]
            assert sorted(pool.map(write, [server, other], triples)) == [200, 409]
    store.run("prove")
    store.run("validate")


CONDITIONS = [
    "hasPIITag(resource)",
    "isOwner() && !hasPIITag(resource)",
    "noOwner() && noDomain()",
    "hasDomain() && matchAllTags('Tier.Gold', 'Legal Hold')",
    "isReviewer() && !isOwner()",
    "matchAnyCertification('Gold')",
]


@pytest.fixture
def broken(tmp_path):
    """A store with a broken guarantee for each of the conditions, and an awkwardly named user."""
    store = Store(tmp_path / "broken")
    guarantees = "".join(
        f""":g{n} a om:Guarantee ; om:guaranteeName "G{n}" ; om:neverOperation "ViewSampleData" ;
            om:onResource "table" ; om:when "{condition}" ; om:enforced false .\n"""
        for n, condition in enumerate(CONDITIONS)
    )
    store.load(f"""{ORGANISATION} {guarantees}
        :odd a om:User ; om:userName "-sample o'dd <b>&" ; om:belongsToDomain "Sales" .
        :viewer om:assignedToUser :odd .
        :cards a om:DataAsset ; om:resourceType "table" ; om:fullyQualifiedName "shop.cards" ;
            om:hasTag "PII.Sensitive" .""")
    return store


def test_every_counterexample_checks_as_allow(broken):
    report = broken.json("prove", status=1)
    assert len(report["guardrails"]) == len(CONDITIONS)
    with broken.serving() as server:
        assert json.loads(server.get("/api/v1/guardrails", "application/json")) == report
        for guardrail in report["guardrails"]:
            assert (guardrail["holds"], guardrail["users"]) == (False, ["-sample o'dd <b>&"])
            body = json.dumps(guardrail["counterexample"])
            _, answer = send(server, "POST", "/api/v1/permissions/check", body)
            assert json.loads(answer)["access"] == "allow"
    lines = broken.run("prove", status=1).splitlines()
    commands = [shlex.split(line)[1:] for line in lines if line.startswith("    rolegraph check")]
    # The table shop.cards is exposed under two of them.
    assert len(commands) == len(CONDITIONS) + 2
    assert {broken.run(*command) for command in commands} == {"allow\n"}


def test_prove_reads_the_past(store, server):
    store.load(":pii om:enforced false ." + assignment("viewer"))
    assert update(server, f"DELETE DATA {{ {assignment('viewer')} }}")[0] < 300
    store.run("prove")
    text = store.run("prove", "--at", "2", status=1)
    (command,) = (line for line in text.splitlines() if "rolegraph check" in line)
    assert store.run(*shlex.split(command)[1:]) == "allow\n"
    assert "No stored resource is exposed today" in text
    past = json.loads(server.get("/api/v1/guardrails?at=2", "application/json"))
    assert past == store.json("prove", "--at", "2", status=1)
    assert send(server, "GET", "/api/v1/guardrails?name=x")[0] == 400


def test_files_with_a_broken_guardrail_are_still_read(tmp_path):
    store = Store(tmp_path / "files")
    data = PREFIXES + SH + ORGANISATION + GUARDRAILS + "".join(map(assignment, BREACHES))
    (store.folder / "data.ttl").write_text(data)
    report = store.json("prove", "data.ttl", status=1)["guardrails"]
    assert [(it["name"], it["enforced"], it["users"]) for it in report] == [
        ("RaiseOrApprove", True, ["sample.temp"]),
        ("TempsNeverSeePII", True, ["sample.temp"]),
    ]
    assert "findings" in json.loads(store.attempt("lint", "--json", "data.ttl").stdout)
    case = "{user: sample.temp, operation: ViewSampleData, resource: {type: table}, expect: allow}"
    store.run("test", "--data", "data.ttl", "-", stdin=f"cases: [{case}]")
    assert "--at" in store.run("prove", "data.ttl", "--at", "1", status=2)
    assert not (store.folder / "rolegraph.db").exists()


def test_the_demo_shows_a_breach(browser_page, sign_in, demo):
    page = browser_page
    sign_in(page, demo)
    page.get_by_role("navigation").get_by_role("link", name="Guardrails").click()
    expect(page.get_by_role("status")).to_have_text("3 guardrails, 1 broken.")
    card = page.get_by_role("region", name="FinanceNeverRetagsPII")
    expect(card).to_contain_text("Broken by 1 user: sample.analyst")
    expect(card).to_contain_text("not enforced")
    expect(page.get_by_role("region", name="BuildOrRecord")).to_contain_text("Holds")
    expect(page.get_by_role("region", name="AdminIsNoDefaultRole")).to_contain_text("Holds")
    page.goto(demo.url)
    # The summary is computed in the background, so it may be missing from the first answer.
    for _ in range(100):
        if page.locator("#broken-guardrails").count():
            break
        page.reload()
    expect(page.locator("#broken-guardrails")).to_contain_text("FinanceNeverRetagsPII")


def test_the_console_links_to_each_counterexample(browser_page, sign_in, broken):
    page = browser_page
    with broken.serving() as server:
        sign_in(page, server)
        for n in range(len(CONDITIONS)):
            page.goto(f"{server.url}/console/guardrails")
            card = page.get_by_role("region", name=f"G{n}")
            card.get_by_role("link", name="Check the counterexample").click()
            expect(page.get_by_role("status")).to_contain_text("<b>& may ViewSampleData")
        page.get_by_role("button", name="Check").click()
        assert "Gold" in page.get_by_label("Attributes").input_value()
        for text, cause in [
            ('{"tag": []}', "Unknown attribute"),
            ('{"tags": ["PII.Sensitive"], "tags": []}', "tags"),
            ("[]", "JSON object"),
        ]:
            page.get_by_label("Attributes").fill(text)
            page.get_by_role("button", name="Check").click()
            expect(page.get_by_role("alert")).to_contain_text(cause)


def test_the_check_page_tells_an_empty_list_from_an_unknown_one(browser_page, sign_in, demo):
    page = browser_page
    sign_in(page, demo)
    question = f"{demo.url}/?user=sample.consumer&operation=ViewSampleData&type=table"
    page.goto(question)
    expect(page.get_by_role("status")).to_contain_text("Conditional deny")
    page.goto(question + '&attributes={"tags":[]}')
    expect(page.get_by_role("status")).to_contain_text("may ViewSampleData")


def test_the_console_cuts_long_lists(browser_page, sign_in, store, server):
    page = browser_page
    users = "".join(
        f""":u{n} a om:User ; om:userName "sample.{n}" ; om:memberOf :temps .
            :reserved om:assignedToUser :u{n} .\n"""
        for n in range(60)
    )
    store.load(f"""{SH} {users}
        :pii om:enforced false . :payments om:enforced false . :Unassigned om:enforced false .
        :Mail a sh:PropertyShape ; sh:targetClass om:User ; sh:path om:email ; sh:minCount 1 ;
            om:enforced false .
        :viewer om:assignedToTeam :temps . :raiser om:assignedToTeam :temps .
        :approver om:assignedToTeam :temps .""")
    sign_in(page, server)
    page.goto(f"{server.url}/console/guardrails")
    expect(page.get_by_role("status")).to_have_text("4 guardrails, 4 broken.")
    for name, rest in [("TempsNeverSeePII", 11), ("RaiseOrApprove", 41), ("Mail", 42)]:
        expect(page.get_by_role("region", name=name)).to_contain_text(f"nd {rest} more")
    page.get_by_role("region", name="Mail").get_by_role("link").first.click()
    page.wait_for_url("**/console/users/*")


@each_kind
def test_the_console_shows_a_refusal(browser_page, sign_in, store, server, tmp_path, role):
    page, file = browser_page, tmp_path / "change.ttl"
    file.write_text(PREFIXES + assignment(role))
    sign_in(page, server)
    page.goto(f"{server.url}/console/import")
    page.get_by_label("File", exact=True).set_input_files(file)
    page.get_by_role("button", name="Preview").click()
    expect(page.get_by_role("alert")).to_contain_text(BREACHES[role][1])
    entity = json.loads(server.get(f"/api/v1/roles/name/{role.title()}", "application/json"))
    page.goto(f"{server.url}/console/roles/{entity['id']}/users")
    page.get_by_label("User", exact=True).fill("sample.temp")
    page.keyboard.press("Escape")
    page.get_by_role("button", name="Preview").click()
    expect(page.get_by_role("alert")).to_contain_text(BREACHES[role][1])
    assert store.revision() == 1


def test_the_example_is_what_the_demo_holds(tmp_path):
    files = [ROOT / "examples" / name for name in ["organisation.ttl", "guardrails.ttl"]]
    report = Store(tmp_path / "example").json("prove", *files, status=1)["guardrails"]
    assert [(it["name"], it["holds"]) for it in report] == [
        ("BuildOrRecord", True),
        ("FinanceNeverRetagsPII", False),
    ]

"""The console's frame and question pages, in headless Chromium."""

import json
import os
import subprocess
from pathlib import Path

import pytest
from playwright.sync_api import expect

from conftest import BINARY, HERE, PATIENCE_SECONDS, Server, listening_url

MARKUP = "<img src=x onerror=alert(1)>"
CUSTOMERS = "name=warehouse.sales.customers&type=table"

expect.set_options(timeout=PATIENCE_SECONDS * 1000)


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    """The sample organisation, with the token of a user whom no rule reaches."""
    folder = tmp_path_factory.mktemp("guarded")
    inherited = {k: v for k, v in os.environ.items() if not k.startswith("ROLEGRAPH_")}
    options = {"cwd": folder, "env": inherited}
    (folder / "idle.json").write_text('{"users": [{"name": "sample.idle", "isBot": true}]}')
    example = HERE.parents[1] / "examples" / "organisation.ttl"
    subprocess.run([BINARY, "import", example, "idle.json"], check=True, **options)
    token = subprocess.check_output([BINARY, "token", "create", "sample.idle"], **options)
    with (folder / "stderr").open("w") as stderr:
        command = [BINARY, "serve", "--listen", "127.0.0.1:0"]
        process = subprocess.Popen(command, stderr=stderr, **options)
    try:
        yield Server(listening_url(process, folder / "stderr"), token.decode().strip())
    finally:
        process.kill()
        process.wait()


@pytest.fixture
def page(browser_page, sign_in, demo):
    sign_in(browser_page, demo)
    return browser_page


def load(server, document):
    body = json.dumps(document).encode()
    server.request("/api/v1/import", {"Content-Type": "application/json"}, body)


def run(page, server, query):
    page.goto(f"{server.url}/console/sparql")
    page.get_by_label("Query", exact=True).fill(query)
    page.keyboard.press("Control+Enter")
    page.wait_for_url("**#outcome")


def pick(page, typed, offered):
    page.keyboard.type(typed)
    expect(page.get_by_role("option")).to_have_text([offered])
    page.keyboard.press("ArrowDown")
    page.keyboard.press("Enter")


def test_a_shared_link_survives_signing_in_and_signing_out_ends_it(browser_page, demo):
    page, link = browser_page, f"{demo.url}/?user=sample.admin&operation=Read&type=table"
    page.goto(link)
    page.get_by_label("Token").fill("wrong")
    page.keyboard.press("Enter")
    expect(page.get_by_role("alert")).to_contain_text("not valid")
    page.get_by_label("Token").fill(demo.token)
    page.keyboard.press("Enter")
    expect(page.get_by_role("status")).to_contain_text("sample.admin may Read")
    assert page.evaluate("document.cookie") == ""
    page.get_by_role("button", name="Sign out").click()
    expect(page.get_by_label("Token")).to_be_visible()
    page.goto(link)
    expect(page.get_by_label("Token")).to_be_visible()


def test_a_check_by_keyboard_with_type_ahead(page, demo):
    page.keyboard.press("Tab")
    expect(page.get_by_role("link", name="Skip to the content")).to_be_focused()
    page.keyboard.press("Enter")
    for typed, offered in [
        ("ENGIN", "sample.engineer"),
        ("viewsample", "ViewSampleData"),
        ("custom", "warehouse.sales.customers table"),
    ]:
        page.keyboard.press("Tab")
        pick(page, typed, offered)
    page.keyboard.press("Enter")
    page.wait_for_url(f"{demo.url}/?user=sample.engineer&operation=ViewSampleData&{CUSTOMERS}")
    expect(page.get_by_role("status")).to_contain_text("Deny")
    expect(page.locator("svg .rule.denies .name")).to_have_text("NoSensitiveData")
    expect(page.locator("svg .user .name")).to_have_text("sample.engineer")
    expect(page.locator(".parts").first).to_contain_text("true")


def test_a_refusal_says_what_would_grant_it(page, demo):
    page.goto(f"{demo.url}/?user=sample.consumer&operation=EditTags&{CUSTOMERS}")
    expect(page.get_by_role("status")).to_contain_text("Not allowed")
    remedies = page.locator("section", has_text="What would grant it")
    expect(remedies.get_by_role("link", name="DataSteward")).to_be_visible()


def test_a_bundled_query_takes_its_parameters(page):
    page.get_by_role("link", name="SPARQL").click()
    page.get_by_role("link", name="user-roles").click()
    page.get_by_role("combobox", name="?user").focus()
    pick(page, "engin", "sample.engineer")
    page.get_by_role("button", name="Run").click()
    expect(page.get_by_role("table")).to_contain_text("DataEngineer")


def test_a_syntax_error_shows_its_line_and_takes_the_caret(page, demo):
    run(page, demo, "SELECT * {\n  ?s ?p ?o .\n  ?s nope:name ?o\n}")
    expect(page.get_by_role("alert")).to_contain_text("the prefix nope: is not declared")
    expect(page.locator(".excerpt")).to_contain_text("3 │")
    line = "it => it.value.slice(0, it.selectionStart).split('\\n').length"
    assert page.locator("#query").evaluate(line) == 3


def test_a_query_that_cannot_match_shows_a_warning_as_text(page, demo):
    run(page, demo, f'SELECT * {{ ?u om:hasRole ?r . ?rule om:ruleResources " {MARKUP}" }}')
    expect(page.get_by_role("alert")).to_contain_text("?role om:assignedToUser ?user")
    expect(page.get_by_role("alert")).to_contain_text(MARKUP)


def test_results_link_only_to_entities_and_the_web_and_csv_runs_no_formula(page, demo):
    values = f'<javascript:alert(1)> <https://example.com/a> "{MARKUP}" "=1+1"'
    run(
        page,
        demo,
        f'SELECT ?v {{ {{ VALUES ?v {{ {values} }} }} UNION {{ ?v om:roleName "Admin" }} }}',
    )
    table = page.get_by_role("table")
    expect(table).to_contain_text(MARKUP)
    expect(table).to_contain_text("javascript:alert(1)")
    own, web = sorted(link.get_attribute("href") for link in table.get_by_role("link").all())
    assert own.startswith("/console/roles/")
    assert web == "https://example.com/a"
    with page.expect_download() as download:
        page.get_by_role("button", name="Download CSV").click()
    assert "'=1+1" in Path(download.value.path()).read_text().splitlines()


def test_a_long_answer_is_cut_short_and_a_graph_is_listed(page, demo):
    run(page, demo, "SELECT * { ?s ?p ?o . VALUES ?n { 1 2 3 } } LIMIT 600")
    expect(page.get_by_role("status")).to_have_text("The first 500 of 600 rows")
    run(page, demo, "CONSTRUCT WHERE { ?role om:roleName 'Admin' }")
    expect(page.get_by_role("status")).to_have_text("1 triple")
    expect(page.get_by_role("button", name="Download Turtle")).to_be_visible()


def test_markup_in_names_stays_text(page, demo):
    rule = {"name": MARKUP, "effect": "allow", "operations": ["Kill"], "resources": ["table"]}
    roles = [{"name": MARKUP, "rules": [rule]}, {"name": f"{MARKUP}2"}]
    load(demo, {"roles": roles, "users": [{"name": MARKUP, "roles": [MARKUP]}]})
    page.get_by_role("combobox", name="User").focus()
    pick(page, "<img", MARKUP)
    page.get_by_role("combobox", name="Operation").fill("Kill")
    page.get_by_role("combobox", name="Type").fill("table")
    page.keyboard.press("Enter")
    expect(page.locator("svg .name")).to_have_text([MARKUP] * 3)
    for link in ["Lint", "History", "Revision 2"]:
        assert page.locator("main img").count() == 0
        page.get_by_role("link", name=link, exact=True).click()
        expect(page.get_by_role("heading", level=1)).to_have_text(link)
        expect(page.get_by_role("main")).to_contain_text(MARKUP)
    expect(page.locator(".impact")).to_contain_text("Gain")
    assert page.locator("main img").count() == 0


def test_history_pages_and_filters(page, demo):
    for number in range(26):
        load(demo, {"teams": [{"name": f"Sample{number}"}]})
    page.goto(f"{demo.url}/console/history")
    expect(page.locator("tbody tr")).to_have_count(25)
    page.get_by_role("link", name="Older").click()
    expect(page.locator("tbody tr").first).to_contain_text("team Sample0")
    page.get_by_label("Entity").fill("Sample7")
    page.keyboard.press("Enter")
    expect(page.locator("tbody tr")).to_have_count(1)
    expect(page.locator("tbody tr")).to_contain_text("created team Sample7")


def test_no_page_is_wider_than_a_phone(page, demo):
    page.set_viewport_size({"width": 375, "height": 700})
    question = f"/?user=sample.engineer&operation=ViewSampleData&{CUSTOMERS}"
    others = ["sparql?bundled=may-user", "history", "history/1", "lint", "ontology"]
    others.append("guardrails")
    for path in ["/", question, *(f"/console/{name}" for name in others)]:
        assert page.goto(demo.url + path).ok
        assert page.evaluate("document.documentElement.scrollWidth") <= 375, path


def test_a_user_without_rights_sees_nothing_forbidden(browser_page, sign_in, guarded):
    page = browser_page
    sign_in(page, guarded)
    for name in ["SPARQL", "History", "Lint", "Guardrails", "Import"]:
        expect(page.get_by_role("link", name=name)).to_have_count(0)
    page.get_by_role("combobox", name="User").fill("")
    pick(page, "sample", "sample.idle")
    for source in ["resource", "role", "policy", "team"]:
        assert page.request.get(f"{guarded.url}/console/suggest?of={source}").json() == []

    page.goto(f"{guarded.url}/?user=sample.idle&operation=EditTags&{CUSTOMERS}")
    expect(page.get_by_role("status")).to_contain_text("may not")
    assert "DataSteward" not in page.content()
    for path in ["/?user=sample.admin&operation=Read&type=table", "/console/history/1"]:
        assert page.goto(guarded.url + path).status == 403
        expect(page.get_by_role("alert")).to_contain_text("needs the")


def test_the_home_page_leads_to_an_answer_and_to_findings(browser_page, sign_in, demo):
    page = browser_page
    unused = {"name": "Lonely", "effect": "allow", "operations": ["Read"], "resources": ["table"]}
    load(demo, {"policies": [{"name": "SampleUnused", "rules": [unused]}]})
    sign_in(page, demo)
    page.locator("#questions a").first.click()
    expect(page.get_by_role("status")).to_contain_text("Read on")
    expect(page.locator("nav [aria-current]")).to_have_text("Check")

    # Lint runs in the background, so its findings may take more than one visit.
    finding = page.locator("#findings").get_by_role("link", name="unused-policy")
    for _ in range(100):
        page.goto(demo.url)
        if finding.count():
            break
    finding.click()
    expect(page.get_by_role("main")).to_contain_text("SampleUnused")

"""The console's lists, entity pages and editing, in Chromium."""

import base64
import json
import os
import subprocess
from urllib.parse import parse_qs, urlsplit

import pytest
from playwright.sync_api import expect

from conftest import BINARY, HERE, Server, listening_url

MARKUP = "<img src=x onerror=alert(1)><b id=injected>\"'&amp;"
JSON = {"Content-Type": "application/json"}
RULE = {"name": "Reads", "effect": "Allow", "operations": ["Read"], "resources": ["kpi"]}


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    """The sample organisation in a file, and a token of a user who may not read roles or users."""
    folder = tmp_path_factory.mktemp("entities")
    inherited = {k: v for k, v in os.environ.items() if not k.startswith("ROLEGRAPH_")}
    options = {"cwd": folder, "env": {**inherited, "ROLEGRAPH_ADMIN_TOKEN": "token-for-tests"}}
    subprocess.run(
        [BINARY, "import", HERE.parents[1] / "examples/organisation.ttl"], check=True, **options
    )
    token = subprocess.check_output([BINARY, "token", "create", "sample.consumer"], **options)
    with (folder / "stderr").open("w") as log:
        process = subprocess.Popen(
            [BINARY, "serve", "--listen", "127.0.0.1:0"], stderr=log, **options
        )
    try:
        server = Server(listening_url(process, folder / "stderr"), "token-for-tests")
        yield server, token.decode().strip()
    finally:
        process.kill()
        process.wait()


@pytest.fixture
def server(served):
    return served[0]


@pytest.fixture
def page(browser_page, sign_in, server):
    sign_in(browser_page, server)
    return browser_page


def create(server, plural, **fields):
    return json.loads(server.request(f"/api/v1/{plural}", JSON, json.dumps(fields).encode()))


def stored(server, path):
    return json.loads(server.get(f"/api/v1/{path}?fields=*", "application/json"))


def url_of(server, plural, name):
    return f"{server.url}/console/{plural}/{stored(server, f'{plural}/name/{name}')['id']}"


def access(server, operation, resource_type):
    question = {
        "user": "sample.analyst",
        "operation": operation,
        "resource": {"type": resource_type},
    }
    answer = server.request("/api/v1/permissions/check", JSON, json.dumps(question).encode())
    return json.loads(answer)["access"]


def press(page, *names):
    for name in names:
        with page.expect_navigation():
            page.get_by_role("button", name=name, exact=True).click()


def follow(page, name):
    with page.expect_navigation():
        page.get_by_role("link", name=name, exact=True).click()


def fill(page, fields):
    for label, text in fields.items():
        page.get_by_label(label, exact=True).fill(text)
        page.keyboard.press("Escape")


def test_a_role_is_created_assigned_and_edited_through_previews(page, server):
    page.goto(f"{server.url}/console/roles")
    follow(page, "New role")
    fill(
        page,
        {"Name": "Metrics", "Rule name": "Own", "Operations": "Delet", "Resource types": "metric"},
    )
    press(page, "Preview")
    expect(page.get_by_role("alert")).to_contain_text('Operations: unknown operation "Delet"')
    expect(page.get_by_label("Name", exact=True)).to_have_value("Metrics")
    fill(page, {"Operations": "Delete"})
    press(page, "Preview", "Confirm")

    follow(page, "Change users")
    page.get_by_label("User", exact=True).fill("analy")
    page.get_by_role("option", name="sample.analyst").click()
    press(page, "Preview")
    expect(page.locator(".impact")).to_contain_text("Gain")
    assert access(server, "Delete", "metric") == "notAllow"
    press(page, "Confirm")
    assert access(server, "Delete", "metric") == "allow"

    follow(page, "Edit Own")
    press(page, "Remove the rule", "Back to the form")
    page.get_by_label("Effect").select_option("Deny")
    press(page, "Preview", "Confirm")
    assert access(server, "Delete", "metric") == "deny"
    press(page, "Remove sample.analyst", "Confirm")
    assert access(server, "Delete", "metric") == "notAllow"

    for link, label, name in [("teams", "Team", "Finance"), ("policies", "Policy", "Owners")]:
        follow(page, f"Change {link}")
        fill(page, {label: name})
        press(page, "Preview", "Confirm")
        assert [it["name"] for it in stored(server, "roles/name/Metrics")[link]] == [name]
    follow(page, "Edit Own")
    press(page, "Remove the rule", "Confirm")
    assert not stored(server, "roles/name/Metrics").get("rules")


def test_a_stale_confirmation_applies_nothing(page, server):
    create(server, "roles", name="Stale", rules=[RULE])
    page.goto(url_of(server, "roles", "Stale") + "/description")
    fill(page, {"Description": "one\n\ntwo"})
    press(page, "Preview")
    create(server, "teams", name="Meanwhile")
    press(page, "Confirm")
    expect(page.get_by_role("alert")).to_contain_text("moved on")
    assert "description" not in stored(server, "roles/name/Stale")
    press(page, "Confirm")
    assert stored(server, "roles/name/Stale")["description"] == "one\n\ntwo"


def test_a_file_is_imported_through_its_preview_and_its_list_pages(page, server):
    rows = "".join(f"paged{n:02},paged{n}@example.com\n" for n in range(60))
    file = {"name": "users.csv", "mimeType": "text/csv", "buffer": f"name,email\n{rows}".encode()}
    page.goto(f"{server.url}/console/import")
    page.get_by_label("File", exact=True).set_input_files(file)
    page.get_by_label("Mode").select_option("replace")
    press(page, "Preview")
    expect(page.get_by_role("alert")).to_contain_text("--force")
    page.get_by_label("Withdrawals").select_option("force")
    press(page, "Preview")
    expect(page.locator(".impact")).to_contain_text("Loss")
    press(page, "Back to the form")
    page.get_by_label("Mode").select_option("merge")
    press(page, "Preview")
    create(server, "teams", name="DuringImport")
    press(page, "Confirm")
    assert "paged00" not in server.export("text/turtle")
    press(page, "Confirm")

    page.goto(f"{server.url}/console/users?q=PAGED")
    expect(page.locator("tbody tr")).to_have_count(50)
    follow(page, "Next")
    expect(page.locator("tbody th")).to_have_text([f"paged{n}" for n in range(50, 60)])
    create(server, "roles", name="Many", rules=[RULE], users=[f"paged{n:02}" for n in range(60)])
    page.goto(url_of(server, "roles", "Many"))
    expect(page.locator("svg")).to_contain_text("and 56 more users")


def test_markup_stays_text(page, server):
    links = "[a](javascript:alert(1)) [b](JaVa&#9;script:x) <data:text/html,x> ![c](https://example.com/c.png)"
    description = f"**bold** {MARKUP}\n\n<script>alert(1)</script>\n\n{links}\n\n|a|\n|:-:|\n|b|"
    named = {"name": MARKUP, "displayName": MARKUP, "description": description}
    rules = [{**RULE, "name": MARKUP}]
    made = {
        "policies": create(server, "policies", **named, rules=rules),
        "teams": create(server, "teams", **named),
        "users": create(server, "users", **named, email="markup@example.com"),
        "assets": create(server, "assets", **named, type="table"),
    }
    linked = {field: [MARKUP] for field in ["policies", "teams", "users"]}
    made["roles"] = create(server, "roles", **named, **linked, rules=rules)

    def assert_text():
        expect(page.locator("main")).to_contain_text(MARKUP)
        expect(page.locator("main :is(img, script, #injected)")).to_have_count(0)

    for plural, entity in made.items():
        page.goto(f"{server.url}/console/{plural}?q=injected")
        assert_text()
        page.goto(entity["iri"].replace("http://127.0.0.1:8686", server.url))
        assert page.url == f"{server.url}/console/{plural}/{entity['id']}"
        assert_text()
        expect(page.locator(".markdown strong")).to_have_text("bold")
        targets = page.locator(".markdown a").evaluate_all("all => all.map(a => a.href)")
        assert targets == ["https://example.com/c.png"]
    expect(page.locator("svg")).to_contain_text(MARKUP)
    for name, media_type in [("Turtle", "text/turtle"), ("JSON-LD", "application/ld+json")]:
        reply = page.request.get(
            server.url + page.get_by_role("link", name=name).get_attribute("href")
        )
        assert reply.text() == server.get(f"/api/v1/roles/{entity['id']}", media_type)
    follow(page, "Edit description")
    fill(page, {"Display name": f"{MARKUP}!"})
    press(page, "Preview")
    assert_text()


def test_the_matrix_and_an_assets_page_agree_with_the_api(page, server):
    page.goto(url_of(server, "users", "sample.analyst"))
    cells = page.locator(".matrix a").evaluate_all(
        "all => all.map(a => [a.href, a.dataset.access])"
    )
    examples = {shown: url for url, shown in cells}
    assert {"allow", "conditionalAllow", "notAllow"} <= examples.keys()
    for shown, url in examples.items():
        asked = parse_qs(urlsplit(url).query)
        assert access(server, asked["operation"][0], asked["type"][0]) == shown

    page.goto(url_of(server, "assets", "table/warehouse.sales.orders"))
    follow(page, "Update")
    path = "/api/v1/permissions/who-can?operation=Update&type=table&name=warehouse.sales.orders"
    users = [user["name"] for user in json.loads(server.get(path, "application/json"))["data"]]
    assert users
    expect(page.locator("#users li")).to_have_text(users)


def test_a_user_without_rights_sees_and_changes_nothing_forbidden(browser_page, sign_in, served):
    page, (server, token) = browser_page, served
    sign_in(page, server, token)
    page.goto(f"{server.url}/console/roles")
    expect(page.locator("main")).to_contain_text("no roles that you may read")
    role = url_of(server, "roles", "DataSteward")
    other = url_of(server, "users", "sample.steward")
    for url in [role, f"{role}/rdf", f"{role}/rule", other, f"{server.url}/console/import"]:
        assert page.goto(url).status == 403
        assert "steward" not in page.content().lower()

    page.goto(url_of(server, "users", "sample.consumer"))
    expect(page.locator(".matrix").first).to_be_visible()
    assert "@example.com" not in page.content()
    page.goto(url_of(server, "assets", "table/warehouse.sales.orders"))
    expect(page.locator("#access")).to_contain_text("What you can do")
    assert "sample.steward" not in page.content()

    before = server.export("text/turtle")
    csrf = page.locator(".account input[type=hidden]")
    revision = page.reload().headers["x-revision"]
    signed = {csrf.get_attribute("name"): csrf.input_value()}
    rule = {"ruleName": "Mine", "operations": "All", "resources": "all"}
    content = base64.b64encode(b"name,email\nintruder,intruder@example.com\n").decode()
    for step in [signed, {**signed, "confirm": revision}]:
        replies = [
            page.request.post(f"{role}/users", form={**step, "name": "sample.consumer"}),
            page.request.post(f"{role}/rule", form={**step, **rule}),
            page.request.post(f"{role}/description", form={**step, "description": "x"}),
            page.request.post(
                f"{server.url}/console/roles/new", form={**step, **rule, "name": "Mine"}
            ),
            page.request.post(
                f"{server.url}/console/import", multipart={**step, "content": content}
            ),
        ]
        for reply in replies:
            assert (reply.status, "nly an administrator" in reply.text()) == (403, True)
    assert server.export("text/turtle") == before

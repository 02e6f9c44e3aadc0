"""Sources by the command line, by HTTP and in the console."""

import json
import os
import secrets
import subprocess
from urllib.error import HTTPError
from urllib.request import Request, urlopen

import pytest
from playwright.sync_api import expect

from conftest import BINARY, PATIENCE_SECONDS, Server, listening_url

RULE = {"name": "ReadTables", "effect": "Allow", "resources": ["table"], "operations": ["Read"]}
ROLES = {
    "teams": [
        {"name": "Finance", "policies": ["Owned"]},
        {"name": "Payroll", "parents": ["Finance"]},
    ],
    "policies": [
        {"name": "Owned", "rules": [{**RULE, "name": "Tag", "operations": ["EditTags"]}]},
        {"name": "Reading", "rules": [RULE]},
    ],
    "roles": [{"name": "Reader", "teams": ["Finance"], "policies": ["Reading"]}],
}
PEOPLE = "user,display name,team\nsample.reader,<b>Reader</b>,Payroll\n"
ASSETS = "type,name,owners\ntable,shop.orders,team:Payroll\n"


class Folder:
    """A folder with a store of its own."""

    def __init__(self, path):
        self.path = path
        self.environment = {k: v for k, v in os.environ.items() if not k.startswith("ROLEGRAPH_")}

    def run(self, *arguments, stdin="", status=0):
        done = subprocess.run(
            [BINARY, *arguments],
            cwd=self.path,
            env=self.environment,
            input=stdin,
            capture_output=True,
            text=True,
            timeout=PATIENCE_SECONDS,
            check=False,
        )
        assert done.returncode == status, done.stderr
        return done.stderr if status == 2 else done.stdout

    def json(self, *arguments, **options):
        return json.loads(self.run(*arguments, "--json", **options))

    def sync(self, source, document):
        self.run("import", "--source", source, "--author", "sample.job", "-", stdin=document)

    def names(self, *options):
        return [source["name"] for source in self.json("source", "list", *options)]

    def stating(self, user, operation):
        answer = self.json("check", user, operation, "table", "shop.orders", "--explain")
        path = answer["explanation"]["rules"][0]["path"]
        return [(hop["name"], hop.get("sources")) for hop in path]


@pytest.fixture
def store(tmp_path):
    """Three sources at revisions 1 to 3, and a local user at 4."""
    folder = Folder(tmp_path)
    folder.sync("git", json.dumps(ROLES))
    folder.sync("directory", PEOPLE)
    folder.sync("catalog", ASSETS)
    folder.run("import", "-", stdin='{"users": [{"name": "sample.guest", "roles": ["Reader"]}]}')
    return folder


@pytest.fixture
def server(store):
    log, token = store.path / "stderr", secrets.token_hex(24)
    with log.open("w") as stderr:
        process = subprocess.Popen(
            [BINARY, "serve", "--listen", "127.0.0.1:0"],
            cwd=store.path,
            env={**store.environment, "ROLEGRAPH_ADMIN_TOKEN": token},
            stderr=stderr,
        )
    try:
        yield Server(listening_url(process, log), token)
    finally:
        process.kill()
        process.wait()


def send(server, method, path, body=None, token=None):
    headers = {"Authorization": f"Bearer {token or server.token}", "Content-Type": "text/csv"}
    request = Request(server.url + path, body and body.encode(), headers, method=method)
    try:
        with urlopen(request, timeout=PATIENCE_SECONDS) as response:
            return response.status, json.load(response)
    except HTTPError as error:
        return error.code, json.load(error)


def test_the_list_has_sizes_and_last_revisions(store):
    listed = store.json("source", "list")
    assert [(it["name"], it["lastRevision"]["revision"]) for it in listed] == [
        ("catalog", 3),
        ("directory", 2),
        ("git", 1),
        ("local", 4),
    ]
    assert [it["entities"] for it in listed[:3]] == [1, 1, 5]
    for source in listed:
        count = f"SELECT (COUNT(*) AS ?n) {{ GRAPH <{source['graph']}> {{ ?s ?p ?o }} }}"
        assert store.run("query", "--results", "csv", "-e", count).split() == [
            "n",
            str(source["triples"]),
        ]
    row = store.run("source", "list").splitlines()[2].split()
    assert (row[0], row[3], row[5]) == ("catalog", "3", "sample.job")
    assert store.names("--at", "1") == ["git", "local"]
    assert store.names("--at", "0") == ["local"]
    store.run("compact", "--before", "3")
    assert store.json("source", "list")[2]["lastRevision"] is None


def test_a_drop_has_a_dry_run_and_can_be_reverted(store):
    dry = store.json("source", "drop", "directory", "--dry-run")
    assert not dry["committed"]
    assert {row["user"] for row in dry["access"]} == {"sample.reader"}
    store.run("source", "drop", "directory", "--dry-run", "--fail-on", "loss", status=1)
    assert "directory" in store.names()
    assert store.json("source", "drop", "directory")["revision"] == 5
    assert store.names() == ["catalog", "git", "local"]
    store.run("check", "sample.reader", "Read", "table", status=1)
    assert "directory" in store.run("source", "drop", "directory", status=2)
    store.run("revert", "5")
    store.run("check", "sample.reader", "Read", "table")


def test_a_dry_run_that_only_repeats_another_source_is_not_called_no_change(store):
    repeat = ["import", "--source", "copy", "-"]
    assert "dry run, nothing written" in store.run(*repeat, "--dry-run", stdin=PEOPLE)
    assert "revision 5" in store.run(*repeat, stdin=PEOPLE)
    assert "no change" in store.run(*repeat, "--dry-run", stdin=PEOPLE)


def test_an_explanation_names_the_sources_of_each_link(store):
    store.sync("second", PEOPLE)
    assert store.stating("sample.reader", "Read") == [
        ("sample.reader", None),
        ("Payroll", ["directory", "second"]),
        ("Finance", ["git"]),
        ("Reader", ["git"]),
        ("Reading", ["git"]),
        ("ReadTables", ["git"]),
    ]
    assert store.stating("sample.guest", "Read")[1] == ("Reader", ["local"])
    assert store.stating("sample.guest", "EditTags") == [
        ("shop.orders", None),
        ("Payroll", ["catalog"]),
        ("Finance", ["git"]),
        ("Owned", ["git"]),
        ("Tag", ["git"]),
    ]


def test_the_log_names_the_source_of_each_revision(store):
    sources = [entry.get("sources") for entry in store.json("log")]
    assert sources == [["local"], ["catalog"], ["directory"], ["git"], None]
    assert store.run("log").splitlines()[0].endswith("import  [local]")


def test_a_store_without_sources_gains_no_members(tmp_path):
    store = Folder(tmp_path)
    store.run("import", "-", stdin='{"users": [{"name": "sample.a", "roles": ["DataConsumer"]}]}')
    assert [sources for _, sources in store.stating("sample.a", "Read")] == [None] * 3
    assert all("sources" not in entry for entry in store.json("log"))
    assert store.names() == ["local"]


def test_an_import_into_a_graph_leaves_the_data_alone(store, server):
    before = store.run("export")
    triple = "<urn:example:a> <urn:example:p> <urn:example:{}> ."
    store.run("import", "--graph", "urn:example:g", "-", stdin=triple.format("b"))
    path = "/api/v1/import?graph=urn:example:g&format=ntriples"
    assert send(server, "POST", path, triple.format("c"))[0] == 200
    query = ["query", "--results", "csv", "-e"]
    query.append("SELECT ?o { GRAPH <urn:example:g> { ?s ?p ?o } } ORDER BY ?o")
    assert store.run(*query).split() == ["o", "urn:example:b", "urn:example:c"]
    store.run("import", "--graph", "urn:example:g", "--replace", "-", stdin=triple.format("d"))
    assert store.run(*query).split() == ["o", "urn:example:d"]
    assert store.run("export") == before


def test_http_syncs_lists_and_drops(store, server):
    sync, user = "/api/v1/import?source=contractors", "user,team\nsample.temp,Payroll\n"
    status, dry = send(server, "POST", f"{sync}&dryRun=true", user)
    assert (status, dry["committed"], dry["access"][0]["user"]) == (200, False, "sample.temp")
    for refused in ("&graph=urn:example:g", "%20b"):
        assert send(server, "POST", sync + refused, user)[0] == 400, refused
    assert send(server, "POST", sync, user)[1]["revision"] == 5
    assert send(server, "GET", "/api/v1/sources")[1]["data"] == store.json("source", "list")
    page = send(server, "GET", "/api/v1/sources?at=4&limit=1")[1]
    assert (len(page["data"]), page["paging"]["total"]) == (1, 4)

    one = "/api/v1/sources/contractors"
    guest = store.run("token", "create", "sample.guest").strip()
    assert send(server, "GET", "/api/v1/sources", token=guest)[0] == 403
    assert send(server, "DELETE", one, token=guest)[0] == 403
    assert send(server, "DELETE", f"{one}?dryRun=true")[1]["access"][0]["user"] == "sample.temp"
    assert send(server, "DELETE", one)[1]["revision"] == 6
    assert send(server, "DELETE", one)[0] == 404


def test_the_console_shows_each_source_and_what_it_states(browser_page, store, server, sign_in):
    page, main = browser_page, browser_page.locator("main")
    sign_in(page, server)
    page.get_by_role("link", name="Sources").click()
    expect(page.get_by_role("row", name="directory")).to_contain_text("Revision 2")
    page.get_by_role("link", name="directory").click()
    expect(main).to_contain_text("<b>Reader</b>")
    expect(main).to_contain_text("only referred to")
    page.get_by_role("link", name="Users (1)").click()
    expect(main).not_to_contain_text("only referred to")
    page.get_by_role("link", name="sample.reader").click()
    expect(page.locator("#teams .badge.source")).to_have_text(["directory"])
    page.locator("#teams").get_by_role("link", name="Payroll").click()
    expect(page.locator(".entity-facts .badge.source")).to_have_text(["git"])
    expect(page.locator("#users .badge.source")).to_have_text(["directory"])
    page.goto(f"{server.url}/console/check?user=sample.guest&operation=Read&type=table")
    expect(page.locator(".trace .badge.source")).to_have_text(["git", "local", "git"])
    assert page.goto(f"{server.url}/console/sources/absent").status == 404

    page.context.clear_cookies()
    sign_in(page, server, store.run("token", "create", "sample.guest").strip())
    for path in ("/console/sources", "/console/sources/git"):
        assert page.goto(server.url + path).status == 403


def test_the_console_imports_as_a_source(browser_page, store, server, sign_in):
    page = browser_page
    sign_in(page, server)
    page.goto(f"{server.url}/console/import")
    file = {"name": "people.csv", "mimeType": "text/csv", "buffer": b"username\nsample.other\n"}
    page.get_by_label("File", exact=True).set_input_files(file)
    page.get_by_label("Source").fill("directory")
    page.get_by_role("button", name="Preview").click()
    page.get_by_role("button", name="Confirm").click()
    page.wait_for_url("**/console/history*")
    expect(page.locator("tbody .badge.source").first).to_have_text("directory")
    store.run("check", "sample.reader", "Read", "table", status=1)

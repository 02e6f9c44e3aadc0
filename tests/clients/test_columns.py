"""`--columns`: tagged columns as assets, from each reader and through later imports."""

import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect

from conftest import HERE
from test_sources import Folder

TABLE = 'warehouse.shop."hr.eu".staff'
PII, PAY = "PII.Sensitive", "Terms.Salary"
TAGGED = {"ssn": [PII], '"pay.2024"': [PAY], "home.street": [PII]}
TEAMS = [{"name": "Payroll"}, {"name": "Audit"}]
SCHEMA = {
    "type": "databaseSchema",
    "name": 'warehouse.shop."hr.eu"',
    "owners": [{"type": "team", "name": "Payroll"}],
    "domains": ["People"],
}
DENY = {
    "name": "NoPii",
    "effect": "Deny",
    "resources": ["column"],
    "operations": ["Read"],
    "condition": f"matchAnyTag('{PII}')",
}
GUARD = {
    "roles": [{"name": "Guard", "rules": [DENY]}],
    "users": [{"name": "sample.reader", "roles": ["Guard"]}],
}


def column(name, *tags, **more):
    return {"name": name, "tags": [{"tagFQN": tag} for tag in tags], **more}


COLUMNS = [
    column("id"),
    column("ssn", PII, fullyQualifiedName="another.table.ssn"),
    {"name": "pay.2024", "glossaryTerms": [{"fullyQualifiedName": PAY}]},
    column("home", children=[column("street", PII)]),
]


def served(columns=COLUMNS, **more):
    table = {"href": "https://example.com/api/v1/tables/1", "fullyQualifiedName": TABLE, "tags": []}
    return json.dumps({**table, "columns": columns, **more})


def plain(**fields):
    return json.dumps({"type": "table", "name": TABLE, **fields})


CSV = """entityType,fullyQualifiedName,tags,glossaryTerms
table,"warehouse.shop.""hr.eu"".staff",[],
column,"warehouse.shop.""hr.eu"".staff.id",,
column,"warehouse.shop.""hr.eu"".staff.ssn",PII.Sensitive,
column,"warehouse.shop.""hr.eu"".staff.""pay.2024\"\"",,Terms.Salary
column,"warehouse.shop.""hr.eu"".staff.home.street",PII.Sensitive,
"""
CSV_CELLS = f"""type|name|column.name|column.fullyQualifiedName|column.tags
table|{TABLE}|id||
table|{TABLE}|ssn||{PII}
table|{TABLE}|pay.2024||{PAY}
table|{TABLE}|street|{TABLE}.home.street|{PII}
"""
DUMP = f"""@prefix ont: <https://open-metadata.org/ontology/> .
@prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .
<https://example.com/entity/table/00000000-0000-4000-8000-000000000001> a ont:Table ;
    ont:fullyQualifiedName '{TABLE}' ;
    ont:hasColumn [ rdfs:label 'id' ],
        [ rdfs:label 'ssn' ; ont:hasTag [ ont:tagFQN '{PII}' ] ],
        [ ont:fullyQualifiedName '{TABLE}."pay.2024"' ; ont:hasGlossaryTerm '{PAY}' ],
        [ rdfs:label 'home' ; ont:hasChildColumn [ rdfs:label 'street' ; ont:hasTag '{PII}' ] ] .
"""
STANDARDS = f"""@prefix om: <https://open-metadata.org/schema/> .
<https://example.com/staff> a om:Table ; om:fullyQualifiedName '{TABLE}' ;
    om:hasColumn ( [ om:name 'id' ]
        [ om:name 'ssn' ; om:hasTag [ om:tagFQN '{PII}' ] ]
        [ om:name 'pay.2024' ; om:linkedToGlossaryTerm '{PAY}' ]
        [ om:name 'home' ; om:hasChild [ om:name 'street' ; om:hasTag '{PII}' ] ] ) .
"""
DOCUMENTS = {
    "served": served(),
    "plain": plain(columns=COLUMNS),
    "csv": CSV,
    "csv-cells": CSV_CELLS,
    "dump": DUMP,
    "standards": STANDARDS,
}
MODES = [[], ["--replace"], ["--source", "catalog"]]


class Catalog(Folder):
    def load(self, document, *options, **expected):
        return self.run("import", "-", *options, stdin=document, **expected)

    def load_with_schema(self, document, *options, **expected):
        (self.path / "schema.json").write_text(json.dumps({"teams": TEAMS, "assets": [SCHEMA]}))
        return self.load(document, "schema.json", *options, **expected)

    def assets(self, resource_type):
        assets = json.loads(self.run("export", "--format", "json"))["assets"]
        return {a["fullyQualifiedName"]: a for a in assets if a["resourceType"] == resource_type}

    def tags(self, table=TABLE):
        columns = self.assets("column").items()
        return {name.removeprefix(f"{table}."): sorted(it["tags"]) for name, it in columns}

    def inherited(self):
        """The distinct owners and domains of the columns."""
        return {
            (*sorted(owner["name"] for owner in it.get("owners", [])), *it.get("domains", []))
            for it in self.assets("column").values()
        }


@pytest.fixture
def catalog(tmp_path):
    return Catalog(tmp_path)


@pytest.mark.parametrize("mode", MODES, ids=str)
@pytest.mark.parametrize("reader", DOCUMENTS)
def test_each_reader_stores_tagged_columns_and_withdraws_them(catalog, reader, mode):
    document = DOCUMENTS[reader]
    catalog.load_with_schema(document, *mode)
    assert catalog.tags() == {}
    table = catalog.assets("table")

    catalog.load_with_schema(document, "--columns", *mode)
    assert catalog.tags() == TAGGED
    assert catalog.inherited() == {("Payroll", "People")}
    assert catalog.assets("table") == table
    assert sorted(table[TABLE]["tags"]) == [PII, PAY]
    assert "no change" in catalog.load_with_schema(document, "--columns", *mode)

    changed = document.replace("ssn", "tax").replace(PAY, "Terms.Bonus")
    catalog.load_with_schema(changed, "--columns", *mode)
    tags = catalog.tags()
    assert tags.keys() == {"tax", '"pay.2024"', "home.street"}
    # A `glossaryTerms` cell only adds tags.
    kept = [PAY] if reader == "csv" and not mode else []
    assert tags['"pay.2024"'] == ["Terms.Bonus", *kept]


@pytest.mark.parametrize("mode", MODES, ids=str)
def test_a_column_without_tags_is_no_longer_stored(catalog, mode):
    catalog.load(served(), "--columns", *mode)
    catalog.load(served([column("ssn"), column("pay.2024", PAY)]), "--columns", *mode)
    assert catalog.tags() == {'"pay.2024"': [PAY]}
    catalog.load(served([column("pay.2024")]), "--columns", *mode)
    assert catalog.tags() == {}


def test_a_merge_keeps_the_columns_of_which_it_says_nothing(catalog):
    catalog.load(STANDARDS, "--columns")
    unasked = json.loads(served([{"name": "ssn"}]))
    del unasked["tags"]
    added = """@prefix om: <https://open-metadata.org/schema/> .
        [] om:name 'iban' ; om:hasTag 'PII.Bank' ;
            om:belongsToTable <https://example.com/staff> ."""
    catalog.load(added, "--columns")
    for document in [plain(description="Staff"), json.dumps(unasked), CSV.replace(PII, "")]:
        catalog.load(document, "--columns")
        assert catalog.tags().items() >= TAGGED.items()
        assert ("iban" in catalog.tags()) == (not document.startswith("entityType"))
    catalog.load(served([]))
    assert catalog.tags() == TAGGED
    catalog.load(f"type|name|tags\ncolumn|{TABLE}.ssn|[]\n", "--columns")
    assert catalog.tags().keys() == TAGGED.keys() - {"ssn"}


def test_columns_follow_their_table_without_the_flag(catalog):
    identifier = "00000000-0000-4000-8000-000000000001"
    catalog.load_with_schema(served(id=identifier), "--columns")
    catalog.load(json.dumps({**SCHEMA, "domains": ["Money"]}))
    assert catalog.inherited() == {("Payroll", "Money")}
    catalog.load(plain(owners=["Audit"]))
    assert catalog.inherited() == {("Audit", "Money")}
    catalog.load(plain(id=identifier, name=f"{TABLE}2"))
    assert catalog.tags(f"{TABLE}2") == TAGGED


def test_columns_follow_what_another_source_says_of_their_table(catalog):
    catalog.load(json.dumps({"teams": TEAMS}))
    catalog.load(served(), "--columns", "--source", "catalog")
    for owners in [["Audit"], ["Payroll"], []]:
        catalog.load(plain(owners=owners), "--source", "owners")
        catalog.load(served(), "--columns", "--source", "catalog")
        assert catalog.inherited() == {tuple(owners)}
        assert catalog.tags() == TAGGED


@pytest.mark.parametrize("mode", MODES[1:], ids=str)
def test_leaving_the_flag_out_does_not_lose_a_deny(catalog, mode):
    catalog.load(served(), "--columns", *mode)
    warning = catalog.load(served(), "--strict", *mode, status=2)
    assert "withdraws stored columns of tables that stay: 3 in all" in warning
    assert "Deny" not in warning

    catalog.sync("git", json.dumps(GUARD))
    refusal = catalog.load(served(), *mode, status=2)
    assert "a Deny on columns would no longer hold" in refusal and "--columns" in refusal
    answer = catalog.json("check", "sample.reader", "Read", "column", f"{TABLE}.ssn", status=1)
    assert answer["access"] == "deny"

    catalog.load(served(fullyQualifiedName="warehouse.shop.hr.other"), *mode)
    assert catalog.tags() == {}


def test_an_export_with_columns_imports_as_it_was(catalog):
    catalog.load(json.dumps(GUARD))
    catalog.load_with_schema(served(), "--columns")
    export = catalog.run("export")
    for options in [[], ["--columns"], ["--replace"], ["--replace", "--columns"]]:
        assert "no change" in catalog.load(export, *options)


def test_only_tables_have_stored_columns_and_each_needs_a_name(catalog):
    catalog.load(json.dumps({"type": "worksheet", "name": "w", "columns": COLUMNS}), "--columns")
    assert catalog.tags() == {}
    model = {"tags": ["Tier.Tier1"], "columns": [column("SSN", PAY)]}
    catalog.load(served([column("ssn", PII)], dataModel=model), "--columns")
    assert catalog.tags() == {"ssn": [PII, PAY]}
    nameless = served([{"tags": [PII]}])
    assert "a column has tags but no name" in catalog.load(nameless, "--columns", status=2)
    catalog.load(nameless)


def test_lint_knows_the_type_and_reads_columns(catalog):
    (catalog.path / "guard.json").write_text(json.dumps(GUARD).replace('"column"', '"columns"'))
    assert "misspelt-type" in catalog.run("lint", "guard.json", status=1)
    (catalog.path / "nameless.json").write_text(served([{"tags": [PII]}]))
    assert "no name" in catalog.run("lint", "--columns", "nameless.json", status=2)


def test_pull_stores_columns(catalog):
    entities = json.loads((HERE.parent / "service/openmetadata/catalog.json").read_text())

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            data = entities.get(urlsplit(self.path).path.removeprefix("/api/v1/"), [])
            self.send_response(200)
            self.end_headers()
            self.wfile.write(json.dumps({"data": data, "paging": {"total": len(data)}}).encode())

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        pull = ["pull", f"http://127.0.0.1:{server.server_port}", "--source", "catalog"]
        try:
            catalog.run(*pull, "--columns")
            staff = "warehouse.shop.hr.staff"
            assert catalog.tags(staff) == {"home.address.street": [PII], "pay": [PAY]}
            assert catalog.inherited() == {("Finance", "Money.Wages")}
            assert "no change" in catalog.run(*pull, "--columns")
            entities["tables"][1]["columns"].pop()
            catalog.run(*pull, "--columns")
            assert catalog.tags(staff) == {"home.address.street": [PII]}
            catalog.sync("git", json.dumps({"roles": GUARD["roles"]}))
            assert "a Deny on columns" in catalog.run(*pull, status=2)
        finally:
            server.shutdown()


def test_the_api_stores_columns_on_request(demo):
    for query, is_stored in [("", False), ("?columns=true", True)]:
        body = served([column("by_api", PII)]).encode()
        demo.request(f"/api/v1/import{query}", {"Content-Type": "application/json"}, body)
        assert ("staff.by_api" in demo.export("application/n-triples")) == is_stored


def test_the_console_stores_columns_on_request(browser_page, demo, sign_in):
    page = browser_page
    sign_in(page, demo)
    content = served([column("by_console", PII)]).encode()
    file = {"name": "staff.json", "mimeType": "application/json", "buffer": content}
    page.goto(f"{demo.url}/console/import")
    page.get_by_label("File", exact=True).set_input_files(file)
    expect(page.get_by_label("Columns")).to_have_value("")
    page.get_by_label("Columns").select_option("store")
    page.get_by_role("button", name="Preview").click()
    page.get_by_role("button", name="Confirm").click()
    page.wait_for_url("**/console/history*")
    assert "staff.by_console" in demo.export("application/n-triples")

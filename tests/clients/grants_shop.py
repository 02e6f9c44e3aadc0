"""A store with a governed database, and a small sample of both."""

import json
import subprocess
from contextlib import contextmanager

from conftest import BINARY
from reasoning_store import Store, mapping_files

PREFIX = "warehouse.shop"
GRANTER = "granter"
OPERATIONS = ["SelectData", "InsertData", "UpdateData", "DeleteData"]
ANALYST, PEER, CLERK, GUEST = (f"sample.{it}" for it in ("analyst", "peer", "clerk", "guest"))
ORDERS, SSN = "SELECT * FROM sales.orders", "SELECT ssn FROM sales.customers"


def rule(effect, operations, resource, condition=None):
    fields = {"effect": effect, "operations": operations, "resources": [resource]}
    name = "-".join([effect, *operations, resource])
    return {"name": name, **fields, **({"condition": condition} if condition else {})}


def asset(kind, name, **fields):
    return {"resourceType": kind, "fullyQualifiedName": f"{PREFIX}.{name}", **fields}


class Governed:
    def __init__(self, database, folder):
        self.database, self.store = database, Store(folder)
        self.store.environment["ROLEGRAPH_GRANTS_DATABASE"] = database.url(GRANTER)
        self.store.environment["ROLEGRAPH_GRANTS_PREFIX"] = PREFIX

    def create_granter(self):
        self.database.create_logins(GRANTER)
        self.database.sql(f"ALTER ROLE {GRANTER} CREATEROLE; CREATE ROLE keeper")

    def load(self, *arguments, **entities):
        file = self.store.folder / "entities.json"
        file.write_text(json.dumps(entities))
        self.store.run("import", *arguments, *mapping_files(["data-access"]), file)

    def grants(self, *arguments, status=0):
        done = self.store.attempt("grants", *arguments)
        assert done.returncode == status, done.stdout + done.stderr
        assert self.database.cluster.password not in done.stdout + done.stderr
        return done.stderr if status == 2 else done.stdout

    def apply(self):
        return json.loads(self.grants("apply", "--json"))

    def plan(self, status=0):
        return json.loads(self.grants("plan", "--json", status=status))

    @contextmanager
    def applying(self, *arguments):
        """An apply in the background. Its output is in `log()`."""
        with (self.store.folder / "log").open("a") as log:
            process = subprocess.Popen(
                [BINARY, "grants", "apply", *arguments],
                cwd=self.store.folder,
                env=self.store.environment,
                stdout=log,
                stderr=log,
            )
        try:
            yield process
        finally:
            process.kill()
            process.wait()
        assert self.database.cluster.password not in self.log()

    def log(self):
        return (self.store.folder / "log").read_text()


def fill_shop(shop):
    """Analysts read all but `customers.ssn`, the clerk may do anything, and the guest nothing."""
    shop.database.sql("""
        CREATE SCHEMA sales AUTHORIZATION keeper;
        SET ROLE keeper;
        CREATE TABLE sales.customers (id serial PRIMARY KEY, name text, ssn text);
        CREATE TABLE sales.orders (id serial PRIMARY KEY, total int);
    """)
    hide = rule("Deny", ["All"], "column", "hasPIITag(resource)")
    shop.load(
        roles=[
            {"name": "Analyst", "rules": [rule("Allow", ["SelectData"], "table"), hide]},
            {"name": "Clerk", "rules": [rule("Allow", OPERATIONS, "table")]},
        ],
        users=[
            {"name": ANALYST, "roles": ["Analyst"]},
            {"name": PEER, "roles": ["Analyst"]},
            {"name": CLERK, "roles": ["Clerk"]},
            {"name": GUEST},
        ],
        assets=[
            asset("table", "sales.customers"),
            asset("table", "sales.orders"),
            asset("column", "sales.customers.ssn", tags=["PII.Sensitive"]),
        ],
    )


def make_shop(database, folder):
    shop = Governed(database, folder)
    shop.create_granter()
    database.create_logins(ANALYST, PEER, CLERK, GUEST)
    database.sql(f"GRANT keeper TO {GRANTER}")
    fill_shop(shop)
    return shop

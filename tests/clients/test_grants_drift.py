"""What `grants plan` reports of access that it does not manage."""

import pytest

from grants_database import SUPERUSER
from grants_shop import ANALYST, CLERK, GRANTER, GUEST, ORDERS, PEER, PREFIX, SSN, asset, make_shop

SSN_TEXT = 'SELECT ("ssn") ON "sales"."customers"'
CUSTOMERS_TEXT = 'SELECT ON "sales"."customers"'
EVERYTHING_TEXT = 'SELECT ("ssn"), INSERT, UPDATE, DELETE ON "sales"."customers"'
# The granter is in the owner's role too, and the store gives it no column.
OWNED_TEXT = 'SELECT, INSERT, UPDATE, DELETE ON "sales"."customers"'


@pytest.fixture
def shop(database, tmp_path):
    shop = make_shop(database, tmp_path)
    shop.apply()
    return shop


def drift(shop):
    """By kind and role, but for what concerns only the logins that run the database."""
    found = {}
    for it in shop.plan()["drift"]:
        logins = [login for login in it["logins"] if login not in (SUPERUSER, GRANTER)]
        if logins or not it["logins"]:
            found[it["kind"], it["role"]] = logins, it["privileges"]
    return found


def test_each_way_to_a_withheld_column_is_reported(shop, database):
    assert drift(shop) == {}
    database.sql("""CREATE ROLE readers; CREATE ROLE staff IN ROLE readers;
        GRANT SELECT ON sales.customers TO readers""")
    analyst = f'"{ANALYST}"'
    column = "SELECT (ssn) ON sales.customers"
    for kind, role, privilege, grantee, logins, shown in [
        ("direct", ANALYST, column, analyst, [ANALYST], SSN_TEXT),
        ("public", "PUBLIC", column, "PUBLIC", [ANALYST, GUEST, PEER], SSN_TEXT),
        ("membership", "readers", "staff", analyst, [ANALYST], SSN_TEXT),
        ("membership", CLERK, f'"{CLERK}"', analyst, [ANALYST], EVERYTHING_TEXT),
        ("allData", "pg_read_all_data", "pg_read_all_data", analyst, [ANALYST], SSN_TEXT),
        ("owner", "keeper", "keeper", analyst, [ANALYST], OWNED_TEXT),
    ]:
        database.sql(f"GRANT {privilege} TO {grantee}")
        assert database.permits(ANALYST, SSN)
        found = drift(shop)
        assert list(found) == [(kind, role)]
        assert found[kind, role][0] == logins
        assert found[kind, role][1][0] == shown
        database.sql(f"REVOKE {privilege} FROM {grantee}")


def test_attributes_of_logins_are_reported(shop, database):
    database.sql(f"""ALTER ROLE "{GUEST}" SUPERUSER; ALTER ROLE "{PEER}" NOINHERIT;
        ALTER ROLE "{CLERK}" CREATEROLE; GRANT pg_write_all_data TO "{ANALYST}" """)
    expected = {
        ("superuser", GUEST): [GUEST],
        ("noInherit", ""): [PEER],
        ("allData", "pg_write_all_data"): [ANALYST],
    }
    if int(database.sql("SHOW server_version_num")) < 160000:
        expected["createRole", CLERK] = [CLERK]
    assert {key: logins for key, (logins, _) in drift(shop).items()} == expected
    assert f"drift: the superuser {GUEST} has all access" in shop.grants("plan")


def test_access_that_the_roles_give_is_no_drift(shop, database):
    database.sql(f"""
        GRANT SELECT ON sales.orders TO "{ANALYST}";
        GRANT SELECT (name) ON sales.customers TO "{ANALYST}";
        GRANT pg_read_all_data, pg_write_all_data, "{PEER}" TO "{CLERK}";
    """)
    assert drift(shop) == {}


def test_views_that_expose_a_withheld_column_are_reported(shop, database):
    views = {
        "renamed": "VIEW sales.renamed AS SELECT ssn AS code FROM sales.customers",
        "stacked": "VIEW sales.stacked AS SELECT code FROM sales.renamed",
        "whole": "VIEW sales.whole AS SELECT id, to_json(c) FROM sales.customers c",
        "copied": "MATERIALIZED VIEW sales.copied AS SELECT ssn FROM sales.customers",
        "harmless": "VIEW sales.harmless AS SELECT name FROM sales.customers",
        "invoked": "VIEW sales.invoked WITH (security_invoker) AS SELECT ssn FROM sales.customers",
    }
    database.sql(f"""SET ROLE keeper; {"".join(f"CREATE {it};" for it in views.values())}
        CREATE VIEW sales.not_stored AS SELECT ssn FROM sales.customers;
        CREATE RULE noted AS ON DELETE TO sales.customers DO ALSO DELETE FROM sales.orders""")
    shop.load(assets=[asset("table", f"sales.{name}") for name in views])
    shop.apply()
    exposing = ["renamed", "stacked", "whole", "copied"]
    assert drift(shop) == {
        ("view", f'"sales"."{name}"'): ([ANALYST, PEER], [SSN_TEXT]) for name in exposing
    }
    permitted = database.permitted([ANALYST], [f"TABLE sales.{name}" for name in views])
    assert permitted == {(ANALYST, f"TABLE sales.{name}") for name in [*exposing, "harmless"]}


def test_a_partition_that_shows_its_parents_withheld_column_is_reported(shop, database):
    database.sql("""SET ROLE keeper;
        CREATE TABLE sales.visits (day int, ip text) PARTITION BY RANGE (day);
        CREATE TABLE sales.early PARTITION OF sales.visits DEFAULT""")
    tables = [asset("table", f"sales.{name}") for name in ("visits", "early")]
    shop.load(assets=[*tables, asset("column", "sales.visits.ip", tags=["PII.Sensitive"])])
    shop.apply()
    assert database.permits(ANALYST, "SELECT ip FROM sales.early")
    exposed = ([ANALYST, PEER], ['SELECT ("ip") ON "sales"."visits"'])
    assert drift(shop) == {("partition", '"sales"."early"'): exposed}
    shop.load(assets=[asset("column", "sales.early.ip", tags=["PII.Sensitive"])])
    shop.apply()
    assert drift(shop) == {}


def test_a_deny_of_deleting_a_column_is_reported(shop):
    shop.load(users=[{"name": CLERK, "roles": ["Clerk", "Analyst"]}])
    shop.apply()
    assert drift(shop) == {("columnDelete", ""): ([CLERK], ['DELETE ON "sales"."customers"'])}


def test_logins_leave_a_role_that_someone_else_has_granted_to(shop, database):
    ((role,),) = database.rows(
        f"""SELECT roleid::regrole::text FROM pg_auth_members WHERE member = '"{PEER}"'::regrole"""
    )
    database.sql(f"""CREATE ROLE lender; GRANT USAGE ON SCHEMA sales TO lender;
        GRANT SELECT ON sales.customers TO lender WITH GRANT OPTION;
        SET ROLE lender; GRANT SELECT ON sales.customers TO {role}""")
    assert database.permits(PEER, SSN)
    shop.apply()
    assert database.permitted([PEER], [ORDERS, SSN]) == {(PEER, ORDERS)}
    assert drift(shop) == {("keptRole", role): ([], [CUSTOMERS_TEXT])}
    shop.grants("remove")
    assert database.rows("SELECT rolname FROM pg_roles WHERE rolname ~ '^rg_'") == [(role,)]


def test_users_without_a_login_and_tables_that_are_not_stored_are_listed(shop, database):
    database.sql('SET ROLE keeper; CREATE TABLE sales."new.one" (id int)')
    shop.load(users=[{"name": "sample.remote"}, {"name": "sample.left", "deleted": True}])
    plan = shop.plan()
    assert plan["usersWithoutLogin"] == ["sample.remote"]
    assert plan["tablesNotStored"] == [f'{PREFIX}.sales."new.one"']

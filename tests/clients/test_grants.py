"""`rolegraph grants` against a real PostgreSQL: what it touches, and how it fails."""

import json
from contextlib import ExitStack

import pytest

from conftest import PATIENCE_SECONDS
from grants_database import not_ours, wait_until
from grants_shop import (
    ANALYST,
    CLERK,
    GRANTER,
    GUEST,
    ORDERS,
    PEER,
    PREFIX,
    SSN,
    Governed,
    asset,
    fill_shop,
    make_shop,
    rule,
)

# Until this ends, a GRANT on the table waits.
BLOCKER = "GRANT TRIGGER ON sales.orders TO keeper, pg_monitor"


@pytest.fixture
def shop(database, tmp_path):
    return make_shop(database, tmp_path)


def roles_of(database, login):
    query = f"""SELECT roleid::regrole::text FROM pg_auth_members
        WHERE member = '"{login}"'::regrole"""
    return {role for (role,) in database.rows(query)}


def sessions(database, condition="true"):
    query = f"SELECT pid FROM pg_stat_activity WHERE usename = '{GRANTER}' AND {condition}"
    return len(database.rows(query))


def wait_for_blocked_write(database):
    condition = "wait_event = 'transactionid' AND backend_xid IS NOT NULL"
    wait_until(lambda: sessions(database, condition), "the apply has written and is blocked")


def test_a_plan_changes_nothing_and_its_sql_does_what_apply_does(shop, database):
    before = database.catalog()
    plan = shop.plan(status=1)
    sql = shop.grants("plan", "--sql", status=1)
    assert '+ SELECT ("id", "name") ON "sales"."customers"' in shop.grants("plan", status=1)
    assert database.catalog() == before
    assert {it["login"] for it in plan["changes"]} == {ANALYST, PEER, CLERK}

    assert shop.apply()["statements"] == plan["statements"]
    applied = database.catalog()
    assert shop.plan()["statements"] == []
    assert shop.grants("plan", "--sql") == ""
    shop.grants("remove", "--dry-run")
    assert database.catalog() == applied != before

    shop.grants("remove")
    assert database.catalog() == before
    database.sql(sql, GRANTER)
    assert database.catalog() == applied


def test_rights_on_metadata_give_no_data_and_all_gives_everything(shop, database):
    metadata = ["Read", "ViewAll", "ViewSampleData", "EditAll", "Create", "Update", "Delete"]
    system = ["DataSteward", "DataEngineer", "DataScientist", "DataConsumer"]
    shop.load(
        roles=[{"name": "Metadata", "rules": [rule("Allow", metadata, "all")]}],
        users=[
            {"name": GUEST, "roles": ["Metadata", *system]},
            {"name": PEER, "roles": ["Admin"]},
            {"name": ANALYST, "isAdmin": True},
        ],
    )
    assert shop.store.access(GUEST, "Read", "table", f"{PREFIX}.sales.orders") == "allow"
    shop.apply()
    statements = [ORDERS, SSN, "INSERT INTO sales.orders DEFAULT VALUES"]
    statements += ["UPDATE sales.orders SET total = 1", "DELETE FROM sales.orders"]
    permitted = database.permitted([GUEST, PEER, ANALYST], [*statements, "TRUNCATE sales.orders"])
    assert permitted == {(login, it) for login in (PEER, ANALYST) for it in statements}


def test_a_denied_column_is_withheld_however_it_is_spelt(shop, database):
    # A table, one of its columns, and the column's name in the store.
    cases = [
        ("cased", "ssn", "CASED.Ssn"),
        ("nested", "address", "nested.address.street"),
        ("dotted", "a.b", 'dotted."a.b"'),
        ("ΟΔΟΣ", "ssn", "ΟΔΟΣ.ssn"),
        ("greek", "ΟΔΟΣ", "greek.ΟΔΟΣ.street"),
        ("padded", " ssn ", "padded. ssn "),
        ("wide", "ｓｓｎ", "wide.ｓｓｎ"),
        ("accent", "e\u0301", "accent.\u00e9"),
    ]
    create = 'SET ROLE keeper; CREATE TABLE sales."{}" (id int, "{}" int);'
    database.sql("".join(create.format(table, column) for table, column, _ in cases))
    shop.load(
        assets=[asset("table", f"sales.{table}") for table, _, _ in cases]
        + [asset("column", f"sales.{name}", tags=["PII.Sensitive"]) for _, _, name in cases]
    )
    shop.apply()
    keys = [f'SELECT id FROM sales."{table}"' for table, _, _ in cases]
    secrets = [f'SELECT "{column}" FROM sales."{table}"' for table, column, _ in cases]
    assert database.permitted([ANALYST], keys + secrets) == {(ANALYST, it) for it in keys}


def test_a_denied_column_is_withheld_from_the_moment_it_is_added(shop, database):
    shop.load(assets=[asset("column", "sales.orders.card", tags=["PII.Sensitive"])])
    shop.apply()
    database.sql("ALTER TABLE sales.orders ADD card text")
    assert database.permits(ANALYST, "SELECT total FROM sales.orders")
    assert not database.permits(ANALYST, "SELECT card FROM sales.orders")


def test_a_tag_in_the_catalogs_json_withholds_its_column(shop, database):
    tagged = {"name": "total", "tags": [{"tagFQN": "PII.Sensitive"}]}
    for columns, expected in (([tagged], False), ([tagged | {"tags": []}], True)):
        table = {"name": "orders", "fullyQualifiedName": f"{PREFIX}.sales.orders", "tags": []}
        table |= {"tableType": "Regular", "columns": [{"name": "id", "tags": []}, *columns]}
        shop.store.run("import", "--columns", "-", stdin=json.dumps(table))
        shop.apply()
        assert database.permits(ANALYST, "SELECT id FROM sales.orders")
        assert database.permits(ANALYST, "SELECT total FROM sales.orders") == expected


def test_users_who_are_alike_share_a_role_that_cannot_log_in(shop, database):
    assert shop.apply()["rolesCreated"] == 2
    shared = roles_of(database, ANALYST)
    assert len(shared) == 1
    assert shared == roles_of(database, PEER) != roles_of(database, CLERK)
    assert roles_of(database, GUEST) == set()
    assert (
        database.rows("SELECT rolcanlogin FROM pg_roles WHERE rolname ~ '^rg_'") == [(False,)] * 2
    )
    shop.load(users=[{"name": CLERK, "roles": ["Analyst"]}])
    assert shop.apply()["rolesDropped"] == 1
    assert roles_of(database, CLERK) == shared


def test_what_others_made_is_left_alone(shop, database):
    name = shop.plan(status=1)["statements"][0].split('"')[1]
    database.sql(f"""
        CREATE ROLE {name}; GRANT {name} TO "{GUEST}";
        GRANT USAGE ON SCHEMA sales TO {name}, "{ANALYST}";
        GRANT SELECT ON sales.orders TO {name}, "{ANALYST}";
        GRANT UPDATE (total) ON sales.orders TO PUBLIC;
    """)
    before = database.catalog()
    shop.apply()
    assert before < database.catalog()
    assert not_ours(database.catalog()) == not_ours(before)
    assert {row for row in database.catalog() - before if row[1] == name} == set()
    shop.load(users=[{"name": ANALYST, "roles": []}])
    shop.apply()
    assert database.permits(ANALYST, ORDERS)
    shop.grants("remove")
    assert database.catalog() == before


def test_changes_by_hand_to_our_roles_are_undone(shop, database):
    shop.apply()
    applied = database.catalog()
    (analysts,), (clerks,) = roles_of(database, ANALYST), roles_of(database, CLERK)
    database.sql(f"""
        GRANT {clerks} TO "{GUEST}", {analysts};
        GRANT SELECT ON sales.customers TO {analysts};
        REVOKE DELETE ON sales.orders FROM {clerks};
    """)
    shop.apply()
    assert database.catalog() == applied


def test_two_databases_of_a_cluster_do_not_disturb_each_other(shop, database, tmp_path):
    other = Governed(database.cluster.create_database("Other's shop"), tmp_path / "other")
    fill_shop(other)
    other.load(users=[{"name": ANALYST, "roles": []}, {"name": GUEST, "roles": ["Clerk"]}])
    shop.apply()
    alone = database.catalog()
    other.apply()
    assert database.permitted([ANALYST, GUEST], [ORDERS]) == {(ANALYST, ORDERS)}
    assert other.database.permitted([ANALYST, GUEST], [ORDERS]) == {(GUEST, ORDERS)}
    assert shop.plan()["statements"] == []
    other.grants("remove")
    assert database.catalog() == alone


# With some privilege on the table, PostgreSQL only warns.
@pytest.mark.parametrize("held", ["", f"GRANT SELECT ON sales.foreign_owned TO {GRANTER}"])
def test_a_failure_changes_nothing_and_names_the_statement(shop, database, held):
    shop.apply()
    database.sql(f"CREATE TABLE sales.foreign_owned (id int); {held}")
    shop.load(assets=[asset("table", "sales.foreign_owned")], users=[{"name": PEER, "roles": []}])
    before = database.catalog()
    error = shop.grants("apply", status=2)
    assert 'GRANT SELECT ON TABLE "sales"."foreign_owned" TO "rg_' in error
    assert database.catalog() == before


def test_bad_arguments_and_unreadable_stores_grant_nothing(shop, database):
    before = database.catalog()
    assert "SERVICE.DATABASE" in shop.grants("apply", "--prefix", "shop", status=2)
    assert "SERVICE.DATABASE" in shop.grants("apply", "--watch", "--prefix", "a.b.c", status=2)
    for url in (
        database.url("nobody"),
        database.url(GRANTER) + "_absent",
        database.url(GRANTER) + "?unknown=1",
        database.url(GRANTER).replace("postgres:", "mysql:"),
    ):
        shop.grants("apply", "--database", url, status=2)
    assert "CREATE ROLE" in shop.grants("apply", "--database", database.url(GUEST), status=2)
    shop.grants("apply", "--help")

    folder = shop.store.folder
    (folder / "noise.db").write_bytes(b"not a store" * 1000)
    (folder / "cut.db").write_bytes((folder / "rolegraph.db").read_bytes()[:6000])
    admin = f'{{"users": [{{"name": "{GUEST}", "isAdmin": true}}]}}'
    shop.store.run("import", "--store", "bare.db", "-", stdin=admin)
    assert "data-access" in shop.grants("apply", "--store", "bare.db", status=2)
    for store in ("missing.db", "noise.db", "cut.db", "bare.db"):
        for command in (["plan"], ["apply"], ["apply", "--watch"]):
            shop.grants(*command, "--store", store, status=2)
    assert not (folder / "missing.db").exists()
    assert database.catalog() == before


def test_a_killed_apply_changes_nothing(shop, database):
    before = database.catalog()
    with database.uncommitted(BLOCKER), shop.applying() as process:
        wait_for_blocked_write(database)
        process.kill()
        process.wait()
    wait_until(lambda: not sessions(database), "its session ends")
    assert database.catalog() == before
    shop.apply()
    assert database.permits(ANALYST, ORDERS)


def test_of_two_applies_at_once_the_newer_revision_stands(shop, database):
    with ExitStack() as stack:
        with database.uncommitted(BLOCKER):
            first = stack.enter_context(shop.applying())
            wait_for_blocked_write(database)
            second = stack.enter_context(shop.applying())
            wait_until(lambda: sessions(database, "wait_event = 'advisory'"), "the second waits")
            shop.load(users=[{"name": PEER, "roles": []}])
        assert [it.wait(PATIENCE_SECONDS) for it in (first, second)] == [0, 0], shop.log()
    assert database.permitted([ANALYST, PEER], [ORDERS, SSN]) == {(ANALYST, ORDERS)}
    assert shop.plan()["statements"] == []


def test_watch_follows_the_store_and_the_database_through_a_restart(shop, database):
    shop.load(assets=[asset("table", "sales.returns")])
    with shop.applying("--watch") as process:
        wait_until(lambda: database.permits(PEER, ORDERS), "the first apply")
        shop.load(users=[{"name": PEER, "roles": []}])
        wait_until(lambda: not database.permits(PEER, ORDERS), "the revocation")
        database.sql("SET ROLE keeper; CREATE TABLE sales.returns (id int)")
        wait_until(lambda: database.permits(ANALYST, "TABLE sales.returns"), "the new table")

        database.cluster.control("crash")
        try:
            shop.load(users=[{"name": ANALYST, "roles": []}])
            wait_until(lambda: "retrying in 500ms" in shop.log(), "it backs off")
        finally:
            database.cluster.control("restart")
        wait_until(lambda: not database.permits(ANALYST, ORDERS), "the revocation in the outage")
        assert process.poll() is None
    assert "revision 3: applied" in shop.log()
    assert "; lag " in shop.log()


def test_watch_grants_nothing_while_the_store_is_gone(shop, database):
    shop.load(assets=[asset("table", "sales.returns")])
    with shop.applying("--watch"):
        wait_until(lambda: database.permits(ANALYST, ORDERS), "the first apply")
        for file in shop.store.folder.glob("rolegraph.db*"):
            file.unlink()
        wait_until(lambda: "error" in shop.log(), "it misses the store")
        database.sql("SET ROLE keeper; CREATE TABLE sales.returns (id int)")
        before, errors = database.catalog(), shop.log().count("retrying")
        wait_until(lambda: shop.log().count("retrying") >= errors + 2, "it has tried again")
        assert database.catalog() == before
    assert not database.permits(ANALYST, "TABLE sales.returns")


# PostgreSQL then records the granter as the grantor, and no longer the owner.
GRANT_OPTION = f"GRANT ALL ON ALL TABLES IN SCHEMA sales TO {GRANTER} WITH GRANT OPTION"


def test_a_member_of_the_owner_may_also_hold_the_grant_option(shop, database):
    database.sql(GRANT_OPTION)
    before = database.catalog()
    shop.apply()
    assert shop.apply()["statements"] == []
    shop.load(assets=[asset("column", "sales.orders.total", tags=["PII.Sensitive"])])
    shop.apply()
    assert not database.permits(ANALYST, ORDERS)
    shop.grants("remove")
    assert database.catalog() == before


def test_a_revocation_that_has_no_effect_is_a_failure(shop, database):
    shop.apply()
    database.sql(GRANT_OPTION)
    shop.load(assets=[asset("column", "sales.orders.total", tags=["PII.Sensitive"])])
    before = database.catalog()
    assert "it had no effect" in shop.grants("apply", status=2)
    assert database.catalog() == before
    shop.grants("apply", "--database", database.url())
    assert not database.permits(ANALYST, ORDERS)

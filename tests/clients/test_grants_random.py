"""In random organisations, a login's statement works exactly when the checks say so."""

import json
import random
from dataclasses import dataclass

import pytest

from grants_database import identifier, not_ours
from grants_shop import GRANTER, OPERATIONS, PREFIX, Governed, asset, rule

LONG = "n" * 62
AWKWARD = [
    "plain",
    "with.dot",
    "With Space",
    'a"quote',
    "it's",
    "x; DROP TABLE y; --",
    "a=r/b,c",
    "{back\\slash}",
    "Zoë 数据",
    "ΟΔΟΣ",
    "select",
    LONG + "a",
    "é" * 31 + "b",
]
SCHEMAS = ["sales", "Dotted.Schema", 'q"; --', "a=U/b, é"]
COLUMNS = [*AWKWARD, " padded ", "twin", "TWIN"]
TEAMS = ["Sales", "Audit", "Platform"]
TAGS = ["PII.Sensitive", "Tier.Gold", "Finance.Ledger"]
DOMAINS = ["Retail", "Retail.EU", "Payroll"]
CONDITIONS = [
    "isOwner()",
    "noOwner()",
    "hasDomain()",
    "matchTeam()",
    "hasPIITag(resource)",
    "!matchAnyTag('Tier.Gold')",
    "matchAnyTag('Finance.Ledger') && !inAnyTeam('Audit')",
]
ROLES = [f"Role{number}" for number in range(5)]
GRANT_OPTIONS = f"""
    SELECT format('GRANT USAGE ON SCHEMA %1$I TO {GRANTER} WITH GRANT OPTION;
        GRANT USAGE ON ALL SEQUENCES IN SCHEMA %1$I TO {GRANTER} WITH GRANT OPTION;
        GRANT SELECT, INSERT, UPDATE, DELETE ON ALL TABLES IN SCHEMA %1$I
        TO {GRANTER} WITH GRANT OPTION', nspname)
    FROM pg_namespace WHERE nspowner = 'keeper'::regrole \\gexec
"""


def part(name):
    """A part of an asset's name, as OpenMetadata writes it."""
    return f'"{name}"' if "." in name and '"' not in name else name


@dataclass
class Table:
    schema: str
    name: str
    columns: list
    is_plain: bool = False

    @property
    def sql(self):
        return identifier(self.schema, self.name)

    @property
    def path(self):
        return f"{part(self.schema)}.{part(self.name)}"

    def statements(self):
        """Each statement, with its operation and its column."""
        yield f"DELETE FROM {self.sql}", "DeleteData", None
        for column in self.columns:
            name = identifier(column)
            yield f"SELECT {name} FROM {self.sql}", "SelectData", column
            yield f"INSERT INTO {self.sql} ({name}) VALUES (-1)", "InsertData", column
            yield f"UPDATE {self.sql} SET {name} = -1", "UpdateData", column


class Organisation:
    def __init__(self, seed, governed, owns):
        self.random, self.governed, self.owns = random.Random(seed), governed, owns
        self.database = governed.database
        # The last two are longer than any login's name, and begin with the same one.
        names = [*AWKWARD, "no.login", LONG + "zx", LONG + "zy"]
        self.user_names, self.tables, self.assets = names, [], {}
        self.logins = [*AWKWARD, "PLAIN", "no.user", LONG + "z"]
        self.users = {name: self.user(name) for name in names}
        for name in ("plain", LONG + "zx", LONG + "zy"):
            self.users[name] = {"name": name, "isAdmin": True}
        self.roles = {name: self.role(name) for name in ROLES}
        self.teams = {name: self.team(name) for name in TEAMS}
        governed.create_granter()
        self.database.create_logins(*self.logins)
        script = f"GRANT keeper TO {GRANTER};" if owns else ""
        script += "".join(f"CREATE SCHEMA {identifier(it)} AUTHORIZATION keeper;" for it in SCHEMAS)
        self.database.sql(script)
        self.define("".join(self.new_table(name) for name in AWKWARD) + self.special_tables())

    def some(self, values, most):
        return self.random.sample(values, self.random.randint(0, most))

    def chance(self, probability):
        return self.random.random() < probability

    def user(self, name):
        links = {"roles": self.some(ROLES, 2), "teams": self.some(TEAMS, 2)}
        flags = {"isBot": self.chance(0.2), "deleted": self.chance(0.1)}
        return {"name": name, "domains": self.some(DOMAINS, 1), **links, **flags}

    def team(self, name):
        parents = self.some(TEAMS[: TEAMS.index(name)], min(1, TEAMS.index(name)))
        return {"name": name, "parents": parents, "defaultRoles": self.some(ROLES, 1)}

    def role(self, name):
        def any_rule(effect, resources, conditions):
            listed = self.random.sample([*OPERATIONS, "All", "ViewAll"], 2)
            return rule(effect, listed, *map(self.random.choice, (resources, conditions)))

        rules = [
            any_rule("Allow", ["table", "all"], [None] * 5 + CONDITIONS),
            any_rule("Allow", ["table", "column"], CONDITIONS),
            any_rule("Deny", ["column"], [None, *CONDITIONS]),
            *self.some([any_rule("Deny", ["table", "all"], CONDITIONS)], 1),
        ]
        return {"name": name, "rules": [it | {"name": f"r{n}"} for n, it in enumerate(rules)]}

    def describe(self, kind, path):
        people = [{"type": "user", "name": name} for name in self.user_names]
        people += [{"type": "team", "name": name} for name in TEAMS * 3]
        self.assets[kind, path.casefold().strip()] = asset(
            kind,
            path,
            tags=self.some(TAGS, 2),
            domains=self.some(DOMAINS, 1),
            owners=self.some(people, 1),
            deleted=self.chance(0.08),
        )

    def catalogue(self, table):
        if self.chance(0.9):
            self.describe("table", table.path)
        for column in self.random.sample(table.columns, 2):
            self.describe("column", f"{table.path}.{part(column)}")

    def new_table(self, name):
        table = Table(self.random.choice(SCHEMAS), name, self.random.sample(COLUMNS, 4), True)
        self.tables.append(table)
        self.catalogue(table)
        key, *others = map(identifier, table.columns)
        return f"""CREATE TABLE {table.sql} ({key} serial PRIMARY KEY, {" int, ".join(others)} int);
            INSERT INTO {table.sql} DEFAULT VALUES;"""

    def special_tables(self):
        base, columns = self.tables[0], ["id", "region", "With Space"]
        base.is_plain = False
        view = Table("sales", "A.View", base.columns)
        parent, child = Table("sales", "events", columns), Table(SCHEMAS[1], "events 1", columns)
        twin = Table(base.schema, base.name.upper(), ["id"])
        self.tables += [view, parent, child, twin]
        for table in (view, parent, child):
            self.catalogue(table)
        return f"""CREATE VIEW {view.sql} AS SELECT * FROM {base.sql};
            CREATE TABLE {parent.sql} (id serial, region int, "With Space" int)
                PARTITION BY LIST (region);
            CREATE TABLE {child.sql} PARTITION OF {parent.sql} FOR VALUES IN (-1, NULL);
            CREATE TABLE {twin.sql} (id int);"""

    def define(self, script):
        self.database.sql(f"SET ROLE keeper; {script};" + ("" if self.owns else GRANT_OPTIONS))

    def change_store(self):
        for name in self.random.sample(AWKWARD, 4):
            self.users[name] = self.user(name)
        role, team = self.random.choice(ROLES), self.random.choice(TEAMS)
        self.roles[role], self.teams[team] = self.role(role), self.team(team)
        for key in self.random.sample(sorted(self.assets), 4):
            del self.assets[key]
        for table in self.random.sample([it for it in self.tables if it.is_plain], 4):
            self.catalogue(table)

    def change_database(self, step):
        plain = [it for it in self.tables if it.is_plain]
        dropped, widened, narrowed, renamed, relabelled = self.random.sample(plain, 5)
        self.tables.remove(dropped)
        script = f"""DROP TABLE {dropped.sql};
            ALTER TABLE {widened.sql} ADD "new {step}" int;
            ALTER TABLE {narrowed.sql} DROP {identifier(narrowed.columns.pop())};
            ALTER TABLE {relabelled.sql} RENAME {identifier(relabelled.columns[1])} TO "as {step}";
            ALTER TABLE {renamed.sql} RENAME TO "moved {step}";"""
        widened.columns.append(f"new {step}")
        relabelled.columns[1], renamed.name = f"as {step}", f"moved {step}"
        self.define(script + self.new_table(f"made.{step}"))
        # A login keeps its memberships under a name that is no user's, and a new one replaces it.
        login = self.random.choice(AWKWARD)
        self.database.sql(f'ALTER ROLE {identifier(login)} RENAME TO "former {step}"')
        self.database.create_logins(login)
        self.logins.append(f"former {step}")

    def save(self):
        kinds = {kind: getattr(self, kind) for kind in ("roles", "teams", "users", "assets")}
        self.governed.load("--replace", **{kind: [*it.values()] for kind, it in kinds.items()})

    def is_stored(self, table):
        stored = self.assets.get(("table", table.path.casefold()), {"deleted": True})
        return not stored["deleted"] and stored["fullyQualifiedName"] == f"{PREFIX}.{table.path}"

    def expected(self):
        """The pairs of a login and a statement that the checks allow, and those a column stops."""
        cases = []
        for table in filter(self.is_stored, self.tables):
            for statement, operation, column in table.statements():
                path = column and f"{table.path}.{part(column)}"
                is_stored = path and ("column", path.casefold().strip()) in self.assets
                for login in self.users.keys() & self.logins:
                    on_column = (login, operation, "column", path) if is_stored else None
                    on_table = (login, operation, "table", table.path)
                    cases.append(((login, statement), on_table, on_column))
        questions = sorted({it for case in cases for it in case[1:] if it})
        batch = [
            {"user": user, "operation": op, "resource": {"type": kind, "name": f"{PREFIX}.{path}"}}
            for user, op, kind, path in questions
        ]
        printed = self.governed.store.run(
            "check", "--batch", "-", stdin=json.dumps(batch), status=1
        )
        answers = dict(zip(questions, printed.split(), strict=True))
        by_table = {pair for pair, on_table, _ in cases if answers[on_table] == "allow"}
        denied = {pair for pair, _, on_column in cases if answers.get(on_column) == "deny"}
        return by_table - denied, by_table & denied


@pytest.mark.parametrize("seed", range(4))
def test_statements_work_exactly_when_the_checks_allow(database, tmp_path, seed):
    governed = Governed(database, tmp_path)
    organisation = Organisation(seed, governed, owns=seed % 2 == 0)
    previous = set()
    for step in range(4):
        if step in (1, 3):
            organisation.change_store()
        if step in (2, 3):
            organisation.change_database(step)
        organisation.save()
        before = database.catalog()
        if step == 1:
            database.sql(governed.grants("plan", "--sql", status=1), GRANTER)
        else:
            assert governed.apply()["statements"]
        after = database.catalog()
        assert not_ours(after) == not_ours(before)

        statements = [it[0] for table in organisation.tables for it in table.statements()]
        allowed, withheld = organisation.expected()
        permitted = database.permitted(organisation.logins, statements)
        assert sorted(permitted - allowed) == [], f"wrongly permitted at step {step}"
        assert sorted(allowed - permitted) == [], f"wrongly refused at step {step}"
        assert allowed and withheld
        assert step == 0 or (allowed - previous and previous - allowed)
        assert database.rows("SELECT 1 FROM pg_attribute WHERE attacl::text LIKE '%rg\\_%'")
        previous = allowed

        assert governed.apply()["statements"] == []
        assert database.catalog() == after

    for pairs, works in ((allowed, True), (withheld, False)):
        for login, statement in organisation.random.sample(sorted(pairs), 3):
            assert database.permits(login, statement) == works
    governed.grants("remove")
    assert database.catalog() == not_ours(after)

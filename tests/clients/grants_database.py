"""A throwaway PostgreSQL cluster, and a database in it that `rolegraph grants` governs."""

import json
import os
import secrets
import subprocess
import time
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import quote, urlsplit

SCRIPT = Path(__file__).resolve().parents[1] / "postgres.sh"
PATIENCE_SECONDS = 60
SUPERUSER = "rolegraph"
PSQL = ["psql", "--no-psqlrc", "--quiet", "--no-align", "--tuples-only", "--set=ON_ERROR_STOP=1"]
# No PGHOST or the like may lead to another server.
ENVIRONMENT = {"PATH": os.environ["PATH"], "PGCLIENTENCODING": "UTF8"}

# A null list means the owner's defaults, which the first GRANT writes out.
CATALOG = """
WITH lists (object, acl) AS (
    SELECT oid::regclass::text, coalesce(relacl,
        acldefault(CASE relkind WHEN 'S' THEN 's' ELSE 'r' END::"char", relowner))
    FROM pg_class WHERE oid >= 16384
    UNION ALL SELECT attrelid::regclass || '.' || attname, attacl FROM pg_attribute
    WHERE attrelid >= 16384 AND NOT attisdropped
    UNION ALL SELECT nspname::text, coalesce(nspacl, acldefault('n', nspowner)) FROM pg_namespace
    WHERE nspname !~ '^pg_'
    UNION ALL SELECT 'database', datacl FROM pg_database WHERE datname = current_database())
SELECT 'grant' kind, grantee::regrole::text AS role,
    concat_ws(' ', privilege_type, object, grantor::regrole, is_grantable) detail
FROM lists, aclexplode(acl)
UNION ALL SELECT 'member', roleid::regrole::text, concat_ws(' ', member::regrole, admin_option)
FROM pg_auth_members
UNION ALL SELECT 'role', oid::regrole::text,
    concat_ws(' ', to_jsonb(a) - 'oid', shobj_description(oid, 'pg_authid'))
FROM pg_authid a
"""

# Each statement really runs, and is then rolled back. Any other error fails the test.
ATTEMPT = """
DO $$ DECLARE statement text; outcomes text := ''; BEGIN
    FOR statement IN SELECT json_array_elements_text(current_setting('test.statements')::json) LOOP
        BEGIN
            EXECUTE statement;
            RAISE SQLSTATE 'RG000';
        EXCEPTION
            WHEN SQLSTATE 'RG000' THEN outcomes := outcomes || 'y';
            WHEN insufficient_privilege THEN outcomes := outcomes || 'n';
        END;
    END LOOP;
    PERFORM set_config('test.outcomes', outcomes, false);
END $$;
SHOW test.outcomes;
"""


def identifier(*parts):
    return ".".join('"' + part.replace('"', '""') + '"' for part in parts)


def literal(text):
    return "'" + text.replace("'", "''") + "'"


def wait_until(condition, what):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not condition():
        assert time.monotonic() < deadline, f"waited in vain until {what}"
        time.sleep(0.05)


class Cluster:
    def __init__(self):
        self.folder = self.script("start")
        self.superuser_url = self.script("url", self.folder)
        # That of every login which the tests make.
        self.password = secrets.token_hex(12)

    @staticmethod
    def script(*arguments):
        done = subprocess.run([SCRIPT, *arguments], stdout=subprocess.PIPE, text=True, check=True)
        return done.stdout.strip()

    def control(self, action):
        self.script(action, self.folder)

    def create_database(self, name):
        Database(self, "postgres").sql(f"CREATE DATABASE {identifier(name)}")
        return Database(self, name)

    def clear(self):
        Database(self, "postgres").sql(f"""
            SELECT format('DROP DATABASE %I (FORCE)', datname) FROM pg_database
            WHERE oid >= 16384 \\gexec
            SELECT format('DROP ROLE %I', rolname) FROM pg_roles
            WHERE rolname !~ '^pg_' AND rolname <> '{SUPERUSER}' ORDER BY oid DESC \\gexec
        """)


@contextmanager
def running_cluster():
    cluster = Cluster()
    try:
        # The tests end processes, and never the machine.
        Database(cluster, "postgres").sql("ALTER SYSTEM SET fsync = off; SELECT pg_reload_conf()")
        yield cluster
    finally:
        cluster.control("stop")


class Database:
    def __init__(self, cluster, name):
        self.cluster, self.name = cluster, name

    def url(self, login=SUPERUSER):
        server = urlsplit(self.cluster.superuser_url)
        password = server.password if login == SUPERUSER else self.cluster.password
        login, name = quote(login, safe=""), quote(self.name, safe="")
        return f"postgres://{login}:{password}@127.0.0.1:{server.port}/{name}"

    def psql(self, script, login=SUPERUSER):
        return subprocess.run(
            [*PSQL, self.url(login)],
            input=script,
            env=ENVIRONMENT,
            capture_output=True,
            text=True,
            timeout=PATIENCE_SECONDS,
            check=False,
        )

    def sql(self, script, login=SUPERUSER):
        done = self.psql(script, login)
        assert done.returncode == 0, done.stderr
        return done.stdout.strip()

    def rows(self, query):
        rows = json.loads(self.sql(f"SELECT coalesce(json_agg(q), '[]') FROM ({query}) q"))
        return [tuple(row.values()) for row in rows]

    def create_logins(self, *names):
        password = literal(self.cluster.password)
        self.sql("".join(f"CREATE USER {identifier(it)} PASSWORD {password};" for it in names))

    def catalog(self):
        """Every role, membership and privilege, as (kind, role, detail)."""
        return set(self.rows(CATALOG))

    def permitted(self, logins, statements):
        """The pairs of a login and a statement that it can run."""
        script = f"SET test.statements = {literal(json.dumps(statements))};"
        script += "".join(f"SET SESSION AUTHORIZATION {identifier(it)};{ATTEMPT}" for it in logins)
        return {
            (login, statement)
            for login, outcomes in zip(logins, self.sql(script).splitlines(), strict=True)
            for statement, outcome in zip(statements, outcomes, strict=True)
            if outcome == "y"
        }

    def permits(self, login, statement):
        """Whether the statement works after really logging in."""
        done = self.psql(f"BEGIN; {statement}; ROLLBACK", login)
        assert done.returncode == 0 or "ERROR:  permission denied" in done.stderr, done.stderr
        return done.returncode == 0

    @contextmanager
    def uncommitted(self, statement):
        """Holds the statement's locks, and then rolls it back."""
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        with subprocess.Popen([*PSQL, self.url()], env=ENVIRONMENT, **pipes) as session:
            print(f"BEGIN; {statement}; SELECT 'held';", file=session.stdin, flush=True)
            assert session.stdout.readline() == "held\n"
            yield


def not_ours(catalog):
    return {row for row in catalog if not row[1].startswith("rg_")}

"""A store in a folder of its own, with what the tests of reasoning ask of it."""

import csv
import io
import json
import os
import secrets
import subprocess
from contextlib import contextmanager
from pathlib import Path
from urllib.error import HTTPError
from urllib.request import Request, urlopen

from conftest import BINARY, PATIENCE_SECONDS, Server, listening_url

ROOT = Path(__file__).resolve().parents[2]
HR_EXAMPLE = ROOT / "examples" / "hr.ttl"
MAPPINGS = ["org", "foaf", "schema", "skos", "publish"]
NAMESPACES = {
    "": "https://example.com/",
    "om": "https://open-metadata.org/schema/",
    "dcat": "http://www.w3.org/ns/dcat#",
    "dct": "http://purl.org/dc/terms/",
    "foaf": "http://xmlns.com/foaf/0.1/",
    "org": "http://www.w3.org/ns/org#",
    "owl": "http://www.w3.org/2002/07/owl#",
    "prov": "http://www.w3.org/ns/prov#",
    "rdfs": "http://www.w3.org/2000/01/rdf-schema#",
    "schema": "https://schema.org/",
    "skos": "http://www.w3.org/2004/02/skos/core#",
    "time": "http://www.w3.org/2006/time#",
}
# Turtle and SPARQL both take this form.
PREFIXES = "".join(f"PREFIX {name}: <{iri}>\n" for name, iri in NAMESPACES.items())


def mapping_files(names):
    return [ROOT / "ontology" / "mappings" / f"{name}.ttl" for name in names]


class Store:
    def __init__(self, folder):
        folder.mkdir(exist_ok=True)
        self.folder = folder
        self.environment = {k: v for k, v in os.environ.items() if not k.startswith("ROLEGRAPH_")}

    def attempt(self, *arguments, stdin=""):
        return subprocess.run(
            [BINARY, *arguments],
            cwd=self.folder,
            env=self.environment,
            input=stdin,
            capture_output=True,
            text=True,
            timeout=5 * PATIENCE_SECONDS,
            check=False,
        )

    def run(self, *arguments, stdin="", status=0):
        """The command's output, or its error if it is expected to fail."""
        done = self.attempt(*arguments, stdin=stdin)
        assert done.returncode == status, done.stderr
        return done.stderr if status == 2 else done.stdout

    def json(self, *arguments, **options):
        return json.loads(self.run(*arguments, "--json", **options))

    def load(self, turtle, *arguments, status=0):
        command = ["import", "--format", "turtle", *arguments, "-"]
        return self.run(*command, stdin=PREFIXES + turtle, status=status)

    def sync(self, source, turtle, *arguments, status=0):
        return self.load(turtle, "--source", source, *arguments, status=status)

    def load_mappings(self, *names):
        self.run("import", "--strict", "--source", "mappings", *mapping_files(names))

    def select(self, query, *arguments):
        table = self.run("query", "--results", "csv", *arguments, "-e", PREFIXES + query)
        return {tuple(row) for row in list(csv.reader(io.StringIO(table)))[1:]}

    def pairs(self, subject, path):
        """The values of `subject` and `path` on each node that has both."""
        return self.select(f"SELECT ?a ?b {{ ?node {subject} ?a ; {path} ?b }}")

    def names(self, kind):
        query = f"SELECT ?name {{ ?node a om:{kind} ; om:{kind.lower()}Name ?name }}"
        return {name for (name,) in self.select(query)}

    def memberships(self):
        return self.pairs("om:userName", "om:memberOf/om:teamName")

    def parents(self):
        return self.pairs("om:teamName", "om:hasParent/om:teamName")

    def access(self, user, operation, resource_type="table", *arguments):
        done = self.attempt("check", user, operation, resource_type, *arguments)
        assert done.returncode in (0, 1), done.stderr
        return done.stdout.strip()

    def revision(self):
        return self.json("log")[0]["revision"]

    def state(self):
        """The revision, and every triple that a query sees. Blank nodes' labels may vary."""
        query = "SELECT ?s ?p ?o { ?s ?p ?o FILTER (!isBlank(?s) && !isBlank(?o)) }"
        return self.revision(), self.select(query)

    @contextmanager
    def serving(self, *arguments):
        log, token = self.folder / "stderr", secrets.token_hex(24)
        with log.open("w") as stderr:
            process = subprocess.Popen(
                [BINARY, "serve", "--listen", "127.0.0.1:0", *arguments],
                cwd=self.folder,
                env={**self.environment, "ROLEGRAPH_ADMIN_TOKEN": token},
                stderr=stderr,
            )
        try:
            yield Server(listening_url(process, log), token)
        finally:
            process.kill()
            process.wait()


def send(server, method, path, body=None, media_type="application/json"):
    """The status and the text of the answer."""
    headers = {"Authorization": f"Bearer {server.token}", "Content-Type": media_type}
    request = Request(server.url + path, body and body.encode(), headers, method=method)
    try:
        with urlopen(request, timeout=PATIENCE_SECONDS) as response:
            return response.status, response.read().decode()
    except HTTPError as error:
        return error.code, error.read().decode()


def update(server, text):
    return send(server, "POST", "/sparql", PREFIXES + text, "application/sparql-update")

"""Holds the mock's entities, and what `pull` asks for, to the models of OpenMetadata's own SDK."""

import importlib
import importlib.util
import json
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qs, urlsplit

import pytest
from pydantic import BaseModel, ValidationError

from conftest import BINARY, HERE, PATIENCE_SECONDS

CATALOG = json.loads((HERE.parent / "service/openmetadata/catalog.json").read_text())


@pytest.fixture(scope="module")
def models():
    """The SDK's model of an entity, by the route that the SDK lists it from."""
    sys.path.append(f"{sys.prefix}/sdk")
    # The package's __init__ loads the whole ingestion framework, which the models do not need.
    sys.modules["metadata"] = importlib.util.module_from_spec(importlib.util.find_spec("metadata"))
    sdk = importlib.import_module("metadata.ingestion.ometa.routes")
    found = {name: getattr(sdk, name, None) for name in sdk.ROUTES}
    return {
        sdk.ROUTES[name].lstrip("/"): model
        for name, model in found.items()
        if model and issubclass(model, BaseModel) and {"id", "href"} <= model.model_fields.keys()
    }


@pytest.mark.parametrize("route", CATALOG)
def test_the_sdk_accepts_the_mocks_entities(models, route):
    assert CATALOG[route]
    for entity in CATALOG[route]:
        models[route].model_validate(entity)
        with pytest.raises(ValidationError):
            models[route].model_validate({**entity, "noSuchField": 1})


def test_pull_asks_only_for_routes_and_fields_that_the_sdk_knows(models, tmp_path):
    asked = {}

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            url = urlsplit(self.path)
            route = url.path.removeprefix("/api/v1/")
            asked[route] = set(parse_qs(url.query)["fields"][0].split(","))
            data = CATALOG.get(route, [])
            self.send_response(200)
            self.end_headers()
            self.wfile.write(json.dumps({"data": data, "paging": {"total": len(data)}}).encode())

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        command = [BINARY, "pull", f"http://127.0.0.1:{server.server_port}", "--dry-run"]
        run = subprocess.run(
            command, cwd=tmp_path, env={}, capture_output=True, timeout=PATIENCE_SECONDS
        )
        server.shutdown()

    assert run.returncode == 0, run.stderr
    assert asked.keys() > CATALOG.keys()
    for route, fields in asked.items():
        known = models[route].model_fields.keys()
        assert fields <= known, route
        read_by_conditions = {"owners", "domains", "tags", "reviewers", "certification", "columns"}
        assert known & read_by_conditions <= fields, route

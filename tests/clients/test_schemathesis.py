"""The OpenAPI document is valid, and the server keeps to it whatever is sent."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from openapi_spec_validator import OpenAPIV31SpecValidator
from prometheus_client.parser import text_string_to_metric_families

# Every other check runs.
CHECKS_LEFT_OUT = [
    # A request of the right shape can name an unknown operation or entity, or hold no SPARQL.
    "positive_data_acceptance",
    # The server takes more than the document lists: any letter case, null, one value for a list.
    "negative_data_rejection",
]
SCHEMAS = {
    "roles": "Role",
    "policies": "Policy",
    "users": "User",
    "teams": "Team",
    "assets": "Asset",
}
HOOKS = Path(__file__).with_name("schemathesis_hooks.py")

# In order of the harm that they do to the example organisation, which they share.
ROUNDS = {
    # The answer of /api/v1/watch has no end.
    "reads": ["--include-method=GET", "--exclude-path=/api/v1/watch"],
    "writes": [
        "--exclude-method-regex=GET|DELETE",
        "--exclude-path=/api/v1/import",
        "--exclude-path=/graphs",
    ],
    "deletes": ["--include-method=DELETE", "--exclude-path=/graphs"],
    "import": ["--include-path=/api/v1/import"],
    "graphs": ["--include-path=/graphs", "--exclude-method=GET"],
}


def configuration(server):
    """Mixes stored ids and names into what is generated, or nearly every answer would be 404."""
    export = json.loads(server.export("application/json"))
    pointers = ["/description", "/name", "/deleted", "/owners", "/rules/0", "/teams/-", "/tags/0"]
    lines = ["[dictionaries.pointers]", f"values = {json.dumps(pointers)}"]
    lines += ["[dictionaries.fields]", 'values = ["*", "owners,tags"]']
    for collection in SCHEMAS:
        entities = export[collection]
        values = {
            "id": [entity["id"] for entity in entities],
            "name": [entity["fullyQualifiedName"] for entity in entities],
            "type": ["table"],
            "version": ["0.1"],
        }
        # An earlier round may have deleted them all, and a dictionary cannot be empty.
        values = {name: known or ["missing"] for name, known in values.items()}
        for name, known in values.items():
            lines += [f"[dictionaries.{collection}-{name}]", f"values = {json.dumps(known)}"]
        lines += ["[[operations]]", f'include-path-regex = "^/api/v1/{collection}/"']
        places = {f"path.{name}": f"{collection}-{name}" for name in values}
        places |= {"body.id": f"{collection}-id", "query.fields": "fields"}
        places |= {"body.[*].path": "pointers", "body.[*].from": "pointers"}
        for place, name in places.items():
            lines.append(f'parameters."{place}" = {{ dictionary = "{name}", probability = 0.8 }}')
    return "\n".join(lines)


def test_the_document_is_valid_openapi(demo):
    document = json.loads(demo.get("/openapi.json", "application/json"))
    OpenAPIV31SpecValidator(document).validate()


@pytest.mark.parametrize("collection", SCHEMAS)
def test_every_field_of_an_entity_is_documented(demo, collection):
    """The schemas admit further fields, so schemathesis would not miss one."""
    schemas = json.loads(demo.get("/openapi.json", "application/json"))["components"]["schemas"]
    page = json.loads(demo.get(f"/api/v1/{collection}?fields=*", "application/json"))
    fields = {field for entity in page["data"] for field in entity}
    assert {"id"} < fields <= set(schemas[SCHEMAS[collection]]["properties"])


@pytest.mark.parametrize("name", ROUNDS)
def test_no_request_gets_a_500_or_an_undocumented_answer(demo, tmp_path, name):
    (tmp_path / "schemathesis.toml").write_text(configuration(demo))
    command = [
        Path(sys.executable).with_name("schemathesis"),
        "run",
        f"{demo.url}/openapi.json",
        f"--url={demo.url}",
        f"--header=Authorization: Bearer {demo.token}",
        *ROUNDS[name],
        # A revision that never comes is a wait and then a 503, by design.
        "--header=X-Min-Revision: 0",
        "--checks=all",
        f"--exclude-checks={','.join(CHECKS_LEFT_OUT)}",
        "--seed=1",
        "--max-examples=10",
        "--max-redirects=0",
        "--generation-database=none",
        "--suppress-health-check=all",
        "--no-shrink",
        "--no-color",
    ]
    environment = {**os.environ, "SCHEMATHESIS_HOOKS": str(HOOKS), "PYTHONDONTWRITEBYTECODE": "1"}
    subprocess.run(command, cwd=tmp_path, env=environment, check=True, timeout=900)


def test_prometheus_reads_the_metrics(demo):
    demo.get("/readyz", "application/json")
    families = {f.name: f for f in text_string_to_metric_families(demo.get("/metrics", "*/*"))}
    latency = families["rolegraph_http_request_duration_seconds"]
    ready = [sample for sample in latency.samples if sample.labels["route"] == "/readyz"]
    buckets = [sample.value for sample in ready if "le" in sample.labels]
    assert latency.type == "histogram"
    assert buckets == sorted(buckets)
    assert buckets[-1] == ready[-1].value >= 1

"""Role responses fit the JSON Schema of the Role specification."""

import json
from pathlib import Path

import pytest
from jsonschema import Draft7Validator
from referencing import Registry
from referencing.jsonschema import DRAFT7

SCHEMA = Path(__file__).resolve().parents[3] / "shared" / "role-spec" / "role.schema.json"
TYPES = "https://open-metadata.org/schema/type/"
TEXT = {"type": "string"}
NAME = {"type": "string", "minLength": 1, "maxLength": 256}
UUID = {"type": "string", "pattern": "^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$"}

# The files that the schema refers to, and that the specification does not include.
REFERRED = {
    "basic.json": {
        "definitions": {
            "uuid": UUID,
            "entityName": NAME,
            "fullyQualifiedEntityName": NAME,
            "markdown": TEXT,
        }
    },
    "entityHistory.json": {"definitions": {"entityVersion": {"type": "number", "minimum": 0.1}}},
    "entityReference.json": {
        "type": "object",
        "properties": {
            "id": UUID,
            "type": TEXT,
            "name": NAME,
            "fullyQualifiedName": NAME,
            "displayName": TEXT,
            "deleted": {"type": "boolean"},
        },
        "required": ["id", "type"],
        "additionalProperties": False,
    },
}


@pytest.fixture(scope="module")
def validator():
    if not SCHEMA.exists():
        pytest.skip("the reference data role-spec is absent")
    registry = Registry().with_resources(
        (TYPES + name, DRAFT7.create_resource(schema)) for name, schema in REFERRED.items()
    )
    return Draft7Validator(json.loads(SCHEMA.read_text()), registry=registry)


def read(server, path):
    return json.loads(server.get(f"/api/v1/roles{path}", "application/json"))


def test_every_form_of_a_role_fits(demo, validator):
    rule = {"name": "r", "resources": ["table"], "operations": ["read"], "effect": "deny"}
    body = json.dumps({"name": "OnlyRules", "rules": [rule], "users": ["sample.consumer"]})
    created = demo.request("/api/v1/roles", {"Content-Type": "application/json"}, body.encode())
    roles = [json.loads(created), *read(demo, "?fields=*")["data"]]
    assert len(roles) > 6
    for role in roles:
        validator.validate(role)
        validator.validate(read(demo, f"/{role['id']}"))
        for version in read(demo, f"/{role['id']}/versions")["versions"]:
            validator.validate(json.loads(version))


def test_the_references_are_checked(demo, validator):
    role = read(demo, "/name/Admin")
    assert not validator.is_valid({**role, "policies": [{"id": "policy-uuid", "type": "policy"}]})

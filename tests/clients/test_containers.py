"""What can be checked of the container files without running them."""

import re
from pathlib import Path

import yaml

ROOT = Path(__file__).parents[2]


def test_each_replica_can_write_a_backup_that_outlasts_it():
    compose = yaml.safe_load((ROOT / "compose.yaml").read_text())
    # A new named volume takes the owner of the image's folder.
    owned = re.search(
        r"install -d -o rolegraph -g rolegraph (\S+)", (ROOT / "Dockerfile").read_text()
    )
    replicas = [service for service in compose["services"].values() if "build" in service]
    assert len(replicas) == 2
    for replica in replicas:
        mounts = dict(mount.split(":")[::-1] for mount in replica.get("volumes", []))
        assert mounts.get(owned[1]) in compose["volumes"]

"""A killed import of a named graph is whole or absent."""

import os
import random
import shutil
import sqlite3
import subprocess
import time
from contextlib import closing

from conftest import BINARY

TRIPLES = 3000
KILLS = 12
ENVIRONMENT = {k: v for k, v in os.environ.items() if not k.startswith("ROLEGRAPH_")}


def command(store, *arguments):
    return [BINARY, "--store", store, *arguments]


def run(store, *arguments):
    done = subprocess.run(
        command(store, *arguments), env=ENVIRONMENT, capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def state(store):
    triples = run(store, "export", "--format", "nquads").count("<urn:example:graph>")
    with closing(sqlite3.connect(store)) as database:
        return database.execute("PRAGMA user_version").fetchone()[0], triples


def test_a_kill_leaves_nothing_or_the_whole_graph(tmp_path):
    users, dataset, original = (tmp_path / name for name in ["u.json", "g.nq", "original.db"])
    users.write_text('{"users": [{"name": "sample.reader"}]}')
    lines = (f'<urn:example:{n}> <urn:p> "{n}" <urn:example:graph> .\n' for n in range(TRIPLES))
    dataset.write_text("".join(lines))
    run(original, "import", users)
    assert state(original) == (4, 0)

    whole = shutil.copy(original, tmp_path / "whole.db")
    start = time.monotonic()
    run(whole, "import", dataset)
    duration = time.monotonic() - start
    assert state(whole) == (4, TRIPLES)

    rng = random.Random(2)
    for number in range(KILLS):
        store = shutil.copy(original, tmp_path / f"{number}.db")
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        with subprocess.Popen(command(store, "import", dataset), env=ENVIRONMENT, **quiet) as it:
            time.sleep(duration * rng.uniform(0.5, 1.1))
            it.kill()
        assert state(store) in [(4, 0), (4, TRIPLES)]

    run(whole, "backup", tmp_path / "backup.db")
    run(tmp_path / "restored.db", "restore", tmp_path / "backup.db")
    assert state(tmp_path / "restored.db") == (4, TRIPLES)

"""On random shapes and data, pySHACL agrees, and a commit reports just the results that are new."""

import json
import random
import re

import pyshacl
import pytest
from rdflib import SH

from reasoning_store import Store, send
from shacl_generator import PATH_FORMS, Shapes, triple
from shacl_reports import PREFIXES, parse, results

CORE_COMPONENTS = 28


def test_pyshacl_agrees(tmp_path):
    store, components, paths = Store(tmp_path), set(), ""
    for seed in range(30):
        rng = random.Random(seed)
        shapes = PREFIXES + Shapes(rng, 25).turtle()
        data = PREFIXES + "\n".join(triple(rng) for _ in range(50)) + "\n:n0 :p [ a :A ] ."
        (tmp_path / "shapes.ttl").write_text(shapes)
        arguments = ["validate", "-", "--shapes", "shapes.ttl", "--report", "turtle"]
        ours = results(parse(data=store.run(*arguments, stdin=data, status=1)))
        _, report, _ = pyshacl.validate(parse(data=data), shacl_graph=parse(data=shapes))
        assert set(ours) == set(results(report)), f"seed {seed}"
        components |= {result[4] for result in ours}
        paths += str({result[1] for result in ours})
    assert len(components) == CORE_COMPONENTS, sorted(map(str, components))
    assert all(str(SH[form]) in paths for form in [*PATH_FORMS, "alternativePath"])


def breaches(server):
    """The results of a full validation, in the words of a warning."""

    def short(text):
        return f"<{text}>" if text.startswith("http") else re.sub(r'^"(.*)"\^\^.*', r"\1", text)

    found = set()
    for result in json.loads(server.get("/api/v1/validate", "application/json"))["results"]:
        key = (result["sourceShape"], result["focusNode"], result.get("path"), result.get("value"))
        found.add((*key, result["component"], short(result["focusNode"]), result["message"]))
    return found


def sync(server, source, turtle):
    """The warnings of making a source state just this."""
    path = f"/api/v1/import?source={source}"
    status, body = send(server, "POST", path, PREFIXES + turtle, "text/turtle")
    assert status == 200, body
    return json.loads(body)["warnings"]


@pytest.mark.parametrize("seed", range(6))
def test_a_commit_reports_the_difference_of_two_full_validations(tmp_path, seed):
    """Each round has one targeted shape, so that a result has one route."""
    rng, store, stated, reported = random.Random(seed), Store(tmp_path), set(), 0
    with store.serving() as server:
        for _ in range(8):
            shapes = Shapes(rng, 1)
            while not is_one_route(shapes):
                shapes = Shapes(rng, 1)
            root = shapes.lines[-1].split()[0]
            sync(server, "shapes", f"{shapes.turtle()}{root} om:enforced false .")
            before = breaches(server)
            for _ in range(15):
                added = {triple(rng) for _ in range(rng.randint(1, 4))} - stated
                removed = set(rng.sample(sorted(stated), min(len(stated) // 12, 4)))
                stated = (stated - removed) | added
                warnings = sync(server, "data", "\n".join(sorted(stated)))
                after = breaches(server)
                new, before = after - before, after
                listed = [
                    it["cause"] for it in warnings if it.get("entity", "").startswith("shape")
                ]
                more = [re.match(r"(\d+) more breaches", it["cause"]) for it in warnings]
                assert len(listed) + sum(int(it[1]) for it in more if it) == len(new)
                for cause in listed:
                    assert any(cause.startswith(it[-2]) and cause.endswith(it[-1]) for it in new)
                reported += len(new)
    assert reported > 10


def is_one_route(shapes):
    """Whether a shape has nested ones, and only node shapes have sh:property."""
    nests_properties = any("sh:property" in it and "sh:path" in it for it in shapes.lines)
    return len(shapes.lines) > 2 and not nests_properties

"""The W3C's SPARQL 1.0 and 1.1 query, update and result format tests, over HTTP.

The tests assume a store that holds only their data. They get one in two steps:

- No request can delete the built-in roles and policies, so revision 0 is emptied in the store's
  file before the server starts. A real store refuses `DROP ALL`; this one is reset with it.
- The protocol's dataset parameters make the data graph the default graph, which leaves out the
  ontology and the inferred triples. The usual default graph, their union, is not tested here.

So a request is sent as written, after a BASE, and nothing is filtered from its answer.

Answers are compared as multisets up to the renaming of blank nodes, and in order under ORDER BY.
In solutions, numbers of the same datatype are compared by value. Everything else is compared
as terms, which is stricter than Oxigraph's own suite.

w3c_expected_failures.toml lists the tests that must fail, and how.
"""

import re
import tomllib
from pathlib import Path

import pytest
from pyoxigraph import BlankNode, Literal, NamedNode

from w3c_endpoint import DATA_GRAPH, Refusal, create_empty_store, serve
from w3c_manifests import SUITE, read_cases, read_dataset
from w3c_results import XSD, Failure, Solutions, compare_answers, compare_quads, read_expected

CASES = read_cases() if SUITE.is_dir() else []
FAILURE_GROUPS = tomllib.loads(
    Path(__file__).with_name("w3c_expected_failures.toml").read_text("utf-8")
)["failures"]
EXPECTED_FAILURES = {name: group for group in FAILURE_GROUPS for name in group["tests"]}

SYNTAX_ERROR = re.compile(r"SPARQL syntax error|the prefix \S* is not declared")
# The server has no way to parse alone, but it gives these refusals only to a text that parses.
REFUSED_AFTER_PARSING = re.compile(
    r"(LOAD|SERVICE) \S+ is refused|The custom function \S+ is not supported"
)

needs_suite = pytest.mark.skipif(not SUITE.is_dir(), reason="the reference data w3c is absent")


@pytest.fixture(scope="module")
def endpoint(tmp_path_factory):
    folder = tmp_path_factory.mktemp("w3c")
    create_empty_store(folder)
    with serve(folder) as endpoint:
        assert endpoint.stored_quads() == set()
        yield endpoint


def check_query(endpoint, case):
    expected, media_type = read_expected(case.result)
    endpoint.load(case.data)
    compare_answers(expected, endpoint.query(case, media_type), case.text, case.lax_cardinality)


def check_update(endpoint, case):
    endpoint.load(case.data)
    endpoint.update(case)
    compare_quads(read_dataset(case.data_after), endpoint.stored_quads())


def parses(endpoint, case):
    endpoint.load(())
    try:
        if case.request.endswith(".ru"):
            endpoint.send("update", case.text, [("dryRun", "true")])
        else:
            # Over the empty data graph: some are cross products that the ontology makes huge.
            endpoint.send("query", case.text, [("default-graph-uri", DATA_GRAPH)])
    except Refusal as refusal:
        if SYNTAX_ERROR.search(str(refusal)):
            return False
        if not REFUSED_AFTER_PARSING.match(str(refusal)):
            raise
    return True


def check_valid_syntax(endpoint, case):
    if not parses(endpoint, case):
        raise Failure("valid syntax is refused")


def check_invalid_syntax(endpoint, case):
    if parses(endpoint, case):
        raise Failure("invalid syntax is accepted")


CHECKS = {
    "QueryEvaluationTest": check_query,
    "CSVResultFormatTest": check_query,
    "UpdateEvaluationTest": check_update,
    "PositiveSyntaxTest": check_valid_syntax,
    "PositiveSyntaxTest11": check_valid_syntax,
    "PositiveUpdateSyntaxTest11": check_valid_syntax,
    "NegativeSyntaxTest": check_invalid_syntax,
    "NegativeSyntaxTest11": check_invalid_syntax,
    "NegativeUpdateSyntaxTest11": check_invalid_syntax,
}


@needs_suite
@pytest.mark.parametrize("case", CASES, ids=[case.name for case in CASES])
def test_w3c(endpoint, case):
    listed = EXPECTED_FAILURES.get(case.name)
    try:
        CHECKS[case.kind](endpoint, case)
    except Failure as failure:
        if listed and listed["message"] in str(failure):
            pytest.xfail(listed["reason"])
        raise pytest.fail.Exception(f"{failure}\n\n{case.text}", pytrace=False) from None
    if listed:
        pytest.fail("this passes now: remove it from w3c_expected_failures.toml")


@needs_suite
def test_each_expected_failure_names_one_test():
    names = {case.name for case in CASES}
    assert len(names) == len(CASES)
    assert EXPECTED_FAILURES.keys() - names == set()
    assert len(EXPECTED_FAILURES) == sum(len(group["tests"]) for group in FAILURE_GROUPS)


def table(text):
    """Rows of ?x and ?y, such as "1 _a, 2.0 _b"."""

    def term(word):
        if word.startswith("_"):
            return BlankNode(word[1:])
        return Literal(word, datatype=NamedNode(XSD + ("decimal" if "." in word else "integer")))

    return Solutions(["x", "y"], [tuple(map(term, row.split())) for row in text.split(",")])


@pytest.mark.parametrize(
    ("expected", "actual", "modifier", "message"),
    [
        ("1 2, 3 4", "3 4, 01 2", "", None),
        ("_a _b, _b _c", "_e _f, _d _e", "", None),
        ("1 2, 1 3, 2 0", "1 3, 1 2, 2 0", "ORDER BY ASC(?x) LIMIT 3", None),
        ("1 2", "1.0 2", "", "the rows differ"),
        ("1 2, 1 2, 3 4", "1 2, 3 4, 3 4", "", "the rows differ"),
        ("_a 1, _a 2", "_a 1, _b 2", "", "the blank nodes differ"),
        ("_a 1, _b 2", "_a 1, _a 2", "", "the blank nodes differ"),
        ("1 2, 3 4", "3 4, 1 2", "ORDER BY ?x", "the order differs"),
        ("1 2, 1 3", "1 3, 1 2", "ORDER BY (?x + ?y)", "the order differs"),
    ],
)
def test_the_comparison_tells_answers_apart(expected, actual, modifier, message):
    arguments = (table(expected), table(actual), f"SELECT * {{}} {modifier}")
    if message is None:
        compare_answers(*arguments)
    else:
        with pytest.raises(Failure, match=message):
            compare_answers(*arguments)

"""Reads SPARQL results, and compares them as multisets up to the renaming of blank nodes."""

import csv
import io
import re
import struct
from collections import Counter
from dataclasses import dataclass
from decimal import Decimal

from pyoxigraph import (
    BlankNode,
    Literal,
    QueryBoolean,
    QueryResultsFormat,
    RdfFormat,
    parse,
    parse_query_results,
)

from w3c_manifests import Document, path_of

RS = "http://www.w3.org/2001/sw/DataAccess/tests/result-set#"
XSD = "http://www.w3.org/2001/XMLSchema#"
NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
NUMBER_READERS = {
    XSD + "integer": Decimal,
    XSD + "decimal": Decimal,
    XSD + "double": float,
    XSD + "float": lambda text: struct.unpack("f", struct.pack("f", float(text)))[0],
}


class Failure(Exception):
    """The server did not do what a test expects. Any other exception is the harness's fault."""


@dataclass
class Solutions:
    variables: list[str]  # Sorted.
    rows: list[tuple]  # A term, or None, for each variable.


def solutions(variables, bindings):
    variables = sorted(variables)
    return Solutions(variables, [tuple(row.get(name) for name in variables) for row in bindings])


def read_csv(body):
    def term(cell):
        return BlankNode(cell[2:]) if cell.startswith("_:") else Literal(cell)

    header, *lines = csv.reader(io.StringIO(body.decode(), newline=""))
    return solutions(header, [dict(zip(header, map(term, line), strict=True)) for line in lines])


def read_answer(body, media_type):
    """A bool, `Solutions`, or a graph as a set of quads."""
    if media_type == "text/csv":
        return read_csv(body)
    if media_type == RdfFormat.N_TRIPLES.media_type:
        return set(parse(body, RdfFormat.N_TRIPLES))
    results = parse_query_results(body, QueryResultsFormat.from_media_type(media_type))
    if isinstance(results, QueryBoolean):
        return bool(results)
    names = [variable.value for variable in results.variables]
    return solutions(names, [{name: row[name] for name in names} for row in results])


def read_result_set(document, root):
    """Results that are written in RDF, with the suite's own vocabulary."""
    if booleans := document.all(root, RS + "boolean"):
        return booleans[0].value == "true"

    def position(row):
        return [int(index.value) for index in document.all(row, RS + "index")]

    def bindings(row):
        return {
            document.one(it, RS + "variable").value: document.one(it, RS + "value")
            for it in document.all(row, RS + "binding")
        }

    variables = [name.value for name in document.all(root, RS + "resultVariable")]
    rows = sorted(document.all(root, RS + "solution"), key=position)
    return solutions(variables, map(bindings, rows))


def read_expected(iri):
    """The expected answer, and the media type to ask the server for."""
    path = path_of(iri)
    if syntax := QueryResultsFormat.from_extension(path.suffix[1:]):
        media_type = syntax.media_type.partition(";")[0]
        return read_answer(path.read_bytes(), media_type), media_type
    document = Document(iri)
    if roots := document.instances(RS + "ResultSet"):
        return read_result_set(document, roots[0]), QueryResultsFormat.JSON.media_type
    return set(document.quads), RdfFormat.N_TRIPLES.media_type


def by_value(term):
    """A number as its value and datatype. Any other term stays as it is."""
    if isinstance(term, Literal) and NUMBER.fullmatch(term.value):
        datatype = term.datatype.value
        if read := NUMBER_READERS.get(datatype):
            return read(term.value), datatype.removeprefix(XSD)
    return term


def shape(row):
    """The row with all blank nodes made alike."""
    return tuple("_:" if isinstance(term, BlankNode) else term for term in row)


def can_rename(expected, actual, renaming):
    """Whether a one-to-one extension of `renaming` pairs the rows off, by backtracking."""
    if not expected:
        return True
    row, *rest = expected
    for candidate in dict.fromkeys(actual):
        if shape(candidate) != shape(row):
            continue
        pairs = zip(row, candidate, strict=True)
        extended = renaming | {pair for pair in pairs if isinstance(pair[0], BlankNode)}
        if len(extended) == len({a for a, _ in extended}) == len({b for _, b in extended}):
            others = list(actual)
            others.remove(candidate)
            if can_rename(rest, others, extended):
                return True
    return False


def show(rows):
    return "".join(f"\n  {' '.join(map(str, row))}" for row in rows)


def compare_rows(expected, actual):
    wanted, got = Counter(map(shape, expected)), Counter(map(shape, actual))
    if wanted != got:
        missing, extra = show((wanted - got).elements()), show((got - wanted).elements())
        raise Failure(f"the rows differ\nmissing:{missing}\nunexpected:{extra}")
    expected, actual = ([row for row in rows if shape(row) != row] for rows in (expected, actual))
    if not can_rename(expected, actual, set()):
        raise Failure(f"the blank nodes differ\nexpected:{show(expected)}\ngot:{show(actual)}")


def compare_quads(expected, actual):
    compare_rows(*(sorted(map(tuple, quads), key=str) for quads in (expected, actual)))


def ordered_columns(query, variables):
    """The columns whose sequence the outermost ORDER BY fixes.

    Rows that tie may come in any order, so these are the keys if each is a projected variable.
    Otherwise ties cannot be seen in the answer, and every column counts.
    """
    clause = re.search(r"(?is)\bORDER\s+BY\b([^}]*?)(\b(LIMIT|OFFSET)\b[^}]*)?$", query)
    if not clause:
        return []
    keys = re.sub(r"(?i)\b(?:ASC|DESC)\s*\(\s*(\?\w+)\s*\)", r" \1 ", clause[1]).split()
    names = [key.removeprefix("?") for key in keys]
    return [variables.index(name) for name in (names if {*names} <= {*variables} else variables)]


def compare_solutions(expected, actual, query, lax_cardinality):
    if expected.variables != actual.variables:
        raise Failure(f"expected the variables {expected.variables}, got {actual.variables}")
    wanted, got = ([tuple(map(by_value, row)) for row in it.rows] for it in (expected, actual))
    if lax_cardinality:
        if extra := Counter(map(shape, got)) - Counter(map(shape, wanted)):
            raise Failure(f"the rows differ\nunexpected:{show(extra.elements())}")
        wanted, got = list(dict.fromkeys(wanted)), list(dict.fromkeys(got))
    compare_rows(wanted, got)
    columns = ordered_columns(query, expected.variables)
    wanted, got = ([shape(row[at] for at in columns) for row in rows] for rows in (wanted, got))
    if wanted != got:
        raise Failure(f"the order differs\nexpected:{show(wanted)}\ngot:{show(got)}")


def compare_answers(expected, actual, query, lax_cardinality=False):
    if isinstance(expected, Solutions) and isinstance(actual, Solutions):
        compare_solutions(expected, actual, query, lax_cardinality)
    elif isinstance(expected, set):
        compare_quads(expected, actual)
    elif expected != actual:
        raise Failure(f"expected {expected}, got {actual}")

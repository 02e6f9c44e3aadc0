"""Teaches schemathesis the media types whose bodies are text."""

import schemathesis

schemathesis.serializer.alias(
    [
        "application/sparql-query",
        "application/sparql-update",
        "text/turtle",
        "application/n-triples",
        "application/rdf+xml",
    ],
    "text/plain",
)

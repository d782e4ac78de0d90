"""GML, through networkx."""

from __future__ import annotations

import re

import networkx as nx

from runtime.errors import InputError
from scenarios.graphs.simple import Draft

_STRING_COMMENT_OR_OPENING = re.compile(r'"[^"]*"|#[^\n]*|(?P<opening>\bgraph\s*\[)')


def read_gml(text: str) -> Draft:
    opening = next((m for m in _STRING_COMMENT_OR_OPENING.finditer(text) if m["opening"]), None)
    if opening is None:
        raise InputError("not GML: there is no `graph [`")
    # Real files have parallel edges that they do not declare, and labels that repeat.
    declared = f"{text[: opening.end()]} multigraph 1 {text[opening.end() :]}"
    try:
        parsed = Draft.of(nx.parse_gml(declared, label="id"))
    except (nx.NetworkXError, TypeError, AttributeError, IndexError, ValueError) as error:
        raise InputError(f"not valid GML: {error}") from None
    labels = {str(vertex): label for vertex, label in parsed.labels.items()}
    return Draft(dict(labels.items()), [(str(a), str(b)) for a, b in parsed.edges], parsed.directed)

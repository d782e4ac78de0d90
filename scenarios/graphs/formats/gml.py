"""GML, through networkx."""

from __future__ import annotations

import re

import networkx as nx

from cholla.runtime.errors import InputError
from cholla.scenarios.graphs.limits import require_depth
from cholla.scenarios.graphs.simple import Draft

_TOKEN = re.compile(r'"[^"]*"|#[^\n]*|\bgraph\s*\[|[][]')


def _prepared(text: str) -> str:
    """Mend what networkx trips over, and keep every line's number.

    Real files have parallel edges that they do not declare, strings that span lines, and
    comments with quotes in them.
    """
    depth = graphs = 0

    def mend(match: re.Match[str]) -> str:
        nonlocal depth, graphs
        token = match[0]
        if token[0] in '"#':
            return "" if token[0] == "#" else token.replace("\n", " ") + "\n" * token.count("\n")
        depth += -1 if token == "]" else 1
        require_depth(depth)
        if token[0] == "g" and depth == 1:
            graphs += 1
            return f"{token} multigraph 1 "
        return token

    prepared = _TOKEN.sub(mend, text)
    if not graphs:
        raise InputError("not GML: there is no `graph [`")
    return prepared


def read_gml(text: str) -> Draft:
    lines = _prepared(text).split("\n")
    try:
        parsed = nx.parse_gml(lines, label="id")
    except (nx.NetworkXError, TypeError, AttributeError, IndexError, ValueError) as error:
        raise InputError(f"not valid GML: {error}") from None
    draft = Draft(directed=parsed.is_directed())
    draft.add(parsed, str)
    return draft

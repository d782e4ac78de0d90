"""Reading DOT, through Graphviz's own parser.

The text is scanned first, to separate its graphs, to enforce the limits, and to refuse the names
that Graphviz would split with only a warning.
"""

from __future__ import annotations

import os
import re
from collections.abc import Callable
from functools import partial
from tempfile import TemporaryFile
from threading import Lock
from typing import Any

from cholla.graphs.formats.dot_size import COMMENT, QUOTED, require_room, require_short
from cholla.graphs.limits import require_depth
from cholla.graphs.simple import Attributes, Draft
from cholla.runtime.errors import InputError

_TOKEN = re.compile(rf"(?P<comment>{COMMENT})|{QUOTED}|(?P<word>[\w.]++(?:-[\w.]++)*+)|\S")
_NUMBER = re.compile(r"[0-9]+\.?[0-9]*|\.[0-9]+")
_REDIRECTING = Lock()  # threads share standard error


def _splits(word: str) -> bool:
    """Return whether Graphviz would read this unquoted word as several names."""
    return "-" in word or (word[0] in "0123456789." and not _NUMBER.fullmatch(word))


def read_dot(text: str) -> list[Callable[[], Draft]]:
    """Split the text into its graphs. Graphviz would read the first and drop the rest."""
    require_short(text)
    graphs: list[Callable[[], Draft]] = []
    start = depth = attributes = 0
    unfinished = False
    for token in _TOKEN.finditer(text):
        if token["comment"] or (token[0] == ";" and not unfinished):
            start = start if unfinished else token.end()
            continue
        unfinished = True
        word = token["word"]
        # Graphviz only warns, and reads 10.0.0.1, 2b or sw-1 as several vertices.
        if word and not attributes and _splits(word):
            line = text.count("\n", 0, token.start()) + 1
            raise InputError(f"line {line:,}: DOT would split {word} in two; put it in quotes")
        attributes += (token[0] == "[") - (token[0] == "]")
        depth += (token[0] == "{") - (token[0] == "}")
        require_depth(depth)
        if token[0] == "}" and not depth:
            lines_before = partial(text.count, "\n", 0, start)
            graphs.append(partial(_draft, text[start : token.end()], lines_before))
            start, unfinished = token.end(), False
    if unfinished:
        raise InputError("not valid DOT: it does not end with a graph's closing brace")
    return graphs


def _data(item: Any, names: list[str]) -> Attributes:
    """Return the attributes of a node or an edge that are not empty.

    They are asked for by name, because pygraphviz does not list a value that equals the default.
    """
    return {name: value for name in names if (value := item.attr[name])}


def _parse(text: str) -> tuple[Any, str]:
    """Return the graph or None, and Graphviz's complaints, which go only to standard error."""
    import pygraphviz

    with _REDIRECTING, TemporaryFile() as complaints:
        standard_error = os.dup(2)
        try:
            os.dup2(complaints.fileno(), 2)
            graph = pygraphviz.AGraph().from_string(text)
        except (pygraphviz.DotError, ValueError):
            graph = None
        finally:
            os.dup2(standard_error, 2)
            os.close(standard_error)
        complaints.seek(0)
        return graph, " ".join(complaints.read(300).decode(errors="replace").split())


def _draft(text: str, lines_before: Callable[[], int]) -> Draft:
    require_room(text)
    # The text is decoded already, so a charset that it declares no longer applies.
    text = re.sub(r"""\bcharset\s*=\s*("[^"]*"|\w+)""", 'charset="UTF-8"', text)
    graph, said = _parse(text)
    said = re.sub(r"(?<=in line )[0-9]+", lambda n: f"{int(n[0]) + lines_before():,}", said)
    if graph is None:
        raise InputError(f"not valid DOT: {said.removeprefix('Error: ') or 'a syntax error'}")
    draft = Draft(directed=graph.is_directed(), notices=[f"Graphviz says: {said}"] if said else [])
    node_names, edge_names = list(graph.node_attr), list(graph.edge_attr)
    if graph.has_node(""):
        raise InputError("a vertex has an empty name")
    for node in graph.nodes_iter():
        label = node.attr.get("label")
        draft.declare(str(node), None if label == "\\N" else label, _data(node, node_names))
    for edge in graph.edges_iter():
        draft.link(str(edge[0]), str(edge[1]), _data(edge, edge_names))
    return draft

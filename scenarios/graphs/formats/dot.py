"""DOT, through Graphviz's own parser."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import partial
from typing import Any

from cholla.runtime.errors import InputError
from cholla.scenarios.graphs.limits import require_depth
from cholla.scenarios.graphs.simple import Attributes, Draft

_TOKEN = re.compile(
    r"""(?P<comment>/\*.*?\*/|//[^\n]*|\#[^\n]*)
      | "(?:[^"\\]++|\\.)*+"
      | <(?:[^<>]++|<[^<>]*+>)*+>
      | (?P<word>[\w.]+)
      | [^\s]""",
    re.DOTALL | re.VERBOSE,
)
_NUMBER = re.compile(r"[0-9]+\.?[0-9]*|\.[0-9]+")


def read_dot(text: str) -> list[Callable[[], Draft]]:
    """Split the text into its graphs. Graphviz would read the first and drop the rest."""
    graphs: list[Callable[[], Draft]] = []
    start = depth = attributes = 0
    unfinished = False
    for token in _TOKEN.finditer(text):
        if token["comment"] or (token[0] == ";" and not unfinished):
            start = start if unfinished else token.end()
            continue
        unfinished = True
        word = token["word"]
        # Graphviz only warns, and reads 10.0.0.1 or 2b as several vertices.
        if word and not attributes and word[0] in "0123456789." and not _NUMBER.fullmatch(word):
            line = text.count("\n", 0, token.start()) + 1
            raise InputError(f"line {line:,}: DOT would split {word} in two; put it in quotes")
        attributes += (token[0] == "[") - (token[0] == "]")
        depth += (token[0] == "{") - (token[0] == "}")
        require_depth(depth)
        if token[0] == "}" and not depth:
            blank_lines = "\n" * text.count("\n", 0, start) if not graphs else ""
            graphs.append(partial(_draft, blank_lines + text[start : token.end()]))
            start, unfinished = token.end(), False
    if unfinished:
        raise InputError("not valid DOT: it does not end with a graph's closing brace")
    return graphs


def _data(item: Any, names: list[str]) -> Attributes:
    """Ask by name, since pygraphviz lists no value that equals the default. Empty is absent."""
    return {name: value for name in names if (value := item.attr[name])}


def _draft(text: str) -> Draft:
    import pygraphviz

    # The text is decoded already, so a charset that it declares no longer applies.
    text = re.sub(r"""\bcharset\s*=\s*("[^"]*"|\w+)""", 'charset="UTF-8"', text)
    try:
        graph = pygraphviz.AGraph().from_string(text)
    except (pygraphviz.DotError, ValueError) as error:
        raise InputError(f"not valid DOT: {error}") from None
    draft = Draft(directed=graph.is_directed())
    node_names, edge_names = list(graph.node_attr), list(graph.edge_attr)
    for node in graph.nodes_iter():
        label = node.attr.get("label")
        draft.declare(str(node), None if label == "\\N" else label, _data(node, node_names))
    for edge in graph.edges_iter():
        draft.link(str(edge[0]), str(edge[1]), _data(edge, edge_names))
    return draft

"""Loading a graph from any source: a file, a generator or a networkx graph."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from functools import partial
from typing import TypeAlias

import networkx as nx

from cholla.graphs.attributes import fed
from cholla.graphs.cactus import components, disconnected
from cholla.graphs.generators import GENERATORS, generate
from cholla.graphs.simple import Graph, notices_of, simplified, titled
from cholla.runtime.errors import InputError
from cholla.runtime.model.names import name_order

GraphSource: TypeAlias = "Graph | str | os.PathLike[str]"


def is_generator(text: str) -> bool:
    """Return whether a text names a generator. An existing file of that name takes precedence."""
    named_like_one = text in GENERATORS or re.fullmatch(r"[a-z][a-z-]+:[^/\\]*", text)
    return bool(named_like_one) and not os.path.isfile(text)


def load_graph(
    source: GraphSource,
    *,
    largest_component: bool = False,
    format: str | None = None,
    attribute: Mapping[str, str] | None = None,
) -> Graph:
    """Return a simple undirected graph from a file, a generator's name or a networkx graph.

    "-" is standard input, and `graphs.g6#2` the second graph of a file. What had to be changed on
    the way is listed in `graph.graph["notices"]`. `format` names the format of a file, in place of
    its extension and content. With `attribute={"weight": "length"}`, the lengths become weights.
    """
    graph = _loaded(source, format)
    graph = fed(graph, attribute) if attribute else graph
    return _largest_component(graph) if largest_component else graph


def _loaded(source: GraphSource, format: str | None) -> Graph:
    if isinstance(source, nx.Graph):
        return simplified(source)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"a graph is a networkx graph, a file or a generator, not {source!r}")
    try:
        if isinstance(source, str) and is_generator(source):
            return generate(source)
        from cholla.graphs.reading import read_graph

        return simplified(read_graph(os.fspath(source), format))
    except InputError as error:
        raise InputError(f"{'standard input' if source == '-' else source}: {error}") from None


def _largest_component(graph: Graph) -> Graph:
    parts = components(graph.adj, sorted(graph, key=name_order(graph)))
    if len(parts) == 1:
        return graph
    largest = max(parts, key=len)
    notice = f"took the largest of {len(parts):,} components, with {len(largest):,} vertices"
    if sum(len(part) == len(largest) for part in parts) > 1:
        notice += f"; among equals, the one with {titled(graph, largest[0])}"
    part = graph.subgraph(largest).copy()
    part.graph["notices"] = [*notices_of(graph), notice]
    return part


def require_connected(graph: Graph) -> None:
    """Refuse a disconnected graph, with its components and advice on what to do."""
    if nx.is_connected(graph):
        return
    error = disconnected(graph.adj, name_order(graph), partial(titled, graph))
    advice = "--largest-component takes the largest"
    if len(error.components[-1]) == 2 and next(iter(graph)) in error.components[-1]:
        advice += ". If the file's first line is a header, name its columns source and target"
        advice += ", or give --format headed"
    error.args = (f"{error}\n{advice}",)
    raise error

"""The one way in for graphs: a file, a generator or a networkx graph."""

from __future__ import annotations

import os
import re
from functools import partial
from pathlib import Path
from typing import TypeAlias

import networkx as nx

from protocols.theory.cactus import disconnected
from runtime.errors import InputError
from runtime.names import name_order
from scenarios.graphs.generators import GENERATORS, generate
from scenarios.graphs.simple import Graph, simplified, titled

GraphSource: TypeAlias = "Graph | str | os.PathLike[str]"


def is_generator(text: str) -> bool:
    named_like_one = text in GENERATORS or re.fullmatch(r"[a-z][a-z-]+:[^/\\]*", text)
    return bool(named_like_one) and not os.path.isfile(text)


def load_graph(source: GraphSource) -> Graph:
    """Return a simple undirected graph from a file, a generator's name or a networkx graph.

    What had to be changed on the way is listed in `graph.graph["notices"]`.
    """
    if isinstance(source, nx.Graph):
        return simplified(source)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"a graph is a networkx graph, a file or a generator, not {source!r}")
    try:
        if isinstance(source, str) and is_generator(source):
            return generate(source)
        from scenarios.graphs.reading import read_graph

        return simplified(read_graph(Path(source)))
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def require_connected(graph: Graph) -> None:
    if not nx.is_connected(graph):
        raise disconnected(graph.adj, name_order(graph), partial(titled, graph))

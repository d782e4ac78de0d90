"""Loading the graphs of a sweep. A file that holds several graphs contributes all of them."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from hashlib import blake2b
from pathlib import Path
from typing import Any

import attrs

from cholla.graphs.loading import GraphSource, is_generator, load_graph
from cholla.graphs.reading import graphs_in, split_choice
from cholla.graphs.simple import Graph, notices_of
from cholla.runtime.errors import InputError
from cholla.scenarios.attributes import source_of


@attrs.frozen
class Member:
    """One graph of a sweep.

    `build` makes the graph again on demand, so that a large collection need not stay in memory.
    `data` holds its graph-level attributes, such as how its file was read.
    """

    label: str
    fingerprint: str
    notices: tuple[str, ...]
    build: Callable[[], Graph]
    data: Mapping[str, Any]


def member_of(
    label: str, build: Callable[[], Graph], load: Callable[[Graph], Graph], inputs: Sequence[str]
) -> Member:
    """Build a graph once, to validate it and to take its fingerprint.

    The fingerprint covers the vertices, the edges, and the attributes that feed the protocols'
    `inputs`. Stored files depend on it, so the way that it is computed must not change.
    """

    def prepared() -> Graph:
        return load(build())

    try:
        graph = prepared()
    except InputError as error:
        raise InputError(f"{label}: {error}") from None
    shape = sorted(map(str, graph)), sorted(sorted(map(str, edge)) for edge in graph.edges)
    held = [(str(v), data) for v, data in graph.nodes.items()] if inputs else []
    held += [(str(sorted(map(str, e))), data) for e, data in graph.edges.items() if inputs]
    others = {source_of(name, graph, kind) for name in inputs for kind in (False, True)}
    names = [*inputs, graph.graph.get("unnamed", ""), *sorted(others.difference(inputs))]
    values = sorted(f"{at}{[data.get(name) for name in names]}" for at, data in held)
    values += filter(None, [graph.graph.get("decimal")])
    fingerprint = blake2b(
        (ascii(shape) + "".join(map(ascii, values))).encode(), digest_size=16
    ).hexdigest()
    return Member(label, fingerprint, tuple(notices_of(graph)), prepared, graph.graph)


def builders(
    source: GraphSource, number: int, folder: Path, format: str | None
) -> list[tuple[str, Callable[[], Graph]]]:
    """Return the labelled graphs of the `number`th source. Files are relative to `folder`."""
    if not isinstance(source, str | os.PathLike):
        graph = load_graph(source)
        return [(str(graph.name) or f"graph {number}", lambda: graph)]
    label = os.fspath(source)
    located = label if is_generator(label) or label == "-" else str(folder / label)
    if is_generator(label) or split_choice(located)[1] is not None:
        graph = load_graph(located, format=format)
        return [(label, lambda: graph)]
    try:
        found = graphs_in(located, format)
    except InputError as error:
        raise InputError(f"{label}: {error}") from None
    if len(found) == 1:
        return [(label, cache(found[0]))]
    return [(f"{label}#{index}", build) for index, build in enumerate(found, 1)]
